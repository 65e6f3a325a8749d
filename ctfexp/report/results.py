"""An experiment's tidy table, the table of its means, and what its records say of both."""

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, Self, TypeAlias

import numpy as np
import pandas as pd

from ctfexp.errors import counted, enumerated
from ctfexp.experiments import store
from ctfexp.experiments.compose import flattened
from ctfexp.experiments.schema import ReportConfig, checked
from ctfexp.report import paper
from ctfexp.report.labels import REFERENCE_NAMES, Labels, joined, key_names, sentences, values_of
from ctfexp.report.statistics import Estimate, estimate
from ctfexp.report.table import Cell, number, with_best_bold
from ctfexp.traits import FACT_NAMES, Scoring

CONDITION = ("case", "t60", "distance", "snr_db")
"""The keys of what is heard. Those of a multirun join them, unless they set a method."""
SYSTEM = ("method", "channels", "filter_ms")
"""The keys of what is compared."""
MEASURE = ("metric", "reference")

View: TypeAlias = Literal["own", "all", "common", "all_common"]
"""The main table's methods against their own references, or all of them; or those that are scored
against the common one, in the paper's order or as they were given."""
_OF_ALL_ALIKE = (store.NO_REFERENCE, store.GIVEN_REFERENCE)
Y: TypeAlias = Literal["score", "gain"]


