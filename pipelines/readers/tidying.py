"""A table as found, to one as the native layout would give it: plain numbers, ISO dates, nulls for blanks."""

import re
from collections import Counter
from dataclasses import dataclass, field

from pipelines.readers import cells, numbers
from pipelines.readers.dates import Dates
from pipelines.readers.doubts import TIME_OF_DAY
from pipelines.readers.grid import Exact, Heading, Remark, Table
from pipelines.readers.identity import KEY_FIELDS
from pipelines.readers.plan import FIELD, RATINGS, TESTS, UNUSED, Plan, Slot
from transforms.fields import FIELDS
from transforms.units import conversion

Fault = tuple[str, str]  # code and message
_CUT_OFF = "cut_off", "the file ends in the middle of this row, so it is cut off. Export or copy it again."
_PLAIN_COLUMN = re.compile(rf"(?:{cells.PLAIN_NUMBER.pattern})?(?:\n(?:{cells.PLAIN_NUMBER.pattern})?)*")
_PHASES = {
    "single": "1",
    "singlephase": "1",
    "1ph": "1",
    "1phase": "1",
    "three": "3",
    "threephase": "3",
    "3ph": "3",
    "3phase": "3",
}


@dataclass
class TidyTable:
    plan: Plan
    file_id: int
    sheet: str | None
    header_row: int
    order: int  # among the tables of its file
    name: str
    headings: list[Heading]
    above: list[str | None] = field(default_factory=list)
    above_rows: list[int | None] = field(default_factory=list)
    columns: list[list[str | None]] = field(default_factory=list)
    row_numbers: list[int] = field(default_factory=list)
    faults: dict[int, Fault] = field(default_factory=dict)  # by row index
    remarks: list[Remark] = field(default_factory=list)


def date_cells(table: Table, plan: Plan) -> dict[int, list[str]]:
    """The columns of dates, each with the time of day where another column holds it."""
    dated = {i: [row[i] for row in table.rows] for i, slot in enumerate(plan.columns) if slot.is_date}
    clock = next((i for i, slot in enumerate(plan.columns) if slot.why == TIME_OF_DAY), None)
    for index, column in dated.items():
        if clock is not None and plan.columns[index].name == "tested_at":
            times = [row[clock] if cells.is_clock(row[clock]) else "" for row in table.rows]
            dated[index] = [with_time(day, time) for day, time in zip(column, times, strict=True)]
    return dated


def with_time(day: str, time: str) -> str:
    day = day.removesuffix(" 00:00:00")
    return (
        f"{day} {time}"
        if time and ":" not in day and not cells.is_number(day) and not cells.is_blank(day)
        else day
    )


