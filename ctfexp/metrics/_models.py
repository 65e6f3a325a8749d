"""Finding a recogniser: in a folder, in the Hugging Face cache, or on the hub."""

import json
import logging
from contextlib import suppress
from dataclasses import dataclass
from importlib import util
from pathlib import Path
from typing import Any

from ctfexp.errors import InputError, MissingExtraError
from ctfexp.files._paths import PathLike, as_path
from ctfexp.metrics.judges import require_judges

_DESCRIPTIONS = (".json", ".txt", ".model")
_CONVERTED = "model.bin"
"""CTranslate2's weights, which faster-whisper runs."""
# In the order of preference. An index names the files over which the weights are spread.
_WEIGHTS = (
    *(_CONVERTED, "model.safetensors", "model.safetensors.index.json"),
    *("pytorch_model.bin", "pytorch_model.bin.index.json"),
)
_SIZES = ("tiny", "base", "small", "medium")
# faster-whisper's names for its conversions.
_SHORT_NAMES = {
    **{
        name: f"Systran/faster-whisper-{name}"
        for name in (*_SIZES, *(f"{s}.en" for s in _SIZES), "large-v1", "large-v2", "large-v3")
    },
    **{
        f"distil-{name}": f"Systran/faster-distil-whisper-{name}"
        for name in ("small.en", "medium.en", "large-v2", "large-v3")
    },
    "large": "Systran/faster-whisper-large-v3",
    "distil-large-v3.5": "distil-whisper/distil-large-v3.5-ct2",
    **dict.fromkeys(("large-v3-turbo", "turbo"), "mobiuslabsgmbh/faster-whisper-large-v3-turbo"),
}


class _NotFetchedError(MissingExtraError):
    """A model is not at hand. The message says what to fetch."""


@dataclass(frozen=True)
class Model:
    folder: Path
    revision: str | None = None
    """The hub's commit; None for a folder of the user's."""

    @property
    def is_converted(self) -> bool:
        return (self.folder / _CONVERTED).is_file()


def locate(model: PathLike, *, download: bool = True) -> Model:
    model = model if isinstance(model, str) else str(as_path(model, "the recogniser"))
    require_judges("wer", "faster_whisper", "jiwer", "whisper_normalizer")
    folder = Path(model).expanduser()
    found = Model(folder) if folder.is_dir() else _from_the_hub(_repository(model), download)
    if found.is_converted:
        if not (found.folder / "tokenizer.json").is_file():  # faster-whisper would download one.
            raise InputError(f"the recogniser in {model} lacks tokenizer.json. Copy it whole")
    elif not _is_whole(found.folder):
        raise InputError(f"{model} holds no recogniser: it lacks config.json or the weights")
    else:
        _require_recogniser(model, found.folder)
    return found


def _repository(model: str) -> str:
    if "/" in model and not model.startswith((".", "/", "~")) and model.count("/") == 1:
        return model
    if model not in _SHORT_NAMES:
        raise InputError(
            f"the recogniser '{model}' is neither a folder, nor a name on Hugging Face such as "
            f"openai/whisper-small, nor one of faster-whisper's: {', '.join(_SHORT_NAMES)}"
        )
    return _SHORT_NAMES[model]


def _from_the_hub(name: str, download: bool) -> Model:
    """A download is used as it is, so that a run needs no network and keeps its revision."""
    import huggingface_hub as hub

    with suppress(OSError, ValueError):
        config = hub.try_to_load_from_cache(name, "config.json")
        if isinstance(config, str) and _is_whole(folder := Path(config).parent):
            return Model(folder, folder.name)
    remedy = f"Fetch it with `hf download {name}`, or name a folder that holds it"
    if not download:
        raise _NotFetchedError(
            f"the recogniser {name} is not downloaded, so word errors are left out. {remedy}"
        )
    try:
        files = [file for file in hub.list_repo_files(name) if "/" not in file]
        weights = next((each for each in _WEIGHTS if each in files), None)
        if weights is None:
            raise InputError(
                f"{name} has no weights at its top that transformers or faster-whisper can load. "
                f"If they are in a subfolder, fetch it with `hf download {name}`, and name that"
            )
        if weights != _CONVERTED:
            _require_transformers(name)
        logging.getLogger("ctfexp").warning(
            f"Downloading the recogniser {name}; this happens once."
        )
        # The weights come last, so a folder that has them is whole.
        described = [file for file in files if file.endswith(_DESCRIPTIONS)]
        folder = Path(hub.snapshot_download(name, allow_patterns=described))
        if weights != _CONVERTED:
            _require_recogniser(name, folder)
        folder = Path(hub.snapshot_download(name, allow_patterns=_files_of(weights, folder)))
    except InputError:
        raise
    except Exception as error:  # The client raises its own errors, and those of its transport.
        cause = " ".join(str(error).split("\n")[0].split()) or type(error).__name__
        raise _NotFetchedError(
            f"the recogniser {name} cannot be downloaded ({cause}). Check its name and the "
            f"connection. {remedy}"
        ) from None
    return Model(folder, folder.name)


def read_json(path: Path) -> dict[str, Any]:
    """Empty if there is no such file."""
    return dict(json.loads(path.read_bytes())) if path.is_file() else {}


def _files_of(weights: str, folder: Path) -> list[str]:
    with suppress(ValueError, TypeError, KeyError):
        if weights.endswith(".json"):
            return sorted(set(read_json(folder / weights)["weight_map"].values()))
    return [] if weights.endswith(".json") else [weights]


def _is_whole(folder: Path) -> bool:
    sets = filter(None, (_files_of(weights, folder) for weights in _WEIGHTS))
    return any(all((folder / n).is_file() for n in ["config.json", *names]) for names in sets)


def _require_recogniser(model: str, folder: Path) -> None:
    _require_transformers(model)
    try:
        config = dict(json.loads((folder / "config.json").read_bytes()))
    except (OSError, ValueError, TypeError):
        raise InputError(f"{model} has no readable config.json. Copy it whole") from None
    kinds = config.get("architectures") or [config.get("model_type")]
    if config.get("model_type") != "whisper" and not any(str(k).endswith("ForCTC") for k in kinds):
        raise InputError(f"{model} is a {kinds[0]}. Name a Whisper model, or one with a CTC head")


def _require_transformers(model: str) -> None:
    if not all(map(util.find_spec, ("torch", "transformers"))):
        raise MissingExtraError(
            f"the recogniser {model} needs the extra `asr`, which brings PyTorch. In the "
            "project's folder, run pip install '.[asr]'"
        )
