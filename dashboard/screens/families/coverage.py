"""The maps of the families page: what the range covers, and how it stands against competitors."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl
import streamlit as st

from dashboard.charts.coverage import coverage_map, specific_speed_charts
from dashboard.charts.rivals import rivals_map
from dashboard.content.columns import Column, filled
from dashboard.screens import Visit
from dashboard.screens.families.league import NO_FAMILY, all_families, of_families
from dashboard.widgets.address import choose, choose_many
from dashboard.widgets.elements import caption, chart, folded, heading, notice, text
from dashboard.widgets.fleets import fleet_of, model_column, say_which_builds, state_of
from dashboard.widgets.report_buttons import range_chart_buttons
from dashboard.widgets.tables import table
from transforms.comparison.coverage import LEAST_HEAD_PCT, WHOLE_RANGE, gaps, overlaps, specific_speeds, tiles
from transforms.comparison.period import Period
from transforms.comparison.rivalry import ABSENT, BETTER, SAME, STANDINGS, WORSE, rival_cells, rival_summary
from transforms.comparison.selection import PREFERRED_FLOW_PCT

c = pl.col
_IS_OURS = c("competitor").is_null()
_BUILDS = {"one": "One build of each model", "all": "Every build that is made"}
_TILE_KEY = (
    f"A tile holds the duties that a model serves well: {PREFERRED_FLOW_PCT[0]} to {PREFERRED_FLOW_PCT[1]} % "
    f"of its best-efficiency flow, and {LEAST_HEAD_PCT} to 100 % of its head. "
    "A diamond is a model known only by its rated point."
)


@st.cache_data(max_entries=8, show_spinner=False)
def _tiles(state: str, period: Period, every_build: bool, _visit: Visit) -> pl.DataFrame:
    return tiles(fleet_of(_visit, period=period), every_build=every_build)


@st.cache_data(max_entries=32, show_spinner=False)
def _gaps(state: str, period: Period, families: Sequence[str], _visit: Visit) -> tuple[pl.DataFrame, pl.DataFrame]:
    served = _tiles(state, period, True, _visit)
    return gaps(served.filter(_IS_OURS, c("family").fill_null(NO_FAMILY).is_in(families)))


@st.cache_data(max_entries=32, show_spinner=False)
def _overlaps(state: str, period: Period, families: Sequence[str], _visit: Visit) -> pl.DataFrame:
    return overlaps(of_families(families, _tiles(state, period, False, _visit).filter(_IS_OURS)))


@st.cache_data(max_entries=8, show_spinner=False)
def _rival_cells(state: str, period: Period, _visit: Visit) -> pl.DataFrame:
    return rival_cells(_tiles(state, period, True, _visit))


def show_coverage(visit: Visit, families: Sequence[str], period: Period) -> None:
    heading("Coverage")
    models = of_families(families, fleet_of(visit, period=period).models.filter(_IS_OURS))
    every_build = False
    if has_builds := models["has_several_builds"].any():
        with st.container(width=300):
            every_build = choose("Show", list(_BUILDS), "builds", text=_BUILDS.__getitem__) == "all"
    served = of_families(families, _tiles(state_of(visit), period, every_build, visit).filter(_IS_OURS))
    untiled = models.join(served, on="model_key", how="anti")
    rated = untiled.select("family", label="model", flow_m3h="rated_flow_m3h", head_m="rated_head_m").drop_nulls()
    if served.is_empty() and rated.is_empty():
        notice("These families have no curve or rated point to draw yet.")
        return
    widest, outlines = _gaps(state_of(visit), period, families, visit)
    for whole in widest.filter(family=WHOLE_RANGE).drop_nulls().iter_rows(named=True):
        place = f"{visit.units.text(whole['flow_m3h'], 'm3/h')} and {visit.units.text(whole['head_m'], 'm')}"
        who = "In all their builds, these pumps" if has_builds else "These pumps"
        text(f"{who} serve {whole['covered_pct']:.0f} % of their whole range. The widest gap is near {place}.")
    if has_builds and not every_build:  # other builds fill what would look like gaps
        chart(coverage_map(served, rated, (widest.clear(), outlines.clear()), all_families(visit), visit.units))
        say_which_builds(visit, models)
        caption(f"{_TILE_KEY} Show every build to see the gaps.")
    else:
        chart(coverage_map(served, rated, (widest, outlines), all_families(visit), visit.units))
        caption(f"{_TILE_KEY} A dashed line encloses a family; white inside it is a gap, and ✕ marks the widest.")
    _offer_range_chart(visit, served, period)
    with folded("Gaps and overlaps"):
        columns = [
            Column("family", "Family"),
            Column("covered_pct", "Its span served", "%", digits=0),
            Column("flow_m3h", "Widest gap at flow", "m3/h"),
            Column("head_m", "and head", "m"),
        ]
        table(visit, widest, columns, "gaps", empty="A gap takes two or more models with curves.")
        columns = [
            replace(model_column(visit), name="tile"),
            Column("shared_pct", "Its tile shared", "%", digits=0),
            Column(
                "other_tile", "With", link=lambda row: visit.url("models", model=[row["model"], row["other_model"]])
            ),
            Column("other_shared_pct", "That one's tile shared", "%", digits=0),
        ]
        shared = _overlaps(state_of(visit), period, families, visit)
        table(visit, shared, columns, "overlaps", empty="No two of these models serve the same duty.")


def _offer_range_chart(visit: Visit, served: pl.DataFrame, period: Period) -> None:
    if drawn := served.filter(c("family") != NO_FAMILY)["family"].unique().sort().to_list():
        with st.container(horizontal=True, vertical_alignment="bottom"):
            with st.container(width=240):
                family = choose("For a printed catalogue", drawn, "range")
            range_chart_buttons(visit, family, period)


def show_competitors(visit: Visit, period: Period) -> None:
    heading("Against competitors")
    models = fleet_of(visit, period=period).models.drop_nulls("competitor")
    makers = models["competitor"].unique(maintain_order=True).to_list()
    caption(
        f"Taken as competitors, and left out of our coverage, yields and duty search: {', '.join(makers)}. "
        "If one of them is you, enter your name as the maker in the settings."
    )
    if len(makers) > 1:
        makers = choose_many("Competitors (all, if none is chosen)", makers, "competitor") or makers
    served = _tiles(state_of(visit), period, True, visit)
    if bare := models.filter(c("competitor").is_in(makers)).join(served, on="model_key", how="anti")["model"].to_list():
        notice(f"Not compared, because no curve is loaded: {', '.join(bare)}.")
    if not served["competitor"].is_in(makers).any():
        return
    cells = _rival_cells(state_of(visit), period, visit).filter(c("competitor").is_in(makers))
    share = {name: f"{100 * (cells['standing'] == name).sum() / cells.height:.0f} %" for name in STANDINGS}
    text(
        f"Of the duties that their pumps serve, we are more efficient at {share[BETTER]}, about equal at "
        f"{share[SAME]} and less efficient at {share[WORSE]}. At {share[ABSENT]} we have no pump."
    )
    chart(rivals_map(served.filter(_IS_OURS), cells, visit.units))
    caption("Grey: all our pumps, in every build that is made. Coloured: the competitors' pumps.")
    rows = rival_summary(cells)
    columns = [
        Column("competitor", "Maker"),
        Column("rival", "Their pump"),
        Column("model", "Our nearest", link=lambda row: visit.url("models", model=[row["model"], row["rival_model"]])),
        Column("lead_points", "Our lead in efficiency [points]", digits=1, is_signed=True),
        *(Column(name, name, "%", digits=0) for name in STANDINGS if name in cells["standing"]),
    ]
    table(visit, rows, filled(rows, columns), "competitors")


def show_hydraulics(visit: Visit, families: Sequence[str], period: Period) -> None:
    points = of_families(families, specific_speeds(fleet_of(visit, period=period)).filter(_IS_OURS))
    for drawing in specific_speed_charts(points, all_families(visit), visit.units):
        chart(drawing)
    caption(
        "Specific speed describes the impeller's shape. A model well below others of like shape and size has "
        "room to gain; large pumps are more efficient by nature. Jet pumps are left out."
        if points.height
        else "Nothing to draw: it takes a centrifugal model with a speed and an efficiency."
    )
