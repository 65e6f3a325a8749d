"""The one way from overrides to plans and on to a report, for the command line and for Python."""

import secrets
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from threading import Thread
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from ctfexp.errors import InputError, MissingDataError, warn
from ctfexp.experiments import store
from ctfexp.experiments.cache import Cache
from ctfexp.experiments.cases import Experiment
from ctfexp.experiments.compose import Composer, Overrides, flattened, from_python, from_words
from ctfexp.experiments.engines import make_engine
from ctfexp.experiments.plan import Plan, make_plan
from ctfexp.experiments.plugins import IN_PYTHON, Functions
from ctfexp.experiments.run import run_plan
from ctfexp.experiments.schema import Config, located
from ctfexp.files.paths import PathLike, as_path
from ctfexp.report.build import Report, build_report, report_figures
from ctfexp.report.parts import Sections, check_parts
from ctfexp.report.results import Results

Progress = Callable[[str, int], AbstractContextManager[Callable[[int], object]]]
"""Given a label and a count of scenes, it yields what to call as each ends."""


@dataclass(frozen=True)
class PlanGroup:
    """The plans that share an output folder and a report."""

    root: Path
    plans: list[Plan]
    skipped: dict[str, str] | None = None
    """Of a whole reproduction: why some experiments have no plan."""


def run(
    experiment: str = "noise_free", *overrides: str, config_dir: PathLike | None = None, **keys: Any
) -> pd.DataFrame:
    """Do what `ctfexp run experiment=...` does, and return the scores, a row each.

    keys: those of the command line, as Python values: `snr_db=[0, 10]`, `speech="timit"`. Nested
        keys are dicts, as `room={"distance": 1}`, or `overrides`, as `"room.distance=1"`.
    methods, metrics: lists of names, of functions, or of `{name: function}`. A function's
        description goes where a YAML file's would: `method={"mine": {"reference": "dry"}}`.

    The run folder, with its report, is `scores.attrs["folder"]`. Rows without a value stay in the
    table, with the reason as their `status`, and give an `InputWarning`.

    >>> scores = run(methods=["ctf"], metrics=["srmr"], t60=[0.3], utterances=1, output="mine")
    >>> scores["method"].tolist()
    ['unprocessed', 'ctf']
    """
    composer = open_config_dir(config_dir)
    given: Overrides = {"experiment": experiment}
    functions = {}
    for kind in (kind for kind in ("method", "metric") if f"{kind}s" in keys):
        named = dict(_named(keys[f"{kind}s"]))
        keys[f"{kind}s"] = list(named)
        for name, function in named.items():
            if function is not None:
                if name in composer.options(kind):
                    warn(f"your function {name} takes the place of the {kind} of that name")
                given[f"{kind}.{name}._target_"] = target = f"{IN_PYTHON}{kind}.{name}"
                functions[target] = function
    given |= {key: from_python(key, value) for key, value in flattened(keys).items()}
    group = plan_one(composer, given | from_words(overrides), functions)
    (finished,), report = carry_out(group)
    for line in (*finished.record["notices"], *finished.missing_scores(), *report.failures):
        warn(line)
    return store.as_one_table([finished], group.root)


def _named(chosen: Any) -> Iterator[tuple[str, Callable[..., Any] | None]]:
    is_single = isinstance(chosen, str | Mapping) or callable(chosen)
    seen = set()
    for entry in [chosen] if is_single else chosen:
        if isinstance(entry, str):
            yield entry, None
            continue
        pairs = entry if isinstance(entry, Mapping) else {getattr(entry, "__name__", ""): entry}
        for name, function in pairs.items():
            if not callable(function):
                raise InputError(f"{function!r} is neither a name nor a function")
            if not (str(name).isidentifier() and name.isascii()) or name in seen:
                raise InputError(f"{function!r} needs a name of its own: pass {{'name': function}}")
            seen.add(name)
            yield name, function


def figures(folder: PathLike, *, config_dir: PathLike | None = None) -> dict[str, Figure]:
    """The report's figures, drawn anew from the stored scores, to restyle and save.

    Figures of your own are among them if `config_dir` names the folder with their code.

    >>> figure = figures("results/filter_length")["filter_length"]
    >>> figure.savefig("mine.pdf")
    """
    if config_dir is not None:
        open_config_dir(config_dir)
    return report_figures(as_path(folder), with_own_code=config_dir is not None)


def open_config_dir(config_dir: PathLike | None) -> Composer:
    """Users' modules are found in it, and in the working folder."""
    folder = None if config_dir is None else as_path(config_dir, "config_dir")
    paths = [str(each.absolute()) for each in (folder, Path()) if each]
    sys.path += [path for path in paths if path not in sys.path]
    return Composer(folder)


