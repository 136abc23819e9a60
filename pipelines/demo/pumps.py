"""The synthetic pumps' true curves, and the gauge readings that a rig would take of them."""

import math
from datetime import date
from functools import cache

import numpy as np
import polars as pl
from numpy.typing import NDArray

from pipelines.demo.files import Record, moment_before
from pipelines.demo.plan import RERATING, Centrifugal, Jet, Model
from pipelines.demo.production import Run
from transforms.units.water import GRAVITY_M_S2, RATED_DENSITY_KG_M3, water_density_kg_m3

Numbers = NDArray[np.float64]

SUCTION_GAUGE_M, DISCHARGE_GAUGE_M = 0.1, 0.45
JET_SPEED_RPM, JET_FREQUENCY_HZ, JET_VOLTAGE_V = 2850, 50, 230
_EJECTOR_GAUGE_M, _JET_DISCHARGE_GAUGE_M = 0.6, 0.9

# Curves take `share`, the flow over the rated flow.


def head_m(model: Model, share: Numbers) -> Numbers:
    if isinstance(model, Jet):
        return model.head_m * (1.255 - 0.2 * share - 0.055 * share**2)
    return model.head_m * (model.shutoff_ratio - (model.shutoff_ratio - 1) * share**2)


def rated_power_kw(model: Centrifugal) -> float:
    return RATED_DENSITY_KG_M3 * GRAVITY_M_S2 * model.flow_m3h * model.head_m / 3.6e4 / model.efficiency_pct


def power_kw(model: Model, share: Numbers) -> Numbers:
    if isinstance(model, Jet):
        return model.input_kw * (0.85 + 0.15 * share)
    slope = 3 - 2 * model.shutoff_ratio  # puts the best efficiency at rated flow
    return rated_power_kw(model) * (1 + slope * (share - 1))


def dlwl_m(model: Jet, share: Numbers) -> Numbers:
    return model.dlwl_m * (1.5 - 0.5 * share)


def npshr_m(model: Centrifugal, share: Numbers) -> Numbers:
    return model.npshr_m * (0.55 + 0.45 * share**2)


@cache
def density_kg_m3(temperature_c: float) -> float:
    return float(pl.select(water_density_kg_m3(pl.lit(temperature_c))).item())


def gauge_rise_kpa(model: Centrifugal, flow_m3h: Numbers, total_m: Numbers, temperature_c: float) -> Numbers:
    """The discharge gauge's reading minus the suction gauge's, at this total head."""
    suction, discharge = (flow_m3h / 3600 / (math.pi / 4e6 * bore**2) for bore in model.bores_mm)
    kinetic_m = (discharge**2 - suction**2) / (2 * GRAVITY_M_S2)
    static_m = total_m - kinetic_m - (DISCHARGE_GAUGE_M - SUCTION_GAUGE_M)
    return static_m * density_kg_m3(temperature_c) * GRAVITY_M_S2 / 1000


def rig_setup(model: Centrifugal, temperature_c: float) -> dict[str, object]:
    return {
        "Water temperature [°C]": temperature_c,
        "Suction diameter [mm]": model.bores_mm[0],
        "Discharge diameter [mm]": model.bores_mm[1],
        "Suction gauge height [m]": SUCTION_GAUGE_M,
        "Discharge gauge height [m]": DISCHARGE_GAUGE_M,
    }


def identity(test_type: str, model: Model, run: Run, last_day: date) -> dict[str, object]:
    return {
        "Test type": test_type,
        "Test ID": run.test_id,
        "Serial": run.serial,
        "Model": model.name,
        "Batch": run.batch,
        "Tested at": moment_before(last_day, run.days_ago, run.minute),
        "Rig": run.rig,
        "Operator": run.operator,
        "Supplier": run.supplier,
        "Supplier lot": run.lot,
        "Mould": run.mould,
    }


def tabulated(head: dict[str, object], columns: dict[str, Numbers]) -> Record:
    return Record(head, list(columns), np.column_stack(list(columns.values())).tolist())


