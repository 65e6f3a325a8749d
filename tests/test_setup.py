"""`scripts/setup`, with a pip that prints what the real one does."""

import shutil
import subprocess

import pytest
from helpers import ROOT

NO_WHEEL = """Collecting av>=18.1.1 (from ctfexp==0.1.0)
ERROR: Cannot install ctfexp because these package versions have conflicting dependencies.
The conflict is caused by:
    ctfexp 0.1.0 depends on numba>=0.61
    The user requested (constraint) numba==0.66.0
"""
NOT_FOUND = "Collecting h5py\nERROR: No matching distribution found for av>=18.1.1\n"
NOT_BUILT = "Collecting pesq\nCollecting zipp\n  ERROR: Failed building wheel for {}\n"
NO_METADATA = "Collecting h5py\nCollecting llvmlite<0.50\nerror: metadata-generation-failed\n"


def set_up(folder, pinned, unpinned):
    """Each is the text with which pip fails, or empty if it does not."""
    for name in ("scripts/setup", "pyproject.toml", "constraints.txt"):
        (folder / name).parent.mkdir(exist_ok=True)
        shutil.copy(ROOT / name, folder / name)
    (folder / "pinned").write_text(pinned)
    (folder / "unpinned").write_text(unpinned)
    python = folder / ".venv" / "bin" / "python"
    python.parent.mkdir(parents=True, exist_ok=True)
    python.write_text(
        '#!/bin/sh\ncase "$*" in *--constraint*) log=pinned;; *) log=unpinned;; esac\n'
        "echo $log >>calls; cat $log; [ ! -s $log ]\n"
    )
    python.chmod(0o755)
    command = ["bash", "-euo", "pipefail", "-c", "source scripts/setup"]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)


def test_pins_without_a_wheel_give_way_once_and_it_says_so(tmp_path):
    first, second = (set_up(tmp_path, NO_WHEEL, "") for _ in range(2))
    assert (first.returncode, second.returncode, second.stderr) == (0, 0, "")
    assert "constraints.txt failed at numba" in first.stderr
    assert (tmp_path / "calls").read_text().split() == ["pinned", "unpinned"]


def test_pins_that_install_are_kept(tmp_path):
    assert set_up(tmp_path, "", NOT_FOUND).returncode == 0
    assert (tmp_path / "calls").read_text().split() == ["pinned"]


@pytest.mark.parametrize(
    ("log", "name"),
    [
        (NOT_FOUND, "av"),
        (NO_METADATA, "llvmlite"),
        (NOT_BUILT.format("soxr"), "soxr"),
        (NOT_BUILT.format("pesq"), "pesq"),
        ("No space left on device\n", "ctfexp"),
    ],
)
def test_a_failure_names_its_package(tmp_path, log, name):
    done = set_up(tmp_path, NO_WHEEL, log)
    assert done.returncode == 1
    assert f"could not install {name};" in done.stderr
    assert ("C compiler" in done.stderr) == (name == "pesq")
    assert not list(tmp_path.glob(".venv/installed*"))