class Results:
    """Of one run, or of an experiment's runs in the folder `multirun`.

    scores: see `tidy`.
    means: a row for each method's scores in one condition, by one measure; its index is the `cell`.
        It has the keys; the means `score`, `gain` and `microphone`; the counts of `scenes` that it
        has and that are `due`, and whether it thus `is_whole`; and the labels `measure`,
        `condition` and `system`.
    """

    def __init__(self, run: store.Run, *more: store.Run, multirun: Path | None = None) -> None:
        self.runs, self.run, self.name = [run, *more], run, run.name
        self.folder, self.is_multirun = multirun or run.folder, multirun is not None
        self.declared = checked(ReportConfig, run.record["report"], "report")
        self.scoring = Scoring(**run.record["scoring"])
        self.methods, self._metrics = self._merged("methods"), self._merged("metrics")
        self.metrics = list(self._metrics)

        self.swept = _swept_keys(self.runs) if multirun else []
        self.seeds = list(dict.fromkeys(each.record["seed"] for each in self.runs))
        self.scores = tidy(self.runs, self.swept)
        added = [key for key in self.swept if key not in (*CONDITION, *SYSTEM)]
        self.condition_keys = [*CONDITION, *(key for key in added if not _is_setting(key))]
        self.setting_keys = ["filter_ms", *filter(_is_setting, added)]
        keys = list(dict.fromkeys([*self.condition_keys, *SYSTEM, *self.setting_keys, *MEASURE]))
        self.cell_of_scores = self.scores.groupby(keys, dropna=False, sort=False).ngroup()
        means = _means(
            self.scores, self.cell_of_scores, keys, [*self.condition_keys, "channels", *MEASURE]
        )

        cases = {n: case for n, case in self._merged("cases").items() if n in set(means["case"])}
        described = {"method": self.methods, "metric": self._metrics, "case": cases}
        names = {k: {n: str(e["label"]) for n, e in each.items()} for k, each in described.items()}
        names["key"] = flattened(self.declared.labels)
        self.labels = Labels(means, names, self.condition_keys, self.setting_keys)
        self.cases = list(cases)
        self.means = means.assign(
            measure=means["metric"].map(names["metric"]),
            condition=self.labels.condition(means),
            system=self.labels.system(means),
        )
        if self.declared.mirrors == "V" and values_of(means, "channels") == [1]:
            title = self.declared.title or "Real recordings, in mono"
            self.declared = self.declared.model_copy(update={"title": title, "mirrors": None})

    def _merged(self, group: str) -> dict[str, dict[str, Any]]:
        """A label that differs between the runs would be wrong for some, so the name is used."""
        merged: dict[str, dict[str, Any]] = {}
        for name, described in (item for run in self.runs for item in run.record[group].items()):
            if merged.setdefault(name, described)["label"] != described["label"]:
                merged[name] = described | {"label": name}
        return merged

    def of_case(self, name: str) -> Self:
        """One case, as if it were the whole experiment, beside the table that it names."""
        mirrors = self.run.record["cases"][name]["mirrors"] or self.declared.mirrors
        report: dict[str, Any] = {"mirrors": mirrors, "tables": [], "figures": []}
        record = self.run.record | {"cases": {}, "report": report, "departures": []}
        rows = self.run.scores[self.run.scores["case"] == name].assign(case="")
        return type(self)(replace(self.run, record=record, scores=rows))

    # Scene by scene.

    @cached_property
    def _units(self) -> pd.Series:
        """What intervals and tests count, for each score: takes of one utterance are one."""
        takes = {take: first for run in self.runs for take, first in run.record["takes"].items()}
        return self.scores["utterance"].map(lambda name: takes.get(name, name)).rename("unit")

    @cached_property
    def by_scene(self) -> dict[str, pd.DataFrame]:
        """`score`, `gain` and `weight`, with a row for each scene and a column for each cell."""
        scores = self.scores.rename(columns={"value": "score"}).fillna({"weight": 1})
        by_cell = scores.groupby(
            [self._units, "utterance", "repeat", "seed", self.cell_of_scores], dropna=False
        )
        return {name: by_cell[name].mean().unstack() for name in ("score", "gain", "weight")}

    @cached_property
    def seed_means(self) -> pd.DataFrame:
        """A row for each seed, and a column for each cell."""
        scores = self.by_scene["score"]
        weights = self.by_scene["weight"].where(scores.notna())
        return (weights * scores).groupby("seed").sum() / weights.groupby("seed").sum()

    def estimate(self, cell: int, y: Y, less: int | None = None) -> Estimate:
        """Of a cell, or of its paired difference from another."""
        values = self.by_scene[y][cell]
        paired = values if less is None else values - self.by_scene[y][less]
        return estimate(paired, self.by_scene["weight"][cell])

    # What is shown.

    def view(self, view: View, metrics: Sequence[str] | None = None) -> pd.DataFrame:
        """Rows of the means, by metric, condition and system, as tables have them."""
        means, methods = self.means, self.methods_of(view)
        metrics = self.metrics if metrics is None else metrics
        conditions = means.groupby(self.condition_keys, dropna=False, sort=False).ngroup()
        is_shown = means["is_own" if view in ("own", "all") else "is_common"]
        shown = means[is_shown & means["metric"].isin(metrics) & means["method"].isin(methods)]
        systems = (ranks(means, key) for key in ("channels", *self.setting_keys))
        by_metric, by_method = ranks(shown, "metric", metrics), ranks(shown, "method", methods)
        return ordered(shown, by_metric, conditions, by_method, *systems)

    def compared(self, view: View, metrics: Sequence[str] | None = None) -> pd.DataFrame:
        return self.view(view if self.keeps_own_references else "all_common", metrics)

    def comparable(self, metrics: Sequence[str]) -> pd.DataFrame:
        """Against the reference that all methods aim at, or else against the common one."""
        return self.view("all" if self.aim_alike else "all_common", metrics)

    @property
    def keeps_own_references(self) -> bool:
        """Like with like: outside the paper's own tables and figures, there is one reference."""
        return self.is_papers or self.aim_alike

    @cached_property
    def aim_alike(self) -> bool:
        """Whether all methods have the same reference as their own."""
        return len(set(self.means["reference"][self.means["is_own"]]) - set(_OF_ALL_ALIKE)) <= 1

    def cells(self, rows: Sequence[Any], y: Y, digits: int = 2) -> list[Cell]:
        """Of rivals, each a row of the means or None. Only a fair lead is bold."""
        known = [row for row in rows if row]
        sign = self.sign(known[0].metric) if known else 1
        is_fair = self.is_papers or len({row.reference for row in known}) == 1
        rivals = [getattr(r, y) if is_fair and r and r.is_whole else None for r in rows]
        found = with_best_bold(rivals, sign, signed=y == "gain", digits=digits)
        for index, row in enumerate(rows):
            if row and rivals[index] is None:
                cell = number(getattr(row, y), signed=y == "gain", digits=digits)
                count = f" ({row.scenes} of {row.due})" if row.scenes and not row.is_whole else ""
                found[index] = replace(cell, text=cell.text + count)
            if row and y == "score" and self.seeds[1:] and not math.isnan(row.score):
                spread = f" ± {self.seed_means[row.cell].std():.{digits}f}"
                found[index] = replace(found[index], text=found[index].text + spread)
        return found

    def by_condition(self, rows: pd.DataFrame, *first: str) -> list[pd.DataFrame]:
        return groups(rows, [*first, *self.condition_keys])

    def methods_of(self, view: View) -> list[str]:
        names = list(self.methods)
        if view in ("all", "all_common"):
            return names
        if view == "common":
            names = values_of(self.means[self.means["is_common"]], "method")
        elif self.mirrors and "methods" not in self.declared.show_all:
            names = self.scoring.papers_view
        return self.in_papers_order(names)

    def in_papers_order(self, methods: Iterable[str]) -> list[str]:
        return sorted(methods, key=[*paper.PAPER_ORDER, *self.methods].index)

    @property
    def headline_metrics(self) -> list[str]:
        """Those declared, or the paper's three beside its table, and the user's own; else all."""
        named = self.declared.headline
        if not named and self.declared.mirrors:
            named = list(map(self.paper_metric, paper.PAPER_METRICS))
        if not named or "metrics" in self.declared.show_all:
            return self.metrics
        chosen = [name for name, m in self._metrics.items() if name in named or not m["built_in"]]
        return chosen or self.metrics

    @property
    def has_common_view(self) -> bool:
        """Whether the common reference gives a comparison that the paper's view does not."""
        common = self.methods_of("common")
        is_partial = "methods" in self.declared.show_all and len(common) < len(self.methods)
        if is_partial and self.means["is_own"].all():
            return False  # It would leave out a method that was asked for, and add no score.
        if self.declared.mirrors and any(self.methods[name].get("only_common") for name in common):
            return len(self.methods) > 1
        others = set(self.scoring.own.values()) - {self.scoring.common}
        return bool(self.means["reference"].isin(others).any()) and len(common) > 1

    # Beside the paper.

    def papers_part(self) -> Self:
        """These results in the conditions that the paper has too."""
        part, is_papers = copy(self), paper.in_papers_conditions(self.declared.mirrors, self.means)
        is_comparable = not (self.run.record["departures"] or self.cases or self.is_multirun)
        part.means = self.means[is_papers & is_comparable]
        return part

    @cached_property
    def mirrors(self) -> str | None:
        """The paper's table or figure, if some of the conditions are its own."""
        return self.declared.mirrors if len(self.papers_part().means) or self.means.empty else None

    @cached_property
    def is_papers(self) -> bool:
        """Whether it mirrors the paper, and the user has named no other method or measure."""
        named = self.declared.show_all
        others = set(self.methods) - set(paper.PAPER_ORDER) if "methods" in named else set()
        if "metrics" in named:
            others |= set(self.metrics) - {*paper.PAPER_METRICS, "srmr_fast"}
        return bool(self.mirrors) and not others

    @cached_property
    def number(self) -> str | None:
        """As "Table III", if all of the conditions are that table's."""
        is_whole = len(self.papers_part().means) == len(self.means)
        kind = "" if "Fig" in str(self.mirrors) else "Table "
        return f"{kind}{self.mirrors}" if self.mirrors and is_whole else None

    def paper_metric(self, name: str) -> str:
        """Our metric that stands beside the paper's of this name."""
        return "srmr_fast" if name == "srmr" and "srmr_fast" in self.metrics else name

    @cached_property
    def every_reading(self) -> pd.DataFrame:
        """The means that the paper has too, with its values; see `with_published`."""
        rows = self.view("all").assign(is_stand_in=self.is_stand_in)
        rows["method_label"] = rows["method"].map(self.label)
        for key, described in (("method", self.methods), ("metric", self._metrics)):
            published_as = {n: each.get("published_as") or n for n, each in described.items()}
            rows[f"paper_{key}"] = rows[key].map(published_as).astype(object)
        return paper.with_published(self.mirrors or "", rows)

    @cached_property
    def beside_paper(self) -> pd.DataFrame:
        """The same, but of two readings of a measure only the chosen one."""
        found = self.every_reading
        return found[found["paper_metric"].map(self.paper_metric).astype(object) == found["metric"]]

    # Words.

    @property
    def title(self) -> str:
        """Of the main table. LaTeX puts a number of its own in front."""
        if self.is_multirun:
            over = list(map(self.labels.key, self.swept))
            over += [counted(len(self.seeds), "seed")] if self.seeds[1:] else []
            return f"Scores over {enumerated(over)}" if over else "Scores"
        if self.declared.title or not self.declared.mirrors:
            return self.declared.title or self.name
        if self.number:
            return f"{paper.SUBJECTS[str(self.mirrors)]} (the paper's {self.number})"
        if self.declared.mirrors == "V":
            return "Real recordings"
        heard = {key: values_of(self.means, key) for key in ("t60", "snr_db", "channels")}
        said = (key for key in heard if heard[key] != [math.inf])
        return f"At {joined(*(self.labels.phrase(key, *heard[key]) for key in said))}"

    @property
    def heading(self) -> str:
        """On the page."""
        if self.number and not self.declared.title:
            return f"{self.number}: {paper.SUBJECTS[str(self.mirrors)]}"
        return self.title

    def label(self, method: str) -> str:
        return self.labels.tick("method", method)

    def metric_label(self, metric: str) -> str:
        return self.labels.tick("metric", metric)

    def sign(self, metric: str) -> int:
        return 1 if self._metrics[metric]["higher_is_better"] else -1

    def digits(self, metric: str) -> int:
        """Differences in STOI are often below a hundredth."""
        return 3 if metric in ("stoi", "estoi", "rtf") else 2

    def on_comparison(self, rows: pd.DataFrame) -> str:
        """What these rows are scored against, and which of them lack scenes."""
        partial = rows[(rows["scenes"] > 0) & ~rows["is_whole"]]
        counts = [
            f"{system} has as few as {worst.scenes} of {worst.due} scenes"
            for system, own in partial.groupby("system", sort=False)
            for worst in own.nsmallest(1, "scenes").itertuples()
        ]
        gaps = f"{enumerated(counts)}; such a mean is neither bold nor tested." if counts else ""
        return sentences(self._on_references(rows), self._on_alignment(rows), gaps, self._on_tuning)

    @property
    def on_seeds(self) -> str:
        pooled = f"The means pool {len(self.seeds)} seeds, and ± is the SD of the seeds' means."
        return pooled if self.seeds[1:] else ""

    @property
    def _on_tuning(self) -> str:
        if not (tuned := self.run.record["tuned"]):
            return ""
        given, parts = flattened(self.declared.labels), []
        for method, values in tuned["chosen"].items():
            names = key_names(list(values), given)
            settings = [f"{names[key]} = {self.labels.tick(key, values[key])}" for key in values]
            parts.append(f"{enumerated(settings)} for {self.label(method)}")
        measure = self.metric_label(tuned["metric"])
        return f"Chosen by {measure} on the dev split: {'; '.join(parts)}."

    def _on_alignment(self, rows: pd.DataFrame) -> str:
        compared = values_of(rows[rows["reference"] != store.NO_REFERENCE], "method")
        by_run = [run.record["moved_ms"] for run in self.runs]
        if compared and all(moved is None for moved in by_run):
            return "No output was aligned with the reference."
        most = {name: max((moved or {}).get(name, 0) for moved in by_run) for name in compared}
        by_label = pd.Series(most, dtype=float).groupby(self.label, sort=False).max()
        parts = [f"{label} by up to {ms:.3g} ms" for label, ms in by_label.items() if ms]
        return f"Outputs were aligned with the reference: {enumerated(parts)}." if parts else ""

    @property
    def on_told(self) -> str:
        """Runs of earlier releases did not record it."""
        by_facts: dict[str, list[str]] = {}
        for name, described in self.methods.items():
            if "told" in described:
                facts = enumerated([FACT_NAMES[fact] for fact in described["told"]]) or "nothing"
                by_facts.setdefault(facts, []).append(self.label(name))
        parts = (f"{facts} to {enumerated(names)}" for facts, names in by_facts.items())
        return f"Beside the sound, the run gives {'; '.join(parts)}." if by_facts else ""

    def _on_references(self, rows: pd.DataFrame) -> str:
        intrusive = rows[rows["reference"] != store.NO_REFERENCE]
        by_reference = {
            REFERENCE_NAMES[name]: list(dict.fromkeys(map(self.label, methods)))
            for name, methods in intrusive.groupby("reference", sort=False)["method"]
        }
        if len(by_reference) < 2:
            return "".join(f"Every output is scored against {name}." for name in by_reference)
        parts = (f"{name} for {enumerated(methods)}" for name, methods in by_reference.items())
        return f"The reference is {'; '.join(parts)}."

    def on_direction(self, rows: pd.DataFrame, y: Y) -> str:
        """A gain is always the output's score less the microphone's."""
        falling = (metric for metric in values_of(rows, "metric") if self.sign(metric) < 0)
        lower = enumerated(list(map(self.metric_label, falling)))
        if y == "gain":
            exception = f", so in {lower} a negative one is better" if lower else ""
            return f"A gain is the output's score less the microphone's{exception}."
        return f"In {lower}, lower is better." if lower else ""

    def on_absent(self, rows: pd.DataFrame) -> str:
        """Of a view with the common reference."""
        absent = [self.label(name) for name in self.methods if name not in set(rows["method"])]
        is_asked = "methods" in self.declared.show_all
        return f"Not scored against it: {enumerated(absent)}." if absent and is_asked else ""

    @property
    def is_stand_in(self) -> bool:
        return any(self.stand_ins.values())

    @property
    def stand_ins(self) -> dict[str, str | None]:
        """What each data set stands in for, by its name."""
        return {d["name"]: d["stand_in_for"] for run in self.runs for d in run.record["data"]}

    @property
    def data_note(self) -> str:
        return f"Data: {self.data}."

    @cached_property
    def data(self) -> str:
        """The data behind the numbers, with stand-ins named as such."""
        names = (f"{n} (a stand-in for {of})" if of else n for n, of in self.stand_ins.items())
        return "; ".join([*names, self._sample_size()])

    def _sample_size(self) -> str:
        """A figure may show one case, so the smallest is named where it has fewer than all."""
        utterances, takes = self._units.drop_duplicates(), self.scores["utterance"].nunique()
        are_talks = len(utterances) and utterances.str.fullmatch(r"conversation \d+").all()
        whole = counted(len(utterances), "conversation" if are_talks else "distinct utterance")
        whole += f" in {takes} takes" if takes > len(utterances) else ""
        parts = ["case", *self.condition_keys[len(CONDITION) :]]
        by_case = self._units.groupby([self.scores[key] for key in parts]).nunique()
        if by_case.empty or by_case.min() == len(utterances):
            return whole
        sizes = " to ".join(map(str, sorted({by_case.min(), by_case.max()})))
        return f"{whole} in all, and {sizes} in each case"

    @property
    def footer(self) -> str:
        return self.data_note if self.declared.footer else ""

    def stem(self, name: str) -> Path:
        """A figure's path without its suffix."""
        return self.folder / store.FIGURES_FOLDER / name


