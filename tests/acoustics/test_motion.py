"""A talker who walks, against the fixed room, the geometry, and a finer path."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import FS, KEMAR, error_db, quick_first, speech
from scipy import signal

from ctfexp.acoustics.mixing import arrival_of
from ctfexp.acoustics.motion import STEP_M, Walk, draw_walk, walked
from ctfexp.acoustics.room import Room, delayed, simulate
from ctfexp.dsp.arrays import SPEED_OF_SOUND
from ctfexp.errors import InputError

FREE = Room((5, 4, 3), (2, 2, 1.5), 1.5, 30, 0.2, microphones=((0, 0, 0), (0, 0.3, 0)))
ROOMS = [FREE, replace(FREE, microphones=(), head=KEMAR)]
WALK = Walk(1.0, 0.6, 150, True)


def signals(arrival):
    return [*arrival.reverberant, *arrival.parts.values(), arrival.dry]


def hiss(seconds, top_hz=4000):
    white = np.random.default_rng(0).standard_normal(round(seconds * FS))
    return signal.sosfiltfilt(signal.butter(10, top_hz, fs=FS, output="sos"), white)


@pytest.mark.parametrize("room", quick_first(1, [*ROOMS, replace(FREE, calibrate=True)]))
def test_speed_0_is_the_fixed_scene(room):
    """But for what rings over 1 ms before the direct sound, which a fixed response lacks."""
    said = speech()[:FS]
    still = walked(said, room, replace(WALK, speed_m_s=0), FS)
    for ours, fixed in zip(
        *map(signals, (still, arrival_of(said, simulate(room, FS), FS))), strict=True
    ):
        assert error_db(ours, fixed) < (-40 if room.head else -55)


@pytest.mark.parametrize("room", quick_first(1, ROOMS))
def test_half_the_step_changes_little(room):
    usual, fine = (walked(hiss(0.6), room, WALK, FS, step_m=s) for s in (STEP_M, STEP_M / 2))
    for coarser, finer in zip(signals(usual), signals(fine), strict=True):
        assert error_db(coarser, finer) < -30


def test_a_click_is_heard_as_from_a_talker_who_stands_there():
    said, at = np.zeros(FS), 9000
    said[at] = 1
    heard = walked(said, FREE, WALK, FS).reverberant[:, at - 200 :]
    x, y, _ = FREE.source + WALK.offsets(np.array(at / FS)) - FREE.listener
    there = replace(FREE, distance=np.hypot(x, y), azimuth_deg=np.degrees(np.arctan2(y, x)))
    taps = simulate(there, FS).taps[:, :3000]
    lag = np.argmax(np.correlate(heard[0], taps[0], "valid"))
    assert error_db(heard[:, lag : lag + 3000], taps) < -45
    assert abs(lag - 200 - (there.distance - FREE.distance) * FS / SPEED_OF_SOUND) < 8


def test_the_direct_sound_and_the_dry_one_follow_the_geometry_for_more_than_a_lap():
    """A tone's phase is that of the moment at which what arrives was sent."""
    room, walk = replace(FREE, t60=0.11, high_pass_hz=1), replace(WALK, speed_m_s=3)
    sent = np.arange(round(1.5 * FS))
    found = walked(np.sin(2 * np.pi * 6000 * sent / FS), room, walk, FS)
    metres = np.linalg.norm(room.source + walk.offsets(3 * sent / FS) - room.receivers[0], axis=1)
    later = (metres - metres[0]) * FS / SPEED_OF_SOUND
    arrival, fraction = (
        simulate(room, FS).arrival,
        (metres[0] * FS / SPEED_OF_SOUND + 0.5) % 1 - 0.5,
    )
    for heard, first, gains in (
        (found.parts["direct"], arrival + fraction, 1 / metres),
        (found.dry, arrival, np.ones(len(sent))),
    ):
        origins = np.interp(sent, sent + first + later, sent)
        doppler = np.gradient(origins)
        expected = (
            np.interp(origins, sent, gains) * doppler * np.sin(2 * np.pi * 6000 * origins / FS)
        )
        assert error_db(heard[500:-500], expected[500:-500]) < -50


def test_a_delay_may_be_negative_and_fractional():
    tone = np.sin(0.5 * np.arange(1000))
    expected = np.sin(0.5 * (np.arange(1000) + 70.25))
    np.testing.assert_allclose(
        delayed(tone, np.full(1000, -70.25))[:850], expected[:850], atol=1e-3
    )


@pytest.mark.parametrize("seed", range(10))
def test_a_path_starts_at_the_seat_keeps_its_speed_and_stays_in_the_room(seed):
    walk = draw_walk(FREE, 0.5, np.random.default_rng(seed))
    places = FREE.source + walk.offsets(np.arange(0, 10, 0.01))
    assert places[0] == pytest.approx(FREE.source)
    assert np.linalg.norm(np.diff(places, axis=0), axis=1) == pytest.approx(0.01, rel=1e-3)
    assert min(map(FREE.clearance, places)) > 0.29
    assert np.linalg.norm(places - FREE.listener, axis=1).min() > 0.49


def test_a_room_without_space_to_walk_is_refused():
    corridor = replace(FREE, size=(6, 1, 3), listener=(1, 0.5, 1.5), azimuth_deg=0)
    with pytest.raises(InputError, match="leaves the room"):
        draw_walk(corridor, 1, np.random.default_rng(0))
