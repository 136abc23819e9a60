"""Readings that a workbook gives as formulas which were never calculated."""

from collections.abc import Iterator, Sequence

from pipelines.readers.columns import missing
from pipelines.readers.columns.mapped_table import MappedTable
from pipelines.readers.columns.plan import FIELD
from pipelines.readers.parsing.advice import listed
from pipelines.readers.parsing.grid import Finding, Grid
from pipelines.readers.parsing.names import matches
from transforms.fields import FIELDS, Field


def uncalculated_readings(mapped: MappedTable, grids: Sequence[Grid]) -> Iterator[Finding]:
    """Read as empty, a formula for a gauge's height or the like would count as nothing and change the verdict."""
    table, lost = mapped.table, mapped.grid.uncalculated
    if not any(grid.uncalculated for grid in grids):
        return
    mappings = zip(table.headings, mapped.plan.columns, strict=True)
    read = {h.position for h, s in mappings if s.use == FIELD and s.is_number and _shapes_result(FIELDS[s.name])}
    rows = set(table.row_numbers)
    cells = {place: name for place, name in lost.items() if place[0] in rows and place[1] in read}
    for name, value, row in (*table.inherited, *table.entries):
        if not value and any(m.field.is_number and _shapes_result(m.field) for m in matches(name)[:1]):
            owners = (
                g for g in grids if row and row <= len(g.rows) and name.split(" [")[0] in " ".join(g.rows[row - 1])
            )
            cells |= {place: cell for grid in owners for place, cell in grid.uncalculated.items() if place[0] == row}
    if cells:
        message = (
            f"the formula in {listed(list(cells.values()))} has never been calculated, so its value is unknown. "
            "Open the workbook in a spreadsheet, and save it again."
        )
        yield Finding(min(cells)[0], "error", "uncalculated_formula", message)


def _shapes_result(field: Field) -> bool:
    return not field.is_result and field.name not in missing.RECORDS
