"""Every call in docs/python.md takes what a NumPy user would pass, or raises an `InputError`."""

import copy
import doctest
import io
import os
import pickle
import re
import shutil
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
import soundfile
from helpers import FS, KEMAR, ROOT, error_db, read, scene, write

import ctfexp
from ctfexp.acoustics.room import Room, simulate
from ctfexp.dsp.stft import stft
from ctfexp.errors import InputError, InputWarning
from ctfexp.files.reader import read_audio
from ctfexp.files.writer import write_audio


def listed_calls():
    manual = (ROOT / "docs" / "python.md").read_text()
    calls = {
        name: getattr(ctfexp, name) for name in re.findall(r"^\| `ctfexp\.(\w+)\(", manual, re.M)
    }
    for module, names in re.findall(r"^\| `(ctfexp[\w.]+)` \| (.*?) \|", manual, re.M):
        for name in re.findall(r"`(\w+)`", names):
            calls[name] = getattr(import_module(module.replace("NAME", name)), name)
    return calls


CALLS = listed_calls()
POINTS = np.array([[0, 0, 0], [0, 1, 0]], float)


def whole(x):
    """Whole numbers are the same in every type."""
    return np.rint(x / np.abs(x).max() * 20000)


def signal():
    return whole(scene(snr_db=20).microphones[:, FS // 2 : 2 * FS])


def spectra():
    return stft(signal(), 256)


def magnitudes():
    return whole(np.abs(spectra()))


def room(microphones=POINTS, **more):
    return Room([4, 4, 3], np.array([1, 1, 1]), 2, 0, 0.15, microphones=microphones, **more)


def plain(function, x):
    return function(x, FS)


def paired(function, x):
    return function(x, signal()[1], FS)


def heard(function, x):
    return function(x, FS, transcript="and you always want", model=Path("tiny"))


def written(function, x):
    is_float = np.asarray(x).dtype.kind == "f"
    scaled = (np.asarray(x) / 32768).astype(getattr(x, "dtype", float)) if is_float else x
    function("a.wav", scaled.tolist() if isinstance(x, list) else scaled, FS)
    return read("a.wav")


# By name: the array that the call is about, and how it is passed.
OF_ARRAYS = {
    "dereverberate": (signal, lambda f, x: f(x, FS, method="wpe_mwf")),
    "Stream": (signal, lambda f, x: f(FS, min(np.atleast_2d(x).shape)).process(x)),
    "score": (signal, lambda f, x: list(f(x, FS, reference=x, metrics=["srmr", "lsd"]).values())),
    **dict.fromkeys(["ctf", "wpe", "wpe_mwf", "wpd", "estimate_t60"], (signal, plain)),
    **dict.fromkeys(["srmr", "srmr_fast", "srmr_original", "dnsmos"], (signal, plain)),
    **dict.fromkeys(["pesq", "pesq_nb", "pesq_wb", "lsd", "stoi"], (signal, paired)),
    **dict.fromkeys(["estoi", "si_sdr", "fwsegsnr", "llr", "cepstral_distance"], (signal, paired)),
    **dict.fromkeys(["wer", "cer"], (signal, heard)),
    **dict.fromkeys(["csig", "cbak", "covl"], (signal, paired)),
    "cdr": (signal, lambda f, x: f(x, FS, direct_path=x, noise=x, noise_coherence="known")),
    "identify": (spectra, lambda f, x: f(x, taps=2)),
    "wpe_spectra": (spectra, lambda f, x: f(x, taps=2)),
    "istft": (spectra, lambda f, x: f(x, FS)),
    "noise_floor": (spectra, lambda f, x: f(x)),
    "fit_tolerance": (magnitudes, lambda f, x: f(x, np.ones(np.shape(x)[:-1]).tolist())),
    "equalise": (magnitudes, lambda f, x: f(magnitudes()[..., :2] + 1, x, [0] * 129)),
    "stft": (signal, lambda f, x: f(x, 256)),
    "mix": (signal, lambda f, x: f(signal()[0].tolist(), [[1, 0], [0, 1]], x, 5, FS).microphones),
    "simulate": (lambda: POINTS, lambda f, x: f(room(x), FS).taps),
    "write_audio": (signal, written),
}
NEED_TWO_CHANNELS = {"ctf", "cdr", "identify", "equalise", "simulate"}
OF_PATHS = {"read_audio", "run", "load", "figures", "Room"}
OF_NEITHER = {"scenes", "with_traits", "Pooled"}
RUN_A_NETWORK = {"wer", "cer", "dnsmos"}


def cases(names):
    """Calls that run a network or an experiment are left to `.ci/run`."""
    slow = {*RUN_A_NETWORK, "run", "figures"}
    return [pytest.param(n, marks=pytest.mark.slow if n in slow else ()) for n in names]


@pytest.fixture
def folder(tmp_path, monkeypatch, request):
    """With the files that the examples name."""
    monkeypatch.chdir(tmp_path)
    write(Path("meeting.wav"), read(ROOT / "examples/meeting/meeting.wav")[:, : 4 * FS])
    if request.node.callspec.params.get("name") in ("wer", "cer"):
        for name in ("tiny", "tiny.en"):
            Path(name).symlink_to(request.getfixturevalue("tiny"))
    for name in ("noise_free", "filter_length"):
        unneeded = shutil.ignore_patterns("figures", "tables")
        shutil.copytree(ROOT / "results" / name, f"results/{name}", ignore=unneeded)


def test_every_listed_call_is_walked():
    assert set(CALLS) == {*OF_ARRAYS, *OF_PATHS, *OF_NEITHER}


@pytest.mark.filterwarnings("ignore::ctfexp.errors.InputWarning")
@pytest.mark.parametrize("name", cases(OF_ARRAYS))
def test_other_forms_of_an_array_give_the_same_result(name, folder):
    make, call = OF_ARRAYS[name]
    x, function = make(), CALLS[name]
    expected = call(function, x)
    forms = [x.tolist(), np.asfortranarray(x), x.astype("c8" if np.iscomplexobj(x) else "f4")]
    forms += [] if np.iscomplexobj(x) else [x.astype(np.int16)]
    for form in forms[-1:] if name in RUN_A_NETWORK else forms:
        np.testing.assert_allclose(
            call(function, form), expected, atol=1e-3 * np.abs(expected).max()
        )
    if name in NEED_TWO_CHANNELS:
        with pytest.raises(InputError):
            call(function, x[0])
    else:
        np.testing.assert_array_equal(*(np.squeeze(call(function, y)) for y in (x[0], x[:1])))


@pytest.mark.parametrize("name", cases(OF_ARRAYS))
def test_swapped_axes_and_what_is_no_array_are_refused(name, folder):
    make, call = OF_ARRAYS[name]
    x = make()
    wrong = [x.T, "a.wav", None, [[1.0, 2.0], [3.0]]]
    wrong += [x.swapaxes(1, 2)] if np.iscomplexobj(x) else []
    direct = {
        "Stream": lambda f, x: f(FS, 2).process(x),
        "write_audio": lambda f, x: f("a.wav", x, FS),
        "fit_tolerance": lambda f, x: f(x, np.ones((2, 129))),
    }
    for form in wrong:
        with pytest.raises(InputError):
            direct.get(name, call)(CALLS[name], form)
    assert not Path("a.wav").exists()


@pytest.mark.parametrize("name", [n for n, (_, call) in OF_ARRAYS.items() if call is plain])
@pytest.mark.parametrize("fs", [16, "16000", None])
def test_a_rate_that_is_none_is_refused(name, fs):
    with pytest.raises(InputError, match="rate"):
        CALLS[name](signal(), fs)


class Like:
    def __init__(self, path):
        self.path = path

    def __fspath__(self):
        return str(self.path)


@pytest.mark.parametrize("form", [str, Path, os.fsencode, Like])
def test_any_path_like_works(form, folder):
    x, fs = read_audio(form("meeting.wav"))
    write_audio(form("copy.wav"), x, fs)
    np.testing.assert_array_equal(read_audio([form("copy.wav"), form("meeting.wav")])[0], [*x, *x])
    assert len(ctfexp.load(form("results/noise_free"))) > 100
    assert len(simulate(room((), head=form(KEMAR)), FS).taps) == 2


def test_what_is_no_path_is_refused():
    for call in (read_audio, ctfexp.load, ctfexp.figures, lambda p: write_audio(p, [0.0], FS)):
        for path in (3, None, io.BytesIO(b"RIFF")):
            with pytest.raises(InputError, match="path"):
                call(path)
    with pytest.raises(InputError, match="path"):
        ctfexp.run(config_dir=3)


def test_a_list_of_arrays_is_pieces_or_channels_as_the_caller_says(tmp_path):
    x, path = signal() / 32768, tmp_path / "a.wav"
    write_audio(path, list(x), FS, channels=2)
    assert error_db(read(path), x) < -140
    write_audio(path, iter(np.array_split(x, 7, axis=1)), FS)
    assert error_db(read(path), x) < -140
    with pytest.warns(InputWarning, match="channels=2"):
        write_audio(path, list(x), FS)
    assert soundfile.info(path).frames == x.size
    with pytest.warns(InputWarning, match="32768"):
        write_audio(path, signal(), FS)
    for sound, name, message in [
        (iter([x, x[0]]), "b.wav", "1 rows"),
        (x * np.nan, "b.wav", "NaN"),
        (signal().astype(int), "b.wav", "int64"),
        (x, "b.mp4", "end its name"),
    ]:
        with pytest.raises(InputError, match=message):
            write_audio(tmp_path / name, sound, FS)
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    "twin_of", [copy.deepcopy, lambda stream: pickle.loads(pickle.dumps(stream))]
)
def test_a_copy_of_a_stream_goes_on_alike(twin_of):
    x, stream = scene(snr_db=20).microphones, ctfexp.Stream(FS, 2)
    stream.process(x[:, :29000])  # In the middle of learning from a batch.
    twin = twin_of(stream)
    np.testing.assert_array_equal(twin.process(x[:, 29000:]), stream.process(x[:, 29000:]))


@pytest.mark.parametrize("name", cases(CALLS))
def test_the_docstring_has_an_example_that_runs(name, folder):
    text = CALLS[name].__doc__
    example = doctest.DocTestParser().get_doctest(text, {name: CALLS[name]}, name, None, 0)
    failed, tried = doctest.DocTestRunner().run(example)
    assert tried
    assert not failed
    if name in OF_ARRAYS:
        assert re.search(r"`\(.*(samples|bins|3).*\)`", text)
