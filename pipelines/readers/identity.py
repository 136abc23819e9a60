"""Tells apart the tests of a table, and names those that the file does not."""

import polars as pl

from pipelines.readers.plan import Plan
from transforms.fields import name_key

c = pl.col
KEY_FIELDS = ("test_id", "serial", "model", "test_type")
_PAUSE = pl.duration(hours=4)
_SHORTEST_RETEST_GAP = pl.duration(minutes=2)


def _numbered(rows: pl.DataFrame, keys: list[pl.Expr]) -> pl.DataFrame:
    """test_key becomes the position of the first row with the same keys."""
    aliased = [key.alias(f"key {number}") for number, key in enumerate(keys)]
    first = rows.select("position", *aliased).select(c("position").first().over(c("^key .*$")))
    return rows.with_columns(test_key=first.to_series().cast(pl.Int64))


def _split_retests(rows: pl.DataFrame) -> pl.DataFrame:
    """A stamp that several rows share dates a test; stamps of single readings do so only after a pause."""
    stamps = rows.drop_nulls("tested_at").group_by("test_key", "tested_at").len()
    if stamps["test_key"].is_unique().all():
        return rows
    gap = c("tested_at").diff().over("test_key")
    is_shared = (c("len") >= 3) & (c("len").shift().over("test_key") >= 3)
    starts = ((gap > _PAUSE) | (is_shared & (gap >= _SHORTEST_RETEST_GAP))).fill_null(False)
    sittings = stamps.sort("test_key", "tested_at").with_columns(starts=starts)
    sittings = sittings.select("test_key", "tested_at", sitting=c("starts").cum_sum().over("test_key"))
    rows = rows.join(sittings, on=["test_key", "tested_at"], how="left", maintain_order="left")
    sitting = c("sitting").forward_fill().over("test_key").fill_null(0)
    return _numbered(rows, [c("test_key"), sitting]).drop("sitting")


def _with_names(rows: pl.DataFrame, plan: Plan) -> pl.DataFrame:
    if "test_id" not in rows.columns:
        rows = rows.with_columns(test_id=pl.lit(None, pl.String))
    if not rows["test_id"].null_count():
        return rows
    marks = [c(name).first().over("test_key") for name in ("serial", "model") if name in plan.column_fields]
    name = pl.concat_str(c("name"), *marks[:1], separator=" ", ignore_nulls=True)
    rows = rows.with_columns(name=name)
    sitting = c("test_key").rank("dense").over("table", "name")
    numbered = pl.when(sitting > 1).then(pl.format("{} ({})", "name", sitting)).otherwise("name")
    return rows.with_columns(test_id=pl.coalesce("test_id", numbered))


def with_test_numbers(rows: pl.DataFrame, plan: Plan) -> tuple[pl.DataFrame, list[pl.DataFrame]]:
    """Adds test_key, rising with a test's first row, fills test_id, and sorts by test. Also gives findings."""
    keys = [
        name_key(c(name)) if name == "model" else c(name) for name in KEY_FIELDS if name in plan.column_fields
    ]
    rows = _numbered(rows, [c("table"), *keys])
    if "tested_at" in plan.column_fields:
        rows = _split_retests(rows)
    if not rows["test_key"].is_sorted():
        rows = rows.sort("test_key", "position")
    return _with_names(rows, plan), []