def plan_one(
    composer: Composer, overrides: Overrides, functions: Functions | None = None, **implied: Any
) -> PlanGroup:
    """What a command has `implied` need not have an effect, as the user's own overrides must."""
    experiment = Experiment(composer.config(overrides | implied), functions, overrides)
    root = _output_folder(experiment.config)
    return PlanGroup(root, [make_plan(experiment, root)])


def plan_sweep(composer: Composer, words: Sequence[str]) -> PlanGroup:
    runs = [(Experiment(composer.config(o), given=o), swept) for o, swept in composer.sweep(words)]
    root = _output_folder(runs[0][0].config)
    plans = [make_plan(each, root / str(n), swept) for n, (each, swept) in enumerate(runs)]
    return PlanGroup(root, plans)


def plan_export(composer: Composer, overrides: Overrides) -> PlanGroup:
    """The scenes that `plan_one` makes of the same overrides."""
    of_scores = ("method", "metric", "variants", "systems", "filter_ms")
    of_scenes = {key: value for key, value in overrides.items() if not key.startswith(of_scores)}
    return plan_one(composer, of_scenes, methods=[], metrics=[], systems={}, save_audio=True)


def plan_reproduction(composer: Composer, overrides: Overrides) -> PlanGroup:
    """Every experiment that the data allows. Speech is needed by too many to skip."""
    if "experiment" in overrides:
        raise InputError("reproduce runs all experiments; for one, use `ctfexp run experiment=...`")

    def allowed(name: str, last: Overrides) -> Overrides:
        """Without the keys that the experiment fixes, or that `last` sets."""
        held = {*composer.config({"experiment": name}).fixed, *last}
        kept = {k: v for k, v in overrides.items() if not {k, k.partition(".")[0]} & held}
        return {"experiment": name, **kept, **last}

    # Composing takes a fifth of a second, so a file is first asked whether it is wanted.
    files = {name: composer.file_of(name) | overrides for name in composer.options("experiment")}
    wanted = (composer.config(allowed(n, {})) for n in files if not files[n].get("on_request"))
    configs = sorted((c for c in wanted if not c.on_request), key=lambda c: c.report.place)
    if not configs:
        raise InputError("with on_request=true, reproduce runs no experiment. Leave it out")
    root, plans, skipped = _output_folder(configs[0]), list[Plan](), {}
    for config in configs:
        name = config.experiment
        if config.needs_corpus and config.speech.stand_in:
            remedy = "run `ctfexp fetch timit`, and use `speech=timit`"
            skipped[name] = f"it needs {config.needs_corpus}; {remedy}"
            continue
        try:
            plans.append(make_plan(Experiment(config), root))
        except MissingDataError as error:
            if not plans:
                raise
            if not config.without_data:
                skipped[name] = str(error)
                continue
            instead = Experiment(composer.config(allowed(name, from_words(config.without_data))))
            instead.notices.append(f"run on a stand-in. {error}")
            plans.append(make_plan(instead, root))
    return PlanGroup(root, plans, skipped)


def _output_folder(config: Config) -> Path:
    if config.output is not None:
        return Path(config.output).expanduser()
    return Path("outputs", f"{time.strftime('%Y-%m-%d_%H-%M-%S')}_{secrets.token_hex(2)}")


@contextmanager
def _quietly(label: str, scenes: int) -> Iterator[Callable[[int], None]]:
    yield lambda scenes: None


def carry_out(
    group: PlanGroup,
    progress: Progress = _quietly,
    on_run: Callable[[store.Run], None] = lambda run: None,
) -> tuple[list[store.Run], Report]:
    """`on_run` gets each experiment as it ends."""
    root, plans, first = group.root, group.plans, group.plans[0].config
    # What would spoil the report is refused, and only then are the runs removed that this replaces.
    stale = store.stale_runs(root, [plan.folder for plan in plans], overwrite=first.overwrite)
    for plan in plans:
        check_parts(plan.config.report, plan.config)
        store.require_free(plan.folder, plan.experiment.in_use())
    for folder in stale:
        store.remove_run(folder)
    runs, cached, drawing = [], Cache(located(first.cache)), None
    with closing(make_engine(first.engine, first.workers)) as engine:
        if group.skipped is not None:
            store.save_skipped(root, group.skipped)
        for plan in plans:
            is_asked = group.skipped is None and plan.folder.parent == root
            with progress(plan.folder.relative_to(root).as_posix(), len(plan.tasks)) as advance:
                runs.append(run_plan(plan, engine, advance, with_summary=is_asked))
            on_run(runs[-1])
            if plan is not plans[-1] and runs[-1].record["worker_seconds"]:
                drawing = _draw_meanwhile(runs[-1], cached, drawing)
    if drawing:
        drawing.join()
    asked = [plan.config.experiment for plan in plans if group.skipped is None]
    return runs, build_report(root, cache=cached, asked=asked, with_own_code=True)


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
