"""The paper's claims, each computed from the scores.

A claim is a set of paired differences that should be positive. It holds if every 95 % interval
lies above zero, fails if one lies below, and is otherwise undecided. SRMR is the fast mode
where a run has it, and CTF must beat every reading of CDR that a run has.
"""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import pandas as pd

from ctfexp.errors import counted, enumerated
from ctfexp.report.paper import PAPER_METRICS
from ctfexp.report.results import Results, Y
from ctfexp.report.statistics import Estimate, estimate
from ctfexp.report.table import Cell, Table, columns, texts

HOLDS, FAILS, UNDECIDED, NOT_RUN = "holds", "fails", "undecided", "not run"
NEAR_HALF = (0.35, 0.65)
VANISHED_PESQ = 0.1
Evidence = Iterator[tuple[str, pd.Series]]
"""What should be so, as a clause, and the margin by which it is so in each scene."""
_Row: TypeAlias = Any
"""Of `Results.means`."""


@dataclass(frozen=True)
class Claim:
    text: str
    experiment: str
    evidence: Callable[[Results], Evidence]
    since_format: int = 1
    """Older runs are not asked about it."""


@dataclass(frozen=True)
class Verdict:
    claim: Claim
    outcome: str
    comparisons: list[tuple[str, Estimate]]
    """The weakest first."""
    data_note: str
    is_stand_in: bool = False


class _Absent(Exception):
    """The run lacks a method, metric or condition that the claim speaks of."""


def _conditions(results: Results, noisy: bool | None = None) -> list[pd.DataFrame]:
    rows = results.view("all")
    rows = rows if noisy is None else rows[(rows["snr_db"] < math.inf) == noisy]
    return results.by_condition(rows)


def _systems(results: Results, condition: pd.DataFrame, method: str, metric: str) -> list[_Row]:
    found = condition[condition["method"] == method]
    found = found[found["metric"] == results.paper_metric(metric)]
    if found.empty:
        raise _Absent
    return list(found.itertuples())


def _one(results: Results, rows: pd.DataFrame, method: str, metric: str, channels: int = 2) -> _Row:
    found = _systems(results, rows[rows["channels"] == channels], method, metric)
    if len(found) != 1:
        raise _Absent
    return found[0]


def _quality(results: Results, row: _Row, y: Y = "score") -> pd.Series:
    """Signed so that more is better."""
    return results.sign(row.metric) * results.by_scene[y][row.cell]


def _better(results: Results, row: _Row) -> str:
    word = "higher" if results.sign(row.metric) > 0 else "lower"
    return f"a {word} {results.metric_label(row.metric)}"


def _where(results: Results, row: _Row, *omit: str) -> str:
    condition = results.labels.condition(results.means.loc[[row.cell]], omit).iloc[0]
    return f" ({condition})" if condition else ""


def _with_readings(results: Results, rivals: tuple[str, ...]) -> list[str]:
    is_run = "cdr" in rivals and "cdr_robust" in results.methods
    return [*rivals, "cdr_robust"] if is_run else list(rivals)


def _improves(results: Results, *, method: str) -> Evidence:
    for condition, metric in itertools.product(_conditions(results, False), PAPER_METRICS):
        row = _one(results, condition, method, metric)
        clause = f"{results.label(method)} has {_better(results, row)} than the microphone"
        yield clause + _where(results, row), _quality(results, row, "gain")


def _beats(
    results: Results,
    *,
    method: str,
    rivals: tuple[str, ...],
    metrics: tuple[str, ...] = PAPER_METRICS,
    y: Y = "score",
    noisy: bool | None = None,
) -> Evidence:
    others = _with_readings(results, rivals)
    for condition, rival, metric in itertools.product(_conditions(results, noisy), others, metrics):
        ours, theirs = (_one(results, condition, name, metric) for name in (method, rival))
        measure = results.metric_label(ours.metric)
        verb = f"gains more {measure}" if y == "gain" else f"has {_better(results, ours)}"
        clause = f"{results.label(method)} {verb} than {results.label(rival)}"
        lead = _quality(results, ours, y) - _quality(results, theirs, y)
        yield clause + _where(results, ours), lead


def _length_beats(results: Results, ours: _Row, theirs: _Row) -> tuple[str, pd.Series]:
    length, other = (results.labels.phrase("filter_ms", e.filter_ms) for e in (ours, theirs))
    clause = f"a filter of {length} gives {_better(results, ours)} than one of {other}"
    return clause + _where(results, ours), _quality(results, ours) - _quality(results, theirs)


def _srmr_rises(results: Results) -> Evidence:
    for condition in _conditions(results):
        for shorter, longer in itertools.pairwise(_systems(results, condition, "ctf", "srmr")):
            yield _length_beats(results, longer, shorter)


