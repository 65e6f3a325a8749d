"""`ctfexp reproduce`, `run`, `export` and `report`."""

import secrets
import sys
import time
from argparse import Namespace
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

from ctfexp.cli.compose import Composer, key_of
from ctfexp.cli.printing import print_report
from ctfexp.cli.terminal import progress_bar
from ctfexp.errors import InputError, MissingDataError
from ctfexp.experiments import settings, store
from ctfexp.experiments.engines import make_engine
from ctfexp.experiments.plan import Plan, make_plan
from ctfexp.experiments.run import export_scenes, run_plan
from ctfexp.experiments.task import FAILED
from ctfexp.report.build import TITLES, build_report
from ctfexp.report.page import missing_scores


def reproduce(arguments: Namespace) -> int:
    composer = Composer(arguments.config_dir)
    ((overrides, _),) = composer.expand(arguments.overrides, multirun=False)
    if "experiment" in map(key_of, overrides):
        raise InputError(
            "reproduce runs every experiment; for one, use `ctfexp run experiment=NAME`"
        )
    root, plans, skipped = _plan_all(composer, overrides, arguments)
    return _run_and_report(plans, root, skipped, everything=False)


def run(arguments: Namespace) -> int:
    composer = Composer(arguments.config_dir)
    runs = composer.expand(arguments.overrides, multirun=arguments.multirun)
    configs = [composer.config(overrides) | {"swept": swept} for overrides, swept in runs]
    if arguments.cfg:
        print("---\n".join(map(store.format_config, configs)), end="")
        return 0
    root, paths = _output(configs[0]), _search_paths(arguments)
    folders = [root / str(i) for i in range(len(configs))] if arguments.multirun else [root]
    plans = [
        make_plan(c, folder, search_paths=paths) for c, folder in zip(configs, folders, strict=True)
    ]
    return _run_and_report(plans, root, None, everything=True)


def export(arguments: Namespace) -> int:
    composer = Composer(arguments.config_dir)
    ((overrides, _),) = composer.expand(arguments.overrides, multirun=False)
    overrides += ["methods=[]", "metrics=[]", "save_audio=true"]
    if "experiment" in map(key_of, overrides):
        config = composer.config(overrides)
        plans = [make_plan(config, _output(config), search_paths=_search_paths(arguments))]
    else:
        plans = _plan_all(composer, overrides, arguments)[1]
    problems = []
    with closing(make_engine(plans[0].config)) as engine:
        for plan in (plan for plan in plans if plan.tasks):
            with progress_bar() as bar:
                task = bar.add_task(plan.experiment, total=len(plan.tasks))
                manifest, errors = export_scenes(plan, engine, partial(bar.advance, task))
            problems += errors
            print(f"wrote {manifest}")
    for problem in problems:
        print(f"failed: {problem}", file=sys.stderr)
    return int(bool(problems))


def report(arguments: Namespace) -> int:
    print_report(build_report(arguments.folder), everything=False)
    return 0


def _plan_all(
    composer: Composer, overrides: list[str], arguments: Namespace
) -> tuple[Path, list[Plan], dict[str, str]]:
    """Every experiment's plan, and why some have none. Speech is needed by too many to skip."""
    root, paths = _output(composer.config(overrides)), _search_paths(arguments)
    plans, skipped = [], {}
    for name in dict.fromkeys([*TITLES, *composer.options("experiment")]):
        choice = f"experiment={name}"
        fixed = composer.config([choice])["fixed"]
        config = composer.config(
            [choice, *(word for word in overrides if key_of(word) not in fixed)]
        )
        try:
            plans.append(make_plan(config, root, search_paths=paths))
        except MissingDataError as error:
            if not plans:
                raise
            skipped[name] = str(error)
    return root, plans, skipped


def _run_and_report(
    plans: list[Plan], root: Path, skipped: dict[str, str] | None, *, everything: bool
) -> int:
    for plan in plans:
        store.require_free(plan.folder, plan.config)
    runs = []
    with closing(make_engine(plans[0].config)) as engine:
        if skipped is not None:
            store.save_skipped(root, skipped)
        for plan in plans:
            with progress_bar() as bar:
                label = plan.folder.relative_to(root).as_posix()
                task = bar.add_task(
                    f"{label:16}", total=max(1, len(plan.tasks)), completed=not plan.tasks
                )
                runs.append(run_plan(plan, engine, partial(bar.advance, task)))
    print_report(
        build_report(root), everything=everything, only={plan.experiment for plan in plans}
    )
    for finished in runs:
        for line in missing_scores(finished):
            print(f"{finished.folder}: {line}", file=sys.stderr)
    return int(any(finished.scores["status"].str.startswith(FAILED).any() for finished in runs))


def _output(config: dict[str, Any]) -> Path:
    if config["output"] is not None:
        return settings.as_path("output", config["output"])
    return Path("outputs", f"{time.strftime('%Y-%m-%d_%H-%M-%S')}_{secrets.token_hex(2)}")


def _search_paths(arguments: Namespace) -> list[str]:
    """Users' modules are found in the config folder and the working folder."""
    paths = [str(folder.absolute()) for folder in (arguments.config_dir, Path()) if folder]
    sys.path += [path for path in paths if path not in sys.path]
    return paths
