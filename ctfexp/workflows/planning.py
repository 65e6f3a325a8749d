"""From overrides to plans: of one run, a sweep, an export or a whole reproduction."""

import secrets
import sys
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ctfexp.errors import InputError, MissingDataError
from ctfexp.experiments import store
from ctfexp.experiments.cache import fingerprint
from ctfexp.experiments.cases import Experiment
from ctfexp.experiments.compose import Composer, Overrides, from_words, shipped_composer
from ctfexp.experiments.origin import Origin, own_files
from ctfexp.experiments.plan import Plan, make_plan
from ctfexp.experiments.plugins import Functions
from ctfexp.experiments.schema import Config, checked
from ctfexp.experiments.task import Program
from ctfexp.files.paths import PathLike, as_path

# What `reproduce` leaves out without beyond=true, as it is not the paper's.
_EXPERIMENTS_BEYOND, _METHOD_BEYOND = ("robustness", "conversation"), "wpe_mwf"


@dataclass(frozen=True)
class PlanGroup:
    """The plans that share an output folder and a report."""

    root: Path
    plans: list[Plan]
    skipped: dict[str, str] | None = None
    """Of a whole reproduction: why some experiments have no plan."""
    functions: Functions | None = None


@dataclass(frozen=True)
class Request:
    """One run that is asked for."""

    config: Config
    given: Overrides
    """The user's overrides, each of which must take effect."""
    swept: Mapping[str, str] | None = None
    """In a multirun, which numbers its folders."""


def open_config_dir(config_dir: PathLike | None) -> Composer:
    """Users' modules are found in it, and in the working folder."""
    folder = None if config_dir is None else as_path(config_dir, "config_dir")
    paths = [str(each.absolute()) for each in (folder, Path()) if each]
    sys.path += [path for path in paths if path not in sys.path]
    return Composer(folder) if folder else shipped_composer()


def plan_requests(
    composer: Composer,
    requests: Sequence[Request],
    functions: Functions | None = None,
    command: str = "",
    before: Sequence[store.Run] = (),
) -> PlanGroup:
    """If they repeat the runs `before` unchanged, they keep those runs' labels."""
    labels = {run.name: run.record["label"] for run in before}
    is_unchanged = before and not requests[0].given.keys() - store.OPERATIONAL
    tuned = before[0].record["tuned"] if is_unchanged and not requests[0].config.tune else None
    root, origins = _output_folder(requests[0].config), {}
    if requests[0].config.tune:
        requests = [_on_dev(request) for request in requests]
    experiments = [Experiment(each.config, functions, each.given) for each in requests]
    for name in dict.fromkeys(request.config.folder_name for request in requests):
        in_use = [each.in_use() for each in experiments if each.config.folder_name == name]
        files = own_files(composer, in_use)
        label = _label(requests, in_use, labels.get(name), files)
        origins[name] = Origin(label, command, files, tuned)
    plans = plans_in(root / store.DEV if requests[0].config.tune else root, experiments, requests)
    plans = [replace(plan, origin=origins[plan.config.folder_name]) for plan in plans]
    return PlanGroup(root, plans, functions=functions)


def plans_in(
    root: Path, experiments: Sequence[Experiment], requests: Sequence[Request]
) -> list[Plan]:
    """The runs of a multirun are numbered; those that differ only in their name share a number."""
    numbers: dict[str, int] = {}
    plans, program = [], Program.current()
    for experiment, swept in zip(experiments, (each.swept for each in requests), strict=True):
        number = numbers.setdefault(str(swept), len(numbers))
        folder = root if swept is None else root / str(number)
        plans.append(make_plan(experiment, folder, swept, program))
    return plans


def _on_dev(request: Request) -> Request:
    if any("split" in (keys or ()) for keys in (request.given, *request.config.cases.values())):
        raise InputError("tune runs the sweep on dev and the best on test; leave split out")
    config = checked(Config, request.config.plain() | {"split": "dev"})
    return replace(request, config=config, swept=request.swept or {})


def _label(
    requests: Sequence[Request],
    in_use: list[dict[str, Any]],
    before: str | None,
    files: Mapping[str, bytes],
) -> str:
    """The user's name; that of an experiment that runs as it comes; or else one from its keys."""
    name, experiment = in_use[0]["name"], in_use[0]["experiment"]
    given = {key.partition(".")[0] for request in requests for key in request.given}
    has_more = files and f"experiment/{experiment}.yaml" not in files and not before
    if name or not (given - store.OPERATIONAL - {"experiment"} or has_more):
        return str(name or before or experiment)
    keys = [{k: v for k, v in each.items() if k not in store.OPERATIONAL} for each in in_use]
    # The default experiment's name says what a run with other keys need not be.
    return f"{'run' if experiment == 'noise_free' else experiment}-{fingerprint(keys)[:6]}"


def export_request(composer: Composer, overrides: Overrides) -> Request:
    """For the scenes that a run makes of the same overrides."""
    of_scores = ("method", "metric", "variants", "systems", "filter_ms", "tune")
    of_scenes = {key: value for key, value in overrides.items() if not key.startswith(of_scores)}
    implied = {"methods": [], "metrics": [], "systems": {}, "save_audio": True, "tune": None}
    return Request(composer.config(of_scenes | implied), of_scenes)


def plan_reproduction(composer: Composer, overrides: Overrides, command: str = "") -> PlanGroup:
    """Every experiment that the data allows. Speech is needed by too many to skip."""
    if "experiment" in overrides:
        raise InputError("reproduce runs all experiments; for one, use `ctfexp run experiment=...`")
    for key in overrides.keys() & {"name", "tune"}:
        raise InputError(f"{key} concerns one experiment; use `ctfexp run experiment=...`")

    overrides = dict(overrides)
    is_beyond = checked(bool, overrides.pop("beyond", False), "beyond")
    for key in overrides:
        if key.startswith(f"method.{_METHOD_BEYOND}") and not (is_beyond or "methods" in overrides):
            raise InputError(f"{key} concerns a method beyond the paper. Add beyond=true")

    def config_of(name: str, last: Overrides) -> Config:
        """Without the keys that the experiment fixes, or that `last` sets."""
        held = {*composer.config({"experiment": name}).fixed, *last}
        kept = {k: v for k, v in overrides.items() if not {k, k.partition(".")[0]} & held}
        config = composer.config({"experiment": name, **kept, **last})
        if is_beyond or "methods" in kept or name in composer.own["experiment"]:
            return config
        methods = [method for method in config.methods if method != _METHOD_BEYOND]
        return config.model_copy(update={"methods": methods})

    # Composing takes a fifth of a second, so a file is first asked whether it is wanted.
    names = [n for n in composer.options("experiment") if is_beyond or n not in _EXPERIMENTS_BEYOND]
    wanted = (
        config_of(n, {}) for n in names if not (composer.file_of(n) | overrides).get("on_request")
    )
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
            instead = Experiment(config_of(name, from_words(config.without_data)))
            instead.notices.append(f"run on a stand-in. {error}")
            plans.append(make_plan(instead, root))
    for index, plan in enumerate(plans):
        own = own_files(composer, [plan.experiment.in_use()])
        plans[index] = replace(plan, origin=Origin(command=command, files=own))
    return PlanGroup(root, plans, skipped)


def _output_folder(config: Config) -> Path:
    if config.output is not None:
        return Path(config.output).expanduser()
    return Path("outputs", f"{time.strftime('%Y-%m-%d_%H-%M-%S')}_{secrets.token_hex(2)}")