def groups(rows: pd.DataFrame, by: Any) -> list[pd.DataFrame]:
    """In the order of their first rows."""
    return [group for _, group in rows.groupby(by, dropna=False, sort=False)]


def ranks(rows: pd.DataFrame, key: str, order: Sequence[Any] | None = None) -> pd.Series:
    """Each row's place by one key. Rows that the key does not concern come first."""
    places = {value: n for n, value in enumerate(values_of(rows, key) if order is None else order)}
    return rows[key].map(places).astype(float).fillna(-1)


def ordered(rows: pd.DataFrame, *by: pd.Series) -> pd.DataFrame:
    return rows.iloc[np.lexsort([each.loc[rows.index] for each in reversed(by)])]


def _means(scores: pd.DataFrame, cells: pd.Series, keys: list[str], heard: list[str]) -> Any:
    """Weighted, as word errors are by their words. The keys `heard` tell a row's microphone."""
    means = scores[[*keys, "is_own", "is_common"]].assign(cell=cells).drop_duplicates("cell")
    means = means.set_index(means["cell"].to_numpy()).replace({"case": "", "distance": ""}, np.nan)
    for name, column in (("score", "value"), ("gain", "gain")):
        weights = scores["weight"].fillna(1).where(scores[column].notna())
        means[name] = (weights * scores[column]).groupby(cells).sum() / weights.groupby(cells).sum()
    means["scenes"] = scores["value"].groupby(cells).count()
    scenes = means.groupby(heard, dropna=False).ngroup()
    microphones = means["cell"].where(means["method"] == store.UNPROCESSED)
    microphones = microphones.groupby(scenes).transform("first")
    means = means.assign(microphone_cell=microphones, microphone=microphones.map(means["score"]))
    due = microphones.map(means["scenes"])
    means["due"] = due.where(due > 0, cells.value_counts()).astype(int)
    means["is_whole"] = means["scenes"] >= means["due"]
    return means[means["is_own"] | means["is_common"]]


