"""Scenes that are real recordings."""

from collections import defaultdict
from dataclasses import replace
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path

from ctfexp.datasets.recordings import Recording, list_recordings, partners_in
from ctfexp.datasets.splits import Split, own_division
from ctfexp.datasets.transcripts import Transcripts
from ctfexp.dsp.arrays import MAX_CHANNELS
from ctfexp.errors import InputError, MissingDataError, warn
from ctfexp.experiments.cache import fingerprint
from ctfexp.experiments.scenes.scene import Scene, SceneList, channel_counts, require_few
from ctfexp.experiments.schema import Config, DataSet, located
from ctfexp.files.reader import open_audio
from ctfexp.recordings.listen import are_one_array


def list_recorded(config: Config) -> SceneList:
    found, source = SceneList(), config.recordings
    data = source.find("recordings", "REVERB RealData")
    clean, texts = (_existing(key, getattr(source, key)) for key in ("references", "transcripts"))
    counts, recordings = zip(*_chosen(config, data), strict=True)
    require_few(len(recordings))
    if max(counts) == 1:  # The paper has no such recordings to stand in for.
        data = replace(data, stand_in_for=None)
    checksums = found.use(data, (path for recording in recordings for path in recording.paths))
    names = [recording.paths[0].relative_to(data.root) for recording in recordings]
    first = source.channels[0] if source.channels else 1
    # With a file for each microphone, that of the scored one is paired.
    scored = [each.paths[:first][-1].relative_to(data.root) for each in recordings]
    references = _references(scored, clean, source.reference_channel) if clean else {}
    if clean:
        described = DataSet(clean, "folder", f"the references in '{clean.name}'", None)
        checksums |= found.use(described, references.values())
    transcripts = Transcripts(texts, names)
    if transcripts.is_one_text:
        raise InputError(f"{texts} must have a line `ID WORDS` for each recording, or be a folder")
    for count, recording, name, own in zip(counts, recordings, names, scored, strict=True):
        files = tuple((path, checksums[path]) for path in recording.paths)
        reference = (references[own], checksums[references[own]]) if clean else None
        seed = fingerprint(config.seed, recording.id)
        scene = Scene(
            id="",
            utterance=recording.id,
            files=files,
            channels=count,
            t60=source.t60,
            spacing_m=source.spacing_m,
            seed=int(seed[:8], 16),
            distance=recording.distance,
            reference=reference,
            transcript=transcripts.of(name, [files[0][0], (reference or files[0])[0]]),
            reference_channel=source.reference_channel,
            order=tuple(number - 1 for number in source.channels or ()),
        )
        content = seed, [digest for _, digest in filter(None, (*files, reference))]
        found.add(scene, (*content, *filter(None, [source.reference_channel, scene.order])))
    return found


def _existing(key: str, path: str | None) -> Path | None:
    if path and not located(path).exists():
        raise InputError(f"recordings.{key}={path} does not exist. Check the path")
    return located(path) if path else None


def _references(names: list[Path], folder: Path, channel: int | None) -> dict[Path, Path]:
    partners = partners_in(folder)
    remedy = "Give each recording one file of its own name, or leave it out with recordings.pattern"
    references = {name: partners.of(name, remedy) for name in names}
    for path in references.values():
        open_audio(path).require_channel(channel or 1, "recordings.reference_channel")
    return references


def _chosen(config: Config, data: DataSet) -> list[tuple[int, Recording]]:
    """Each scene's count of channels, and its recording."""
    source, pattern = config.recordings, (config.recordings.pattern or "*").lower()
    is_array = cache(_is_array)

    def available(channels: int) -> list[Recording]:
        """The references may lie in the recordings' folder."""
        listed = list_recordings(data.root, data.layout, channels, lambda files: is_array(*files))
        listed = _of_split(listed, config.split, data) if config.split and listed else listed
        clean = located(source.references).resolve() if source.references else None
        if clean is None or data.root.resolve().is_relative_to(clean):
            return listed
        return [each for each in listed if not each.paths[0].resolve().is_relative_to(clean)]

    def matches(path: Path) -> bool:
        names = path.name, path.relative_to(data.root).as_posix()
        return any(fnmatchcase(name.lower(), pattern) for name in names)

    by_count: dict[int, list[Recording]] = defaultdict(list)
    least = max(source.channels or [1])
    if config.channels == "all":
        for each in available(least):
            by_count[len(source.channels or ()) or open_audio(each.paths).channels].append(each)
        by_count = dict(sorted(by_count.items()))
    else:
        most = len(source.channels or ()) or MAX_CHANNELS
        for count in channel_counts(config.channels or [2], most, data.name):
            by_count[count] = available(max(count, least))
    absent = " or ".join(str(count) for count in by_count if not by_count[count])
    kind = "recordings" if data.layout == "folder" else f"{data.layout} recordings"
    problem = f"{data.root} holds no {kind}" + (f" with {absent} channels" if absent else "")
    if not any(by_count.values()):
        if data.layout != "folder" or available(2) or not (mono := available(1)):
            raise InputError(f"{problem}. Check recordings, recordings.root and channels")
        warn(f"the recordings in {data.root} are mono, so channels=[1] is run")
        by_count = {1: mono}
    elif absent:
        warn(problem)
    chosen: list[tuple[int, Recording]] = []
    for count, recordings in by_count.items():
        matching = [each for each in recordings if matches(each.paths[0])]
        for distance in sorted({each.distance for each in matching}):
            alike = [each for each in matching if each.distance == distance]
            chosen += [(count, each) for each in alike[: config.utterances]]
    if not chosen:
        raise MissingDataError(f"no recording's name matches recordings.pattern={source.pattern}")
    return chosen


def _of_split(listed: list[Recording], split: Split, data: DataSet) -> list[Recording]:
    if not (division := own_division([each.paths[0].relative_to(data.root) for each in listed])):
        raise InputError(
            f"{data.root} cannot be split, as recordings do not say who speaks. Put them into two "
            "folders, dev and test"
        )
    return [each for each, part in zip(listed, division, strict=True) if part == split]


def _is_array(*paths: Path) -> bool:
    """Test sets number their utterances as arrays do their microphones."""
    if not (is_one := are_one_array(list(paths))):
        warn("numbered files that do not share their sound are each taken as a recording")
    return is_one
