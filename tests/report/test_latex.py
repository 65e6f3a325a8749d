"""Every table compiles in a two-column paper, has a label, and fits."""

import json
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from helpers import ROOT
from made_up_runs import grid, stored

from ctfexp.report.build import build_report
from ctfexp.report.table import in_latex


def has_ieeetran():
    look_up = ["kpsewhich", "IEEEtran.cls"]
    return shutil.which("pdflatex") and subprocess.run(look_up, capture_output=True).stdout


needs_tex = pytest.mark.skipif(not has_ieeetran(), reason="LaTeX with IEEEtran is not installed")


def compiled(folder, body):
    """The log, which must tell of nothing that sticks out."""
    preamble = r"\documentclass[journal]{IEEEtran}\usepackage{booktabs,graphicx}\begin{document}"
    (folder / "paper.tex").write_text(f"{preamble}\nText.\n{body}\n\\end{{document}}")
    command = ["pdflatex", "-halt-on-error", "paper.tex"]
    result = subprocess.run(command, cwd=folder, capture_output=True, input=b"")
    log = (folder / "paper.log").read_text("latin-1")
    assert result.returncode == 0, log[-800:]
    assert not re.findall(r"Overfull.*|Float too large.*|multiply defined|Missing character.*", log)


def compile_tables(folder):
    texts = [path.read_text() for path in sorted(folder.rglob("tables/*.tex"))]
    assert texts
    assert all(text.count(r"\label{") == 1 for text in texts)
    assert not re.findall(r"caption\{Table", "".join(texts))
    compiled(folder, "\\clearpage\n".join(texts))


@needs_tex
def test_the_published_tables(tmp_path):
    only_tables = shutil.ignore_patterns("figures", "*.csv", "*.html")
    compile_tables(shutil.copytree(ROOT / "results", tmp_path / "results", ignore=only_tables))


@pytest.mark.slow
@needs_tex
def test_tables_that_are_too_long_and_too_wide_for_a_page(tmp_path):
    axes = {"snr_db": range(0, 45, 5), "t60": [0.3, 0.6], "filter_ms": range(64, 1000, 64)}
    rows = grid(lambda at: 1.5, metrics=("pesq", "lsd", "stoi"), utterances=1, **axes)
    stored(tmp_path, "mine", rows, {"figures": [{"kind": "overview", "name": "summary"}]})
    build_report(tmp_path)
    assert "(continued)" in (tmp_path / "mine/tables/intervals.tex").read_text()
    compile_tables(tmp_path)


@needs_tex
def test_awkward_labels(tmp_path):
    stored(tmp_path, "mine", grid(lambda at: 1.5), {"title": "*[x] 5% #1", "figures": []})
    path = Path(tmp_path, "mine", "run.json")
    record = json.loads(path.read_text())
    record["methods"]["a"]["label"] = "[x] \\def ~^{ 日本 =<b>a_b & 5% $x$ é|"
    record["methods"]["b"]["label"] = "* WPE (Δ = 8), Li\u2019s room, ±30°, 1\u20132 m"
    path.write_text(json.dumps(record))
    build_report(tmp_path)
    compile_tables(tmp_path)


@needs_tex
def test_every_character_compiles(tmp_path):
    texts = (in_latex(chr(code)) for code in range(32, 0x2400))
    compiled(tmp_path, "\n\n".join(text for text in texts if not text.startswith("U+")))


@pytest.mark.parametrize("symbol", "Δλμ±°\u00d7≤→½µßłő²€\u2013\u2019\u2212")
def test_a_symbol_is_no_code_point(symbol):
    assert "U+" not in in_latex(symbol)
    assert in_latex(symbol).isascii()


@needs_tex
def test_a_figure_for_one_column_fits_ieeetrans(tmp_path):
    rows = grid(lambda at: 1.5, methods=("a_long_name", "b"), metrics=("pesq", "lsd", "stoi"))
    stored(tmp_path, "mine", rows, {})
    build_report(tmp_path)
    compiled(tmp_path, r"\begin{figure}\includegraphics{mine/figures/gains.pdf}\end{figure}")
