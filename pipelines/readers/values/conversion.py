"""Text cells of many tables to typed values in stored units. Every path of reading ends here."""

from collections import defaultdict
from dataclasses import dataclass

import polars as pl

from pipelines.readers.columns.plan import ATTRIBUTE, FIELD, FREE, TESTS, ColumnMapping, Plan
from pipelines.readers.parsing.dates import STAMP_FORMAT
from pipelines.readers.values.free_text import free_text_values
from transforms.fields import FIELDS
from transforms.frames import Schema, finite
from transforms.units.convert import Conversion, conversion

c = pl.col

# The cells of the pairs above a table follow as a0, a1…, and their rows as row_a0, row_a1…
TABLES: Schema = {
    "table": pl.Int64,
    "file_id": pl.Int64,
    "sheet": pl.String,
    "order": pl.Int64,  # among the tables of its file
    "name": pl.String,  # for a test or model that the file does not name
}
# The cells follow as c0, c1…
ROWS: Schema = {"table": pl.Int64, "source_row": pl.Int64, "fault_code": pl.String, "fault": pl.String}
TABLE_ATTRIBUTES: Schema = {"table": pl.Int64, "name": pl.String, "value": pl.String}
_LIQUID_COLUMNS = ("water_temperature_c", "density_kg_m3", "specific_gravity", "atmospheric_pressure_kpa")


@dataclass(frozen=True)
class Block:
    """Tables of one plan, numbered from 0. Numbers are plain, dates ISO and blanks null, unless faulty."""

    plan: Plan
    tables: pl.DataFrame
    rows: pl.DataFrame  # in the order of table, then position
    attributes: pl.DataFrame  # the pairs above the tables that are no fields


def findings_of(rows: pl.DataFrame, severity: str, code: str | pl.Expr, message: str | pl.Expr) -> pl.DataFrame:
    """One finding for each row."""
    return rows.with_columns(
        severity=pl.lit(severity),
        code=pl.lit(code) if isinstance(code, str) else code,
        message=pl.lit(message) if isinstance(message, str) else message,
    ).select(c("^(file_id|test_key|test_id|sheet|source_row|severity|code|message)$"))


def _value(cell: pl.Expr, slot: ColumnMapping) -> pl.Expr:
    if slot.is_number:
        return finite(cell.cast(pl.Float64, strict=False))
    if slot.is_date:
        padding = pl.lit("0000-00-00 00:00:00").str.slice(cell.str.len_bytes())
        return (cell + padding).str.to_datetime(STAMP_FORMAT, time_unit="us", strict=False)
    return cell


def _parsed(frame: pl.DataFrame, slots: dict[str, ColumnMapping], is_test: bool) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The frame with its cells typed, and a fault for each cell that would not be."""
    typed = {key: slot for key, slot in slots.items() if slot.is_number or slot.is_date}
    parsed = frame.with_columns(_value(c(key), slot).alias(key) for key, slot in typed.items())
    for key, slot in slots.items():
        if slot.is_free_text:
            numbers, texts = free_text_values(frame[key], slot)
            frame, parsed = frame.with_columns(texts), parsed.with_columns(numbers, texts.alias(f"text_{key}"))
            typed |= {} if is_test else {key: slot}  # a rating for an unknown build is of no use
    faults = []
    for key, slot in typed.items():
        if parsed[key].null_count() == frame[key].null_count():
            continue
        what = "a date" if slot.is_date else "a number" if slot.is_number else "a plausible number"
        faults.append(
            frame.with_row_index("position")
            .filter(parsed[key].is_null() & frame[key].is_not_null())
            .select(
                "table",
                position=c("position") if key.startswith("c") else pl.lit(None, pl.UInt32),
                source_row=c("source_row" if key.startswith("c") else f"row_{key}"),
                fault_code=pl.lit("bad_date" if slot.is_date else "bad_number"),
                fault=pl.lit(f'{slot.label} "')
                + c(key).str.head(60)
                + pl.lit(f'" is not {what}. Correct the cell and save the file again.'),
            )
        )
    return parsed, pl.concat(faults) if faults else pl.DataFrame()


def _sources(plan: Plan) -> dict[str, list[tuple[pl.Expr, Conversion]]]:
    """Where each stored value may come from: a column, then a pair above, then the profile."""
    sources = defaultdict(list)
    for key, slot in keyed_slots(plan).items():
        if slot.use == FIELD:
            sources[FIELDS[slot.name].column].append((c(key), slot.conversion))
    for name, text, unit in plan.defaults:
        if name in FIELDS:
            value = _value(pl.lit(text), ColumnMapping("", FIELD, name))
            sources[FIELDS[name].column].append((value, conversion(FIELDS[name], unit) or Conversion()))
    return sources


def keyed_slots(plan: Plan) -> dict[str, ColumnMapping]:
    """The slots that are read, by the name of their cells in a block."""
    keyed = {f"c{i}": slot for i, slot in enumerate(plan.columns)}
    keyed |= {f"a{i}": slot for i, slot in enumerate(plan.above) if slot.use == FIELD}
    return {key: slot for key, slot in keyed.items() if slot.use in (FIELD, ATTRIBUTE, FREE)}


def _in_stored_units(rows: pl.DataFrame, plan: Plan) -> pl.DataFrame:
    sources = _sources(plan)
    stored = {name: pl.coalesce(how.apply(value) for value, how in ways) for name, ways in sources.items()}
    liquid = {name: stored.pop(name, pl.lit(None, pl.Float64)) for name in _LIQUID_COLUMNS}
    numbers = {field.column for field in FIELDS.values() if field.is_number}
    return (
        rows.with_columns(**liquid)
        .with_columns((finite(value) if name in numbers else value).alias(name) for name, value in stored.items())
        .drop(name for name in _LIQUID_COLUMNS if name not in sources)
        .drop(key for key, slot in keyed_slots(plan).items() if slot.use == FIELD)
    )


def convert(block: Block) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Rows with each field under its stored column, and their faults.

    Cells that are filled in freely also keep their text, as text_c0, text_a0…
    A fault has table, position (the index of its row; null for the whole table), source_row, code and text.
    """
    slots = keyed_slots(block.plan)
    above = {key: slot for key, slot in slots.items() if key.startswith("a")}
    columns = {key: slot for key, slot in slots.items() if key.startswith("c")}
    tables, table_faults = _parsed(block.tables, above, block.plan.target == TESTS)
    rows, cell_faults = _parsed(block.rows.select(*ROWS, *columns), columns, block.plan.target == TESTS)
    rows = rows.with_row_index("position")
    row_faults = rows.filter(c("fault").is_not_null()).select("table", "position", "source_row", "fault_code", "fault")
    if cell_faults.height:  # a row that is known to be faulty needs no second reason
        cell_faults = cell_faults.join(row_faults, on="position", how="anti")
    faults = pl.concat([row_faults, *(found for found in (cell_faults, table_faults) if found.height)])
    spread = tables.select("file_id", "sheet", "order", "name", *above, "^text_a.*$")[rows["table"]]
    is_faulty = c("position").is_in(faults["position"].drop_nulls().implode())
    rows = rows.drop("fault_code", "fault").hstack(spread).with_columns(is_faulty=is_faulty)
    return _in_stored_units(rows, block.plan), faults
