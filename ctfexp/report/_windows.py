"""The paper's Fig. 1, and its windows' lobes as a table."""

import numpy as np

from ctfexp.experiments.running.windows import WINDOWS, window_response
from ctfexp.report._results import Results
from ctfexp.report.canvas import COLUMN_INCHES, add_legend, both_formats, canvas
from ctfexp.report.panels import Picture
from ctfexp.report.table import Cell, Table, number


def window_table(results: Results) -> Table:
    values = results.frame.set_index(["method", "metric"])["value"]
    rows = [
        [Cell(label), number(values[name, "first_zero_bins"]), number(values[name, "side_lobe_db"])]
        for name, label in WINDOWS.items()
    ]
    header = [("", name) for name in ("Window", "First zero (bins)", "Highest side lobe (dB)")]
    note = "A bin is 2 pi / N. A hop of N / 4 folds the spectrum at two bins."
    return Table("windows", results.title, note, header, rows, keys=1, role="further")


def window_figure(results: Results, *, name: str | None = None) -> Picture:
    stem = results.stem(name or "windows")
    with canvas(both_formats(stem), COLUMN_INCHES, 2.4) as figure:
        panel, legend = figure.subplots(), {}
        styles = zip(("#2fb58c", "#003f7d", "#d55e00"), (":", "-", "--"), strict=True)
        for (window, label), (colour, line) in zip(WINDOWS.items(), styles, strict=True):
            bins, level = window_response(window)
            x, y = bins[bins <= 8], level[bins <= 8]
            legend[label] = panel.plot(np.r_[-x[::-1], x], np.r_[y[::-1], y], line, color=colour)[0]
        (legend["Ideal"],) = panel.plot(
            [-0.5, -0.5, 0.5, 0.5], [-120, 0, 0, -120], "k", linewidth=0.6
        )
        panel.set(
            xlim=(-8, 8), ylim=(-100, 5), xlabel="Frequency (bins of 2π/N)", ylabel="Magnitude (dB)"
        )
        add_legend(figure, legend)
    return Picture(
        stem, "Fig. 1: frequency responses of three windows, and of the ideal low-pass filter."
    )
