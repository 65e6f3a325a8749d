"""Ticks at the swept values, with as many labels as can be read."""

import itertools
import textwrap
from collections.abc import Mapping
from typing import Any

_LETTER_INCHES = 0.062


def set_ticks(panel: Any, ticks: Mapping[float, str], *, may_thin: bool = True) -> None:
    """Labels that would touch are thinned out, as numbers can be, or else slanted."""
    places = sorted(ticks)
    texts = [textwrap.fill(ticks[p], 5 if may_thin else 22, break_long_words=False) for p in places]
    inches: float = (panel.get_figure().get_figwidth() - 0.6) / panel.get_gridspec().ncols - 0.2
    letter = _LETTER_INCHES / inches * (max(places, default=0) - min(places, default=0))
    widths = [letter * (0.5 + max(map(len, text.split("\n")))) for text in texts]

    def fit(first: int, second: int) -> bool:
        return places[second] - places[first] >= (widths[first] + widths[second]) / 2

    if all(itertools.starmap(fit, itertools.pairwise(range(len(places))))):
        panel.set_xticks(places, texts)
    elif may_thin:
        last, kept = len(places) - 1, [0]
        for index in range(1, last):
            if fit(kept[-1], index) and fit(index, last):
                kept.append(index)
        panel.set_xticks(places, [t if n in (*kept, last) else "" for n, t in enumerate(texts)])
    else:
        panel.set_xticks(places, texts, rotation=40, ha="right", rotation_mode="anchor")
