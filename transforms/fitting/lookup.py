"""Reading between the entries of a table, along straight lines and never beyond its edges."""

from collections.abc import Sequence

import polars as pl

c = pl.col
# A value this near an entry is that entry: 3.05 m must find the 10 ft row at the edge of a chart.
_SNAP = 1e-3


def look_up(
    queries: pl.DataFrame,
    table: pl.DataFrame,
    keys: Sequence[str],
    axes: Sequence[str],
    values: Sequence[str],
) -> pl.DataFrame:
    """Adds `values` and `is_inside` to the queries, from the table's rows with the same keys.

    Interpolation is linear along each axis in turn, so a table may be ragged. A query is inside when entries
    surround it on every axis; an entry that is null on an axis holds all along it. A value is null outside,
    and where any surrounding entry lacks it. Repeated entries count as their mean.

    >>> table = pl.DataFrame({"model": "A", "head_m": [10.0, 20.0], "flow_m3h": [8.0, 4.0]})
    >>> queries = pl.DataFrame({"model": "A", "head_m": [15.0, 25.0]})
    >>> look_up(queries, table, ["model"], ["head_m"], ["flow_m3h"])["flow_m3h"].to_list()
    [6.0, None]
    """
    cells = table.group_by(*keys, *axes).agg(c(values).mean())
    corners = queries.select(*keys, *(c(axis).alias(f"wanted_{axis}") for axis in axes), weight=1.0)
    corners = corners.with_row_index("query")
    for depth, axis in enumerate(axes):
        corners = _around(corners, cells, [*keys, *axes[:depth]], axis)
    found = (
        corners.join(cells, on=[*keys, *axes], nulls_equal=True)
        .with_columns(c(values) * c("weight"))
        .group_by("query")
        .agg(c(values).sum(), c(values).null_count().name.prefix("gaps_"), c("weight").sum())
        .filter((c("weight") - 1).abs() < 1e-9)
        .select("query", *(pl.when(c(f"gaps_{name}") == 0).then(name) for name in values), is_inside=True)
    )
    return (
        queries.with_row_index("query")
        .join(found, on="query", how="left", maintain_order="left")
        .with_columns(c("is_inside").fill_null(False))
        .drop("query")
    )


def _around(corners: pl.DataFrame, cells: pl.DataFrame, line: list[str], axis: str) -> pl.DataFrame:
    """Replaces each corner by the one or two entries around it on this axis, sharing out its weight."""
    entry, wanted = c(axis), c(f"wanted_{axis}")
    entries = (
        cells.select(*line, axis)
        .unique()
        .sort(axis)
        .with_columns(below=entry.shift(1).over(line), above=entry.shift(-1).over(line))
    )

    def is_at(value: pl.Expr) -> pl.Expr:
        return (wanted - value).abs() <= _SNAP * value.abs() + 1e-9

    neighbour = pl.when(wanted < entry).then("below").otherwise("above")
    # Of two entries that are both near enough, the nearer one takes it; the lower if they tie.
    lead = (wanted - neighbour).abs() - (wanted - entry).abs()
    is_nearest = pl.when(wanted < entry).then(lead > 0).otherwise(lead >= 0).fill_null(True)
    share = (
        pl.when(entry.is_null() | (is_at(entry) & is_nearest))
        .then(1.0)
        .when(is_at(neighbour) & ~is_nearest)
        .then(0.0)
        .otherwise((wanted - neighbour) / (entry - neighbour))
    )
    return (
        corners.join(entries, on=line, nulls_equal=True)
        .with_columns(weight=c("weight") * share)
        .filter(c("weight").is_finite() & (c("weight") > 0))
        .drop("below", "above")
    )
