"""`ctfexp stream --live`, and the example: from a microphone to a loudspeaker."""

import subprocess

import null_devices
import numpy as np
import pytest
from conversations import meeting
from helpers import COMMAND, FS, align, level_db, speech, write
from null_devices import EXAMPLE, LIVE

from ctfexp.cli.stream import Pacer


def passed(recorded_s, read_s, piece_s):
    """The recording times of the pieces that a reader passes on, and their lateness."""
    now = [read_s[0]]

    def pieces():
        for recorded, now[0] in zip(recorded_s, read_s, strict=True):
            yield np.full((1, round(piece_s * FS)), recorded)

    pacer = Pacer(FS, lambda: now[0])
    return np.array([(p[0, 0], now[0] - p[0, 0]) for p in pacer.fresh(pieces())]).T, pacer


@pytest.mark.parametrize("piece_s", [0.01, 0.125, 0.25])
@pytest.mark.parametrize("drift", [0.9999, 1, 1.0001])
def test_a_backlog_is_dropped_at_the_start_and_after_a_stall_and_nothing_else(piece_s, drift):
    recorded = drift * piece_s * np.arange(round(60 / piece_s))
    read = recorded + np.random.default_rng(0).uniform(0, 0.004, len(recorded))
    read = np.where(recorded < 2, 2 + recorded / 50, read)
    read = np.where((recorded > 30) & (recorded < 33), 33 + (recorded - 30) / 50, read)
    (kept, lateness), pacer = passed(recorded, np.maximum.accumulate(read), piece_s)
    assert lateness.max() < 0.005
    wanted = ((recorded > 2.6) & (recorded < 30)) | (recorded > 33.6)
    assert set(recorded[wanted]) <= set(kept)
    assert pacer.dropped_s == pytest.approx(3.2, abs=0.4)


@pytest.mark.slow
def test_a_file_loses_nothing_and_a_flood_is_named(tmp_path):
    path = write(tmp_path / "x.wav", speech()[:FS])

    def run(*options, **source):
        return subprocess.run([*COMMAND, "stream", *options], capture_output=True, **source)

    with path.open("rb") as file:
        from_file, from_pipe = run("--live", stdin=file).stdout, run(input=path.read_bytes()).stdout
    samples = from_file.index(b"data") + 8  # Only a file's length can be stated in the header.
    assert from_file[samples:] == from_pipe[samples:] != b""
    flood = run("--live", input=path.read_bytes())
    assert flood.returncode == 2
    assert b"dropped by --live" in flood.stderr


@pytest.mark.slow
@pytest.mark.skipif(not null_devices.are_available(), reason="PulseAudio is not installed")
@pytest.mark.parametrize("command", [LIVE, EXAMPLE], ids=["pipe", "sounddevice"])
def test_the_loudspeaker_plays_the_microphone_with_less_noise(command):
    x = meeting(0, talkers=1, seconds=20, snr_db=12, gap_s=(0.4, 0.6), turn_s=(1, 2))[0]
    microphone, loudspeaker = null_devices.through(command, 0.05 * x / x.std(), seconds=9)
    played, heard = align(loudspeaker[3 * FS :], microphone[3 * FS :])
    assert abs(level_db(played, heard)) < 6

    def pauses_db(signal):
        return 20 * np.log10(np.quantile(signal[: 4 * FS].reshape(-1, 1600).std(axis=1), 0.15))

    # The devices' delay moves in steps of a few milliseconds, so each second is lined up alone.
    seconds = zip(np.array_split(played, 6), np.array_split(heard, 6), strict=True)
    assert np.median([np.corrcoef(*align(*pair))[0, 1] for pair in seconds]) > 0.5
    assert pauses_db(played) < pauses_db(heard) - 6
