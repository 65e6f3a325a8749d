"""Kaldi's and ESPnet's lists, and folders in which one file goes wrong."""

import json

import numpy as np
import pytest
from conversations import call_or_podcast
from helpers import FS, error_db, read, scene, write

import ctfexp
from ctfexp.errors import InputError, InputWarning
from ctfexp.recordings import jobs


@pytest.fixture
def x(tmp_path):
    x = scene(snr_db=20).microphones
    write(tmp_path / "both.wav", x)
    (tmp_path / "wav.scp").write_text("talk both.wav\n")
    return x


def test_segments_become_files_and_rows_by_id(cli, tmp_path, x):
    (tmp_path / "segments").write_text("talk-a talk 0.5 2\ntalk-b talk 2.25 -1\n")
    cli("enhance", "wav.scp", "-o", "out")
    whole = ctfexp.dereverberate(x, FS)
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == [
        "talk-a.wav",
        "talk-b.wav",
    ]
    assert error_db(read("out/talk-a.wav")[0], whole[8000:32000]) < -80
    assert error_db(read("out/talk-b.wav")[0], whole[36000:]) < -80
    rows = json.loads(
        cli("score", "wav.scp", "--reference", "out", "--json", "--metrics", "lsd").out
    )
    expected = ctfexp.score(x[0, 8000:32000], FS, reference=whole[8000:32000], metrics=["lsd"])
    assert [row["id"] for row in rows] == ["talk-a", "talk-b"]
    assert rows[0]["lsd"] == pytest.approx(expected["lsd"], rel=1e-3)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("a other 0 1", "which wav.scp lacks"),
        ("a talk 2 1", "cannot last"),
        ("a talk 0 nan", "cannot last"),
        ("a talk 0,5 1", "is not `UTTERANCE"),
        ("a talk 1 99", "ends after"),
        ("../a talk 0 1", "cannot be a file's name"),
    ],
)
def test_bad_segments_are_refused(refused, tmp_path, x, line, message):
    (tmp_path / "segments").write_text(line)
    assert message in refused("enhance", "wav.scp", "-o", "out")


def test_a_file_for_each_channel(cli, tmp_path, x):
    for m, row in enumerate(x):
        write(tmp_path / f"m{m}.wav", row)
    (tmp_path / "wav.scp").write_text("talk m0.wav m1.wav\n")
    cli("enhance", "wav.scp", "-o", "out")
    assert error_db(read("out/talk.wav")[0], ctfexp.dereverberate(x, FS)) < -80
    assert cli("score", "wav.scp", "--csv").out.splitlines()[1].startswith("talk,")


def test_an_unforeseen_error_costs_one_file(cli, tmp_path, x, monkeypatch):
    for name in "abc":
        write(tmp_path / "in" / f"{name}.wav", x)
    open_audio = jobs.open_audio

    def failing(paths):
        return {}[0] if paths[0].stem == "b" else open_audio(paths)

    monkeypatch.setattr(jobs, "open_audio", failing)
    monkeypatch.setattr("ctfexp.cli.score.open_audio", failing)
    assert "b.wav failed unexpectedly (KeyError" in cli("enhance", "in", "-o", "out", status=1).err
    assert sorted(path.stem for path in (tmp_path / "out").iterdir()) == ["a", "c"]
    assert len(json.loads(cli("score", "in", "--json", status=1).out)) == 2


def test_ragged_lists_are_refused_and_tensors_are_taken(x):
    for ragged in ([[0.1] * 9000, [0.2] * 8000], [x[0], x[1, :-1]]):
        with pytest.raises(InputError, match="differ in length"):
            ctfexp.dereverberate(ragged, FS)
    torch = pytest.importorskip("torch", reason="tensors need PyTorch")
    for tensor in (torch.tensor(x, requires_grad=True), torch.tensor(x).bfloat16()):
        expected = ctfexp.dereverberate(tensor.detach().double().numpy(), FS)
        np.testing.assert_array_equal(ctfexp.dereverberate(tensor, FS), expected)
        np.testing.assert_array_equal(ctfexp.dereverberate(list(tensor), FS), expected)


def test_a_segments_fifth_column_chooses_its_channel(cli, refused, tmp_path):
    x = call_or_podcast(1, longest_s=25)[0]
    write(tmp_path / "call.wav", x)
    (tmp_path / "wav.scp").write_text("call call.wav\n")
    (tmp_path / "segments").write_text("a call 0 4 0\nb call 0 4 1\nc call 1 -1 0\n")
    assert "lacks speech" not in cli("enhance", "wav.scp", "-o", "out", "--method", "wpe").err
    for name, channel in (("a", 0), ("b", 1)):
        with pytest.warns(InputWarning, match="lacks speech"):
            whole = ctfexp.dereverberate(x, FS, method="wpe", reference_channel=channel)
        assert error_db(read(f"out/{name}.wav")[0], whole[: 4 * FS]) < -80
    rows = json.loads(cli("score", "wav.scp", "--json", "--metrics", "srmr").out)
    expected = [ctfexp.score(row[: 4 * FS], FS, metrics=["srmr"])["srmr"] for row in x]
    assert [row["srmr"] for row in rows[:2]] == pytest.approx(expected, rel=1e-3)
    (tmp_path / "segments").write_text("a call 0 4 2\n")
    assert "counted from 0" in refused("enhance", "wav.scp", "-o", "more")
    assert "counted from 0" in refused("score", "wav.scp")
