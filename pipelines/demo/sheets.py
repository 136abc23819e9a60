"""The synthetic lab's catalogue, rig sheet and events."""

from collections.abc import Iterable, Iterator
from datetime import date

import numpy as np

from pipelines.demo import eductors, pumps
from pipelines.demo.files import Row, day_before, table_rows
from pipelines.demo.plan import (
    DRIFT,
    ENERGY_CLASSES,
    FIXED_FAULT,
    FULL_IMPELLER_MM,
    HISTORY_DAYS,
    LAPSE,
    MODELS,
    PRIMING_LIMIT_S,
    RERATING,
    RIG_BIAS,
    RIVAL,
    RIVAL_MODELS,
    ROUTINE,
    SELF_PRIMING_MODEL,
    TO_ORDER,
    Centrifugal,
    Jet,
    Model,
)

_CENTRIFUGALS = [*(model for model in MODELS if isinstance(model, Centrifugal)), ROUTINE, *TO_ORDER]
_JETS = [model for model in MODELS if isinstance(model, Jet)]
_ALL_MODELS: list[Model] = [*_CENTRIFUGALS, *_JETS]
_WITH_CURVES = ("CP-32", "CP-40", "CP-65", "CL-125", "MS-50", "JT-75", "JT-110")
_UNMARKED_MODEL = "JD-150"  # its rating lacks part of the marking data
# The tag, what it measures, and its accuracy in %.
_INSTRUMENTS = (
    ("FT", "flow", 0.5),
    ("PT-S", "suction_pressure", 0.5),
    ("PT-D", "discharge_pressure", 0.3),
    ("ST", "speed", 0.1),
    ("TQ", "torque", 0.4),
)
_JET_INSTRUMENTS = (
    ("G1", "ejector_head", 0.5),
    ("G2", "discharge_gauge", 0.5),
    ("WM", "motor_input", 0.5),
    ("AM", "current", 0.5),
)
_CALIBRATION_DAYS = 365


def reference_sheets(last_day: date) -> dict[str, list[Row]]:
    return {
        "ratings_centrifugal": table_rows([r for m in _CENTRIFUGALS for r in _centrifugal_ratings(m, last_day)]),
        "ratings_jet": table_rows([_jet_rating(model) for model in _JETS]),
        "ratings_rival": table_rows([_centrifugal_ratings(m, last_day)[0] | {"Maker": RIVAL} for m in RIVAL_MODELS]),
        "curves_centrifugal": list(_centrifugal_curves(m for m in _CENTRIFUGALS if m.name in _WITH_CURVES)),
        "curves_rival": list(_centrifugal_curves(RIVAL_MODELS)),
        "curves_jet": list(_jet_curves()),
        "rigs": list(_calibrations(last_day)),
        "events": _events(last_day),
        "decisions": _decisions(last_day),
        **eductors.maker_sheets(),
    }


def _centrifugal_ratings(model: Centrifugal, last_day: date) -> list[dict[str, object]]:
    mei_type, pei_class = ENERGY_CLASSES.get(model.family, ("", ""))
    versions = {HISTORY_DAYS + 30: model}  # by how many days ago each became valid
    if model.name == RERATING.model:
        versions = {
            HISTORY_DAYS + 30: model._replace(head_m=RERATING.earlier_head_m),
            RERATING.days_ago: model,
        }
    return [
        {
            "Model": version.name,
            "Family": version.family,
            "Pump type": "centrifugal",
            "Standard": "ISO 9906",
            "Grade": version.grade,
            "Valid from": day_before(last_day, days_ago),
            "Rated speed [rpm]": version.speed_rpm,
            "Rated flow [m3/h]": version.flow_m3h,
            "Rated head [m]": version.head_m,
            "Rated power [kW]": round(pumps.rated_power_kw(version), 2),
            "Rated efficiency [%]": version.efficiency_pct,
            "Rated NPSHr [m]": version.npshr_m,
            "Stages": version.stages,
            "Impeller diameter [mm]": FULL_IMPELLER_MM.get(version.name, ""),
            "MEI type": mei_type,
            "PEI class": pei_class,
            "Rated priming time [s]": PRIMING_LIMIT_S if version.name == SELF_PRIMING_MODEL else "",
        }
        for days_ago, version in versions.items()
    ]


