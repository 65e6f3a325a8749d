"""Real recordings and their references, checked as `ctfexp score` checks a pair."""

import tempfile
import warnings
from functools import lru_cache
from pathlib import Path

from ctfexp._wording import counted
from ctfexp.errors import InputWarning, warn
from ctfexp.experiments.scenes.listing import SceneList
from ctfexp.files.reader import open_audio
from ctfexp.metrics._checking import checked_span, one_channel
from ctfexp.metrics.sounds import Sound, StoredSignal

File = tuple[Path, str]
"""With its checksum."""
_MOST_NAMED = 10


def check_pairs(found: SceneList) -> None:
    """Scores against a cut, a dead or another recording's reference would look like true ones."""
    faults = {
        scene.utterance: _faults(scene.files[0], scene.reference, scene.reference_channel)
        for scene in found.scenes
        if scene.reference
    }
    faulty = [name for name in faults if faults[name]]
    for name in faulty[:_MOST_NAMED]:
        for fault in faults[name]:
            warn(fault)
    if faulty:
        found.notice(
            f"the scores of {counted(len(faulty), 'recording')} may mislead, as the reference does "
            f"not fit; the first is {faulty[0]}"
        )


@lru_cache(maxsize=100_000)
def _faults(recording: File, reference: File, channel: int | None) -> list[str]:
    both = f"{recording[0]} and its reference {reference[0]}"
    roles = (recording, None, None), (reference, channel, "recordings.reference_channel")
    with (
        warnings.catch_warnings(record=True, action="always") as caught,
        tempfile.TemporaryFile() as first,
        tempfile.TemporaryFile() as second,
    ):
        sounds = []
        for ((path, _), chosen, key), file in zip(roles, (first, second), strict=True):
            audio = open_audio([path])
            sounds.append(Sound(StoredSignal(one_channel(audio, chosen, key), file), audio.fs))
        checked_span(sounds[0], sounds[1], both)
    texts = [str(each.message) for each in caught if each.category is InputWarning]
    names = str(recording[0]), str(reference[0])
    return [text if any(n in text for n in names) else f"{both}: {text}" for text in texts]
