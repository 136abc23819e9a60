"""The columns, units and constants with which a rig's next test starts."""

from contextlib import suppress

import polars as pl

from dashboard.content.columns import time_text
from dashboard.content.pump_test.source_text import original
from dashboard.content.typed_test.draft import Draft, written
from pipelines.readers.columns.plan import FIELD
from pipelines.readers.one_file import FileReader
from pipelines.readers.profiles import load_profiles
from pipelines.readers.readout import Source
from transforms.errors import Refusal
from transforms.fields import FIELDS, fields_with
from warehouse.queries.pump_test import Record
from warehouse.queries.typed_tests import latest_on_rig
from warehouse.settings import Settings
from warehouse.storage.snapshot import Snapshot

FLOW_READINGS = (
    *("flow", "collected_volume", "collected_mass", "collection_time"),
    *("notch_head", "weir_head", "meter_differential", "meter_reading"),
)
HEAD_READINGS = (
    *("suction_pressure", "suction_vacuum", "suction_lift", "water_level", "static_lift", "static_discharge_head"),
    *("discharge_pressure", "discharge_gauge", "differential_pressure", "velocity_head", "pipe_loss", "head"),
)
DEPTH_READINGS = ("ejector_head", "submergence_gauge", "dlwl")
POWER_READINGS = ("torque", "shaft_power", "motor_input", "voltage", "current", "power_factor")
READINGS = (*FLOW_READINGS, *HEAD_READINGS, *DEPTH_READINGS, "speed", *POWER_READINGS, "frequency", "motor_efficiency")

# These stay as they are from test to test, so their values are carried over.
RIG_CONSTANTS = (
    *("suction_diameter", "discharge_diameter", "gauge_height_difference", "suction_gauge_height"),
    *("ejector_gauge_height", "discharge_gauge_height", "submergence_gauge_height", "suction_lift_allowance"),
    *("suction_tapping_length", "discharge_tapping_length", "friction_factor", "phases"),
    *("weir_length", "end_contractions", "meter_inlet_diameter", "meter_throat_diameter"),
    *("discharge_coefficient", "meter_constant"),
)
# These are measured for each test, so they start empty.
CONDITIONS = ("water_temperature", "density", "specific_gravity", "atmospheric_pressure", "ambient_temperature")
BUILD = ("impeller_diameter", "stages")
CONSTANTS = (*RIG_CONSTANTS, *CONDITIONS, *BUILD)

_USUAL_COLUMNS = {
    "centrifugal": {
        "flow": "m3/h",
        "suction_pressure": "kPa",
        "discharge_pressure": "kPa",
        "speed": "rpm",
        "shaft_power": "kW",
    },
    "jet": {
        "flow": "l/h",
        "ejector_head": "m",
        "discharge_gauge": "m",
        "frequency": "Hz",
        "voltage": "V",
        "current": "A",
        "motor_input": "kW",
    },
}
_USUAL_CONSTANTS = {
    "centrifugal": ("suction_diameter", "discharge_diameter", "gauge_height_difference", "water_temperature"),
    "jet": ("ejector_gauge_height", "discharge_gauge_height", "water_temperature"),
}
# To read a larger file again would keep the tester waiting. Its columns are then offered in the stored units.
_MOST_BYTES_READ = 5_000_000


def with_rig_form(snapshot: Snapshot, settings: Settings, draft: Draft, test_type: str | None) -> Draft:
    """The draft with the form of its rig's latest test. Without a `test_type`, that test also gives the type."""
    test, readings = latest_on_rig(snapshot, draft.rig, draft.model, test_type)
    if test:
        test_type = test["test_type"]
        stored = {name: readings[FIELDS[name].column].drop_nulls() for name in _filled_fields(readings)}
        columns = _columns(list(stored), _units_in_file(snapshot, settings, test))
        constants = {
            name: _single_value(stored[name]) if name in RIG_CONSTANTS else ""
            for name in (*RIG_CONSTANTS, *CONDITIONS)
            if name in stored
        }
        origin = f"Columns and constants are from test {test['test_id']} on rig {draft.rig}"
        origin += f", {time_text(test['tested_at'])}." if test["tested_at"] else "."
        if draft.model and not test["is_same_model"]:
            origin += " That was another model: check the diameters and heights."
    else:
        test_type = test_type or "centrifugal"
        columns, constants = _USUAL_COLUMNS[test_type], dict.fromkeys(_USUAL_CONSTANTS[test_type], "")
        origin = "This rig has no such test yet. Check the columns and units, and type its constants."
    if test_type == "centrifugal":
        constants |= dict.fromkeys(BUILD, "")
    form = {"test_type": test_type, "columns": dict(columns), "constants": constants, "origin": origin}
    return draft.model_copy(update=form)


def _filled_fields(readings: pl.DataFrame) -> list[str]:
    filled = {column.name for column in readings if column.count()}
    return [name for name in (*READINGS, *CONSTANTS) if FIELDS[name].column in filled]


def _single_value(values: pl.Series) -> str:
    return written(float(f"{values[0]:.6g}")) if values.n_unique() == 1 else ""


def _columns(filled: list[str], units: dict[str, str]) -> dict[str, str]:
    """In the file's order. What the lab worked out from its gauges is not asked for."""
    worked_out = set()
    if set(filled) & set(fields_with("head_gauge")):
        worked_out |= {"head"}
    if "ejector_head" in filled:
        worked_out |= {"dlwl"}
    if "torque" in filled:
        worked_out |= {"shaft_power"}
    names = dict.fromkeys(name for name in (*units, *filled) if name in filled and name in READINGS)
    return {name: units.get(name) or FIELDS[name].unit for name in names if name not in worked_out}


def _units_in_file(snapshot: Snapshot, settings: Settings, test: Record) -> dict[str, str]:
    """By field, for the columns of the test's table, as the reader and the rig's profile take them."""
    if test["size_bytes"] > _MOST_BYTES_READ:
        return {}
    with suppress(Refusal):
        source = Source(0, test["path"], original(snapshot.home, test))
        profiles = load_profiles(snapshot.home.profiles, settings.schedule.zone_name)
        reader = FileReader(source, profiles, settings.date_order)
        reader.read(reader.open())
        above = [
            mapped
            for mapped in reader.mapped
            if mapped.grid.sheet == test["sheet"] and mapped.table.header_row <= (test["source_row"] or 0)
        ]
        if above:
            plan = max(above, key=lambda mapped: mapped.table.header_row).plan
            return {column.name: column.unit for column in plan.columns if column.use == FIELD}
    return {}
