"""Hear your microphones without the room, live. Wear headphones, or it will howl.

pip install sounddevice
python examples/live_microphone.py
"""

import sys
import time
from contextlib import suppress

import numpy as np
import sounddevice

import ctfexp

FS = 16000
BUFFER_S = 0.04  # A busy machine overruns shorter buffers, and some drivers then give up.
STARTS = 3  # So the devices are opened again, up to this often.
channels = min(2, sounddevice.query_devices(kind="input")["max_input_channels"])
stream = ctfexp.Stream(FS, channels)  # This compiles, so make it before the audio starts.


def callback(heard: np.ndarray, played: np.ndarray, *_: object) -> None:
    """sounddevice has the samples first, and ctfexp has them last."""
    played[:, 0] = stream.process(heard.T)


with suppress(KeyboardInterrupt):
    for _ in range(STARTS):
        with sounddevice.Stream(
            FS, FS // 100, channels=(channels, 1), latency=BUFFER_S, callback=callback
        ) as devices:
            print("Running. Press Ctrl+C to stop.")
            while devices.active:
                time.sleep(0.1)
    sys.exit("The sound device stopped. If it is still plugged in, raise BUFFER_S.")
