"""The paper's Tables II to V, beside our results."""

from ctfexp.report._cells import Pair, PublishedCell, cell_at, published_cells, rows_for
from ctfexp.report.results import Condition, Results, System

__all__ = ["Pair", "PublishedCell", "beside", "cells_beside", "published_cells"]


def cells_beside(
    results: Results, condition: Condition, system: System, metric: str
) -> dict[str, PublishedCell]:
    """The paper's cells for one of ours, by label, from the table that the experiment mirrors."""
    table = results.layout.mirrors or ""
    system = system._replace(method=results.published_name("methods", system.method))
    metric = results.published_name("metrics", metric)
    rows = rows_for(table, condition).items()
    cells = {label: cell_at(table, row, system, metric) for label, row in rows}
    return {label: cell for label, cell in cells.items() if cell}


def beside(results: Results, condition: Condition, system: System, metric: str) -> dict[str, Pair]:
    """Their values. Of two readings of a measure, only the chosen one stands beside the paper."""
    if results.paper_metric(results.published_name("metrics", metric)) != metric:
        return {}
    cells = cells_beside(results, condition, system, metric)
    return {label: cell.values for label, cell in cells.items()}
