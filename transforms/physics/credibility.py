"""Whether measured points look like a pump's. This finds a misread file, and ranks the ways to fix it."""

import math
from collections.abc import Collection, Mapping, Sequence

import polars as pl

from transforms.fields import FIELDS, fields_with

c = pl.col
CLEAR_TREND = 0.05  # of a gauge's largest value: more than its scatter
AGREEMENT = 0.025  # of a result's largest value: rounding, and small terms that a lab's formula leaves out
# Beyond these no real pump lies. The best large pumps reach 93 %, and the smallest still pass 5 %.
EFFICIENCY_PCT, LEAST_JET_EFFICIENCY_PCT = (5.0, 95.0), 1.0
IMPOSSIBLE_EFFICIENCY_PCT = 0.25  # watts that are read as kW give less; no real best point does
FLOW_M3H, HEAD_M, POWER_KW = (0.01, 200_000.0), (0.1, 6000.0), (0.001, 100_000.0)
VELOCITY_M_S = (0.1, 25.0)  # in the pipe, at the greatest flow
# Where most pumps lie. These only rank, and never make a finding.
_USUAL = {
    "efficiency_pct": (20, 85),
    "flow_m3h": (1, 2000),
    "head_m": (3, 400),
    "velocity_m_s": (0.7, 8),
    "specific_speed": (4, 150),
}
_WEIGHTS = {"efficiency_pct": 3}  # pumps differ far less in efficiency than in size
# Per cent at the shaft, and the m³/h from which nearly all pumps reach it. Without this, a flow in l/s that is read as
# m³/h turns 70 % into a usual-looking 19 %.
_LARGER_PUMPS = (35, 10)
RESULTS = ("head", "efficiency", "overall_efficiency", "power", "water_power")
POWER_SOURCES = frozenset(("shaft_power", "torque", "motor_input", "power_factor"))
_LEAST_MOTOR_EFFICIENCY = 0.5


def _our_results(present: Collection[str]) -> dict[str, tuple[pl.Expr, ...]]:
    """Our own values to compare with each of the lab's results. None where ours is only a copy of the lab's."""
    has_power = not POWER_SOURCES.isdisjoint(present)
    efficiencies = (c("efficiency_pct"), 100 * c("water_power_kw") / c("input_kw")) if has_power else ()
    return {
        "head": () if fields_with("head_gauge").isdisjoint(present) else (c("gauge_head_m"),),
        "efficiency": efficiencies,
        "overall_efficiency": efficiencies[1:],
        "power": (c("power_kw"), c("input_kw"), c("water_power_kw")) if has_power else (),
        "water_power": (c("water_power_kw"),),
    }


def _miss(name: str, ours: Sequence[pl.Expr], theirs: Sequence[pl.Expr]) -> pl.Expr:
    """The typical gap to the nearest of the lab's columns, as a share of that column's largest value."""
    gaps = []
    for stated in theirs:
        top = stated.abs().max()
        scale = pl.when(top <= 1).then(100).otherwise(1) if "efficiency" in name else pl.lit(1)  # fractions
        gaps += [pl.when(top > 0).then((own - stated * scale).abs().median() / (top * scale)) for own in ours]
    return pl.min_horizontal(gaps).fill_nan(None).alias(f"{name}_miss")


