"""What is drawn for one test of curves against flow: points, curves, catalogue and limits."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from transforms.catalogue.curves import SPEED_EXPONENTS, curves_of_tests, fit_catalogue, stage_ratio
from transforms.core.rules import Rules
from transforms.fitting.stored_curves import POINT_COLUMNS, trace
from transforms.frames import Schema
from transforms.standards.grades import with_tolerances
from transforms.standards.is12225 import LEAST_FLOW_PCT, LEAST_HEAD_PCT

c = pl.col
Record = Mapping[str, Any]
_JUDGED = {"power": "power_kw", "efficiency": "efficiency_pct", "current": "current_a"}
_HEAD_LIMITS = ("rated_head", "shut_off_head", "overload_head")


def marks(quantity: str, series: str, mark: str, x: Any, y: Any, part: str = "") -> pl.DataFrame:
    """Rows of one `part` are joined. A `bound` is a solid limit, and a `guide` a dashed curve."""
    xy = pl.DataFrame({"x": x, "y": y}, dict.fromkeys("xy", pl.Float64), strict=False)
    names = {"quantity": quantity, "series": series, "mark": mark, "part": part}
    return xy.select(*(pl.lit(text).alias(name) for name, text in names.items()), "x", "y").filter(
        c("x").is_finite() & c("y").is_finite()
    )


def measured_marks(test: Record, points: pl.DataFrame, curves: pl.DataFrame) -> list[pl.DataFrame]:
    flow = points["corrected_flow_m3h"]
    columns = {**POINT_COLUMNS, "efficiency_pct": "efficiency_pct"}
    lines = trace(curves, points).partition_by("quantity", as_dict=True) if curves.height else {}
    best, is_out = [test["bep_flow_m3h"]], points["left_out"].is_not_null()
    return [
        *(
            marks(name, series, "points", flow.filter(chosen), points[column].filter(chosen))
            for series, chosen in (("Measured", ~is_out), ("Left out", is_out))
            for name, column in columns.items()
        ),
        *(marks(name, "Measured", "line", rows["flow_m3h"], rows["value"]) for (name,), rows in lines.items()),
        marks("speed_rpm", "Measured", "points", points["flow_m3h"], points["speed_rpm"]),
        marks("npshr_m", "Available at the inlet", "points", flow, points["corrected_npsh_m"]),
        marks("head_m", "Best efficiency", "points", best, [test["bep_head_m"]]),
        marks("efficiency_pct", "Best efficiency", "points", best, [test["bep_efficiency_pct"]]),
    ]


def catalogue_marks(test: Record, rating: Record, catalogue_points: pl.DataFrame) -> list[pl.DataFrame]:
    """The catalogue's curves of the test's day, at the speed that the test was corrected to."""
    if catalogue_points.is_empty():
        return []
    table, curves = fit_catalogue(catalogue_points)
    schema: Schema = {
        "test_key": pl.Int64,
        "model_key": pl.String,
        **dict.fromkeys(("tested_at", "arrived_at"), pl.Datetime("us")),
        **dict.fromkeys(
            ("reference_speed_rpm", "impeller_diameter_mm", "rated_voltage_v", "stages", "rated_stages"), pl.Float64
        ),
    }
    known = {**rating, **test, "rated_stages": rating.get("listed_stages")}
    wanted = pl.DataFrame([{name: known.get(name) for name in schema}], schema)
    # Wire-to-water figures are not drawn against those of the shaft.
    drawn_as: dict[str, str | None] = {}
    if test["power_basis"] == "input":
        drawn_as["motor_input_kw"] = "power_kw"
        if test["test_type"] != "jet":
            drawn_as.update(power_kw=None, efficiency_pct=None)
    found = []
    for _, quantity, curve, ratio in curves_of_tests(wanted, table).iter_rows():
        flow = np.linspace(curves.low[curve], curves.high[curve], 60)
        value = curves.at(flow, np.full(flow.size, curve)) * ratio ** SPEED_EXPONENTS.get(quantity, 0)
        value *= wanted.select(stage_ratio(quantity, pl.lit(table["stages"][curve], pl.Float64))).item()
        if name := drawn_as.get(quantity, quantity):
            found.append(marks(name, "Catalogue", "guide", flow * ratio, value, quantity))
    return found


def limit_marks(test: Record, rating: Record, criteria: pl.DataFrame, rules: Rules) -> list[pl.DataFrame]:
    flow = rating.get("rated_flow_m3h")
    if flow is None or criteria.is_empty():
        return []
    is_jet = test["test_type"] == "jet"
    grade = rating["grade"] if "flow_head" in criteria["criterion"] else None
    found = _boxes(rating) if is_jet else _cross({**rating, "grade": grade}, rules)
    for row in criteria.filter(c("criterion").is_in(_HEAD_LIMITS)).drop_nulls("at_flow_m3h").iter_rows(named=True):
        span = [max(0, row["at_flow_m3h"] + side * 0.04 * flow) for side in (-1, 1)]
        for end in ("lower_limit", "upper_limit"):
            found.append(marks("head_m", "Head limit", "bound", span, [row[end]] * 2, row["criterion"] + end))
    found.append(marks("npshr_m", "Rated NPSHr", "points", [flow], [rating["rated_npshr_m"]]))
    for row in criteria.filter(c("criterion").is_in(list(_JUDGED))).iter_rows(named=True):
        quantity, at = _JUDGED[row["criterion"]], row["at_flow_m3h"] or flow
        limit = row["upper_limit"] or row["lower_limit"]
        over_window = is_jet and quantity == "power_kw"
        span = [flow * LEAST_FLOW_PCT / 100, flow] if over_window else [at - 0.08 * flow, at + 0.08 * flow]
        found.append(marks(quantity, "Judged here", "points", [row["at_flow_m3h"]], [row["value"]]))
        name = "Upper limit" if row["upper_limit"] else "Lower limit"
        found.append(marks(quantity, name, "bound", span, [limit] * 2))
    return found


def further_limit_marks(
    test: Record, guarantees: pl.DataFrame, criteria: pl.DataFrame, rules: Rules
) -> list[pl.DataFrame]:
    """The limits of further duty points. The curves are at the first point's speed, so other speeds are left out."""
    found = []
    is_at_first_speed = c("rated_speed_rpm").eq_missing(c("rated_speed_rpm").first())
    for point in guarantees.filter(c("duty_point") > 1, is_at_first_speed).to_dicts():
        suffix = f"_{point['duty_point']}"
        own = criteria.filter(duty_point=point["duty_point"]).with_columns(c("criterion").str.strip_suffix(suffix))
        found += [rows.with_columns(c("part") + suffix) for rows in limit_marks(test, point, own, rules)]
    return found


