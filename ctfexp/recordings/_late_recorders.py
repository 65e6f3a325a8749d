"""Whether the lag between two talkers' microphones is that of a recorder which started late.

An echo on a line delays one talker. A late recorder shifts both, so that after the shift each
talker's bleed is in line with their own microphone.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np
from scipy import fft

from ctfexp.dsp.arrays import Real, ratio
from ctfexp.dsp.likeness import decimation, thin
from ctfexp.recordings._listen import Heard
from ctfexp.recordings._shifting import shifted
from ctfexp.recordings.blocks import split
from ctfexp.recordings.source import Source

_STRETCH_S = 1.0
_IN_LINE_S = 0.025
"""The two talkers' lags differ by twice the sound's way between their microphones."""
_SIGNIFICANT_PEAK = 5.0


def without_false_echoes(heard: Heard, source: Source) -> Heard:
    """This reads the recording again, if a lead is out of line."""
    if not heard.echoed:
        return heard
    leads = [team[0] for team in heard.teams]
    partners = {m: [n for n in leads if n in group] for group in heard.groups for m in group}
    stretches = _stretches(heard, source)
    chunks = shifted(source.chunks(), source.samples, {m: heard.lags.get(m, 0) for m in leads})
    findings: dict[tuple[int, int], list[bool]] = defaultdict(list)
    for x, talker in zip(split(chunks, list(stretches)), stretches.values(), strict=True):
        for other in partners[talker]:
            if other != talker and x[other].any():
                findings[talker, other].append(_are_in_line(x[[talker, other]], source.fs))

    def is_heard(talker: int, other: int) -> bool:
        return 2 * sum(findings[talker, other]) > len(findings[talker, other])

    late = {m for m in leads for n in partners[m] if is_heard(m, n) and is_heard(n, m)}
    # A shorter lag is in line as it is, and may be the sound's way between the microphones.
    late = {m for m in late if abs(heard.lags.get(m, 0)) > _IN_LINE_S * source.fs}
    return replace(heard, echoed=[m for m in heard.echoed if m not in late])


def _stretches(heard: Heard, source: Source) -> dict[tuple[int, int], int]:
    """The turns in equal pieces, by their first and last sample, each with its lead."""
    length, found = round(_STRETCH_S * source.fs), {}
    edges = [*(round(second * source.fs) for second, _ in heard.turns), source.samples]
    for start, stop, (_, team) in zip(edges, edges[1:], heard.turns, strict=False):
        for first in range(start, stop - length + 1, length):
            found[first, first + length] = heard.teams[team][0]
    return found


def _are_in_line(pair: Real, fs: int) -> bool:
    factor = decimation(fs)
    thinned = thin(pair - pair.mean(axis=1, keepdims=True), factor).astype(float)
    own, other = fft.rfft(thinned * np.hanning(thinned.shape[1]) ** 0.25)
    cross = other * own.conj()
    strength = np.abs(fft.irfft(ratio(cross, np.abs(cross))))
    reach = round(_IN_LINE_S * fs / factor)
    peak = max(strength[:reach].max(), strength[-reach:].max())
    return bool(peak > _SIGNIFICANT_PEAK * np.median(strength) / 0.6745)
