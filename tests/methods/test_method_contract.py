"""What every configured method promises, the worked example included."""

import numpy as np
import pytest
from helpers import FS, ROOT, error_db, level_db, response, scene

from ctfexp.experiments.compose import Composer
from ctfexp.experiments.plugins import make_method

EXAMPLE = ROOT / "examples" / "own_method"
METHODS = Composer(EXAMPLE).config({"method.true_ctf_lasso.iterations": 20}).method
for study in ("ablation", "cdr_study"):
    for name, variant in Composer().config({"experiment": study}).variants.items():
        METHODS[name] = METHODS[variant.pop("of")] | variant
NETWORKS = ("guide", "weights")


@pytest.mark.parametrize("name", METHODS)
def test_contract(name, monkeypatch, request):
    monkeypatch.syspath_prepend(EXAMPLE)
    mixture, room = scene(0.3, 20), response(0.3)
    x = mixture.microphones[:, : 3 * FS // 2].copy()
    files = {
        key: str(request.getfixturevalue("weights")) for key in METHODS[name] if key in NETWORKS
    }
    method = make_method(name, METHODS[name] | files, {}).function

    def run(gain):
        scaled = gain * x
        facts = {"t60": 0.2, "noise": gain * mixture.noise[:, : x.shape[1]], "spacing_m": 0.08}
        facts |= {"response": room.taps[:, :2000], "direct_path": room.direct_path}
        y = method.load()(scaled, FS, **method.settings(facts))
        np.testing.assert_array_equal(scaled, gain * x)
        return y

    y = run(1)
    assert y.shape == (x.shape[1],)
    assert -25 < level_db(y, x[0]) < 10
    assert error_db(run(1e-3), 1e-3 * y) < -70
