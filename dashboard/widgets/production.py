"""What the production pages share: choosing a model, links, stories and columns."""

from collections.abc import Callable, Mapping, Sequence
from html import escape
from typing import Any

import polars as pl
import streamlit as st

from dashboard.content.blocks import Tone
from dashboard.content.columns import Column
from dashboard.visit import Visit
from dashboard.widgets.address import choose, remember
from dashboard.widgets.elements import facts, links, notice
from dashboard.widgets.tables import link_to_test
from transforms.core.criteria import criterion_name
from transforms.statistics.diagnosis.wording import batch_label, day_text
from transforms.statistics.metrics import METRICS
from transforms.units.systems import Units
from warehouse.queries.trends import batch_models, key_of

Row = Mapping[str, Any]
_STATES: dict[str, tuple[str, Tone]] = {
    "act": ("▲ ", "error"),
    "watch": ("◇ ", "warning"),
    "closed": ("✓ ", "info"),
    "past": ("", "info"),
}
FIRST_AND_FINAL = (
    Column("first_verdict", "First verdict", is_verdict=True),
    Column("final_verdict", "Final verdict", is_verdict=True),
)
METRIC_COLUMNS = tuple(
    Column(name, metric.label, metric.unit.removesuffix(" of rated"), digits=2, is_signed=name.endswith("_pct"))
    for name, metric in METRICS.items()
)
YIELD_COLUMNS = (
    Column("units", "Pumps"),
    Column("decided_units", "Judged"),
    Column("undecided_units", "Undecided"),
    Column("first_pass_yield_pct", "First-pass yield", "%", digits=1),
    Column("final_yield_pct", "Final yield", "%", digits=1),
)


class _CriteriaColumn(Column):
    def text(self, value: Any, units: Units) -> str:
        return super().text(value and ", ".join(map(criterion_name, value.split(", "))), units)


FAILED_ON = _CriteriaColumn("failed_criteria", "Failed on")


def models_with_batches(visit: Visit) -> pl.DataFrame:
    """With a notice of what to do if there are none."""
    models = visit.ask(batch_models)
    if models.is_empty():
        notice("There are no batches yet. Add tests that name their model.")
    return models


def choose_model(models: pl.DataFrame, clears: Sequence[str]) -> str:
    """The address may spell the model in any case. The first of `models` is the default."""
    if named := models.filter(model_key=key_of(st.query_params.get("model", "")))["model"].to_list():
        remember("model", named[0])
    return choose("Model", sorted(models["model"]), "model", default=models["model"][0], clears=clears)


def with_urls(rows: pl.DataFrame, url: Callable[[Row], str]) -> pl.DataFrame:
    """Makes the marks of a chart lead somewhere."""
    return rows.with_columns(url=pl.Series([url(row) for row in rows.iter_rows(named=True)], dtype=pl.String))


def batch_column(visit: Visit, model: str | None = None, name: str = "batch", title: str = "Batch") -> Column:
    """A link to each row's batch. Give `model` if the rows have no such column."""

    def link(row: Row) -> str | None:
        own_model = model or row["model"]
        return visit.url("batch", model=own_model, batch=row[name]) if own_model else None

    return Column(name, title, link=link, wording=batch_label)


def unit_columns(visit: Visit) -> list[Column]:
    to_test = link_to_test(visit)
    return [
        Column("serial", "Serial", link=lambda row: visit.url("pump", key=row["test_key"])),
        Column("test_id", "Test", link=lambda row: None if row.get("verdict") == "voided" else to_test(row)),
    ]


def card_headline(words: str, tone: Tone) -> None:
    st.html(f'<div class="pl-notice pl-{tone}" style="background: none"><strong>{escape(words)}</strong></div>')


def show_story(visit: Visit, story: Row, *, has_links: bool) -> None:
    """A headline and a few figures. The reasoning opens at a click."""
    sign, tone = _STATES[story["state"]]
    card_headline(sign + story["headline"], tone)
    figures = {
        "Since": story["since"] and day_text(story["since"]),
        "Pumps": story["units"] and f"{story['units']:,}",
        "Failed": story["failed_units"] and f"{story['failed_units']:,}",
        "Likely cause": story["cause"],
    }
    if known := [(name, value) for name, value in figures.items() if value]:
        facts(known)
    # A story that is only watched comes with a caution, such as that it may be chance. That is never folded away.
    opened = " open" if story["state"] == "watch" else ""
    st.html(
        f'<details class="pl-text pl-caption"{opened}><summary>Details</summary>{escape(story["detail"])}</details>'
    )
    if has_links:
        links(evidence(visit, story))


def evidence(visit: Visit, story: Row) -> dict[str, str]:
    if story["rig"]:
        return {"Compare the rigs and see the pumps": visit.url("rigs", metric=story["metric"])}
    trend = visit.url("trends", model=story["model"], metric=story["metric"], since=story["first_batch"])
    return {
        "See the trend and the pumps": trend,
        f"Batch {batch_label(story['batch'])}": visit.url("batch", model=story["model"], batch=story["batch"]),
    }
