import h5py
import numpy as np
import pytest
from helpers import FS, speech, write
from scipy import io

from ctfexp.acoustics.response import cut_flight_time, measure_t60
from ctfexp.datasets.recordings import list_recordings
from ctfexp.datasets.responses import central_channels, list_responses
from ctfexp.datasets.speech import list_utterances, load_speech
from ctfexp.dsp.filters import resample
from ctfexp.errors import InputError, InputWarning

MIRD_NAME = "Impulse_response_Acoustic_Lab_Bar-Ilan_University_(Reverberation_0.610s)_8_2m_015.mat"


def sound(seconds, channels=1):
    return 0.1 * np.random.default_rng(0).standard_normal((channels, round(seconds * FS)))


def test_timit_skips_sa_sentences_and_copies_and_takes_speakers_in_turn(tmp_path):
    lengths = {
        "A/SA1.WAV": 4,
        "A/SI1.WAV": 2,
        "A/SX2.WAV": 3.9,
        "A/SX2.WAV.wav": 3.9,
        "B/sx3.wav": 1.5,
    }
    for name, seconds in lengths.items():
        write(tmp_path / "TEST" / name, sound(seconds), subtype="PCM_16", format="NIST")
    found = [utterance.id for utterance in list_utterances(tmp_path, "timit")]
    assert found == ["TEST/A/SX2.WAV", "TEST/B/sx3.wav", "TEST/A/SI1.WAV"]


def test_an_untidy_folder(tmp_path):
    write(tmp_path / "a" / "x.wav", speech())
    write(tmp_path / "b" / "x.WAV", resample(np.stack([0 * speech(), speech()]), FS, 48000), 48000)
    for junk in ("a/._x.wav", ".DS_Store", "notes.txt", "broken.wav"):
        (tmp_path / junk).write_text("junk")
    with pytest.warns(InputWarning, match="skipped 1 unusable.*broken.wav"):
        found = list_utterances(tmp_path, "folder")
    assert [utterance.id for utterance in found] == ["a/x.wav", "b/x.WAV"]
    assert np.corrcoef([load_speech(u.path, FS, 2) for u in found])[0, 1] > 0.999


def test_a_corpus_is_opened_again_only_if_it_changed(tmp_path, monkeypatch):
    def lengths():
        return [utterance.seconds for utterance in list_utterances(tmp_path, "folder")]

    write(tmp_path / "a.wav", sound(2))
    list_utterances(tmp_path, "folder").clear()
    with monkeypatch.context() as patch:
        patch.setattr("ctfexp.datasets.speech.open_audio", None)
        assert lengths() == [2]
    write(tmp_path / "a.wav", sound(3))
    assert lengths() == [3]
    write(tmp_path / "b.wav", sound(4))
    (tmp_path / "c.wav").symlink_to("nowhere")
    for _ in range(2):
        with pytest.warns(InputWarning, match="skipped 1 unusable.*c.wav"):
            assert lengths() == [4, 3]


def test_real_corpora(shared):
    timit = list_utterances(shared / "data" / "timit_sample", "timit")
    assert (len(timit), len({u.speaker for u in timit[:16]})) == (128, 16)
    libri = list_utterances(shared / "data" / "librispeech_sample", "librispeech")
    assert {u.speaker for u in libri[:3]} == {"1088", "118", "163"}


@pytest.mark.parametrize(
    ("folder", "layout", "pattern", "count", "channels", "t60"),
    [
        ("air_stairway", "air", "*", 13, 2, 0.9),
        ("surrey", "sofa", "*", 37, 2, 0.32),
        ("reverb_8ch", "folder", "*room2_far*", 2, 8, 0.6),
    ],
)
def test_real_responses(shared, folder, layout, pattern, count, channels, t60):
    found = list_responses(shared / "data" / "rir" / folder, layout, pattern=pattern)
    taps = found[0].load(FS)
    assert (len(found), len(taps)) == (count, channels)
    assert measure_t60(taps, FS) == pytest.approx(t60, rel=0.2)


