"""Catalogue honesty: where production sits against each claim, and what it could claim instead."""

from dataclasses import replace

import polars as pl
import streamlit as st

from dashboard.charts.claims import claims_chart
from dashboard.content.columns import Column
from dashboard.content.production import build_text, drift_warning
from dashboard.screens import Screen, Visit
from dashboard.screens.honesty.what_if import TRIED_KEYS, outcome, show_what_if
from dashboard.widgets.address import choose
from dashboard.widgets.elements import caption, chart, folded, heading, links, notice
from dashboard.widgets.fleets import choose_period, fleet_of, known_models, say_which_units
from dashboard.widgets.parts import open_model
from dashboard.widgets.report_buttons import datasheet_button
from dashboard.widgets.tables import table
from transforms.comparison.bands import LEAST_UNITS_FOR_BAND
from transforms.comparison.builds import OWN_BUILD, Build
from transforms.comparison.claims import SHARES_PCT, figure_to_print, least_units, ranked_claims, worst_claim
from transforms.comparison.fleet import Fleet
from transforms.comparison.period import Period
from transforms.errors import Refusal
from transforms.statistics.diagnosis.wording import counted
from warehouse.queries.comparison import pump_models
from warehouse.queries.league import model_states
from warehouse.queries.what_if import builds_rated, claims_of_all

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
    Column("median", "Median pump"),
    Column("units", "Pumps"),
    Column("meeting_pct", "Meet the claim", "%", digits=1),
    *(
        Column(f"{kind}_{share}", title.format(share))
        for share in SHARES_PCT
        for kind, title in (("met_by", "Met by {} % of these"), ("assured", "Safe for {} % of all"))
    ),
]


def show(visit: Visit) -> None:
    head = st.container()
    known = visit.ask(pump_models).filter(c("competitor").is_null())
    *days, build_box = st.columns([1, 1, 2])
    try:
        period = choose_period(days)
    except Refusal:
        with head:
            open_model(visit, "honesty", None)
        raise
    worst = visit.ask(claims_of_all, period) if known.height else known
    opening = [*worst["model"], *known.sort("tests", descending=True)["model"], None][0]
    with head:
        name = open_model(visit, "honesty", opening, clears=TRIED_KEYS)
    if known_models(visit).is_empty():
        return
    if name not in known["model"]:
        caption("Claims are checked for the lab's own pump models, once they have a rating and tests.")
        return
    with build_box:
        build = _ask_build(visit, known.filter(model=name)["model_key"][0], period, worst.filter(model=name))
    fleet = fleet_of(visit, [name], period, build)
    model = fleet.models.row(0, named=True)
    if model["is_jet"]:
        visit = replace(visit, units=visit.units.for_kind("jet"))
    if model["rating_id"] is None and not model["has_catalogue_curve"]:
        notice(f"The catalogue claims nothing for {name}. Load a sheet with its rating or curves.")
        links({"Make a draft of the ratings from production": visit.url("odd")})
    elif (present := outcome(visit, name, period, build, {})) is None:
        notice(f"No pump of {name} was tested in this period and build, so its claims cannot be checked.")
    elif present.claims["met_by_95"].count() == 0:
        notice(f"The tests of {name} do not reach any point that the catalogue claims.", "warning")
    else:
        _recommend(visit, name, present.claims.drop_nulls("met_by_95"))
        if drift := drift_warning(visit.ask(model_states), fleet):
            notice(drift, "warning")
        _show_claims(visit, present.claims, fleet)
        if model["rating_id"] is not None:
            is_tried = any(key in st.query_params for key in TRIED_KEYS)
            with folded("What if the rating or grade were different?", is_open=is_tried):
                show_what_if(visit, model, period, build)
    if model["units"]:
        datasheet_button(visit, name, period=period, build=build)
    if worst.height > 1:
        heading("The worst claim of each model")
        chart(claims_chart(worst.head(_MOST_MODELS).with_columns(claim=pl.format("{}: {}", "model", "claim"))))


def _ask_build(visit: Visit, model_key: str, period: Period, worst: pl.DataFrame) -> Build:
    """Asks for a build if the model is rated in several. The default is the build of its worst claim."""
    builds = visit.ask(builds_rated, model_key, period).rows_by_key("rating_id", named=True, unique=True)
    if len(builds) < 2:
        return OWN_BUILD
    default = worst["rating_id"].first()
    chosen = choose(
        "Build", list(builds), "rating", default=default, text=lambda key: build_text(builds[key], visit.units) or "Any"
    )
    return Build(**builds[chosen])


def _recommend(visit: Visit, name: str, claims: pl.DataFrame) -> None:
    worst = worst_claim(claims)
    unit, title = worst["unit"], worst["claim"]
    median, claimed = (visit.units.text(worst[figure], unit) for figure in ("median", "claimed"))
    starts_with_acronym = title[1].isupper()  # such as NPSH, which keeps its capitals
    meeting = round(worst["meeting_pct"] * worst["units"] / 100)
    words = (
        f"The weakest claim of {name} is {title if starts_with_acronym else title.lower()}. The catalogue says "
        f"{claimed}, and {meeting:,} of {counted(worst['units'], 'pump')} {'meets' if meeting == 1 else 'meet'} that. "
        f"The median pump gives {median}."
    )
    advice, tone = f"keep {claimed}", "success"
    if worst["meeting_pct"] < SHARES_PCT[0]:
        figure = figure_to_print(visit.units.shown(worst[f"met_by_{SHARES_PCT[0]}"], unit), worst["sign"])
        advice, tone = f"print {figure:g} {visit.units.label(unit)}", "warning"
        words += f" We recommend the figure that {SHARES_PCT[0]} % of these pumps meet."
    if worst["units"] < LEAST_UNITS_FOR_BAND:
        words, tone = f"{words} So few pumps say little about production.", "warning"
    notice(words, tone, title=f"{title}: {advice}")  # type: ignore[arg-type]


def _show_claims(visit: Visit, claims: pl.DataFrame, fleet: Fleet) -> None:
    chart(claims_chart(ranked_claims(claims.drop_nulls("met_by_95"))))
    caption(
        "The weakest claim is at the top. A bar holds the middle 90 % of pumps, and the black line is the claim. "
        "The standard allows a tolerance, so a pump can miss a claim and still pass its test."
    )
    rows = pl.concat(
        own.with_columns(visit.units.shown(c(_FIGURES), unit), title=pl.lit(visit.units.title(claim, unit)))
        for (claim, unit), own in claims.partition_by("claim", "unit", as_dict=True).items()
    )
    needed = " and ".join(f"{least_units(share)} pumps for {share} %" for share in SHARES_PCT)
    with folded("Every claim in numbers"):
        table(visit, rows, _COLUMNS, "claims")
        caption(
            "Flow at rated head and head along the curve show the same shortfall as head at rated flow, so the chart "
            "leaves them out. On a flat curve, a little less head is much less flow. "
            '"Met by" describes the pumps tested. "Safe for" holds for all production with 95 % confidence, '
            f"while the process stays as it is. A dash there means too few pumps: it takes {needed}."
        )
        say_which_units(visit, fleet)


SCREEN = Screen("honesty", "Catalogue honesty", "Products", 30, show, ":material/fact_check:")
