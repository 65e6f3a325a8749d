"""An editable install hides files that the wheel lacks. `scripts/check-wheel` installs it."""

import shutil
import subprocess
import sys
from zipfile import ZipFile

from helpers import ROOT

PLACES = {"ctfexp": "ctfexp", "conf": "ctfexp/conf", "data": "ctfexp/data"}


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
