"""Signals and commands that many tests share."""

import functools
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile

from ctfexp.acoustics.mixing import mix
from ctfexp.acoustics.noise import long_term_spectrum, shaped_noise
from ctfexp.acoustics.room import Room, simulate
from ctfexp.datasets.locations import bundled
from ctfexp.datasets.speech import list_utterances, load_speech
from ctfexp.dsp.alignment import align_by, delay
from ctfexp.dsp.filters import resample
from ctfexp.experiments.store import load_run
from ctfexp.workflows.planning import Request, plan_requests

FS = 16000
ROOT = Path(__file__).parent.parent
KEMAR = bundled("kemar", "MIT_KEMAR_normal_pinna.sofa")
CLIPS = ["binaural_clean", "binaural_5db", "array4_20db"]
COMMAND = [sys.executable, "-m", "ctfexp"]
# Overrides that make an experiment take a second or two.
SMALL = ["workers=1", "utterances=2", "speech.max_s=2", "t60=[0.3]", "room=array", "channels=[2]"]


def quick_first(count, cases):
    """Parameters of which only so many are quick tests. The others are left to `.ci/run`."""
    cases = [each if isinstance(each, tuple) else (each,) for each in cases]
    marks = [() if index < count else pytest.mark.slow for index in range(len(cases))]
    return [pytest.param(*each, marks=mark) for each, mark in zip(cases, marks, strict=True)]


@functools.cache
def speech(index=0):
    return load_speech(list_utterances(bundled("speech"), "folder")[index].path, FS, 8)


@functools.cache
def response(t60=0.6, azimuth=40, channels=2):
    microphones = tuple((0, 0.08 * m, 0) for m in range(channels))
    return simulate(Room((5, 8, 3), (1, 4, 1.5), 2, azimuth, t60, microphones=microphones), FS)


def scene(t60=0.6, snr_db=np.inf, *, azimuth=40, channels=2, source=None):
    source = speech() if source is None else source
    noise = shaped_noise(long_term_spectrum([source]), channels, len(source), 0)
    return mix(source, response(t60, azimuth, channels), noise, snr_db, FS)


def read(path):
    return soundfile.read(path, always_2d=True)[0].T


def write(path, x, fs=FS, subtype="FLOAT", **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, x.T, fs, subtype, **options)
    return path


def encode(path, x, codec, *, fs=FS, video=False, options=None):
    """Write a media file whose picture, if it has one, lasts a second longer than its sound."""
    import av

    samples = resample(x, FS, fs).astype(np.float32)
    layout = "stereo" if len(x) == 2 else "mono"
    with av.open(str(path), "w", options=options) as container:
        sound = container.add_stream(codec, fs, layout=layout)
        if video:
            picture = container.add_stream("mpeg4", 5, width=32, height=32)
            black = av.VideoFrame.from_ndarray(np.zeros((32, 32, 3), np.uint8))
            for black.pts in range(5 * (samples.shape[1] // fs + 1)):
                container.mux(picture.encode(black))
            container.mux(picture.encode())
        frame = av.AudioFrame.from_ndarray(np.ascontiguousarray(samples), "fltp", layout)
        frame.sample_rate, frame.pts = fs, 0
        container.mux([*sound.encode(frame), *sound.encode()])
    return path


def level_db(x, reference):
    return 10 * np.log10(np.mean(x**2) / np.mean(reference**2) + 1e-30)


def error_db(x, reference):
    return level_db(x - reference, reference)


def random_complex(rng, *shape):
    return rng.standard_normal(shape) + 1j * rng.standard_normal(shape)


def run_process(*words, **options):
    return subprocess.run([*COMMAND, *map(str, words)], capture_output=True, text=True, **options)


def scores_of(folder):
    return load_run(Path(folder)).scores


def align(estimate, reference):
    return align_by(estimate, reference, delay(estimate, reference))


def plan_one(composer, overrides):
    (plan,) = plan_requests(composer, [Request(composer.config(overrides), overrides)]).plans
    return plan
