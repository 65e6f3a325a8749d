"""The one way to score a signal: in line with its reference, and in segments if it is long.

No score may rise by leaving speech out.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from ctfexp.catalogue import descriptions, shipped_function
from ctfexp.dsp.alignment import SHORTEST_SKETCH_S, Sketch, align_by, delay, lag_between
from ctfexp.dsp.arrays import Real, as_channels, as_rate, fit_length
from ctfexp.dsp.filters import frame_powers, long_runs, resample
from ctfexp.errors import InputError, NoScoreError, require_choice, require_integer, warn
from ctfexp.metrics.pooled import pooled_mean
from ctfexp.metrics.signals import FS, SHORTEST_S
from ctfexp.traits import check_settings, fetch_model, keywords_of, taken_by, traits_of

BY_DEFAULT = (
    *("srmr", "srmr_original", "pesq", "pesq_nb", "pesq_wb", "lsd", "stoi", "fwsegsnr", "llr"),
    "cepstral_distance",
)

WHOLE_S, SEGMENT_S = 600, 30
"""A signal that is longer than the first is scored in equal segments of about the second."""
_FRAME_S = 0.02
_LATENCY_S = 0.1
"""So much of the reference may be missing at its ends, as from a live method's output."""
_NEGLIGIBLE, _MOST_LACKING = 0.01, 0.1
"""Shares of the speech."""
_MOST_LACKING_OF_A_MIXTURE = 0.5
"""What stands out of a mixture may be noise, which a method is right to silence."""
_SILENT_DB, _GAP_S, _SYLLABLE_S = -60, 0.5, 0.2
_USUALLY = 0.1
_ENOUGH_OVERLAP = 0.9  # Of the signal.
_AUDIBLE = 1e-4  # A segment's power, over that of the loudest frame.
_WINDOW_S, _LONGEST_S = 2, 30  # In which a slip is sought, and in which other speech.
_SLIP_S = 0.02


def score(
    estimate: ArrayLike,
    fs: int,
    *,
    reference: ArrayLike | None = None,
    metrics: Sequence[str] | None = None,
    reference_fs: int | None = None,
    transcript: str | None = None,
    asr_model: str | None = None,
    language: str | None = None,
    channel: int | None = None,
    align: bool = True,
) -> dict[str, float | None]:
    """Score the first row of a signal, or `channel`: `{metric: value}`.

    By default the metrics are those of `BY_DEFAULT` that apply. The reference may differ in length,
    delay and gain, and in rate if `reference_fs` is given. A measure that is undefined, as on
    silence, gives None and an `InputWarning` that says why. `wer` and `cer` need the `transcript`.
    `asr_model` is their recogniser, as a name on Hugging Face or a folder, and `language` a code
    such as `de`. With `align=False` no delay is removed. Signals are `(samples,)` or
    `(channels, samples)`, and rates are in Hz.

    >>> from ctfexp.files.reader import read_audio
    >>> x, fs = read_audio("meeting.wav")
    >>> list(score(x[0], fs, reference=x[1], metrics=["pesq", "srmr"]))
    ['pesq', 'srmr']
    """
    scorer = Scorer(metrics, reference is not None, asr_model, language)
    if transcript is None and scorer.of_words:
        raise InputError(f"{scorer.of_words[0]} needs what was said; give transcript=")
    scorer.fetch_models()
    estimate = as_channels(estimate, name="the estimate")
    signal, clean = Sound(_row(estimate, "the estimate", channel), as_rate(fs)), None
    if reference is not None:
        reference = as_channels(reference, name="the reference")
        row = clean_channel(channel or 0, len(estimate), len(reference))
        clean = Sound(_row(reference, "the reference", row or None), as_rate(reference_fs or fs))
    return scorer.scores(Pair(signal, clean, aligns=align), transcript)


