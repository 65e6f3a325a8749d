"""The paper's claims, each computed from the scores.

A claim is a set of paired differences that should be positive. It holds if every 95 % interval
lies above zero, fails if one lies below, and is otherwise undecided. SRMR is the fast mode
where a run has it, and CTF must beat every reading of CDR that a run has.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial

import pandas as pd

from ctfexp.report.bootstrap import Estimate, estimate
from ctfexp.report.results import PAPER_METRICS, Condition, Results, System
from ctfexp.report.table import Cell, Table, texts

HOLDS, FAILS, UNDECIDED, NOT_RUN = "holds", "fails", "undecided", "not run"
NEAR_HALF = (0.35, 0.65)
VANISHED_PESQ = 0.1
Evidence = Iterator[tuple[str, pd.Series]]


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


class _Absent(Exception):
    """The run lacks a method, metric or condition that the claim speaks of."""


def _system(results: Results, condition: Condition, method: str, channels: int = 2) -> System:
    matching = [s for s in results.systems(condition, method) if s.channels == channels]
    if len(matching) != 1:
        raise _Absent
    return matching[0]


def _quality(
    results: Results, condition: Condition, system: System, metric: str, gain: bool
) -> pd.Series:
    """Scores or gains, signed so that more is better."""
    metric = results.paper_metric(metric)
    if metric not in results.metrics:
        raise _Absent
    return results.sign(metric) * (results.gains if gain else results.values)(
        condition, system, metric
    )


def _label(results: Results, metric: str) -> str:
    return results.metric_label(results.paper_metric(metric))


def _with_readings(results: Results, rivals: tuple[str, ...]) -> list[str]:
    is_run = "cdr" in rivals and "cdr_robust" in results.methods
    return [*rivals, *["cdr_robust"] * is_run]


def _conditions(results: Results, noisy: bool | None) -> list[Condition]:
    return [c for c in results.conditions if noisy in (None, c.snr_db < math.inf)]


def _beats(
    results: Results,
    *,
    method: str,
    rivals: tuple[str, ...] = ("",),
    metrics: tuple[str, ...] = PAPER_METRICS,
    gain: bool = False,
    noisy: bool | None = None,
) -> Evidence:
    """The empty rival is the microphone."""
    others = _with_readings(results, rivals)
    for condition, rival, metric in itertools.product(_conditions(results, noisy), others, metrics):
        lead = _quality(
            results, condition, _system(results, condition, method), metric, gain or not rival
        )
        if rival:
            lead = lead - _quality(
                results, condition, _system(results, condition, rival), metric, gain
            )
        over = results.label(rival) if rival else "the microphone"
        yield (
            f"{_label(results, metric)} over {over} ({results.condition_label(condition)})",
            lead,
        )


def _srmr_rises(results: Results) -> Evidence:
    for condition in results.conditions:
        for pair in itertools.pairwise(results.systems(condition, "ctf")):
            shorter, longer = (_quality(results, condition, s, "srmr", False) for s in pair)
            step = f"{pair[0].filter_ms:g} to {pair[1].filter_ms:g} ms"
            yield (
                f"{_label(results, 'srmr')} from {step} ({results.condition_label(condition)})",
                longer - shorter,
            )


def _best_near_half(results: Results, *, metric: str) -> Evidence:
    """The best length from 0.35 to 0.65 T60 beats the best shorter one and the best longer one."""
    for condition in results.conditions:
        low, high = (1000 * share * condition.t60 for share in NEAR_HALF)
        groups: list[list[tuple[float, pd.Series]]] = [[], [], []]
        for system in results.systems(condition, "ctf"):
            side = (system.filter_ms >= low) + (system.filter_ms > high)
            groups[side].append(
                (system.filter_ms, _quality(results, condition, system, metric, False))
            )
        if not all(groups):
            raise _Absent
        shorter, near, longer = (max(group, key=lambda item: item[1].mean()) for group in groups)
        for length, values in (shorter, longer):
            what = f"{_label(results, metric)} at {near[0]:g} over {length:g} ms"
            yield f"{what} ({results.condition_label(condition)})", near[1] - values


def _snr_extremes(results: Results) -> Iterator[tuple[Condition, Condition]]:
    """For each room, its noisiest condition, at 5 dB or less, and its cleanest, at 15 or more."""
    for _, group in itertools.groupby(sorted(_conditions(results, True)), lambda c: c.t60):
        conditions = list(group)
        if conditions[0].snr_db > 5 or conditions[-1].snr_db < 15:
            raise _Absent
        yield conditions[0], conditions[-1]


def _wpe_gain_vanishes(results: Results) -> Evidence:
    for pair in _snr_extremes(results):
        noisy, clean = (
            _quality(results, c, _system(results, c, "wpe"), "pesq", True) for c in pair
        )
        label = results.condition_label(pair[0])
        yield f"{VANISHED_PESQ} less WPE's PESQ gain ({label})", VANISHED_PESQ - noisy
        yield f"the gain lost since {pair[1].snr_db:g} dB ({label})", clean - noisy


def _wpe_degrades_most(results: Results) -> Evidence:
    def loss(pair: tuple[Condition, Condition], method: str) -> pd.Series:
        noisy, clean = (
            _quality(results, c, _system(results, c, method), "srmr", False) for c in pair
        )
        return clean - noisy

    for pair, rival in itertools.product(
        _snr_extremes(results), _with_readings(results, ("ctf", "cdr"))
    ):
        excess = loss(pair, "wpe") - loss(pair, rival)
        yield (
            f"WPE's {_label(results, 'srmr')} loss over {results.label(rival)}'s "
            f"(T60 {pair[0].t60:g} s)",
            excess,
        )


def _four_beat_two(results: Results) -> Evidence:
    for condition, metric in itertools.product(results.conditions, PAPER_METRICS):
        two, four = (
            _quality(results, condition, _system(results, condition, "ctf", n), metric, False)
            for n in (2, 4)
        )
        yield f"{_label(results, metric)} ({results.condition_label(condition)})", four - two


_ctf_beats = partial(_beats, method="ctf", rivals=("wpe", "cdr"))
_SRMR, _PESQ, _LSD = ("srmr",), ("pesq",), ("lsd",)
CLAIMS = (
    Claim("SRMR rises with filter length", "filter_length", _srmr_rises),
    Claim("PESQ peaks near half of T60", "filter_length", partial(_best_near_half, metric="pesq")),
    Claim("LSD is lowest near half of T60", "filter_length",
          partial(_best_near_half, metric="lsd")),
    Claim("Without noise, CTF improves SRMR, PESQ and LSD", "noise_free",
          partial(_beats, method="ctf", noisy=False)),
    Claim("Without noise, CTF has the highest SRMR", "noise_free",
          partial(_ctf_beats, metrics=_SRMR, noisy=False)),
    Claim("Without noise, CTF has the lowest LSD", "noise_free",
          partial(_ctf_beats, metrics=_LSD, noisy=False)),
    Claim("Without noise, WPE gains the most PESQ", "noise_free",
          partial(_beats, method="wpe", rivals=("ctf", "cdr"), metrics=_PESQ, gain=True,
                  noisy=False)),
    Claim("Without noise, CDR improves SRMR, PESQ and LSD", "noise_free",
          partial(_beats, method="cdr", noisy=False)),
    Claim("Without noise, CDR with the robust estimator improves all three", "noise_free",
          partial(_beats, method="cdr_robust", noisy=False), since_format=2),
    Claim("In noise, CTF has the highest SRMR", "snr_sweep",
          partial(_ctf_beats, metrics=_SRMR, noisy=True)),
    Claim("In noise, CTF gains the most PESQ", "snr_sweep",
          partial(_ctf_beats, metrics=_PESQ, gain=True, noisy=True)),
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
          partial(_beats, method="ctf_linear", noisy=False)),
)  # fmt: skip


def judge(claim: Claim, experiments: Mapping[str, Results]) -> Verdict:
    results = experiments.get(claim.experiment)
    if results is None:
        return Verdict(claim, NOT_RUN, [], "")
    try:
        evidence = list(claim.evidence(results))
    except _Absent:
        evidence = []
    comparisons = [(label, estimate(values)) for label, values in evidence]
    comparisons.sort(key=lambda item: (item[1].low > 0, not item[1].high < 0, item[1].mean))
    if any(lead.high < 0 for _, lead in comparisons):
        outcome = FAILS
    else:
        outcome = (
            HOLDS if comparisons and all(lead.low > 0 for _, lead in comparisons) else UNDECIDED
        )
    return Verdict(claim, outcome, comparisons, results.data_note)


def summarise(verdict: Verdict) -> str:
    if not verdict.comparisons:
        return f"Needs the {verdict.claim.experiment} experiment in full."
    label, lead = verdict.comparisons[0]
    confirmed = sum(lead.low > 0 for _, lead in verdict.comparisons)
    stand_in = " Stand-in data." if "stand-in" in verdict.data_note else ""
    return (
        f"{confirmed} of {len(verdict.comparisons)} confirmed. Weakest: {label}: {lead}, "
        f"n = {lead.utterances}.{stand_in}"
    )


def claim_table(verdicts: list[Verdict]) -> Table:
    rows: list[list[Cell]] = [texts(v.claim.text, v.outcome, summarise(v)) for v in verdicts]
    header = [("", name) for name in ("Claim", "Verdict", "Comparisons")]
    note = (
        "Each comparison is a paired difference, positive in the claim's favour, with its 95 % "
        "bootstrap interval over n utterances. A claim holds if all intervals lie above zero, and "
        "fails if one lies below. Each method has its own reference, as in the paper."
    )
    return Table("claims", "The paper's claims", note, header, rows, keys=3)
