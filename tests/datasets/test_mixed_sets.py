"""Data sets as people have them: several rooms, arrays or copies under one root."""

import shutil

import h5py
import numpy as np
import pytest
from helpers import FS, KEMAR, write
from scipy import io

from ctfexp.datasets.recordings import list_recordings
from ctfexp.datasets.responses import list_responses
from ctfexp.errors import InputError, InputWarning
from ctfexp.files.sofa import read_sofa

MEASURED = [
    "experiment=measured_rir",
    "methods=[ctf]",
    "channels=[2]",
    "snr_db=[20]",
    "utterances=2",
]


def decay(t60, channels=2, seed=0):
    noise = np.random.default_rng(seed).standard_normal((channels, round(1.2 * t60 * FS)))
    return noise * 10 ** (-3 * np.arange(noise.shape[1]) / FS / t60)


def test_each_room_has_its_own_t60(plan, tmp_path):
    for n, t60 in enumerate([1.5] * 5 + [0.4, 0.42]):
        write(tmp_path / "rooms" / f"{n}.wav", decay(t60, seed=n))
    words = [*MEASURED, "rir=folder", f"rir.root={tmp_path / 'rooms'}"]
    with pytest.warns(InputWarning, match="several rooms"):
        scenes = [task.scene for task in plan(*words).tasks]
    assert [s.t60 for s in scenes] == pytest.approx([0.41, 0.41, 1.5, 1.5], abs=0.02)
    assert [s.acoustics.origin.id >= "5" for s in scenes] == [True, True, False, False]
    with pytest.warns(InputWarning, match="rir.t60=0.4 is used for all"):
        plan(*words, "rir.t60=0.4")


def test_mird_states_its_t60_and_spacing(plan, tmp_path):
    for t60 in (0.16, 0.61):
        for gaps in ([3, 3, 3, 8, 3, 3, 3], [8] * 7):
            name = f"Impulse_(Reverberation_{t60:.3f}s)_{'-'.join(map(str, gaps))}_2m_015.mat"
            meta = {"reverberation": t60, "mic_spacing": gaps}
            content = {"impulse_response": decay(0.1, 8).T, "simpar": {"fs": FS}, "metapar": meta}
            io.savemat(tmp_path / name, content)
    for pattern, t60 in (([], 0.61), (["rir.pattern='*0.160s*'"], 0.16)):
        with pytest.warns(InputWarning, match="2 arrays, and 8-8-8-8-8-8-8 is used"):
            scenes = [
                task.scene for task in plan(*MEASURED, f"rir.root={tmp_path}", *pattern).tasks
            ]
        assert {(s.t60, s.spacing_m, "8-8-8" in s.acoustics.origin.id) for s in scenes} == {
            (t60, 0.08, True)
        }


def test_the_task_files_path_decides_among_files_of_one_name(tmp_path):
    for letter, microphone in (("A", 1), ("B", 2)):
        name = f"audio/stat/T1/AMI_WSJ20-Array1-{microphone}_T1c0201.wav"
        for folder in (f"MC_WSJ_AV_Dev/{name}", f"zz_enhanced/{name.rpartition('/')[2]}"):
            write(tmp_path / folder, np.ones(99))
        (tmp_path / f"RealData_dt_for_2ch_near_room1_{letter}").write_text(f"/{name}\n")
    (found,) = list_recordings(tmp_path, "reverb", 2, bool)
    assert all("MC_WSJ_AV_Dev" in path.parts for path in found.paths)
    shutil.copytree(tmp_path / "MC_WSJ_AV_Dev", tmp_path / "mirrored")
    with pytest.raises(InputError, match=r"can be .*MC_WSJ_AV_Dev.* or .*mirrored"):
        list_recordings(tmp_path, "reverb", 2, bool)


@pytest.mark.parametrize("emitter_axis", [2, 3])
def test_each_sofa_emitter_is_a_source(tmp_path, emitter_axis):
    pulses = np.array(
        [[[np.eye(64)[10 * m + e + r] for e in range(3)] for r in range(2)] for m in range(2)]
    )
    with h5py.File(tmp_path / "room.sofa", "w") as file:
        file["Data.IR"] = np.moveaxis(pulses, 2, emitter_axis)
        file["Data.Delay"], file["Data.SamplingRate"] = [[[0, 0, 20], [0, 0, 20]]], [FS]
        file["SourcePosition"], file["ReceiverPosition"] = [[1, 0, 0]], np.zeros((2, 3, 1))
        file["EmitterPosition"] = np.eye(3)[..., None]
    found = [r.load(FS).argmax(axis=1).tolist() for r in list_responses(tmp_path, "sofa")]
    assert found == [[0, 1], [1, 2], [22, 23], [10, 11], [11, 12], [32, 33]]
    assert read_sofa(tmp_path / "room.sofa").sources[:3].tolist() == [
        [2, 0, 0],
        [1, 1, 0],
        [1, 0, 1],
    ]


@pytest.mark.parametrize(("view", "kind"), [([0, 1, 0], "cartesian"), ([90, 0, 1], "spherical")])
def test_a_head_that_faces_another_way(tmp_path, view, kind):
    path = shutil.copyfile(KEMAR, tmp_path / "turned.sofa")
    with h5py.File(path, "r+") as file:
        file["SourcePosition"][:, 0] += 90
        file["ListenerView"][...], file["ListenerView"].attrs["Type"] = [view], kind
        file["ListenerUp"].attrs["Type"] = "cartesian"
    np.testing.assert_allclose(read_sofa(path).sources, read_sofa(KEMAR).sources, atol=1e-9)
