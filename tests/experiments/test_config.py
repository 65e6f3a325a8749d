"""Plans, and the mistakes that are refused before any work."""

import shutil

import numpy as np
import pytest
import yaml
from helpers import ROOT, SMALL

from ctfexp.datasets.locations import bundled
from ctfexp.errors import InputWarning
from ctfexp.experiments.cache import code_version, libraries
from ctfexp.experiments.cases import Experiment
from ctfexp.experiments.compose import Composer, from_words, shipped_composer
from ctfexp.experiments.scenes.render import render_scene
from ctfexp.workflows.planning import export_request, plan_requests


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("experiment=noisefree", "Did you mean 'noise_free'"),
        ("utterance=3", "Did you mean 'utterances'"),
        ("+utterance=3", "Did you mean 'utterances'"),
        ("room.sise=[1,2,3]", "Did you mean 'room.size'"),
        ("speech=timmit", "bundled, folder, librispeech, timit"),
        ("methods=[ctf,wep]", "Did you mean 'wpe'"),
        ("method=wpe", "methods=[wpe]"),
        ("metrics=[stio]", "Did you mean 'stoi'"),
        ("method.ctf.solver=fast", "exact, interior_point"),
        ("+method.ctf.solvr=exact", "Did you mean 'solver'"),
        ("method.wpe.delay=0", "method.wpe: delay must be"),
        ("t60=[0.01]", "choose from 0.122"),
        ("t60=[]", "t60: List should have at least 1 item"),
        ("t60=0.5,0.7", "t60=[0.5,0.7]"),
        ("room.distance=5", "outside the 5 x 8 x 3 m room"),
        ("room.head=absent.sofa", "absent.sofa is not a SOFA file"),
        ("snr_db=[loud]", "snr_db"),
        ("filter_ms=[0]", "filter_ms must be greater than or equal to 1"),
        ("experiment=filter_length filter_ms=[70,100,128]", "filters of 64, 128 and 128 ms"),
        ("channels=[4]", "has 2"),
        ("utterances=0", "utterances must be"),
        ("workers=0", "workers must be"),
        ("seed=1.5", "seed must be a valid integer"),
        ("speech=folder", "speech.root=DIR"),
        ("speech.root=absent", "does not exist"),
        ("experiment=measured_rir", "ctfexp fetch mird"),
        ("speech.name=a=b[", "\"speech.name='a=b['\""),
        ("noise_free", "KEY=VALUE"),
        ("~room", "cannot be deleted"),
        ("utterances=1000000", "limit for one experiment is 100000"),
        ("utterances=20000 experiment=snr_sweep", "200000 scenes"),
        ("room.size=[500,500,500] t60=[90]", "limit is 10 s"),
        ("-m seed=range(1000000)", "limit of 1000"),
        ("noise=folder snr_db=[5]", "noise.root=DIR"),
        ("room.formula=eyering", "Did you mean 'eyring'"),
        ("time_limit_s=0", "time_limit_s must be"),
        ("report.figures=[curves]", "Did you mean 'curve'"),
        ("report.figures=[{kind:curve,x:snr}]", "Did you mean 'snr_db'"),
        ("report.figures=[{kind:gains,name:'../x'}]", "cannot be a name"),
        ("+cases.a.snr=[5]", "Did you mean 'snr_db'"),
        ("+cases.a.room.sise=1", "Did you mean 'size'"),
        ("+method.wpe_mfw.without=prior", "Did you mean 'wpe_mwf'"),
        ("+metric.lds.floor=own", "Did you mean 'lsd'"),
        ("methods=[ctf] +method.wpe.tapz=3", "Did you mean 'taps'"),
        ("methods=[ctf] +variants.v={of:wpe,delay:2}", "wpe is not among the methods"),
        ("experiment=robustness snr_db=[20]", "cases.hall_quiet.snr_db="),
        ("+cases.a.room.distance=1 room.distance=3", "sets room.distance in its cases"),
        ("+method.ctf.published_as=cft", "Did you mean 'ctf'"),
        ("+method.ctf.common_twin=wpe_erly", "Did you mean 'wpe_early'"),
        ("report.headline=[pseq]", "Did you mean 'pesq'"),
        ("report.tables=[{kind:differences,of:wpe_mfw}]", "Did you mean 'wpe_mwf'"),
        ("fixed=[snr]", "Did you mean 'snr_db'"),
        ("seed=range(3)", "Sweep with `ctfexp run -m`"),
        ("-m workers=1,2", "cannot be swept"),
        ("+variants.wpe={of:wpe,delay:2}", "has a method's name"),
    ],
)
def test_mistakes_are_refused(refused, words, message):
    assert message in refused("run", *words.split())


