"""The paper's experiments: their subjects, their conditions and their published cells."""

import math
from functools import cache

import pandas as pd

from ctfexp.datasets.locations import bundled
from ctfexp.methods.ctf.pipeline import filter_length_ms

PAPER_METRICS = ("srmr", "pesq", "lsd")
PAPER_ORDER = ("wpe", "wpe_early", "cdr", "cdr_robust", "cdr_early", "ctf")
SUBJECTS = {
    "Fig. 1": "STFT windows",
    "II": "Filter length",
    "Figs. 2 to 4": "Sonograms",
    "III": "Without noise",
    "Fig. 5": "In noise",
    "IV": "Measured responses",
    "V": "Real recordings",
}
_NAMES_OF_A_CELL = ("table", "method", "metric")
_SNRS = (0, 5, 10, 15, 20)
_SIMULATED = {"t60": (0.5, 0.79), "channels": (2,), "snr_db": (*_SNRS, math.inf)}
# Tables IV and V have one room each, which a stand-in is compared with whatever its T60.
_CONDITIONS: dict[str | None, dict[str, tuple[float, ...]]] = {
    "II": _SIMULATED | {"snr_db": (math.inf,)},
    "Figs. 2 to 4": _SIMULATED | {"t60": (0.79,), "snr_db": (5, math.inf)},
    "III": _SIMULATED | {"snr_db": (math.inf,)},
    "Fig. 5": _SIMULATED | {"snr_db": _SNRS},
    "IV": {"snr_db": (5, 20), "channels": (2, 4)},
    "V": {"channels": (2, 8)},
}


@cache
def published_cells() -> pd.DataFrame:
    """Tables II to V, with a row for each cell. The baselines have no filter length."""
    cells = pd.read_csv(bundled("paper", "published.csv"))
    cells = cells.fillna({"snr_db": math.inf, "distance": "", "filter_ms": 0})
    names = {"unprocessed": "microphone", "processed": "score"}
    cells = cells.rename(columns=names).astype({"channels": float})
    cells = cells.assign(gain=cells["score"] - cells["microphone"], cell=cells.index)
    return cells.add_prefix("paper_")


def in_papers_conditions(mirrors: str | None, means: pd.DataFrame) -> pd.Series:
    """Whether it has each row's condition. Without a table or figure, any simulated one counts."""
    conditions = _CONDITIONS.get(mirrors, _SIMULATED)
    is_papers = means[list(conditions)].isin(conditions).all(axis=1)
    if "t60" not in conditions or mirrors == "II":
        return is_papers
    by_rule = means["t60"].map(filter_length_ms, na_action="ignore")
    return is_papers & (means["filter_ms"].isna() | (means["filter_ms"] == by_rule))


def with_published(table: str, means: pd.DataFrame) -> pd.DataFrame:
    """Those rows that the table has too, with its columns, which start with `paper_`.

    `paper_method` and `paper_metric` say what the paper calls ours. A recording of unknown distance
    stands beside both of the paper's, and `source` labels each.
    """
    has_rooms = "t60" in _CONDITIONS.get(table, _SIMULATED)
    keys = ["snr_db", "channels", *(["t60", "filter_ms"] if has_rooms else [])]
    ours = means.assign(paper_table=table, **{f"paper_{key}": means[key].fillna(0) for key in keys})
    found = ours.merge(published_cells(), on=[f"paper_{k}" for k in (*_NAMES_OF_A_CELL, *keys)])
    is_unknown = found["distance"].isna() & (found["paper_distance"] != "")
    found["source"] = ("paper (" + found["paper_distance"] + ")").where(is_unknown, "paper")
    return found[found["distance"].isna() | (found["distance"] == found["paper_distance"])]
