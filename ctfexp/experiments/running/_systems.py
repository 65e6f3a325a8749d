"""Each scene's file among the outputs of a system that ran elsewhere."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ctfexp.datasets._lists import TRANSCRIPT_FILES
from ctfexp.datasets._pairing import Partners
from ctfexp.errors import InputError
from ctfexp.experiments.config.plugins import Method
from ctfexp.experiments.scenes.scene import Scene
from ctfexp.experiments.storage.versions import fingerprint
from ctfexp.files.search import MEDIA_SUFFIXES, audio_files_in, checksum


class SystemOutputs:
    def __init__(self, methods: Sequence[Method]) -> None:
        self._partners = {m.name: _partners(m.outputs) for m in methods if m.outputs}

    def for_scene(self, method: Method, scene: Scene) -> Method:
        """A system's function is bound to the scene's file. Any other method stays as it is."""
        if not method.outputs:
            return method
        name = scene.id if scene.acoustics else scene.utterance
        is_a_file = Path(name).suffix.lower() in MEDIA_SUFFIXES
        try:
            path = self._partners[method.name].of(Path(name if is_a_file else f"{name}.wav"))
        except InputError as error:
            raise InputError(
                f"systems.{method.name}: {error}. Every scene needs one output of its own name"
            ) from None
        key = fingerprint(method.function.key, checksum(path))
        return replace(
            method, function=replace(method.function, parameters={"path": path}, key=key)
        )


def _partners(folder: Path) -> Partners[Path]:
    files = audio_files_in(folder, beside=TRANSCRIPT_FILES)
    return Partners(folder, ((path.relative_to(folder), path) for path in files))
