from dataclasses import replace

import h5py
import numpy as np
import pyroomacoustics as pra
import pytest
from helpers import FS, KEMAR, error_db, level_db, response, scene, speech
from scipy import signal

from ctfexp.acoustics.noise import shaped_noise
from ctfexp.acoustics.response import cut_flight_time, measure_t60, why_no_response
from ctfexp.acoustics.room import (
    Head,
    Room,
    absorb_in_air,
    image_sources,
    load_head,
    render,
    simulate,
)
from ctfexp.dsp.alignment import delay
from ctfexp.errors import InputError
from ctfexp.files.sofa import read_sofa

HEAD = Room((5, 8, 3), (1, 4, 1.5), 2, 30, 0.3, KEMAR)
FREE = replace(HEAD, head=None, microphones=((0, 0, 0), (0.1, 0.3, -0.2)))


@pytest.fixture
def box():
    enabled = pra.constants.get("rir_hpf_enable")
    pra.constants.set("rir_hpf_enable", False)
    room = pra.ShoeBox(HEAD.size, fs=FS, max_order=3, materials=pra.Material(0.36))
    room.add_source(HEAD.source)
    yield room
    pra.constants.set("rir_hpf_enable", enabled)


def rendered(room):
    images, reflections = image_sources(room, 3)
    return render(room, images, 0.8**reflections, FS, 0.1)


def test_free_microphones_match_pyroomacoustics(box):
    box.add_microphone_array(FREE.receivers.T)
    box.compute_rir()
    for ours, (theirs,) in zip(rendered(FREE), box.rir, strict=True):
        assert error_db(ours[: len(theirs)], theirs) < -40


def test_the_lookup_grid_finds_the_nearest_direction_to_within_a_degree():
    vectors = np.random.default_rng(0).standard_normal((3, 5000))
    cosines = read_sofa(KEMAR).sources / 1.4 @ (vectors / np.linalg.norm(vectors, axis=0))
    found = cosines[load_head(KEMAR, FS).nearest(vectors), np.arange(5000)]
    assert np.degrees(np.arccos(found) - np.arccos(cosines.max(axis=0))).max() < 0.75


def test_head_matches_pyroomacoustics_own_path(box, monkeypatch):
    # The grid would settle near-ties between two directions differently.
    directions = read_sofa(KEMAR).sources
    monkeypatch.setattr(Head, "nearest", lambda _, vectors: np.argmax(directions @ vectors, axis=0))

    def read_head(path, fs):
        with h5py.File(path) as file:
            azimuth, elevation, distance = file["SourcePosition"][:].T
        places = np.array([np.radians(azimuth), np.radians(90 - elevation), distance])
        return load_head(path, fs).responses, fs, places, np.zeros((3, 2)), None, None

    measured = pra.MeasuredDirectivityFile(KEMAR, fs=FS, file_reader_callback=read_head)
    for ear in (0, 1):
        facing = pra.Rotation3D([0, 0], "yz")
        box.add_microphone(HEAD.listener, directivity=measured.get_mic_directivity(ear, facing))
    box.compute_rir()
    for ours, (theirs,) in zip(rendered(HEAD), box.rir, strict=True):
        assert error_db(ours[: len(theirs)], theirs) < -35


def test_a_source_on_the_left_reaches_the_left_ear_first_and_louder():
    left, right = simulate(replace(HEAD, azimuth_deg=90), FS).direct_path
    assert 0.6e-3 < (np.argmax(signal.correlate(right, left)) - len(left) + 1) / FS < 0.85e-3
    assert level_db(left, right) > 5


def test_calibration_reaches_the_t60_that_sabine_overshoots():
    room = replace(FREE, t60=0.5)
    assert measure_t60(simulate(room, FS).taps, FS) > 0.55
    calibrated = simulate(replace(room, calibrate=True), FS)
    assert measure_t60(calibrated.taps, FS) == pytest.approx(0.5, rel=0.02)


def test_t60_of_an_exponential_decay():
    taps = np.random.default_rng(0).standard_normal((2, FS)) * 10 ** (-3 * np.arange(FS) / FS / 0.4)
    assert measure_t60(taps, FS) == pytest.approx(0.4, rel=0.03)


def test_one_onset_for_all_channels_and_the_first_channels_arrival():
    taps = np.zeros((2, 2000))
    taps[0, [510, 900]], taps[1, 500] = [0.5, 0.9], 1
    cut = cut_flight_time(taps, FS)
    assert (np.argmax(cut.taps[1]), cut.arrival) == (16, 26)
    assert np.flatnonzero(cut.direct_path[0]).tolist() == [26]


