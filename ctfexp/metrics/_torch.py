"""What the recognisers of transformers share."""

from pathlib import Path
from typing import Any


def load_network(kind: str, folder: Path) -> Any:
    """By the name of its class. transformers would fill missing weights at random."""
    import torch
    import transformers

    torch.set_num_threads(1)
    transformers.logging.set_verbosity_error()
    transformers.logging.disable_progress_bar()
    network, report = getattr(transformers, kind).from_pretrained(
        folder, dtype=torch.float32, output_loading_info=True
    )
    if missing := sorted(key for key in report["missing_keys"] if "masked_spec" not in key):
        raise ValueError(f"its weights lack {missing[0]}")
    return network.eval()


def require_one_of(folder: Path, *names: str) -> None:
    """transformers would make up an empty tokenizer, or other settings."""
    if not any(any(folder.glob(name)) for name in names):
        raise ValueError(f"it lacks {names[0]}")
