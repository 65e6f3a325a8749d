"""Any sweep fits a page, and shows the values that it has."""

import itertools
import subprocess
import sys

import matplotlib as mpl
import pytest
from helpers import quick_first
from made_up_runs import grid, stored
from PIL import Image

import ctfexp
from ctfexp.experiments.cache import Cache
from ctfexp.report.build import build_report

NO_PARTS = {"tables": [], "figures": []}
LENGTHS, SNRS = [128, 256, 384], [0, 5, 10, 15, 20]


def peaked(at):
    """At 384 ms in much noise, and at 128 ms in little; LSD the other way round."""
    best = 384 if at["snr_db"] < 10 else 128
    return 2 - abs((at["filter_ms"] or 0) - best) / 1000


def test_two_axes_give_a_heat_map_and_a_line_for_each_value(tmp_path):
    rows = grid(peaked, methods=["a"], metrics=["pesq", "lsd"], filter_ms=LENGTHS, snr_db=SNRS)
    stored(tmp_path, "mine", rows, {"figures": [{"kind": "curve", "x": "filter_ms"}]})
    figures = ctfexp.figures(tmp_path)
    pesq, lsd = figures["mine/summary_heat_map"].axes
    expected = [peaked({"snr_db": snr, "filter_ms": n}) for snr in SNRS for n in LENGTHS]
    assert [float(text.get_text()) for text in pesq.texts] == pytest.approx(expected, abs=0.0051)
    assert [round(box.get_center()[0]) for box in pesq.patches] == [2, 2, 0, 0, 0]
    assert [round(box.get_center()[0]) for box in lsd.patches] == [0, 0, 2, 2, 2]
    panel = figures["mine/filter_ms"].axes[-1]
    assert panel.get_xticks().tolist() == LENGTHS
    curves = [line for line in panel.lines if line.get_linestyle() == "-"]
    assert len({line.get_marker() for line in curves}) == len(SNRS)
    assert len({line.get_color() for line in curves}) == len(SNRS)


@pytest.mark.parametrize(
    "sweep",
    quick_first(
        1,
        [
            {"filter_ms": LENGTHS, "snr_db": SNRS, "t60": [0.5, 0.79]},
            {"snr_db": range(-10, 30), "metrics": [f"metric {n}" for n in range(7)]},
            {"methods": [f"method {n}" for n in range(12)], "metrics": list("abcdefgh")},
        ],
    ),
    ids=["three axes", "many values", "many methods"],
)
def test_no_figure_is_wider_than_a_page_and_no_ticks_touch(tmp_path, sweep):
    report = {"tables": [], "figures": [], "show_all": ["metrics"]}
    stored(tmp_path, "mine", grid(peaked, utterances=1, **sweep), report)
    figures = ctfexp.figures(tmp_path).values()
    assert figures
    for figure in figures:
        assert figure.get_figwidth() <= 7.16
        for panel in figure.axes:
            boxes = [t.get_window_extent() for t in panel.get_xticklabels() if t.get_text()]
            assert not any(a.overlaps(b) for a, b in itertools.pairwise(boxes))


def test_channel_counts_are_in_order(tmp_path):
    stored(tmp_path, "mine", grid(peaked, channels=[8, 32, 1], utterances=1), NO_PARTS)
    summary = build_report(tmp_path).sections[0].tables[0]
    assert [name for _, name in summary.header] == ["Method", "1", "8", "32"]


@pytest.mark.parametrize("footer", [True, False])
def test_the_footer_can_move_to_the_caption(tmp_path, footer):
    stored(tmp_path, "mine", grid(peaked, utterances=1), NO_PARTS | {"footer": footer})
    (text,) = ctfexp.figures(tmp_path)["mine/summary"].texts
    (picture,) = build_report(tmp_path).sections[0].pictures
    assert ("Data: ours" in text.get_text(), "Data: ours" in picture.caption) == (
        footer,
        not footer,
    )


def test_a_figure_depends_on_no_matplotlibrc(tmp_path):
    styles = {
        "plain": {},
        "styled": {"savefig.bbox": "tight", "text.usetex": True, "font.size": 30},
    }
    for name, settings in styles.items():
        stored(tmp_path / name, "mine", grid(peaked, utterances=1), NO_PARTS)
        with mpl.rc_context(settings):
            build_report(tmp_path / name, cache=Cache(tmp_path / f"cache of {name}"))
    plain, styled = ((tmp_path / name / "mine/figures/summary.png").read_bytes() for name in styles)
    assert plain == styled


@pytest.mark.slow
def test_figures_have_truetype_fonts_and_300_dpi_as_publishers_demand(tmp_path):
    """In a process of its own, as this one saves in quicker forms."""
    stored(tmp_path, "mine", grid(lambda at: 2.0, snr_db=[0, 5]), NO_PARTS)
    subprocess.run([sys.executable, "-m", "ctfexp", "report", tmp_path], check=True)
    pdf = (tmp_path / "mine/figures/summary.pdf").read_bytes()
    assert b"/FontFile2" in pdf
    assert b"/Type3" not in pdf
    with Image.open(tmp_path / "mine/figures/summary.png") as png:
        assert png.info["dpi"] == pytest.approx((300, 300), abs=0.1)
