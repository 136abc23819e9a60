"""Catalogue honesty: where production sits against each claim, and what it could claim instead."""

from dataclasses import replace

import polars as pl
import streamlit as st

from dashboard.charts.claims import claims_chart
from dashboard.content.columns import Column
from dashboard.content.units import number_text
from dashboard.screens import Screen, Visit
from dashboard.screens.honesty.what_if import TRIED_KEYS, outcome, show_what_if
from dashboard.widgets.address import choose
from dashboard.widgets.fleets import choose_period, fleet_of, known_models, say_which_units
from dashboard.widgets.report_buttons import datasheet_button
from dashboard.widgets.tables import table
from dashboard.widgets.text import caption, chart, heading, links, notice
from transforms.comparison.bands import LEAST_UNITS_FOR_BAND
from transforms.comparison.claims import SHARES_PCT, heads_against_ratings, least_units
from transforms.comparison.league import trends
from warehouse.queries.league import model_standings

c = pl.col
_MOST_MODELS = 30
_FIGURES = [
    "claimed",
    "median",
    *(f"{kind}_{share}" for share in SHARES_PCT for kind in ("met_by", "assured")),
]
_COLUMNS = [
    Column("title", "Claim"),
    Column("claimed", "Catalogue"),
    Column("median", "Median unit"),
    Column("units", "Units"),
    Column("meeting_pct", "Meet the claim", "%", digits=1),
    *(
        Column(f"{kind}_{share}", title.format(share))
        for share in SHARES_PCT
        for kind, title in (("met_by", "Met by {} % of these"), ("assured", "Safe for {} % of all"))
    ),
]


def show(visit: Visit) -> None:
    heading("Catalogue honesty", 1)
    known = known_models(visit)
    if known.is_empty():
        return
    columns = st.columns([2, 1, 1])
    with columns[0]:
        busiest = known["model"][known["tests"].arg_max() or 0]
        name = choose("Model", known["model"].to_list(), "model", default=busiest, clears=TRIED_KEYS)
    period = choose_period(columns[1:])
    fleet = fleet_of(visit, [name], period)
    model = fleet.models.row(0, named=True)
    if model["is_jet"]:
        visit = replace(visit, units=visit.units.for_kind("jet"))
    present = outcome(visit, name, period, {})
    if present is None:
        notice(f"No unit of {name} was tested in this period, so its claims cannot be checked.")
    elif model["rating_id"] is None and not model["has_catalogue_curve"]:
        notice(f"The catalogue claims nothing for {name}. Put a sheet with its rating or curves in the inbox.")
    else:
        _show_claims(visit, name, present.claims)
        say_which_units(fleet)
        for trend in trends(visit.ask(model_standings).changes).filter(model_key=model["model_key"])["trend"]:
            notice(f"Production is not steady ({trend}), so these figures may not hold for new units.", "warning")
        if model["rating_id"] is not None:
            show_what_if(visit, model, period)
    with st.container(horizontal=True, vertical_alignment="center"):
        if model["units"]:
            datasheet_button(visit, name)
        links({f"Curves of {name}": visit.url("models", model=name)})
    _show_all_models(visit)


def _show_all_models(visit: Visit) -> None:
    heads = heads_against_ratings(fleet_of(visit))
    if heads.height > 1:
        heading("All models: head at rated flow")
        chart(claims_chart(heads.head(_MOST_MODELS)))
        caption(f"The furthest short come first, {_MOST_MODELS} at most. The period above does not apply here.")


def _show_claims(visit: Visit, name: str, claims: pl.DataFrame) -> None:
    if claims.is_empty():
        notice(f"The tests of {name} do not reach any point that the catalogue claims.", "warning")
        return
    _summarise(visit, claims)
    chart(claims_chart(claims))
    caption(
        "The bar holds the middle 90 % of units, and the black line is the claim. The standard allows a "
        "tolerance, so a unit can miss a claim and still pass its test."
    )
    heading("What could be claimed")
    rows = pl.concat(
        own.with_columns(visit.units.shown(c(_FIGURES), unit), title=pl.lit(visit.units.title(claim, unit)))
        for (claim, unit), own in claims.partition_by("claim", "unit", as_dict=True).items()
    )
    table(visit, rows, _COLUMNS, "claims")
    needed = " and ".join(f"{least_units(share)} units for {share} %" for share in SHARES_PCT)
    caption(
        '"Met by" describes the units tested. "Safe for" holds for all production with 95 % confidence, '
        "while the process stays as it is. A dash there means too few units to support the claim: "
        f"it takes {needed}."
    )


def _summarise(visit: Visit, claims: pl.DataFrame) -> None:
    worst = claims.sort("meeting_pct", maintain_order=True).row(0, named=True)
    median, claimed = (visit.units.text(worst[name], worst["unit"]) for name in ("median", "claimed"))
    meeting = f"{number_text(worst['meeting_pct'], 1)} % of {worst['units']} units"
    is_short = worst["meeting_pct"] < 50
    words = (
        f"The weakest claim is {worst['claim'][0].lower()}{worst['claim'][1:]}: {meeting} meet it. "
        f"The median unit gives {median} against {claimed}."
    )
    if worst["meeting_pct"] == 100:
        words = "Every tested unit meets every claim that was measured."
    if worst["units"] < LEAST_UNITS_FOR_BAND:
        words += " So few units say little about production."
    notice(words, "warning" if is_short else "info")


SCREEN = Screen("honesty", "Catalogue honesty", "Products", 30, show, ":material/fact_check:")
