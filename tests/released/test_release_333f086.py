"""Programs and run folders of the third release. Their old shapes are adapters by now."""

import dataclasses
from pathlib import Path

import numpy as np
import pytest
from conversations import call_or_podcast, meeting
from ctfexp.report.results import Results
from helpers import FS, ROOT, encode, error_db, level_db, scene, write
from hydra.utils import get_method

import ctfexp
from ctfexp.dsp.noise_floor import noise_floor
from ctfexp.dsp.stft import istft, stft
from ctfexp.errors import InputWarning
from ctfexp.experiments.storage.store import load_run
from ctfexp.files import ffmpeg, kaldi
from ctfexp.files.joints import Span
from ctfexp.methods.wpe_mwf import pipeline, postfilter, reverberation, spatial
from ctfexp.recordings import channels, enhance, noise_sample, recipes, treatment
from ctfexp.report import figures, published


def source_of(x):
    return enhance.Source("x", FS, len(x), x.shape[1], lambda: [x])


# The norm and sample 30000 of what the release gave.
@pytest.mark.parametrize(
    ("method", "expected"),
    [
        ("ctf", (424.6171, -0.02017172)),
        ("wpe", (530.8169, -0.04877005)),
        ("cdr", (220.4136, 0.01195765)),
    ],
)
def test_the_papers_methods_clean_a_meeting_as_they_did(method, expected):
    y = ctfexp.dereverberate(meeting(0, 2, 2, 14, 20)[0], FS, method=method)
    assert (np.linalg.norm(y), y[30000]) == pytest.approx(expected, rel=1e-4)


def test_a_conversation_keeps_its_id(plan):
    ids = {task.scene.id for task in plan("experiment=conversation", "optional_metrics=[]").tasks}
    assert "conversation_1-6b2e8e4a44838b98" in ids


def test_the_private_targets_that_stored_configs_name():
    x = scene(snr_db=20).microphones
    told = get_method("ctfexp.methods.wpe_mwf.pipeline._told_the_turns")
    assert error_db(told(x, FS), pipeline.wpe_mwf(x, FS, without="places")) < -100
    for name in (
        "methods._live.baseline.online_wpe",
        "methods._live.stream.in_one_piece",
        "metrics._windows.pesq_between",
        "metrics.lsd._unscaled",
    ):
        assert callable(get_method(f"ctfexp.{name}"))


def test_a_call_is_arranged_and_surveyed():
    x = call_or_podcast(1, longest_s=25)[0]
    found = channels.arrange([x], x.shape[1], FS, [0, 1])
    assert (found.talkers, found.lags, found.strangers, found.heard) == ([[0], [1]], {}, {}, True)
    with pytest.warns(InputWarning, match="different talkers"):
        surveyed = enhance.survey(source_of(x), recipes.Options("wpe"))
    assert [each.channels for each in (surveyed, *surveyed.others)] == [[0], [1]]
    y = np.hstack(list(surveyed.pieces()))
    assert np.linalg.norm(y) == pytest.approx(32.41828, rel=1e-4)


def test_a_treatment_with_a_recipe_of_ones_own():
    class Second:
        least_channels = 2

        def least_seconds(self, channels):
            return 0.0

        def apply(self, x, fs, noise):
            return x[1].copy()

    x = scene(snr_db=20).microphones
    made = treatment.Treatment(source_of(x), Second(), [0, 1], None, "mine")
    surveyed = enhance.survey(source_of(x), recipes.Options())
    for each in (made, dataclasses.replace(surveyed, recipe=Second())):
        assert error_db(np.hstack(list(each.pieces())), x[1] - x[1].mean()) < -60


def test_a_recipe_and_a_noise_sample_give_their_own_warnings():
    recipe = recipes.make_recipe(recipes.Options("wpe"), 0.6)
    with pytest.warns(InputWarning, match="shortened"):
        assert recipe.describe(2, 0.5) == "WPE with 7 taps"
    heard = scene(snr_db=10)
    source, floor = source_of(heard.microphones), noise_sample.quiet_power(heard.microphones, FS)
    assert (
        noise_sample.checked_sample(heard.noise, source, [0, 1], floor).shape == heard.noise.shape
    )
    with pytest.warns(InputWarning, match="estimated instead"):
        assert noise_sample.checked_sample(10 * heard.noise, source, [0, 1], floor) is None


def test_the_steps_of_wpe_mwf_one_by_one():
    x = scene(snr_db=10).microphones
    spectra = stft(x, FS * pipeline.FRAME_MS // 1000, window="hann")
    z = reverberation.remove_late(spectra, 0.6)
    noise = noise_floor(np.abs(z))
    whitened = z / np.sqrt(noise)[..., None]
    filtered, evidence = spatial.wiener_filter(whitened, spatial.noise_coherence(whitened), rows=1)
    mean = noise.mean(axis=0)[:, None]
    interference = 1.6 * mean + reverberation.residual_power(spectra, 0.6)
    gain = postfilter.postfilter_gain(evidence * mean / interference, interference)
    gain = np.maximum(gain, pipeline.least_gain(np.mean(np.abs(z) ** 2), interference.mean()))
    y = istft(filtered[0] * np.sqrt(noise[0])[:, None] * gain, x.shape[1], window="hann")
    assert level_db(y, x[0]) == pytest.approx(-1.9375, abs=0.01)


def test_a_list_and_a_video_are_read(tmp_path):
    x = scene().microphones
    path = write(tmp_path / "a.wav", x)
    (tmp_path / "wav.scp").write_text(f"one {path}\n")
    assert kaldi.read_scp(tmp_path / "wav.scp") == {"one": path}
    video = encode(tmp_path / "a.mkv", 0.5 * x / np.abs(x).max(), "flac")
    decoded = np.hstack(list(ffmpeg.decode(video, Span(0, video.stat().st_size), FS, 2)))
    assert error_db(decoded, 0.5 * x / np.abs(x).max()) < -60


def test_a_stored_run_gives_its_figure_and_the_papers_values(cli):
    assert published.TABLES["noise_free"] == "III"
    stored = Results(load_run(ROOT / "results" / "filter_length"))
    copy = dataclasses.replace(stored.run, folder=Path("copy"))
    picture = figures.filter_length_figure(Results(copy))
    assert picture.stem.with_suffix(".pdf").exists()
