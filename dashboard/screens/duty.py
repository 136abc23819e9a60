"""Duty search: the models that suit a flow and a head or depth, by their measured performance."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import polars as pl
import streamlit as st

from dashboard.charts.duty import duty_charts
from dashboard.content.columns import Column, filled
from dashboard.content.duty_table import answer_title, notes, offer_text, pump_text, ranking_method, ranking_table
from dashboard.reports.printing import Report
from dashboard.reports.quotation import quotation
from dashboard.screens import Screen, Visit
from dashboard.widgets.address import choose, typed
from dashboard.widgets.elements import caption, chart, folded, heading, links, notice, text
from dashboard.widgets.fleets import fleet_of, known_models, model_column, quantity, say_which_units, state_of
from dashboard.widgets.report_buttons import quotation_button
from dashboard.widgets.tables import SHOWN_ROWS, table
from transforms.comparison.adjusting import ADJUSTMENTS
from transforms.comparison.duty import DUTY_FIELDS, HOURS_IN_YEAR, Duty, read_hours
from transforms.comparison.selection import found_for

c = pl.col
_MOST_DRAWN = 5
_NEAREST_SHOWN = 3
_LABELS = {
    "flow": "Flow",
    "head": "Total head",
    "depth": "Depth to water (jet pumps)",
    "static_head": "Static head (optional)",
    "npsh_available": "NPSH available (optional)",
}
_CHANGES = {
    "none": "None: as built",
    "trim": "Trim the impeller",
    "speed": "Change the speed",
    "stages": "Any number of stages",
}


@st.cache_data(max_entries=64, show_spinner=False)
def _found(state: str, duty: Duty, adjustment: str | None, _visit: Visit) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The search's rows, and the curves of the first few."""
    found = found_for(fleet_of(_visit), duty, adjustment)
    return found.rows, found.curves(found.rows.drop_nulls("source").head(_MOST_DRAWN), duty).sort("flow_m3h")


def show(visit: Visit) -> None:
    heading("Duty search", 1)
    if known_models(visit).is_empty():
        return
    duty, adjustment = _ask_duty(visit)
    if duty is None:
        notice("Give a flow, and a head or a depth. A value may have any unit, as in 440 gpm or 1000 l/h.")
        return
    if duty.depth_m:
        visit = replace(visit, units=visit.units.for_kind("jet"))
    rows, curves = _found(state_of(visit), duty, adjustment, visit)
    ranked, unsuited = rows.drop_nulls("rank"), rows.drop_nulls("reason")
    drawn = ranked.head(_MOST_DRAWN) if ranked.height else unsuited.drop_nulls("source").head(_NEAREST_SHOWN)
    if ranked.is_empty():
        lines = (f"{pump_text(row, visit.units)}: {row['reason']}" for row in drawn.iter_rows(named=True))
        nearest = "\n".join(["The nearest:", *lines]) if drawn.height else "No model's curve reaches this flow."
        notice(nearest, "warning", title="No model meets this duty")
    else:
        _show_ranking(visit, ranked, duty, adjustment)
    if adjustment is None and duty.depth_m is None:
        _show_offers(visit, duty, ranked.filter(~pl.col("is_short")))
    if charts := duty_charts(curves, drawn, duty, visit.units):
        for column, drawing in zip(st.columns(len(charts)), charts, strict=True):
            with column:
                chart(drawing)
        caption(
            "Each in the build named above: the median pump with the middle 90 % of pumps, or the catalogue's "
            "curve dashed. Dots are operating points; a dotted line is the system curve."
        )
    with folded("Models that do not fit, and why"):
        columns = [
            model_column(visit),
            Column("variant", "Variant"),
            Column("stages", "Stages", digits=0),
            Column("speed_rpm", "Speed", "rpm", digits=0),
            Column("head_m", "Its head", "m"),
            Column("reason", "Why not"),
        ]
        table(visit, unsuited, filled(unsuited, columns), "unsuited models", empty="Every model fits.")
    with folded("How pumps are chosen"):
        caption(ranking_method(duty))
        say_which_units(visit, fleet_of(visit))


