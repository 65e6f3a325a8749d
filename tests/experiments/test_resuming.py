"""Nothing is lost, and nothing is stale."""

import errno
import os
import signal
import subprocess
import time
from pathlib import Path

import pandas as pd
import pytest
from helpers import COMMAND, SMALL, quick_first, scores_of

from ctfexp.experiments.cache import Cache, StorageError
from ctfexp.experiments.store import load_run

RUN = ["run", "--config-dir", "own", *SMALL, "methods=[probe]", "metrics=[level]"]


def stages(folder):
    """What the workers spent time on."""
    return set(load_run(Path(folder, "noise_free")).record["worker_seconds"])


def test_only_what_is_new_or_changed_is_computed(cli, refused):
    words = ["run", *SMALL, "methods=[cdr]", "metrics=[lsd]"]

    def run(name, *more):
        cli(*words, f"output={name}", *more)
        return stages(name) & {"cdr", "lsd", "llr"}, scores_of(f"{name}/noise_free")

    done, first = run("a")
    assert done == {"cdr", "lsd"}
    done, again = run("a", "workers=2")
    assert not done
    pd.testing.assert_frame_equal(again, first)
    assert "differs in seed" in refused(*words, "output=a", "seed=1")
    assert run("b", "metrics=[lsd,llr]")[0] - {"cdr"} == {"llr"}
    done, changed = run("b", "method.cdr.gain_floor=0.5", "overwrite=true")
    assert ((changed["value"] != first["value"]) == (first["method"] == "cdr")).all()

    for path in Path("outputs/cache").glob("*/*/*"):
        content = path.read_bytes()
        path.write_bytes(content[:-9] + bytes([content[-9] ^ 1]) + content[-8:])
    done, repaired = run("d")
    assert done == {"cdr", "lsd"}
    pd.testing.assert_frame_equal(repaired, first)


@pytest.mark.slow
def test_own_code_runs_again_and_built_in_scores_follow_its_output(cli, probes):
    words = [*RUN, "metrics=[level,lsd]"]
    assert cli(*words, "output=a").err.count("computes probe, level again") == 1
    assert probes() == (2, 4)
    cli(*words, "output=b")
    assert (probes(), "lsd" in stages("b")) == ((2, 4), False)
    source = Path("own/probes.py")
    source.write_text(source.read_text().replace("gain * x[0]", "gain * x[1]"))
    cli(*words, "output=c")
    a, b, c = (scores_of(f"{name}/noise_free") for name in "abc")
    pd.testing.assert_frame_equal(a, b)
    assert ((a["value"] != c["value"]) == (a["method"] == "probe")).all()


@pytest.mark.parametrize(
    ("fault", "status"),
    quick_first(1, [("void", "NaN"), ("crash", "crashed"), ("short", "expected")]),
)
def test_a_failing_method_becomes_rows(cli, probes, fault, status):
    words = [
        "methods=[probe,ctf]",
        "metrics=[level,srmr]",
        f"+method.probe.fault={fault}",
        "output=a",
    ]
    result = cli(*RUN, *words, status=1)
    scores = scores_of("a/noise_free")
    failed = (scores["method"] == "probe") & scores["scene"].str.startswith("arctic")
    assert failed.sum() == 2
    assert scores["status"][failed].str.contains(status).all()
    assert (scores["status"][~failed] == "ok").all()
    assert status in result.err.splitlines()[-1]
    assert pd.read_csv("a/noise_free/tables/noise_free.csv")["Scenes"][0] == "1 to 2"


@pytest.mark.slow
def test_a_crashing_metric_costs_its_own_rows_only(cli, probes):
    cli(
        *RUN,
        "utterances=1",
        "metrics=[level,srmr]",
        "+metric.level.crash=true",
        "output=a",
        status=1,
    )
    scores = scores_of("a/noise_free")
    assert ((scores["status"] == "ok") == (scores["metric"] == "srmr")).all()


