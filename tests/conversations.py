"""Seeded recordings of several talkers, with what each turn should come out as."""

import functools
import itertools

import numpy as np
from helpers import FS, level_db, response, speech
from scipy import signal

from ctfexp.acoustics.mixing import mix
from ctfexp.acoustics.noise import babble
from ctfexp.dsp.filters import resample


@functools.cache
def bundled_voices():
    """The three bundled speakers, and a fourth made by playing one faster."""
    clips = [speech(index) / speech(index).std() for index in range(7)]
    reader = np.concatenate(clips[3:])
    return [clips[0], clips[1], reader, resample(reader, FS, 0.85 * FS)]


def take_turns(rng, voices, seconds, turn_s=(1.5, 5), gap_s=(0.05, 0.4)):
    """Each talker's dry speech `(talkers, samples)`, and each turn's start, stop and talker."""
    samples, count = round(seconds * FS), len(voices)
    dry, turns, start, talker = np.zeros((count, samples)), [], FS // 4, rng.integers(count)
    read = [rng.integers(len(voice)) for voice in voices]
    while samples - start > turn_s[0] * FS:
        length = min(round(rng.uniform(*turn_s) * FS), samples - start)
        said = voices[talker].take(read[talker] + np.arange(length), mode="wrap")
        dry[talker, start : start + length] += said * signal.windows.tukey(length, 640 / length)
        turns.append((start, start + length, talker))
        read[talker] += length
        start += length + round(rng.uniform(*gap_s) * FS)
        talker = (talker + rng.integers(1, max(2, count))) % count
    return dry, turns


def heard(dry, taps):
    return signal.fftconvolve(dry[None], taps, axes=1)[:, : len(dry)]


def meeting(seed, talkers=3, channels=2, seconds=20, snr_db=30, t60=0.5, **turn_options):
    """The microphones, the first one's early sound, and the turns."""
    rng = np.random.default_rng(seed)
    dry, turns = take_turns(rng, bundled_voices()[:talkers], seconds, **turn_options)
    seats = [response(t60, azimuth, channels) for azimuth in (-60, 40, -10, 75)]
    x = sum(heard(s, seat.taps) for s, seat in zip(dry, seats, strict=False))
    early = sum(
        heard(s, seat.taps[:1, : seat.arrival + 1024])[0]
        for s, seat in zip(dry, seats, strict=False)
    )
    return x + x.std() * 10 ** (-snr_db / 20) * rng.standard_normal(x.shape), early, turns


@functools.cache
def in_babble(channels, seconds=6, snr_db=8):
    """One talker, with six voices from three other places behind. Also its early sound."""
    first, second, reader, faster = bundled_voices()
    seats = [response(0.5, azimuth, max(2, channels)) for azimuth in (40, -60, -10, 75)]
    voices = [first, second, faster, first[::-1], faster[::-1], second[::-1]]
    crowd = babble(list(zip(voices, 2 * seats[1:], strict=True)), seconds * FS, 0)
    mixture = mix(np.resize(reader, seconds * FS), seats[0], crowd, snr_db, FS)
    return mixture.microphones[:channels], mixture.references["early64"]


def call_or_podcast(seed, voices=None, longest_s=90, own_noise=False):
    """1 to 4 talkers with a microphone each, or at an array; bleed, levels and pace at random.

    Returns the channels, and for each turn its samples and the channel that has it loudest. With
    `own_noise`, each channel gets a hiss or a fan, and turns that it hides are left out; never all.
    """
    rng, voices = np.random.default_rng(seed), voices or bundled_voices()
    talkers, seconds = rng.integers(1, 5), np.exp(rng.uniform(np.log(5), np.log(longest_s)))
    chosen = [voices[i] for i in rng.permutation(len(voices))[:talkers]]
    dry, turns = take_turns(rng, chosen, seconds, (0.6, rng.uniform(2, 8)), (-0.2, 0.6))
    channels = min(4, max(2, talkers + rng.integers(2)))
    seats, is_array = rng.permutation(channels), rng.random() < 0.15
    bleed_db = rng.choice([-np.inf, rng.uniform(-40, -10), rng.uniform(-14, -10)])
    x = np.zeros((channels, dry.shape[1]))
    for talker, said in enumerate(dry * 10 ** (rng.uniform(-12, 0, (talkers, 1)) / 20)):
        taps = response(0.3, (-60, 40, -10, 75)[talker], 4).taps[:channels]
        image = heard(said, taps / np.linalg.norm(taps, axis=1, keepdims=True))
        if not is_array:
            own = said + 0.1 * image[seats[talker]]
            image = np.roll(image, rng.integers(30, 150), axis=1)
            image *= 10 ** (bleed_db / 20) * own.std() / (image.std() or 1)
            image[seats[talker]] = own
        x += image
    if is_array or bleed_db > -np.inf or rng.random() < 0.7:  # Else silences are digital.
        x += 10 ** (rng.uniform(-65, -35) / 20) * rng.standard_normal(x.shape)
    gains = 10 ** (rng.uniform(-1, 1, (channels, 1)) * (1.5 if is_array else 6) / 20)
    spans = []
    for start, stop, talker in turns:
        alone = start + np.flatnonzero(~np.delete(dry, talker, axis=0)[:, start:stop].any(axis=0))
        if np.sum(dry[talker, alone] ** 2) > 0.05 * FS:  # Not a pause between sentences.
            spans.append((alone, 0 if is_array else seats[talker]))
    if own_noise:
        noise = np.array([hiss_or_fan(rng, x.shape[1]) for _ in x])
        while spans and max(level_db(x[m, at], noise[m, at]) for at, m in spans) <= 12:
            noise /= 2
        spans = [(at, m) for at, m in spans if level_db(x[m, at], noise[m, at]) > 12]
        x += noise
    return 0.05 * gains * x, spans


