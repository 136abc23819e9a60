"""Table 3 of IS 12225: the particulars of a jet pump, and its readings in the standard's columns."""

import polars as pl

from dashboard.content.blocks import Block, Facts, Paragraph, Table
from dashboard.content.columns import Column, filled
from dashboard.content.pump_test import record
from transforms.core.rules import Rules
from transforms.fields import FIELDS, with_all_readings
from transforms.units.systems import Units
from warehouse.queries.pump_test import Dossier

c = pl.col
TABLE_3_FIELDS = (
    "speed",
    "ejector_head",
    "ejector_gauge_height",
    "discharge_gauge",
    "discharge_gauge_height",
    "flow",
    "submergence_gauge",
    "submergence_gauge_height",
    "voltage",
    "current",
    "motor_input",
)


def jet_particulars(dossier: Dossier, units: Units) -> Facts:
    """Each value is the test's, or else the catalogue's. The last three have no field, so they are attributes."""

    def given(name: str) -> str | None:
        field = FIELDS[name]
        rated = record.field_text(dossier.rating.get(field.column), field, units)
        return record.recorded(dossier, field, units) or rated

    pipes = ("delivery_pipe_size", "pressure_pipe_size", "outer_pipe_size", "discharge_pipe_size")
    return Facts(
        [
            *record.identity(dossier).pairs[1:],  # without the kind of test
            ("Type", given("arrangement")),
            ("Phases", given("phases")),
            ("Rated power", given("rated_motor_input") or given("rated_power")),
            ("Rated discharge", given("rated_flow")),
            ("Rated total head", given("rated_head")),
            *((record.title_of(name), given(name)) for name in ("rated_dlwl", "rated_frequency", "rated_speed")),
            *((record.title_of(name), given(name)) for name in pipes),
            ("Manufacturer", dossier.attributes.get("manufacturer")),
            ("Bore size", dossier.attributes.get("bore_size")),
            ("Maximum jet OD", dossier.attributes.get("maximum_jet_od")),
        ]
    )


def table_3(dossier: Dossier, rules: Rules, units: Units) -> list[Block]:
    raw = with_all_readings(dossier.readings).drop("test_key", "source_row", "speed_rpm", "current_a")
    noted = dossier.findings.filter(c("severity") != "info")["source_row"]
    is_noted = c("source_row").is_in(noted.implode()) & (c("source_row") != dossier.test["source_row"])
    rows = dossier.points.join(raw, on="point_no", how="left", maintain_order="left").with_columns(
        remark=pl.when(is_noted).then(pl.format("See row {}", "source_row")).otherwise(pl.lit(""))
    )
    tank = filled(
        rows,
        [
            Column("submergence_gauge_m", "Tank G3", "m", 2),
            Column("submergence_gauge_height_m", "Z3", "m", 2),
        ],
    )
    power = "shaft power" if dossier.test["power_basis"] == "shaft" else "motor input"
    columns = [
        Column("point_no", "No."),
        Column("speed_rpm", "Speed", "rpm", 0),
        Column("ejector_head_m", "Ejector head G1", "m", 2),
        Column("ejector_gauge_height_m", "Z1", "m", 2),
        Column("dlwl_m", "DLWL", "m", 2),
        Column("discharge_gauge_m", "Discharge gauge G2", "m", 2),
        Column("discharge_gauge_height_m", "Z2", "m", 2),
        Column("head_m", "Total head", "m", 2),
        *tank,
        Column("flow_m3h", "Actual discharge", "m3/h", 2 if units.is_us else 0),
        Column("voltage_v", "Voltage", "V", 0),
        Column("current_a", "Current", "A", 2),
        Column("power_kw", power.capitalize(), "kW", 3),
        Column("corrected_dlwl_m", "Rated DLWL", "m", 2),
        Column("corrected_head_m", "Rated total head", "m", 2),
        Column("corrected_flow_m3h", "Rated discharge", "m3/h", 2 if units.is_us else 0),
        Column("corrected_power_kw", f"Rated {power}", "kW", 3),
        Column("remark", "Remarks"),
    ]
    key = "DLWL, the depth to low water level, is G1 + Z1, and total head is G2 + Z2"
    key += ", each less the tank's G3 + Z3." if tank else "."
    key += ' Z is a gauge\'s height correction. The "rated" columns are the performance at rated speed.'
    stated_m = raw["suction_lift_allowance_m"].drop_nulls()
    allowance_m = stated_m[0] if stated_m.len() else rules.suction_lift_allowance_m
    if allowance_m:
        key += f" Their depth and head include a suction lift allowance of {units.text(allowance_m, 'm')}."
    return [Table("table 3", rows, columns), Paragraph(key, is_small=True)]
