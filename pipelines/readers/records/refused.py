"""Which tests a table holds that is refused whole, as for a missing unit."""

import polars as pl

from pipelines.readers.columns.plan import FIELD
from pipelines.readers.parsing.dates import STAMP_FORMAT
from pipelines.readers.values.tidying import TidyTable
from transforms.kinds import kind_named

c = pl.col
_NAMES = ("test_id", "test_type", "serial", "model", "batch", "tested_at")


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
    rows = rows.with_columns(c(name).fill_null(pl.lit(above.get(name), pl.String)) for name in _NAMES)
    rows = rows.unique(_NAMES[:-1], keep="first", maintain_order=True)
    kinds = [kind.name if text and (kind := kind_named(text)) else None for text in rows["test_type"]]
    stamp = c("tested_at") + pl.lit("0000-01-01 00:00:00").str.slice(c("tested_at").str.len_chars())
    return rows.with_columns(
        file_id=table.file_id,
        test_type=pl.Series(kinds, dtype=pl.String),
        tested_at=stamp.str.to_datetime(STAMP_FORMAT, time_unit="us", strict=False),
    )