def summarised(
    points: pl.DataFrame, present: Collection[str], rival_results: Mapping[str, Sequence[pl.Expr]]
) -> pl.DataFrame:
    """A row for each test_key of measured points. `present` are the fields that the file gives."""
    flow, head, efficiency = c("flow_m3h"), c("head_m"), c("efficiency_pct")
    bore_m = pl.min_horizontal("discharge_diameter_mm", "suction_diameter_mm") / 1000
    stated = {name: list(rival_results.get(name, ())) for name in RESULTS}
    for name in RESULTS:
        if name in present:
            stated[name].insert(0, c(FIELDS[name].column))
    ranged = [
        FIELDS[name] for name in sorted(present) if FIELDS[name].is_measured and "record" not in FIELDS[name].roles
    ]
    outside = [
        ~c(field.column).is_between(*field.range).alias(f"is {field.name}")
        for field in ranged
        if field.range and not points[field.column].is_between(*field.range).all()
    ]
    suction = c("suction_pressure_kpa")
    # A suction gauge that never reads below zero may have lost its sign. Its trend needs at least three points.
    is_unsigned = "suction_pressure" in present and (suction.min() >= 0) & (pl.len() >= 3)
    summary = points.group_by("test_key").agg(
        c("flow_m3h", "head_m", "power_kw", "efficiency_pct", "stated_efficiency_pct", "speed_rpm").max(),
        c("is_input_power").first(),
        *(_miss(name, ours, stated[name]) for name, ours in _our_results(present).items() if ours and stated[name]),
        least_flow_m3h=flow.min(),
        least_speed_rpm=c("speed_rpm").min(),
        head_rise_m=head.get(flow.arg_max(), null_on_oob=True) - head.get(flow.arg_min(), null_on_oob=True),
        points=pl.len(),
        points_too_efficient=(efficiency > EFFICIENCY_PCT[1]).sum(),
        bore_m=bore_m.max(),
        suction_rise=pl.when(is_unsigned).then(
            (suction.get(flow.arg_max(), null_on_oob=True) - suction.get(flow.arg_min(), null_on_oob=True))
            / suction.max()
        ),
        is_out_of_range=pl.any_horizontal(pl.lit(False), *((each.mean() > 0.25).fill_null(False) for each in outside)),
    )
    return summary.with_columns(
        *(pl.lit(None, pl.Float64).alias(f"{name}_miss") for name in RESULTS if f"{name}_miss" not in summary.columns),
        velocity_m_s=pl.when(flow > 0).then(flow / 3600 / (math.pi / 4 * c("bore_m") ** 2)),
        # n·√Q/H^¾ in rpm, m³/s and m, near enough to the best point for ranking.
        specific_speed=c("speed_rpm") * (0.6 * flow / 3600).sqrt() / (0.8 * head) ** 0.75,
    )


def absurdities(least_efficiency_pct: float, *, is_one_curve: bool = True) -> dict[str, pl.Expr]:
    """What no pump does, by code, on the rows of `summarised`. One wild reading alone is for the judging to find."""
    flow, is_flowing = c("flow_m3h"), c("flow_m3h") > 0
    is_sweep = (c("points") >= 4) & (c("least_flow_m3h") < flow / 2)
    is_one_speed = (c("least_speed_rpm") > 0.9 * c("speed_rpm")).fill_null(True)
    signs = {
        "out_of_range": c("is_out_of_range"),
        "absurd_head": ~c("head_m").is_between(*HEAD_M) & is_sweep,
        "absurd_flow": is_flowing & ~flow.is_between(*FLOW_M3H),
        "high_efficiency": c("points_too_efficient") >= pl.min_horizontal(2, c("points") / 2),
        "low_efficiency": is_flowing & c("efficiency_pct").is_between(0, least_efficiency_pct, closed="none"),
        "absurd_power": is_flowing & (c("power_kw") > 0) & ~c("power_kw").is_between(*POWER_KW),
        "absurd_velocity": ~c("velocity_m_s").is_between(*VELOCITY_M_S),
        "rising_head": is_sweep & is_one_curve & is_one_speed & (c("head_rise_m") > 0.3 * c("head_m").abs()),
    }
    return {code: sign.fill_null(False) for code, sign in signs.items()}


def disagreements() -> dict[str, pl.Expr]:
    """For each result, whether ours differs from the lab's. Our efficiency may be lower if it includes the motor."""
    differs = {name: (c(f"{name}_miss") > AGREEMENT).fill_null(False) for name in RESULTS}
    stated = c("stated_efficiency_pct")
    ratio = c("efficiency_pct") / pl.when(stated <= 1).then(100 * stated).otherwise(stated)
    differs["efficiency"] &= ~(c("is_input_power") & ratio.is_between(_LEAST_MOTOR_EFFICIENCY, 1)).fill_null(False)
    return differs


def oddness() -> pl.Expr:
    """How far a test lies from where most pumps do: the sum of ln(value / nearest usual value)."""
    sizes = ((c(name), _WEIGHTS.get(name, 1), low, high) for name, (low, high) in _USUAL.items())
    outside = pl.sum_horizontal(
        pl.when(size > 0).then(weight * pl.max_horizontal((low / size).log(), (size / high).log(), 0).fill_nan(0))
        for size, weight, low, high in sizes
    )
    least_pct, from_m3h = _LARGER_PUMPS
    is_larger = (c("flow_m3h") > from_m3h) & (c("efficiency_pct") > 0) & ~c("is_input_power")
    return outside + pl.when(is_larger).then((least_pct / c("efficiency_pct")).log().clip(0).fill_nan(0)).otherwise(0)