class Scorer:
    """The shipped metrics that were asked for, checked."""

    def __init__(
        self, names: Sequence[str] | None, has_reference: bool, model: str | None, language: Any
    ) -> None:
        self.functions: dict[str, Callable[..., float]] = {}
        self._settings = {"language": language} | ({"model": model} if model else {})
        for name in BY_DEFAULT if names is None else [names] if isinstance(names, str) else names:
            require_choice("metric", name, descriptions("metric"))
            function = shipped_function("metric", name)
            if "time_method" in keywords_of(function):
                raise InputError(f"{name} is a method's time, and so needs `ctfexp run`")
            if has_reference or "reference" not in keywords_of(function):
                check_settings(function, self._settings)
                self.functions[name] = function
            elif names is not None:
                raise InputError(f"{name} needs a reference; give one, or use srmr")
        self.of_words = [n for n, f in self.functions.items() if "transcript" in keywords_of(f)]
        if (model or language) and not self.of_words:
            warn("the recogniser and the language have no effect without the metric wer or cer")

    def fetch_models(self) -> None:
        for function in self.functions.values():
            fetch_model(function, self._settings, download=True)

    def scores(self, pair: "Pair", transcript: str | None) -> dict[str, float | None]:
        pair.check()
        values: dict[str, float | None] = dict.fromkeys(self.functions)
        for name, function in self.functions.items():
            settings = taken_by(function, self._settings | {"transcript": transcript})
            try:
                values[name] = pair.score(function, partial(function, **settings))
            except NoScoreError as error:
                warn(f"no {name}: {error}")
        return values


def clean_channel(scored: int, channels: int, clean_channels: int) -> int:
    """From zero. A reference with as many channels has one for each microphone."""
    return scored if clean_channels == channels else 0


def _row(rows: Real, name: str, channel: int | None) -> Real:
    if channel is None and len(rows) > 1:
        warn(f"{name} has {len(rows)} rows, and only row 0 is scored; score a batch row by row")
        warn_if_dead(rows.var(axis=1), name)
    return np.asarray(rows[require_integer("channel", channel or 0, 0, len(rows) - 1)])


def rtf(estimate: Real, fs: int, *, time_method: Callable[[], float]) -> float:
    """The real-time factor: the seconds that a method takes for each second of sound."""
    return time_method() * fs / len(estimate)


class Samples(Protocol):
    def __len__(self) -> int: ...
    def __getitem__(self, part: slice, /) -> Real: ...


@dataclass(frozen=True)
class Sound:
    """One channel, in memory or on disk."""

    samples: Samples
    fs: int

    @property
    def seconds(self) -> float:
        return len(self.samples) / self.fs

    @cached_property
    def levels(self) -> Real:
        """The power of each frame. They are taken at 16 kHz, where a frame is whole samples."""
        starts, hop = np.arange(0, self.seconds - _FRAME_S, SEGMENT_S), round(_FRAME_S * FS)
        parts = [frame_powers(self.part(FS, start, start + SEGMENT_S), hop) for start in starts]
        return np.concatenate([[], *parts])

    def part(self, rate: int, start_s: float = 0, stop_s: float = math.inf) -> Real:
        first, last = (max(0, round(min(s, self.seconds) * self.fs)) for s in (start_s, stop_s))
        return resample(self.samples[first:last], self.fs, rate)

    def energy(self, start_s: float, stop_s: float) -> float:
        parts = (self.part(self.fs, *segment) for segment in _segments(start_s, stop_s))
        return sum(float(np.var(part)) * len(part) for part in parts if len(part))


