"""Head, power, efficiency and NPSH from gauge readings (DRS 249, Annex C)."""

import math

import polars as pl

from transforms.frames import finite
from transforms.physics.discharge import metered_flow_m3h
from transforms.units.water import (
    DEFAULT_TEMPERATURE_C,
    GRAVITY_M_S2,
    atmosphere_kpa,
    liquid_density_kg_m3,
    water_vapour_pressure_kpa,
)

c = pl.col
DENSITY = c("liquid_density_kg_m3")
MOST_SUCTION_LIFT_M = 11.0  # the atmosphere lifts water no higher
_SUCTION_SIDE = (
    *("suction_pressure_kpa", "suction_vacuum_kpa", "differential_pressure_kpa"),
    *("suction_lift_m", "water_level_m"),
)


def velocity_head_m(flow_m3h: pl.Expr, bore_mm: pl.Expr) -> pl.Expr:
    """Kinetic head v²/2g in a full round pipe (DRS 249, 3.24).

    90π m³/h flows at 10 m/s in a bore of 100 mm:

    >>> value = velocity_head_m(pl.lit(90 * math.pi), pl.lit(100.0))
    >>> round(pl.select(value).item(), 2)
    5.1
    """
    area_m2 = math.pi / 4 * (bore_mm / 1000) ** 2
    return (flow_m3h / 3600 / area_m2) ** 2 / (2 * GRAVITY_M_S2)


def pressure_head_m(pressure_kpa: pl.Expr, density_kg_m3: pl.Expr) -> pl.Expr:
    """p/ρg.

    One bar holds up 10.2 m of water:

    >>> value = pressure_head_m(pl.lit(100.0), pl.lit(1000.0))
    >>> round(pl.select(value).item(), 2)
    10.2
    """
    return pressure_kpa * 1000 / (density_kg_m3 * GRAVITY_M_S2)


def water_power_kw(flow_m3h: pl.Expr, head_m: pl.Expr, density_kg_m3: pl.Expr) -> pl.Expr:
    """ρgQH (DRS 249, C.2).

    100 kg of water each second, lifted by 10 m:

    >>> value = water_power_kw(pl.lit(360.0), pl.lit(10.0), pl.lit(1000.0))
    >>> round(pl.select(value).item(), 2)
    9.81
    """
    return density_kg_m3 * GRAVITY_M_S2 * flow_m3h * head_m / 3.6e6


def torque_power_kw() -> pl.Expr:
    """Torque times angular speed (DRS 249, C.3)."""
    return c("torque_nm") * c("speed_rpm") * (math.pi / 30_000)


def electrical_input_kw() -> pl.Expr:
    """As read, else V·I·pf, times √3 for three phases. The number of phases is never assumed."""
    phase_factor = pl.when(c("phases") == 3).then(math.sqrt(3)).when(c("phases") == 1).then(1.0)
    from_supply = c("voltage_v") * c("current_a") * c("power_factor") * phase_factor / 1000
    return pl.coalesce("motor_input_kw", from_supply)


def measure_flow(readings: pl.DataFrame) -> pl.DataFrame:
    """Adds liquid_density_kg_m3 and flow_m3h. Raw meter readings win over the lab's own sum."""
    return readings.with_columns(liquid_density_kg_m3=liquid_density_kg_m3()).with_columns(
        flow_m3h=pl.coalesce(finite(metered_flow_m3h(DENSITY)), "stated_flow_m3h")
    )


def _kinetic_head_m(side: str) -> pl.Expr:
    from_velocity = c(f"{side}_velocity_m_s") ** 2 / (2 * GRAVITY_M_S2)
    return pl.coalesce(from_velocity, velocity_head_m(c("flow_m3h"), c(f"{side}_diameter_mm")))


def _tapping_friction_m(side: str) -> pl.Expr:
    """f·(L/D)·v²/2g between a tapping and its flange (DRS 249, 3.6)."""
    slenderness = c(f"{side}_tapping_length_m") * 1000 / c(f"{side}_diameter_mm")
    return (c("friction_factor") * slenderness * c(f"{side}_kinetic_m")).fill_null(0.0)


def _site_pipe_loss_m() -> pl.Expr:
    """(f·L/D + ΣK + 1)·v²/2g: friction (DRS 249, 3.6), fittings, and the exit (3.20). DRS 249 gives no K."""
    friction = c("friction_factor") * c("pipe_length_m") * 1000 / c("pipe_diameter_mm")
    coefficient = friction + c("fittings_loss_coefficient").fill_null(0.0) + 1
    return coefficient * velocity_head_m(c("flow_m3h"), c("pipe_diameter_mm"))


def _is_in_test(readings: pl.DataFrame, value: pl.Expr) -> pl.Expr:
    """For each reading, whether any of its test has this value. Mostly all have, or none."""
    is_given = readings.select(value.is_not_null()).to_series()
    if is_given.sum() in (0, readings.height):
        return pl.lit(is_given)
    return pl.lit(readings["test_key"].is_in(readings["test_key"].filter(is_given).implode()))


