"""Every key changes what is heard, told or computed, and means the same wherever it is given."""

import hashlib
import json
from pathlib import Path

import numpy as np
import pytest
import yaml
from helpers import FS, KEMAR, plan_one, response, scene, speech, write
from pydantic import BaseModel

from ctfexp.catalogue import descriptions, shipped_function
from ctfexp.errors import InputError
from ctfexp.experiments.compose import Composer, from_python, from_words
from ctfexp.experiments.plugins import MethodDescription
from ctfexp.experiments.scenes.render import render_scene
from ctfexp.experiments.schema import Config, merged
from ctfexp.traits import taken_by

SIMULATED = {"utterances": 1, "t60": [0.2], "snr_db": [10], "speech.max_s": 2, "methods": ["cdr"]}
SIMULATED |= {"metrics": ["stoi"], "room.microphones": [[0, 0, 0], [0, 0.1, 0], [0.1, 0, 0]]}
SIMULATED |= {"channels": [2]}
TALK = SIMULATED | {"conversation.talkers": 2, "conversation.seconds": 9, "methods": ["wpe"]}
MEASURED = {k: v for k, v in SIMULATED.items() if k not in ("t60", "room.microphones")}
MEASURED |= {"source": "measured", "rir": "folder", "rir.root": "rooms", "utterances": 4}
RECORDED = {"source": "recorded", "recordings": "folder", "recordings.root": "mix"}
RECORDED |= {"recordings.references": "ref", "methods": ["cdr"], "metrics": ["stoi"]}
RECORDED_NOISE = SIMULATED | {"noise": "folder", "noise.root": "noise"}
CHANGES = [
    (SIMULATED, {
        "seed": 1, "utterances": 2, "t60": [0.25], "snr_db": [5], "snr_against": "direct",
        "channels": [3], "methods": ["wpe"], "metrics": ["lsd"], "reference": "direct",
        "split": "test",
        "align": False, "optional_methods": ["wpe"], "optional_metrics": ["lsd"],
        "speech.max_s": 1.5, "room.size": [6, 8, 3], "room.listener": [1, 3, 1],
        "room.distance": 1, "room.azimuths_deg": [33], "room.calibrate": True,
        "room.microphones": [[0, 0, 0], [0, 0.2, 0]], "room.formula": "eyring",
        "room.air_absorption": True, "room.high_pass_hz": 100, "noise.kind": "diffuse",
        "noise.spectrum": "white", "conversation.talkers": 1, "draw.t60": [0.21, 0.25],
        "draw.snr_db": [0, 5], "draw.distance": [1, 1.5], "draw.azimuth_deg": [1, 4],
        "draw.size": [[6, 7], [8, 9], [3, 4]], "draw.from_centre": [[-1, 0], [0, 1], [1, 2]],
    }),
    (SIMULATED, {
        "noise.point": True, "motion.speed_m_s": 0.05, "mismatch.gain_db": 3,
        "mismatch.position_mm": 5, "mismatch.clock_ppm": 50, "mismatch.t60_factor": 2,
    }),
    (SIMULATED | {"noise.point": True}, {
        "noise.distance": 1, "noise.angle_deg": 30, "draw.noise_distance": [0.5, 1],
        "draw.noise_angle_deg": [20, 40],
    }),
    (SIMULATED | {"speech.max_s": 8, "utterances": 3}, {"speech.joined_s": 8}),
    (SIMULATED | {"speech": "folder", "speech.root": "said"}, {"speech.root": "noise_or_speech"}),
    (SIMULATED | {"methods": ["ctf"]}, {"filter_ms": [192]}),
    (SIMULATED | {"room.microphones": None}, {"room.head": "absent.sofa"}),
    (SIMULATED | {"noise": "babble"}, {"noise.talkers": 2}),
    (RECORDED_NOISE, {"noise.root": "noise_or_speech", "noise.diffuse": True}),
    (TALK, {
        "conversation.seats": 1, "conversation.turn_s": [1, 2], "conversation.overlap": 0.2,
        "conversation.seconds": 4,
    }),
    (MEASURED, {
        "source": "simulated", "rir.root": "rooms/more", "rir.pattern": "*other*", "rir.t60": 0.4,
        "rir.spacing_m": 0.2, "rir.channels": [2, 1], "rir.layout": "sofa",
    }),
    (RECORDED, {
        "recordings.root": "ref", "recordings.references": "mix", "recordings.pattern": "u1*",
        "recordings.reference_channel": 2, "recordings.channels": [2, 1], "recordings.t60": 0.3,
        "recordings.spacing_m": 0.2, "recordings.transcripts": "words",
        "recordings.layout": "reverb",
    }),
]  # fmt: skip
# These say how a run is carried out or shown, or have tests of their own.
ELSEWHERE = """
    experiment output cache overwrite workers engine time_limit_s save_audio report fixed cases
    without_data needs_corpus on_request method metric variants systems tune name stand_in
    stand_in_for default_root speech.layout speech.target_s speech.judged_utterances noise.layout
""".split()  # noqa: SIM905


