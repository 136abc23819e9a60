"""Test of a liquid- or steam-driven eductor, against its maker's chart."""

import polars as pl

from transforms.core.criteria import against_limits
from transforms.core.judgement import CRITERIA, Evidence, Judgement, findings_of
from transforms.core.series import drawn, figure
from transforms.eductors.charts import with_chart_values
from transforms.eductors.sizes import size_name
from transforms.frames import finite, shown, stack
from transforms.kinds import Kind, Need, Plot
from transforms.kinds.assumptions import PUMP_ASSUMPTIONS, with_assumptions
from transforms.physics.hydraulics import DENSITY, pressure_head_m
from transforms.units.water import liquid_density_kg_m3

c = pl.col
CAPACITY = Plot("Suction flow against the chart", "Discharge head", "m", "Suction flow", "m3/h")
DEVIATION = Plot("Deviation from the chart", "Discharge head", "m", "Deviation", "%")
RATIOS = Plot("Head ratio", "Flow ratio M", "", "Head ratio N", "")
EFFICIENCY = Plot("Eductor efficiency", "Flow ratio M", "", "Efficiency M·N", "%")
_ASSUMPTIONS = {"assumed_temperature": PUMP_ASSUMPTIONS["assumed_temperature"]}
# Criterion: its reading, its unit, and which way the tolerance goes.
_JUDGED = {
    "suction_flow": ("suction_flow_m3h", "m3/h", -1),
    "motive_flow": ("motive_flow_m3h", "m3/h", 1),
    "steam_flow": ("steam_flow_kg_h", "kg/h", 1),
}


def measure(readings: pl.DataFrame) -> pl.DataFrame:
    """M = Q_s/Q_m, N = (H_d − H_s)/(H_m − H_d) and efficiency M·N. Heads count from the jet's centre line."""
    suction_m = pressure_head_m(pl.coalesce("suction_pressure_kpa", -c("suction_vacuum_kpa")), DENSITY)
    discharge_m = pl.coalesce(pressure_head_m(c("discharge_pressure_kpa"), DENSITY), "discharge_gauge_m")
    drive_m = pressure_head_m(c("motive_pressure_kpa"), DENSITY) - c("discharge_head_m")
    is_liquid_driven = c("motive_flow_m3h").is_not_null() & (drive_m > 0)
    return (
        readings.with_columns(liquid_density_kg_m3=liquid_density_kg_m3())
        .with_columns(
            flow_m3h="suction_flow_m3h",
            suction_head_m=pl.coalesce(suction_m + c("suction_gauge_height_m").fill_null(0.0), "suction_lift_m"),
            discharge_head_m=discharge_m + c("discharge_gauge_height_m").fill_null(0.0),
        )
        .with_columns(head_m=c("discharge_head_m") - c("suction_head_m"))
        .with_columns(
            flow_ratio=finite(c("suction_flow_m3h") / c("motive_flow_m3h")),
            head_ratio=pl.when(is_liquid_driven).then(c("head_m") / drive_m),
        )
        .with_columns(efficiency_pct=100 * c("flow_ratio") * c("head_ratio"))
    )


def _chart_name(model: str, size: str | None, keys: list[str]) -> tuple[str | None, str | None]:
    """The charted model and the size that a test means by "LL 1 1/4", or by "LL" and a size."""
    for end in range(len(model), 0, -1):
        key, rest = "".join(model[:end].lower().split()), model[end:].strip(" -")
        if key in keys and (name := size_name(rest or size or "")):
            return key, name
    return None, None


def _against_chart(evidence: Evidence) -> pl.DataFrame:
    """The readings with what the chart gives at each; a stated specific gravity counts for both liquids."""
    keys = evidence.sheets["eductor_chart"]["model_key"].unique().to_list()
    named = evidence.tests.select("model", "eductor_size").drop_nulls("model").unique()
    names = pl.DataFrame(
        [(model, size, *_chart_name(model, size, keys)) for model, size in named.iter_rows()],
        dict.fromkeys(("model", "eductor_size", "model_key", "size"), pl.String),
        orient="row",
    )
    tests = evidence.tests.select("test_key", "model", "eductor_size", "chart_tolerance_pct").join(
        names, on=["model", "eductor_size"], how="left", nulls_equal=True
    )
    gravity = pl.coalesce(c("density_kg_m3") / 1000, "specific_gravity", 1.0)
    readings = evidence.readings.join(tests, on="test_key", maintain_order="left")
    duties = readings.select(
        "model_key",
        "size",
        lift_m=c("suction_head_m") * gravity,
        head_m=c("discharge_head_m") * gravity,
        pressure_kpa="motive_pressure_kpa",
        temperature_c="water_temperature_c",
    )
    charted = with_chart_values(duties, evidence.sheets).drop(duties.columns)
    return (
        readings.hstack(charted)
        .with_columns(c("chart_motive_flow_m3h") / gravity.sqrt())
        .with_columns(
            finite(100 * (c(column) / c(f"chart_{column}") - 1)).alias(f"{name}_dev_pct")
            for name, (column, _, _) in _JUDGED.items()
        )
    )


