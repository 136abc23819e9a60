"""Which tests a file holds that is refused whole, as for a missing unit or for want of any reading."""

from collections.abc import Mapping, Sequence
from datetime import tzinfo

import polars as pl

from pipelines.readers.columns.plan import FIELD
from pipelines.readers.parsing.dates import STAMP_FORMAT, DateOrder, read_dates
from pipelines.readers.parsing.grid import Entry
from pipelines.readers.parsing.names import SPELLING, matches
from pipelines.readers.values.tidying import TidyTable
from transforms.kinds import kind_named

c = pl.col
_TELL_TESTS_APART = ("test_id", "test_type", "serial", "model", "batch")
_NAMES = (*_TELL_TESTS_APART, "order_no", "tested_at")


def named_tests(table: TidyTable) -> pl.DataFrame:
    """As far as its columns, the pairs above it or its profile name them."""
    plan = table.plan
    above = {name: text for name, text, _ in plan.defaults}
    above |= {m.name: text for m, text in zip(plan.above, table.above, strict=True) if m.use == FIELD and text}
    above.setdefault("test_id", table.name)
    columns = {name: table.columns[at] for name in _NAMES for at in table.indexes(name)}
    rows = pl.DataFrame({"source_row": table.row_numbers}).with_columns(
        pl.Series(name, columns.get(name, [None] * len(table.row_numbers)), pl.String) for name in _NAMES
    )
    return _as_tests(rows, above, table.file_id)


def cut_off_test(
    entries: Sequence[Entry], file_id: int, default_id: str, date_order: DateOrder | None, zone: tzinfo | None = None
) -> pl.DataFrame | None:
    """The test that the pairs of a cut-off file name, if they name a pump."""
    above = {
        match.field.name: entry.value
        for entry in entries
        for match in matches(entry.name)[:1]
        if entry.value and match.rank <= SPELLING
    }
    if "serial" not in above:
        return None
    above.setdefault("test_id", default_id)
    date = above.pop("tested_at", "")
    if stamp := read_dates([date], date_order, zone).stamps.get(date):
        above["tested_at"] = stamp
    rows = pl.DataFrame({"source_row": [entries[0].source_row]}, {"source_row": pl.Int64})
    return _as_tests(rows.with_columns(pl.lit(None, pl.String).alias(name) for name in _NAMES), above, file_id)


def _as_tests(rows: pl.DataFrame, above: Mapping[str, str], file_id: int) -> pl.DataFrame:
    rows = rows.with_columns(c(name).fill_null(pl.lit(above.get(name), pl.String)) for name in _NAMES)
    rows = rows.unique(_TELL_TESTS_APART, keep="first", maintain_order=True)
    kinds = [kind.name if text and (kind := kind_named(text)) else None for text in rows["test_type"]]
    stamp = c("tested_at") + pl.lit("0000-01-01 00:00:00").str.slice(c("tested_at").str.len_chars())
    return rows.with_columns(
        file_id=file_id,
        test_type=pl.Series(kinds, dtype=pl.String),
        tested_at=stamp.str.to_datetime(STAMP_FORMAT, time_unit="us", strict=False),
    )
