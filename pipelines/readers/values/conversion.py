"""Text cells of many tables to typed values in stored units. Every path of reading ends here."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import polars as pl

from pipelines.readers.columns.mapped_table import Place
from pipelines.readers.columns.plan import FIELD, TESTS, UNUSED, ColumnMapping, Plan
from pipelines.readers.parsing.advice import ignore_line
from pipelines.readers.parsing.dates import STAMP_FORMAT
from pipelines.readers.values.free_text import free_text_values
from pipelines.readers.values.speed_ratio import at_test_speed
from transforms.fields import FIELDS, Field
from transforms.findings import remedy_column
from transforms.frames import Schema, finite
from transforms.remedies import CorrectCell, Say, SetColumns
from transforms.units.convert import Conversion, conversion

c = pl.col
Source = tuple[pl.Expr, Conversion]

# The cells of the pairs above a table follow as a0, a1…, and their rows as row_a0, row_a1…
TABLES: Schema = {
    "table": pl.Int64,
    "file_id": pl.Int64,
    "sheet": pl.String,
    "order": pl.Int64,  # among the tables of its file
    "name": pl.String,  # for a test or model that the file does not name
}
_FAULT: Schema = {
    "fault_code": pl.String,
    "fault": pl.String,
    "fault_remedy": pl.String,
    "fault_subject": pl.String,  # what the cell holds, if the fault quotes one
}
# The cells follow as c0, c1…
ROWS: Schema = {"table": pl.Int64, "source_row": pl.Int64, **_FAULT}
TABLE_ATTRIBUTES: Schema = {"table": pl.Int64, "name": pl.String, "value": pl.String}
_LIQUID_COLUMNS = ("water_temperature_c", "density_kg_m3", "specific_gravity", "atmospheric_pressure_kpa")


@dataclass(frozen=True)
class Block:
    """Tables of one plan, numbered from 0. Numbers are plain, dates ISO and blanks null, unless faulty."""

    plan: Plan
    tables: pl.DataFrame
    rows: pl.DataFrame  # in the order of table, then position
    attributes: pl.DataFrame  # the pairs above the tables that are no fields
    places: Sequence[Place] = ()  # by table; none for files of one table


def _value(cell: pl.Expr, dtype: pl.DataType) -> pl.Expr:
    if dtype == pl.Float64:
        return finite(cell.cast(pl.Float64, strict=False))
    if dtype == pl.Datetime:
        padding = pl.lit("0000-00-00 00:00:00").str.slice(cell.str.len_bytes())
        return (cell + padding).str.to_datetime(STAMP_FORMAT, time_unit="us", strict=False)
    return cell


def _expected(mapping: ColumnMapping) -> str:
    if mapping.is_date:
        return "a date"
    return "a number" if mapping.is_number else "a plausible number"


def _parsed(
    frame: pl.DataFrame, mappings: dict[str, ColumnMapping], is_test: bool
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The frame with its cells typed, and a fault for each cell that cannot be read as its type."""
    typed = {key: mapping for key, mapping in mappings.items() if mapping.is_number or mapping.is_date}
    parsed = frame.with_columns(
        _value(c(key), pl.Float64() if mapping.is_number else pl.Datetime()).alias(key)
        for key, mapping in typed.items()
    )
    for key, mapping in mappings.items():
        if mapping.is_free_text:
            numbers, texts = free_text_values(frame[key], mapping)
            frame, parsed = frame.with_columns(texts), parsed.with_columns(numbers, texts.alias(f"text_{key}"))
            if not is_test:  # a rating for an unknown build is of no use, so the cell is a fault
                typed[key] = mapping
    faults = []
    for key, mapping in typed.items():
        if parsed[key].null_count() == frame[key].null_count():
            continue
        is_column = key.startswith("c")
        is_bad = parsed[key].is_null() & frame[key].is_not_null()
        remedy = remedy_column(CorrectCell())
        if is_column:  # if no cell of a column can be read, it probably holds another field
            is_other = (c("is_bad").sum() == c(key).count()) & (c("is_bad").sum() > 1)
            other = remedy_column(
                Say(f"Nor is any other cell of its column. If that is no {mapping.label},"),
                SetColumns((ignore_line(mapping.key),)),
            )
            remedy = pl.when(is_other.over("table")).then(other).otherwise(remedy)
        faults.append(
            frame.with_row_index("position")
            .with_columns(is_bad=is_bad)
            .with_columns(remedy=remedy)
            .filter("is_bad")
            .select(
                "table",
                position=c("position") if is_column else pl.lit(None, pl.UInt32),
                source_row=c("source_row" if is_column else f"row_{key}"),
                fault_code=pl.lit("bad_date" if mapping.is_date else "bad_number"),
                fault=pl.lit(f'{mapping.label} "') + c(key).str.head(60) + f'" is not {_expected(mapping)}.',
                fault_remedy=c("remedy"),
                fault_subject=pl.lit(mapping.label),
            )
        )
    return parsed, pl.concat(faults) if faults else pl.DataFrame()