def _criterion(points: pl.DataFrame, name: str) -> pl.DataFrame:
    """The worst reading of each test. Suction flow is always judged; motive flow where it can be."""
    column, unit, direction = _JUDGED[name]
    deviation, charted = c(f"{name}_dev_pct"), c(f"chart_{column}")
    rated = points.drop_nulls("chart_tolerance_pct")
    if name != "suction_flow":
        rated = rated.filter(deviation.is_not_null())
    worst = rated.sort(-direction * deviation, nulls_last=True).unique("test_key", keep="first")
    limit = charted * (1 + direction * c("chart_tolerance_pct") / 100)
    lower, upper = (limit, None) if direction < 0 else (None, limit)
    rows = against_limits(worst, name, unit, value=c(column), rated=charted, lower=lower, upper=upper)
    note = pl.when(deviation.is_null()).then(pl.lit("No reading lies where the loaded charts give a flow."))
    worst_reading = pl.format(
        "The worst reading, in row {}, is {} % from the chart.", "source_row", shown(deviation, 3)
    )
    return rows.with_columns(at_flow_m3h="flow_m3h", note=note.otherwise(worst_reading))


def _findings(points: pl.DataFrame) -> pl.DataFrame:
    has_chart = c("scale").is_not_null()
    cases = (
        (
            points.filter(~has_chart).unique("test_key", keep="first"),
            "no_chart",
            "No loaded chart and capacity factor fit this model and size, "
            "so the test is not compared with one. "
            'Load them, and name the eductor as in "LL 1 1/4".',
        ),
        (
            points.filter(has_chart & c("suction_flow_dev_pct").is_null()),
            "outside_chart",
            "This reading is not judged: it lies outside the chart or next to an empty cell, "
            "or lacks a value. "
            "Lift is negative when the liquid is below the jet, "
            "and a steam chart needs the water temperature.",
        ),
        (
            points.filter("is_doubtful"),
            "doubtful_chart",
            "This reading is compared with a cell that breaks the chart's trend. Check the chart.",
        ),
    )
    return pl.concat(findings_of(rows, "warning", code, message) for rows, code, message in cases)


def _series(points: pl.DataFrame) -> pl.DataFrame:
    floor_pct = -c("chart_tolerance_pct")
    return pl.concat(
        [
            drawn(points, CAPACITY, "Measured", "points", "discharge_head_m", "flow_m3h"),
            *(
                drawn(points, CAPACITY, "Chart", mark, "discharge_head_m", "chart_suction_flow_m3h")
                for mark in ("points", "line")
            ),
            *(
                drawn(
                    points,
                    DEVIATION,
                    name.replace("_", " ").capitalize(),
                    "points",
                    "discharge_head_m",
                    f"{name}_dev_pct",
                )
                for name in _JUDGED
            ),
            drawn(points, DEVIATION, "Least suction flow", "limit", "discharge_head_m", floor_pct),
            drawn(points, DEVIATION, "Most motive flow", "limit", "discharge_head_m", -floor_pct),
            drawn(points, RATIOS, "Measured", "points", "flow_ratio", "head_ratio"),
            drawn(points, EFFICIENCY, "Measured", "points", "flow_ratio", "efficiency_pct"),
        ]
    )


def judge(evidence: Evidence) -> Judgement:
    points = _against_chart(evidence)
    results = points.group_by("test_key").agg(
        flow_dev_pct=c("suction_flow_dev_pct").mean(),
        judged_by=pl.when(c("chart_tolerance_pct").first().is_not_null()).then(pl.lit("the maker's chart")),
    )
    results, assumed = with_assumptions(results, points, _ASSUMPTIONS)
    best = points.drop_nulls("efficiency_pct").sort("efficiency_pct").unique("test_key", keep="last")
    figures = [
        figure(results, "Mean deviation of suction flow from the chart", "flow_dev_pct", "%"),
        figure(best, "Best efficiency M·N", "efficiency_pct", "%"),
        figure(best, "Flow ratio M at best efficiency", "flow_ratio", ""),
        figure(best, "Head ratio N at best efficiency", "head_ratio", ""),
    ]
    return Judgement(
        points=points,
        criteria=stack((_criterion(points, name) for name in _JUDGED), CRITERIA),
        results=results,
        figures=pl.concat(figures),
        series=_series(points),
        findings=pl.concat([assumed, _findings(points)], how="diagonal"),
    )


EDUCTOR = Kind(
    name="eductor",
    label="Eductor",
    needs=(
        Need("suction flow", (("suction_flow",),)),
        Need("motive pressure", (("motive_pressure",),)),
        Need("discharge head", (("discharge_gauge",), ("discharge_pressure",))),
        Need("suction lift", (("suction_lift",), ("suction_pressure",), ("suction_vacuum",))),
    ),
    measure=measure,
    judge=judge,
    spellings=("ejector", "steam jet", "liquid jet"),
    telltale_fields=("motive_pressure", "steam_flow"),
    plots=(CAPACITY, DEVIATION, RATIOS, EFFICIENCY),
)