def test_air_puts_the_left_ear_first(tmp_path):
    for channel, gain in ((1, 1.0), (0, 0.25)):
        content = {"h_air": gain * np.eye(1, 900, 300), "air_info": {"fs": 16000}}
        io.savemat(tmp_path / f"air_binaural_stairway_{channel}_1_2_0.mat", content)
    (found,) = list_responses(tmp_path, "air")
    assert found.load(FS).max(axis=1).tolist() == [1, 0.25]


@pytest.mark.parametrize("stored_t60", [0.61, 0.16])
def test_mird_and_its_mislabelled_mirror(tmp_path, stored_t60):
    taps = np.zeros((4800, 8))
    taps[630 + 30 * np.arange(8), np.arange(8)] = 1
    content = {
        "impulse_response": taps,
        "simpar": {"fs": 48000},
        "metapar": {"reverberation": stored_t60},
    }
    io.savemat(tmp_path / MIRD_NAME, content)
    if stored_t60 != 0.61:
        with pytest.raises(InputError, match="mislabelled"):
            list_responses(tmp_path, "mird")
        return
    (found,) = list_responses(tmp_path, "mird", pattern="*0.610s*_2m_*")
    assert found.load(FS).argmax(axis=1).tolist() == list(range(210, 290, 10))
    assert central_channels(8)[:4] == [3, 4, 2, 5]
    assert cut_flight_time(found.load(FS), FS).arrival < 20


def test_sofa_delays_are_applied(tmp_path):
    with h5py.File(tmp_path / "room.sofa", "w") as file:
        file["Data.IR"], file["Data.Delay"] = np.tile(np.eye(1, 64), (3, 2, 1)), [[0, 5]]
        file["Data.SamplingRate"], file["SourcePosition"] = [FS], [[1, 0, 0]]
        file["ReceiverPosition"] = np.zeros((2, 3, 1))
    assert list_responses(tmp_path, "sofa")[2].load(FS).argmax(axis=1).tolist() == [0, 5]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_reverb_follows_its_task_files(tmp_path, encoding):
    (tmp_path / "taskFiles" / "2ch").mkdir(parents=True)
    for distance, take in (("near", 1), ("far", 2)):
        for letter, microphone in (("A", 5), ("B", 6)):
            name = f"audio/stat/T1/array1/5k/AMI_WSJ20-Array1-{microphone}_T1c020{take}"
            write(tmp_path / "MC_WSJ_AV_Dev" / f"{name}.flac", sound(0.1), subtype="PCM_16")
            task = tmp_path / "taskFiles" / "2ch" / f"RealData_dt_for_2ch_{distance}_room1_{letter}"
            task.write_text(f"/{name}.wav \r\n\r\n", encoding)
    near, far = list_recordings(tmp_path, "reverb", 2, bool)
    assert (near.distance, far.distance, far.id) == ("near", "far", "AMI_WSJ20-Array1_T1c0202")
    assert [path.stem[-9:] for path in far.paths] == ["5_T1c0202", "6_T1c0202"]
    far.paths[1].unlink()
    with pytest.raises(InputError, match="room1_B lists"):
        list_recordings(tmp_path, "reverb", 2, bool)


def test_a_folder_groups_microphones(tmp_path):
    for name in [*(f"far/talk.CH{n}.wav" for n in range(1, 11)), "lonely.wav"]:
        write(tmp_path / name, sound(0.1))
    write(tmp_path / "take_1.wav", sound(0.1, 2))
    talk, take = list_recordings(tmp_path, "folder", 2, bool)
    assert (talk.id, talk.distance, take.id) == ("far/talk", "far", "take_1.wav")
    assert [path.stem for path in talk.paths] == [f"talk.CH{n}" for n in range(1, 11)]
    assert list_recordings(tmp_path, "folder", 8, bool) == [talk]


def test_of_the_whole_timit_only_the_test_set_is_taken(tmp_path):
    for part in ("TRAIN", "TEST"):
        write(tmp_path / part / "DR1" / "FAKS0" / "SX1.wav", speech())
    assert [each.id for each in list_utterances(tmp_path, "timit")] == ["TEST/DR1/FAKS0/SX1.wav"]
    assert len(list_utterances(tmp_path / "TRAIN", "timit")) == 1
