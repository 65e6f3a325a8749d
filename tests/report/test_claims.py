"""Each claim on made-up scores: built to agree with the paper, to contradict it, and to tie."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import quick_first

from ctfexp.experiments.store import Run, migrated
from ctfexp.report.claims import CLAIMS, judge, summarise
from ctfexp.report.results import Results

METRICS = {"srmr": 1, "pesq": 1, "lsd": -1}
VARIANTS = ["ctf_linear", "ctf_oversampled", "ctf_eigenvector", "ctf_no_l1"]


def papers_gain(method, metric, snr_db, channels, filter_ms):
    """A gain in quality that bears out every claim."""
    if method == "ctf":
        by_length = filter_ms / 1000 if metric == "srmr" else -abs(filter_ms - 256) / 1000
        return 2 + channels / 10 + by_length
    if method == "wpe":
        return 3 if (snr_db, metric) == (math.inf, "pesq") else min(snr_db, 20) / 20
    return 0 if method == "unprocessed" else 0.5


def made_up(experiment, gain, utterances=8):
    methods = ["ctf", *(VARIANTS if experiment == "ablation" else ["wpe", "cdr", "cdr_robust"])]
    lengths = [128, 192, 256, 384] if experiment == "filter_length" else [256]
    rows = [
        {
            "scene": f"{n} {snr} {channels}", "utterance": str(n), "repeat": 0, "t60": 0.5,
            "snr_db": snr, "distance": "", "channels": channels, "method": method,
            "filter_ms": length, "metric": metric, "status": "ok",
            "reference": "none" if metric == "srmr" else "early64",
            "value": n + sign * gain(method, metric, snr, channels, length),
        }
        for n in range(utterances)
        for snr in ([math.inf] if experiment in ("noise_free", "filter_length") else [0, 20])
        + [math.inf] * (experiment == "ablation")
        for channels in (2, 4)[: 1 + (experiment == "measured_rir")]
        for method in ["unprocessed", *methods]
        for length in (lengths if method.startswith("ctf") else [0])
        for metric, sign in METRICS.items()
    ]  # fmt: skip
    record = {
        "experiment": experiment,
        "format_version": 2,
        "seed": 0,
        "data": [],
        "report": {},
        "methods": {m: {"label": m, "reference": "early64", "common_twin": None} for m in methods},
        "metrics": {m: {"label": m, "higher_is_better": sign > 0} for m, sign in METRICS.items()},
    }
    table = pd.DataFrame(rows).assign(case="", weight=math.nan)
    return {experiment: Results(Run(Path(), *migrated(record, table, Path())))}


@pytest.mark.parametrize("claim", quick_first(5, CLAIMS), ids=lambda claim: claim.text)
def test_each_claim_can_hold_fail_and_stay_undecided(claim):
    def outcome(gain, **options):
        return judge(claim, made_up(claim.experiment, gain, **options)).outcome

    assert outcome(papers_gain) == "holds"
    assert outcome(lambda *cell: -papers_gain(*cell)) == "fails"
    assert outcome(lambda *cell: 0) == "undecided"
    assert outcome(papers_gain, utterances=2) == "undecided"
    assert judge(claim, {}).outcome == "not run"


def test_a_lead_within_the_scatter_decides_nothing():
    scatter = iter(np.random.default_rng(0).standard_normal(1000))
    experiments = made_up("noise_free", lambda method, *_: 0.01 * (method == "ctf") + next(scatter))
    claim = next(
        claim for claim in CLAIMS if claim.text == "Without noise, CTF has the highest SRMR"
    )
    assert judge(claim, experiments).outcome == "undecided"


def test_the_evidence_is_a_sentence():
    (claim,) = [claim for claim in CLAIMS if claim.text == "WPE's PESQ gain vanishes in noise"]
    assert summarise(judge(claim, made_up("snr_sweep", papers_gain))) == (
        "It is borne out in 2 of 2 comparisons, on 8 utterances. The weakest asks whether WPE "
        "gains less than 0.1 PESQ (T60 0.5 s, SNR 0 dB). Yes, by 0.10 (0.10 to 0.10)."
    )
