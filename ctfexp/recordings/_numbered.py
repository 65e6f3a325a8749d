"""Whether numbered mono files are the microphones of one array."""

import warnings
from pathlib import Path

from ctfexp.errors import InputError, InputWarning
from ctfexp.files.reader import open_audio
from ctfexp.files.search import without_microphone
from ctfexp.recordings._listen import listen

_SAME_LENGTH_S = 0.02


def are_one_array(paths: list[Path]) -> bool:
    """Numbered files can also be takes or parts, so they must share their sound."""
    try:
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            audio = open_audio(paths)
            lengths = [track.samples for track in audio.tracks]
            named_as_one = without_microphone(paths[0].stem, bare_numbers=False) != paths[0].stem
            alike = max(lengths) - min(lengths) <= _SAME_LENGTH_S * audio.fs
            if audio.channels != len(paths) or not (named_as_one or alike):
                return False
            heard = listen(audio.chunks(), audio.samples, audio.fs, list(range(len(paths))))
    except InputError:  # Each file's own job will say what is wrong with it.
        return False
    # Microphones that are named as such may each have a talker, but must share the room's sound.
    is_plain_array = heard.has_speech and not heard.idle and not heard.lags
    return len(heard.groups) == 1 and (named_as_one or is_plain_array)