@pytest.mark.parametrize("snr_db", [0, 20])
def test_early_plus_late_plus_noise_is_the_mixture(snr_db):
    mixture, room = scene(snr_db=snr_db), response()
    reverberant = mixture.microphones - mixture.noise
    assert level_db(reverberant, mixture.noise) == pytest.approx(snr_db)
    whole = signal.fftconvolve(speech(), room.taps[0])[: len(speech())]
    for name, early in (("early50", 800), ("early64", 1024)):
        late_taps = room.taps[0] * (np.arange(room.taps.shape[1]) >= room.arrival + early)
        late = (
            signal.fftconvolve(speech(), late_taps)[: len(speech())]
            * reverberant[0].std()
            / whole.std()
        )
        parts = mixture.references[name] + late + mixture.noise[0]
        np.testing.assert_allclose(parts, mixture.microphones[0], atol=1e-10)
    assert delay(mixture.microphones[0], mixture.references["dry"]) == 0


def test_noise_has_its_spectrum_and_independent_channels():
    spectrum = np.logspace(0, -3, 257)
    noise = shaped_noise(spectrum, 3, 20 * FS, seed=1)
    measured = signal.welch(noise[0], nperseg=512, detrend=False)[1]
    assert np.ptp(10 * np.log10(measured / spectrum)[1:-1]) < 1.5
    assert abs(np.corrcoef(noise)[0, 1]) < 0.02
    np.testing.assert_allclose(shaped_noise(spectrum, 2, 20 * FS, seed=1), noise[:2], atol=1e-12)


@pytest.mark.parametrize(
    ("change", "message"),
    [({"t60": 0.05}, "from 0.122 to"), ({"t60": 9}, "to 1.87 s"), ({"distance": 6}, "outside")],
)
def test_impossible_rooms_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        replace(HEAD, **change).check()


def test_eyrings_formula_gives_the_t60_that_it_is_defined_by():
    room = replace(FREE, t60=0.4, formula="eyring")
    assert -0.161 * 120 / 158 / np.log(1 - room.absorption) == pytest.approx(0.4, rel=2e-3)
    assert measure_t60(simulate(room, FS).taps, FS) > 1.1 * measure_t60(
        simulate(replace(FREE, t60=0.4), FS).taps, FS
    )


def test_air_damps_each_path_by_its_length():
    pulse = np.eye(1, 8000, 40 + round(100 / 343 * FS))
    loss = np.abs(np.fft.rfft(absorb_in_air(pulse, FS)[0])) ** 2
    np.testing.assert_allclose(
        loss, np.exp(-100 * 5.5e-4 * np.linspace(0, 8, 4001) ** 1.7), rtol=0.02
    )
    plain, damped = (simulate(replace(FREE, air_absorption=on), FS).taps for on in (False, True))
    assert level_db(np.diff(damped[:, 3000:]), np.diff(plain[:, 3000:])) < -2


def test_the_high_pass_can_be_moved():
    usual, higher = (
        np.abs(np.fft.rfft(simulate(replace(FREE, high_pass_hz=hz), FS).taps[0], FS))
        for hz in (50, 100)
    )
    assert level_db(higher[95:105], usual[95:105]) == pytest.approx(-2.75, abs=0.4)


@pytest.mark.parametrize("floor_db", [-80, -60, -45])
def test_t60_of_a_long_response_with_a_noise_floor(floor_db):
    decay, floor = np.random.default_rng(0).standard_normal((2, 2, 10 * FS))
    taps = decay * 10 ** (-3 * np.arange(10 * FS) / FS / 0.6) + floor * 10 ** (floor_db / 20)
    assert measure_t60(taps, FS) == pytest.approx(0.6, rel=0.05)


def test_a_response_has_a_largest_size():
    with pytest.raises(InputError, match="limit is 10 s"):
        replace(HEAD, size=(500, 500, 500), t60=90).check()


@pytest.mark.parametrize("index", range(7))
def test_speech_is_no_response(index):
    assert why_no_response(scene(source=speech(index)).microphones, FS)


def test_a_shaded_direct_sound_is_still_the_first_arrival():
    times = np.arange(11200) / FS
    taps = 0.03 * np.random.default_rng(0).standard_normal((2, len(times))) * 10 ** (-6 * times)
    taps[:, :368] = 0
    taps[:, 160], taps[:, 352] = 0.15, 0.9
    cut = cut_flight_time(taps, FS)
    assert why_no_response(taps, FS) is None
    assert (cut.direct_taps(FS).max(), cut.taps[0, cut.arrival]) == (0.15, 0.15)