def hiss_or_fan(rng, samples):
    noise = signal.lfilter([1], [1, -rng.choice([0, 0.95])], rng.standard_normal(samples))
    return noise / noise.std() * 10 ** (rng.uniform(-60, -5) / 20)


def losses_db(y, x, spans):
    return [-level_db(y[samples], x[channel, samples]) for samples, channel in spans]


def short_turn_in_babble(seed, voices=None, seats=None, seconds=12, early_ms=64):
    """A host speaks throughout, but for one turn of a guest who is 3 to 12 dB above the babble.

    `seats` are responses `(8, taps)` without flight time. Returns 2 to 8 microphones, the guest's
    early sound at the first, and the turn's samples.
    """
    rng, samples = np.random.default_rng(seed), seconds * FS
    if voices is None:
        voices = [*bundled_voices(), *(voice[::-1] for voice in bundled_voices())]
        seats = [response(0.4, azimuth, 8).taps for azimuth in (-75, -40, -10, 20, 50, 80)]
    channels = rng.choice([2, 3, 4, 6, 8])
    host_seat, guest_seat, *others = (seats[n][:channels] for n in rng.permutation(len(seats)))
    host, guest, *crowd = (voices[n] for n in rng.permutation(len(voices))[:10])

    def said(voice, length):
        return voice.take(rng.integers(len(voice)) + np.arange(length), mode="wrap")

    noise = np.zeros((channels, samples))
    for voice, seat in zip(crowd, itertools.cycle(others)):
        image = heard(said(voice, samples + FS), seat)[:, FS:]
        noise += image / image[0].std()
    length = round(rng.uniform(0.5, 3) * FS)
    start = rng.integers(FS // 2, samples - length - FS // 2)
    turn, dry = slice(start, start + length), np.zeros(samples)
    dry[turn] = max((said(guest, length) for _ in range(3)), key=np.std)  # No pause.
    dry[turn] *= signal.windows.tukey(length, 640 / length)
    over_db = 3 + 9 * rng.random() ** 3  # Mostly near the babble, where it is hard.
    dry *= 10 ** (over_db / 20) * noise[0].std() / heard(dry, guest_seat)[0, turn].std()
    talk = said(host, samples)
    talk[start - FS // 4 : turn.stop + FS // 5] = 0
    talk = heard(talk, host_seat)
    talk *= 10 ** (rng.uniform(4, 16) / 20) * noise[0].std() / talk[0].std()
    early = heard(dry, guest_seat[:1, : 16 + 16 * early_ms])[0]
    return 0.01 * (talk + heard(dry, guest_seat) + noise), 0.01 * early, turn


def two_at_once(seed, voices=None):
    """A remark of 1 to 4 s within another's speech, from -6 to 3 dB, in noise down to 5 dB.

    Returns 2 to 8 microphones, both direct sounds at the first, and the remark's samples.
    """
    rng, voices, samples = np.random.default_rng(seed), voices or bundled_voices(), 6 * FS
    channels, length = rng.choice([2, 4, 8]), round(rng.uniform(1, 4) * FS)
    both = slice(start := rng.integers(samples - length), start + length)
    azimuths = rng.permutation([-75, -40, -10, 20, 50, 80])[:2]
    seats = [response(0.4, azimuth, 8) for azimuth in azimuths]
    dry = np.zeros((2, samples))
    for said, n in zip(dry, rng.permutation(len(voices)), strict=False):
        said[:] = np.resize(np.roll(voices[n], rng.integers(len(voices[n]))), samples)
    dry[1, : both.start] = dry[1, both.stop :] = 0
    dry[1] *= 10 ** (rng.uniform(-6, 3) / 20) * dry[0, both].std() / dry[1, both].std()
    x = sum(heard(said, seat.taps[:channels]) for said, seat in zip(dry, seats, strict=True))
    x += x.std() * 10 ** (-rng.uniform(5, 30) / 20) * rng.standard_normal(x.shape)
    direct = [heard(s, seat.direct_taps(FS)[None])[0] for s, seat in zip(dry, seats, strict=True)]
    return x, np.array(direct), both


def kept_db(y, wanted):
    """How much of a signal is in `y`. Noise in its place does not count."""
    return level_db(wanted * np.vdot(y, wanted) / np.vdot(wanted, wanted), wanted)
