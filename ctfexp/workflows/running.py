"""From plans to run folders and their report. With `tune`, the best values go on to a test."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager, suppress
from pathlib import Path
from threading import Thread

from ctfexp.experiments import store
from ctfexp.experiments.cache import Cache
from ctfexp.experiments.engines import make_engine
from ctfexp.experiments.run import run_plan
from ctfexp.experiments.schema import located
from ctfexp.report.build import Report, build_report
from ctfexp.report.parts import Sections, check_parts
from ctfexp.report.results import Results
from ctfexp.report.tuning import best_values
from ctfexp.workflows.planning import PlanGroup
from ctfexp.workflows.tuning import check_tuning, plan_test

Progress = Callable[[str, int], AbstractContextManager[Callable[[int], object]]]
"""Given a label and a count of scenes, it yields what to call as each ends."""


@contextmanager
def _quietly(label: str, scenes: int) -> Iterator[Callable[[int], None]]:
    yield lambda scenes: None


def carry_out(
    group: PlanGroup,
    progress: Progress = _quietly,
    on_run: Callable[[store.Run], None] = lambda run: None,
) -> tuple[list[store.Run], Report]:
    """`on_run` gets each experiment as it ends."""
    first = group.plans[0].config
    cached = Cache(located(first.cache))
    if first.tune:
        check_tuning(group)
        runs = _run_all(group, group.root / store.DEV, progress, on_run)
        chosen = best_values(Results(*runs, multirun=group.root / store.DEV), first.tune)
        test = plan_test(group, chosen)
        for plan in test.plans:  # The same sweep may choose anew, after an edit to a method.
            store.remove_run(plan.folder)
        runs += _run_all(test, group.root / store.TEST, progress, on_run)
    else:
        runs = _run_all(group, group.root, progress, on_run)
    asked = [plan.config.folder_name for plan in group.plans if group.skipped is None]
    return runs, build_report(group.root, cache=cached, asked=asked, with_own_code=True)


def _run_all(
    group: PlanGroup, root: Path, progress: Progress, on_run: Callable[[store.Run], None]
) -> list[store.Run]:
    plans, first = group.plans, group.plans[0].config
    # What would spoil the report is refused, and only then are the runs removed that this replaces.
    stale = store.stale_runs(root, [plan.folder for plan in plans], overwrite=first.overwrite)
    for plan in plans:
        check_parts(plan.config.report, plan.config)
        store.require_free(plan.folder, plan.experiment.in_use())
    for folder in stale:
        store.remove_run(folder)
    runs, drawing = [], None
    with closing(make_engine(first.engine, first.workers)) as engine:
        if group.skipped is not None:
            store.save_skipped(root, group.skipped)
        for plan in plans:
            is_asked = group.skipped is None and plan.folder.parent == root
            label = plan.folder.relative_to(group.root).as_posix()
            with progress(label, len(plan.tasks)) as advance:
                runs.append(run_plan(plan, engine, advance, with_summary=is_asked))
            on_run(runs[-1])
            has_worked = runs[-1].record["worker_seconds"]
            if group.skipped is not None and plan is not plans[-1] and has_worked:
                drawing = _draw_meanwhile(runs[-1], Cache(located(first.cache)), drawing)
    if drawing:
        drawing.join()
    return runs


def _draw_meanwhile(run: store.Run, cache: Cache, earlier: Thread | None) -> Thread:
    """Put a run's figures in the cache while the workers go on, so that the report finds them."""

    def draw() -> None:
        if earlier:
            earlier.join()
        with suppress(Exception):  # The report will meet the same error, and say so.
            Sections(cache).declared_pictures(Results(run), with_summary=False)

    thread = Thread(target=draw, daemon=True)
    thread.start()
    return thread