def _best_near_half(results: Results, *, metric: str) -> Evidence:
    """The best length from 0.35 to 0.65 T60 beats the best shorter one and the best longer one."""

    def side(row: _Row) -> int:
        low, high = (1000 * share * row.t60 for share in NEAR_HALF)
        return int(row.filter_ms >= low) + int(row.filter_ms > high)

    for condition in _conditions(results):
        systems = _systems(results, condition, "ctf", metric)
        sides = [[row for row in systems if side(row) == n] for n in range(3)]
        if not all(sides):
            raise _Absent
        shorter, near, longer = (max(s, key=lambda r: _quality(results, r).mean()) for s in sides)
        yield from (_length_beats(results, near, other) for other in (shorter, longer))


def _snr_extremes(results: Results, method: str, metric: str) -> Iterator[tuple[_Row, _Row]]:
    """For each room, its noisiest condition, at 5 dB or less, and its cleanest, at 15 or more."""
    rows = [_one(results, condition, method, metric) for condition in _conditions(results, True)]
    for t60 in dict.fromkeys(row.t60 for row in rows):
        room = sorted((row for row in rows if row.t60 == t60), key=lambda row: row.snr_db)
        noisy, clean = room[0], room[-1]
        if noisy.snr_db > 5 or clean.snr_db < 15:
            raise _Absent
        yield noisy, clean


def _wpe_gain_vanishes(results: Results) -> Evidence:
    for noisy, clean in _snr_extremes(results, "wpe", "pesq"):
        where, gains = _where(results, noisy), results.by_scene["gain"]
        yield f"WPE gains less than {VANISHED_PESQ} PESQ{where}", VANISHED_PESQ - gains[noisy.cell]
        clause = f"WPE gains less PESQ than at {clean.snr_db:g} dB{where}"
        yield clause, gains[clean.cell] - gains[noisy.cell]


def _wpe_degrades_most(results: Results) -> Evidence:
    for rival in _with_readings(results, ("ctf", "cdr")):
        extremes = (_snr_extremes(results, method, "srmr") for method in ("wpe", rival))
        for (noisy, clean), (rival_noisy, rival_clean) in zip(*extremes, strict=True):
            scores = results.by_scene["score"]
            loss = scores[clean.cell] - scores[noisy.cell]
            excess = loss - (scores[rival_clean.cell] - scores[rival_noisy.cell])
            clause = (
                f"WPE loses more {results.metric_label(noisy.metric)} than {results.label(rival)} "
                f"from {clean.snr_db:g} to {noisy.snr_db:g} dB"
            )
            yield clause + _where(results, noisy, "snr_db"), excess


def _four_beat_two(results: Results) -> Evidence:
    for condition, metric in itertools.product(_conditions(results), PAPER_METRICS):
        two, four = (_one(results, condition, "ctf", metric, channels) for channels in (2, 4))
        clause = f"CTF has {_better(results, four)} with four channels than with two"
        yield clause + _where(results, four), _quality(results, four) - _quality(results, two)


_ctf_beats = partial(_beats, method="ctf", rivals=("wpe", "cdr"))
_SRMR, _PESQ, _LSD = ("srmr",), ("pesq",), ("lsd",)
CLAIMS = (
    Claim("SRMR rises with filter length", "filter_length", _srmr_rises),
    Claim("PESQ peaks near half of T60", "filter_length", partial(_best_near_half, metric="pesq")),
    Claim("LSD is lowest near half of T60", "filter_length",
          partial(_best_near_half, metric="lsd")),
    Claim("Without noise, CTF improves SRMR, PESQ and LSD", "noise_free",
          partial(_improves, method="ctf")),
    Claim("Without noise, CTF has the highest SRMR", "noise_free",
          partial(_ctf_beats, metrics=_SRMR, noisy=False)),
    Claim("Without noise, CTF has the lowest LSD", "noise_free",
          partial(_ctf_beats, metrics=_LSD, noisy=False)),
    Claim("Without noise, WPE gains the most PESQ", "noise_free",
          partial(_beats, method="wpe", rivals=("ctf", "cdr"), metrics=_PESQ, y="gain",
                  noisy=False)),
    Claim("Without noise, CDR improves SRMR, PESQ and LSD", "noise_free",
          partial(_improves, method="cdr")),
    Claim("Without noise, CDR with the robust estimator improves all three", "noise_free",
          partial(_improves, method="cdr_robust"), since_format=2),
    Claim("In noise, CTF has the highest SRMR", "snr_sweep",
          partial(_ctf_beats, metrics=_SRMR, noisy=True)),
    Claim("In noise, CTF gains the most PESQ", "snr_sweep",
          partial(_ctf_beats, metrics=_PESQ, y="gain", noisy=True)),
    Claim("In noise, CTF has the lowest LSD", "snr_sweep",
          partial(_ctf_beats, metrics=_LSD, noisy=True)),
    Claim("WPE's PESQ gain vanishes in noise", "snr_sweep", _wpe_gain_vanishes),
    Claim("Noise costs WPE the most SRMR", "snr_sweep", _wpe_degrades_most),
    Claim("With measured responses, CTF scores best", "measured_rir", _ctf_beats),
    Claim("Four channels beat two", "measured_rir", _four_beat_two),
    Claim("On real recordings, CTF has a higher SRMR than WPE", "real_recordings",
          partial(_ctf_beats, rivals=("wpe",), metrics=_SRMR)),
    Claim("Critically sampled filters beat oversampled ones in PESQ", "ablation",
          partial(_ctf_beats, rivals=("ctf_oversampled",), metrics=_PESQ)),
    Claim("Constrained least squares beats the eigenvector in PESQ", "ablation",
          partial(_ctf_beats, rivals=("ctf_eigenvector",), metrics=_PESQ)),
    Claim("In noise, the l1 step improves SRMR, PESQ and LSD", "ablation",
          partial(_ctf_beats, rivals=("ctf_no_l1",), noisy=True)),
    Claim("With linear interpolation, as the text has it, CTF improves all three", "ablation",
          partial(_improves, method="ctf_linear")),
)  # fmt: skip


