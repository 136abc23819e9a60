"""What was recorded with a test: identity, readings, conditions, rating and source."""

import datetime as dt
from collections.abc import Collection, Iterable

import polars as pl

from dashboard.content.blocks import Block, Facts, Paragraph, Table, known
from dashboard.content.columns import Column, filled, time_text
from dashboard.content.pump_test.results import correction_text
from transforms.fields import FIELDS, IDENTITY_FIELDS, READING_FIELDS, Field
from transforms.sheets.catalogue import RATINGS
from transforms.sheets.instruments import fields_read, is_in_use
from transforms.units.systems import METRIC, Units
from warehouse.queries.pump_test import Dossier, Record

c = pl.col
SURROUNDINGS = (
    *("ambient_temperature", "wet_bulb_temperature", "relative_humidity", "atmospheric_pressure"),
    *("vibration", "noise", "noise_remark"),
)
_IDENTITY = (
    "test_type",
    "test_id",
    "serial",
    "model",
    "batch",
    "rig",
    "tested_at",
    "order_no",
    "customer",
    "stages",
    "impeller_diameter",
)
_INSTRUMENT = ("instrument", "measures", "accuracy", "full_scale", "calibrated_on", "calibration_due")
_PLACE_IN_ROW = pl.int_range(pl.len()).over("source_row")  # readings laid out across share a row
_CAPITALS = {"dlwl": "DLWL", "npsh": "NPSH", "npshr": "NPSHr", "mei": "MEI", "pei": "PEI"}


def title_of(name: str) -> str:
    words = " ".join(_CAPITALS.get(word, word) for word in name.split("_"))
    return words[:1].upper() + words[1:]


def stated(value: object, unit: str, units: Units) -> str | None:
    """A value that someone wrote down, without the zeros that would suggest more precision."""
    if isinstance(value, int | float):
        shown = units.shown(value, unit)
        number = f"{shown:.6g}" if shown == value else f"{float(f'{shown:.4g}'):g}"
        return f"{number} {units.label(unit)}".strip()
    if isinstance(value, dt.datetime):
        return time_text(value)
    return None if value is None else str(value)


def field_text(value: object, field: Field, units: Units) -> str | None:
    """A nominal pipe size is a name rather than a length, so it is not converted."""
    return stated(value, field.unit, Units() if field.name.endswith("pipe_size") else units)


def recorded(dossier: Dossier, field: Field, units: Units) -> str | None:
    """A field's value in the test; its range, if it changes from reading to reading."""
    if not field.is_number:
        return stated(dossier.test.get(field.column), "", units)
    if field.column not in dossier.readings:
        return None
    values = dossier.readings[field.column]
    low, high = (field_text(end, field, units) for end in (values.min(), values.max()))
    return low if low == high else f"{low} to {high}"


def _recorded_facts(dossier: Dossier, fields: Iterable[Field], units: Units) -> list[tuple[str, str | None]]:
    return [(title_of(field.name), recorded(dossier, field, units)) for field in fields]


def identity(dossier: Dossier, units: Units = METRIC) -> Facts:
    test = dossier.test
    names = ("model", "family", "serial", "batch", "rig", "tested_at")
    pairs = [(title_of(name), stated(test[name], "", Units())) for name in names]
    build = {
        "Stages": ("stages", ""),
        "Impeller": ("impeller_mm", "mm"),
        "Order": ("order_no", ""),
        "Customer": ("customer", ""),
    }
    given = [(title, stated(test[name], unit, units)) for title, (name, unit) in build.items() if test[name]]
    return Facts([("Kind of test", dossier.kind.label), *pairs, *given])


def attributes(dossier: Dossier) -> list[Block]:
    return known([(title_of(name), value) for name, value in dossier.attributes.items()])


def surroundings(dossier: Dossier, units: Units) -> Facts:
    pairs = _recorded_facts(dossier, (FIELDS[name] for name in SURROUNDINGS), units)
    return Facts([(name, value or "not recorded") for name, value in pairs])


