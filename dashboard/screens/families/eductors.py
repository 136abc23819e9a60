"""The eductor part of the families page."""

import polars as pl
import streamlit as st

from dashboard.charts.eductor_range import eductor_chart
from dashboard.content.columns import Column
from dashboard.screens import Visit
from dashboard.widgets.address import choose
from dashboard.widgets.elements import caption, chart, notice
from dashboard.widgets.fleets import quantity
from dashboard.widgets.tables import table
from transforms.comparison.eductors import Conditions, eductor_range, pumping_cells, typical_conditions
from transforms.units.systems import HEAD, PRESSURE, TEMPERATURE
from warehouse.storage.snapshot import Snapshot
from warehouse.writes.loading import sheets_in_force

c = pl.col
_BOXES = {
    "lift": ("Lift (negative below the jet)", HEAD),
    "head": ("Discharge head", HEAD),
    "pressure": ("Motive pressure", PRESSURE),
    "temperature": ("Water temperature", TEMPERATURE),
}
_MOTIVES = {"liquid": ("Motive liquid", "m3/h"), "steam": ("Motive steam", "kg/h")}


def charted_cells(snapshot: Snapshot) -> pl.DataFrame:
    return pumping_cells(sheets_in_force(snapshot))


def _sizes(snapshot: Snapshot, is_steam: bool, conditions: Conditions) -> pl.DataFrame:
    sheets = sheets_in_force(snapshot)
    return eductor_range(sheets, pumping_cells(sheets).filter(is_steam=is_steam), conditions)


def show_eductors(visit: Visit, cells: pl.DataFrame) -> None:
    first, *boxes = st.columns(len(_BOXES) + 1, vertical_alignment="bottom")
    media = [medium for medium in _MOTIVES if (medium == "steam") in cells["is_steam"]]
    with first:
        medium = choose("Driven by", media, "medium", text=str.capitalize, clears=tuple(_BOXES))
    is_steam = medium == "steam"
    values = []
    typical = typical_conditions(cells.filter(is_steam=is_steam))
    for (key, (label, measure)), usual, box in zip(_BOXES.items(), typical, boxes, strict=True):
        with box:
            given = None if usual is None else quantity(visit, label, key, measure.field(key), usual)
        values.append(usual if given is None else given)
    sizes = visit.ask(_sizes, is_steam, Conditions(*values))  # type: ignore[arg-type]
    _say_which_are_missing(sizes)
    sizes = sizes.drop_nulls("suction_flow_m3h")
    if (drawn := sizes.filter(c("motive") > 0)).height:
        chart(eductor_chart(drawn, _MOTIVES[medium], visit.units))
    if sizes.height:
        caption(
            "From the maker's charts, for water, at the duty in the boxes; an empty box takes the value it "
            "shows. Each point is a size. Lower uses less energy."
        )
        _tabulate(visit, sizes, medium)


def _say_which_are_missing(sizes: pl.DataFrame) -> None:
    cases = {
        "The duty lies outside the chart of": ~c("is_inside").any(),
        "No flow at this duty from": c("is_inside").any() & (c("suction_flow_m3h").count() == 0),
        "No motive consumption is loaded for": (c("suction_flow_m3h").count() > 0) & (c("motive").count() == 0),
        "This duty rests on a cell that breaks the trend of the chart of": c("is_doubtful").any(),
    }
    for words, applies in cases.items():
        if models := sizes.filter(applies.over("model"))["model"].unique(maintain_order=True).to_list():
            notice(f"{words} {', '.join(models)}.", "warning")


def _tabulate(visit: Visit, sizes: pl.DataFrame, medium: str) -> None:
    units, (name, unit) = visit.units, _MOTIVES[medium]
    use, scale = "Motive over pumped flow", 1.0
    if medium == "steam":
        use = f"Steam for water pumped [{units.label('kg')}/{units.label('m3')}]"
        scale = units.scale("kg") / units.scale("m3")
    columns = [
        Column("model", "Model"),
        Column("size", "Size"),
        Column("suction_flow_m3h", "Capacity", "m3/h"),
        Column("motive", name, unit),
        Column("motive_per_m3", use),
    ]
    table(visit, sizes.with_columns(c("motive_per_m3") * scale), columns, "eductor sizes")