def _swept_keys(runs: Sequence[store.Run]) -> list[str]:
    """Of a multirun. Seeds are repeats. Where no key tells the runs apart, their folders do."""
    keys = dict.fromkeys(key for run in runs for key in run.record["swept"] if key != "experiment")
    return [key for key in keys if key != "seed"] if keys or len(runs) == 1 else ["run"]


def _is_setting(key: str) -> bool:
    return key.partition(".")[0] in ("method", "methods", "metrics", "variants")


def tidy(runs: Sequence[store.Run], swept: Sequence[str]) -> pd.DataFrame:
    """The columns of `scores.csv`, `seed`, one for each swept key, and these:

    `is_own`, `is_common`: whether the reference is the method's own, and the common one.
    `gain`: the value less the microphone's, on the same scene and against the same reference.

    A key that does not concern a row is empty there. A scene that cannot be scored on the
    microphone has no values, unless that holds for all. One method's gaps concern no other.
    """
    added = [key for key in swept if key not in store.COLUMNS]
    frame = pd.concat([_rows(run, added) for run in runs], ignore_index=True)
    for key in added:
        with suppress(ValueError):
            frame[key] = frame[key].astype(float)
    score = [*added, "seed", "case", "scene", *SYSTEM, *MEASURE]
    for key in filter(_is_setting, added):
        frame[key] = frame[key].where(frame["method"].isin(_concerned(frame, key, score)))
    if len(runs) > 1:
        frame = frame.drop_duplicates(score, ignore_index=True)
    frame["value"] = frame["value"].where(frame["status"] == store.OK)
    heard = [*(key for key in added if not _is_setting(key)), *MEASURE]
    pair = [*heard, "seed", "case", "scene"]
    microphone = frame[frame["method"] == store.UNPROCESSED].drop_duplicates(pair)
    before = frame[pair].merge(microphone[[*pair, "value"]], how="left", on=pair)["value"]
    conditions = [frame[key] for key in (*heard, *CONDITION, "channels")]
    is_gap = before.isna() & before.notna().groupby(conditions, dropna=False).transform("any")
    return frame.assign(value=frame["value"].mask(is_gap), gain=frame["value"] - before)


