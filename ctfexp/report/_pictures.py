"""An experiment's figures, from the cache where it has them."""

from ctfexp.experiments.storage.cache import Cache
from ctfexp.report._summary import SUMMARY, summary_figure
from ctfexp.report.figure_cache import cached_pictures, content_of
from ctfexp.report.kinds import pictures_of
from ctfexp.report.panels import Picture
from ctfexp.report.results import Results


def draw_or_recall(results: Results, cache: Cache | None) -> list[Picture]:
    run = results.run
    return cached_pictures(cache, lambda: content_of(run), run.folder, lambda: pictures_of(results))


def draw_or_recall_summary(results: Results, cache: Cache | None) -> list[Picture]:
    run = results.run
    return cached_pictures(
        cache, lambda: (SUMMARY, content_of(run)), run.folder, lambda: [summary_figure(results)]
    )
