"""Planning and carrying out one experiment or all, and then the report."""

import secrets
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from threading import Thread

from ctfexp.errors import MissingDataError
from ctfexp.experiments.config import values
from ctfexp.experiments.config._declared import read_declared
from ctfexp.experiments.config.schema import Settings, read_settings
from ctfexp.experiments.config.values import Config
from ctfexp.experiments.running.engines import make_engine
from ctfexp.experiments.running.plan import Plan, make_plan
from ctfexp.experiments.running.run import run_plan
from ctfexp.experiments.storage import store
from ctfexp.experiments.storage._folders import remove_run, stale_runs
from ctfexp.experiments.storage.cache import Cache
from ctfexp.report._kinds import check_parts
from ctfexp.report._results import Results
from ctfexp.report._sections import Sections
from ctfexp.report.build import Report, build_report
from ctfexp.workflows.compose import Composer, key_of

Progress = Callable[[str, int], AbstractContextManager[Callable[[], None]]]
"""Given a label and a count of scenes, it yields what to call as each ends."""


def output_folder(config: Config) -> Path:
    if config["output"] is not None:
        return values.as_path("output", config["output"])
    return Path("outputs", f"{time.strftime('%Y-%m-%d_%H-%M-%S')}_{secrets.token_hex(2)}")


def search_paths(config_dir: Path | None) -> list[str]:
    """Users' modules are found in the config folder and the working folder."""
    paths = [str(folder.absolute()) for folder in (config_dir, Path()) if folder]
    sys.path += [path for path in paths if path not in sys.path]
    return paths


def plan_all(
    composer: Composer, overrides: list[str], paths: Sequence[str]
) -> tuple[Path, list[Plan], dict[str, str]]:
    """Every experiment's plan, and why some have none. Speech is needed by too many to skip."""
    listed = (_settings_of(composer, name, overrides) for name in composer.options("experiment"))
    everything = list(filter(None, listed))
    everything.sort(key=lambda settings: settings.layout.place)
    root, plans, skipped = output_folder(everything[0].config), list[Plan](), {}
    for settings in everything:
        name = settings.experiment
        if settings.needs_corpus and _is_stood_in(settings):
            remedy = "run `ctfexp fetch timit`, and use `speech=timit`"
            skipped[name] = f"it needs {settings.needs_corpus}; {remedy}"
            continue
        try:
            plans.append(make_plan(settings, root, search_paths=paths))
        except MissingDataError as error:
            if not plans:
                raise
            if not settings.without_data:
                skipped[name] = str(error)
                continue
            instead = _settings_of(composer, name, overrides, settings.without_data) or settings
            notices = (*instead.notices, f"run on a stand-in. {error}")
            plans.append(make_plan(replace(instead, notices=notices), root, search_paths=paths))
    return root, plans, skipped


def _settings_of(
    composer: Composer, name: str, overrides: list[str], last: Sequence[str] = ()
) -> Settings | None:
    """Without the overrides of keys that the experiment fixes, or that `last` sets.

    None for an experiment that is run only on request.
    """
    if composer.says_on_request(name) and "on_request" not in map(key_of, overrides):
        return None
    choice = f"experiment={name}"
    replaced = {key_of(word) for word in last}
    overrides = [word for word in overrides if key_of(word).partition(".")[0] not in replaced]
    config = composer.config([choice, *overrides, *last])
    if values.flag("on_request", config["on_request"]):
        return None
    fixed = values.as_list("fixed", config["fixed"], may_be_empty=True)
    allowed = [
        w for w in overrides if key_of(w) not in fixed and key_of(w).partition(".")[0] not in fixed
    ]
    return read_settings(
        config if allowed == overrides else composer.config([choice, *allowed, *last])
    )


def _is_stood_in(settings: Settings) -> bool:
    corpora = (case.scenes.speech for case in settings.cases)
    return any(c and c.location.stand_in_for == settings.needs_corpus for c in corpora)


@contextmanager
def _quietly(label: str, scenes: int) -> Iterator[Callable[[], None]]:
    yield lambda: None


def carry_out(
    plans: list[Plan],
    root: Path,
    *,
    skipped: dict[str, str] | None = None,
    progress: Progress = _quietly,
    on_run: Callable[[store.Run], None] = lambda run: None,
) -> tuple[list[store.Run], Report]:
    """`skipped` is given for a whole reproduction. `on_run` gets each experiment as it ends."""
    _make_way(plans, root)
    first, runs = plans[0].settings or read_settings(plans[0].config), []
    drawing = None
    with closing(make_engine(first.engine)) as engine:
        if skipped is not None:
            store.save_skipped(root, skipped)
        for plan in plans:
            with progress(plan.folder.relative_to(root).as_posix(), len(plan.tasks)) as advance:
                runs.append(run_plan(plan, engine, advance))
            on_run(runs[-1])
            if plan is not plans[-1] and runs[-1].record["worker_seconds"]:
                drawing = _draw_meanwhile(runs[-1], Cache(first.cache), drawing)
    if drawing:
        drawing.join()
    asked = [plan.experiment for plan in plans if skipped is None]
    return runs, build_report(root, cache=Cache(first.cache), asked=asked, with_own_code=True)


def _make_way(plans: list[Plan], root: Path) -> None:
    """Refuse what would spoil the report, and only then remove the runs that it replaces."""
    overwrite = plans[0].config["overwrite"] is True
    stale = stale_runs(root, [plan.folder for plan in plans], overwrite=overwrite)
    for plan in plans:
        check_parts(read_declared(plan.report), plan.config)
        store.require_free(plan.folder, plan.config)
    for folder in stale:
        remove_run(folder)


def _draw_meanwhile(run: store.Run, cache: Cache, earlier: Thread | None) -> Thread:
    """Put a run's figures in the cache while the workers go on, so that the report finds them."""

    def draw() -> None:
        if earlier:
            earlier.join()
        with suppress(Exception):  # The report will meet the same error, and say so.
            Sections(cache).declared_pictures(Results(run))

    thread = Thread(target=draw, daemon=True)
    thread.start()
    return thread