def test_cfg_job_prints_the_config_with_awkward_paths_intact(cli):
    config = yaml.safe_load(
        cli("run", "--cfg", "job", "experiment=snr_sweep", "output=a b,[é]=c'd").out
    )
    assert (config["output"], config["snr_db"]) == ("a b,[é]=c'd", [0, 5, 10, 15, 20])


def test_a_range_is_an_axis_and_an_empty_mapping_clears(cli):
    def config(*words):
        return yaml.safe_load(cli("run", "--cfg", "job", *words).out)

    ranged = config("snr_db=range(0,20,10)", "t60=range(0.2,0.45,0.1)")
    assert (ranged["snr_db"], ranged["t60"]) == ([0, 10], [0.2, 0.3, 0.4])
    assert config("experiment=ablation", "variants={}")["variants"] == {}
    replaced = config("experiment=robustness", "cases={}", "+cases.mine.snr_db=[3]")
    assert replaced["cases"] == {"mine": {"snr_db": [3]}}


def test_a_program_sees_an_edit_to_a_shipped_file(monkeypatch, tmp_path):
    copy = shutil.copytree(ROOT / "conf", tmp_path / "conf")
    monkeypatch.setattr("ctfexp.experiments.compose._BUILT_IN", copy)
    room, array = copy / "room/array.yaml", {"room": "array"}
    for distance in (1.25, 1.5):
        room.write_text(yaml.safe_dump(yaml.safe_load(room.read_text()) | {"distance": distance}))
        assert shipped_composer().config(array).room.distance == distance
    assert shipped_composer() is shipped_composer()


def test_a_case_can_clear_the_variants(plan):
    words = ["experiment=ablation", "+cases.all.seed=1", "+cases.plain.variants={}"]
    by_case = plan(*words).by_case
    assert (len(by_case["all"][0].jobs), len(by_case["plain"][0].jobs)) == (8, 2)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("rir.root=x", "its source is `simulated`"),
        ("noise=babble", "adds no noise"),
        ("methods=[ctf] method.wpe.taps=3", "wpe is not among its methods"),
        ("metric.wer.model=x", "wer is not among its metrics"),
        ("+cases.a.source=measured +cases.a.t60=[1]", "cases.a.t60 has no effect"),
        ("+cases.a.seed=1 +cases.b.t60=[1] seed=2", "yours holds for the others"),
    ],
)
def test_a_valid_setting_that_a_run_does_not_reach_is_named(words, message):
    overrides = from_words(words.split())
    with pytest.warns(InputWarning, match=message):
        Experiment(Composer().config(overrides), given=overrides)


def test_filter_lengths_are_those_of_table_2(plan):
    lengths = {
        task.scene.t60: [job.filter_ms for job in task.jobs[1:]]
        for task in plan("experiment=filter_length").tasks
    }
    assert lengths == {0.5: list(range(128, 513, 64)), 0.79: list(range(128, 769, 64))}


@pytest.mark.parametrize(("asked", "used"), [(150, 128), (170, 192)])
def test_a_filter_has_one_length_in_a_run_and_in_enhance(cli, plan, asked, used):
    tasks = plan("methods=[ctf]", f"filter_ms=[{asked}]").tasks
    assert {task.jobs[1].filter_ms for task in tasks} == {used}
    words = [ROOT / "examples/meeting/meeting.wav", "-o", "a.wav", "--method", "ctf"]
    printed = cli("enhance", *words, "--filter-ms", asked)
    assert f"{used} ms" in printed.out + printed.err