def _rows(run: store.Run, keys: Sequence[str]) -> pd.DataFrame:
    scores, scoring = run.scores.copy(), Scoring(**run.record["scoring"])
    method, reference = scores["method"], scores["reference"]
    is_method = method.isin(list(scoring.own))
    is_alike_for_all = reference.isin(_OF_ALL_ALIKE)
    for case, drawn in run.record["drawn"].items():
        for key in drawn:  # Scenes that each have their own value are one condition.
            is_drawn = scores["case"] == case
            scores.loc[is_drawn, f"drawn_{key}"] = scores[key]
            scores[key] = scores[key].mask(is_drawn)
    scores["is_own"] = is_method & (is_alike_for_all | (reference == method.map(scoring.own)))
    is_common = is_alike_for_all | (reference == scoring.common)
    scores["is_common"] = method.isin(scoring.against_common) & is_common
    swept = {key: str(run.record["swept"].get(key, run.folder.parent.name)) for key in keys}
    return scores.assign(**swept, seed=run.record["seed"])


def _concerned(frame: pd.DataFrame, key: str, score: Sequence[str]) -> set[str]:
    """The method that a key names, and those whose scores change with it, as its variants' do."""
    others = [name for name in score if name != key]
    changes = frame.groupby(others, dropna=False)["value"].transform("nunique") > 1
    return {*key.split(".")[1:2], *frame.loc[changes, "method"]} - {store.UNPROCESSED}
