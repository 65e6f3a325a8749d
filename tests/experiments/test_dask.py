"""A real scheduler and two workers on the loopback address."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import pandas as pd
import pytest
from helpers import SMALL, scores_of

distributed = pytest.importorskip("distributed")


@pytest.fixture
def cluster(tmp_path, probes):
    def start(*words):
        command = [sys.executable, "-m", "dask", *words, "--host", "127.0.0.1", "--no-dashboard"]
        return subprocess.Popen(command, cwd=tmp_path, start_new_session=True)

    file = tmp_path / "scheduler.json"
    processes = [
        start(
            "scheduler", "--port=0", "--dashboard-address=127.0.0.1:0", f"--scheduler-file={file}"
        )
    ]
    try:
        deadline = time.monotonic() + 120
        while (
            not (file.exists() and file.read_text().endswith("}")) and time.monotonic() < deadline
        ):
            time.sleep(0.1)
        address = json.loads(file.read_text())["address"]
        options = ["--nthreads=1", "--no-nanny", "--dashboard-address=127.0.0.1:0"]
        processes += [start("worker", address, *options) for _ in range(2)]
        with distributed.Client(address) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, *processes[1:]
    finally:
        for process in processes:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()


def after_calls(count, act):
    """Act once the probe has been called so often. On a slow machine no fixed time is right."""

    def wait_and_act():
        deadline = time.monotonic() + 300
        while Path("calls.log").read_text().count("method") < count and time.monotonic() < deadline:
            time.sleep(0.02)
        act()

    thread = threading.Thread(target=wait_and_act, daemon=True)
    thread.start()
    return thread


@pytest.mark.slow
def test_scores_equal_the_local_ones_also_when_a_worker_is_killed(cli, cluster, probes):
    address, worker, survivor = cluster
    words = ["run", "--config-dir", "own", *SMALL, "utterances=4", "methods=[ctf,wpe,probe]"]
    words += ["method.wpe.taps=5", "+method.probe.pause=0.3", "metrics=[srmr,pesq]"]
    on_dask = [*words, "engine=dask", f"engine.address={address}"]
    cli(*words, "output=local", "cache=c1")
    cli(*on_dask, "output=whole", "cache=c2")
    probes()

    killer = after_calls(2, worker.kill)
    cli(*on_dask, "output=killed", "cache=c3")
    killer.join()
    assert worker.wait() == -signal.SIGKILL
    for name in ("whole", "killed"):
        pd.testing.assert_frame_equal(
            scores_of(f"{name}/noise_free"), scores_of("local/noise_free"), check_exact=True
        )

    # The surviving worker has run the old module, and must not answer with it.
    source = Path("own/probes.py")
    source.write_text(source.read_text().replace("gain * x[0]", "gain * x[1]"))
    cli(*on_dask, "output=edited", "cache=c3")
    edited, local = (scores_of(f"{name}/noise_free") for name in ("edited", "local"))
    assert ((edited["value"] != local["value"]) == (local["method"] == "probe")).all()

    # With no worker left, the run says so and ends.
    probes()
    after_calls(1, lambda: os.killpg(survivor.pid, signal.SIGKILL))
    slow = [word.replace("pause=0.3", "pause=600") for word in on_dask]
    assert "no worker left" in cli(*slow, "engine.lost_timeout_s=1", "output=lost", status=1).err
    assert "not run" in set(scores_of("lost/noise_free")["status"])


@pytest.mark.slow
def test_a_crash_is_charged_to_its_task_and_the_only_worker_goes_on(cli, probes):
    words = ["run", "--config-dir", "own", *SMALL, "methods=[probe]", "metrics=[level]"]
    cli(*words, "engine=dask", "workers=1", "+method.probe.fault=crash", "output=a", status=1)
    scores = scores_of("a/noise_free")
    culprit = (scores["method"] == "probe") & scores["scene"].str.startswith("arctic")
    assert (scores["status"].str.contains("crashed") == culprit).all()
    assert (scores["status"][~culprit] == "ok").all()