def performance_record(model: Model, run: Run, rng: np.random.Generator, last_day: date) -> Record:
    if isinstance(model, Jet):
        return _jet_record(model, run, rng, last_day)
    return centrifugal_record(model, run, rng, last_day, np.linspace(0, 1.3, 11))


def centrifugal_record(
    model: Centrifugal, run: Run, rng: np.random.Generator, last_day: date, share: Numbers
) -> Record:
    flow_noise, head_noise, torque_noise = 1 + rng.normal(0, [[0.002], [0.0012], [0.002]], (3, share.size))
    temperature_c = int(rng.integers(36, 57)) / 2
    speed_rpm = (model.speed_rpm * (rng.normal(1.006, 0.003) - 0.014 * share)).round()
    ratio = speed_rpm / model.speed_rpm
    head_factor = 1 + run.head_pct / 100
    if model.name == RERATING.model and run.days_ago > RERATING.days_ago:
        head_factor *= RERATING.earlier_head_m / model.head_m
    flow_m3h = model.flow_m3h * share * ratio
    read_m = head_m(model, share) * head_factor * ratio**2 * (1 + run.gauge_error_pct / 100) * head_noise
    shaft_kw = power_kw(model, share) * head_factor / (1 + run.efficiency_pct / 100) * ratio**3
    shaft_kw *= density_kg_m3(temperature_c) / RATED_DENSITY_KG_M3
    suction_kpa = -8 - 14 * share**2
    discharge_kpa = suction_kpa + gauge_rise_kpa(model, flow_m3h, read_m, temperature_c)
    return tabulated(
        identity("centrifugal", model, run, last_day) | rig_setup(model, temperature_c),
        {
            "Flow [m3/h]": (flow_m3h * flow_noise).round(2),
            "Suction pressure [kPa]": suction_kpa.round(2),
            "Discharge pressure [kPa]": discharge_kpa.round(2),
            "Speed [rpm]": speed_rpm,
            "Torque [N m]": (shaft_kw * 30_000 / math.pi / speed_rpm * torque_noise).round(2),
        },
    )


def _jet_record(model: Jet, run: Run, rng: np.random.Generator, last_day: date) -> Record:
    share = np.linspace(0.1, 1.86, 9)
    noise = 1 + rng.normal(0, 0.002, (5, share.size))
    frequency_hz = round(rng.normal(JET_FREQUENCY_HZ - 0.2, 0.25), 1)
    ratio = frequency_hz / JET_FREQUENCY_HZ
    head_factor = (1 + run.head_pct / 100) * ratio**2
    load = power_kw(model, share) / (1 + 1.5 * run.efficiency_pct / 100)
    setup = {
        "Frequency [Hz]": frequency_hz,
        "Water temperature [°C]": int(rng.integers(36, 57)) / 2,
        "Ejector gauge height [m]": _EJECTOR_GAUGE_M,
        "Discharge gauge height [m]": _JET_DISCHARGE_GAUGE_M,
    }
    return tabulated(
        identity("jet", model, run, last_day) | setup,
        {
            "Speed [rpm]": (JET_SPEED_RPM * ratio * (1.01 - 0.01 * share)).round(),
            "Ejector head [m]": (dlwl_m(model, share) * head_factor * noise[0] - _EJECTOR_GAUGE_M).round(2),
            "Discharge gauge [m]": (head_m(model, share) * head_factor * noise[1] - _JET_DISCHARGE_GAUGE_M).round(2),
            "Flow [l/h]": (model.flow_lph * share * ratio * noise[2]).round(),
            "Voltage [V]": np.full(share.size, float(JET_VOLTAGE_V + rng.integers(-6, 7))),
            "Current [A]": (0.92 * model.max_current_a * load / model.input_kw * noise[3]).round(2),
            "Motor input [kW]": (load * ratio**3 * noise[4]).round(3),
        },
    )