@pytest.mark.slow
@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGKILL])
def test_a_stopped_run_resumes(cli, probes, stop):
    words = [*RUN, "utterances=5", "workers=1", "+method.probe.pause=0.3", "output=a"]
    words += ["metrics=[lsd]"]
    with subprocess.Popen([*COMMAND, *words], start_new_session=True) as process:
        while process.poll() is None and Path("calls.log").read_text().count("method") < 3:
            time.sleep(0.02)
        os.killpg(process.pid, stop)
    if stop == signal.SIGTERM:
        assert set(scores_of("a/noise_free")["status"]) == {"ok", "not run"}
    finished = {path: path.stat().st_mtime_ns for path in Path("outputs/cache").glob("resp*/*/*")}
    assert len(list(Path("outputs/cache").glob("scores/*/[!.]*"))) >= 4
    cli(*words)
    assert {path: path.stat().st_mtime_ns for path in finished if path.name[0] != "."}.items() <= (
        finished.items()
    )
    assert (scores_of("a/noise_free")["status"] == "ok").all()


@pytest.mark.slow
def test_shared_caches_worker_counts_and_order_change_no_score(cli):
    words = ["run", *SMALL, "methods=[ctf,wpe,cdr]", "method.wpe.taps=5", "metrics=[srmr,pesq,lsd]"]
    rivals = [
        subprocess.Popen([*COMMAND, *words, "snr_db=[5,inf]", f"output={name}", "workers=2"])
        for name in "ab"
    ]
    assert [process.wait() for process in rivals] == [0, 0]
    cli(*words, "snr_db=[inf,5]", "workers=1", "cache=other", "output=c")
    a, b, c = (
        scores_of(f"{name}/noise_free").sort_values(
            ["scene", "method", "metric", "reference"], ignore_index=True
        )
        for name in "abc"
    )
    pd.testing.assert_frame_equal(a, b, check_exact=True)
    pd.testing.assert_frame_equal(a, c, check_exact=True)


def fill_the_disk(monkeypatch):
    def write_half(path, content):
        with path.open("wb") as file:
            file.write(content[: len(content) // 2])
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", write_half)


def test_a_full_disk_leaves_cache_entries_whole(tmp_path, monkeypatch):
    cache = Cache(tmp_path)
    cache.save_record("key", {"a": 1})
    fill_the_disk(monkeypatch)
    with pytest.raises(StorageError):
        cache.save_record("key", {"a": 2})
    assert cache.load_record("key") == {"a": 1}
    assert [path.name for path in tmp_path.glob("*/*/*")] == ["key"]


def test_a_full_disk_is_one_message_and_leaves_the_run_whole(cli, monkeypatch):
    cli("run", "experiment=windows", "output=a")
    before = {path: path.read_bytes() for path in Path("a").rglob("*.*")}
    fill_the_disk(monkeypatch)
    assert "the disk is full" in cli("run", "experiment=windows", "output=a", status=1).err
    assert {path: path.read_bytes() for path in Path("a").rglob("*.*")} == before


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["hang", "deaf"])
def test_a_method_that_never_returns_becomes_a_failed_row(cli, probes, fault):
    cli(*RUN, f"+method.probe.fault={fault}", "time_limit_s=1", "output=a", status=1)
    scores = scores_of("a/noise_free")
    failed = (scores["method"] == "probe") & scores["scene"].str.startswith("arctic")
    assert scores["status"][failed].str.contains("time limit").tolist() == [True]
    assert (scores["status"][~failed] == "ok").all()


@pytest.mark.slow
def test_pruning_removes_what_other_code_made_and_nothing_else(cli, monkeypatch):
    def counts(*words):
        (line,) = [line for line in cli("cache", *words).out.splitlines() if "outputs " in line]
        return int(line.split()[1]), int(line.split()[3])

    words = ["run", *SMALL, "methods=[cdr]", "metrics=[lsd]"]
    cli(*words, "output=a")
    Path("outputs/cache/outputs/ab").mkdir(exist_ok=True)
    Path("outputs/cache/outputs/ab/notes.txt").touch()
    assert counts("--prune") == (2, 0)
    cli(*words, "output=b")
    assert not stages("b")
    assert counts("--unused-days", 0) == (2, 2)
    monkeypatch.setattr("ctfexp.experiments.cache.code_version", lambda **_: "edited")
    assert counts("--prune") == (2, 2)
    assert counts() == (0, 0)
    assert Path("outputs/cache/outputs/ab/notes.txt").exists()


@pytest.mark.slow
def test_cached_figures_follow_the_scores_and_labels(cli, probes):
    def figure(name, *words):
        cli(*RUN, f"output={name}", *words)
        return Path(name, "noise_free/figures/summary.png").read_bytes()

    first = figure("a")
    assert figure("b") == first
    assert figure("c", "+method.probe.gain=2") != first
    assert figure("d", "+method.probe.label=Other") != first
