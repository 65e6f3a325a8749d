"""An experiment's tidy table, with what its records say of the methods, metrics and data."""

from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, Self

from ctfexp._wording import counted
from ctfexp.experiments.config._declared import read_declared
from ctfexp.experiments.config._scoring import Scoring
from ctfexp.experiments.running.task import NO_REFERENCE
from ctfexp.experiments.storage._migration import migrated
from ctfexp.experiments.storage.store import FIGURES_FOLDER, GIVEN_REFERENCE, Run
from ctfexp.report import _paper
from ctfexp.report._entries import Entry, entries_in, grouped, values_of
from ctfexp.report._labels import Labels
from ctfexp.report._tidy import CONDITION, SYSTEM, is_setting, swept_keys, tidy

View = Literal["own", "common", "all"]
"""The main table's methods against their own references, those that are scored against the common
one, or all against their own."""


class Results:
    """Of one run, or of an experiment's runs in the folder `multirun`."""

    def __init__(self, run: Run, *more: Run, multirun: Path | None = None) -> None:
        self.runs = [replace(each, record=migrated(each.record)) for each in (run, *more)]
        self.run, self.name = self.runs[0], run.experiment
        self.folder, self.is_multirun = multirun or run.folder, multirun is not None
        self.declared = read_declared(self.run.record["report"])
        self.scoring = Scoring(**self.run.record["scoring"])
        self.methods, self._metrics = self._merged("methods"), self._merged("metrics")
        self.metrics = list(self._metrics)
        self.swept = swept_keys(self.runs) if multirun else []
        self.frame = tidy(self.runs, self.swept)

        added = [key for key in self.swept if key not in (*CONDITION, *SYSTEM)]
        self.condition_keys = [*CONDITION, *(key for key in added if not is_setting(key))]
        self.setting_keys = ["filter_ms", *filter(is_setting, added)]
        self.system_keys = ["method", "channels", *self.setting_keys]
        found = entries_in(self.frame, self.condition_keys, self.system_keys)
        self.entries = [entry for entry in found if entry.is_own or entry.is_common]
        present = values_of(self.entries, "case")
        cases = {name: case for name, case in self._merged("cases").items() if name in present}
        described = {"method": self.methods, "metric": self._metrics, "case": cases}
        names = {k: {n: str(e["label"]) for n, e in each.items()} for k, each in described.items()}
        self.labels = Labels(self.entries, names, self.condition_keys, self.setting_keys)
        self.cases = {name: self.labels.tick("case", name) for name in cases}
        if self.declared.mirrors == "V" and values_of(self.entries, "channels") == [1]:
            title = self.declared.title or "Real recordings, in mono"
            self.declared = replace(self.declared, title=title, mirrors=None)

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
        record = self.run.record | {"cases": {}, "report": {"mirrors": mirrors}, "departures": []}
        rows = self.run.scores[self.run.scores["case"] == name].assign(case="")
        return type(self)(replace(self.run, record=record, scores=rows))

    # What is shown.

    def entries_of(self, view: View, metrics: Sequence[str] | None = None) -> list[Entry]:
        """By metric, condition and system, in the order in which tables have them."""
        metrics, methods = self.metrics if metrics is None else metrics, self.methods_of(view)
        conditions = {key: n for n, key in enumerate(self.by_condition(self.entries))}
        settings = {key: [None, *values_of(self.entries, key)] for key in self.system_keys[1:]}

        def order(entry: Entry) -> tuple[int, ...]:
            condition = conditions[entry.key(self.condition_keys)]
            system = (values.index(entry.at[key]) for key, values in settings.items())
            return metrics.index(entry.metric), condition, methods.index(entry.method), *system

        shown = (e for e in self.entries if (e.is_common if view == "common" else e.is_own))
        return sorted((e for e in shown if e.metric in metrics and e.method in methods), key=order)

    def by_condition(self, entries: Sequence[Entry]) -> dict[tuple[Any, ...], list[Entry]]:
        return grouped(entries, lambda entry: entry.key(self.condition_keys))

    def methods_of(self, view: View) -> list[str]:
        names = list(self.methods)
        if view == "all":
            return names
        if view == "common":
            names = [name for name in names if any(e.is_common for e in self._by_method[name])]
        elif self.mirrors and "methods" not in self.declared.show_all:
            names = self.scoring.papers_view
        return self.in_papers_order(names)

    def in_papers_order(self, methods: Iterable[str]) -> list[str]:
        return sorted(methods, key=[*_paper.PAPER_ORDER, *self.methods].index)

    @cached_property
    def _by_method(self) -> dict[str, list[Entry]]:
        return {name: [] for name in self.methods} | grouped(self.entries, lambda e: e.method)

    @property
    def headline_metrics(self) -> list[str]:
        """Those declared, or the paper's three beside its table, and the user's own; else all."""
        named = self.declared.headline
        if not named and self.declared.mirrors:
            named = tuple(map(self.paper_metric, _paper.PAPER_METRICS))
        if not named or "metrics" in self.declared.show_all:
            return self.metrics
        chosen = [name for name, m in self._metrics.items() if name in named or not m["built_in"]]
        return chosen or self.metrics

    @property
    def scores_all_alike(self) -> bool:
        """Whether no score depends on what a method aims at."""
        return set(values_of(self.entries, "reference")) <= {NO_REFERENCE, GIVEN_REFERENCE}

    @property
    def has_common_view(self) -> bool:
        """Whether the common reference gives a comparison that the paper's view does not."""
        common = self.methods_of("common")
        is_partial = "methods" in self.declared.show_all and len(common) < len(self.methods)
        if is_partial and all(entry.is_own for entry in self.entries):
            return False  # It would leave out a method that was asked for, and add no score.
        if self.declared.mirrors and any(self.methods[name].get("only_common") for name in common):
            return len(self.methods) > 1
        differs = any(entry.at["reference"] in self._other_references for entry in self.entries)
        return differs and len(common) > 1

    @property
    def _other_references(self) -> set[str]:
        return set(self.scoring.own.values()) - {self.scoring.common}

    # Beside the paper.

    def papers_part(self) -> Self:
        """These results in the conditions that the paper has too."""
        part, mirrors = copy(self), self.declared.mirrors
        is_comparable = not (self.run.record["departures"] or self.cases or self.is_multirun)
        part.entries = [
            e for e in self.entries if is_comparable and _paper.is_papers(mirrors, e.at)
        ]
        return part

    @cached_property
    def mirrors(self) -> str | None:
        """The paper's table or figure, if some of the conditions are its own."""
        return self.declared.mirrors if self.papers_part().entries or not self.entries else None

    @cached_property
    def number(self) -> str | None:
        """As "Table III", if all of the conditions are that table's."""
        is_whole = len(self.papers_part().entries) == len(self.entries)
        return _paper.number_of(self.mirrors) if self.mirrors and is_whole else None

    def paper_metric(self, name: str) -> str:
        """Our metric that stands beside the paper's of this name."""
        return "srmr_fast" if name == "srmr" and "srmr_fast" in self.metrics else name

    def published_name(self, kind: str, name: str) -> str:
        """What the paper calls one of our `methods` or `metrics`."""
        return str(self.run.record[kind][name].get("published_as") or name)

    def cells_beside(
        self, entry: Entry, *, every_reading: bool = False
    ) -> dict[str, _paper.PublishedCell]:
        """By default, of two readings of a measure only the chosen one stands beside the paper."""
        if not (self.mirrors and entry.is_own):
            return {}
        metric = self.published_name("metrics", entry.metric)
        if not every_reading and self.paper_metric(metric) != entry.metric:
            return {}
        names = {"method": self.published_name("methods", entry.method), "metric": metric}
        return _paper.cells_at(self.mirrors, {**entry.at, **names})

    # Words.

    @property
    def title(self) -> str:
        """Of the main table. LaTeX puts a number of its own in front."""
        if self.is_multirun:
            return f"{self.name} over {', '.join(self.swept)}"
        if self.declared.title or not self.declared.mirrors:
            return self.declared.title or self.name
        if self.number:
            return f"{_paper.SUBJECTS[str(self.mirrors)]} (the paper's {self.number})"
        return "Real recordings" if self.declared.mirrors == "V" else f"At {self.labels.run()}"

    @property
    def heading(self) -> str:
        """On the page."""
        if self.number and not self.declared.title:
            return f"{self.number}: {_paper.SUBJECTS[str(self.mirrors)]}"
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

    @property
    def is_stand_in(self) -> bool:
        return any(data["stand_in_for"] for run in self.runs for data in run.record["data"])

    @property
    def data_note(self) -> str:
        return f"Data: {self.data}."

    @cached_property
    def data(self) -> str:
        """The data behind the numbers, with stand-ins named as such."""
        names = dict.fromkeys(
            data["name"]
            + (f" (a stand-in for {data['stand_in_for']})" if data["stand_in_for"] else "")
            for run in self.runs
            for data in run.record["data"]
        )
        return "; ".join([*names, self._sample_size()])

    def _sample_size(self) -> str:
        """A figure may show one case, so the smallest is named where it has fewer than all."""
        utterances = self.frame["utterance"].drop_duplicates()
        are_talks = len(utterances) and utterances.str.fullmatch(r"conversation \d+").all()
        whole = counted(len(utterances), "conversation" if are_talks else "distinct utterance")
        parts = ["case", *self.condition_keys[len(CONDITION) :]]
        by_case = self.frame.groupby(parts)["utterance"].nunique()
        if by_case.empty or by_case.min() == len(utterances):
            return whole
        sizes = " to ".join(map(str, sorted({by_case.min(), by_case.max()})))
        return f"{whole} in all, and {sizes} in each case"

    @property
    def footer(self) -> str:
        return self.data_note if self.declared.footer else ""

    def stem(self, name: str) -> Path:
        """A figure's path without its suffix."""
        return self.folder / FIGURES_FOLDER / name
