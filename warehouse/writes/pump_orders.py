"""Fetching what the records of one serial say of their order, and storing the order that follows for each test."""

import polars as pl

from transforms.catalogue.pump_orders import ORDER_TEXTS, PUMP_ORDERS
from transforms.catalogue.stated_ratings import ORDERED, SPEEDS, quoted_rating, stated_points
from transforms.fields import FIELDS
from transforms.frames import conform
from transforms.history.orders import ORDER_RECORDS
from warehouse.schema.tables.pump_orders import PUMP_ORDERS_TABLE
from warehouse.storage.draft import Draft

c = pl.col
_FIGURES = [FIELDS[name].column for name in ORDERED]
_SHARED = "written_model_key, serial, namesake_key, batch_key, tested_at, order_no"

# Serial 1 is always fetched, because it shows where a count starts again.
_NAMESAKES = f"""
    WITH on_record AS (
        SELECT test_key, state = 'current' AS is_current, source_file, {_SHARED},
               {", ".join(name for name in ORDER_TEXTS if name != "order_no")}
        FROM store.records WHERE state IN ('current', 'voided')
        UNION ALL BY NAME
        SELECT -1 AS test_key, false AS is_current, path AS source_file, {_SHARED}
        FROM store.set_aside JOIN store.files USING (file_id) WHERE is_latest),
    with_order AS (
        SELECT namesake_key FROM on_record WHERE order_no IS NOT NULL OR test_key IN (FROM with_figures)),
    repeated AS (
        SELECT namesake_key FROM on_record WHERE namesake_key IN (FROM with_order)
        GROUP BY ALL HAVING count(*) > 1)
    FROM on_record WHERE namesake_key IN (FROM repeated) OR (namesake_key = '1' AND EXISTS (FROM repeated))"""


def records_with_namesakes(draft: Draft, aliases: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """ORDER_RECORDS of the serials that have several records and an order, and their guaranteed duty points."""
    stored = draft.frame("FROM store.readings LIMIT 0").columns
    figures = [name for name in _FIGURES if name in stored]
    has_figure = " OR ".join(f"{name} IS NOT NULL" for name in figures) or "false"
    in_use = draft.frame("SELECT DISTINCT name FROM store.attributes")
    names = in_use.filter(pl.Series([_is_of_order(name) for name in in_use["name"]], dtype=pl.Boolean))
    with_figures = draft.frame(
        f"""SELECT test_key FROM store.readings WHERE {has_figure}
            UNION SELECT test_key FROM store.attributes SEMI JOIN names USING (name)""",
        names=names,
    )
    records = draft.frame(_NAMESAKES, with_figures=with_figures)

    keys = with_figures.join(records, on="test_key", how="semi")
    columns = ", ".join(["test_key", *figures, *(name for name in SPEEDS if name in stored)])
    readings = draft.frame(
        f"SELECT {columns} FROM store.readings SEMI JOIN keys USING (test_key) ORDER BY test_key, point_no", keys=keys
    )
    attributes = draft.frame(
        "FROM store.attributes SEMI JOIN keys USING (test_key) SEMI JOIN names USING (name)", keys=keys, names=names
    )
    speeds = readings.group_by("test_key").agg(c(name).max() for name in SPEEDS if name in stored)
    records = (
        records.join(speeds, on="test_key", how="left")
        .join(aliases.select("model_key", written_model_key="alias_key"), on="written_model_key", how="left")
        .with_columns(model_key=pl.coalesce("model_key", "written_model_key"))
    )
    return conform(records, ORDER_RECORDS), stated_points(readings, attributes)[0]


def _is_of_order(attribute: str) -> bool:
    quote = quoted_rating(attribute)
    return quote is not None and quote.field.name.startswith("guaranteed_")


def stored_pump_orders(draft: Draft) -> pl.DataFrame:
    return conform(draft.frame("FROM store.pump_orders"), PUMP_ORDERS)


def store_pump_orders(draft: Draft, rows: pl.DataFrame) -> None:
    draft.replace(PUMP_ORDERS_TABLE, rows)
