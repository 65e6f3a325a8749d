"""The tidy table: a row for each score of an experiment's runs, and a column for each key."""

from collections.abc import Sequence
from contextlib import suppress

import pandas as pd

from ctfexp.experiments.config._scoring import Scoring
from ctfexp.experiments.config.plugins import UNPROCESSED
from ctfexp.experiments.running.task import NO_REFERENCE, OK
from ctfexp.experiments.storage.store import COLUMNS, GIVEN_REFERENCE, Run, with_all_columns

CONDITION = ("case", "t60", "distance", "snr_db")
"""The keys of what is heard. Those of a multirun join them, unless they set a method."""
SYSTEM = ("method", "channels", "filter_ms")
"""The keys of what is compared."""
MEASURE = ("metric", "reference")


def swept_keys(runs: Sequence[Run]) -> list[str]:
    """Of a multirun. Where no key tells its runs apart, their folders' names do."""
    keys = dict.fromkeys(key for run in runs for key in run.record["swept"] if key != "experiment")
    return list(keys) or ["run"]


def is_setting(key: str) -> bool:
    return key.partition(".")[0] in ("method", "methods", "metrics", "variants")


def tidy(runs: Sequence[Run], swept: Sequence[str]) -> pd.DataFrame:
    """The columns of `scores.csv`, one for each swept key, and these:

    `is_own`, `is_common`: whether the reference is the method's own, and the common one.
    `gain`: the value less the microphone's, on the same scene and against the same reference.

    A key that does not concern a row is empty there, and so is a value that cannot be compared.
    """
    added = [key for key in swept if key not in COLUMNS]
    frame = pd.concat([_rows(run, added) for run in runs], ignore_index=True)
    for key in added:
        with suppress(ValueError):
            frame[key] = frame[key].astype(float)
    score = [*added, "case", "scene", *SYSTEM, *MEASURE]
    for key in filter(is_setting, added):
        frame[key] = frame[key].where(frame["method"].isin(_concerned(frame, key, score)))
    if len(runs) > 1:
        frame = frame.drop_duplicates(score, ignore_index=True)
    frame["value"] = frame["value"].where(is_shared(frame, added))
    pair = [*(key for key in added if not is_setting(key)), "case", "scene", *MEASURE]
    microphone = frame.loc[frame["method"] == UNPROCESSED, [*pair, "value"]].drop_duplicates(pair)
    before = frame[pair].merge(microphone, how="left", on=pair)["value"]
    return frame.assign(gain=frame["value"] - before)


def is_shared(scores: pd.DataFrame, swept: Sequence[str] = ()) -> pd.Series:
    """A scene is out of a metric if any method lacks that score, unless it lacks them all."""
    good = scores["status"] == OK
    entry = [scores[key] for key in (*swept, *CONDITION, *SYSTEM, *MEASURE)]
    is_gap = ~good & good.groupby(entry, dropna=False).transform("any")
    scene = [scores[key] for key in (*swept, "scene", "metric") if not is_setting(key)]
    return good & ~is_gap.groupby(scene).transform("any")


def _rows(run: Run, keys: Sequence[str]) -> pd.DataFrame:
    scores, scoring = with_all_columns(run.scores), Scoring(**run.record["scoring"])
    method, reference = scores["method"], scores["reference"]
    is_method = method.isin(list(scoring.own))
    is_alike_for_all = reference.isin([NO_REFERENCE, GIVEN_REFERENCE])
    for case, drawn in run.record.get("drawn", {}).items():
        for key in drawn:  # Scenes that each have their own value are one condition.
            is_drawn = scores["case"] == case
            scores.loc[is_drawn, f"drawn_{key}"] = scores[key]
            scores[key] = scores[key].mask(is_drawn)
    return scores.assign(
        **{key: str(run.record["swept"].get(key, run.folder.parent.name)) for key in keys},
        is_own=is_method & (is_alike_for_all | (reference == method.map(scoring.own))),
        is_common=method.isin(scoring.against_common)
        & (is_alike_for_all | (reference == scoring.common)),
    )


def _concerned(frame: pd.DataFrame, key: str, score: Sequence[str]) -> set[str]:
    """The method that a key names, and those whose scores change with it, as its variants' do."""
    others = [name for name in score if name != key]
    changes = frame.groupby(others, dropna=False)["value"].transform("nunique") > 1
    return {*key.split(".")[1:2], *frame.loc[changes, "method"]} - {UNPROCESSED}
