"""A microphone and a loudspeaker without hardware: a PulseAudio server of our own."""

import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
from scipy.signal import correlate, correlation_lags

FS = 16000
RECORD = f"arecord -q -f S16_LE -r {FS} -c 2"
STREAM = f"{sys.executable} -m ctfexp stream"
SHORT_RECORD, SHORT_PLAY = (f"{command} -B 80000" for command in (RECORD, "aplay -q"))
LIVE = f"{SHORT_RECORD} | {STREAM} --live | {SHORT_PLAY}"
EXAMPLE = f"{sys.executable} {Path(__file__).parents[1] / 'examples' / 'live_microphone.py'}"
# One sink carries the room's two channels and the loudspeaker's one, so that they share a clock.
_ROOM, _SPEAKER = "front-left,front-right", "rear-left"
_MODULES = f"""
load-module module-native-protocol-unix socket={{socket}} auth-anonymous=1
load-module module-null-sink sink_name=all rate={FS} channels=3 channel_map={_ROOM},{_SPEAKER}
load-module module-remap-sink sink_name=room master=all remix=no channels=2 master_channel_map={_ROOM} channel_map={_ROOM}
load-module module-remap-sink sink_name=speaker master=all remix=no channels=1 master_channel_map={_SPEAKER} channel_map=mono
load-module module-remap-source source_name=microphone master=all.monitor remix=no channels=2 master_channel_map={_ROOM} channel_map={_ROOM}
set-default-sink speaker
set-default-source microphone
"""  # noqa: E501
_RAW = f"--raw --format=float32le --rate={FS}"


def are_available() -> bool:
    return all(map(shutil.which, ("pulseaudio", "pacat", "arecord", "aplay")))


@contextmanager
def running(command: str, environment: dict[str, str], **options) -> Iterator[subprocess.Popen]:
    process = subprocess.Popen(
        command, shell=True, env=environment, start_new_session=True, **options
    )
    try:
        yield process
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


@contextmanager
def devices() -> Iterator[dict[str, str]]:
    """The environment in which they are ALSA's default devices."""
    with tempfile.TemporaryDirectory() as folder:
        socket = Path(folder, "socket")
        Path(folder, "modules.pa").write_text(_MODULES.format(socket=socket))
        Path(folder, ".asoundrc").write_text("pcm.!default pulse\nctl.!default pulse\n")
        places = ("HOME", "XDG_RUNTIME_DIR", "XDG_CONFIG_HOME")
        environment = {**os.environ, **dict.fromkeys(places, folder)}
        environment["PULSE_SERVER"] = f"unix:{socket}"
        server = f"pulseaudio -n -F {folder}/modules.pa --exit-idle-time=-1"
        with running(server, environment, stderr=subprocess.DEVNULL) as process:
            while subprocess.run(
                ["pactl", "info"], env=environment, capture_output=True
            ).returncode:
                assert process.poll() is None, "pulseaudio did not start"
                time.sleep(0.1)
            yield environment


def through(command: str, x: np.ndarray, seconds: float = 5) -> tuple[np.ndarray, np.ndarray]:
    """Loop stereo `x` in the room. Returns the microphone and the loudspeaker, once that sounds."""
    with devices() as environment, tempfile.NamedTemporaryFile() as sound:
        sound.write(x.T.astype("<f4").tobytes())
        sound.flush()
        talk = f"while cat {sound.name}; do :; done | pacat -d room {_RAW} --channels=2"
        listen = f"parec -d all.monitor {_RAW} --latency-msec=10 --channels=3"
        listen += f" --channel-map={_ROOM},{_SPEAKER}"
        with (
            running(listen, environment, stdout=subprocess.PIPE) as ear,
            running(talk, environment),
        ):

            def heard(seconds: float) -> np.ndarray:
                content = ear.stdout.read(12 * round(seconds * FS))
                assert content, "the devices have gone"
                return np.frombuffer(content, "<f4").reshape(-1, 3).T.astype(float)

            while not heard(0.1).any():
                pass
            with running(
                command, environment, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL
            ) as loop:
                while not heard(0.1)[2].any():
                    assert loop.poll() is None, f"{command} has ended"
                heard(1)
                microphone, _, loudspeaker = heard(seconds)
            return microphone, loudspeaker


def delay_s(command: str, x: np.ndarray) -> float:
    """By the highest peak, as a reflection in the microphone gives another at a shorter delay."""
    microphone, loudspeaker = np.diff(through(command, x))
    lags = correlation_lags(len(loudspeaker), len(microphone))
    return lags[np.argmax(correlate(loudspeaker, microphone))] / FS