def _cross(rating: Record, rules: Rules) -> list[pl.DataFrame]:
    flow, head = rating["rated_flow_m3h"], rating["rated_head_m"]
    grade = with_tolerances(pl.DataFrame({"grade": [rating["grade"]]}, {"grade": pl.String}), rules)
    point = marks("head_m", "Guarantee point", "points", [flow], [head])
    if head is None or grade["head_low_pct"][0] is None:
        return [point]
    flows, heads = (
        [rated * (1 + grade[f"{name}_{end}_pct"][0] / 100) for end in ("low", "high")]
        for name, rated in (("flow", flow), ("head", head))
    )
    return [
        point,
        marks("head_m", "Tolerance cross", "bound", flows, [head] * 2, "flow"),
        marks("head_m", "Tolerance cross", "bound", [flow] * 2, heads, "head"),
    ]


def _boxes(rating: Record) -> list[pl.DataFrame]:
    """The curve must pass above the box's lower left corner."""
    flow, found = rating["rated_flow_m3h"], []
    for quantity, rated in (("head_m", rating["rated_head_m"]), ("dlwl_m", rating["rated_dlwl_m"])):
        if rated is not None:
            left, low = flow * LEAST_FLOW_PCT / 100, rated * LEAST_HEAD_PCT / 100
            corners = [left, flow, flow, left, left], [low, low, rated, rated, low]
            found.append(marks(quantity, "Duty point", "points", [flow], [rated]))
            found.append(marks(quantity, "92 % box", "bound", *corners))
    return found
