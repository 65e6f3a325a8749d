"""Outputs, scene ids and stored results stay what the releases made them."""

import csv
import io
import re
import shutil
import subprocess
import tarfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from conversations import meeting
from helpers import FS, ROOT, quick_first, read

import ctfexp
from ctfexp.experiments.scenes.render import render_scene

# The norm and sample 30000.


OUTPUTS = {
    ("binaural_clean", "ctf"): (8.754881, -0.009772199),
    ("binaural_clean", "wpe"): (7.227013, -0.01122666),
    ("binaural_clean", "cdr"): (4.301991, -0.00524213),
    ("binaural_5db", "ctf"): (5.210827, -0.006172678),
    ("binaural_5db", "wpe"): (8.768547, -0.03063377),
    ("binaural_5db", "cdr"): (5.16419, 0.0205319),
    ("array4_20db", "ctf"): (10.55068, -0.003214296),
    ("array4_20db", "wpe"): (10.35786, 0.007555946),
    ("array4_20db", "cdr"): (8.490927, 0.007009762),
}


@pytest.mark.filterwarnings("ignore:.*(shortened|straight ahead)")
@pytest.mark.parametrize(("clip", "method"), OUTPUTS)
def test_results_on_clean_input_have_not_moved(shared, clip, method):
    y = ctfexp.dereverberate(read(shared / "reference" / f"{clip}.input.wav"), FS, method=method)
    assert (np.linalg.norm(y), y[30000]) == pytest.approx(OUTPUTS[clip, method], rel=1e-5)


@pytest.mark.parametrize(
    ("method", "expected"),
    [
        ("ctf", (424.6171, -0.02017172)),
        ("wpe", (530.8169, -0.04877005)),
        ("cdr", (220.4136, 0.01195765)),
    ],
)
def test_the_papers_methods_clean_a_meeting_as_they_did(method, expected):
    y = ctfexp.dereverberate(meeting(0, 2, 2, 14, 20)[0], FS, method=method)
    assert (np.linalg.norm(y), y[30000]) == pytest.approx(expected, rel=1e-4)


def test_a_conversation_keeps_its_id(plan):
    ids = {task.scene.id for task in plan("experiment=conversation", "optional_metrics=[]").tasks}
    assert "conversation_1-6b2e8e4a44838b98" in ids


@pytest.mark.parametrize(
    ("words", "last_id", "samples"),
    quick_first(
        2,
        [
            (
                "experiment=robustness optional_metrics=[]",
                "2ad4cbec9803e120",
                [-0.037281568774452524, -0.10447714695522924],
            ),
            (
                "experiment=snr_sweep snr_db=[5] t60=[0.3]",
                None,
                [-0.0617120709217, -0.0945977579042],
            ),
            ("experiment=snr_sweep snr_db=[inf] t60=[0.5]", "2b437ef30891a6fa", None),
            ("experiment=snr_sweep snr_db=[5] t60=[0.5]", "d4262ac83f36ce20", None),
            ("room=roomsim", "a9b16a42d5b7e78b", [0.01928045380417889, -0.10089671358744934]),
            (
                "experiment=measured_rir source=simulated room=mird_twin t60=[0.61]",
                "3bd035c101451397",
                [-0.06611144874350762, -0.11580700613136066],
            ),
        ],
    ),
)
def test_scenes_keep_their_ids_and_audio(plan, words, last_id, samples):
    planned = plan(*words.split(), "utterances=1")
    task = planned.by_case.get("hall_babble", planned.tasks)[-1]
    if last_id:
        assert task.scene.id == f"arctic_a0007-{last_id}"
    if samples:
        audio = render_scene(task.scene, task.cache, task.version)
        assert audio.microphones[:2, 20000] == pytest.approx(samples, rel=1e-5)


@pytest.mark.slow
def test_the_paper_scores_as_in_the_last_release(cli):
    stored = ctfexp.load(ROOT / "tests" / "stored_runs" / "format_3")
    methods, metrics = list(stored["method"].unique()[1:]), list(stored["metric"].unique())
    scores = ctfexp.run(utterances=1, t60=[0.5], methods=methods, metrics=metrics, workers=1)
    both = scores.merge(stored, on=["scene", "method", "reference", "metric"])
    first = stored[stored["scene"].isin(scores["scene"])]
    assert len(both) == len(first) > 20
    np.testing.assert_allclose(both["value_x"], both["value_y"], atol=2e-3)


NO_MEANS = ("Condition", "Comparisons", "Note", "Gain low", "Gain high", "p", "p (Holm)")


def numbers_of(path):
    """A table's columns, and in each row its means, counts and verdicts, but no interval."""
    header, *rows = csv.reader(path.read_text().splitlines())
    kept = [n for n, name in enumerate(header) if name not in NO_MEANS]
    is_result = re.compile(r"[+-]?\d[\d.e+-]*|n/a|holds|fails|undecided|not run").fullmatch

    def rounded(cell):
        return f"{float(cell):.9g}" if re.fullmatch(r"[\d.e+-]+", cell) else cell

    return header, [[(n, rounded(row[n])) for n in kept if is_result(row[n])] for row in rows]


@pytest.mark.slow
@pytest.mark.parametrize("release", ["0119fbd", "fd1a893", "333f086", "8ffc68c", "c4efd87"])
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
        path.write_bytes(b"")
    cli("report", "results")
    # These mixed references in one table. Their means now stand in a table of their own.
    for own in Path("results").glob("*/tables/own_references.csv"):
        main = before[own.with_stem(own.parts[1])][1][::2]
        now = [{value for _, value in row} for row in numbers_of(own)[1]]
        assert all({value for _, value in row} in now for row in main)
        before = {path: numbers for path, numbers in before.items() if path.parent != own.parent}
        tables = sorted(set(tables) - set(own.parent.glob("common_reference.*")))
    assert len(before) > 20
    assert {path: numbers_of(path) for path in before} == before
    assert all(path.stat().st_size for path in [*tables, *figures])
    assert "true_ctfs.png" in Path("results/index.html").read_text()
    stored = sum(len(pd.read_csv(path)) for path in Path("results").glob("*/scores.csv"))
    assert len(ctfexp.load("results")) == stored