def _ask_duty(visit: Visit) -> tuple[Duty | None, str | None]:
    values = {}
    with st.container(horizontal=True, vertical_alignment="bottom"):
        for name, label in _LABELS.items():
            with st.container(width=165):
                values[DUTY_FIELDS[name].column] = quantity(visit, label, name, DUTY_FIELDS[name])
        with st.container(width=165):
            hours = typed("Running hours a year", "hours", placeholder=str(HOURS_IN_YEAR))
        with st.container(width=200):
            change = choose("Change to the pump", list(_CHANGES), "adjust", text=_CHANGES.__getitem__)
    if values["flow_m3h"] is None or (values["head_m"] is None and values["depth_m"] is None):
        return None, None
    return Duty(**values, hours=read_hours(hours)), change if change in ADJUSTMENTS else None  # type: ignore[arg-type]


def _show_ranking(visit: Visit, ranked: pl.DataFrame, duty: Duty, adjustment: str | None) -> None:
    best = ranked.row(0, named=True)
    heading(answer_title(best, visit.units))
    if best["remarks"]:
        notice(offer_text(best, visit.units), "warning")
    else:
        text(offer_text(best, visit.units))
    _offer_quotation(visit, ranked, duty, adjustment)
    rows, columns = ranking_table(ranked, duty, visit.units)
    table(visit, rows, [_build_column(visit) if each.name == "model" else each for each in columns], "duty ranking")
    if remarks := notes(ranked.slice(1, SHOWN_ROWS - 1), "remarks"):
        caption("\n".join(remarks))


def _offer_quotation(visit: Visit, ranked: pl.DataFrame, duty: Duty, adjustment: str | None) -> None:
    pumps = {pump_text(row, visit.units): row for row in ranked.head(SHOWN_ROWS).iter_rows(named=True)}
    with st.container(horizontal=True, vertical_alignment="bottom"):
        with st.container(width=420):
            pump = pumps[st.selectbox("Quote for", list(pumps))]
        fleet = fleet_of(visit)

        def compose() -> Report:
            found = found_for(fleet, duty, adjustment)
            return quotation(visit.snapshot, found, pump["rank"], duty, visit.units, visit.settings.energy)

        quotation_button(visit, pump["model"], compose)


def _build_column(visit: Visit) -> Column:
    """Links to the model's curves in the build of that row. A trim of an unknown diameter cannot be shown there."""

    def link(row: Mapping[str, Any]) -> str | None:
        if row["trim_pct"] and not row["impeller_mm"]:
            return None
        return visit.url(
            "models",
            model=row["model"],
            view="speed" if row["speed_pct"] else "rated",
            stages=row["stages"] and f"{row['stages']:.0f}",
            impeller=row["impeller_mm"] and f"{row['impeller_mm']:g} mm",
            speed=row["speed_rpm"] and f"{row['speed_rpm']:g} rpm",
        )

    return Column("model", "Model", link=link)


def _show_offers(visit: Visit, duty: Duty, as_built: pl.DataFrame) -> None:
    """The best pump under each change, where that finds one at all or saves energy."""
    least = as_built["energy_kwh_m3"].min()
    for adjustment in ADJUSTMENTS:
        for offer in _found(state_of(visit), duty, adjustment, visit)[0].filter(rank=1).iter_rows(named=True):
            saved_pct = 100 * (1 - offer["energy_kwh_m3"] / least) if least and offer["energy_kwh_m3"] else 0
            if as_built.is_empty() or saved_pct >= 1:
                saving = f" It saves {saved_pct:.0f} % of the energy." if saved_pct else ""
                text(
                    f"{_CHANGES[adjustment]}: {pump_text(offer, visit.units)}.{saving} {offer_text(offer, visit.units)}"
                )
                asked = {**st.query_params.to_dict(), "adjust": adjustment}
                links({"Show this pump, with its quotation sheet": visit.url("duty", **asked)})


SCREEN = Screen("duty", "Duty search", "Tools", 10, show, ":material/target:")