@dataclass(frozen=True, eq=False)
class Pair:
    """Without a reference, the `mixture` that the signal was made from can show what it lacks."""

    signal: Sound
    reference: Sound | None = None
    mixture: Sound | None = None
    aligns: bool = True
    _lags: dict[tuple[int, bool], int] = field(default_factory=dict)

    def score(self, metric: Callable[..., float], call: Callable[..., float]) -> float:
        """`call` is the `metric` with its settings. No value is a `NoScoreError`."""
        keywords, traits = set(keywords_of(metric)), traits_of(metric)
        # A recogniser counts what is missing itself, and a clock need not.
        if not keywords & {"transcript", "time_method"} and self._lack:
            raise NoScoreError(self._lack)
        parts: Iterable[tuple[Real, ...]]
        if self.reference and "reference" in keywords:
            rate = self._rate(metric, self.reference)
            parts = self._aligned(self.reference, rate, traits.compares_waveforms)
        else:
            rate = FS
            parts = ((self.signal.part(FS, *each),) for each in _segments(0, self.signal.seconds))
        if keywords & {"transcript", "time_method", "true_turns"}:  # These are of the whole.
            parts = [tuple(map(np.concatenate, zip(*parts, strict=True)))]
        values, reason = [], ""
        for part in parts:
            if part[1:] and not np.ptp(part[0]) and self._is_audible(part[1]):
                raise NoScoreError("the signal is silent")  # The mean would rise without that part.
            try:
                values.append(call(*(x.copy() for x in part), rate))
            except NoScoreError as error:
                reason = str(error)
        if not values:
            raise NoScoreError(reason)
        if reason:
            warn(f"{getattr(metric, '__name__', 'a metric')} leaves out some segments: {reason}")
        return pooled_mean(values)

    def moved_s(self, metric: Callable[..., float]) -> float:
        """How far the signal is moved, early or late, before that metric compares it."""
        if not (self.reference and "reference" in keywords_of(metric)):
            return 0.0
        if self._is_long:
            return abs(self._lag_s)
        rate = self._rate(metric, self.reference)
        return abs(self._lag(self.reference, rate, traits_of(metric).compares_waveforms)) / rate

    def _rate(self, metric: Callable[..., float], reference: Sound) -> int:
        """Signals of two rates have no usual score. A band that one lacks should not decide it."""
        traits = traits_of(metric)
        is_mixed = traits.rate is as_rate and self.signal.fs != reference.fs
        if traits.rate is None or (is_mixed and not traits.compares_waveforms):
            return FS
        return traits.rate(reference.fs)

    def check(self) -> None:
        """Warn of a gross offset, and of a pair that differs in length or speech, or slips."""
        for name, sound in (("signal", self.signal), ("reference", self.reference)):
            start = sound.part(sound.fs, 0, SEGMENT_S) if sound else np.zeros(0)
            if start.size and 0 < start.std() < abs(start.mean()):
                warn(f"the {name}'s offset exceeds its sound, and is scored; subtract its mean")
        if not self.reference:
            return
        signal, (first, last) = self.signal, self._overlap
        if (share := (last - first) / signal.seconds) < _ENOUGH_OVERLAP:
            inside = signal.energy(first + self._lag_s, last + self._lag_s)
            if inside < 0.99 * signal.energy(0, signal.seconds):  # Padding is no loss.
                warn(f"the two overlap in only {share:.0%} of the signal; the rest is not compared")
        if _is_loss(self.reference.levels, first, last):
            share = (last - first) / self.reference.seconds
            warn(f"the two overlap in only {share:.0%} of the reference")
        faults = itertools.starmap(_misfit, self._aligned(self.reference, FS, False))
        if fault := next(filter(None, faults), None):
            warn(f"the signal and the reference do not line up: {fault}")

    def _is_audible(self, clean: Real) -> bool:
        return bool(self.reference and np.var(clean) > _AUDIBLE * self.reference.levels.max())

    @property
    def _is_long(self) -> bool:
        return max(sound.seconds for sound in (self.signal, self.reference) if sound) > WHOLE_S

    @cached_property
    def _lag_s(self) -> float:
        """The signal's. In a long pair it is taken around the reference's loudest segment."""
        signal, reference = self.signal, self.reference
        if not (reference and self.aligns):
            return 0.0
        if not self._is_long:
            return self._lag(reference, FS, False) / FS
        starts = np.arange(0, min(signal.seconds, reference.seconds), SEGMENT_S)
        loudest = max(starts, key=lambda start: reference.energy(start, start + SEGMENT_S))
        around = max(0, loudest - SEGMENT_S), loudest + 2 * SEGMENT_S
        return delay(signal.part(FS, *around), reference.part(FS, *around)) / FS

    def _lag(self, reference: Sound, rate: int, exact: bool) -> int:
        if self.aligns and (rate, exact) not in self._lags:
            estimate, clean = self.signal.part(rate), reference.part(rate)
            self._lags[rate, exact] = delay(estimate, clean, exact=exact)
        return self._lags.get((rate, exact), 0)

    @property
    def _overlap(self) -> tuple[float, float]:
        """In the reference's seconds."""
        end = (self.reference or self.signal).seconds
        return max(0, -self._lag_s), min(end, self.signal.seconds - self._lag_s)

    def _aligned(self, reference: Sound, rate: int, exact: bool) -> Iterator[tuple[Real, Real]]:
        """The segments of both. For `exact`, see `delay`."""
        if not self._is_long:
            estimate, clean = self.signal.part(rate), reference.part(rate)
            yield _covering(estimate, clean, self._lag(reference, rate, exact), rate)
            return
        is_loss = _is_loss(reference.levels, *self._overlap)
        for start, stop in _segments(*((0, reference.seconds) if is_loss else self._overlap)):
            clean = reference.part(rate, start, stop)
            early = min(len(clean), max(0, round(-(start + self._lag_s) * rate)))
            estimate = self.signal.part(rate, start + self._lag_s, stop + self._lag_s)
            estimate = fit_length(np.pad(estimate, (early, 0)), len(clean))
            # Each is aligned again, in case a clock drifts.
            lag = delay(estimate, clean, exact=exact) if self.aligns else 0
            yield _covering(estimate, clean, lag, rate)

    @cached_property
    def _lack(self) -> str | None:
        """Why the signal has no score, if it has none.

        Several measures rate silence above noise. So they cannot count it against a signal that is
        absent or silent for long. The short gaps of a noise gate are scored as they are.
        """
        if not (heard := self.reference or self.mixture):
            return None
        levels = self.signal.levels
        if len(levels) * _FRAME_S < SHORTEST_S - _FRAME_S:
            return f"the signal is shorter than {SHORTEST_S} s"
        if not levels.any():
            return None  # Every measure says so itself.
        loudest = ndimage.median_filter(levels, round(_SYLLABLE_S / _FRAME_S)).max()
        frames = np.arange(len(heard.levels)) + round(self._lag_s / _FRAME_S)
        is_absent = (frames < 0) | (frames >= len(levels))
        is_silent = levels.take(frames, mode="clip") <= 10 ** (_SILENT_DB / 10) * loudest
        is_gap = long_runs(is_absent | is_silent, round(_GAP_S / _FRAME_S))
        most = _MOST_LACKING if self.reference else _MOST_LACKING_OF_A_MIXTURE
        if _speech_shares(heard.levels)[is_gap].sum() <= most:
            return None
        return "the signal is absent or silent during much of the speech"


