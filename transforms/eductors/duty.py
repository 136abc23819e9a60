"""A duty for an eductor, the bulletin's rules for it, and where it lands in the charts."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import polars as pl

from transforms.errors import Refusal
from transforms.units.quantities import read_quantity
from transforms.units.systems import (
    ABSOLUTE_PRESSURE,
    FLOW,
    HEAD,
    LENGTH,
    PRESSURE,
    RATIO,
    SOLIDS_FLOW,
    STEAM_FLOW,
    TEMPERATURE,
    VISCOSITY,
    Measure,
)
from transforms.units.water import DEFAULT_TEMPERATURE_C, water_vapour_pressure_kpa

FOOT_M = 0.3048
PSI_KPA = 6.894757293168361
_FEET_PER_PSI = 2.31
_ATMOSPHERE_PSIA = 14.7
_AMBIENT_UP_TO_C = (100 - 32) / 1.8
MOST_VISCOSITY_CP = 100
LEAST_NPSH_FT = {"liquid": 3, "solids": 3, "steam": 13}
NEEDED = {
    "liquid": ("flow", "lift", "head", "pressure"),
    "solids": ("flow", "head"),
    "steam": ("flow", "lift", "head", "pressure", "temperature"),
}
# Lets a limit typed in the other system's units, to three or four digits, still count as inside.
ROUNDING = 1e-3


class Limits(NamedTuple):
    is_steam: bool
    pressure_psig: tuple[float, float]
    lift_ft: float
    temperature_f: float | None = None


# Penberthy's models, by model_key. Other models are held to their charts alone.
LIMITS = {
    **dict.fromkeys(("ll", "lm", "lh"), Limits(False, (15, 200), 27)),
    "gl": Limits(True, (60, 150), 20, 170),
    "gh": Limits(True, (35, 150), 20, 160),
}
# Motive gpm for each ft³/min of solids, and motive psig for each ft of discharge head.
SOLIDS_RULES = {"ll": (8.33, 4), "lm": (15, 2)}
WASH_DOWN_GPM_PER_CFM = 7.5


@dataclass(frozen=True)
class Duty:
    """Values are in the metric unit of their Measure in `duty_measures`."""

    medium: str  # liquid or steam, by what drives the jet; solids are washed into a liquid-driven one
    flow: float
    head: float
    lift: float | None = None  # negative when the liquid is below the jet
    pressure: float | None = None  # for solids, the most that is available
    supply: float | None = None
    temperature: float | None = None
    specific_gravity: float = 1.0
    motive_specific_gravity: float = 1.0
    viscosity: float | None = None
    particle: float | None = None
    friction: float = 0.0
    vessel_pressure: float | None = None
    vapour_pressure: float | None = None


def duty_measures(medium: str) -> dict[str, Measure]:
    return {
        "flow": SOLIDS_FLOW if medium == "solids" else FLOW,
        **dict.fromkeys(("head", "lift", "friction"), HEAD),
        "pressure": PRESSURE,
        "supply": STEAM_FLOW if medium == "steam" else FLOW,
        "temperature": TEMPERATURE,
        **dict.fromkeys(("specific_gravity", "motive_specific_gravity"), RATIO),
        "viscosity": VISCOSITY,
        "particle": LENGTH,
        **dict.fromkeys(("vessel_pressure", "vapour_pressure"), ABSOLUTE_PRESSURE),
    }


def read_duty(medium: str, texts: Mapping[str, str | None], bare_units: str | None) -> Duty:
    """From values as typed. Bare numbers are in `bare_units`, metric or us, and refused without that."""
    values = {}
    for name, measure in duty_measures(medium).items():
        text = texts.get(name)
        if text is not None:
            bare_unit = measure.unit(bare_units == "us") if bare_units else None
            values[name] = read_quantity(text, measure.field(name), bare_unit)
    return Duty(medium, **values)


def npsh_ft(vessel_psia: float, vapour_psia: float, gravity: float, lift_ft: float, friction_ft: float) -> float:
    """2.31·(P_s − P_v)/SG + h_s − H_f.

    10 psi over the vapour pressure is 23.1 ft. A lift of 5 ft and 2 ft of friction leave:

    >>> round(npsh_ft(14.7, 4.7, 1.0, -5, 2), 1)
    16.1
    """
    return _FEET_PER_PSI * (vessel_psia - vapour_psia) / gravity + lift_ft - friction_ft


def equivalent_lift_ft(npsh: float) -> float:
    """The depth from which cold water would arrive with this NPSH in ft.

    The atmosphere holds up 34 ft of water:

    >>> round(equivalent_lift_ft(14))
    20
    """
    return _FEET_PER_PSI * _ATMOSPHERE_PSIA - npsh


def check_duty(duty: Duty) -> None:
    """Refuses what no chart can answer."""
    for name in NEEDED[duty.medium]:
        if getattr(duty, name) is None:
            raise Refusal(f"A {duty.medium} duty needs its {name}.")
    for name in ("flow", "pressure", "supply", "viscosity", "particle", "vessel_pressure"):
        value = getattr(duty, name)
        if value is not None and not value > 0:
            raise Refusal(f"The {name.replace('_', ' ')} must be more than zero.")
    problems = (
        (
            min(duty.head, duty.friction, duty.vapour_pressure or 0) < 0,
            "Head, friction and vapour pressure cannot be negative.",
        ),
        (
            not all(0.4 <= gravity <= 3 for gravity in (duty.specific_gravity, duty.motive_specific_gravity)),
            "A specific gravity must lie between 0.4 and 3.",
        ),
        (
            not 0 <= (duty.temperature or 0) <= 150,
            "The temperature must lie between 0 and 150 °C (32 and 302 °F).",
        ),
        (
            (duty.viscosity or 0) > MOST_VISCOSITY_CP,
            f"The charts hold up to {MOST_VISCOSITY_CP} cP. For a thicker liquid, ask the maker.",
        ),
        (
            duty.medium == "solids" and bool(duty.lift or duty.friction or duty.vessel_pressure),
            "Solids are sized from an open hopper on the jet, so leave out lift, friction and vessel pressure.",
        ),
        (
            duty.medium == "steam" and duty.motive_specific_gravity != 1,
            "Steam has no specific gravity to give; leave out the motive specific gravity.",
        ),
    )
    for applies, message in problems:
        if applies:
            raise Refusal(message)


class ChartEntry(NamedTuple):
    """The duty as the charts know it: in heads of cold water."""

    lift_m: float
    head_m: float
    temperature_c: float
    npsh_m: float
    working: list[str]


def chart_entry(duty: Duty, is_us: bool) -> ChartEntry:
    """Applies specific gravity and NPSH, and refuses a duty with too little NPSH."""
    temperature_c = DEFAULT_TEMPERATURE_C if duty.temperature is None else duty.temperature
    vapour_kpa = duty.vapour_pressure
    if vapour_kpa is None:
        vapour_kpa = pl.select(water_vapour_pressure_kpa(pl.lit(temperature_c))).item()
    vessel_kpa = duty.vessel_pressure or _ATMOSPHERE_PSIA * PSI_KPA
    level_m, gravity = duty.lift or 0.0, duty.specific_gravity
    npsh = npsh_ft(vessel_kpa / PSI_KPA, vapour_kpa / PSI_KPA, gravity, level_m / FOOT_M, duty.friction / FOOT_M)
    available, least = (HEAD.text(feet * FOOT_M, is_us) for feet in (npsh, LEAST_NPSH_FT[duty.medium]))
    if npsh < LEAST_NPSH_FT[duty.medium]:
        raise Refusal(f"The NPSH available is {available}; the jet needs {least}. Lower the jet, or cool the liquid.")
    source = "given" if duty.vapour_pressure is not None else f"water at {TEMPERATURE.text(temperature_c, is_us)}"
    working = [
        f"NPSH available is {available}, against {least} needed, "
        f"with {ABSOLUTE_PRESSURE.text(vessel_kpa, is_us)} "
        f"on the liquid and a vapour pressure of {ABSOLUTE_PRESSURE.text(vapour_kpa, is_us)} ({source})."
    ]
    lift_m = (level_m - duty.friction) * gravity
    # Steam charts have their own temperature columns, and liquid charts are for cold water in an open vessel.
    is_hot = duty.medium == "liquid" and temperature_c > _AMBIENT_UP_TO_C * (1 + ROUNDING)
    if duty.medium != "solids" and (is_hot or duty.vapour_pressure is not None):
        lift_m = -equivalent_lift_ft(npsh * gravity) * FOOT_M
        equal = HEAD.text(equivalent_lift_ft(npsh) * FOOT_M, is_us)
        working.append(f"That NPSH equals a lift of {equal}, before specific gravity; the chart is entered by it.")
    else:
        lift_m += _FEET_PER_PSI * (vessel_kpa / PSI_KPA - _ATMOSPHERE_PSIA) * FOOT_M
    mean_gravity = gravity if duty.medium == "steam" else (gravity + duty.motive_specific_gravity) / 2
    head_m = duty.head * mean_gravity
    working.append(
        f"In heads of water: lift {HEAD.text(lift_m, is_us)} (specific gravity {gravity:g}), "
        f"discharge head {HEAD.text(head_m, is_us)} (mean specific gravity {mean_gravity:g})."
    )
    return ChartEntry(lift_m, head_m, float(temperature_c), npsh * FOOT_M, working)