def _jet_rating(model: Jet) -> dict[str, object]:
    return {
        "Model": model.name,
        "Family": model.family,
        "Pump type": "jet",
        "Standard": "IS 12225",
        "Arrangement": model.arrangement,
        "Rated frequency [Hz]": pumps.JET_FREQUENCY_HZ,
        "Rated speed [rpm]": pumps.JET_SPEED_RPM,
        "Rated voltage [V]": pumps.JET_VOLTAGE_V,
        "Phases": 1,
        "Rated flow [l/h]": model.flow_lph,
        "Rated head [m]": model.head_m,
        "Rated DLWL [m]": model.dlwl_m,
        "DLWL min [m]": model.dlwl_range_m[0],
        "DLWL max [m]": model.dlwl_range_m[1],
        "Rated power [kW]": model.input_kw,
        "Max current [A]": model.max_current_a,
        "Motor type": "" if model.name == _UNMARKED_MODEL else "CSR",
        "Rated submergence [m]": 4,
        "Jet unit code": f"JU-{model.name}",
        "Minimum clear bore [mm]": 100 if model.arrangement == "twin" else 80,
        "Minimum operating head [m]": round(0.4 * model.head_m),
        "Delivery pipe size [mm]": 50,
        "Pressure pipe size [mm]": 40 if model.arrangement == "twin" else 50,
        "Outer pipe size [mm]": "" if model.arrangement == "twin" else 80,
        "Discharge pipe size [mm]": 25,
    }


def _centrifugal_curves(models: Iterable[Centrifugal]) -> Iterator[Row]:
    yield "Model", "Flow [m3/h]", "Head [m]", "Shaft power [kW]", "NPSHr [m]"
    share = np.linspace(0, 1.25, 6)
    for model in models:
        curves = (curve(model, share) for curve in (pumps.head_m, pumps.power_kw, pumps.npshr_m))
        for row in np.column_stack([model.flow_m3h * share, *curves]).round(2).tolist():
            yield model.name, *row


def _jet_curves() -> Iterator[Row]:
    yield "Model", "Flow [l/h]", "Head [m]", "DLWL [m]"
    share = np.linspace(0.25, 1.75, 7)
    for model in (model for model in _JETS if model.name in _WITH_CURVES):
        columns = [model.flow_lph * share, pumps.head_m(model, share), pumps.dlwl_m(model, share)]
        for row in np.column_stack(columns).round(2).tolist():
            yield model.name, *row


def _calibrations(last_day: date) -> Iterator[Row]:
    yield "Rig", "Instrument", "Measures", "Accuracy [%]", "Calibrated on", "Calibration due"
    for rig in sorted({rig for model in _ALL_MODELS for rig in model.rigs}):
        instruments = list(_INSTRUMENTS)
        if any(rig in model.rigs for model in _JETS):
            instruments += _JET_INSTRUMENTS
        for tag, measures, accuracy_pct in instruments:
            days_ago: tuple[int, ...] = (860, 505, 150)
            if (rig, measures) == (LAPSE.rig, LAPSE.measures):
                expired = LAPSE.due_days_ago + _CALIBRATION_DAYS
                days_ago = (expired + 355, expired, LAPSE.renewed_days_ago)
            for made in days_ago:
                days = day_before(last_day, made), day_before(last_day, made - _CALIBRATION_DAYS)
                yield rig, f"{rig}-{tag}", measures, accuracy_pct, *days


def _events(last_day: date) -> list[Row]:
    events = (
        (540, "", "Test bay water changed"),
        (RERATING.days_ago, RERATING.model, "New impeller; rated head raised"),
        (DRIFT.days_ago + 5, DRIFT.model, "Impeller pattern repaired"),
        (330, "JT-110", "Assembly moved to line 2"),
        (RIG_BIAS.days_ago, "", f"Rig {RIG_BIAS.rig} pipework rebuilt"),
    )
    return [("Date", "Model", "Note"), *((day_before(last_day, days), *rest) for days, *rest in events)]


def _decisions(last_day: date) -> list[Row]:
    day = day_before(last_day, FIXED_FAULT.fixed_days_ago)
    return [
        ("Decision", "Model", "Alarm", "By", "At", "Note"),
        ("dealt with", FIXED_FAULT.model, "head low", "Synthetic quality manager", day, FIXED_FAULT.action),
    ]
