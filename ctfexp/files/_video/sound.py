"""The new sound track. Codecs treat the channels of a layout unequally, or reorder them."""

import io
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import av
import numpy as np

from ctfexp.dsp.arrays import Real
from ctfexp.files._ffmpeg import as_real

_CODECS = {"mp4": "aac", "mov": "aac", "matroska": "flac", "webm": "libopus"}
_LAYOUTS = {
    1: ["mono"],
    2: ["stereo"],
    3: ["3.0"],
    4: ["4.0", "quad"],
    5: ["5.0"],
    6: ["5.1", "6.0", "hexagonal"],
    7: ["6.1", "7.0"],
    8: ["7.1", "octagonal"],
}
_BITS_PER_CHANNEL = 128_000
_LOSSY_CEILING, _CEILING = 0.9, 0.999


@dataclass(frozen=True)
class SoundFormat:
    codec: str
    layout: str
    fs: int
    is_unmapped: bool = False
    """Opus's way to say that the channels are no loudspeakers'."""

    @property
    def ceiling(self) -> float:
        return _LOSSY_CEILING if self.codec in ("aac", "libopus") else _CEILING

    def add_to(self, target: Any) -> Any:
        rates = av.Codec(self.codec, "w").audio_rates or [self.fs]
        rate = min((r for r in rates if r >= self.fs), default=max(rates))
        options = {"mapping_family": "255"} if self.is_unmapped else {}
        stream = target.add_stream(self.codec, rate, options, layout=self.layout)
        stream.bit_rate = min(_BITS_PER_CHANNEL, 4 * rate) * stream.layout.nb_channels
        if self.codec == "flac":
            stream.format = "s32"
        return stream

    def encoded(self, stream: Any, frames: Iterable[Real], start_s: float) -> Iterator[Any]:
        """The packets of pieces `(samples, channels)`."""
        position = round(start_s * self.fs)
        for samples in frames:
            packed = np.ascontiguousarray(samples, np.float32).reshape(1, -1)
            frame = av.AudioFrame.from_ndarray(packed, "flt", self.layout)
            frame.sample_rate, frame.time_base, frame.pts = self.fs, Fraction(1, self.fs), position
            position += len(samples)
            yield from stream.encode(frame)
        yield from stream.encode()


def choose_sound(kind: str, old: Any, channels: int, bits: int | None) -> SoundFormat | None:
    """The first format that gives every channel back whole, in a container of that `kind`."""
    if bits and kind not in ("mov", "matroska"):
        return None
    codec, fs = f"pcm_s{bits}le" if bits else _CODECS[kind], old.codec_context.sample_rate
    own = [old.layout.name] if old.layout.nb_channels == channels > 2 else []
    layouts = [*own, *_LAYOUTS.get(channels, []), f"{channels} channels"]
    formats = [SoundFormat(codec, layout, fs) for layout in layouts]
    formats += [SoundFormat(codec, layouts[-1], fs, is_unmapped=True)] * (codec == "libopus")
    for each in formats:
        # A lossy surround track has nothing but bass in its bass channel.
        has_bass = each.layout in own and not old.codec_context.codec.lossless
        with suppress(av.FFmpegError, ValueError):
            if _comes_back_whole(each, kind, has_bass):
                return each
    return None


def _comes_back_whole(sound: SoundFormat, kind: str, has_bass: bool) -> bool:
    """Each channel gets a tone of its own."""
    names = [channel.name for channel in av.AudioLayout(sound.layout).channels]
    hertz = 800 + 30 * np.arange(len(names))
    hertz[[has_bass and name == "LFE" for name in names]] = 60
    tones = 0.3 * np.sin(2 * np.pi * np.outer(np.arange(sound.fs // 4) / sound.fs, hertz))
    content = io.BytesIO()
    with av.open(content, "w", format=kind) as target:
        target.mux(list(sound.encoded(sound.add_to(target), [tones], 0)))
    content.seek(0)
    with av.open(content, "r") as source:
        frames = list(source.decode(audio=0))
    back = np.hstack([as_real(frame, len(names)) for frame in frames])
    found = np.abs(np.fft.rfft(back, frames[0].sample_rate)).argmax(axis=1)
    return bool(np.all(np.abs(found - hertz) < 10) and back.std(axis=1).min() > 0.1)
