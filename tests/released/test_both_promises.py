"""For each release: its public names still work, and the results that it published still open."""

import csv
import functools
import inspect
import io
import re
import shutil
import subprocess
import tarfile
from importlib import import_module
from pathlib import Path

import pandas as pd
import pytest
from helpers import ROOT

import ctfexp

every_release = pytest.mark.parametrize("release", ["0119fbd", "fd1a893", "333f086", "8ffc68c"])


def parameters(signature):
    """The positional ones in their order, and the keyword-only ones, each with its default."""
    signature = re.sub(
        r"frozenset\(\{(.*?)\}\)", lambda m: "".join(sorted(m[1].split(", "))), signature
    )
    positional, _, keywords = signature[1:-1].partition("*, ")
    return [
        re.findall(r"\*{0,2}\w+(?:=(?:\(.*?\)|[^,]+))?", part) for part in (positional, keywords)
    ]


@every_release
def test_every_public_name_imports_and_takes_its_arguments_with_their_defaults(release):
    for line in (Path(__file__).parent / f"interface_{release}.txt").read_text().splitlines():
        module, name, signature = re.fullmatch(r"(.*?):([\w.]+)(.*)", line).groups()
        found = functools.reduce(getattr, name.split("."), import_module(module))
        if not signature:
            continue
        now = inspect.signature(getattr(found, "py_func", found))
        plain = [p.replace(annotation=p.empty) for p in now.parameters.values()]
        text = str(now.replace(parameters=plain, return_annotation=now.empty))
        positional, keywords = parameters(re.sub(r"<function .*? at 0x\w+>", "<function>", text))
        old_positional, old_keywords = parameters(signature)
        assert positional[: len(old_positional)] == old_positional, line
        assert set(old_keywords) <= set(keywords), line
        added = {*positional, *keywords} - {*old_positional, *old_keywords}
        assert all("=" in parameter or parameter.startswith("**") for parameter in added), line


def numbers_of(path):
    """A table's columns, and in each row the cells that begin with a number, or are verdicts."""
    header, *rows = csv.reader(path.read_text().splitlines())
    kept = [n for n, name in enumerate(header) if name not in ("Condition", "Comparisons", "Note")]
    is_result = re.compile(r"'?[+-]?\d|n/a|holds|fails|undecided|not run").match
    return header, [[(n, row[n]) for n in kept if is_result(row[n])] for row in rows]


@pytest.mark.slow
@every_release
def test_the_releases_results_report_as_before(cli, release):
    if not shutil.which("git"):
        pytest.skip("git is not installed")
    archive = subprocess.run(["git", "archive", release, "results"], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip("this copy has no history")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as tar:
        for member in tar.getmembers():
            if member.isfile():
                Path(member.name).parent.mkdir(parents=True, exist_ok=True)
                Path(member.name).write_bytes(tar.extractfile(member).read())
    tables = list(Path("results").rglob("tables/*"))
    before = {path: numbers_of(path) for path in tables if path.suffix == ".csv"}
    figures = [path for path in Path("results").rglob("figures/*") if "sonograms" not in path.parts]
    for path in [*tables, *figures]:
        path.unlink()
    cli("report", "results")
    assert len(before) > 20
    assert {path: numbers_of(path) for path in before} == before
    assert all(path.exists() for path in [*tables, *figures])
    assert "true_ctfs.png" in Path("results/index.html").read_text()
    stored = sum(len(pd.read_csv(path)) for path in Path("results").glob("*/scores.csv"))
    assert len(ctfexp.load("results")) == stored