class Tidier:
    """Fills a TidyTable. Cells that are beyond mending stay as they are, for conversion to report."""

    def __init__(
        self, tidy: TidyTable, table: Table, dates: Dates, decimal: str | None, separator: str | None
    ) -> None:
        self.tidy, self.table, self.dates, self.plan = tidy, table, dates, tidy.plan
        self.stated_mark, self.separator = decimal, separator
        self.values_above: list[str] = []
        self._table_mark: list[str | None] = []

    def table_mark(self) -> str | None:
        if not self._table_mark:
            read = [i for i, slot in enumerate(self.plan.columns) if slot.is_number]
            above = [v for v, slot in zip(self.values_above, self.plan.above, strict=True) if slot.is_number]
            counts = numbers.count_marks([*above, *(row[i] for row in self.table.rows[:5000] for i in read)])
            # With no sign of commas anywhere, a point is a decimal point, except where semicolons hint otherwise.
            self._table_mark.append(numbers.leading_mark(counts) if counts else None)
            self.has_commas = "," in counts
        return self._table_mark[0]

    def mark_for(self, digits: str, column_mark: str | None, slot: Slot) -> str | None:
        """The decimal mark under which to read a number such as 1,234."""
        if mark := self.stated_mark or column_mark or self.table_mark():
            return mark
        if slot.unit.lower() == "rpm":  # nothing turns at 2.9 rpm
            return "." if "," in digits else ","
        return "." if "." in digits and self.separator != ";" and not self.has_commas else None

    def number(self, cell: str, slot: Slot, column_mark: str | None) -> tuple[str | None, Fault | None]:
        if type(cell) is Exact:
            return cell, None
        if cells.is_no_number(cell):
            return None, None
        if slot.name == "phases":
            cell = _PHASES.get(re.sub(r"[\W_]", "", cell.lower()), cell)
        parts = cells.quantity(cell)
        if parts is None:
            return (None if slot.name == "point_no" else cell), None
        digits, unit = parts
        is_open = numbers.could_be_either(digits)
        text = numbers.plain(digits, self.mark_for(digits, column_mark, slot) if is_open else None)
        label = slot.name.replace("_", " ")
        if text is None and is_open:
            return None, (
                "ambiguous_number",
                f'{label} "{cell}" could be a decimal or a number of thousands. Put decimal = "," or '
                'decimal = "." in a profile, for the decimal mark that the file uses.',
            )
        if text is None or not unit or unit == slot.unit:
            return text or cell, None
        how = conversion(FIELDS[slot.name], unit) if slot.use == FIELD else None
        if how == slot.conversion or (how and not how.needs_liquid and self.plan.target == RATINGS):
            return repr(
                (float(text) * how.scale + how.offset - slot.conversion.offset) / slot.conversion.scale
            ) if how != slot.conversion else text, None
        return None, (
            "bad_unit",
            f'{label} "{cell}" is not in the unit of its heading, {slot.unit or "none"}. Use one unit for both.',
        )

    def date(self, cell: str, slot: Slot) -> tuple[str | None, Fault | None]:
        if cell in self.dates.ambiguous:
            cause = f'{slot.name.replace("_", " ")} "{cell}" could have the day or the month first'
            remedy = 'Put date_order = "dmy" or "mdy" in pumplab.toml or in a profile.'
            if self.plan.target != TESTS or not {"model", "serial", "test_id"}.isdisjoint(self.plan.fields):
                return None, ("ambiguous_date", f"{cause}. {remedy}")
            # No rating or retest hangs on the date of a nameless test.
            if all(remark.code != "ambiguous_date" for remark in self.tidy.remarks):
                self.note("warning", "ambiguous_date", None, f"{cause}, so the test has no date. {remedy}")
            return None, None
        return (None if cells.is_no_number(cell) else self.dates.stamps.get(cell, cell)), None

    def number_column(self, column: list[str], slot: Slot) -> list[str | None]:
        is_plain = _PLAIN_COLUMN.fullmatch("\n".join(column))
        if is_plain and all(type(cell) is Exact or "." not in cell for cell in column):
            return [cell or None for cell in column]
        if is_plain and self.stated_mark != ",":
            undecided = [cell for cell in column if cell[-4:-3] == "." and numbers.could_be_either(cell)]
            if (
                len(undecided) < sum("." in cell for cell in column)
                or self.mark_for(undecided[0], None, slot) == "."
            ):
                return [cell or None for cell in column]
        counts = numbers.count_marks(column)
        mark = numbers.leading_mark(counts)
        if not counts and self.table_mark() is None:
            mark = numbers.mark_by_size(column)
        if len(counts) > 1:
            self.note(
                "warning",
                "mixed_decimals",
                None,
                f'"{slot.header}" mixes decimal points and commas. Check its values.',
            )
        errors = [i for i, cell in enumerate(column) if cell.lower() in cells.SPREADSHEET_ERRORS]
        if errors:
            message = f'"{slot.header}" holds {column[errors[0]]} in {len(errors)} row(s), read as empty. Mend the formula.'
            self.note("warning", "spreadsheet_error", self.table.row_numbers[errors[0]], message)
        read = {cell: self.number(cell, slot, mark) for cell in {c for c in column if type(c) is not Exact}}
        return self.kept([(cell, None) if type(cell) is Exact else read[cell] for cell in column], slot)

    def kept(self, results: list[tuple[str | None, Fault | None]], slot: Slot) -> list[str | None]:
        for index, (_, fault) in enumerate(results):
            if fault:
                self.tidy.faults.setdefault(index, fault)
        return [text for text, _ in results]

    def note(self, severity: str, code: str, row: int | None, message: str) -> None:
        self.tidy.remarks.append(Remark(row or self.table.header_row, severity, code, message))

    def check_lengths(self) -> None:
        """A row with too few or too many cells has its values under the wrong headings."""
        table, last = self.table, len(self.table.rows) - 1
        needed = max(
            (i + 1 for i, slot in enumerate(self.plan.columns) if slot.use == FIELD or slot.is_number),
            default=0,
        )
        for index, length in table.odd_lengths.items():
            if length < needed and index == last:
                self.cut_off(length)
            elif length < needed or length > len(table.headings):
                hint = (
                    " A decimal comma needs quotes in this file."
                    if length > needed and self.separator == ","
                    else ""
                )
                self.tidy.faults[index] = (
                    "ragged_row",
                    f"the row has {length} cells and the header {len(table.headings)}.{hint} Correct the row and "
                    "save the file again.",
                )
        if (
            table.may_be_cut
            and self.plan.columns[-1].is_number
            and _is_clipped([row[-1] for row in table.rows])
        ):
            self.cut_off(len(table.headings))

    def cut_off(self, length: int) -> None:
        """The stump belongs to the test before it, unless what is whole of it says otherwise."""
        rows = self.table.rows
        self.tidy.faults[len(rows) - 1] = _CUT_OFF
        if len(rows) > 1:
            rows[-1] = rows[-1][: length - 1] + rows[-2][length - 1 :]

    def fill_identity(self) -> None:
        """Identity written only on a test's first row holds for the rows below it."""
        names = (*KEY_FIELDS, "tested_at") if self.plan.target == TESTS else ("model",)
        keys = [
            self.tidy.columns[i]
            for i, slot in enumerate(self.plan.columns)
            if slot.use == FIELD and slot.name in names
        ]
        traits = (
            []
            if self.plan.target == TESTS
            else [
                self.tidy.columns[i]
                for i, s in enumerate(self.plan.columns)
                if s.use == FIELD and s.name in _TRAITS
            ]
        )
        if self.plan.target not in (TESTS, "catalogue_points") or not any(
            None in column for column in keys + traits
        ):
            return
        for index in range(1, len(self.tidy.row_numbers)):
            if all(column[index] in (None, column[index - 1]) for column in keys):
                for column in keys + traits:
                    column[index] = column[index] or column[index - 1]

    def drop_rows_without_numbers(self) -> None:
        """Such as the unused lines of a form."""
        tidy = self.tidy
        read = [
            column
            for column, slot in zip(tidy.columns, self.plan.columns, strict=True)
            if slot.is_number and slot.name != "point_no"
        ]
        if self.plan.target != TESTS or not read or not all(None in column for column in read):
            return
        kept = [i for i, values in enumerate(zip(*read, strict=True)) if any(values) or i in tidy.faults]
        if kept and (count := len(tidy.row_numbers) - len(kept)):
            first = next((i for i, index in enumerate(kept) if i != index), len(kept))
            self.note(
                "info",
                "row_left_out",
                tidy.row_numbers[first],
                f"{count} row(s) without any reading were left out.",
            )
            tidy.faults = {new: tidy.faults[old] for new, old in enumerate(kept) if old in tidy.faults}
            tidy.columns = [[column[i] for i in kept] for column in tidy.columns]
            tidy.row_numbers = [tidy.row_numbers[i] for i in kept]

    def run(self, values_above: list[str]) -> None:
        tidy, self.values_above = self.tidy, values_above
        self.check_lengths()
        dated = date_cells(self.table, self.plan)
        for index, (slot, column) in enumerate(
            zip(self.plan.columns, map(list, zip(*self.table.rows, strict=True)), strict=True)
        ):
            if slot.use == UNUSED:
                tidy.columns.append([None] * len(column))
            elif slot.is_number:
                tidy.columns.append(self.number_column(column, slot))
            elif slot.is_date:
                tidy.columns.append(self.kept([self.date(cell, slot) for cell in dated[index]], slot))
            else:
                tidy.columns.append([_text(cell, slot) for cell in column])
        for slot, cell, row in zip(self.plan.above, values_above, tidy.above_rows, strict=True):
            text, fault = (
                self.number(cell, slot, None)
                if slot.is_number
                else self.date(cell, slot)
                if slot.is_date
                else (_text(cell, slot), None)
            )
            tidy.above.append(text)
            if fault:
                self.note("error", fault[0], row, fault[1])
        tidy.row_numbers = list(self.table.row_numbers)
        self.fill_identity()
        self.drop_rows_without_numbers()


