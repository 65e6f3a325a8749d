"""Speed and memory on real speech. Run it on an idle machine: python scripts/benchmark.py

Contenders take turns in one process, so that drift in the machine's speed hits all alike.
"""

import argparse
import itertools
import shutil
import signal
import statistics
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import psutil
import soundfile
from nara_wpe.wpe import OnlineWPE, wpe_v8
from threadpoolctl import threadpool_limits

from ctfexp import Stream, dereverberate
from ctfexp.acoustics.mixing import mix
from ctfexp.acoustics.noise import babble, from_a_point, long_term_spectrum, shaped_noise
from ctfexp.acoustics.response import Response
from ctfexp.acoustics.room import Room, simulate
from ctfexp.acoustics.sounds import fan
from ctfexp.datasets.locations import bundled
from ctfexp.datasets.speech import list_utterances, load_speech
from ctfexp.dsp.arrays import Real
from ctfexp.dsp.compiled import for_each_slice
from ctfexp.dsp.filters import resample
from ctfexp.dsp.stft import stft
from ctfexp.experiments.run import hardware
from ctfexp.methods.ctf import equalise, fit_tolerance, identify
from ctfexp.methods.wpe import wpe_spectra
from ctfexp.metrics.srmr import srmr
from ctfexp.recordings.listen import listen

sys.path.append(str(Path(__file__).parent.parent / "tests"))
import null_devices
from literal_srmr import literal_srmr

FS = 16000
# A child's peak memory includes that of the process that forked it, so a small one stands between.
_MEASURE = (
    "import pathlib, resource, subprocess, sys;"
    "subprocess.run(sys.argv[2:], check=True);"
    "peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss;"
    "pathlib.Path(sys.argv[1]).write_text(str(peak))"
)


_WALK = """
import numpy as np, threadpoolctl
from ctfexp.acoustics.motion import draw_walk, walked
from ctfexp.acoustics.room import Room
microphones, rng = tuple((0, 0.08 * m, 0) for m in range(4)), np.random.default_rng(0)
room = Room((5, 8, 3), (1, 4, 1.5), 2, 30, 0.5, microphones=microphones)
with threadpoolctl.threadpool_limits(1):
    walked(rng.standard_normal(7 * 16000), room, draw_walk(room, 0.5, rng), 16000)
"""


def recording(seconds: int, channels: int, azimuth: float = 30, *, kind: str = "steady") -> Real:
    """The bundled speech in the paper's room at T60 0.5 s, on an 8 cm line array.

    The `kind` of noise is `steady` at 20 dB, `babble` at 8 dB, or a `fan` in one place at -5 dB.
    """
    corpus = [load_speech(u.path, FS, 8) for u in list_utterances(bundled("speech"), "folder")]
    microphones, samples = tuple((0, 0.08 * m, 0) for m in range(channels)), seconds * FS

    def seat(azimuth: float) -> Response:
        return simulate(Room((5, 8, 3), (1, 4, 1.5), 2, azimuth, 0.5, microphones=microphones), FS)

    if kind == "fan":
        place = seat(-40)
        sound = fan(samples + place.taps.shape[1] - 1, FS, np.random.default_rng(0))
        noise = from_a_point(sound, place, 0)
    elif kind == "babble":
        noise = babble(
            list(zip(corpus, 2 * [*map(seat, (-70, -20, 75))], strict=False)), samples, 0
        )
    else:
        noise = shaped_noise(long_term_spectrum(corpus), channels, samples, 0)
    speech = np.resize(np.concatenate(corpus), samples)
    snr_db = {"steady": 20, "babble": 8, "fan": -5}[kind]
    return mix(speech, seat(azimuth), noise, snr_db, FS).microphones


def seconds_for(call: Callable[..., object], *arguments: Any, **options: Any) -> float:
    start = time.perf_counter()
    call(*arguments, **options)
    return time.perf_counter() - start