def default_sources(plan: Plan) -> dict[str, Source]:
    return {
        name: (_value(pl.lit(text), FIELDS[name].dtype), conversion(FIELDS[name], unit) or Conversion())
        for name, text, unit in plan.defaults
        if name in FIELDS
    }


def _sources(plan: Plan) -> dict[str, list[Source]]:
    """Where each field's value may come from: a column, then a pair above, then the profile."""
    sources = defaultdict(list)
    for key, mapping in keyed_mappings(plan).items():
        if mapping.use == FIELD:
            sources[mapping.name].append((c(key), mapping.conversion))
    for name, source in default_sources(plan).items():
        sources[name].append(source)
    return sources


def keyed_mappings(plan: Plan) -> dict[str, ColumnMapping]:
    """The columns and pairs whose cells a block has."""
    return {
        key: each for key, each in plan.keyed.items() if each.use == FIELD or (each.use != UNUSED and key[0] == "c")
    }


def in_stored_units(rows: pl.DataFrame, sources: Mapping[str, Sequence[Source]]) -> pl.DataFrame:
    """Adds each field's stored column, from the first of its sources that has a value."""
    stored = {}
    for name, ways in sources.items():
        value = pl.coalesce(how.apply(cell) for cell, how in ways)
        stored[FIELDS[name].column] = finite(value) if FIELDS[name].is_number else value
    absent = [name for name in _LIQUID_COLUMNS if name not in stored]
    liquid = {name: stored.pop(name, pl.lit(None, pl.Float64)) for name in _LIQUID_COLUMNS}
    return rows.with_columns(**liquid).with_columns(**stored).drop(absent)


def fractions(rows: pl.DataFrame, table: str) -> dict[Field, pl.Expr]:
    """Efficiencies that never pass 1 are fractions, as Excel also stores a cell that it shows in per cent."""
    efficiencies = (f for f in FIELDS.values() if f.unit == "%" and "efficiency" in f.name and f.column in rows.columns)
    return {field: c(field.column).max().over(table).is_between(0, 1, closed="right") for field in efficiencies}


def in_per_cent(rows: pl.DataFrame, are_fractions: Mapping[Field, pl.Expr]) -> pl.DataFrame:
    return rows.with_columns(
        pl.when(is_fraction).then(c(field.column) * 100).otherwise(field.column)
        for field, is_fraction in are_fractions.items()
    )


def convert(block: Block) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Rows with each field under its stored column, and their faults.

    The cells stay, typed, and those that are filled in freely also keep their text, as text_c0, text_a0…
    A fault has table, position (the index of its row; null for the whole table), source_row and the _FAULT columns.
    """
    mappings = keyed_mappings(block.plan)
    above = {key: mapping for key, mapping in mappings.items() if key.startswith("a")}
    columns = {key: mapping for key, mapping in mappings.items() if key.startswith("c")}
    tables, table_faults = _parsed(block.tables, above, block.plan.target == TESTS)
    rows, cell_faults = _parsed(block.rows.select(*ROWS, *columns), columns, block.plan.target == TESTS)
    rows = rows.with_row_index("position")
    row_faults = rows.filter(c("fault").is_not_null()).select("table", "position", "source_row", *_FAULT)
    if cell_faults.height:  # a row that is known to be faulty needs no second reason
        cell_faults = cell_faults.join(row_faults, on="position", how="anti")
    faults = pl.concat([row_faults, *(each for each in (cell_faults, table_faults) if each.height)])
    spread = tables.select("file_id", "sheet", "order", "name", *above, "^text_a.*$")[rows["table"]]
    is_faulty = c("position").is_in(faults["position"].drop_nulls().implode())
    rows = rows.drop(*_FAULT).hstack(spread).with_columns(is_faulty=is_faulty)
    return at_test_speed(in_stored_units(rows, _sources(block.plan)), block.plan), faults
