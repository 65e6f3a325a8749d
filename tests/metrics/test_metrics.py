import numpy as np
import pandas as pd
import pesq as p862
import pytest
from helpers import FS, ROOT, read, scene, speech
from literal_srmr import literal_srmr
from scipy import linalg

import ctfexp
from ctfexp.datasets.locations import bundled
from ctfexp.dsp.filters import levinson, resample
from ctfexp.errors import InputError, InputWarning
from ctfexp.experiments.compose import Composer
from ctfexp.experiments.plugins import make_metric
from ctfexp.metrics import signals
from ctfexp.metrics.lsd import lsd
from ctfexp.metrics.pesq import pesq, pesq_nb
from ctfexp.metrics.scoring import BY_DEFAULT
from ctfexp.metrics.srmr import srmr, srmr_fast, srmr_original

EXAMPLE = ROOT / "examples" / "own_method"
CONFIGURED = Composer(EXAMPLE).config({}).metric


def test_srmr_matches_the_toolbox(shared):
    for row in pd.read_csv(shared / "reference" / "srmr.csv").itertuples():
        package, _, name = row.file.rpartition(":")
        x = read(bundled("speech", "librivox", name) if package else shared / "reference" / name)
        assert srmr(x, FS) == pytest.approx(row.srmr_norm, rel=1e-3)
        assert srmr_original(x, FS) == pytest.approx(row.srmr_original, rel=1e-3)


def test_fast_srmr_matches_the_toolbox(shared):
    for row in pd.read_csv(shared / "reference" / "srmr_fast.csv").itertuples():
        x = read(shared / "reference" / row.file)
        assert srmr_fast(x, FS) == pytest.approx(row.srmr_fast, rel=1e-5)


def test_fast_srmr_matches_its_literal_twin():
    x = scene(snr_db=20).microphones[0, : 2 * FS]
    assert srmr_fast(x, FS) == pytest.approx(
        literal_srmr(x, FS, normalised=True, fast=True), rel=1e-6
    )


@pytest.mark.parametrize("pauses", [0, 1, 2])
def test_srmr_matches_its_literal_twin(pauses):
    x = scene(snr_db=20).microphones[0, : 2 * FS]
    for pause in range(pauses):
        x[10000 * (pause + 1) :][:3000] = 0
    assert srmr(x, FS) == pytest.approx(literal_srmr(x, FS, normalised=True), rel=1e-3)
    assert srmr_original(x, FS) == pytest.approx(literal_srmr(x, FS, normalised=False), rel=1e-3)


def test_intrusive_measures_match_the_reference_values(shared):
    table = pd.read_csv(shared / "reference" / "intrusive.csv").rename(columns={"pesq_raw": "pesq"})
    for row in table.to_dict("records"):
        estimate, reference = (
            read(shared / "reference" / row.pop(n)) for n in ("estimate", "reference")
        )
        scores = ctfexp.score(estimate, FS, reference=reference, metrics=list(row))
        assert scores == pytest.approx(row, rel=2e-3)


@pytest.mark.parametrize(
    "name", [name for name in CONFIGURED if name not in ("wer", "cer", "dnsmos", "rtf")]
)
def test_contract(name, monkeypatch):
    """Prefers the cleaner signal, ignores the level, and leaves its inputs alone."""
    monkeypatch.syspath_prepend(EXAMPLE)
    metric = make_metric(name, CONFIGURED[name], {}, download=False)

    def measure(mixture, gain=1):
        signals = [gain * mixture.microphones[0], mixture.references["early64"]][
            : 1 + metric.is_intrusive
        ]
        copies = [signal.copy() for signal in signals]
        value = metric.function.load()(*signals, FS, **metric.function.parameters)
        np.testing.assert_array_equal(signals, copies)
        return value

    good, bad = measure(scene(0.3, 30)), measure(scene(0.8, 0))
    assert isinstance(good, float)
    assert (good > bad) == metric.description.higher_is_better
    if "composite" not in metric.function.target:  # pysepm's take the signals at their own levels.
        assert measure(scene(0.3, 30), 1e-3) == pytest.approx(good, rel=1e-4)


def test_a_perfect_copy_gets_the_best_values():
    best = {"pesq": 4.5, "lsd": 0, "stoi": 1, "fwsegsnr": 35, "llr": 0, "cepstral_distance": 0}
    scores = ctfexp.score(speech(), FS, reference=speech(), metrics=list(best))
    assert scores == pytest.approx(best, abs=1e-3)


def test_raw_pesq_maps_to_mos():
    pair = scene().microphones[0], scene().references["early64"], FS
    assert 0.999 + 4 / (1 + np.exp(4.6607 - 1.4945 * pesq(*pair))) == pytest.approx(pesq_nb(*pair))


