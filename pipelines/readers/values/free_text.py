"""Fields that labs fill in freely, such as the stages. A cell that is not understood keeps its text."""

import polars as pl

from pipelines.readers.columns.plan import ColumnMapping
from pipelines.readers.parsing.builds import number_in
from pipelines.readers.parsing.cells import is_no_number
from transforms.fields import FIELDS
from transforms.units.convert import conversion
from transforms.units.quantities import in_stored_unit


def _in_headings_unit(text: str, column: ColumnMapping) -> float | None:
    field = FIELDS[column.name]
    number, unit = number_in(text, field.name) or (None, "")
    typed = conversion(field, unit or column.unit)
    if number is None or typed is None or typed.density_power != column.conversion.density_power:
        return None
    stored = in_stored_unit(number, unit or column.unit, field)
    if stored is None or (field.range and not field.range[0] <= stored <= field.range[1]):
        return None
    return number * typed.scale / column.conversion.scale


def free_text_values(cells: pl.Series, column: ColumnMapping) -> tuple[pl.Series, pl.Series]:
    """The cells as numbers in their heading's unit, and their texts without those that stand for a blank."""
    distinct = cells.unique().drop_nulls().to_list()
    values = {text: _in_headings_unit(text, column) for text in distinct}
    blanks = dict.fromkeys(filter(is_no_number, distinct))
    numbers = cells.replace_strict(values, default=None, return_dtype=pl.Float64) if values else cells.cast(pl.Float64)
    return numbers, cells.replace(blanks) if blanks else cells
