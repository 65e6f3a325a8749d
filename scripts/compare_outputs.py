"""Whether a change left the sound alone: python scripts/compare_outputs.py COMMIT

Every method, the stream and `ctfexp enhance` get the same seeded arrays, calls and long files, in
this checkout and in that commit. The inputs and the commit's outputs are kept in outputs/compare/.
"""

import argparse
import contextlib
import io
import os
import pickle
import re
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from importlib import import_module
from pathlib import Path

import numpy as np
import soundfile

import ctfexp
from ctfexp.cli.main import main as command
from ctfexp.dsp.arrays import Real
from ctfexp.errors import InputError

ROOT = Path(__file__).resolve().parent.parent
FOLDER = ROOT / "outputs" / "compare"
FS = 16000
LIMIT_DB = -100
METHODS = ("ctf", "wpe", "cdr", "wpd", "wpe_mwf")
PARTS = ("prediction", "prior", "residual", "spatial", "postfilter", "cepstral", "places")

Inputs = dict[str, tuple[Real, int]]
Outputs = dict[str, tuple[Real | None, list[str]]]
"""By case: the samples, or None after a refusal, and all that was said."""


def make_inputs() -> Inputs:
    sys.path.append(str(ROOT / "tests"))
    from conversations import call_or_podcast, meeting

    from ctfexp.dsp.filters import resample

    found = {f"call {seed}": call_or_podcast(seed, longest_s=25)[0] for seed in range(12)}
    for seed, (talkers, channels, snr_db) in enumerate([(1, 1, 15), (3, 2, 30), (2, 4, 5)]):
        found[f"array of {channels}"] = meeting(seed, talkers, channels, 14, snr_db)[0]
    found["array of 8"] = meeting(3, 1, 8, 5, 20)[0]
    found["long meeting"] = meeting(4, 4, 2, 130, 25)[0]
    found["long call"] = np.tile(call_or_podcast(1, longest_s=25)[0], 12)

    x = meeting(5, 2, 3, 9, 25)[0]
    seconds = np.arange(x.shape[1]) / FS
    found["late recorder"] = np.stack([x[0, :-4000], x[1, 4000:]])
    found["drop-out"] = x * np.stack([seconds >= 0, seconds < 6, seconds >= 0])
    found["dead and twin"] = np.stack([0 * x[0], x[0], -0.5 * x[0], x[1]])
    found["gated"] = x[:2] * (0.05 + 0.95 * (np.sin(2 * seconds) > -0.7))
    found["click and silence"] = x[:2] * (abs(seconds - 4) > 0.5) + 50 * x.max() * (seconds == 2)
    found["short"] = x[:2, FS : FS + 6000]
    others = {f"{fs} Hz": (resample(x[:2], FS, fs), fs) for fs in (8000, 44100)}
    return {name: (0.5 * x / np.abs(x).max(), FS) for name, x in found.items()} | others


def streamed(x: Real, fs: int, **options: object) -> Real:
    stream = ctfexp.Stream(fs, len(x), **options)
    return np.concatenate([stream.process(x), stream.flush()], axis=-1)


def enhanced(x: Real, fs: int, *words: str) -> Real | None:
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        soundfile.write("in.wav", x.T, fs, "FLOAT")
        status = command(["enhance", "in.wav", "-o", "out.wav", *words])
        return None if status else soundfile.read("out.wav")[0].T


def cases(inputs: Inputs) -> Iterator[tuple[str, Callable[[], Real | None]]]:
    for name, (x, fs) in inputs.items():
        clean = partial(ctfexp.dereverberate, x, fs)
        yield f"stream: {name}", partial(streamed, x, fs)
        yield f"enhance: {name}", partial(enhanced, x, fs)
        yield f"wpe_mwf, all channels: {name}", partial(clean, method="wpe_mwf", all_channels=True)
        yield f"wpe_mwf, named: {name}", partial(clean, method="wpe_mwf", reference_channel=0)
        for method in METHODS:
            yield f"{method}: {name}", partial(clean, method=method)
    x = inputs["array of 2"][0]
    yield "stream, all channels", partial(streamed, x, FS, all_channels=True)
    yield "ctf, noise sample", partial(ctfexp.dereverberate, x, FS, noise=x[:, :3000])
    yield "ctf, wrong noise sample", partial(ctfexp.dereverberate, x, FS, noise=x)
    for method in METHODS:
        function = getattr(import_module(f"ctfexp.methods.{method}"), method)
        settings = {"tdoa_s": 1e-4} if method == "cdr" else {"t60": 0.5}
        yield f"{method} in one piece", partial(function, x, FS, **settings)
    for part in PARTS:
        yield f"wpe_mwf without {part}", partial(function, x, FS, without=part)


def compute(inputs: Inputs, pattern: str = "") -> Outputs:
    outputs: Outputs = {}
    for name, run in cases(inputs):
        if not re.search(pattern, name):
            continue
        printed = io.StringIO()
        with (
            warnings.catch_warnings(record=True, action="always") as caught,
            contextlib.redirect_stdout(printed),
            contextlib.redirect_stderr(printed),
        ):
            try:
                samples = run()
            except InputError as error:
                samples = None
                print(error)
        said = {*printed.getvalue().splitlines(), *(str(each.message) for each in caught)}
        outputs[name] = samples, sorted(said)
    return outputs


def outputs_of(commit: str, inputs: Path) -> Outputs:
    """This script runs again, with that commit's package first on the path."""
    stored = FOLDER / f"{commit}.pickle"
    if not stored.exists():
        with tempfile.TemporaryDirectory() as tree:
            archive = subprocess.check_output(
                ["git", "archive", commit, "ctfexp", "conf"], cwd=ROOT
            )
            subprocess.run(["tar", "-x", "-C", tree], input=archive, check=True)
            words = [sys.executable, __file__, commit, "--store", str(inputs), str(stored)]
            subprocess.run(words, env=os.environ | {"PYTHONPATH": tree}, check=True)
    return pickle.loads(stored.read_bytes())


def difference_db(new: Real | None, old: Real | None) -> float:
    if new is None or old is None or new.shape != old.shape:
        return -np.inf if new is old else np.inf
    return float(10 * np.log10(np.sum((new - old) ** 2) / (np.sum(old**2) + 1e-300) + 1e-40))


def compare(commit: str, pattern: str) -> int:
    FOLDER.mkdir(parents=True, exist_ok=True)
    inputs = FOLDER / "inputs.pickle"
    if not inputs.exists():
        inputs.write_bytes(pickle.dumps(make_inputs()))
    old = outputs_of(commit, inputs)
    differences = {}
    for name, (samples, said) in compute(pickle.loads(inputs.read_bytes()), pattern).items():
        differences[name] = difference_db(samples, old[name][0])
        if differences[name] > LIMIT_DB:
            print(f"{name} differs by {differences[name]:.0f} dB")
        if said != old[name][1]:
            print(f"{name} says {said}, and said {old[name][1]}")
    worst = max(differences, key=differences.__getitem__)
    print(f"Of {len(differences)} cases, '{worst}' differs most: {differences[worst]:.0f} dB")
    return int(differences[worst] > LIMIT_DB)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("--only", default="", help="a regular expression for the cases' names")
    parser.add_argument("--store", nargs=2, type=Path, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.store:
        source, target = arguments.store
        target.write_bytes(pickle.dumps(compute(pickle.loads(source.read_bytes()))))
    else:
        revision = ["git", "rev-parse", "--short", arguments.commit]
        commit = subprocess.check_output(revision, cwd=ROOT, text=True).strip()
        sys.exit(compare(commit, arguments.only))
