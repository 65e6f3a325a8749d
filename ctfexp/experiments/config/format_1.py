"""The reports of format 1. Its configs and runs declare none, and went by the experiment's name."""

from typing import Any

_IN_ORDER = [{"kind": "gains", "order": "given"}]
LAYOUTS: dict[str, dict[str, Any]] = {
    "noise_free": {"title": "Table III: without noise", "place": 1, "mirrors": "III"},
    "filter_length": {
        "title": "Table II: filter length", "place": 2, "mirrors": "II",
        "tables": ["comparison", "agreement", "intervals"],
        "figures": [{
            "kind": "curve", "name": "filter_length", "x": "filter_ms", "y": "gain",
            "caption": "Gains against filter length, with 95 % intervals, beside the paper's "
            "Table II.",
        }],
    },
    "snr_sweep": {
        "title": "Fig. 5: in noise", "place": 3, "mirrors": "Fig. 5",
        "figures": [
            {"kind": "curve", "name": "snr_sweep"},
            {"kind": "curve", "name": "snr_common_reference", "reference": "common"},
        ],
    },
    "measured_rir": {"title": "Table IV: measured responses", "place": 4, "mirrors": "IV"},
    "real_recordings": {"title": "Table V: real recordings", "place": 5, "mirrors": "V"},
    "ablation": {
        "title": "Ablation of the design choices", "place": 7,
        "tables": ["variants", "intervals"], "figures": _IN_ORDER,
    },
    "cdr_study": {
        "title": "CDR's settings", "place": 8,
        "tables": ["variants", "azimuths", "intervals"], "figures": _IN_ORDER,
    },
    "windows": {
        "title": "Fig. 1: STFT windows", "place": 10, "tables": ["windows"], "figures": ["windows"],
    },
    "sonograms": {
        "title": "Figs. 2 to 4: sonograms", "place": 11, "tables": [],
        "figures": [
            {
                "kind": "sonograms", "name": "true_ctfs", "noisy": False, "columns": 3,
                "caption": "Fig. 2: true and identified CTFs",
                "signals": [
                    "dry", "early64", "mixture", "true_ctf_lasso", "true_ctf_magnitude", "ctf",
                ],
            },
            {
                "kind": "sonograms", "name": "baselines", "noisy": False, "signals": ["others"],
                "caption": "Fig. 3: the other methods on the same scene",
            },
            {
                "kind": "sonograms", "name": "noisy", "noisy": True,
                "caption": "Fig. 4: the methods in noise", "signals": ["mixture", "others", "ctf"],
            },
        ],
    },
}  # fmt: skip