def leaves(model, above=""):
    for name, field in model.model_fields.items():
        if name in ELSEWHERE or above + name in ELSEWHERE:
            continue
        is_nested = isinstance(field.annotation, type) and issubclass(field.annotation, BaseModel)
        yield from leaves(field.annotation, f"{name}.") if is_nested else [above + name]


def test_no_key_is_left_out():
    assert set(leaves(Config)) == {key for _, changes in CHANGES for key in changes}


@pytest.fixture
def data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    write(Path("noise/hiss.wav"), 0.1 * rng.standard_normal((2, 3 * FS)))
    write(Path("said/a.wav"), speech(0))
    write(Path("noise_or_speech/a.wav"), speech(1))
    write(Path("rooms/a.wav"), response(0.3).taps)
    write(Path("rooms/more/other.wav"), response(0.3, azimuth=-20).taps)
    Path("words").mkdir()
    for n in range(2):
        clean = np.array([speech(n), np.roll(speech(n), 3)])[:, : 2 * FS]
        write(Path(f"ref/u{n}.wav"), clean)
        write(Path(f"mix/u{n}.wav"), clean + 0.01 * rng.standard_normal(clean.shape))
        Path(f"words/u{n}.txt").write_text("some words")


def work_of(overrides, folder=None):
    """The samples of each scene, what a method may be told, and the calls; or a refusal."""
    try:
        plan = plan_one(Composer(folder), overrides | {"cache": "cache"})
    except InputError:
        return "refused"
    found = []
    for task in plan.tasks:
        audio, told = render_scene(task.scene, task.cache, task.version), task.scene
        sounds = (audio.microphones, *audio.references.values())
        found += [hashlib.sha256(b"".join(x.tobytes() for x in sounds)).hexdigest()]
        found += [told.told_t60, told.spacing_m, told.transcript]
        found += [(j.name, j.filter_ms, [m.key for m in j.measurements]) for j in task.jobs]
    return found


def nested(overrides):
    keys = {}
    for key, value in overrides.items():
        for part in reversed(key.split(".")):
            value = {part: value}
        keys = merged(keys, value)
    return keys


def in_a_file(base, changes):
    groups = [key for key in ("speech", "noise", "rir", "recordings") if key in base]
    keys = merged(nested({key: base[key] for key in base if key not in groups}), changes)
    keys["defaults"] = [{f"override /{group}": base[group]} for group in groups]
    Path("own/experiment").mkdir(parents=True, exist_ok=True)
    Path("own/experiment/mine.yaml").write_text(yaml.safe_dump(keys))
    return work_of({"experiment": "mine"}, Path("own"))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::ctfexp.errors.InputWarning")
@pytest.mark.parametrize(
    ("base", "key", "value"),
    [pytest.param(base, *change, id=change[0]) for base, own in CHANGES for change in own.items()],
)
def test_a_key_takes_effect_and_means_the_same_everywhere(data, base, key, value):
    word = f"{key}={value if isinstance(value, str) else json.dumps(value)}"
    before, after = work_of(base), work_of(base | from_words([word]))
    assert before != "refused"
    assert after != before
    assert (after == "refused") == key.endswith((".layout", ".head"))
    assert work_of(base | {key: from_python(key, value)}) == after
    assert in_a_file(base, nested({key: value})) == after
    in_a_case = in_a_file(base, {"cases": {"one": nested({key: value})}})
    is_of_the_whole_run = key in ("reference", "align") or key.startswith("optional_")
    assert in_a_case == ("refused" if is_of_the_whole_run else after)


