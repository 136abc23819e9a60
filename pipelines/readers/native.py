"""The fast path: tidy UTF-8 files in the native layout, cut up together in polars.

It takes only files in which nothing calls for judgement, and leaves all others to the general path.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import polars as pl

from pipelines.readers.columns.plan import ATTRIBUTE, FIELD, KEY_FIELDS, ColumnMapping, Plan
from pipelines.readers.columns.recognition import plain_plan
from pipelines.readers.parsing import limits
from pipelines.readers.parsing.cells import BLANKS, PROMISE, SUMMARY, clean, is_word
from pipelines.readers.parsing.dates import DateOrder
from pipelines.readers.profiles import Profile, Profiles, merge
from pipelines.readers.readout import Source
from pipelines.readers.records.identity import default_test_id, file_stem
from pipelines.readers.values.conversion import TABLE_ATTRIBUTES, Block
from transforms.frames import stack
from transforms.kinds import kind_named

c = pl.col
_NUMBER = r"-?[0-9]+(?:\.[0-9]+)?(?:[eE][-+]?[0-9]{1,2})?"
_DATE = r"(?:19|20)[0-9]{2}-[0-9]{2}-[0-9]{2}(?: [0-9]{2}:[0-9]{2}(?::[0-9]{2})?)?"
_TEXT = r'[^\s,"\x00-\x1f;|=\x27#](?:[^,"\x00-\x1f;|]*[^\s,"\x00-\x1f;|])?'
_NAME = r'[^\s,"\x00-\x1f;|:=#](?:[^,"\x00-\x1f;|:=]*[^\s,"\x00-\x1f;|:=])?'
_BATCH_CHARACTERS = 32 * 2**20
_MOST_SLIPS = 0.05  # of the rows
_MAX_FAST_COLUMNS = 100


def _pattern(slot: ColumnMapping, *, is_column: bool) -> str:
    pattern = _NUMBER if slot.is_number else _DATE if slot.is_date else _TEXT
    is_key = slot.use == FIELD and slot.name in ((*KEY_FIELDS, "tested_at") if is_column else ("test_id", "test_type"))
    return pattern if is_key else f"(?:{pattern})?"


class NativeText(NamedTuple):
    """A file, or a workbook's only sheet, as comma-separated text."""

    source: Source
    sheet: str | None
    text: str


def csv_text(source: Source) -> NativeText | None:
    if not source.data.endswith(b"\n") or source.data.startswith(b"PK"):
        return None
    if len(source.data) > limits.MAX_ROWS and source.data.count(b"\n") > limits.MAX_ROWS:
        return None
    try:
        return NativeText(source, None, source.data.decode("utf-8-sig"))
    except UnicodeError:
        return None


def _outlines(texts: Sequence[NativeText]) -> pl.DataFrame:
    rows = []
    for source, sheet, text in texts:
        above, gap, table = (text.replace("\r\n", "\n") if "\r" in text else text).rstrip("\n").partition("\n\n")
        header, _, body = (table if gap else above).partition("\n")
        rows.append(
            (
                source.file_id,
                sheet,
                default_test_id(file_stem(source.path), sheet),
                above if gap else "",
                header,
                body,
            )
        )
    schema = {"file_id": pl.Int64, **dict.fromkeys(("sheet", "name", "above", "header", "body"), pl.String)}
    return pl.DataFrame(dict(zip(schema, zip(*rows, strict=True), strict=True)), schema)


def _cells(text: pl.Expr, separator: str, prefix: str, count: int) -> pl.Expr:
    parts = text.str.splitn(separator, count).struct.rename_fields([f"{prefix}{i}" for i in range(count)])
    return parts.struct.unnest()


def _untidy(frame: pl.DataFrame, prefix: str, slots: Sequence[ColumnMapping]) -> pl.Series:
    """Marks rows with a word for a blank, or a kind of test that is read in its own way."""
    marks = [pl.repeat(False, pl.len())]
    for i, slot in enumerate(slots):
        if not slot.is_number and not slot.is_date:
            values = frame[f"{prefix}{i}"].unique().drop_nulls()
            odd = values.filter(values.str.to_lowercase().is_in(list(BLANKS))).to_list()
            odd += [text for text in values.filter(values.str.contains("[^ -~]")) if clean(text) != text]
            if prefix == "c" and slot.use != FIELD:
                odd += values.filter(values.str.contains(f"^(?:{PROMISE.pattern})$")).to_list()
            if prefix == "c" and i == 0:
                odd += values.filter(values.str.contains(f"^(?:{SUMMARY.pattern})$")).to_list()
            if slot.name == "test_type":
                odd += [text for text in values if (kind := kind_named(text)) and kind.has_free_columns]
            marks += [c(f"{prefix}{i}").is_in(odd).fill_null(False)] if odd else []
    return frame.select(pl.any_horizontal(marks)).to_series()


def _tables(files: pl.DataFrame, count: int) -> pl.DataFrame:
    values = c("above").str.replace_all(r"(?m)^[^,\n]+,", "")
    return files.select(
        "file_id",
        "sheet",
        "name",
        *([_cells(values, "\n", "a", count)] if count else []),
        *(pl.lit(i + 1, pl.Int64).alias(f"row_a{i}") for i in range(count)),
        order=pl.lit(0, pl.Int64),
    )


