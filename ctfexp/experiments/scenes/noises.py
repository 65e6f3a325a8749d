"""Which noise each scene gets."""

from functools import lru_cache
from pathlib import Path

from ctfexp.acoustics.noise import air_conditioning_spectrum, long_term_spectrum
from ctfexp.datasets.noise import first_sound
from ctfexp.datasets.speech import Utterance, load_speech
from ctfexp.errors import InputError, MissingDataError
from ctfexp.experiments.cache import fingerprint
from ctfexp.experiments.scenes.rooms import RoomCondition
from ctfexp.experiments.scenes.scene import FIRST_CHANNEL, FS, Acoustics, NoiseField, SceneList
from ctfexp.experiments.schema import DataSet, NoiseConfig
from ctfexp.files.paths import audio_files_in
from ctfexp.files.reader import open_audio

SAMPLE_UTTERANCES = 50
"""The spectrum and the babblers come from a fixed count, so `utterances` changes no noise."""


class NoisePlan:
    """`sample` is the corpus's first utterances, with their checksums."""

    def __init__(
        self, noise: NoiseConfig, sample: dict[Utterance, str], max_s: float, found: SceneList
    ) -> None:
        self._noise, self._sample = noise, sample
        self.spectrum: tuple[float, ...] = (1.0, 1.0)
        self._key = "white"
        self._recordings: dict[Path, str] = {}
        self._fewest_channels: tuple[int, Path] | None = None
        if noise.kind == "folder" and not noise.root:
            raise MissingDataError(
                "recorded noise needs your recordings: name them to `ctfexp run` with "
                "`noise.root=DIR`"
            )
        if noise.kind == "folder":
            self._list_recordings(noise.find("noise", None), found)
        elif noise.kind == "babble":
            found.mention(f"babble of {noise.talkers} talkers")
        else:
            if noise.kind == "diffuse":
                found.mention("diffuse noise")
            if noise.spectrum == "air_conditioning":
                self.spectrum, self._key = tuple(air_conditioning_spectrum()), noise.spectrum
            elif noise.spectrum == "speech":
                self.spectrum = _spectrum(
                    tuple((u.path, digest) for u, digest in sample.items()), max_s
                )
                self._key = fingerprint(list(sample.values()))

    def draw(
        self, utterance: Utterance, condition: RoomCondition, place: Acoustics, draw: str
    ) -> tuple[NoiseField | None, str]:
        """A scene's noise, and a key of its content."""
        kind: str = self._noise.kind
        number = int(fingerprint(draw, "noise"), 16)
        if kind == "independent":
            return None, self._key
        if kind == "diffuse":
            return NoiseField(kind), fingerprint(kind, self._key)
        if kind == "babble":
            field = self._babble(utterance, [a for a in condition.choices if a != place], number)
        else:
            if self._fewest_channels and self._fewest_channels[0] < condition.channels:
                count, path = self._fewest_channels
                raise InputError(
                    f"{path} has {count} channels, and the scenes have {condition.channels}. Give "
                    "noise with as many, or make its first channel diffuse with noise.diffuse=true"
                )
            recordings = list(self._recordings.items())
            kind = FIRST_CHANNEL if self._noise.diffuse else kind
            field = NoiseField(kind, (recordings[number % len(recordings)],))
        return field, fingerprint(kind, [d for _, d in field.files], [a.key for a in field.places])

    def _babble(self, utterance: Utterance, places: list[Acoustics], number: int) -> NoiseField:
        others = [u for u in self._sample if u.speaker != utterance.speaker]
        if not others:
            raise InputError(
                "noise=babble needs a second speaker; in speech=folder, each folder is one"
            )
        if not places:
            raise InputError(
                "noise=babble needs a second source position; add an azimuth or a response"
            )
        talkers = range(self._noise.talkers)
        chosen = [others[(number + n) % len(others)] for n in talkers]
        step = max(1, len(places) // len(talkers))  # Spread around the listener.
        return NoiseField(
            "babble",
            tuple((u.path, self._sample[u]) for u in chosen),
            tuple(places[((number >> 64) + n * step) % len(places)] for n in talkers),
        )

    def _list_recordings(self, data: DataSet, found: SceneList) -> None:
        paths = [data.root] if data.root.is_file() else audio_files_in(data.root)
        usable, faults = {}, []
        for path in paths:
            try:
                audio = open_audio([path])
                usable[path] = 1 if self._noise.diffuse else audio.channels
                first_sound(audio, usable[path])
            except InputError as error:
                usable.pop(path, None)
                faults.append(str(error))
        found.skip(faults, len(usable), "noise")
        self._fewest_channels = min(((n, p) for p, n in usable.items() if n > 1), default=None)
        self._recordings = found.use(data, usable)


@lru_cache(maxsize=4)
def _spectrum(files: tuple[tuple[Path, str], ...], max_s: float) -> tuple[float, ...]:
    """Kept for the next experiment; the checksums keep a changed file out of the memo."""
    return tuple(long_term_spectrum(load_speech(path, FS, max_s) for path, _ in files))
