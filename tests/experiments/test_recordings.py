"""Folders of real recordings, laid out as public test sets are."""

import numpy as np
import pytest
from helpers import FS, error_db, scene, scores_of, speech, write

import ctfexp
from ctfexp.dsp.filters import resample
from ctfexp.errors import InputError
from ctfexp.experiments.scenes.render import render_scene

FOLDER = ["experiment=real_recordings", "recordings=folder", "optional_metrics=[]"]
pytestmark = pytest.mark.filterwarnings("ignore::ctfexp.errors.InputWarning")


@pytest.fixture
def test_set(tmp_path):
    """Equally long mono files whose numbers look like microphones'. The clean ones start late."""
    for index in range(3):
        mixture = scene(0.3, 15, source=speech(index)[: 5 * FS // 2])
        write(tmp_path / "set" / f"p1_00{index}.wav", 0.1 * mixture.microphones[0])
        clean = resample(0.1 * mixture.references["early64"][300:], FS, 48000)
        write(tmp_path / "set" / "clean" / f"p1_00{index}.flac", clean, 48000, "PCM_24")
    root = tmp_path / "set"
    return root, [*FOLDER, f"recordings.root={root}", f"recordings.references={root / 'clean'}"]


@pytest.mark.slow
def test_a_mono_set_is_scored_against_its_references_and_is_not_table_v(cli, test_set, tmp_path):
    root, words = test_set
    result = cli("run", *words, "methods=[wpe,wpe_mwf]", "output=out", "workers=1")
    assert "mono" in result.err
    page = (tmp_path / "out" / "real_recordings" / "tables" / "real_recordings.md").read_text()
    assert all(text in page for text in ("PESQ", "WPE out", "WPE-MWF out"))
    assert not any(text in page for text in ("Table V", "REVERB", "paper", "n/a"))
    scores = scores_of("out/real_recordings").query("metric == 'pesq'")
    assert len(scores) == 9
    assert set(scores["reference"]) == {"given"}
    for row in scores.query("method == 'unprocessed'").itertuples():
        out = cli("score", root / row.utterance, "--reference", root / "clean", "--csv").out
        header, values = (line.split(",") for line in out.splitlines())
        assert row.value == pytest.approx(float(values[header.index("pesq")]), abs=0.02)
    cli("report", "out")
    assert len(ctfexp.load("out")) > 9


@pytest.mark.parametrize("where", ["beside", "clean", "folder", "list"])
def test_transcripts_are_found(plan, test_set, tmp_path, where):
    root, words = test_set
    folder = {"beside": root, "clean": root / "clean"}.get(where, tmp_path / "words")
    folder.mkdir(exist_ok=True)
    for index in range(3):
        (folder / f"p1_00{index}.txt").write_text(f"take {index}")
    (tmp_path / "text").write_text("".join(f"p1_00{n} take {n}\n" for n in (2, 0, 1)))
    given = {"folder": folder, "list": tmp_path / "text"}.get(where, "null")
    tasks = plan(*words, f"recordings.transcripts={given}").tasks
    assert [task.scene.transcript for task in tasks] == ["take 0", "take 1", "take 2"]


def test_what_is_missing_or_swapped_is_named(cli, plan, test_set, tmp_path):
    root, words = test_set
    (tmp_path / "text").write_text("p1_000 a\np1_001 b\n")
    with pytest.raises(InputError, match="no transcript for p1_002"):
        plan(*words, f"recordings.transcripts={tmp_path / 'text'}")
    (root / "clean" / "p1_002.flac").replace(root / "clean" / "p1_000.flac")
    with pytest.raises(InputError, match=r"no files named like p1_002\.wav"):
        plan(*words)
    printed = cli("run", *words, "recordings.pattern='*00[01]*'", "metrics=[lsd]", "workers=1")
    assert "p1_000.wav: the signal and the reference do not line up" in printed.err


def test_an_arrays_files_share_one_reference(plan, tmp_path):
    mixture = scene(0.3, 20)
    for m in range(2):
        write(tmp_path / "far" / f"talk.CH{m + 1}.wav", 0.1 * mixture.microphones[m])
    write(tmp_path / "close" / "talk.CH0.wav", 0.1 * speech())
    roots = f"recordings.root={tmp_path / 'far'}", f"recordings.references={tmp_path / 'close'}"
    (task,) = plan(*FOLDER, *roots).tasks
    audio = render_scene(task.scene, task.cache, task.version)
    assert len(audio.microphones) == 2
    assert error_db(audio.references["given"], 0.1 * speech()) < -100


def test_voices_has_a_case_for_each_noise_and_distance_that_is_there(plan, tmp_path):
    names = ["babb-sp1-ch01-sg1-mc01-stu-clo", "babb-sp1-ch02-sg1-mc01-stu-clo"]
    for index, name in enumerate([*names, "none-sp2-ch01-sg1-mc05-stu-far"]):
        write(tmp_path / "clips" / f"VOiCES-rm1-{name}-dg090.wav", 0.1 * speech(index))
    planned = plan("experiment=voices", f"recordings.root={tmp_path / 'clips'}", "metrics=[srmr]")
    counts = {name: len(tasks) for name, tasks in planned.by_case.items()}
    assert counts == {"all": 3, "quiet": 1, "babble": 2, "close": 2, "far": 1}
    assert len(planned.tasks) == 3


def test_stereo_ambience_is_made_diffuse_for_a_larger_array(plan, tmp_path):
    write(tmp_path / "cafe.wav", 0.1 * np.random.default_rng(0).standard_normal((2, 20 * FS)))
    words = ["room=array", "noise=folder", f"noise.root={tmp_path / 'cafe.wav'}", "snr_db=[5]"]
    words += ["t60=[0.3]", "utterances=1"]
    with pytest.raises(InputError, match=r"noise\.diffuse=true"):
        plan(*words)
    (task,) = plan(*words, "noise.diffuse=true").tasks
    spectra = np.fft.rfft(render_scene(task.scene, task.cache, task.version).facts["noise"])
    low, high = np.corrcoef(spectra[:2, 1:800]), np.corrcoef(spectra[:2, -8000:])
    assert len(spectra) == 4
    assert abs(high[0, 1]) < 0.2 < 0.9 < abs(low[0, 1])