def _rows(files: pl.DataFrame, plan: Plan) -> pl.DataFrame:
    first_row = len(plan.above) + 3 if plan.above else 2
    lines = (
        files.select("file_id", line=c("body").str.split("\n"))
        .with_columns(source_row=pl.int_ranges(first_row, first_row + c("line").list.len()))
        .explode("line", "source_row")
    )
    pattern = ",".join(_pattern(slot, is_column=True) for slot in plan.columns)
    return lines.select(
        "file_id",
        "source_row",
        _cells(c("line"), ",", "c", len(plan.columns)),
        is_tidy=c("line").str.contains(f"^{pattern}$"),
    )


def _with_slips_allowed(rows: pl.DataFrame, plan: Plan) -> pl.DataFrame:
    """In a long table of many tests, a stray word for a number costs its test and not the fast path."""
    untidy = ~rows["is_tidy"]
    if plan.columns[0].is_number or not untidy.any() or "test_id" not in plan.column_fields:
        return rows
    is_rare = (~c("is_tidy")).mean().over("file_id") < _MOST_SLIPS
    suspects = rows.with_row_index().filter(~c("is_tidy"), is_rare)
    patterns = [re.compile(_pattern(slot, is_column=True)) for slot in plan.columns]

    def is_slip(cells: tuple[str | None, ...]) -> bool:
        odd = [
            (slot, cell)
            for slot, p, cell in zip(plan.columns, patterns, cells, strict=True)
            if not p.fullmatch(cell or "") or cell is None
        ]
        is_reading = len(odd) == 1 and odd[0][0].is_number and odd[0][0].name != "point_no"
        return is_reading and bool(re.fullmatch(r"[\w.?]+", odd[0][1] or "", re.ASCII)) and is_word(odd[0][1])

    cells = suspects.select(f"c{i}" for i in range(len(plan.columns)))
    slips = [index for index, row in zip(suspects["index"], cells.iter_rows(), strict=True) if is_slip(row)]
    return rows.with_columns(rows["is_tidy"].clone().scatter(slips, True)) if slips else rows


def _attributes(tables: pl.DataFrame, plan: Plan) -> pl.DataFrame:
    return stack(
        (
            tables.select("table", name=pl.lit(slot.name), value=c(f"a{i}") + f" {slot.unit}".rstrip())
            for i, slot in enumerate(plan.above)
            if slot.use == ATTRIBUTE
        ),
        TABLE_ATTRIBUTES,
    ).drop_nulls("value")


def _block(files: pl.DataFrame, plan: Plan) -> Block | None:
    pairs = "\n".join(f"[^,\n]+,{_pattern(slot, is_column=False)}" for slot in plan.above)
    files = files.filter(c("above").str.contains(f"^{pairs}$"))
    if "speed" not in plan.fields:
        files = files.filter(~c("name").str.contains("(?i)rpm|min|мин"))  # the name may give it
    tables, rows = (
        frame.with_columns(pl.when(c(key) != "").then(key) for key in frame.columns if key[1:].isdigit())
        for frame in (_tables(files, len(plan.above)), _with_slips_allowed(_rows(files, plan), plan))
    )
    numbers = pl.sum_horizontal(c(f"c{i}").is_not_null() for i, s in enumerate(plan.columns) if s.is_number)
    declined = pl.concat(
        [
            rows["file_id"].filter(
                rows.select(~c("is_tidy") | (numbers < 2)).to_series() | _untidy(rows, "c", plan.columns)
            ),
            tables["file_id"].filter(_untidy(tables, "a", plan.above)),
        ]
    )
    if declined.len():
        tables, rows = (frame.filter(~c("file_id").is_in(declined.unique().implode())) for frame in (tables, rows))
    if tables.is_empty():
        return None
    tables = tables.with_columns(table=pl.int_range(pl.len()))
    no_fault = pl.lit(None, pl.String)
    rows = rows.with_columns(table=c("file_id").rle_id().cast(pl.Int64), fault_code=no_fault, fault=no_fault)
    return Block(plan, tables, rows, _attributes(tables, plan))


def _blocks(texts: Sequence[NativeText], profile: Profile) -> Iterator[Block]:
    files = (
        _outlines(texts)
        .filter(
            c("header").str.count_matches(",", literal=True).is_between(1, _MAX_FAST_COLUMNS),
            c("header").str.contains(f"^{_NAME}(?:,{_NAME})*$"),
            c("above").str.count_matches("\n", literal=True) < _MAX_FAST_COLUMNS,
        )
        .with_columns(names=c("above").str.replace_all(r",[^\n]*", ""))
        .filter(c("names").str.contains(f"^(?:{_NAME}(?:\n{_NAME})*)?$"))
    )
    for (names, header), alike in files.partition_by("names", "header", as_dict=True).items():
        plan = plain_plan(tuple(header.split(",")), tuple(names.split("\n")) if names else (), profile)
        if plan and (block := _block(alike, plan)):
            yield block


def native_blocks(texts: Iterable[NativeText], profiles: Profiles, date_order: DateOrder | None) -> Iterator[Block]:
    """Blocks of the files that the fast path takes, a bounded amount of text at a time."""
    pending: dict[tuple[Profile, ...], list[NativeText]] = defaultdict(list)
    size = 0
    for native in chain(texts, [None]):
        if native:
            matching = profiles.matching(native.source.path)
            pending[matching and tuple(p for p in matching if p.covers(native.sheet))].append(native)
            size += len(native.text)
        if native is None or size > _BATCH_CHARACTERS:
            for covering, batch in pending.items():
                profile = merge(covering, date_order)
                yield from _blocks(batch, profile) if profile.decimal != "," else ()
            pending, size = defaultdict(list), 0
