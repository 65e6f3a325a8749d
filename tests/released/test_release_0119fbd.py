"""Programs and run folders of the first release, used as its manual showed them."""

from pathlib import Path

import numpy as np
import pytest
import yaml
from helpers import FS, ROOT, SMALL, error_db, read, scene, scores_of, write

import ctfexp


def test_the_method_step_by_step():
    from ctfexp.dsp.noise_floor import noise_floor
    from ctfexp.dsp.stft import istft, stft
    from ctfexp.methods.ctf import ctf, equalise, fit_tolerance, identify

    x = scene(snr_db=20).microphones
    spectra = stft(x, 1024)
    magnitudes = np.abs(spectra)
    filters = identify(spectra, taps=4)
    tolerance = fit_tolerance(magnitudes, noise_floor(magnitudes))
    source = equalise(np.abs(filters), magnitudes, tolerance)
    y = istft(source * np.exp(1j * np.angle(spectra[0])), x.shape[1])
    assert error_db(y, ctf(x, FS, filter_ms=256)) < -40
    assert list(ctfexp.score(y, FS, reference=x[0])) == [
        "srmr", "srmr_original", "pesq", "pesq_nb", "pesq_wb", "lsd", "stoi", "fwsegsnr", "llr",
        "cepstral_distance",
    ]  # fmt: skip


# The norm and sample 30000 of what the release gave.
OUTPUTS = {
    ("binaural_clean", "ctf"): (8.754881, -0.009772199),
    ("binaural_clean", "wpe"): (7.227013, -0.01122666),
    ("binaural_clean", "cdr"): (4.301991, -0.00524213),
    ("binaural_5db", "ctf"): (5.210827, -0.006172678),
    ("binaural_5db", "wpe"): (8.768547, -0.03063377),
    ("binaural_5db", "cdr"): (5.16419, 0.0205319),
    ("array4_20db", "ctf"): (10.55068, -0.003214296),
    ("array4_20db", "wpe"): (10.35786, 0.007555946),
    ("array4_20db", "cdr"): (8.490927, 0.007009762),
}


@pytest.mark.filterwarnings("ignore:.*(shortened|straight ahead)")
@pytest.mark.parametrize(("clip", "method"), OUTPUTS)
def test_results_on_clean_input_have_not_moved(shared, clip, method):
    y = ctfexp.dereverberate(read(shared / "reference" / f"{clip}.input.wav"), FS, method=method)
    assert (np.linalg.norm(y), y[30000]) == pytest.approx(OUTPUTS[clip, method], rel=1e-5)


def test_scenes_keep_their_ids_and_audio(plan):
    from ctfexp.experiments.scene import render

    words = ["experiment=snr_sweep", "utterances=1"]
    assert [task.scene.id for task in plan(*words, "snr_db=[inf,5]", "t60=[0.5]").tasks] == [
        "arctic_a0007-2b437ef30891a6fa",
        "arctic_a0007-d4262ac83f36ce20",
    ]
    (task,) = plan(*words, "snr_db=[5]", "t60=[0.3]").tasks
    samples = render(task.scene, task.cache, task.version).microphones[:, 20000]
    assert samples == pytest.approx([-0.061712070921702375, -0.0945977579042163], rel=1e-6)


def test_a_stored_config_runs_through_the_old_modules(cli):
    from ctfexp.experiments.engines import make_engine
    from ctfexp.experiments.plan import make_plan
    from ctfexp.experiments.run import run_plan

    from ctfexp.experiments import store

    stored = ROOT / "tests" / "stored_runs" / "format_1" / "noise_free"
    config = yaml.safe_load((stored / "config.yaml").read_text()) | {"utterances": 1, "workers": 1}
    engine = make_engine(config)
    scores = run_plan(make_plan(config, Path("again")), engine).scores
    engine.close()
    both = scores.merge(
        store.load_run(stored).scores, on=["scene", "method", "reference", "metric"]
    )
    assert len(both) == len(scores) == 22
    np.testing.assert_allclose(both["value_x"], both["value_y"], atol=2e-3)


def test_the_commands_and_a_target_under_its_old_name(cli, tmp_path):
    x = scene(snr_db=20)
    for name, samples in {
        "mic1": x.microphones[0],
        "mic2": x.microphones[1],
        "tone": x.noise,
    }.items():
        write(tmp_path / f"{name}.wav", samples)
    cli("enhance", "mic1.wav", "mic2.wav", "-o", "clean.wav", "--t60", 0.6, "--noise", "tone.wav")
    assert (
        error_db(
            read("clean.wav")[0], ctfexp.dereverberate(x.microphones, FS, t60=0.6, noise=x.noise)
        )
        < -80
    )
    assert cli("score", "clean.wav", "--csv").out.startswith("file,srmr,srmr_original\nclean.wav,")
    target = "method.external._target_=ctfexp.experiments.exchange.read_output"
    Path("mine").mkdir()
    words = [*SMALL, "methods=[external]", "metrics=[srmr]", "method.external.folder=mine", target]
    cli("run", *words, "output=a", status=1)
    assert scores_of("a/noise_free")["status"].str.contains("not in the folder").sum() == 2
