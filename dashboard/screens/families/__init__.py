"""Families: what they cover, how efficient they are, and how well they are built."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl
import streamlit as st

from dashboard.charts.coverage import coverage_map, specific_speed_charts
from dashboard.content.columns import Column, filled
from dashboard.screens import Screen, Visit
from dashboard.screens.families.eductors import charted_cells, show_eductors
from dashboard.widgets.address import choose_many
from dashboard.widgets.fleets import fleet_of, known_models, model_column, say_which_units, state_of
from dashboard.widgets.tables import table
from dashboard.widgets.text import caption, chart, heading, notice
from transforms.comparison.coverage import LEAST_HEAD_PCT, gaps, overlaps, specific_speeds, tiles
from transforms.comparison.league import LEAST_UNITS_FOR_PPK, family_league, model_league
from transforms.comparison.selection import PREFERRED_FLOW_PCT
from warehouse.queries.comparison import pump_models
from warehouse.queries.league import model_standings

c = pl.col
NO_FAMILY = "No family"
_TILE_KEY = (
    f"A tile holds the duties that a model serves well: {PREFERRED_FLOW_PCT[0]} to {PREFERRED_FLOW_PCT[1]} % "
    f"of its best-efficiency flow (a jet pump's rated flow), and {LEAST_HEAD_PCT} to 100 % of the median "
    "unit's head, or of the catalogue's if none was tested. A dashed line encloses a family; white inside it "
    "is a gap, and ✕ marks the middle of the widest. A diamond is a model known only by its rated point."
)
_LEAGUE_KEY = (
    "Yields count every unit that ever passed or failed. The order is by the yield that a model has at "
    "least (the low end of its 95 % interval), so a few lucky units do not win. Ppk is the room inside the "
    f"tolerance over the latest batches ({LEAST_UNITS_FOR_PPK} units at least), for the figure with the "
    "least room: 1.33 is comfortable, and under 1 gives failures. Efficiency is the median unit's best. "
    "Wire-to-water includes the motor and cannot be compared with pump efficiency."
)


def show(visit: Visit) -> None:
    heading("Families", 1)
    cells = visit.ask(charted_cells)
    known = visit.ask(pump_models) if cells.height else known_models(visit)
    if known.height:
        everyone = known["family"].fill_null(NO_FAMILY).unique(maintain_order=True).to_list()
        families = choose_many("Families (all, if none is chosen)", everyone, "family") or everyone
        _show_coverage(visit, families)
        _show_hydraulics(visit, families)
        say_which_units(fleet_of(visit))
        _show_league(visit, families)
    if cells.height:
        show_eductors(visit, cells)


def _of(families: Sequence[str], rows: pl.DataFrame) -> pl.DataFrame:
    return rows.with_columns(c("family").fill_null(NO_FAMILY)).filter(c("family").is_in(families))


@st.cache_data(max_entries=4, show_spinner=False)
def _tiles(state: str, _visit: Visit) -> pl.DataFrame:
    return tiles(fleet_of(_visit))


@st.cache_data(max_entries=32, show_spinner=False)
def _gaps_and_overlaps(
    state: str, families: Sequence[str], _visit: Visit
) -> tuple[tuple[pl.DataFrame, pl.DataFrame], pl.DataFrame]:
    chosen = _tiles(state, _visit).filter(c("family").fill_null(NO_FAMILY).is_in(families))
    return gaps(chosen), overlaps(_of(families, chosen))


def _show_coverage(visit: Visit, families: Sequence[str]) -> None:
    heading("Coverage")
    served = _of(families, _tiles(state_of(visit), visit))
    untiled = _of(families, fleet_of(visit).models).join(served, on="model_key", how="anti")
    rated = untiled.select("family", tile="model", flow_m3h="rated_flow_m3h", head_m="rated_head_m").drop_nulls()
    if served.is_empty() and rated.is_empty():
        notice("These families have no curve or rated point to draw yet.")
        return
    spans, shared = _gaps_and_overlaps(state_of(visit), families, visit)
    chart(coverage_map(served, rated, spans, families, visit.units))
    caption(_TILE_KEY)
    left, right = st.columns(2)
    with left:
        heading("Gaps", 3)
        columns = [
            Column("family", "Family"),
            Column("covered_pct", "Its span served", "%", digits=0),
            Column("flow_m3h", "Widest gap at flow", "m3/h"),
            Column("head_m", "and head", "m"),
        ]
        table(visit, spans[0], columns, "gaps", empty="A gap takes a family of two or more models with curves.")
    with right:
        heading("Overlaps", 3)
        columns = [
            replace(model_column(visit), name="tile"),
            Column("shared_pct", "Its tile shared", "%", digits=0),
            Column(
                "other_tile",
                "With",
                link=lambda row: visit.url("models", model=[row["model"], row["other_model"]]),
            ),
            Column("other_shared_pct", "That one's tile shared", "%", digits=0),
        ]
        table(visit, shared, columns, "overlaps", empty="No two of these models serve the same duty.")


def _show_hydraulics(visit: Visit, families: Sequence[str]) -> None:
    heading("Efficiency against specific speed")
    points = _of(families, specific_speeds(fleet_of(visit)))
    for drawing in specific_speed_charts(points, families, visit.units):
        chart(drawing)
    caption(
        "Specific speed describes the impeller's shape. A model well below others of like shape and size has "
        "room to gain; large pumps are more efficient by nature. Jet pumps are left out."
        if points.height
        else "Nothing to draw: it takes a centrifugal model with a speed and an efficiency."
    )


def _show_league(visit: Visit, families: Sequence[str]) -> None:
    heading("League table")
    models = _of(families, model_league(fleet_of(visit), visit.ask(model_standings)))
    yields = [
        Column("decided_units", "Units judged"),
        Column("first_pass_yield_pct", "First-pass yield", "%", digits=1),
        Column("first_pass_yield_low_pct", "At least", "%", digits=1),
        Column("final_yield_pct", "Final yield", "%", digits=1),
        Column("ppk", "Lowest Ppk", digits=2),
    ]
    efficiencies = [
        Column("pump_efficiency_pct", "Pump efficiency", "%", digits=1),
        Column("overall_efficiency_pct", "Wire-to-water", "%", digits=1),
    ]
    members = {family: own["model"].to_list() for (family,), own in models.partition_by("family", as_dict=True).items()}
    family = Column("family", "Family", link=lambda row: visit.url("models", model=members[row["family"]]))
    rows = family_league(models)
    columns = [family, Column("models", "Models"), *yields, *efficiencies, Column("changing", "Changing now")]
    table(visit, rows, filled(rows, columns), "family league")
    trend = Column("trend", "Trend", link=lambda row: visit.url("trends", model=row["model"]))
    columns = [model_column(visit, "honesty"), *yields, Column("weakest", "Ppk is of"), *efficiencies, trend]
    table(visit, models, filled(models, columns), "model league")
    caption(_LEAGUE_KEY)


SCREEN = Screen("families", "Families", "Products", 20, show, ":material/account_tree:")
