"""Performance tests repeated on other set-ups: each way of measuring flow, a pressure tank, and an engine."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from datetime import date

import numpy as np

from pipelines.demo.files import Record
from pipelines.demo.plan import Model
from pipelines.demo.production import Run
from pipelines.demo.pumps import Numbers, performance_record, tabulated

# Changes a test's details and columns in place.
Setup = Callable[[dict[str, object], dict[str, Numbers]], None]


def _metered(column: str, reading: Callable[[Numbers], Numbers], meter: Mapping[str, float]) -> Setup:
    """`reading` is what the meter shows at a flow in m³/h."""

    def change(details: dict[str, object], columns: dict[str, Numbers]) -> None:
        details.update(meter)
        columns[column] = reading(columns.pop("Flow [m3/h]")).round(3)

    return change


def _distant_tappings(details: dict[str, object], columns: dict[str, Numbers]) -> None:
    details.update({"Discharge tapping length [m]": 1.0, "Friction factor": 0.02})
    bore_m = float(str(details["Discharge diameter [mm]"])) / 1000
    velocity_m_s = columns["Flow [m3/h]"] / 3600 / (np.pi / 4 * bore_m**2)
    loss_kpa = 0.02 / bore_m * velocity_m_s**2 / 2
    columns["Discharge pressure [kPa]"] = (columns["Discharge pressure [kPa]"] - loss_kpa).round(2)


def _pressure_tank(details: dict[str, object], columns: dict[str, Numbers]) -> None:
    details.update({"Submergence gauge [m]": 3.5, "Submergence gauge height [m]": 0.5})
    for gauge in ("Ejector head [m]", "Discharge gauge [m]"):
        columns[gauge] = (columns[gauge] + 4).round(2)


def _engine(details: dict[str, object], columns: dict[str, Numbers]) -> None:
    details["Drive"] = "engine"
    columns["Shaft power [kW]"] = (0.72 * columns.pop("Motor input [kW]")).round(3)
    del details["Frequency [Hz]"], columns["Voltage [V]"], columns["Current [A]"]


_WEIR = {"Weir length [cm]": 40, "End contractions": 0}
_VENTURI = {"Meter inlet diameter [mm]": 80, "Meter throat diameter [mm]": 40, "Discharge coefficient": 0.98}
_SETUPS: dict[str, dict[str, Setup]] = {
    "MS-50": {
        "weight": _metered("Collected mass [kg]", lambda flow: flow * 997.5 / 60, {"Collection time [s]": 60}),
        "volume": _metered("Collected volume [l]", lambda flow: flow * 1000 / 60, {"Collection time [s]": 60}),
        "notch": _metered("Notch head [cm]", lambda flow: (flow / 3.6 / 0.0138) ** 0.4, {}),
        "weir": _metered("Weir head [cm]", lambda flow: (flow / 3.6 / 0.0184 / 40) ** (2 / 3), _WEIR),
        "venturi": _metered("Meter differential [kPa]", lambda flow: (flow / 6.484) ** 2, _VENTURI),
        "meter": _metered("Meter reading", lambda flow: (flow / 5) ** 2, {"Meter constant [m3/h]": 5}),
        "tappings": _distant_tappings,
    },
    "JP-75": {"tank": _pressure_tank, "engine": _engine},
}


def other_setups(runs: Mapping[Model, list[Run]], rng: np.random.Generator, last_day: date) -> Iterator[Record]:
    """Each set-up tests another of the model's first pumps, soon after its routine test."""
    for model, own_runs in runs.items():
        for (name, change), run in zip(_SETUPS.get(model.name, {}).items(), own_runs, strict=False):
            record = performance_record(model, replace(run, test_id=f"S-{name}", minute=run.minute + 45), rng, last_day)
            details = dict(record.head)
            columns = dict(zip(record.columns, np.array(record.readings).T, strict=True))
            change(details, columns)
            yield tabulated(details, columns)
