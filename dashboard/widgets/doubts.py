"""Saying which tests a page left out as doubtful, and listing them."""

import polars as pl

from dashboard.content.columns import Column
from dashboard.visit import Visit
from dashboard.widgets.elements import caption, links
from dashboard.widgets.tables import link_to_test
from transforms.comparison.period import PRESENT, Period
from transforms.statistics.doubt import left_out_words
from warehouse.queries.doubts import doubt_counts


def doubt_columns(visit: Visit) -> list[Column]:
    """For the rows of `doubtful_tests` and `data_to_check`."""
    return [
        Column("test_id", "Test", link=link_to_test(visit)),
        Column("serial", "Serial"),
        Column("model", "Model"),
        Column("reason", "Why"),
        Column("tested_at", "Tested"),
        Column("verdict", "Verdict", is_verdict=True),
    ]


def say_left_out(visit: Visit, models: pl.DataFrame, period: Period = PRESENT, *, shown: str | None = None) -> None:
    """For a frame with model and model_key. `shown` is a doubt whose tests this page shows all the same."""
    counts = visit.ask(doubt_counts, tuple(models["model_key"]), period)
    if counts := {doubt: count for doubt, count in counts.items() if doubt != shown}:
        caption(left_out_words(counts))
        if models.height == 1:
            links({"See the tests that were left out": visit.url("doubt", model=models["model"][0])})
        else:
            links({"See the tests that were left out": visit.url("doubt")})