def warn_if_dead(powers: Real, name: str, remedy: str = "") -> None:
    """Of a first channel that is scored unasked, 20 dB under the one that was probably meant."""
    if powers[0] < 0.01 * powers.max():
        louder = powers.argmax() + 1
        warn(f"channel 1 of {name} is used, but may be dead, as channel {louder} is louder{remedy}")


def _segments(start_s: float, stop_s: float) -> Iterator[tuple[float, float]]:
    count = 1 if stop_s - start_s <= WHOLE_S else round((stop_s - start_s) / SEGMENT_S)
    return itertools.pairwise(np.linspace(start_s, stop_s, count + 1).tolist())


def _speech_shares(powers: Real) -> Real:
    """Each frame's share of the speech, by its amplitude over the floor."""
    if not powers.any():
        return powers
    amplitudes = np.sqrt(np.maximum(powers - 2 * np.quantile(powers, _USUALLY), 0))
    amplitudes = amplitudes if amplitudes.any() else np.sqrt(powers)
    return np.asarray(amplitudes / amplitudes.sum())


def _is_loss(reference_levels: Real, first_s: float, last_s: float) -> bool:
    """Whether the reference has speech outside that stretch, beyond what a latency explains."""
    first, last = round(first_s / _FRAME_S), round(last_s / _FRAME_S)
    shares = _speech_shares(reference_levels)
    is_latency = len(shares) - (last - first) <= _LATENCY_S / _FRAME_S
    return not is_latency and shares[:first].sum() + shares[last:].sum() > _NEGLIGIBLE


def _covering(estimate: Real, reference: Real, lag: int, fs: int) -> tuple[Real, Real]:
    """Both on one time axis. Where the estimate lacks some of the speech, it is silent."""
    overlap, first = align_by(estimate, reference, lag), max(0, -lag)
    levels = frame_powers(reference, round(_FRAME_S * fs))
    if not _is_loss(levels, first / fs, (first + len(overlap[1])) / fs):
        return overlap
    return fit_length(np.pad(overlap[0], (first, 0)), len(reference)), reference


def _misfit(signal: Real, reference: Real) -> str | None:
    """Of an aligned pair: what is wrong with it, if anything."""
    pair = [Sketch.of(x, FS) for x in (reference, signal)]
    rate, count = pair[0].rate, len(pair[0].samples)
    if count < SHORTEST_SKETCH_S * rate:
        return None

    def lag(start: int, length: int) -> int | None:
        first, second = (Sketch(each.samples[start : start + length], rate) for each in pair)
        return lag_between(first, second) if first.is_speech and second.spread else 0

    window = round(_WINDOW_S * rate)
    for start in range(0, count - window + 1, window // 2):
        if abs(slip := (lag(start, window) or 0) / rate) > _SLIP_S:
            return (
                f"around {(start + window / 2) / rate:.0f} s they are {1000 * abs(slip):.0f} ms "
                "apart, as after a cut or a dropout"
            )
    length = min(count, round(_LONGEST_S * rate))
    lags = [lag(start, length) for start in range(0, count - length + 1, length)]
    return "they do not seem to hold the same speech" if 2 * lags.count(None) > len(lags) else None
