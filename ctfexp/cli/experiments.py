"""`ctfexp reproduce`, `run`, `export` and `report`."""

import sys
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path

from ctfexp.cli.printing import print_answer, print_first_answer, print_report, print_summary
from ctfexp.cli.terminal import progress_bar
from ctfexp.errors import InputError
from ctfexp.experiments.config.schema import read_settings
from ctfexp.experiments.config.values import Config
from ctfexp.experiments.running.engines import make_engine
from ctfexp.experiments.running.plan import Plan, make_plan
from ctfexp.experiments.running.run import export_scenes
from ctfexp.experiments.running.task import FAILED
from ctfexp.experiments.storage import store
from ctfexp.report.build import Report, build_report, first_answer
from ctfexp.report.page import missing_scores
from ctfexp.report.table import Table
from ctfexp.workflows._effect import check_effect
from ctfexp.workflows.compose import Composer, key_of
from ctfexp.workflows.experiments import carry_out, output_folder, plan_all, search_paths

_OF_SCORES = ("method", "metric", "variants", "systems")


def reproduce(arguments: Namespace) -> int:
    composer = Composer(arguments.config_dir)
    ((overrides, _),) = composer.expand(arguments.overrides, multirun=False)
    if "experiment" in map(key_of, overrides):
        raise InputError(
            "reproduce runs every experiment; for one, use `ctfexp run experiment=NAME`"
        )
    root, plans, skipped = plan_all(composer, overrides, search_paths(arguments.config_dir))
    shown: list[Table] = []

    def show_table_iii(run: store.Run) -> None:
        if not shown and (table := first_answer(run)):
            shown.append(table)
            print_first_answer(table)

    runs, built = carry_out(plans, root, skipped=skipped, progress=_progress, on_run=show_table_iii)
    status = _list_missing(runs, built)
    if arguments.full:
        print_report(built, everything=False)
    else:
        print_answer(built, with_table=not shown)
    return status


def run(arguments: Namespace) -> int:
    composer = Composer(arguments.config_dir)
    sweep = composer.expand(arguments.overrides, multirun=arguments.multirun)
    configs = [composer.config(overrides) | {"swept": swept} for overrides, swept in sweep]
    if arguments.cfg:
        print("---\n".join(map(store.format_config, configs)), end="")
        return 0
    root, paths = output_folder(configs[0]), search_paths(arguments.config_dir)
    folders = [root / str(i) for i in range(len(configs))] if arguments.multirun else [root]
    plans = [
        _plan(config, overrides, folder, paths)
        for config, (overrides, _), folder in zip(configs, sweep, folders, strict=True)
    ]
    runs, built = carry_out(plans, root, progress=_progress)
    experiments = {plan.experiment for plan in plans}
    if arguments.full:
        print_report(built, everything=True, only=experiments)
    else:
        print_summary(built, experiments)
    return _list_missing(runs, built)


def export(arguments: Namespace) -> int:
    composer, paths = Composer(arguments.config_dir), search_paths(arguments.config_dir)
    ((overrides, _),) = composer.expand(arguments.overrides, multirun=False)
    of_scenes = [word for word in overrides if not key_of(word).startswith(_OF_SCORES)]
    overrides += ["methods=[]", "metrics=[]", "systems={}", "save_audio=true"]
    if "experiment" in map(key_of, overrides):
        config = composer.config(overrides)
        plans = [_plan(config, of_scenes, output_folder(config), paths)]
    else:
        plans = plan_all(composer, overrides, paths)[1]
    problems = []
    with closing(make_engine(plans[0].config)) as engine:
        for plan in (plan for plan in plans if plan.tasks):
            with _progress(plan.experiment, len(plan.tasks)) as advance:
                manifest, errors = export_scenes(plan, engine, advance)
            problems += errors
            print(f"wrote {manifest}")
    for problem in problems:
        print(f"failed: {problem}", file=sys.stderr)
    return int(bool(problems))


def report(arguments: Namespace) -> int:
    if arguments.config_dir:
        search_paths(arguments.config_dir)
    built = build_report(arguments.folder, with_own_code=bool(arguments.config_dir))
    print_report(built, everything=False)
    return _list_missing([], built)


def _plan(config: Config, overrides: list[str], folder: Path, paths: list[str]) -> Plan:
    settings = read_settings(config)
    check_effect(settings, list(map(key_of, overrides)))
    return make_plan(settings, folder, search_paths=paths)


@contextmanager
def _progress(label: str, scenes: int) -> Iterator[Callable[[], None]]:
    with progress_bar() as bar:
        yield partial(
            bar.advance, bar.add_task(f"{label:16}", total=max(1, scenes), completed=not scenes)
        )


def _list_missing(runs: list[store.Run], report: Report) -> int:
    """Returns the exit status."""
    for finished in runs:
        for line in missing_scores(finished):
            print(f"{finished.folder}: {line}", file=sys.stderr)
    for failure in report.failures:
        print(failure, file=sys.stderr)
    has_failed = any(finished.scores["status"].str.startswith(FAILED).any() for finished in runs)
    return int(has_failed or bool(report.failures))
