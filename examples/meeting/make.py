"""Make the README's meeting from the bundled speech, and clean it."""

from pathlib import Path

import numpy as np
from PIL import Image
from scipy import signal

from ctfexp.acoustics.noise import long_term_spectrum, shaped_noise
from ctfexp.acoustics.room import Room, simulate
from ctfexp.cli.main import main
from ctfexp.datasets.locations import bundled
from ctfexp.datasets.speech import load_speech
from ctfexp.datasets.transcripts import find_transcript
from ctfexp.files.writer import write_audio

FS, SECONDS, SNR_DB = 16000, 10.4, 20
HERE = Path(__file__).parent
# Each talker's sentence, the second at which it starts, and the direction of the seat in degrees.
TURNS = [
    ("arctic_a0007/arctic_a0007.wav", 0.0, -55),
    ("arctic_a0009/arctic_a0009.wav", 3.9, 25),
    ("librivox/sense_and_sensibility_01_austen_64kb-0880.wav", 7.1, 110),
]

samples = round(SECONDS * FS)
x, sentences = np.zeros((2, samples)), []
for name, start_s, azimuth in TURNS:
    speech = load_speech(bundled("speech", name), FS, 8)
    microphones = ((0, 0.05, 0), (0, -0.05, 0))
    room = Room((7, 5, 2.8), (3.1, 2.3, 0.9), 1.8, azimuth, 0.6, microphones=microphones)
    dry = np.pad(speech / speech.std(), (round(start_s * FS), samples))[:samples]
    x += signal.fftconvolve(dry[None], simulate(room, FS).taps, axes=1)[:, :samples]
    sentences.append(speech)
noise = shaped_noise(long_term_spectrum(sentences), 2, samples, 0)
x += noise * x.std() / noise.std() * 10 ** (-SNR_DB / 20)

meeting, clean = HERE / "meeting.wav", HERE / "clean.flac"
write_audio(meeting, [0.7 * x / np.abs(x).max()], FS, channels=2, bits=16)
lines = [find_transcript(bundled("speech", name)) for name, _, _ in TURNS]
meeting.with_suffix(".txt").write_text("".join(f"{line}\n" for line in lines))
main(["enhance", str(meeting), "-o", str(clean), "--method", "wpe_mwf", "--bits", "16", "--plot"])
main(["enhance", str(meeting), "-o", str(HERE / "dry.flac"), "--method", "wpd", "--bits", "16"])
# Fewer pixels and a palette make the picture small enough to ship.
picture = Image.open(clean.with_suffix(".png")).convert("RGB")
picture.thumbnail((820, 820))
picture.quantize(96, dither=Image.Dither.NONE).save(clean.with_suffix(".png"), optimize=True)
