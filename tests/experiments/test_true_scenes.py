"""A scene is what its label says, whatever lies in the folders that it is made from."""

import shutil

import h5py
import numpy as np
import pytest
from helpers import FS, KEMAR, error_db, level_db, quick_first, speech, write
from scipy import signal

from ctfexp.errors import InputError, InputWarning
from ctfexp.experiments.scenes.render import render_scene

ONE = ["methods=[ctf]", "utterances=1", "speech.max_s=3", "channels=[2]"]
SIMULATED = [*ONE, "room=array", "t60=[0.3]"]
MEASURED = [*ONE, "experiment=measured_rir", "rir=folder", "snr_db=[20]"]


def hiss(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


def sine(hertz, seconds, fs=FS):
    return np.sin(2 * np.pi * hertz * np.arange(round(seconds * fs)) / fs)


def room(direct=(1, 1), t60=0.4, seconds=None):
    times = np.arange(round((seconds or t60) * FS)) / FS
    taps = 0.02 * hiss(len(direct), len(times)) * 10 ** (-3 * times / t60)
    taps[:, :200], taps[:, 50] = 0, direct
    return taps


def rendered(planned):
    return [render_scene(task.scene, task.cache, task.version) for task in planned.tasks]


def audible(x):
    return signal.sosfiltfilt(signal.butter(4, 80, "highpass", fs=FS, output="sos"), x)


NOISES = {
    "padded": np.r_[hiss(FS), np.zeros(19 * FS)],
    "padded with dither": np.r_[1e-4 * hiss(15 * FS), hiss(FS), 1e-4 * hiss(9 * FS)],
    "with a gap": np.r_[hiss(FS), np.zeros(30 * FS), hiss(FS)],
    "after a silent minute": np.r_[np.zeros(130 * FS), hiss(2 * FS)],
    "on an offset": np.r_[np.zeros(FS // 4), 9 + hiss(FS)],
    "on a drift": hiss(6 * FS) + 20 * sine(3, 6),
    "short": hiss(FS // 2),
    "typing": hiss(9 * FS) * (np.arange(9 * FS) % 5000 < 200),
    "stereo": np.pad(hiss(2, FS), [(0, 0), (9 * FS, 9 * FS)]),
}


@pytest.mark.parametrize("name", quick_first(2, NOISES))
def test_the_noise_has_the_stated_level_where_it_is_heard(plan, tmp_path, name):
    path = write(tmp_path / "noise.wav", 0.02 * NOISES[name])
    words = [*SIMULATED, "noise=folder", f"noise.root={path}", "snr_db=[5]", "utterances=3"]
    for audio in rendered(plan(*words)):
        noise = audible(audio.facts["noise"][0])
        snr_db = level_db(audible(audio.microphones[0]) - noise, noise)
        assert snr_db == pytest.approx(5, abs=1.5)
        share_sounding = np.mean(np.abs(signal.hilbert(noise)) > 0.2 * noise.std())
        assert (share_sounding < 0.3) == (name == "typing")


@pytest.mark.parametrize(
    ("samples", "fs"),
    [
        (np.zeros(0), FS),
        (np.zeros(FS), FS),
        (np.full(FS, 0.1), FS),
        (0.1 * sine(20000, 1, 48000), 48000),
        (hiss(2, FS) * [[1e-4], [0.1]], FS),
    ],
    ids=["empty", "zeros", "offset", "ultrasound", "dead channel"],
)
def test_a_file_without_noise_is_skipped_by_name(plan, tmp_path, samples, fs):
    write(tmp_path / "noise" / "bad.wav", samples, fs)
    words = [*SIMULATED, "noise=folder", f"noise.root={tmp_path / 'noise'}", "snr_db=[5]"]
    with pytest.raises(InputError, match=r"bad\.wav"):
        plan(*words)
    good = write(tmp_path / "noise" / "good.wav", 0.1 * hiss(FS))
    with pytest.warns(InputWarning, match=r"skipped 1 file.*bad\.wav"):
        tasks = plan(*words, "utterances=4").tasks
    assert {task.scene.noise_field.files[0][0] for task in tasks} == {good}


@pytest.mark.parametrize("lead", ["room tone", "zeros", "a line-up tone", "a cough"])
@pytest.mark.parametrize("talk", [[], ["conversation.talkers=1", "conversation.seconds=3"]])
def test_the_speech_is_found_after_whatever_leads_it(plan, tmp_path, lead, talk):
    said = speech(0)[: 5 * FS // 2] / speech(0).std()
    before = {
        "room tone": 3e-3 * hiss(9 * FS),
        "zeros": np.zeros(40 * FS),
        "a line-up tone": np.r_[sine(1000, 6), np.zeros(3 * FS)],
        "a cough": np.r_[hiss(FS // 8), np.zeros(9 * FS)],
    }[lead]
    write(tmp_path / "speech" / "take.wav", 0.05 * np.r_[before, said])
    words = [*SIMULATED, "speech=folder", f"speech.root={tmp_path / 'speech'}", "speech.max_s=5"]
    (audio,) = rendered(plan(*words, *talk))
    dry, first_second = audio.references["dry"], said[:FS]
    likeness = signal.correlate(dry, first_second, "valid")
    start = np.argmax(likeness)
    assert np.corrcoef(dry[start : start + FS], first_second)[0, 1] > 0.95


def test_a_file_without_speech_is_skipped_by_name(plan, tmp_path):
    write(tmp_path / "speech" / "tone.wav", 0.01 * hiss(4 * FS))
    words = [*SIMULATED, "speech=folder", f"speech.root={tmp_path / 'speech'}"]
    with pytest.raises(InputError, match=r"tone\.wav holds no speech"):
        plan(*words)
    write(tmp_path / "speech" / "talk.wav", np.array([0.3 * sine(100, 2), speech(0)[: 2 * FS] / 9]))
    with pytest.warns(InputWarning, match=r"tone\.wav holds no speech"):
        (audio,) = rendered(plan(*words))
    assert signal.correlate(audio.references["dry"], sine(100, 2)).max() < 0.005 * FS


SWEEP = signal.chirp(np.arange(3 * FS) / FS, 50, 3, 7500, "logarithmic")
NO_RESPONSES = {
    "background": 0.003 * hiss(2, 5 * FS),
    "zeros": np.zeros((2, 4000)),
    "a sweep": 0.2 * signal.fftconvolve(SWEEP[None], room(), axes=1),
    "a sweep and silence": 0.2 * np.pad([SWEEP, SWEEP], [(0, 0), (0, 9 * FS)]),
    "speech": 0.1 * signal.fftconvolve(speech(0)[None], room(), axes=1),
}
RESPONSES = {
    "anechoic": np.eye(2, 300, 40),
    "anechoic and padded": np.eye(2, FS, 40),
    "a cathedral": room((0.2, 0.2), 8, seconds=3),
    "a noisy tail": room(seconds=6) + 1e-3 * hiss(2, 6 * FS, seed=1),
    "a long flight": np.pad(room(), [(0, 0), (2 * FS, 0)]),
    "an echo": room() + 0.5 * np.eye(2, 6400, 5000),
    "microphones far apart": np.array([np.roll(room()[0], 400) / 3, room()[1]]),
}


@pytest.mark.parametrize("name", NO_RESPONSES)
def test_what_is_no_response_is_skipped_by_name(plan, tmp_path, name):
    write(tmp_path / "rir" / "silence" / "bad.wav", NO_RESPONSES[name])
    words = [*MEASURED, f"rir.root={tmp_path / 'rir'}"]
    with pytest.raises(InputError, match=r"bad\.wav is no impulse response"):
        plan(*words)
    write(tmp_path / "rir" / "RIR" / "room.wav", room())
    with pytest.warns(InputWarning, match=r"skipped 1 file.*bad\.wav"):
        (task,) = plan(*words).tasks
    assert task.scene.t60 == pytest.approx(0.4, abs=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("name", RESPONSES)
def test_an_unusual_response_runs(cli, tmp_path, name):
    write(tmp_path / "rir" / "room.wav", RESPONSES[name])
    result = cli("run", *MEASURED, "rir.root=rir", "metrics=[lsd]", "workers=1", "output=out")
    assert not any(word in result.out + result.err for word in ("skipped", "n/a", "lack"))


def subwoofer_in_the_centre():
    taps = room((1, 1, 0, 0, 0.5, 0.5))
    taps[3] = signal.sosfilt(signal.butter(4, 120, fs=FS, output="sos"), taps[0])
    return taps * [[1], [1], [0], [1], [1], [1]]


@pytest.mark.parametrize(
    ("taps", "taken"), [(room((1, 0, 0, 1)), [0, 3]), (subwoofer_in_the_centre(), [1, 4])]
)
def test_the_channels_with_the_direct_sound_are_taken(plan, tmp_path, taps, taken):
    words = [*MEASURED, f"rir.root={write(tmp_path / 'hall.wav', taps)}"]
    planned = plan(*words)
    assert f"in the order {taken[0] + 1}, {taken[1] + 1}" in planned.notices[-1]
    assert error_db(rendered(planned)[0].facts["response"], taps[taken, 34:]) < -100
    chosen = plan(*words, "rir.channels=[1,2]")
    assert error_db(rendered(chosen)[0].facts["response"], taps[:2, 34:]) < -100
    assert chosen.tasks[0].scene.id != planned.tasks[0].scene.id
    with pytest.raises(InputError, match="channel 3"):
        plan(*words, "rir.channels=[3,1]")


def test_a_file_for_each_microphone_is_joined_or_the_remedy_is_given(plan, tmp_path):
    for m, taps in enumerate(room((1, 0.5))):
        write(tmp_path / "named" / f"seat_ch{m + 1}.wav", taps)
        write(tmp_path / "bare" / f"mic{m + 1}" / "ir.wav", taps)
    (audio,) = rendered(plan(*MEASURED, f"rir.root={tmp_path / 'named'}"))
    assert audio.facts["response"].max(axis=1).tolist() == [1, 0.5]
    with pytest.raises(InputError, match=r"seat1_ch1\.wav"):
        plan(*MEASURED, f"rir.root={tmp_path / 'bare'}")


def test_a_room_is_no_head(plan, tmp_path):
    path = shutil.copyfile(KEMAR, tmp_path / "room.sofa")
    with h5py.File(path, "r+") as file:
        directions = len(file["Data.IR"])
        del file["Data.IR"]
        file["Data.IR"] = np.broadcast_to(room(seconds=0.2), (directions, 2, 3200))
    with pytest.raises(InputError, match="rir=sofa"):
        plan(f"room.head={path}")


def test_reverbs_missing_lists_are_named(plan, tmp_path):
    write(tmp_path / "MC_WSJ_AV_Dev" / "AMI_WSJ20-Array1-1_T1c0201.wav", speech(0))
    with pytest.raises(InputError, match=r"taskFiles.*REVERB_TOOLS_FOR_ASR_ver2\.0\.tgz"):
        plan("experiment=real_recordings", f"recordings.root={tmp_path}")
