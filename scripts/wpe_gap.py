"""What WPE's distance from the paper depends on: python scripts/wpe_gap.py TIMIT_FOLDER

Its output PESQ in Table III's setting, with one thing changed that the paper does not fix.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

import ctfexp
from ctfexp.datasets.speech import list_utterances, load_speech
from ctfexp.files.writer import write_audio

FS, COUNT = 16000, 16

with tempfile.TemporaryDirectory() as folder:
    corpus = list_utterances(Path(sys.argv[1]), "timit")
    for utterance in corpus[:COUNT]:
        first, second, *_ = (
            load_speech(u.path, FS, 8) for u in corpus if u.speaker == utterance.speaker
        )
        forms = {"usual": [first], "tail": [first, np.zeros(FS // 2)], "long": [first, second]}
        for name, parts in forms.items():
            write_audio(Path(folder, name, utterance.id), parts, FS)

    def speech(name: str) -> dict[str, object]:
        return {"speech": {"root": Path(folder, name), "max_s": 12}}

    calibrated = {"room": {"calibrate": True}}
    cases = {
        "usual": {"label": "As in the published run"} | speech("usual"),
        "tail": {"label": "The mixture keeps 0.5 s of its tail"} | speech("tail"),
        "long": {"label": "Two sentences in a row"} | speech("long"),
        "calibrated": {"label": "The room measures its T60"} | speech("usual") | calibrated,
    }
    scores = ctfexp.run(
        "noise_free",
        "speech=folder",
        methods=["wpe"],
        metrics=["pesq"],
        cases=cases,
        output=Path(folder, "run"),
    )

scores["case"] = scores["case"].map({name: case["label"] for name, case in cases.items()})
means = scores.query("reference == 'dry'").pivot_table("value", "case", ["t60", "method"])
print(means.round(2).to_string())
