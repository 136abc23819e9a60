"""Duty search: the models that suit a flow and a head or depth, by their measured performance."""

from dataclasses import replace

import polars as pl
import streamlit as st

from dashboard.charts.duty import duty_charts
from dashboard.content.columns import Column, filled
from dashboard.content.duty_table import notes, ranking_method, ranking_table
from dashboard.screens import Screen, Visit
from dashboard.widgets.address import typed
from dashboard.widgets.fleets import fleet_of, known_models, model_column, quantity, say_which_units
from dashboard.widgets.tables import SHOWN_ROWS, table
from dashboard.widgets.text import caption, chart, heading, notice
from transforms.comparison.bands import model_curves
from transforms.comparison.selection import DUTY_FIELDS, HOURS_IN_YEAR, Duty, read_hours, search

c = pl.col
_MOST_DRAWN = 5
_LABELS = {
    "flow": "Flow",
    "head": "Total head",
    "depth": "Depth to water (jet pumps)",
    "static_head": "Static head (optional)",
    "npsh_available": "NPSH available (optional)",
}


def show(visit: Visit) -> None:
    heading("Duty search", 1)
    if known_models(visit).is_empty():
        return
    duty = _ask_duty(visit)
    if duty is None:
        notice("Give a flow, and a head or a depth. A value may have any unit, as in 440 gpm or 1000 l/h.")
        return
    if duty.depth_m:
        visit = replace(visit, units=visit.units.for_kind("jet"))
    fleet = fleet_of(visit)
    found = search(fleet, duty)
    ranked = found.drop_nulls("rank")
    if ranked.is_empty():
        notice("No model meets this duty. The nearest are listed first below.", "warning")
    else:
        _show_ranking(visit, ranked, duty)
        drawn = ranked.head(_MOST_DRAWN)
        curves = model_curves(fleet_of(visit, sorted(set(drawn["model"]))), tuple(duty.needs))
        for column, drawing in zip(
            st.columns(len(duty.needs)), duty_charts(curves, drawn, duty, visit.units), strict=False
        ):
            with column:
                chart(drawing)
        caption(
            f"Up to {_MOST_DRAWN} models are drawn: the median unit with the middle 90 % of units, or the "
            "catalogue's curve dashed. Dots are operating points; a dotted line is the system curve."
        )
    say_which_units(fleet)
    with st.expander("Models that do not suit, and why", expanded=ranked.is_empty()):
        rows = found.filter(c("rank").is_null())
        columns = [
            model_column(visit),
            Column("variant", "Variant"),
            Column("rated_flow_m3h", "Rated flow", "m3/h"),
            Column("rated_head_m", "Rated head", "m"),
            Column("reason", "Why not"),
        ]
        table(visit, rows, filled(rows, columns), "unsuited models", empty="Every model suits.")


def _ask_duty(visit: Visit) -> Duty | None:
    values = {}
    *boxes, last = st.columns(len(_LABELS) + 1, vertical_alignment="bottom")
    with last:
        hours = typed("Running hours a year", "hours", placeholder=str(HOURS_IN_YEAR))
    for (name, label), box in zip(_LABELS.items(), boxes, strict=True):
        with box:
            values[DUTY_FIELDS[name].column] = quantity(visit, label, name, DUTY_FIELDS[name])
    if values["flow_m3h"] is None or (values["head_m"] is None and values["depth_m"] is None):
        return None
    return Duty(**values, hours=read_hours(hours))  # type: ignore[arg-type]


def _show_ranking(visit: Visit, ranked: pl.DataFrame, duty: Duty) -> None:
    best = ranked.row(0, named=True)
    words = [" ".join(filter(None, ("Best match:", best["model"], best["variant"]))) + "."]
    if best["source"] == "production":
        meeting = round(best["meeting_pct"] * best["units"] / 100)
        words.append(f"Tested units that meet the duty: {meeting} of {best['units']}.")
    notice(" ".join(filter(None, [*words, best["remarks"]])), "warning" if best["remarks"] else "success")
    rows, columns = ranking_table(ranked, duty, visit.units)
    table(
        visit,
        rows,
        [model_column(visit) if each.name == "model" else each for each in columns],
        "duty ranking",
    )
    if remarks := notes(ranked.slice(1, SHOWN_ROWS - 1), "remarks"):
        caption("\n".join(remarks))
    caption(ranking_method(duty))


SCREEN = Screen("duty", "Duty search", "Tools", 10, show, ":material/target:")
