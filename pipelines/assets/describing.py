"""What Dagster's page shows of an asset: its table, its columns and its number of rows."""

from typing import Any, TypeVar

import dagster as dg

from pipelines.run.context import Run
from warehouse.schema.ddl import sql_type
from warehouse.schema.tables import Table
from warehouse.writes.loading import row_count

T = TypeVar("T")


def described(table: Table) -> dict[str, Any]:
    columns = [dg.TableColumn(name, sql_type(dtype)) for name, dtype in table.schema.items()]
    return {"dagster/table_name": f"store.{table.name}", "dagster/column_schema": dg.TableSchema(columns)}


def with_rows(run: Run, table: Table) -> dict[str, Any]:
    """The row count is that of the whole table, not only of this run."""
    return {**described(table), "dagster/row_count": row_count(run.warehouse, table)}


def stored(run: Run, table: Table, value: T, **counts: int) -> dg.Output[T]:
    """A step's result. `counts` say what this run did."""
    return dg.Output(value, metadata={**with_rows(run, table), **counts})