def test_lsd_of_a_known_spectral_step():
    spectrum = np.fft.rfft(np.random.default_rng(0).standard_normal(4 * FS))
    stepped = spectrum * np.where(np.arange(len(spectrum)) < len(spectrum) / 2, 1.5, 0.5) ** 0.5
    expected = np.sqrt(np.mean((10 * np.log10([1.5, 0.5])) ** 2))
    assert lsd(np.fft.irfft(stepped), np.fft.irfft(spectrum), FS) == pytest.approx(
        expected, rel=0.02
    )


def test_levinson_solves_the_normal_equations():
    lags = signals.autocorrelation(speech()[12000:16800].reshape(10, -1) * np.hanning(480), FS)
    for row, found in zip(lags, levinson(lags)[0], strict=True):
        np.testing.assert_allclose(found[1:], -linalg.solve_toeplitz(row[:-1], row[1:]), atol=1e-7)


def test_length_delay_gain_and_rate_do_not_matter():
    x, early = scene().microphones[0], scene().references["early64"]
    expected = ctfexp.score(x, FS, reference=early, metrics=["pesq", "lsd", "stoi", "srmr"])
    changed = 0.01 * resample(np.pad(x, (4321, 9000)), FS, 44100)
    scores = ctfexp.score(changed, 44100, reference=early, reference_fs=FS, metrics=list(expected))
    assert scores == pytest.approx(expected, rel=0.02)


@pytest.mark.slow
def test_pesq_of_minutes_with_a_long_pause():
    x, early = scene().microphones[0], scene().references["early64"]
    long = [np.concatenate([*[y] * 20, np.zeros(40 * FS), *[y] * 12]) for y in (x, early)]
    assert pesq(*long, FS) == pytest.approx(pesq(x, early, FS), abs=0.15)


@pytest.mark.parametrize(
    ("x", "reason"), [(np.zeros(FS), "silent"), (speech()[9000:9900], "shorter")]
)
def test_undefined_scores_have_no_value_and_a_reason(x, reason):
    with pytest.warns(InputWarning, match=reason):
        assert ctfexp.score(x, FS, reference=speech()) == dict.fromkeys(BY_DEFAULT)


def test_stoi_gives_no_placeholder():
    x = speech()[8000:13000]
    with pytest.warns(InputWarning, match="0.4 s"):
        assert ctfexp.score(x, FS, reference=x, metrics=["stoi"]) == {"stoi": None}


def test_mistakes_are_named():
    with pytest.raises(InputError, match="pesq needs a reference"):
        ctfexp.score(speech(), FS, metrics=["pesq"])
    with pytest.raises(InputError, match="Did you mean 'stoi'"):
        ctfexp.score(speech(), FS, metrics=["stio"])


def test_lsd_readings_differ_as_defined():
    x = np.random.default_rng(0).standard_normal(4 * FS)
    spiked = x.copy()
    spiked[0] = 10 * np.abs(x).max()
    assert lsd(spiked, x, FS) < 0.3
    assert lsd(spiked, x, FS, scaling="peak") == pytest.approx(20, abs=0.3)
    # A tone 70 dB above the noise lifts a floor of its own over all of that noise.
    toned = x + 300 * np.sin(np.arange(len(x)))
    assert lsd(x, toned, FS, floor="reference") < lsd(x, toned, FS) + 1e-9
    assert lsd(toned, x, FS, floor="reference") > lsd(toned, x, FS) + 5


def test_telephone_speech_gets_pesq_at_its_own_rate():
    x, early = (
        resample(y, FS, 8000) for y in (scene().microphones[0], scene().references["early64"])
    )
    with pytest.warns(InputWarning, match="no pesq_wb.*8000 Hz"):
        scores = ctfexp.score(x, 8000, reference=early, metrics=["pesq_nb", "pesq_wb"])
    assert scores == {
        "pesq_nb": pytest.approx(p862.pesq(8000, early, x, "nb"), abs=1e-3),
        "pesq_wb": None,
    }


def test_a_batch_and_a_partial_overlap_are_pointed_out():
    x, early = scene().microphones, scene().references["early64"]
    with pytest.warns(InputWarning, match="2 rows, and only row 0"):
        ctfexp.score(x, FS, metrics=["srmr"])
    for short, long, name in ((x[0, :FS], early, "reference"), (x[0], early[:FS], "signal")):
        with pytest.warns(InputWarning, match=f"only {FS / len(early):.0%} of the {name}"):
            ctfexp.score(short, FS, reference=long, metrics=["lsd"])


def test_the_composite_measures_are_pysepms(shared):
    folder, names = shared / "reference", ["csig", "cbak", "covl"]
    for row in pd.read_csv(folder / "composite.csv").itertuples():
        x, clean = (read(folder / name)[0] for name in (row.estimate, row.reference))
        ours = ctfexp.score(x, FS, reference=clean[: len(x)], metrics=names, align=False)
        assert ours == pytest.approx({name: getattr(row, name) for name in names}, rel=2e-3)