def test_the_t60_that_a_method_is_told_sets_its_filter(plan):
    tasks = plan("methods=[ctf]", "method.ctf.t60=1.3").tasks
    assert {task.jobs[1].filter_ms for task in tasks} == {640}


def test_an_export_has_the_scenes_of_a_run(plan, tmp_path):
    (exported,) = plan_requests(
        Composer(), [export_request(Composer(), from_words(["snr_db=[10]", f"cache={tmp_path}"]))]
    ).plans
    assert [t.scene.id for t in exported.tasks] == [t.scene.id for t in plan("snr_db=[10]").tasks]


def test_scenes_depend_on_content_and_seed_alone(plan, tmp_path):
    def ids(*words):
        return {task.scene.id for task in plan("methods=[]", "snr_db=[5]", *words).tasks}

    copy = shutil.copytree(bundled("speech"), tmp_path / "a [copy]")
    everything = ids()
    assert len(everything) == 14
    assert ids("utterances=3", "t60=[0.79]") < everything == ids(f"speech.root={copy}")
    assert not everything & ids("seed=1")
    assert not everything & ids("room.distance=1.5")
    assert not everything & ids("noise=white")
    path = next(copy.rglob("*.wav"))
    path.write_bytes(path.read_bytes()[:-2] + b"\x55\x05")
    assert not everything & ids(f"speech.root={copy}")


def test_too_few_utterances_are_reused_and_reported(plan):
    with pytest.warns(InputWarning, match="7 utterances, fewer than the 20"):
        scenes = [task.scene for task in plan("utterances=20", "t60=[0.5]").tasks]
    assert (len({s.id for s in scenes}), len({s.utterance for s in scenes})) == (20, 7)


def test_sub_arrays_share_their_first_channels(plan):
    tasks = plan(*SMALL[:-1], "utterances=1", "channels=[2,4]").tasks
    two, four = (render_scene(task.scene, task.cache, task.version).microphones for task in tasks)
    assert np.corrcoef(two.ravel(), four[:2].ravel())[0, 1] == pytest.approx(1)
    assert [[job.name for job in task.jobs].count("cdr") for task in tasks] == [1, 0]


def test_the_code_version_covers_every_file_that_an_output_can_depend_on(tmp_path, monkeypatch):
    copy = shutil.copytree(ROOT / "ctfexp", tmp_path / "ctfexp", ignore=lambda *_: ["__pycache__"])
    monkeypatch.setattr("ctfexp.experiments.cache._PACKAGE", copy)
    for name, matters in {
        "methods/chain/spatial.py": True,  # Only ever imported by a computed name.
        "metrics/lsd.py": True,
        "errors.py": True,
        "report/build.py": False,
    }.items():
        before = code_version(), code_version(with_report=True)
        (copy / name).write_text((copy / name).read_text() + "x = 1\n")
        assert (code_version() != before[0]) == matters
        assert code_version(with_report=True) != before[1]
    assert {"numpy", "numba", "pesq"} <= set(libraries())


def test_filters_are_capped_to_what_the_speech_can_identify(plan):
    words = ["room.size=[30,25,15]", "t60=[5]", "speech.max_s=4", "methods=[ctf]"]
    with pytest.warns(InputWarning, match="filter of 2048 ms; shortened to 1344 ms"):
        assert {task.jobs[1].filter_ms for task in plan(*words).tasks} == {1344}


def test_cases_share_their_scenes_and_keep_their_own_rows(plan):
    cases = ["+cases.a.methods=[ctf]", "+cases.b.methods=[cdr]", "+cases.c.room.distance=1"]
    planned = plan(*SMALL, "methods=[wpe]", *cases, "+cases.d.source=measured")
    assert {name: len(tasks) for name, tasks in planned.by_case.items()} == {"a": 2, "b": 2, "c": 2}
    assert [[job.name for job in task.jobs[1:]] for task in planned.tasks[::2]] == [
        ["ctf", "cdr"],
        ["wpe"],
    ]
    assert "ctfexp fetch mird" in planned.notices[0]