def readings(dossier: Dossier, units: Units, name: str = "readings", without: Collection[str] = ()) -> list[Block]:
    """What stayed the same throughout, then a table of the rest."""
    frame = dossier.readings.with_columns(place=_PLACE_IN_ROW)
    fields = [
        field
        for field in sorted(READING_FIELDS, key=lambda field: field.name != "flow")
        if field.column in frame and field.name not in (*without, "point_no") and frame[field.column].count()
    ]
    changing = [field for field in fields if frame[field.column].n_unique() > 1]
    steady = [field for field in (*fields, *IDENTITY_FIELDS) if field not in changing]
    blocks = known(_recorded_facts(dossier, (f for f in steady if f.name not in _IDENTITY + SURROUNDINGS), units))
    columns = [
        Column(field.column, _reading_title(field), field.unit, _decimals(frame[field.column], field, units))
        for field in changing
    ]
    for number, ((title, unit), cells) in enumerate(
        dossier.free_readings.group_by("name", "unit", maintain_order=True)
    ):
        values = cells.select("source_row", c("value").alias(f"free_{number}"), place=_PLACE_IN_ROW)
        frame = frame.join(values, on=["source_row", "place"], how="left", maintain_order="left")
        columns.append(Column(f"free_{number}", f"{title} [{unit}]" if unit else str(title)))
    return [*blocks, Table(name, frame, [Column("source_row", "Row"), *columns])] if columns else blocks


def _reading_title(field: Field) -> str:
    """The lab's own results are told apart from ours."""
    return title_of(f"stated_{field.name}" if field.is_result and field.name != "flow" else field.name)


def _decimals(values: pl.Series, field: Field, units: Units) -> int | None:
    """As many as the lab wrote; None where a change of unit has hidden that."""
    shown = units.shown(values.drop_nulls(), field.unit)
    return next((digits for digits in range(5) if ((shown - shown.round(digits)).abs() < 1e-7).all()), None)


def assumptions(dossier: Dossier) -> list[Block]:
    assumed = dossier.test["assumptions"]
    lines = [correction_text(dossier), f"Assumptions: {assumed or 'none'}."]
    if dossier.test["power_basis"] == "input":
        lines.insert(1, "Power is the motor's electrical input, so efficiency is wire-to-water.")
    return [Paragraph("\n".join(filter(None, lines)))]


def rating_facts(rating: Record, units: Units) -> list[Block]:
    if not rating:
        return [Paragraph("No data: neither an order nor the catalogue gives a rating.")]
    fields = (FIELDS[name] for name in RATINGS.fields)
    pairs = [(title_of(field.name), field_text(rating.get(field.column), field, units)) for field in fields]
    return [*known(pairs), Paragraph(f"From {rating['place']}.", is_small=True)]


def instruments(dossier: Dossier) -> list[Block]:
    """The rig's instruments that the test used, each with its last calibration before the test."""
    rows = dossier.instruments.sort("calibrated_on")
    if dossier.test["tested_at"]:
        rows = rows.filter((c("calibrated_on") <= dossier.test["tested_at"]).fill_null(True))
    rows = rows.unique(["instrument", "measures"], keep="last").sort("row_id")
    recorded_fields = {
        field.name
        for field in READING_FIELDS
        if field.column in dossier.readings and dossier.readings[field.column].count()
    }
    read = [fields_read(*words) for words in rows.select("measures", "instrument").iter_rows()]
    names = pl.Series([" and ".join(map(title_of, fields)) or None for fields in read], dtype=pl.String)
    is_used = pl.Series([is_in_use(fields, recorded_fields) for fields in read], dtype=pl.Boolean)
    rows = rows.with_columns(measures=pl.coalesce(names, "measures")).filter(is_used)
    columns = [Column(FIELDS[name].column, title_of(name), FIELDS[name].unit, 2) for name in _INSTRUMENT]
    return [Table("instruments", rows, filled(rows, columns))] if rows.height else []


def source(dossier: Dossier) -> list[Block]:
    test, rows = dossier.test, dossier.readings["source_row"]
    first, last = rows.min(), rows.max()
    place = [test["source_file"]]
    if test["sheet"]:
        place.append(f'sheet "{test["sheet"]}"')
    if first:
        place.append(f"row {first!s}" if first == last else f"rows {first!s} to {last!s}")
    lines = [
        f"Source file: {', '.join(place)}; received {time_text(dossier.file['seen_at'])} UTC",
        f"SHA-256: {dossier.file['sha256']}",
    ]
    return [Paragraph("\n".join(lines))]


def corrections(dossier: Dossier) -> list[Block]:
    if not dossier.corrections:
        return []
    return [Paragraph("\n".join(["Corrected after the test:", *dossier.corrections]), is_small=True)]