PARAMETERS = {
    "ctf": {
        "solver": "interior_point", "noise_power": "blind", "sampling": "oversampled",
        "interpolation": "linear", "estimator": "eigenvector", "sparse": False, "model_error": 0.1,
    },
    "wpe": {
        "taps": 4, "span": 0.2, "delay": 2, "iterations": 1, "stride": 2, "window": "hamming",
        "variance": "power",
    },
    "cdr_early": {
        "estimator": "no_doa", "direction": "delay", "magnitude": "rms", "smoothing": 0.5,
        "gain_floor": 0.3, "noise_coherence": "zero",
    },
    "wpe_swept": {"delay": 2, "iterations": 1, "window": "hamming", "variance": "lpc"},
    "wpe_mwf": {"t60": 1.2, "without": "postfilter"},
    "wpd": {"t60": 1.2, "postfilter": 0.5},
}  # fmt: skip


@pytest.mark.slow
@pytest.mark.parametrize("method", PARAMETERS)
def test_a_methods_parameter_changes_its_output_and_is_the_same_in_a_variant(plan, method):
    assert set(MethodDescription(**descriptions("method")[method]).model_extra) == set(
        PARAMETERS[method]
    )
    mixture, function = (
        scene(0.5, 10, source=speech()[: 2 * FS]),
        shipped_function("method", method),
    )
    facts = {"noise": mixture.noise, "spacing_m": 0.08, "direct_path": response(0.5).direct_path}

    def output(planned):
        settings = taken_by(function, facts) | dict(planned.function.parameters)
        return function(mixture.microphones, FS, **settings)

    words = ["utterances=1", f"methods=[{method}]"]
    before = output(plan(*words).methods[0])
    for key, value in PARAMETERS[method].items():
        (changed,) = plan(*words, f"method.{method}.{key}={value}").methods
        _, variant = plan(*words, f"variants.v={{of:{method},{key}:{value}}}").methods
        assert variant.function == changed.function
        assert not np.array_equal(output(changed), before), key


@pytest.mark.slow
def test_a_chosen_room_or_noise_wins_over_an_experiments_own(tmp_path):
    def config(*words):
        return Composer(tmp_path).config(from_words(words))

    assert config("experiment=conversation", "room=circle").room == config("room=circle").room
    both = config("experiment=conversation", "room=roomsim").room
    assert (both.size, both.formula) == ((7, 5, 2.8), "eyring")
    (tmp_path / "experiment").mkdir()
    (tmp_path / "experiment/mine.yaml").write_text("noise: {kind: diffuse}\n")
    assert config("experiment=mine", "noise=white").noise == config("noise=white").noise


def test_a_head_beside_free_microphones_is_named_as_unused(cli):
    words = ["room=array", f"room.head={KEMAR}", "utterances=1", "t60=[0.2]", "workers=1"]
    assert "room.head has no effect" in cli("export", *words, "output=out").err


def test_wpes_length_is_shown_as_it_is_used(plan):
    (task,) = plan("utterances=1", "t60=[0.5]", "methods=[wpe_swept]", "filter_ms=[70,99]").tasks
    assert [job.filter_ms for job in task.jobs] == [None, 72, 96]
    with pytest.raises(InputError, match="96 and 96 ms"):
        plan("methods=[wpe_swept]", "filter_ms=[95,99]")


def test_a_fault_stops_only_the_experiments_that_read_its_file(tmp_path):
    (tmp_path / "experiment").mkdir()
    files = {"padded": "snr_db: [010]", "child": "defaults: [padded]", "good": "snr_db: [10]"}
    for name, text in files.items():
        (tmp_path / f"experiment/{name}.yaml").write_text(text)
    assert Composer(tmp_path).config({"experiment": "good"}).snr_db == [10]
    with pytest.raises(InputError, match=r"padded\.yaml, line 1"):
        Composer(tmp_path).config({"experiment": "child"})
