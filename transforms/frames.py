"""Small helpers for frames with a declared schema."""

from collections.abc import Iterable, Mapping

import polars as pl

Schema = Mapping[str, pl.DataType | type[pl.DataType]]


def conform(frame: pl.DataFrame, schema: Schema) -> pl.DataFrame:
    """Exactly the schema's columns, in order; those that the frame lacks are null."""
    if frame.width == 0:
        return pl.DataFrame(schema=schema)
    present = set(frame.columns)
    return frame.with_columns(
        (pl.col(name) if name in present else pl.lit(None)).cast(dtype).alias(name) for name, dtype in schema.items()
    ).select(*schema)


def stack(frames: Iterable[pl.DataFrame], schema: Schema) -> pl.DataFrame:
    """The rows of all frames under one schema."""
    parts = [conform(frame, schema) for frame in frames if frame.height]
    return pl.concat(parts) if parts else pl.DataFrame(schema=schema)


def finite(value: pl.Expr) -> pl.Expr:
    """Null in place of NaN and infinity, which would compare as greater than every limit."""
    return pl.when(value.is_finite()).then(value)


def shown(value: pl.Expr, digits: int = 4) -> pl.Expr:
    """A number as text for a message."""
    return value.cast(pl.Float64).round_sig_figs(digits).cast(pl.String).str.strip_suffix(".0")
