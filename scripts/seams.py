"""Quality across block seams, and for a talker who moves: python scripts/seams.py

Six minutes of the bundled speech at the KEMAR head, T60 0.5 s, 20 dB SNR. Half-way, the talker
moves from 50 degrees right to 40 degrees left.
"""

import numpy as np

from ctfexp import dereverberate
from ctfexp.acoustics.mixing import mix
from ctfexp.acoustics.noise import long_term_spectrum, shaped_noise
from ctfexp.acoustics.room import Room, simulate
from ctfexp.datasets.locations import bundled
from ctfexp.datasets.speech import list_utterances, load_speech
from ctfexp.metrics.lsd import lsd
from ctfexp.metrics.pesq import pesq
from ctfexp.recordings.source import block_bounds

FS = 16000
HALF = 180 * FS

corpus = [load_speech(u.path, FS, 8) for u in list_utterances(bundled("speech"), "folder")]
head = bundled("kemar", "MIT_KEMAR_normal_pinna.sofa")
halves = [
    mix(
        np.resize(np.concatenate(corpus), HALF),
        simulate(Room((5, 8, 3), (1, 4, 1.5), 2, azimuth, 0.5, head), FS),
        shaped_noise(long_term_spectrum(corpus), 2, HALF, seed),
        20,
        FS,
    )
    for seed, azimuth in enumerate((-50, 40))
]
x = np.hstack([half.microphones for half in halves])
early = np.hstack([half.references["early64"] for half in halves])
y = dereverberate(x, FS, method="ctf")

# Each seam's 3 s are enhanced again as the middle of one block of 9 s.
seams = [slice(start - FS, start + 2 * FS) for start, _ in block_bounds(len(y), FS)[1:]]
inside = np.zeros_like(y)
for seam in seams:
    inside[seam] = dereverberate(x[:, seam.start - 3 * FS : seam.stop + 3 * FS], FS, method="ctf")[
        3 * FS : -3 * FS
    ]

print("| Stretch | PESQ, mic | PESQ, out | LSD, mic | LSD, out |\n| --- |" + " ---: |" * 4)
for name, output, parts in (
    (f"{len(seams)} seams", y, seams),
    ("The same stretches inside a block", inside, seams),
    ("Before the move", y, [slice(0, HALF)]),
    ("After the move", y, [slice(HALF, None)]),
):
    means = (
        np.mean([metric(signal[part], early[part], FS) for part in parts])
        for metric in (pesq, lsd)
        for signal in (x[0], output)
    )
    print(f"| {name} | " + " | ".join(f"{mean:.2f}" for mean in means) + " |")
