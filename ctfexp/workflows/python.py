"""`ctfexp.run`, `ctfexp.scenes` and `ctfexp.figures`."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ctfexp.errors import InputError, counted, warn
from ctfexp.experiments import store
from ctfexp.experiments.cache import Cache, NoCache, code_version
from ctfexp.experiments.cases import Experiment
from ctfexp.experiments.compose import Overrides, flattened, from_python, from_words
from ctfexp.experiments.plan import scenes_by_case
from ctfexp.experiments.plugins import IN_PYTHON
from ctfexp.experiments.run import geometry, scene_columns
from ctfexp.experiments.scenes.render import render_scene, signals_of
from ctfexp.experiments.scenes.scene import Scene
from ctfexp.experiments.schema import as_list, located
from ctfexp.files.paths import PathLike, as_path
from ctfexp.report.build import report_figures
from ctfexp.workflows.planning import (
    Request,
    export_request,
    open_config_dir,
    plan_requests,
)
from ctfexp.workflows.running import carry_out


def run(
    experiment: str = "noise_free",
    *overrides: str,
    config_dir: PathLike | None = None,
    sweep: Mapping[str, Any] | None = None,
    **keys: Any,
) -> pd.DataFrame:
    """Do what `ctfexp run experiment=...` does, and return the scores, a row each.

    keys: those of the command line, as Python values: `snr_db=[0, 10]`, `speech="timit"`. Nested
        keys are dicts, as `room={"distance": 1}`, or `overrides`, as `"room.distance=1"`.
    methods, metrics: lists of names, of functions, or of `{name: function}`. A function's
        description goes where a YAML file's would: `method={"mine": {"reference": "dry"}}`.

    sweep: the values of each key of a multirun, as `{"method.wpe.delay": [2, 3]}`. With `tune`, the
        scores are those of the test, and `scores.attrs["chosen"]` has each method's values.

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
    given |= _as_overrides(keys)
    values = {key: as_list(from_python(key, each)) for key, each in flattened(sweep or {}).items()}
    shown = ", ".join(f"{key}={value!r}" for key, value in (given | {"sweep": values}).items())
    command = f"ctfexp.run({shown}, *{list(overrides)})"
    if not all(values.values()):
        raise InputError("each key of sweep needs a list of values")
    is_sweep = sweep is not None or "tune" in keys
    runs = composer.sweep(overrides, values) if is_sweep else [(from_words(overrides), None)]
    requests = [Request(composer.config(given | each), given | each, swept) for each, swept in runs]
    finished, report = carry_out(plan_requests(composer, requests, functions, command))
    for each in finished:
        for line in (*each.record["notices"], *each.missing_scores()):
            warn(line)
    for line in report.failures:
        warn(line)
    scores = store.as_one_table(
        [each for each in finished if not each.record["tune"]], report.page.parent
    )
    if tuned := finished[-1].record["tuned"]:
        scores.attrs["chosen"] = tuned["chosen"]
    return scores


def _as_overrides(keys: Mapping[str, Any]) -> Overrides:
    return {key: from_python(key, value) for key, value in flattened(keys).items()}


def scenes(
    experiment: str = "noise_free", *overrides: str, config_dir: PathLike | None = None, **keys: Any
) -> "Scenes":
    """The scenes that `ctfexp export` would write, each rendered when it is asked for.

    The keys are those of `run`. Nothing is written, unless `cache=` names a folder for responses.

    >>> scene = scenes(t60=[0.3], snr_db=[5], utterances=1)[0]
    >>> len(scene["mixture"]), scene["direct"].ndim, scene["snr_db"]
    (2, 1, 5.0)
    """
    given = {"experiment": experiment} | _as_overrides(keys) | from_words(overrides)
    request = export_request(open_config_dir(config_dir), given)
    listed = scenes_by_case(Experiment(request.config, given=request.given).cases, [])
    unique = {scene.id: scene for _, found in listed for scene in found.scenes}
    cache = (Cache if "cache" in given else NoCache)(located(request.config.cache))
    return Scenes(list(unique.values()), cache, code_version())


@dataclass(frozen=True, repr=False)
class Scenes(Sequence[dict[str, Any]]):
    """Each is a dict with an export's signals in single precision, `fs`, and its manifest's row."""

    _listed: list[Scene]
    _cache: Cache
    _version: str

    def __len__(self) -> int:
        return len(self._listed)

    def __repr__(self) -> str:
        return f"<{counted(len(self), 'scene')}>"

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return replace(self, _listed=self._listed[index])
        scene = self._listed[index]
        audio = render_scene(scene, self._cache, self._version)
        signals = signals_of(scene, audio, with_parts=True)
        row = (
            scene_columns(scene)
            | geometry(scene)
            | {"fs": audio.fs, "transcript": scene.words or ""}
        )
        # A DataLoader cannot collate None.
        known = {key: value for key, value in row.items() if value is not None}
        return known | {name: x.astype(np.float32) for name, x in signals.items()}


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
