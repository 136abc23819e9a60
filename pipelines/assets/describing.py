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


def stored(run: Run, table: Table, value: T, **counts: int) -> dg.Output[T]:
    """A step's result. The rows are all that the table holds, and `counts` say what this run did."""
    rows = row_count(run.warehouse, table)
    return dg.Output(value, metadata={**described(table), "dagster/row_count": rows, **counts})
