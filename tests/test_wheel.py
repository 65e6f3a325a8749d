"""An editable install hides files that the wheel lacks. `scripts/check-wheel` installs it."""

import shutil
import subprocess
import sys
from zipfile import ZipFile

import pytest
from helpers import ROOT

PLACES = {"ctfexp": "ctfexp", "conf": "ctfexp/conf", "data": "ctfexp/data"}


@pytest.mark.slow
def test_the_wheel_holds_all_code_configs_and_data(tmp_path):
    wanted = set()
    for folder, place in PLACES.items():
        copy = tmp_path / folder
        shutil.copytree(ROOT / folder, copy, ignore=shutil.ignore_patterns("__pycache__", ".*"))
        wanted |= {f"{place}/{p.relative_to(copy)}" for p in copy.rglob("*") if p.is_file()}
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, tmp_path)
    subprocess.run([sys.executable, "-m", "build", "--no-isolation"], cwd=tmp_path, check=True)
    (wheel,) = tmp_path.glob("dist/*.whl")
    with ZipFile(wheel) as archive:
        assert {name for name in archive.namelist() if ".dist-info/" not in name} == wanted


@pytest.mark.slow
def test_python_in_a_clone_finds_configs_and_data_without_an_editable_install():
    script = """
import sys
sys.meta_path[:] = [each for each in sys.meta_path if "editable" not in repr(each).lower()]
from ctfexp.cli.main import main
from ctfexp.datasets.locations import bundled
assert bundled("CREDITS.md").is_file()
sys.exit(main(["run", "--cfg", "job"]))
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True)
    assert "methods:" in done.stdout, done.stderr
