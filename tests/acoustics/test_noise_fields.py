"""The coherence and the SNR that come out of each kind of noise."""

import anf_generator
import numpy as np
import pytest
from helpers import FS, KEMAR, level_db, response, speech, write
from scipy import signal

from ctfexp.acoustics.noise import (
    babble,
    free_field_coherence,
    head_coherence,
    impose_coherence,
    tail_coherence,
)
from ctfexp.acoustics.response import Response
from ctfexp.acoustics.room import load_head
from ctfexp.errors import InputError
from ctfexp.experiments.scenes.render import render_scene

POSITIONS = np.array([[0, 0.04, 0], [0, -0.04, 0], [0, 0.12, 0], [0, -0.12, 0]])
ARRAY = ["room=array", "t60=[0.3]", "room.azimuths_deg=[-60,10,70]", "utterances=1", "methods=[]"]


def coherence(x, m=0, n=1, frame=256):
    cross = signal.csd(x[n], x[m], nperseg=frame)[1]
    return cross / np.sqrt(signal.welch(x[[m, n]], nperseg=frame)[1].prod(axis=0))


def white(channels, seconds=20):
    return np.random.default_rng(0).standard_normal((channels, seconds * FS))


@pytest.fixture
def rendered(plan):
    def make(*words):
        (task,) = plan(*ARRAY, "snr_db=[7]", *words).tasks
        audio = render_scene(task.scene, task.cache, task.version)
        noise = audio.facts["noise"]
        assert level_db(audio.microphones - noise, noise) == pytest.approx(7)
        return task.scene, noise

    return make


def test_diffuse_noise_has_the_coherence_that_anf_generator_aims_at():
    settings = anf_generator.CoherenceMatrix.Parameters(POSITIONS, "spherical", FS, 256, c=343)
    target = anf_generator.CoherenceMatrix.CoherenceMatrix(settings).matrix
    noise = impose_coherence(white(4), free_field_coherence(POSITIONS, FS))
    assert np.abs(anf_generator.estimate_coherence(noise, 256) - target)[..., 1:].max() < 0.12
    assert noise.std(axis=1) == pytest.approx(1, abs=0.01)


def test_a_heads_coherence_is_that_of_noise_from_all_sides():
    head, rng = load_head(KEMAR, FS), np.random.default_rng(0)
    transfer = np.fft.rfft(head.responses[head.nearest(rng.standard_normal((3, 20000)))], 256)
    left, right = transfer[:, 0], transfer[:, 1]
    expected = np.sum(left * right.conj(), axis=0) / np.linalg.norm(transfer, axis=0).prod(axis=0)
    assert np.abs(head_coherence(head)[::8, 0, 1] - expected)[1:120].max() < 0.05


def test_a_measured_arrays_coherence_comes_from_its_reverberation():
    target = free_field_coherence(POSITIONS, FS)
    taps = impose_coherence(white(4, 1), target) * 10 ** (-3 * np.arange(FS) / FS / 0.8)
    found = tail_coherence(Response(taps, taps[:, :40], 0), FS)
    assert np.sqrt(np.mean(np.abs(found - target[::4]) ** 2)) < 0.17


@pytest.mark.parametrize("kind", ["diffuse", "folder"])
def test_diffuse_scenes(rendered, tmp_path, kind):
    write(tmp_path / "noises" / "fan.flac", 0.1 * white(1, 30), 22050, "PCM_16")
    words = [f"noise={kind}", *[f"noise.root={tmp_path / 'noises'}"] * (kind == "folder")]
    noise = rendered(*words)[1]
    for n, metres in ((1, 0.08), (3, 0.16)):
        error = coherence(noise, 0, n) - np.sinc(2 * np.linspace(0, 8000, 129) * metres / 343)
        assert np.sqrt(np.mean(np.abs(error[1:115]) ** 2)) < 0.08
    pair = rendered(*words, "channels=[2]")[1]
    assert np.corrcoef(pair.ravel(), noise[:2].ravel())[0, 1] == pytest.approx(1)


def test_an_arrays_own_noise_is_used_as_it_is(rendered, tmp_path):
    recording = 0.1 * white(4, 1) * [[1], [2], [3], [0.5]]
    write(tmp_path / "noises" / "a.wav", recording)
    words = ["noise=folder", f"noise.root={tmp_path / 'noises'}"]
    noise = rendered(*words)[1][:, :FS]
    assert np.corrcoef(noise.ravel(), recording.ravel())[0, 1] > 0.999
    write(tmp_path / "noises" / "b.wav", recording[:2])
    with pytest.raises(InputError, match=r"b\.wav has 2 channels, and the scenes have 4"):
        rendered(*words)


def test_babble_is_other_speakers_at_other_places(rendered):
    scene, noise = rendered("noise=babble")
    field = scene.noise_field
    assert len(field.files) == 6
    assert scene.files[0][0].parent not in {path.parent for path, _ in field.files}
    assert len(set(field.places) - {scene.acoustics}) == len(set(field.places)) == 2
    assert coherence(noise)[2:6].real.min() > 0.8  # Through the room, and not added per channel.
    with pytest.raises(InputError, match="second position"):
        rendered("noise=babble", "room.azimuths_deg=[0]")


def test_one_babbler_is_its_speech_through_its_response():
    source, room = speech()[:FS], response(0.3)
    found = babble([(source, room)], FS, seed=0)
    steady = np.fft.rfft(source) * np.fft.rfft(room.taps, FS)
    np.testing.assert_allclose(
        np.abs(np.fft.rfft(found)) / np.linalg.norm(found),
        np.abs(steady) / np.linalg.norm(np.fft.irfft(steady)),
        atol=1e-8,
    )
