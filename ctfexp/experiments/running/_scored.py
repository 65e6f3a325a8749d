"""A method's output, lined up with each reference of its scene."""

from functools import cache, cached_property

from ctfexp.dsp.alignment import delay
from ctfexp.dsp.arrays import Real
from ctfexp.experiments.scenes.scene import FS, SceneAudio
from ctfexp.experiments.storage.store import GIVEN_REFERENCE
from ctfexp.metrics import _coverage


class ScoredOutput:
    def __init__(self, output: Real, audio: SceneAudio) -> None:
        self._output, self._audio = output, audio
        self._lag = cache(lambda name: delay(output, audio.references[name]))

    def against(self, name: str) -> tuple[Real, Real]:
        return _coverage.covering(self._output, self._audio.references[name], self._lag(name), FS)

    @cached_property
    def lack(self) -> str | None:
        """Why it has no score at all."""
        references, levels = self._audio.references, _coverage.levels(self._output, FS)
        if not references:
            heard = _coverage.levels(self._audio.microphones[0], FS)
            return _coverage.lack(levels, heard, 0, is_mixture=True)
        name = GIVEN_REFERENCE if GIVEN_REFERENCE in references else "early64"
        return _coverage.lack(levels, _coverage.levels(references[name], FS), self._lag(name) / FS)
