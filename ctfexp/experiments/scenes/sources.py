"""From settings to the list of scenes, before any audio is made."""

from ctfexp.datasets.recordings import Recording, list_recordings
from ctfexp.dsp.arrays import MAX_CHANNELS
from ctfexp.errors import InputError, warn
from ctfexp.experiments.config.groups import Recorded
from ctfexp.experiments.config.schema import SceneSettings, read_scene_settings
from ctfexp.experiments.config.values import Config
from ctfexp.experiments.scenes._mixtures import add_mixtures
from ctfexp.experiments.scenes.listing import SceneList, channel_counts, require_few
from ctfexp.experiments.scenes.scene import Scene
from ctfexp.experiments.storage.versions import fingerprint

__all__ = ["SceneList", "list_scenes"]


def list_scenes(config: SceneSettings | Config) -> SceneList:
    settings = config if isinstance(config, SceneSettings) else read_scene_settings(config)
    found, source = SceneList(), settings.source
    if isinstance(source, Recorded):
        _add_recordings(settings, source, found)
    elif source and settings.speech and settings.noise:
        add_mixtures(settings, source, settings.speech, settings.noise, found)
    return found


def _add_recordings(settings: SceneSettings, source: Recorded, found: SceneList) -> None:
    data = source.location.find()
    listed: list[tuple[int, Recording]] = []
    counts = channel_counts(settings.channels or (2,), MAX_CHANNELS, data.name)
    for count in counts:
        available = list_recordings(data.root, data.layout, count)
        for distance in sorted({recording.distance for recording in available}):
            listed += [(count, r) for r in available if r.distance == distance][
                : settings.utterances
            ]
    absent = sorted(set(counts) - {count for count, _ in listed})
    problem = f"{data.root} holds no {data.layout} recordings with {absent} channels"
    if not listed:
        raise InputError(f"{problem}. Check recordings, recordings.root and channels")
    if absent:
        warn(problem)
    require_few(len(listed))
    checksums = found.use(data, (path for _, recording in listed for path in recording.paths))
    for count, recording in listed:
        files = tuple((path, checksums[path]) for path in recording.paths)
        draw = fingerprint(settings.seed, recording.id)
        scene = Scene(
            id="",
            utterance=recording.id,
            files=files,
            channels=count,
            t60=source.t60,
            spacing_m=source.spacing_m,
            seed=int(draw[:8], 16),
            distance=recording.distance,
        )
        found.add(scene, (draw, [digest for _, digest in files]))
