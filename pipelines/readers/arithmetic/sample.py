"""A table's columns as numbers, with what their headings say."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pipelines.readers.columns.mapped_table import MappedTable
from pipelines.readers.columns.mapping import rule_for
from pipelines.readers.columns.plan import ColumnMapping
from pipelines.readers.columns.unfit import is_bound
from pipelines.readers.parsing.names import stated_unit
from pipelines.readers.parsing.numbers import rough_values
from pipelines.readers.profiles import IGNORE
from transforms.fields import FIELDS
from transforms.remedies import GUESS, quoted
from transforms.units.convert import conversion, parse_unit

Floats = NDArray[np.float64]
# Of a longer table, this many runs of rows are taken, from its start to its end.
_RUNS, _ROWS_A_RUN = 20, 250


@dataclass(frozen=True, eq=False)
class Column:
    position: int
    mapping: ColumnMapping
    cells: list[str]
    values: Floats  # NaN where a cell holds no number
    unit: str  # as the heading or a profile states it
    profiled_as: str  # the field that a profile gives it

    @property
    def title(self) -> str:
        return quoted(self.mapping.header) if self.mapping.header else f"column {self.position + 1}"

    @property
    def named(self) -> str:
        """The field that its heading names, whether or not it could be used."""
        return self.mapping.name if self.mapping.name in FIELDS else ""

    @cached_property
    def logs(self) -> Floats:
        """NaN where the value is not positive."""
        return np.log(np.where(self.values > 0, self.values, np.nan))

    @cached_property
    def is_numeric(self) -> bool:
        return bool(np.isfinite(self.values).mean() > 0.5)

    @cached_property
    def varies(self) -> bool:
        return self.is_numeric and len(np.unique(self.values[self.values > 0])) > 2

    def may_be(self, name: str) -> bool:
        """Only a stated unit or a profile rules a field out. A name does not."""
        if self.profiled_as and self.profiled_as.removeprefix("corrected_") != name:
            return False
        return not self.unit or conversion(FIELDS[name], self.unit) is not None


def median(values: Floats) -> float:
    """Of the finite values. NaN if there are none."""
    finite = values[np.isfinite(values)]
    return float(np.median(finite)) if len(finite) else np.nan


def spread_rows(count: int, runs: int, rows_a_run: int) -> list[int]:
    """Runs of neighbouring rows, evenly spread over the table."""
    if count <= runs * rows_a_run:
        return list(range(count))
    starts = np.linspace(0, count - rows_a_run, runs).astype(int)
    return [int(start) + step for start in starts for step in range(rows_a_run)]


def _stated_unit(mapping: ColumnMapping) -> str:
    unit = mapping.unit.removesuffix(GUESS) or stated_unit(mapping.header)
    return unit if parse_unit(unit) else ""


def in_full(column: Column, mapped: MappedTable, decimal_mark: str | None) -> Column:
    """With every row of the table."""
    cells = [row[column.position] for row in mapped.table.rows]
    return replace(column, cells=cells, values=np.array(rough_values(cells, decimal_mark), dtype=np.float64))


def columns_of(mapped: MappedTable, decimal_mark: str | None) -> Sequence[Column]:
    """Without bounds, and without those that a profile leaves out."""
    rows = [mapped.table.rows[index] for index in spread_rows(len(mapped.table.rows), _RUNS, _ROWS_A_RUN)]
    columns = []
    for position, (heading, mapping) in enumerate(zip(mapped.table.headings, mapped.plan.columns, strict=True)):
        rule = rule_for(heading, mapped.profile)
        profiled_as = rule.field if rule else ""
        if profiled_as != IGNORE and (profiled_as or not is_bound(mapping.header)):
            cells = [row[position] for row in rows]
            values = np.array(rough_values(cells, decimal_mark), dtype=np.float64)
            columns.append(Column(position, mapping, cells, values, _stated_unit(mapping), profiled_as))
    return columns
