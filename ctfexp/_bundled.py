"""Where the configs and the data that ship with the package are."""

from pathlib import Path
from typing import Literal

_PACKAGE = Path(__file__).parent


def bundled_folder(name: Literal["conf", "data"]) -> Path:
    """Inside an installed package, or beside it in a clone.

    Python that is started in a clone imports the clone, even if another copy is installed.
    """
    return _PACKAGE / name if (_PACKAGE / name).is_dir() else _PACKAGE.parent / name
