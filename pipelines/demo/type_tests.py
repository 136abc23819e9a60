"""The lab's occasional tests: cavitation, priming, casing, orifice plates, a booster and experiments."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date

import numpy as np

from pipelines.demo import pumps
from pipelines.demo.files import Record, moment_before
from pipelines.demo.plan import SELF_PRIMING_MODEL, Centrifugal, Jet, Model
from pipelines.demo.production import Run
from transforms.units.water import GRAVITY_M_S2, STANDARD_ATMOSPHERE_KPA

_TEMPERATURE_C, _VAPOUR_KPA = 20.0, 2.339
_KPA_PER_M = 9.789  # of water at 20 °C
# NPSH3 as a share of the catalogue's NPSHr. One model does not keep its promise.
_NPSH3_SHARES = {"CP-40": 0.9, "CP-65": 0.88, "CP-80": 0.92, "CL-125": 1.09, "MS-50": 0.85}
_AMBIENT = {
    "Atmospheric pressure [kPa]": STANDARD_ATMOSPHERE_KPA,
    "Ambient temperature [°C]": 24,
    "Wet bulb temperature [°C]": 18,
    "Relative humidity [%]": 56,
}
_TWIN_PIPEWORK = {"Field pipe length [m]": 30, "Rig pipe length [m]": 3, "Delivery plate bore [mm]": 32.2}


def type_tests(runs: Mapping[Model, list[Run]], rng: np.random.Generator, last_day: date) -> Iterator[Record]:
    """For each model, they are made on one pump of an early batch and one of a late batch."""
    for model, own_runs in runs.items():
        first_tests = [run for run in own_runs if not run.test_id.endswith("-R")]
        for is_late, share in ((False, 0.3), (True, 0.8)):
            run = first_tests[int(share * len(first_tests))]
            run = replace(run, minute=run.minute + 60)
            if isinstance(model, Jet):
                yield _casing(model, run, last_day)
                if model.name == "JT-110":
                    yield _jet_with_records(model, run, rng, last_day, plate_mm=28.0 if is_late else 24.9)
                continue
            if model.name in _NPSH3_SHARES:
                yield _cavitation(model, run, rng, last_day)
            if model.name == SELF_PRIMING_MODEL:
                yield _priming(model, run, rng, last_day, is_logged=is_late)
            if model.name == "CL-125" and is_late:
                yield _booster(model, run, last_day)
    yield _experiment(rng, last_day)


def _details(test_type: str, letter: str, model: Model, run: Run, last_day: date) -> dict[str, object]:
    return pumps.identity(test_type, model, replace(run, test_id=f"{letter}-{run.serial}"), last_day)


def _cavitation(model: Centrifugal, run: Run, rng: np.random.Generator, last_day: date) -> Record:
    steps = [3.0, 2.6, 2.2, 1.9, 1.6, 1.4, 1.2, 1.1, 1.03, 0.97, 0.92]
    over_npsh3, share = (axis.ravel() for axis in np.meshgrid(steps, [0.7, 1.0, 1.2]))
    npsh_m = over_npsh3 * pumps.npshr_m(model, share) * rng.normal(_NPSH3_SHARES[model.name], 0.01)
    first_stage_drop = 0.03 * np.exp(9 * (1 - over_npsh3)) + rng.normal(0, 0.001, share.size)
    head_m = pumps.head_m(model, share) * (1 + run.head_pct / 100) * (1 - first_stage_drop / model.stages)
    flow_m3h = model.flow_m3h * share
    kinetic_m = (flow_m3h / 3600 / (np.pi / 4e6 * model.bores_mm[0] ** 2)) ** 2 / (2 * GRAVITY_M_S2)
    suction_kpa = (npsh_m - kinetic_m - pumps.SUCTION_GAUGE_M) * _KPA_PER_M + _VAPOUR_KPA - STANDARD_ATMOSPHERE_KPA
    discharge_kpa = suction_kpa + pumps.gauge_rise_kpa(model, flow_m3h, head_m, _TEMPERATURE_C)
    return pumps.tabulated(
        _details("cavitation", "N", model, run, last_day) | pumps.rig_setup(model, _TEMPERATURE_C) | _AMBIENT,
        {
            "Flow [m3/h]": (flow_m3h * rng.normal(1, 0.002, share.size)).round(2),
            "Suction pressure [kPa]": suction_kpa.round(2),
            "Discharge pressure [kPa]": discharge_kpa.round(2),
            "Speed [rpm]": np.full(share.size, float(model.speed_rpm)),
            "Vibration [mm/s]": (1.6 + 70 * np.abs(first_stage_drop)).round(1),
            "Noise [dB]": (71 + 160 * np.abs(first_stage_drop)).round(),
        },
    )


def _priming(model: Centrifugal, run: Run, rng: np.random.Generator, last_day: date, is_logged: bool) -> Record:
    details = _details("priming", "P", model, run, last_day) | {"Foot valve": "no"}
    if not is_logged:
        lift_m = np.array([3.0, 4.0, 5.0])
        return pumps.tabulated(
            details, {"Static lift [m]": lift_m, "Priming time [s]": rng.normal(15 * lift_m, 2).round()}
        )
    elapsed_s = np.linspace(0, 100, 26)
    gauge_kpa = 2 + 160 / (1 + np.exp((52 - elapsed_s) / 3)) + rng.normal(0, 0.5, elapsed_s.size)
    columns = {
        "Elapsed time [s]": elapsed_s,
        "Discharge pressure [kPa]": gauge_kpa.round(1),
    }
    return pumps.tabulated(details | {"Static lift [m]": 4}, columns)


def _shut_off_kpa(model: Jet) -> int:
    return round(1.3 * model.head_m * _KPA_PER_M)


def _casing(model: Jet, run: Run, last_day: date) -> Record:
    details = {"Max discharge pressure [kPa]": _shut_off_kpa(model), "Casing leakage": "no"}
    pressure_kpa = (1.6 * _shut_off_kpa(model) - np.linspace(0, 3, 4)).round()
    columns = {"Casing hold time [s]": np.linspace(0, 75, 4), "Casing test pressure [kPa]": pressure_kpa}
    return pumps.tabulated(_details("casing", "H", model, run, last_day) | details, columns)


def _jet_with_records(model: Jet, run: Run, rng: np.random.Generator, last_day: date, plate_mm: float) -> Record:
    """A further performance test of the pump, with its pipework and casing test written down."""
    record = pumps.performance_record(model, replace(run, test_id=f"A-{run.serial}"), rng, last_day)
    casing = {"Casing test pressure [kPa]": round(1.6 * _shut_off_kpa(model)), "Casing hold time [s]": 60}
    return record._replace(head={**record.head, **_TWIN_PIPEWORK, "Pressure plate bore [mm]": plate_mm, **casing})


def _booster(model: Centrifugal, run: Run, last_day: date) -> Record:
    share = np.linspace(0.6, 1.2, 7)
    drive_m = 0.8 * pumps.head_m(model, share)
    nozzle = {"Nozzle area [mm2]": 1300, "Nozzle velocity coefficient": 0.92, "Speed [rpm]": model.speed_rpm}
    return pumps.tabulated(
        _details("booster", "J", model, run, last_day) | nozzle,
        {
            "Flow [m3/h]": (model.flow_m3h * share).round(1),
            "Recirculation head [m]": drive_m.round(2),
            "Mixed velocity [m/s]": (4.9 - 1.4 * share).round(2),
            "Mixed head [m]": (drive_m * (0.36 - 0.24 * share)).round(2),
        },
    )


def _experiment(rng: np.random.Generator, last_day: date) -> Record:
    """Two factors at three levels, with the centre repeated."""
    x, y = np.array([*itertools.product((-1, 0, 1), repeat=2), (0, 0), (0, 0), (0, 0)], dtype=float).T
    gain_m = 0.72 + 0.06 * x + 0.1 * y - 0.14 * x**2 - 0.11 * y**2 - 0.07 * x * y + rng.normal(0, 0.008, x.size)
    details: dict[str, object] = {
        "Test type": "experiment",
        "Test ID": "E-booster-nozzle",
        "Tested at": moment_before(last_day, 170),
        "Response": "Margin gain",
    }
    columns = {
        "Slit width [mm]": 6 + 2 * x,
        "Nozzle distance [mm]": 20 + 5 * y,
        "Margin gain [m]": gain_m.round(3),
    }
    return pumps.tabulated(details, {"Run": np.arange(1.0, x.size + 1), **columns})
