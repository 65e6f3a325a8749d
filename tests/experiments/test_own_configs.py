"""YAML files as editors save them."""

import pytest
import yaml
from helpers import quick_first

from ctfexp.errors import InputError
from ctfexp.experiments.compose import Composer

HEADER = "# @package _global_\n"
SAVED = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "dashes": lambda text: f"---\n{text}".encode(),
    "comment": lambda text: f"\n# Mine.\n\n{text}".encode(),
    "bare": lambda text: text.replace(HEADER, "").encode(),
}
FILES = {
    "experiment/mine.yaml": HEADER + "t60: [0.3]\nreport: {title: Café}\n",
    "room/mine.yaml": "defaults: [paper, _self_]\ndistance: 1.25\n",
    "speech/mine.yaml": "defaults: [bundled, _self_]\nmax_s: 2\n",
    "noise/mine.yaml": "spectrum: white\n",
    "method/mine.yaml": "_target_: ctfexp.methods.wpe.wpe\ndelay: 5\n",
}


def save(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder


@pytest.mark.parametrize("form", quick_first(1, SAVED))
def test_every_group_applies(tmp_path, form):
    save(tmp_path, {name: SAVED[form](text) for name, text in FILES.items()})
    groups = dict.fromkeys(("experiment", "room", "speech", "noise"), "mine")
    config = Composer(tmp_path).config(groups).plain()
    assert (config["experiment"], config["t60"], config["report"]["title"]) == (
        "mine",
        [0.3],
        "Café",
    )
    assert (config["room"]["distance"], config["noise"]["spectrum"]) == (1.25, "white")
    assert (config["speech"]["max_s"], config["speech"]["default_root"]) == (2, "bundled")
    assert (config["method"]["mine"]["delay"], config["methods"][-1]) == (5, "mine")


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("experiment/a.yaml", "utterance: 3", "Did you mean 'utterances'"),
        ("experiment/a.yaml", "room: {Distance: 3}", "Did you mean 'distance'"),
        ("experiment/a.yaml", "snr: [3]", "Did you mean 'snr_db'"),
        ("experiment/a.yaml", "distance: 3", "unknown key"),
        ("experiment/a.yaml", "head: mine.sofa", "unknown key"),
        ("rir/a.yaml", "patern: x", "Did you mean 'pattern'"),
        ("experiment/a.yaml", b"seed: 1 # \xe9", "'utf-8' codec"),
        ("experiment/a.yaml", "seed: 1".encode("utf-16-le"), "cannot be read"),
    ],
)
def test_slips_are_refused(tmp_path, name, text, message):
    with pytest.raises(InputError, match=message):
        Composer(save(tmp_path, {name: text})).config({name.partition("/")[0]: "a"})


def test_a_file_can_clear_the_cases_that_it_builds_on(tmp_path):
    files = {"experiment/a.yaml": "defaults: [robustness, _self_]\ncases: {}"}
    config = Composer(save(tmp_path, files)).config({"experiment": "a"}).plain()
    assert (config["cases"], config["t60"]) == ({}, [0.6])


def test_a_users_file_keeps_a_name_that_was_later_built_in(cli, tmp_path):
    save(tmp_path, {"metric/dnsmos.yaml": "_target_: ctfexp.metrics.lsd.lsd"})
    result = cli("run", "--config-dir", ".", "--cfg", "job")
    assert yaml.safe_load(result.out)["metric"]["dnsmos"] == {"_target_": "ctfexp.metrics.lsd.lsd"}
    assert "takes the place" in result.err
