"""Use an installed ctfexp as a newcomer would, in the working folder. See check-wheel."""

from importlib import util
from pathlib import Path

import av
import numpy as np
import soundfile

import ctfexp
from ctfexp.acoustics.mixing import mix
from ctfexp.acoustics.room import Room, simulate
from ctfexp.cli.main import main
from ctfexp.datasets.locations import bundled
from ctfexp.dsp.filters import resample
from ctfexp.files.reader import read_audio

RATE = 48000
SOUNDS = {"wav": "FLOAT", "flac": "PCM_24", "aiff": "PCM_24", "ogg": "VORBIS", "nist": "PCM_16"}
CODED = {"mp3": "libmp3lame", "m4a": "aac", "opus": "libopus", "caf": "alac"}
VIDEOS = {"mp4": "aac", "mov": "pcm_s16le", "mkv": "aac", "webm": "libopus"}


def encode(path: Path, x: np.ndarray, codec: str, layout: str = "stereo") -> None:
    with av.open(str(path), "w") as container:
        container.metadata["title"] = "Title"
        sound = container.add_stream(codec, RATE, layout=layout)
        if path.suffix[1:] in VIDEOS:
            picture = container.add_stream("libvpx" if codec == "libopus" else "libx264", 5)
            frame = av.VideoFrame.from_ndarray(np.zeros((480, 640, 3), np.uint8))
            for frame.pts in range(20):
                container.mux(picture.encode(frame))
            container.mux(picture.encode())
        frame = av.AudioFrame.from_ndarray(x.T.astype("f4").reshape(1, -1), "flt", layout)
        frame.sample_rate, frame.pts = RATE, 0
        container.mux([*sound.encode(frame), *sound.encode()])
    if path.suffix == ".m4a":  # A tag that is not UTF-8.
        path.write_bytes(path.read_bytes().replace(b"Title", b"Titl\xe9"))


def command(*words: object) -> None:
    assert main(list(map(str, words))) == 0, words


assert "site-packages" in ctfexp.__file__
assert Path(ctfexp.__file__).with_name("py.typed").exists()
said = bundled("speech", "arctic_a0007", "arctic_a0007.wav")
speech, fs = soundfile.read(said)
room = Room((5, 8, 3), (1, 4, 1.5), 2, 30, 0.5, microphones=((0, 0, 0), (0, 0.1, 0)))
noise = np.random.default_rng(0).standard_normal((2, len(speech)))
mixture = mix(speech, simulate(room, fs), noise, 25, fs)
x, early = resample(mixture.microphones, fs, RATE), mixture.references["early64"]

Path("in").mkdir()
for kind, coding in SOUNDS.items():
    soundfile.write(f"in/{kind}.{kind}", x.T, RATE, coding)
for kind, codec in (CODED | VIDEOS).items():
    encode(Path(f"in/{kind}.{kind}"), x, codec)
encode(Path("eight.m4a"), np.tile(x, (4, 1)), "aac", "7.1")
assert len(read_audio(Path("eight.m4a"))[0]) == 8

command("enhance", "in", "-o", "out", "--method", "wpe_mwf")
for kind in VIDEOS:
    command("enhance", f"in/{kind}.{kind}", "-o", f"out/again.{kind}", "--method", "wpe_mwf")
command("enhance", "in/wav.wav", "-o", "out/ctf.flac", "--method", "ctf", "--plot")
before = ctfexp.score(x[0], RATE, reference=early, reference_fs=fs, metrics=["pesq"])["pesq"]
outputs = [path for path in Path("out").iterdir() if path.suffix != ".png"]
assert len(outputs) == len(SOUNDS | CODED) + 2 * len(VIDEOS) + 1
for path in outputs:
    after = ctfexp.score(*read_audio(path), reference=early, reference_fs=fs, metrics=["pesq"])
    assert after["pesq"] > before + 0.1, (path, before, after)
command("score", "out/wav.wav", "out/again.mp4", "--reference", said)
if util.find_spec("speechmos"):
    command("score", said, "--metrics", "dnsmos")
if util.find_spec("transformers"):
    command("score", said, "--metrics", "wer", "--asr-model", "openai/whisper-tiny")

live = ctfexp.Stream(RATE, 2).process(x)
assert ctfexp.score(live, RATE, reference=early, reference_fs=fs, metrics=["pesq"])["pesq"] > before

engine = "dask" if util.find_spec("distributed") else "joblib"
command(
    "run", "experiment=snr_sweep", "output=run", "utterances=1", "speech.max_s=2", "t60=[0.3]",
    "snr_db=[5,20]", "methods=[ctf,wpe,cdr,wpe_mwf]", "method.wpe.taps=5", f"engine={engine}",
)  # fmt: skip
assert set(ctfexp.load("run")["status"]) == {"ok"}
assert "snr_sweep/snr_sweep" in ctfexp.figures("run")
