"""A method's output, lined up with each reference of its scene."""

from functools import cache, cached_property

from ctfexp.dsp.alignment import delay
from ctfexp.dsp.arrays import Real
from ctfexp.experiments.config.plugins import Metric
from ctfexp.experiments.scenes.scene import FS, SceneAudio
from ctfexp.experiments.storage.store import GIVEN_REFERENCE
from ctfexp.metrics import _coverage


class ScoredOutput:
    def __init__(self, output: Real, audio: SceneAudio) -> None:
        self._output, self._audio = output, audio
        self._lag = cache(lambda name, exact: delay(output, audio.references[name], exact=exact))

    def against(self, name: str, metric: Metric) -> tuple[Real, Real]:
        lag = self._lag(name, metric.compares_waveforms)
        return _coverage.covering(self._output, self._audio.references[name], lag, FS)

    def lack_for(self, metric: Metric) -> str | None:
        """Why it has no score. A recogniser counts what is missing itself, and a clock need not."""
        return None if metric.function.accepts & {"transcript", "time_method"} else self._lack

    @cached_property
    def _lack(self) -> str | None:
        references, levels = self._audio.references, _coverage.levels(self._output, FS)
        if not references:
            heard = _coverage.levels(self._audio.microphones[0], FS)
            return _coverage.lack(levels, heard, 0, is_mixture=True)
        name = GIVEN_REFERENCE if GIVEN_REFERENCE in references else "early64"
        lag_s = self._lag(name, False) / FS
        return _coverage.lack(levels, _coverage.levels(references[name], FS), lag_s)