def _with_heads(readings: pl.DataFrame) -> pl.DataFrame:
    suction_m, discharge_m = c("suction_static_m"), c("discharge_static_m")
    suction_height_m = c("suction_gauge_height_m").fill_null(0.0)
    discharge_height_m = c("discharge_gauge_height_m").fill_null(0.0)
    between_gauges = (
        pl.coalesce(discharge_m - suction_m, pressure_head_m(c("differential_pressure_kpa"), DENSITY))
        + pl.coalesce("gauge_height_difference_m", discharge_height_m - suction_height_m)
        + c("kinetic_rise_m").fill_null(0.0)
        + _tapping_friction_m("suction")
    )
    # A total suction lift already holds the suction side's velocity head and friction.
    over_lift_m = pl.coalesce("discharge_gauge_height_m", "gauge_height_difference_m", 0.0)
    from_tank = discharge_m + over_lift_m + c("discharge_kinetic_m").fill_null(0.0) + c("lift_m")
    # With nothing from the suction side, the gauge's height is its height over the water, as for a submersible.
    is_unknown = ~_is_in_test(readings, pl.coalesce(*_SUCTION_SIDE, "stated_head_m"))
    lacks_suction = is_unknown & c("discharge_gauge_height_m").is_not_null()
    static_m = c("static_lift_m") + c("static_discharge_head_m")
    by_pipe_m = static_m + _site_pipe_loss_m()
    drawn_m = pl.when(c("suction_lift_m") <= MOST_SUCTION_LIFT_M).then("suction_lift_m")
    temperature_c = c("water_temperature_c").fill_null(DEFAULT_TEMPERATURE_C)
    vapour_kpa = pl.coalesce("vapour_pressure_kpa", water_vapour_pressure_kpa(temperature_c))
    at_inlet_m = suction_m + c("suction_kinetic_m").fill_null(0.0) + suction_height_m - _tapping_friction_m("suction")
    return (
        readings.with_columns(
            suction_static_m=pressure_head_m(pl.coalesce("suction_pressure_kpa", -c("suction_vacuum_kpa")), DENSITY),
            discharge_static_m=pl.coalesce(pressure_head_m(c("discharge_pressure_kpa"), DENSITY), "discharge_gauge_m"),
            suction_kinetic_m=_kinetic_head_m("suction"),
            discharge_kinetic_m=_kinetic_head_m("discharge"),
            lacks_suction=lacks_suction,
        )
        .with_columns(
            kinetic_rise_m=pl.coalesce("velocity_head_m", c("discharge_kinetic_m") - c("suction_kinetic_m")),
            lift_m=pl.coalesce("suction_lift_m", "water_level_m", pl.when("lacks_suction").then(0.0)),
        )
        .with_columns(
            gauge_head_m=pl.coalesce(between_gauges, from_tank) + _tapping_friction_m("discharge"),
            npsh_m=pl.coalesce(
                pressure_head_m(atmosphere_kpa() - vapour_kpa, DENSITY) + pl.coalesce(at_inlet_m, -drawn_m),
                "stated_npsh_m",
            ),
        )
        .with_columns(head_m=pl.coalesce("gauge_head_m", "stated_head_m", static_m + c("pipe_loss_m")))
        .with_columns(
            head_m=pl.coalesce("head_m", by_pipe_m),
            lacks_fittings=c("head_m").is_null() & by_pipe_m.is_not_null() & c("fittings_loss_coefficient").is_null(),
        )
        .with_columns(
            head_m=pl.coalesce("head_m", static_m), is_static_head=c("head_m").is_null() & static_m.is_not_null()
        )
    )


def with_power(readings: pl.DataFrame, *, prefer_input: bool = False) -> pl.DataFrame:
    """Adds power_kw, efficiency_pct and is_input_power. All points of a test share one basis."""
    water_kw = c("water_power_kw")
    read_shaft_kw = pl.coalesce("shaft_power_kw", torque_power_kw(), c("input_kw") * c("motor_efficiency_pct") / 100)
    readings = readings.with_columns(
        water_power_kw=water_power_kw(c("flow_m3h"), c("head_m"), DENSITY), input_kw=electrical_input_kw()
    ).with_columns(shaft_kw=read_shaft_kw)
    has_power = _is_in_test(readings, pl.coalesce("shaft_kw", "input_kw"))

    def behind(stated_pct: str) -> pl.Expr:
        """Power behind an efficiency, for files that give no power at all."""
        return pl.when(~has_power & (c(stated_pct) > 0) & (water_kw > 0)).then(100 * water_kw / c(stated_pct))

    readings = readings.with_columns(
        shaft_kw=pl.coalesce("shaft_kw", behind("stated_efficiency_pct")),
        input_kw=pl.coalesce("input_kw", behind("stated_overall_efficiency_pct")),
    )
    has_shaft, has_input = _is_in_test(readings, c("shaft_kw")), _is_in_test(readings, c("input_kw"))
    return (
        readings.with_columns(is_input_power=has_input if prefer_input else has_input & ~has_shaft)
        .with_columns(power_kw=pl.when("is_input_power").then("input_kw").otherwise("shaft_kw"))
        .with_columns(efficiency_pct=finite(100 * water_kw / c("power_kw")))
    )


def measure_pump(readings: pl.DataFrame) -> pl.DataFrame:
    """Adds flow_m3h, head_m, npsh_m, power_kw and efficiency_pct for a rotodynamic pump."""
    return with_power(_with_heads(measure_flow(readings)))


def specific_speed(speed_rpm: pl.Expr, flow_m3h: pl.Expr, stage_head_m: pl.Expr) -> pl.Expr:
    """ns = n·√Q / H^¾, with Q in m³/s.

    For 0.25 m³/s and 16 m, that is n · 0.5 / 8:

    >>> value = specific_speed(pl.lit(1600.0), pl.lit(900.0), pl.lit(16.0))
    >>> round(pl.select(value).item(), 1)
    100.0
    """
    return speed_rpm * (flow_m3h / 3600).sqrt() / stage_head_m**0.75
