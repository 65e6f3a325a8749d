"""Writing: to an audio file, a copy of the video, or a file for each segment."""

import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ctfexp.dsp.arrays import Real
from ctfexp.files._kaldi import Segment
from ctfexp.files._timecode import read_bext
from ctfexp.files._writing import VIDEO_SUFFIXES
from ctfexp.files.reader import AudioFiles
from ctfexp.files.tracks import CHUNK, Track
from ctfexp.files.writer import require_audio_output, write_audio


@dataclass(frozen=True)
class Output:
    path: Path
    audio: AudioFiles
    channels: int
    bits: int | None = None
    segments: tuple[Segment, ...] = ()
    reference: int = 0
    """The input channel whose time axis the output has."""

    def check(self) -> None:
        """Refuse before the work what would fail after it."""
        if self.path.suffix.lower() in VIDEO_SUFFIXES:
            from ctfexp.files._video.writing import require_video_output

            require_video_output(self.path, self._track, channels=self.channels, bits=self.bits)
        else:
            require_audio_output(self.path, self.audio.fs, channels=self.channels, bits=self.bits)
        for segment in self.segments:
            segment.bounds(self.audio.fs, self.audio.samples, self.audio.name)

    def write(self, pieces: Iterable[Real]) -> None:
        if self.path.suffix.lower() in VIDEO_SUFFIXES:
            from ctfexp.files._video.writing import write_video

            write_video(self.path, pieces, self._track, channels=self.channels, bits=self.bits)
        elif self.segments:
            self._write_segments(pieces)
        else:
            self._write(self.path, pieces)

    @property
    def _track(self) -> Track:
        rows = [track for track in self.audio.tracks for _ in range(track.channels)]
        return rows[self.reference]

    def _write(self, path: Path, pieces: Iterable[Real], start: int = 0) -> None:
        bext = read_bext(self._track.path, later_by=start) if self.audio.tracks else None
        write_audio(path, pieces, self.audio.fs, channels=self.channels, bits=self.bits, bext=bext)

    def _write_segments(self, pieces: Iterable[Real]) -> None:
        """The recording is enhanced whole, as a short segment teaches a filter little."""
        self.path.parent.mkdir(parents=True, exist_ok=True)
        width = 4 * self.channels
        with tempfile.TemporaryFile(dir=self.path.parent) as whole:
            for piece in pieces:
                whole.write(piece.T.astype(np.float32).tobytes())

            def stretch(start: int, stop: int) -> Iterator[Real]:
                whole.seek(start * width)
                for done in range(start, stop, CHUNK):
                    raw = whole.read(min(CHUNK, stop - done) * width)
                    yield np.frombuffer(raw, np.float32).reshape(-1, self.channels).T

            for segment in self.segments:
                start, stop = segment.bounds(self.audio.fs, self.audio.samples, self.audio.name)
                self._write(self.path.with_name(f"{segment.id}.wav"), stretch(start, stop), start)
