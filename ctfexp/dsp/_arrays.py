"""What `arrays` shares with the rest of the package, and does not promise."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ctfexp.errors import InputError

Indices: TypeAlias = NDArray[np.integer[Any]]


def as_array(x: Any, name: str) -> NDArray[Any]:
    """Also from tensors that need gradients, lie on a GPU, or have a type that NumPy lacks."""
    if isinstance(x, list | tuple) and len(x) and hasattr(x[0], "shape"):
        x = [as_array(row, name) for row in x]
    elif hasattr(x, "detach"):
        x = x.detach().cpu()
        x = x.double() if x.is_floating_point() else x
    try:
        array = np.asarray(x)
    except ValueError:
        raise InputError(f"the rows of {name} differ in length; cut or pad them to one") from None
    except (TypeError, RuntimeError) as error:
        raise InputError(f"{name} cannot be read as an array: {error}") from None
    is_foreign_float = array.dtype.kind not in "fiu" and "float" in array.dtype.name  # bfloat16
    return array.astype(np.float64) if is_foreign_float else array
