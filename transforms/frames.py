"""Small helpers for frames with a declared schema."""

from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from typing import Any

import polars as pl

Schema = Mapping[str, pl.DataType | type[pl.DataType]]


def conform(frame: pl.DataFrame, schema: Schema) -> pl.DataFrame:
    """Exactly the schema's columns, in order; those that the frame lacks are null."""
    if frame.width == 0:
        return pl.DataFrame(schema=schema)
    present = frame.schema
    changes = [
        pl.col(name).cast(dtype) if name in present else null_column(name, dtype)
        for name, dtype in schema.items()
        if name not in present or present[name] != dtype
    ]
    return (frame.with_columns(changes) if changes else frame)[list(schema)]


@lru_cache(maxsize=4096)
def null_column(name: str, dtype: pl.DataType | type[pl.DataType]) -> pl.Expr:
    """Cached, because building the expression takes longer than running it."""
    return pl.lit(None).cast(dtype).alias(name)


def stack(frames: Iterable[pl.DataFrame], schema: Schema) -> pl.DataFrame:
    """The rows of all frames under one schema."""
    parts = [conform(frame, schema) for frame in frames if frame.height]
    return pl.concat(parts) if parts else pl.DataFrame(schema=schema)


def groups(frame: pl.DataFrame, column: str) -> Iterator[tuple[Any, pl.DataFrame]]:
    """Each value of the column with its rows. Mostly there is one, and then nothing is copied."""
    if frame[column].n_unique() == 1:
        yield frame[column][0], frame
    else:
        yield from ((value, rows) for (value,), rows in frame.partition_by(column, as_dict=True).items())


def of_few_values(frame: pl.DataFrame, **values: pl.Expr) -> pl.DataFrame:
    """Like `with_columns`, but computes each different input only once. Use it for slow work on repeated text."""
    read = sorted({name for value in values.values() for name in value.meta.root_names()})
    given = frame[read]
    computed = given.unique().with_columns(**values)
    found = given.join(computed, on=read, how="left", nulls_equal=True, maintain_order="left")
    return frame.with_columns(found[list(values)])


def finite(value: pl.Expr) -> pl.Expr:
    """Null in place of NaN and infinity, which would compare as greater than every limit."""
    return pl.when(value.is_finite()).then(value)


def shown(value: pl.Expr, digits: int = 4) -> pl.Expr:
    """A number as text for a message."""
    return value.cast(pl.Float64).round_sig_figs(digits).cast(pl.String).str.strip_suffix(".0")