_TRAITS = ("variant", "impeller_diameter", "speed", "voltage", "valid_from")


def _text(cell: str, slot: Slot) -> str | None:
    lowered = cell.lower()
    return None if lowered in cells.BLANKS or lowered in cells.SPREADSHEET_ERRORS else cell


def _is_clipped(column: list[str]) -> bool:
    """Whether a column's last number is visibly shorter than the others."""
    *others, last = column
    shapes = [
        (len(whole), len(decimals))
        for whole, _, decimals in (
            re.sub(r"[-+]", "", cell).replace(",", ".").partition(".") for cell in others[-20:] if cell
        )
    ]
    if len(shapes) < 2 or len(shapes) < len(others[-20:]):
        return False
    whole, point, decimals = last.lstrip("-+").replace(",", ".").partition(".")
    if not whole or (point and not decimals):
        return last != "" or len(others) > 2
    (places, count), *_ = Counter(places for _, places in shapes).most_common(1)
    if places and count == len(shapes):
        return len(decimals) < places and last != "0"
    # Whole numbers, or decimals of any length: only a fall to a fraction of the last value shows a cut.
    steady = len({digits for digits, _ in shapes}) == 1
    values = [abs(value) for value in numbers.rough_values(column[-21:]) if value is not None]
    return (
        steady
        and not point
        and len(whole) < shapes[-1][0]
        and last != "0"
        and len(values) > 2
        and values[-1] < min(values[:-1]) / 3
        and min(values[:-1]) > max(values[:-1]) / 2
    )