def judge(claim: Claim, experiments: Mapping[str, Results]) -> Verdict:
    results = experiments.get(claim.experiment)
    try:
        evidence = list(claim.evidence(results)) if results else []
    except _Absent:
        evidence = []
    if not (results and evidence):
        return Verdict(claim, NOT_RUN, [], "")
    comparisons = [(label, estimate(values)) for label, values in evidence]
    comparisons.sort(key=lambda item: (item[1].low > 0, not item[1].high < 0, item[1].mean))
    outcome = HOLDS if all(lead.low > 0 for _, lead in comparisons) else UNDECIDED
    if any(lead.high < 0 for _, lead in comparisons):
        outcome = FAILS
    return Verdict(claim, outcome, comparisons, results.data_note, results.is_stand_in)


def summarise(verdict: Verdict) -> str:
    if not verdict.comparisons:
        return f"Needs the {verdict.claim.experiment} experiment in full."
    clause, margin = verdict.comparisons[0]
    confirmed = sum(each.low > 0 for _, each in verdict.comparisons)
    total = len(verdict.comparisons)
    data = " of stand-in data" if verdict.is_stand_in else ""
    return (
        f"It is borne out in {confirmed} of {counted(total, 'comparison')}, on "
        f"{counted(margin.utterances, 'utterance')}{data}. The weakest asks whether {clause}. "
        + answered(margin)
    )


def claim_table(verdicts: list[Verdict]) -> Table:
    rows: list[list[Cell]] = [texts(v.claim.text, v.outcome, summarise(v)) for v in verdicts]
    header = columns("Claim", "Verdict", "Comparisons")
    note = (
        "Each comparison is a paired difference, with its 95 % interval over utterances "
        "in brackets. A claim holds if all intervals are in its favour, and fails if one is "
        "against it. Each method has its own reference, as in the paper."
    )
    return Table("claims", "The paper's claims", note, header, rows, keys=3)


def answered(margin: Estimate) -> str:
    """Whether a comparison is as claimed. The margin is positive in the claim's favour."""
    if math.isnan(margin.low):
        return "That is undecided, as there are too few utterances for an interval."
    digits = 3 if min(abs(margin.low), abs(margin.high)) < 0.005 else 2
    low, high = sorted((abs(margin.low), abs(margin.high)))
    amount = f"{abs(margin.mean):.{digits}f} ({low:.{digits}f} to {high:.{digits}f})"
    if margin.low > 0:
        return f"Yes, by {amount}."
    if margin.high < 0:
        return f"No, it is the other way round by {amount}."
    return (
        f"That is undecided: it may be so by up to {margin.high:.{digits}f}, or the other way "
        f"round by up to {abs(margin.low):.{digits}f}."
    )


def tally(verdicts: Sequence[Verdict]) -> str:
    counts = Counter(verdict.outcome for verdict in verdicts)
    words = {
        HOLDS: ("holds", "hold"),
        FAILS: ("fails", "fail"),
        UNDECIDED: ("is undecided", "are undecided"),
        NOT_RUN: ("was not run", "were not run"),
    }
    parts = [f"{counts[o]} {forms[counts[o] != 1]}" for o, forms in words.items() if counts[o]]
    return f"Of the paper's {len(verdicts)} claims, {enumerated(parts)}."
