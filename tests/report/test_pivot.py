"""A summary fits a screen, and names what it leaves out."""

import itertools

import pytest
from ctfexp.report._pivot import Spot, pivot

MEASURES = ["PESQ", "STOI", "SRMR", "Word errors", "DNSMOS"]


@pytest.mark.parametrize(("conditions", "has_all"), [(3, True), (13, False)])
def test_a_long_table_gives_up_measures_and_never_a_method_or_condition(conditions, has_all):
    rooms, methods = [f"room {n}" for n in range(conditions)], [f"method {n}" for n in range(6)]
    spots = [Spot(*each, "") for each in itertools.product(MEASURES, rooms, methods)]
    table = pivot("", "", dict.fromkeys(spots, 1.0), dict.fromkeys(MEASURES, 1), set())
    shown = {cell.text for row in table.rows for cell in row} | {*itertools.chain(*table.header)}
    assert len(table.rows) <= 40
    assert shown >= {*rooms, *methods, "PESQ"}
    assert (shown >= set(MEASURES)) == has_all
    assert all((measure in shown) != (measure in table.note) for measure in MEASURES)
