"""Whatever a user edits, a run from the cache equals a run from nothing."""

import importlib
import json
import subprocess
import sys

import pytest
from helpers import SMALL

import ctfexp

FILES = {
    "pkg/__init__.py": "",
    "pkg/helper.py": "def gain():\n    return 2\n",
    "memo.py": "import functools\n@functools.cache\ndef gain():\n    return 2\n",
    "computed.py": "GAIN = 2\n",
    "gain.txt": "2",
    "table.npy.txt": "2",
    "settings.py": "GAIN = 2\nOPTIONS = {'gain': 2}\nclass Tuning:\n    gain = 2\n"
    "def hook():\n    return 2\n",
    "stateful.py": "import numpy\nRNG = numpy.random.default_rng(0)\nCALLS = []\n"
    "def draw():\n    CALLS.append(1)\n    return len(CALLS) + RNG.random()\n",
}
# Each kind of edit turns one factor of the method's gain from 2 into 5, or back.
PROGRAM = """
import functools, importlib, json, os, random, sys, warnings
from pathlib import Path
import numpy as np
import ctfexp, settings, stateful

warnings.simplefilter("ignore")
OWN = 2
RNG = np.random.default_rng(0)

@functools.cache
def own_helper():
    return float(np.loadtxt("table.npy.txt"))

def chain(x, fs, *, path):
    from pkg import helper
    import memo
    factors = [
        helper.gain(), memo.gain(), importlib.import_module("comp" + "uted").GAIN, OWN,
        float(Path(path).read_text()), own_helper(), settings.GAIN, settings.OPTIONS["gain"],
        settings.Tuning.gain, settings.hook(), float(os.environ.get("OWN_GAIN", 2)),
    ]
    return np.prod(factors) * x[0] + 1000 * x[1]

def drawn(x, fs):
    return x[0] + (stateful.draw() + RNG.random() + np.random.rand()) * x[1]

def factor(estimate, fs):
    return estimate.std()

def in_file(name):
    def edit():
        text = Path(name).read_text()
        Path(name).write_text(text.translate(str.maketrans("25", "52")))
    return edit

def other(value):
    return 7 - value

def patch_the_hook():
    value = other(settings.hook())
    settings.hook = lambda: value

EDITS = [
    *map(in_file, ["pkg/helper.py", "memo.py", "computed.py", "gain.txt", "table.npy.txt"]),
    lambda: globals().update(OWN=other(OWN)),
    lambda: setattr(settings, "GAIN", other(settings.GAIN)),
    lambda: settings.OPTIONS.update(gain=other(settings.OPTIONS["gain"])),
    lambda: setattr(settings.Tuning, "gain", other(settings.Tuning.gain)),
    patch_the_hook,
    lambda: os.environ.update(OWN_GAIN=str(other(int(os.environ.get("OWN_GAIN", 2))))),
]

def scores(methods, **keys):
    keys = {"metrics": [factor, "lsd"], "report": {"figures": [], "tables": []}} | keys
    table = ctfexp.run("noise_free", *%r, methods=methods, **keys)
    assert set(table["status"]) == {"ok"}, set(table["status"])
    return table.query("method != 'unprocessed'")["value"].tolist()

method = {"chain": functools.partial(chain, path="gain.txt"), "drawn": drawn}
before = scores(method, engine=sys.argv[1], workers=1)
random.Random(int(sys.argv[2])).shuffle(EDITS)
rounds = []
for edits in (EDITS[:4], EDITS[4:]):
    for edit in edits:
        edit()
    rounds.append(scores(method, engine=sys.argv[1], workers=1))

def literal(x, fs):
    return 5**11 * x[0] + 1000 * x[1]

fresh = scores({"chain": literal, "drawn": drawn}, cache="empty", workers=2)
print(json.dumps([before, *rounds, fresh]))
"""


@pytest.mark.slow
@pytest.mark.parametrize(("engine", "seed"), [("joblib", 0), ("dask", 1)])
def test_after_any_edit_a_cached_run_equals_a_fresh_one(tmp_path, engine, seed):
    pytest.importorskip("distributed" if engine == "dask" else "joblib")
    for name, text in (FILES | {"program.py": PROGRAM % SMALL[1:]}).items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    words = [sys.executable, "program.py", engine, str(seed)]
    before, half, whole, fresh = json.loads(subprocess.check_output(words, cwd=tmp_path))
    assert whole == fresh
    assert before[0] < half[0] < whole[0]
    assert before[1] != half[1]


HIDDEN_STATE = """
import functools

PARAMS = {"calls": 0}


def counted(function):
    calls = []

    @functools.wraps(function)
    def wrapper():
        calls.append(1)
        return function() + len(calls)

    return wrapper


def by_default(p=PARAMS):
    p["calls"] += 1
    return PARAMS["calls"]


@counted
def wrapped(*, seen=[]):
    seen.append(1)
    return len(seen)


def by_attribute():
    by_attribute.calls += 1
    return by_attribute.calls


by_attribute.calls = 0


class Kind:
    @staticmethod
    def method(seen=[]):
        seen.append(1)
        return len(seen)


def counts(estimate, fs):
    return int(f"{by_default()}{wrapped()}{by_attribute()}{Kind.method()}")
"""


@pytest.mark.slow
def test_no_change_outlives_a_call_wherever_a_function_keeps_the_value(cli, tmp_path, monkeypatch):
    (tmp_path / "hidden.py").write_text(HIDDEN_STATE)
    monkeypatch.syspath_prepend(tmp_path)
    hidden = importlib.import_module("hidden")
    hidden.PARAMS["calls"] = 10
    scores = ctfexp.run("noise_free", *SMALL, methods=["cdr"], metrics=[hidden.counts])
    del sys.modules["hidden"]
    assert scores["value"].tolist() == [11211] * 4
