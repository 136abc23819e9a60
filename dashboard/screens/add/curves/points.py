"""A pump's curves as one table: a column of flows, and a column for each quantity."""

from collections.abc import Mapping

import numpy as np
import polars as pl
import streamlit as st

from dashboard.screens import Visit
from dashboard.widgets.grid import GridColumn, grid, read_numbers, typed_rows
from pipelines.readers.tracing.axes import unit_factor
from pipelines.readers.tracing.text import EFFICIENCY, FLOW, HEAD, MOTOR_INPUT, NPSHR, POWER
from transforms.errors import Refusal

# The heading of each quantity in a catalogue sheet, and its units. The first is the stored one.
COLUMNS = {
    FLOW: ("Flow", ("m3/h", "l/s", "l/min", "l/h", "m3/s", "m3/min", "US gpm", "imp gpm", "US gph")),
    HEAD: ("Head", ("m", "ft")),
    EFFICIENCY: ("Efficiency", ("%",)),
    POWER: ("Shaft power", ("kW", "W", "hp", "metric hp")),
    MOTOR_INPUT: ("Motor input", ("kW", "W", "hp", "metric hp")),
    NPSHR: ("NPSHr", ("m", "ft")),
}
_ROW_COUNT = 25
_LEAST_POINTS = 3
Points = pl.DataFrame | Refusal  # columns of COLUMNS in their stored units, or what is still needed


def traced_points(curves: Mapping[str, np.ndarray]) -> pl.DataFrame:
    """At even flows along the head curve. No curve is continued past its ends."""
    start, end = curves[HEAD][[0, -1], 0]
    slack = 0.002 * end  # lines that are drawn to one flow end this near each other
    flow = np.linspace(start if start > slack else 0, end, _ROW_COUNT)
    table = {FLOW: flow}
    for quantity, points in curves.items():
        is_drawn = (flow >= points[0, 0] - slack) & (flow <= points[-1, 0] + slack)
        table[quantity] = np.where(is_drawn, np.interp(flow, *points.T).clip(0), np.nan)
    return pl.DataFrame(table).fill_nan(None)


def typed_points(visit: Visit, key: str) -> Points:
    units = {quantity: COLUMNS[quantity][1][0] for quantity in (FLOW, HEAD, EFFICIENCY, POWER, NPSHR)}
    with st.container(horizontal=True):
        for quantity, label in ((FLOW, "Unit of flow"), (HEAD, "Unit of head"), (POWER, "Unit of power")):
            choices = COLUMNS[quantity][1]
            us_unit = {FLOW: "US gpm", HEAD: "ft", POWER: "hp"}[quantity]
            first = choices.index(us_unit) if visit.units.is_us else 0
            units[quantity] = st.selectbox(label, choices, first, key=f"{label} {key}", width=120)
    units[NPSHR] = units[HEAD]
    numbers, marks = read_numbers(typed_rows(f"points {key}"))
    columns = [GridColumn(COLUMNS[quantity][0], unit) for quantity, unit in units.items()]
    grid("Points of the curve", columns, key=f"points {key}", marks=marks)
    if marks:
        return Refusal("Correct the marked cells.")
    rows = [dict(zip(units, row, strict=False)) for row in numbers if any(cell is not None for cell in row)]
    table = pl.DataFrame(rows, dict.fromkeys(units, pl.Float64))
    if table[FLOW].has_nulls() or table[FLOW].is_duplicated().any():
        return Refusal("Each row needs a flow of its own.")
    if table[HEAD].count() < _LEAST_POINTS:
        return Refusal(f"Type flow and head for at least {_LEAST_POINTS} points.")
    filled = [quantity for quantity in units if table[quantity].count()]
    return table.select(pl.col(quantity) * unit_factor(quantity, units[quantity], 1) for quantity in filled).sort(FLOW)
