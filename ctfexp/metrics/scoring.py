"""`ctfexp.score`: several measures of one signal."""

from collections.abc import Callable, Sequence
from functools import partial

from numpy.typing import ArrayLike

from ctfexp.catalogue import descriptions, shipped_function
from ctfexp.dsp.arrays import Real, as_channels, as_rate
from ctfexp.errors import InputError, NoScoreError, require_choice, require_integer, warn
from ctfexp.metrics.pairs import Pair, Sound, warn_if_dead
from ctfexp.traits import check_settings, fetch_model, keywords_of, taken_by

BY_DEFAULT = (
    *("srmr", "srmr_original", "pesq", "pesq_nb", "pesq_wb", "lsd", "stoi", "fwsegsnr", "llr"),
    "cepstral_distance",
)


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
) -> dict[str, float | None]:
    """Score the first row of a signal, or `channel`: `{metric: value}`.

    By default the metrics are those of `BY_DEFAULT` that apply. The reference may differ in length,
    delay and gain, and in rate if `reference_fs` is given. A measure that is undefined, as on
    silence, gives None and an `InputWarning` that says why. `wer` and `cer` need the `transcript`.
    `asr_model` is their recogniser, as a name on Hugging Face or a folder, and `language` a code
    such as `de`. Signals are `(samples,)` or `(channels, samples)`, and rates are in Hz.

    >>> from ctfexp.files.reader import read_audio
    >>> x, fs = read_audio("meeting.wav")
    >>> list(score(x[0], fs, reference=x[1], metrics=["pesq", "srmr"]))
    ['pesq', 'srmr']
    """
    scorer = Scorer(metrics, reference is not None, asr_model, language)
    if transcript is None and scorer.of_words:
        raise InputError(f"{scorer.of_words[0]} needs what was said; give transcript=")
    scorer.fetch_models()
    signal, clean = Sound(_row(estimate, "the estimate", channel), as_rate(fs)), None
    if reference is not None:
        clean = Sound(_row(reference, "the reference", None), as_rate(reference_fs or fs))
    return scorer.scores(Pair(signal, clean), transcript)


class Scorer:
    """The shipped metrics that were asked for, checked."""

    def __init__(
        self,
        names: Sequence[str] | None,
        has_reference: bool,
        model: str | None,
        language: str | None,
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

    def scores(self, pair: Pair, transcript: str | None) -> dict[str, float | None]:
        pair.check()
        values: dict[str, float | None] = dict.fromkeys(self.functions)
        for name, function in self.functions.items():
            settings = taken_by(function, self._settings | {"transcript": transcript})
            try:
                values[name] = pair.score(function, partial(function, **settings))
            except NoScoreError as error:
                warn(f"no {name}: {error}")
        return values


def _row(x: ArrayLike, name: str, channel: int | None) -> Real:
    rows = as_channels(x, name=name)
    if channel is None and len(rows) > 1:
        warn(f"{name} has {len(rows)} rows, and only row 0 is scored; score a batch row by row")
        warn_if_dead(rows.var(axis=1), name)
    chosen: Real = rows[require_integer("channel", channel or 0, 0, len(rows) - 1)]
    return chosen


def rtf(estimate: Real, fs: int, *, time_method: Callable[[], float]) -> float:
    """The real-time factor: the seconds that a method takes for each second of sound."""
    return time_method() * fs / len(estimate)
