"""A scene's signals as files, and the manifest that lists them."""

import json
from pathlib import Path
from typing import Any

from ctfexp.acoustics.mixing import REFERENCES
from ctfexp.acoustics.room import Room
from ctfexp.dsp.arrays import Real
from ctfexp.experiments.scenes.scene import Acoustics, Scene, SceneAudio
from ctfexp.experiments.storage.exchange import MIXTURE, audio_name
from ctfexp.experiments.storage.store import GIVEN_REFERENCE
from ctfexp.files.atomic import write_text

_TRANSCRIPT = "transcript"


def parts_of(audio: SceneAudio) -> dict[str, Real]:
    """What a mixture is made of, by folder. A real recording has none."""
    if not audio.responses:
        return {}
    noise = audio.context["noise"]
    responses = zip(_response_kinds(len(audio.responses)), audio.responses, strict=True)
    return {"reverberant": audio.microphones - noise, "noise": noise, **dict(responses)}


def write_transcript(folder: Path, scene: Scene) -> None:
    if (text := scene.words) is not None:
        write_text(folder / _TRANSCRIPT / f"{scene.id}.txt", f"{text}\n")


def files_of(scene: Scene, *, with_parts: bool) -> dict[str, str]:
    """Paths below the audio folder, by column of the manifest."""
    kinds = [MIXTURE]
    if scene.acoustics:
        kinds += REFERENCES
        if with_parts:
            kinds += ["reverberant", "noise", *_response_kinds(len(_seats(scene)))]
    elif scene.reference:
        kinds.append(GIVEN_REFERENCE)
    files = {kind: audio_name(kind, scene.id) for kind in kinds}
    if with_parts and scene.words is not None:
        files[_TRANSCRIPT] = f"{_TRANSCRIPT}/{scene.id}.txt"
    return files


def geometry_of(scene: Scene) -> dict[str, Any]:
    """Positions in metres as JSON, or the names of measured responses and their channels."""
    origins = [seat.origin for seat in _seats(scene)]
    columns: dict[str, Any] = {}
    if rooms := [origin for origin in origins if isinstance(origin, Room)]:
        columns = {
            "room_size": rooms[0].size,
            "microphones": rooms[0].receivers[: scene.channels].round(4).tolist(),
            "sources": [room.source.round(4).tolist() for room in rooms],
        }
    elif measured := [origin for origin in origins if not isinstance(origin, Room)]:
        columns = {
            "measured_responses": [response.id for response in measured],
            "measured_channels": [m + 1 for m in measured[0].taken[: scene.channels]],
        }
    if scene.turns:
        columns["turns"] = [(t.talker + 1, t.start_s, t.seconds) for t in scene.turns]
    return {name: json.dumps(value) for name, value in columns.items()}


def _seats(scene: Scene) -> list[Acoustics]:
    return [talker.seat for talker in scene.talkers] or list(filter(None, [scene.acoustics]))


def _response_kinds(talkers: int) -> list[str]:
    return ["response", *(f"response_{number}" for number in range(2, talkers + 1))]
