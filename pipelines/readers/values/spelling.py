"""Respells the numbers and dates of a table. Cells that cannot be read are left for conversion to report."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from functools import cached_property

from pipelines.readers.columns.plan import CURVES, FIELD, FREE, TESTS, ColumnMapping, Plan
from pipelines.readers.parsing import cells, numbers
from pipelines.readers.parsing.dates import Dates
from pipelines.readers.parsing.grid import Exact, Finding
from transforms.fields import FIELDS, fields_with
from transforms.remedies import Choose
from transforms.units.convert import conversion

Respelt = tuple[str | None, Finding | None]
_PLAIN_COLUMN = re.compile(rf"(?:{cells.PLAIN_NUMBER.pattern})?(?:\n(?:{cells.PLAIN_NUMBER.pattern})?)*")
_SHUT_OFF = re.compile(r"(?i)shut[- ]?off|(?:valve )?closed")
_PHASES = re.compile(r"(?i)(?:(single|1)|(three|3))[ -]?(?:ph(?:ase)?\.?|[~φø])?")


class Speller:
    """`all_numbers` gives the cells of every number in the table, should the decimal mark be in doubt."""

    def __init__(
        self,
        plan: Plan,
        dates: Dates,
        decimal: str | None,
        separator: str | None,
        all_numbers: Callable[[], Iterable[str]],
    ) -> None:
        self.plan, self.dates, self.all_numbers = plan, dates, all_numbers
        self.stated_mark, self.separator = decimal, separator
        self.findings: list[Finding] = []
        self.levels: dict[str, str] = {}  # of the column in hand

    @cached_property
    def marks(self) -> Counter[str]:
        return numbers.count_marks(self.all_numbers())

    def mark_for(self, digits: str, column_mark: str | None, mapping: ColumnMapping) -> str | None:
        """The decimal mark under which to read a number such as 1,234."""
        if mark := self.stated_mark or column_mark or numbers.leading_mark(self.marks):
            return mark
        if mapping.unit.lower() == "rpm":  # nothing turns at 2.9 rpm
            return "." if "," in digits else ","
        return "." if "." in digits and self.separator != ";" and "," not in self.marks else None

    def in_headings_unit(self, text: str, unit: str, cell: str, mapping: ColumnMapping) -> Respelt:
        """Only a list of ratings has reason to change its unit from row to row."""
        if not unit or unit == mapping.unit:
            return text, None
        if mapping.use == FIELD and (typed := conversion(FIELDS[mapping.name], unit)):
            wanted = mapping.conversion
            if typed == wanted:
                return text, None
            if self.plan.target not in (TESTS, CURVES) and not (typed.needs_liquid or wanted.needs_liquid):
                return repr((float(text) * typed.scale + typed.offset - wanted.offset) / wanted.scale), None
        message = f'{mapping.label} "{cell}" is not in the unit of its heading, {mapping.unit or "none"}. Use one unit.'
        return None, Finding(None, "error", "bad_unit", message, subject=f"{mapping.label} in {mapping.unit}")

    def number(self, cell: str, mapping: ColumnMapping, column_mark: str | None = None) -> Respelt:
        if type(cell) is Exact:
            return cell, None
        if mapping.use == FREE and cell in self.levels:
            return self.levels[cell], None
        if cells.is_no_number(cell):
            return None, None
        if mapping.name == "phases" and (phases := _PHASES.fullmatch(cell)):
            return "1" if phases[1] else "3", None
        if mapping.name == "flow" and _SHUT_OFF.fullmatch(cell):
            return "0", None
        if (parts := cells.quantity(cell)) is None:
            return (None if mapping.name == "point_no" else cell), None
        digits, unit = parts
        is_open = numbers.could_be_either(digits)
        text = numbers.plain(digits, self.mark_for(digits, column_mark, mapping) if is_open else None)
        if text is None and is_open:
            cause = f'{mapping.label} "{cell}" could be a decimal or a number of thousands.'
            return None, Finding(None, "error", "ambiguous_number", cause, (Choose("decimal_mark"),), mapping.label)
        return (cell, None) if text is None else self.in_headings_unit(text, unit, cell, mapping)

    def date(self, cell: str, mapping: ColumnMapping) -> Respelt:
        if cell not in self.dates.ambiguous:
            return (None if cells.is_no_number(cell) else self.dates.stamps.get(cell, cell)), None
        cause = f'{mapping.label} "{cell}" could have the day, the month or the year first'
        remedies = (Choose("date_order"),)
        if self.plan.target != TESTS or not {"model", "serial"}.isdisjoint(self.plan.fields):
            return None, Finding(None, "error", "ambiguous_date", f"{cause}.", remedies, mapping.label)
        # No rating or retest hangs on the date of a test without model or serial.
        if all(finding.code != "ambiguous_date" for finding in self.findings):
            self.findings.append(
                Finding(None, "warning", "ambiguous_date", f"{cause}, so the test has no date.", remedies)
            )
        return None, None

    def cell(self, cell: str, mapping: ColumnMapping, mark: str | None = None) -> Respelt:
        if mapping.is_number:
            return self.number(cell, mapping, mark)
        if mapping.is_date:
            return self.date(cell, mapping)
        if cell.isalpha() and mapping.use == FIELD and mapping.name in fields_with("name"):
            return cell, None
        return (None if cells.is_blank(cell) or cell.lower() in cells.SPREADSHEET_ERRORS else cell), None

    def is_plain(self, column: list[str], mapping: ColumnMapping) -> bool:
        if not _PLAIN_COLUMN.fullmatch("\n".join(column)):
            return False
        pointed = [cell for cell in column if "." in cell and type(cell) is not Exact]
        if not pointed or self.stated_mark == ",":
            return not pointed
        return not all(map(numbers.could_be_either, pointed)) or self.mark_for(pointed[0], None, mapping) == "."

    def column_mark(self, column: list[str], mapping: ColumnMapping) -> str | None:
        counts = numbers.count_marks(column)
        if len(counts) > 1:
            message = f'"{mapping.header}" mixes decimal points and commas. Check its values.'
            self.findings.append(Finding(None, "warning", "mixed_decimals", message))
        if counts or numbers.leading_mark(self.marks):
            return numbers.leading_mark(counts)
        return numbers.mark_by_size(column)

    def column(
        self, column: list[str], mapping: ColumnMapping, row_numbers: list[int]
    ) -> tuple[list[str | None], dict[int, Finding]]:
        """The cells respelt, and the faults by row index."""
        if mapping.is_number and self.is_plain(column, mapping):
            return [cell or None for cell in column], {}
        self.levels = cells.LEVELS if "+" in column else {}  # without a plus, a dash is a blank
        distinct = {cell for cell in column if type(cell) is not Exact or not mapping.is_number}
        mark = self.column_mark(column, mapping) if mapping.is_number else None
        respelt = {cell: self.cell(cell, mapping, mark) for cell in sorted(distinct)}
        if errors := {cell for cell in distinct if cell.lower() in cells.SPREADSHEET_ERRORS and mapping.use == FIELD}:
            rows = [number for number, cell in zip(row_numbers, column, strict=True) if cell in errors]
            message = f'"{mapping.header}" holds {min(errors)} in {len(rows)} row(s), read as empty. Correct the cells.'
            self.findings.append(Finding(rows[0], "warning", "spreadsheet_error", message))
        results = [(cell, None) if mapping.is_number and type(cell) is Exact else respelt[cell] for cell in column]
        return [text for text, _ in results], {index: fault for index, (_, fault) in enumerate(results) if fault}