def compare(contenders: dict[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    times: dict[str, list[float]] = {name: [] for name in contenders}
    for _ in range(rounds + 1):
        for name, run in contenders.items():
            times[name].append(seconds_for(run))
    medians = {name: statistics.median(values[1:]) for name, values in times.items()}
    print("| Contender | Median (ms) | Peak memory (MB) |\n| --- | ---: | ---: |")
    for name, run in contenders.items():
        tracemalloc.start()
        run()
        megabytes = tracemalloc.get_traced_memory()[1] / 1e6
        print(f"| {name} | {1000 * medians[name]:.1f} | {megabytes:.0f} |")
        tracemalloc.stop()
    return medians


def in_process(rounds: int) -> None:
    stereo = recording(4, 2)
    spectra = stft(stereo, 512)
    by_bin = np.ascontiguousarray(spectra.transpose(1, 0, 2))
    enhance = partial(dereverberate, fs=FS, method="ctf", t60=0.5, threads=1)
    mwf = partial(dereverberate, fs=FS, method="wpe_mwf", threads=1)
    contenders: dict[str, Callable[[], object]] = {}
    for taps in (10, 50, 80):
        contenders[f"wpe_v8, {taps} taps"] = partial(wpe_v8, by_bin, taps=taps)
        contenders[f"Our WPE, {taps} taps"] = partial(wpe_spectra, spectra, taps=taps)
    eight, wpd = recording(4, 8), partial(dereverberate, fs=FS, method="wpd", threads=1)
    eight_by_bin = np.ascontiguousarray(stft(eight, 512).transpose(1, 0, 2))
    contenders |= {
        "wpe_v8, 10 taps, 8 channels": partial(wpe_v8, eight_by_bin, taps=10),
        "WPD": partial(wpd, stereo),
        "WPD, 8 channels": partial(wpd, eight),
        "WPD, a fan": partial(wpd, recording(4, 2, kind="fan")),
        "WPD, a fan, 8 channels": partial(wpd, recording(4, 8, kind="fan")),
        "CTF": partial(enhance, stereo),
        "CTF, T60 estimated": partial(enhance, stereo, t60=None),
        "CTF, 8 channels": partial(enhance, eight),
        "CTF, 40 s": partial(enhance, recording(40, 2)),
        "The channel check": partial(listen, [stereo], stereo.shape[1], FS, [0, 1]),
        "WPE-MWF": partial(mwf, stereo),
        "WPE-MWF, 8 channels": partial(mwf, eight),
        "WPE-MWF, babble": partial(mwf, recording(4, 2, kind="babble")),
        "WPE-MWF, babble, 8 channels": partial(mwf, recording(4, 8, kind="babble")),
        "WPE-MWF, 40 s": partial(mwf, recording(40, 2)),
        "WPE-MWF, 160 s": partial(mwf, recording(160, 2)),
        "SRMR, literal SciPy": partial(literal_srmr, stereo[0], FS, normalised=True),
        "SRMR": partial(srmr, stereo[0], FS),
    }
    with threadpool_limits(1):
        medians = compare(contenders, rounds)
    print("\n| Time ratio | Value |\n| --- | ---: |")
    for slow, fast in (
        *((f"wpe_v8, {taps} taps", f"Our WPE, {taps} taps") for taps in (10, 50, 80)),
        *itertools.product(("wpe_v8, 10 taps", "wpe_v8, 50 taps"), ("CTF", "WPE-MWF")),
        ("wpe_v8, 50 taps", "WPE-MWF, babble"),
        ("wpe_v8, 50 taps", "WPD"),
        ("WPD, a fan", "WPD"),
        ("WPD, a fan, 8 channels", "WPD, 8 channels"),
        ("wpe_v8, 10 taps, 8 channels", "WPD, 8 channels"),
        ("The channel check", "CTF"),
        ("CTF, 40 s", "CTF"),
        ("WPE-MWF, 160 s", "WPE-MWF, 40 s"),
        ("SRMR, literal SciPy", "SRMR"),
    ):
        print(f"| {slow} / {fast} | {medians[slow] / medians[fast]:.2f} |")


def meeting(seconds: int) -> Real:
    """Four seats around the stereo array, with turns of 1.5 to 5 s."""
    seats = np.array([recording(60, 2, azimuth) for azimuth in (-70, -20, 30, 75)])
    rng, parts, seat = np.random.default_rng(0), [], 0
    while sum(part.shape[1] for part in parts) < seconds * FS:
        start, length = rng.integers(55 * FS), round(rng.uniform(1.5, 5) * FS)
        parts.append(seats[seat, :, start : start + length])
        seat = (seat + rng.integers(1, 4)) % 4
    return np.hstack(parts)[:, : seconds * FS]


def live(*, hour: bool) -> None:
    """A minute in chunks of 10 ms, each timed."""
    print("\n| Stream | Share of real time (%) | 99.9 % of chunks (ms) | Longest (ms) |")
    print("| --- | ---: | ---: | ---: |")

    def timed(process: Callable[[Any], object], pieces: Iterable[Any]) -> list[float]:
        return [seconds_for(process, piece) for piece in pieces]

    def report(name: str, times: list[float]) -> None:
        share, most = 100 * sum(times) / 60, 1000 * np.quantile(times, 0.999)
        print(f"| {name} | {share:.1f} | {most:.1f} | {1000 * max(times):.1f} |")

    talk = meeting(60)
    stream, online = Stream(FS, 2), OnlineWPE(10, 3, 0.9999, channel=2)
    ours, theirs = [], []
    for second in np.split(talk, 60, axis=1):  # The two take turns.
        ours += timed(stream.process, np.split(second, 100, axis=1))
        theirs += timed(online.step_frame, stft(second, 512).T[:125])
    report("16 kHz stereo", ours)
    for name, x, fs in (
        ("16 kHz stereo, babble", recording(60, 2, kind="babble"), FS),
        ("48 kHz stereo", resample(talk, FS, 48000), 48000),
        ("16 kHz, 8 channels", recording(60, 8), FS),
    ):
        report(name, timed(Stream(fs, len(x)).process, np.split(x, 6000, axis=1)))
    report("nara-wpe's OnlineWPE, 10 taps, without its STFT", theirs)
    print(f"\nOnlineWPE / the stream: {sum(theirs) / sum(ours):.2f}")
    if hour:
        stream, megabytes = Stream(FS, 2), []
        for _ in range(60):
            stream.process(talk)
            megabytes.append(psutil.Process().memory_info().rss / 1e6)
        print(f"\nMemory after 1 and 60 minutes: {megabytes[0]:.0f} and {megabytes[-1]:.0f} MB")


def delays(rounds: int) -> None:
    """From the microphone to the loudspeaker, on PulseAudio's null devices."""
    if not null_devices.are_available():
        print("\nThe delays need PulseAudio and ALSA's arecord and aplay")
        return
    record, stream, x = null_devices.RECORD, null_devices.STREAM, meeting(20)
    bare = "import sounddevice as s; c = lambda i, o, *_: o.__setitem__(..., i[:, :1]);"
    bare += (
        "d = s.Stream(16000, 160, channels=(2, 1), latency=0.04, callback=c); d.start(); input()"
    )
    print("\n| Loop | Median delay (ms) | Least | Most |\n| --- | ---: | ---: | ---: |")
    for name, command in {
        "Buffers of 80 ms alone": f"{null_devices.SHORT_RECORD} | {null_devices.SHORT_PLAY}",
        "The same with ctfexp stream --live": null_devices.LIVE,
        "Default buffers alone": f"{record} | aplay -q",
        "The same with --live": f"{record} | {stream} --live | aplay -q",
        "The same without --live": f"{record} | {stream} | aplay -q",
        "sounddevice alone": f'{sys.executable} -c "{bare}"',
        "examples/live_microphone.py": null_devices.EXAMPLE,
    }.items():
        found = [1000 * null_devices.delay_s(command, 0.05 * x / x.std()) for _ in range(rounds)]
        print(f"| {name} | {np.median(found):.0f} | {min(found):.0f} | {max(found):.0f} |")


def thread_scaling(rounds: int) -> None:
    """Virtual cores can share a real one. The control, two independent solves, shows that."""
    stereo = recording(4, 2)
    spectra = stft(stereo, 1024)
    magnitudes = np.abs(spectra)
    tolerance = fit_tolerance(magnitudes, np.zeros(spectra.shape[:2]))
    problem = np.abs(identify(spectra, taps=4)), magnitudes, tolerance

    def control(threads: int) -> None:
        for_each_slice(lambda _: equalise(*problem), 2, 1, threads)

    def method(threads: int) -> None:
        dereverberate(stereo, FS, method="ctf", t60=0.5, threads=threads)

    def speed_up(run: Callable[[int], None]) -> float:
        return seconds_for(run, 1) / seconds_for(run, 2)

    offered, reached = np.array([(speed_up(control), speed_up(method)) for _ in range(rounds)]).T
    print("\n| Two threads against one | Rounds | CTF | Control |\n| --- | ---: | ---: | ---: |")
    for name, chosen in {
        "All rounds": offered > 0,
        "Control at 1.9 or more": offered >= 1.9,
    }.items():
        if chosen.any():
            medians = (f"{np.median(values[chosen]):.2f}" for values in (reached, offered))
            print(f"| {name} | {chosen.sum()} | {' | '.join(medians)} |")


def commands(rounds: int, *, hour: bool, guide: Path | None) -> None:
    print("\n| Command | Median (s) | Peak memory (MB) |\n| --- | ---: | ---: |")
    with tempfile.TemporaryDirectory() as folder:
        soundfile.write(Path(folder, "4s.wav"), recording(4, 2).T, FS)
        runs = {"--help": rounds, "enhance 4s.wav -o out.wav --method ctf": rounds}
        if hour:
            soundfile.write(Path(folder, "1h.wav"), np.tile(meeting(600), 6).T, FS)
            runs["enhance 1h.wav -o out.wav --method ctf"] = 0
            runs["enhance 1h.wav -o out.wav --method wpe_mwf"] = 0
            runs["enhance 1h.wav -o out.wav --method wpd"] = 0
        if hour and guide:
            shutil.copy(guide, Path(folder, "gtcrn.onnx"))
            runs["enhance 1h.wav -o out.wav --guide gtcrn.onnx"] = 0
        for words, repeats in runs.items():
            command = [sys.executable, "-m", "ctfexp", *words.split()]
            run = partial(subprocess.run, cwd=folder, check=True, capture_output=True)
            first, megabytes = measured(command, folder)
            times = [seconds_for(run, command) for _ in range(repeats)] or [first]
            print(f"| ctfexp {words} | {statistics.median(times):.2f} | {megabytes:.0f} |")


def walking() -> None:
    """On one core, and in a process of its own for its peak memory."""
    with tempfile.TemporaryDirectory() as folder:
        seconds, megabytes = measured([sys.executable, "-c", _WALK], folder)
    print(f"\n7 s at 0.5 m/s, T60 0.5 s and four microphones: {seconds:.0f} s, {megabytes:.0f} MB")


def measured(command: list[str], folder: str) -> tuple[float, float]:
    """Its seconds, and its peak memory in MB."""
    peak_file = Path(folder, "peak")
    command = [sys.executable, "-c", _MEASURE, str(peak_file), *command]
    seconds = seconds_for(subprocess.run, command, cwd=folder, check=True, capture_output=True)
    return seconds, int(peak_file.read_text()) / (1e6 if sys.platform == "darwin" else 1e3)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--hour", action="store_true", help="also enhance an hour of audio")
    parser.add_argument("--guide", type=Path, help="GTCRN's ONNX file, for a guided hour too")
    parser.add_argument(
        "--only", nargs="+", choices=["methods", "live", "delays", "threads", "commands", "walking"]
    )
    arguments = parser.parse_args()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))  # So that the sound server is stopped.
    print(f"{hardware()}; 4 s of 16 kHz stereo and one thread, unless stated\n")
    parts = {
        "methods": partial(in_process, arguments.rounds),
        "live": partial(threadpool_limits.wrap(limits=1)(live), hour=arguments.hour),
        "delays": partial(delays, min(5, arguments.rounds)),
        "walking": walking,
        "threads": partial(thread_scaling, 50 * arguments.rounds),
        "commands": partial(
            commands, min(5, arguments.rounds), hour=arguments.hour, guide=arguments.guide
        ),
    }
    for name in arguments.only or parts:
        parts[name]()
