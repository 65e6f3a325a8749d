"""An interrupt ends the process, also at the worst moments."""

import subprocess
import sys

import pytest
from helpers import SMALL, quick_first, scene, write

# The n-th thread that the main thread starts is interrupted, before or after it has begun.
PROGRAM = """
import sys, threading
start, count = threading.Thread.start, 0
nth, has_begun = int(sys.argv.pop(1)), int(sys.argv.pop(1))

def interrupted(thread):
    global count
    count += threading.current_thread() is threading.main_thread()
    if count != nth or has_begun:
        start(thread)
    if count == nth:
        count += 1
        raise KeyboardInterrupt

threading.Thread.start = interrupted
"""
COMMAND = PROGRAM + "from ctfexp.cli.main import main\nsys.exit(main())"
RUN = ["run", *SMALL, "workers=2", "methods=[cdr]", "metrics=[lsd]"]


def finish(folder, program, *words):
    command = [sys.executable, "-c", program, *map(str, words)]
    # The pipes stay open for as long as any worker lives.
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=100)


@pytest.mark.parametrize(
    ("nth", "has_begun", "words"),
    quick_first(
        1,
        [
            (1, 1, ["enhance", "in.wav", "-o", "out.wav", "--threads", 2]),
            (1, 0, RUN),
            (2, 1, RUN),
            (1, 1, [*RUN, "engine=dask"]),
        ],
    ),
)
def test_a_command_exits_with_130(tmp_path, nth, has_begun, words):
    write(tmp_path / "in.wav", scene().microphones)
    done = finish(tmp_path, COMMAND, nth, has_begun, *words)
    assert done.returncode == 130, done.stderr
    assert not (tmp_path / "out.wav").exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    "call",
    [
        "dereverberate(numpy.random.rand(2, 99999), 16000, threads=3)",
        f"run('noise_free', *{SMALL})",
    ],
)
def test_a_program_gets_the_interrupt_and_can_end(tmp_path, call):
    done = finish(tmp_path, f"{PROGRAM}import ctfexp, numpy\nctfexp.{call}", 1, 1)
    assert done.stderr.splitlines()[-1] == "KeyboardInterrupt"


@pytest.mark.slow
def test_an_interrupt_that_is_swallowed_is_repeated(tmp_path):
    program = """
import os, signal, sys, time
from ctfexp.cli import experiments, main

def stubborn(arguments):
    while True:
        try:
            os.kill(os.getpid(), signal.SIGTERM)
            time.sleep(999)
        except KeyboardInterrupt:
            time.sleep(0.01)

experiments.report, main._REPEAT_S = stubborn, 0.1
sys.exit(main.main())
"""
    assert finish(tmp_path, program, "report", "x").returncode == 130
