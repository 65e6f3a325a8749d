import sys

import pytest

PROBES = """
import os
import signal
import time
from pathlib import Path


def _note(event):
    with open(os.environ["PROBE_LOG"], "a") as log:
        log.write(event + "\\n")


def probe(x, fs, *, scene, fault=None, pause=0, gain=1.0):
    _note("method")
    time.sleep(pause)
    if fault and scene.startswith("arctic"):
        if fault == "hang":
            time.sleep(600)
        if fault == "deaf":
            signal.signal(signal.SIGALRM, signal.SIG_IGN)
            time.sleep(600)
        if fault == "crash":
            os.kill(os.getpid(), 9)
        return {"short": x[0, :10], "void": x[0] * float("nan")}[fault]
    return gain * x[0]


def level(estimate, fs, *, crash=False):
    _note("metric")
    if crash:
        os.kill(os.getpid(), 9)
    return float(estimate.std())
"""


@pytest.fixture
def probes(tmp_path, monkeypatch):
    """A user's folder with a method and a metric that count their calls."""
    folder, log = tmp_path / "own", tmp_path / "calls.log"
    for group, name in (("method", "probe"), ("metric", "level")):
        (folder / group).mkdir(parents=True)
        (folder / group / f"{name}.yaml").write_text(f"_target_: probes.{name}\n")
    (folder / "probes.py").write_text(PROBES)
    log.touch()
    sys.modules.pop("probes", None)  # An earlier test's.
    monkeypatch.setenv("PROBE_LOG", str(log))

    def calls():
        events = log.read_text().split()
        log.write_text("")
        return events.count("method"), events.count("metric")

    return calls
