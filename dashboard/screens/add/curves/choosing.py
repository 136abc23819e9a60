"""Which traced line is the pump's head, power, efficiency and NPSHr, and the axes that a person types."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import polars as pl
import streamlit as st

from dashboard.screens import Visit
from dashboard.screens.add.curves.overlay import Guide
from dashboard.screens.add.curves.points import COLUMNS, Points, traced_points
from dashboard.widgets.elements import caption, facts, notice, text
from pipelines.readers.tracing.axes import unit_factor
from pipelines.readers.tracing.naming import Curve
from pipelines.readers.tracing.pages import Page
from pipelines.readers.tracing.scales import Scale
from pipelines.readers.tracing.text import EFFICIENCY, FLOW, HEAD, MOTOR_INPUT, POWER, plain_quantity
from transforms.errors import Refusal

Reading = Callable[[Any], Any]  # from positions on the page to values in the stored unit
_NONE = "None"


class Choice(NamedTuple):
    points: Points
    curves: dict[str, Curve]  # by quantity
    guides: list[Guide]


def _shows(curve: Curve) -> str | None:
    """A catalogue has no column for the efficiency of pump and motor together."""
    if curve.is_motor_input:
        return MOTOR_INPUT if curve.quantity == POWER else None
    return curve.quantity


def proposed(page: Page, quantity: str, head: Curve | None) -> Curve | None:
    """Only where the page leaves no choice. Of several pumps, the curves that agree with the chosen head."""
    fitting = [curve for curve in page.curves if _shows(curve) == quantity]
    agreeing = [curve for curve in page.curves if curve.quantity == HEAD and curve.partners]
    heads = agreeing or [curve for curve in page.curves if curve.quantity == HEAD]
    if quantity == HEAD:
        fitting = heads
    elif head and any(curve in head.partners for curve in fitting):
        fitting = [curve for curve in fitting if curve in head.partners]
    elif heads != [head]:
        return None
    return fitting[0] if len(fitting) == 1 else None


def _title(number: int, curve: Curve) -> str:
    kind = COLUMNS[shown][0] if (shown := _shows(curve)) else "Not known"
    if curve.is_motor_input and curve.quantity == EFFICIENCY:
        kind = "Efficiency with the motor"
    if curve.is_per_stage:
        kind += " per stage"
    return f"Line {number}: {'; '.join([kind, *curve.labels])}"


def _is_per_stage(curve: Curve, quantity: str) -> bool:
    """By its axis, since the user may choose a line that has no name."""
    measured = plain_quantity(quantity)
    return measured in (HEAD, POWER) and any(axis.is_per_stage and axis.quantity == measured for axis in curve.axes)


def choose_curves(visit: Visit, page: Page, key: str) -> Choice:
    by_title = {_title(number, curve): curve for number, curve in enumerate(page.curves, 1)}
    chosen: dict[str, Curve] = {}
    for quantity in (name for name in COLUMNS if name != FLOW):
        head = chosen.get(HEAD)
        first = proposed(page, quantity, head)
        # Another head curve is another pump, so the other boxes start again.
        own_key = f"{quantity} {key} {page.curves.index(head) if head else ''}"
        index = page.curves.index(first) + 1 if first else 0
        title = st.selectbox(COLUMNS[quantity][0], [_NONE, *by_title], index, key=own_key)
        with st.container():
            if title != _NONE:
                curve = chosen[quantity] = by_title[title]
                if _shows(curve) == quantity:
                    caption(f"Why: {curve.reason}.")
                elif curve.is_motor_input:
                    notice("The page says that this line includes the motor's losses. Check your choice.", "warning")
                else:
                    caption("This is your choice" + ("." if curve.quantity else f", since {curve.reason}."))
                if quantity == POWER:
                    caption("If this line is the power that the motor takes, choose it under Motor input instead.")
            elif quantity == HEAD:
                caption("Choose the line of your pump, by its number on the page.")
    if HEAD not in chosen:
        return Choice(Refusal("Choose the line that shows the head."), chosen, [])
    if len(set(chosen.values())) < len(chosen):
        return Choice(Refusal("One line is chosen twice."), chosen, [])
    curves, guides = _read(page, chosen, key)
    if len(curves) < len(chosen):
        return Choice(Refusal("Give each axis its unit and two values that grow along it."), chosen, guides)
    if per_stage := [quantity for quantity, curve in chosen.items() if _is_per_stage(curve, quantity)]:
        stages = st.number_input("Stages of the pump", 1, value=None, key=f"stages {key}")
        if not stages:
            return Choice(Refusal("A curve is drawn for one stage. Give the number of stages."), chosen, guides)
        for quantity in per_stage:
            curves[quantity][:, 1] *= stages
    points = traced_points(curves)
    _show_ends(visit, points)
    return Choice(points, chosen, guides)


def _show_ends(visit: Visit, points: pl.DataFrame) -> None:
    """For a person to compare with the chart."""
    ends = {}
    for column in points:
        (name, units), values = COLUMNS[column.name], column.drop_nulls().to_list()
        ends[name] = " to ".join(visit.units.text(value, units[0]) for value in values[:1] + values[-1:])
    facts(ends.items())


def _read(page: Page, chosen: Mapping[str, Curve], key: str) -> tuple[dict[str, np.ndarray], list[Guide]]:
    """The points of each curve whose axes are known, and the lines of the typed axes."""
    is_by_hand = bool(page.read_curves) and st.toggle("Type the axes myself", key=f"by hand {key}")
    guides: list[Guide] = []
    typed: dict[str, Reading | None] = {}

    def typed_axis(quantity: str, curve: Curve) -> Reading | None:
        if quantity not in typed:
            typed[quantity] = _type_axis(page, quantity, curve, f"{quantity} {key}", guides)
        return typed[quantity]

    curves = {}
    for quantity, curve in chosen.items():
        axes = [axis for axis in curve.axes if axis.quantity == plain_quantity(quantity)]
        if curve.axis in axes:
            axes = [curve.axis]
        is_flow_read = curve.flow_axis and not curve.is_flow_disputed and not is_by_hand
        flow = curve.flow_axis.values if curve.flow_axis and is_flow_read else typed_axis(FLOW, curve)
        is_value_read = len(axes) == 1 and not axes[0].ruler.is_between_lines and not is_by_hand
        value = axes[0].values if is_value_read else typed_axis(quantity, curve)
        if flow and value:
            x, y = curve.line.spread(200).T
            curves[quantity] = np.column_stack([flow(x), value(y)])
    return curves, guides


def _type_axis(page: Page, quantity: str, curve: Curve, key: str, guides: list[Guide]) -> Reading | None:
    """Two grid lines and their values. The lines are added to `guides`, to be drawn on the page."""
    name, units = COLUMNS[quantity]
    positions = page.grid_positions(curve.line, is_level=quantity != FLOW)
    places, values = [], []
    with st.container(border=True):
        text(f"{name} axis: move each marked line to a number on the chart, and type that number.")
        for letter, first in (("A", 1), ("B", len(positions))):
            left, right = st.columns([3, 2])
            label = f"{name} {letter}"
            step = left.slider(f"{label}: line", 1, len(positions), first, key=f"line {letter} {key} {len(positions)}")
            value = right.number_input(f"{label}: value", value=None, format="%g", key=f"value {letter} {key}")
            places.append(positions[step - 1])
            values.append(value)
            guides.append(Guide(quantity, places[-1], label if value is None else f"{label} = {value:g}"))
        left, right = st.columns([3, 2], vertical_alignment="bottom")
        unit = left.selectbox(f"Unit of {name.lower()}", units, None if len(units) > 1 else 0, key=f"unit {key}")
        is_log = right.checkbox("Logarithmic", key=f"log {key}")
    first_value, second_value = values
    if unit is None or first_value is None or second_value is None or places[0] == places[1]:
        return None
    if is_log and min(first_value, second_value) <= 0:
        return None
    scale, factor = Scale.through(places, values, is_log), unit_factor(quantity, unit, 1)
    is_growing = scale.slope > 0 if quantity == FLOW else scale.slope < 0
    return (lambda position: scale.value(position) * factor) if is_growing else None
