"""Hear your microphones without the room, live. Wear headphones, or it will howl.

pip install sounddevice
python examples/live_microphone.py
"""

import numpy as np
import sounddevice

import ctfexp

FS = 16000
channels = min(2, sounddevice.query_devices(kind="input")["max_input_channels"])
stream = ctfexp.Stream(FS, channels)  # This compiles, so make it before the audio starts.


def callback(
    heard: np.ndarray, played: np.ndarray, frames: int, time: object, status: object
) -> None:
    """sounddevice has the samples first, and ctfexp has them last."""
    played[:, 0] = stream.process(heard.T)


with sounddevice.Stream(FS, FS // 100, channels=(channels, 1), latency="low", callback=callback):
    input(f"Running with {1000 * stream.latency / FS:.0f} ms of latency. Press Enter to stop.")
