"""Scenes that are real recordings."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path

from ctfexp.datasets._companions import partners_of, transcripts_of
from ctfexp.datasets.recordings import Recording, list_recordings
from ctfexp.dsp.arrays import MAX_CHANNELS
from ctfexp.errors import InputError, MissingDataError, warn
from ctfexp.experiments.config.groups import Recorded
from ctfexp.experiments.config.schema import SceneSettings
from ctfexp.experiments.config.values import DataSet
from ctfexp.experiments.scenes._pairs import check_pairs
from ctfexp.experiments.scenes.listing import SceneList, channel_counts, require_few
from ctfexp.experiments.scenes.scene import Scene
from ctfexp.experiments.storage.versions import fingerprint
from ctfexp.files.reader import open_audio
from ctfexp.recordings._numbered import are_one_array


def add_recordings(settings: SceneSettings, source: Recorded, found: SceneList) -> None:
    data = source.location.find()
    for key, path in (("references", source.references), ("transcripts", source.transcripts)):
        if path and not path.exists():
            raise InputError(f"recordings.{key}={path} does not exist. Check the path")
    counts, recordings = _chosen(settings, source, data)
    require_few(len(recordings))
    if max(counts) == 1:  # The paper has no such recordings to stand in for.
        data = replace(data, stand_in_for=None)
    checksums = found.use(data, (path for recording in recordings for path in recording.paths))
    references: list[Path] = []
    if source.references:
        references = partners_of(recordings, data.root, source.references)
        name = f"the references in '{source.references.name}'"
        checksums |= found.use(DataSet(source.references, "folder", name, None), references)
    transcripts = transcripts_of(recordings, data.root, source.transcripts, references)
    for index, (count, recording) in enumerate(zip(counts, recordings, strict=True)):
        files = tuple((path, checksums[path]) for path in recording.paths)
        reference = (references[index], checksums[references[index]]) if references else None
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
            reference=reference,
            transcript=transcripts[index],
            reference_channel=source.reference_channel,
            order=tuple(number - 1 for number in source.channels or ()),
        )
        content = draw, [digest for _, digest in filter(None, (*files, reference))]
        found.add(scene, (*content, *filter(None, [source.reference_channel, scene.order])))
    check_pairs(found)


def _chosen(
    settings: SceneSettings, source: Recorded, data: DataSet
) -> tuple[Sequence[int], Sequence[Recording]]:
    """Each scene's count of channels, and its recording."""
    if settings.takes_all_channels:
        by_count = _by_own_count(source, data)
        counts = list(by_count)
    else:
        most = len(source.channels or ()) or MAX_CHANNELS
        counts = channel_counts(settings.channels or (2,), most, data.name)
        least = max(source.channels or [0])
        by_count = {count: _available(source, data, max(count, least)) for count in counts}
    absent = [count for count in counts if not by_count[count]]
    kind = "recordings" if data.layout == "folder" else f"{data.layout} recordings"
    problem = f"{data.root} holds no {kind} with {' or '.join(map(str, absent))} channels"
    if absent == counts:
        if data.layout != "folder" or _available(source, data, 2):
            raise InputError(f"{problem}. Check recordings, recordings.root and channels")
        if not (mono := _available(source, data, 1)):
            raise InputError(f"{data.root} holds no recordings. Check recordings.root")
        warn(f"the recordings in {data.root} are mono, so channels=[1] is run")
        by_count = {1: mono}
    elif absent:
        warn(problem)
    listed: list[tuple[int, Recording]] = []
    for count, available in by_count.items():
        matching = [r for r in available if _matches(r.paths[0], data.root, source.pattern)]
        for distance in sorted({recording.distance for recording in matching}):
            listed += [(count, r) for r in matching if r.distance == distance][
                : settings.utterances
            ]
    if not listed:
        raise MissingDataError(f"no recording's name matches recordings.pattern={source.pattern}")
    return [count for count, _ in listed], [recording for _, recording in listed]


def _by_own_count(source: Recorded, data: DataSet) -> dict[int, list[Recording]]:
    by_count = defaultdict(list)
    for recording in _available(source, data, max(source.channels or [1])):
        count = len(source.channels or ()) or open_audio(recording.paths).channels
        by_count[count].append(recording)
    if not by_count:
        raise InputError(
            f"{data.root} holds no recordings. Check recordings.root and recordings.channels"
        )
    return dict(sorted(by_count.items()))


def _available(source: Recorded, data: DataSet, channels: int) -> list[Recording]:
    """The references may lie in the recordings' folder."""
    listed = list_recordings(data.root, data.layout, channels, is_array=_is_array)
    clean = source.references
    if clean is None or data.root.resolve().is_relative_to(clean.resolve()):
        return listed
    return [r for r in listed if not r.paths[0].resolve().is_relative_to(clean.resolve())]


def _is_array(paths: list[Path]) -> bool:
    """Test sets number their utterances as arrays do their microphones."""
    if not (is_one := are_one_array(paths)):
        warn("numbered files that do not share their sound are each taken as a recording")
    return is_one


def _matches(path: Path, root: Path, pattern: str) -> bool:
    names = (path.name, path.relative_to(root).as_posix())
    return any(fnmatchcase(name.lower(), pattern.lower()) for name in names)
