"""A damaged or full cache of compiled code costs only time."""

import importlib.util
import sys

import pytest
from numba.core.caching import IndexDataCacheFile


@pytest.fixture
def load(tmp_path, monkeypatch):
    """A kernel that adds so much, as a new process would import it."""

    def imported(amount):
        path = tmp_path / "adding.py"
        source = f"from ctfexp.dsp.compiled import kernel\n@kernel\ndef add(x): return x + {amount}"
        if not path.exists() or path.read_text() != source:
            path.write_text(source)
        spec = importlib.util.spec_from_file_location("adding", path)
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "adding", module)
        spec.loader.exec_module(module)
        return module.add

    return imported


@pytest.mark.parametrize("suffix", ["nbc", "nbi"])
def test_an_empty_file_is_compiled_anew_and_then_cached(load, tmp_path, suffix):
    load(1)(1)
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(b"")
    assert load(1)(1) == 2
    again = load(1)
    assert (again(1), again.stats.cache_hits.total()) == (2, 1)


def test_no_old_code_runs_after_a_failed_write(load, monkeypatch):
    def fail(*_):
        raise OSError("disk full")

    load(1)(1)
    with monkeypatch.context() as patch:
        patch.setattr(IndexDataCacheFile, "_save_data", fail)
        assert load(10)(1) == 11
    assert load(10)(1) == 11
