"""Finds the tables of a grid, with the pairs and titles that belong to each."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise, takewhile

from pipelines.readers.parsing.cells import PROMISE, SUMMARY, cell_at, filled, is_no_number, is_number, is_word
from pipelines.readers.parsing.corrected_marks import hint_of_correction
from pipelines.readers.parsing.grid import Entry, Finding, Grid, Table
from pipelines.readers.parsing.names import matches
from pipelines.readers.profiles import Profile
from pipelines.readers.tables import headers
from pipelines.readers.tables.linking import SHORTEST_SWEEP, flow_restarts, joined, name_by_titles, share_entries
from pipelines.readers.tables.pairs import as_promised, duty_title, is_label, read_pairs, row_left_out
from pipelines.readers.tables.profiled import named_positions
from pipelines.readers.tables.sideways import across, side_by_side, take_side_pairs
from transforms.sheets import sheet_kinds

_MAX_LOOSE_ROWS = 1000  # outside any table; a longer text is no lab sheet


@dataclass
class Sheet:
    """The tables of a grid, and the pairs and titles that belong to no table."""

    tables: list[Table] = field(default_factory=list)
    entries: list[Entry] = field(default_factory=list)
    titles: list[str] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)


@lru_cache(maxsize=1024)
def _names_a_sheet(header: tuple[str, ...]) -> bool:
    """Whether this is the header of a known kind of sheet, such as ratings or orders."""
    row = list(header)
    named = {match.field.name for cell in filled(row) for match in matches(cell)}
    is_mostly_named = sum(bool(matches(cell)) for cell in filled(row)) > len(filled(row)) / 2
    marks = (mark for kind in sheet_kinds().values() for mark in kind.recognised_by)
    return is_mostly_named and any(named.issuperset(mark) for mark in marks)


def _order_grade_columns(header: list[str]) -> list[int]:
    """The columns of grades, if this is a sheet of orders. A row there is data if it has a grade, even without a
    number.
    """
    names = [{match.field.name for match in matches(cell)} for cell in header]
    is_orders = any(set().union(*names).issuperset(mark) for mark in sheet_kinds()["orders"].recognised_by)
    return [column for column, own in enumerate(names) if is_orders and own & {"grade", "guaranteed_grade"}]


def _has_number_run(row: list[str]) -> bool:
    """Two numbers with no word between them, which a row of pairs would not have."""
    cells = filled(row)
    if is_word(cells[0]) and is_label(cells[0]):
        return False
    return any(is_number(cell) for cell in cells) and any(not is_word(a) and not is_word(b) for a, b in pairwise(cells))


class _Scan:
    """One pass down a grid.

    In its methods, `above` lists the indexes of a table's header rows, `numeric` lists its columns of numbers,
    and `floor` is the first row that no earlier table has taken.
    """

    def __init__(self, grid: Grid, profiled: Collection[str], positions: Collection[int]) -> None:
        self.grid, self.rows, self.profiled, self.positions = grid, grid.rows, profiled, positions

    def next_filled_row(self, index: int) -> list[str]:
        return next((row for row in self.rows[index + 1 : index + 4] if any(row)), [])

    def is_under_sheet_header(self, index: int) -> bool:
        return index > 0 and _names_a_sheet(tuple(self.rows[index - 1]))

    def is_text_sheet_header(self, header: int) -> bool:
        """Whether this row heads a sheet without numbers, such as decisions.

        The rows under it are data, even if a cell holds the name of a field, such as "Noise".
        """
        row = self.rows[header]
        return len(filled(row)) > 2 and _names_a_sheet(tuple(row)) and not headers.number_columns(row, self.profiled)

    def start_at(self, index: int, floor: int) -> tuple[list[int], int | None] | None:
        """Header rows and label, if this row is the first of a table's data."""
        row = self.rows[index]
        cells = filled(row)
        if not cells or headers.is_rule(row) or headers.is_numbering(row):
            return None
        if len(cells) > 1 and index > floor and self.is_text_sheet_header(index - 1):
            return [index - 1], None
        if headers.is_unit_row(row):
            return None
        is_pair = len(cells) == 2 and is_word(cells[0]) and is_label(cells[0]) and not self.is_under_sheet_header(index)
        if is_pair or headers.is_speed_label(cells):
            return None
        above, label = headers.header_rows(self.rows, index, floor)
        if above and _names_a_sheet(tuple(self.rows[above[0]])) and not headers.number_columns(row, ()):
            return (above, label) if len(cells) > 1 else None
        if not any(is_number(cell) for cell in cells) or (is_word(cells[0]) and cells[0].endswith(":")):
            return None
        named = {column for i in above for column in headers.number_columns(self.rows[i], self.profiled)}
        numbers = sum(is_number(cell_at(row, column)) for column in named)
        if numbers >= 2 or (numbers and not (is_word(cells[0]) and is_label(cells[0]))):
            return above, label
        # No known heading has a number under it, so only two rows of numbers in a run can show a table.
        after = self.next_filled_row(index)
        if not _has_number_run(row) or not after or not _has_number_run(after):
            return None
        covered = sum(any(cell_at(self.rows[i], column) for i in above) for column, cell in enumerate(row) if cell)
        is_set_apart = bool(above) and not any(self.rows[index - 1]) and is_label(filled(self.rows[above[-1]])[0])
        if (covered > len(cells) / 2 and not is_set_apart) or (self.grid.separator and len(named) > 1):
            return above, label
        return ([], None) if not any(is_word(cell) for cell in cells) else None

    def is_data(self, index: int, numeric: list[int], width: int, is_adjacent: bool) -> bool:
        """Whether the row belongs to the table. `is_adjacent` means that it directly follows the table's last row."""
        row = self.rows[index]
        numbers = 0
        for column in numeric:
            numbers += is_number(cell_at(row, column))
            if numbers == 2:
                break
        cells = filled(row)
        first, is_in_numbers = cells[0], row.index(cells[0]) in numeric
        if numbers == 2 and not is_in_numbers:
            return not (first.endswith(":") or SUMMARY.fullmatch(first))
        if is_in_numbers and (is_number(first) or is_no_number(first)):
            return not headers.is_speed_label(cells)
        if SUMMARY.fullmatch(first) or first.startswith("# ") or first.endswith(":"):
            return False
        if numbers and not (is_label(first) and is_word(first)):
            return len(cells) > 2 or is_adjacent or not is_in_numbers
        if not numeric:
            return len(cells) > 1
        # A row of words between rows of data is damaged data, unless it is a header or a pair for the rows below.
        is_heading = sum(bool(matches(cell)) for cell in cells) >= 2 or is_label(first) or headers.is_unit_row(row)
        return is_adjacent and len(cells) > max(2, width / 2) and not is_heading

    def is_cut_off_row(self, index: int, table: Table) -> bool:
        """A line of a text file that breaks off before its first number."""
        row, last = self.rows[index], table.rows[-1]
        is_last = self.grid.is_unterminated and index == len(self.rows) - 1
        begins_alike = row[0] == last[0] != "" or (is_last and row[0][:1] == last[0][:1] and ": " not in row[0])
        return bool(self.grid.separator) and len(row) < len(last) and begins_alike

    def spills(self, index: int, table: Table) -> bool:
        """Whether a long row has pushed its values to the right, or only ends in spare separators."""
        row, last = self.rows[index], len(table.headings) - 1
        neighbour = table.rows[-1] if table.rows else self.next_filled_row(index)
        return any(row[last + 1 :]) or (
            is_number(row[last]) and bool(neighbour) and not is_number(cell_at(neighbour, last))
        )

    def add_row(self, table: Table, index: int, header_length: int) -> None:
        row, width = self.rows[index], len(table.headings)
        if self.grid.separator and (len(row) < width or (len(row) > header_length and self.spills(index, table))):
            table.odd_lengths[len(table.rows)] = len(row)
        table.rows.append(row if len(row) == width else (row + [""] * width)[:width])
        table.row_numbers.append(self.grid.row_numbers[index])
        table.may_be_cut = self.grid.is_unterminated and index == len(self.rows) - 1 and len(row) <= width

    def read_body(self, table: Table, start: int, above: list[int], has_labels: bool) -> int:
        """Fills the table, and returns the index after its last row."""
        named = {column for i in above for column in headers.number_columns(self.rows[i], self.profiled)}
        numeric = sorted(named | {column for column, cell in enumerate(self.rows[start]) if is_number(cell)})
        if above and self.is_text_sheet_header(above[-1]) and not named:
            numeric = []
        header_length = max(len(table.headings), *(len(self.rows[i]) for i in above or [start]))
        self.add_row(table, start, header_length)
        end, skipped = start + 1, list[int]()
        grades = _order_grade_columns(self.rows[above[0]]) if above else []
        for index in range(start + 1, len(self.rows)):
            row = self.rows[index]
            if not any(row) or (not row[0][:1].isalnum() and headers.is_rule(row)):
                continue
            is_adjacent = index == end
            is_data = self.is_data(index, numeric, len(table.headings), is_adjacent)
            is_data = is_data and not (is_word(filled(row)[0]) and self.is_title(index, above, numeric))
            if grades and not is_data and len(filled(row)) > 1 and not _names_a_sheet(tuple(row)):
                is_data = any(cell_at(row, column) for column in grades)
            if not is_data and not (is_adjacent and self.is_cut_off_row(index, table)):
                skipped.append(index)
                if len(skipped) > _MAX_LOOSE_ROWS:
                    break
                continue
            if skipped and (
                self.begins_new_table(skipped, above, index, has_labels) or self.restarts(table, skipped, index)
            ):
                break
            table.findings += [self.left_out(i, "warning") for i in skipped if not self.repeats_header(i, above)]
            self.add_row(table, index, header_length)
            end, skipped = index + 1, []
        return end

    def is_title(self, index: int, above: list[int], numeric: list[int]) -> bool:
        """Whether this row is a title with a few numbers, such as "Pump, 2", above a repeated header."""
        is_over_header = index + 1 < len(self.rows) and self.repeats_header(index + 1, above)
        return is_over_header and sum(is_number(cell_at(self.rows[index], at)) for at in numeric) < len(numeric) / 2

    def restarts(self, table: Table, skipped: list[int], resumed: int) -> bool:
        """Whether the skipped rows end in a title, and a new sweep of flow begins under it."""
        is_title = len(filled(self.rows[skipped[-1]])) == 1
        return is_title and flow_restarts(table, self.rows[resumed : resumed + SHORTEST_SWEEP])

    def repeats_header(self, index: int, above: list[int]) -> bool:
        return any(filled(self.rows[index]) == filled(self.rows[i]) for i in above)

    def begins_new_table(self, skipped: list[int], above: list[int], resumed: int, has_labels: bool) -> bool:
        """Whether the rows between two runs of data begin another table, or only interrupt this one."""
        others = [index for index in skipped if not self.repeats_header(index, above)]
        if not others:
            return not any(self.rows[skipped[0] - 1])
        if has_labels or len(others) < len(skipped):
            return True
        if any(len(filled(self.rows[i])) > 1 and headers.is_wordy(self.rows[i]) for i in others):
            return self.start_at(resumed, skipped[0]) is not None or self.names_fields(others)
        return self.names_fields(others)

    def names_fields(self, indexes: list[int]) -> bool:
        pairs = [read_pairs(self.rows[index], 0, self.grid.separator) for index in indexes]
        return any(matches(entry.name) for entries, _ in pairs for entry in entries) or any(
            re.search(r"(?i)\d ?rpm", title) for _, titles in pairs for title in titles
        )

    def left_out(self, index: int, severity: str) -> Finding:
        return row_left_out(self.rows[index], self.grid.row_numbers[index], severity)

    def gather(self, sheet: Sheet, indexes: range | list[int], last: Table | None) -> None:
        """Adds rows outside any table to the sheet, as pairs and titles. A row with readings gets a finding."""
        promise, title_row = "", 0  # of a title such as "Design point", which holds until a gap or the next title
        for index in indexes:
            row = self.rows[index]
            if not any(row) and self.grid.row_numbers[index] > max(title_row + 1, self.grid.row_numbers[index - 1]):
                promise = ""
            if not any(row) or headers.is_rule(row) or headers.is_numbering(row):
                continue
            entries, titles = read_pairs(row, self.grid.row_numbers[index], self.grid.separator)
            first = filled(row)[0]
            if last and (SUMMARY.fullmatch(first) or _has_number_run(row)):
                last.findings.append(self.left_out(index, "info" if is_word(first) else "warning"))
                continue
            if duty_title(row) or not any(entry.value for entry in entries):
                promise, title_row = duty_title(row), self.grid.row_numbers[index]
            sheet.entries += [as_promised(entry, promise) for entry in entries]
            sheet.titles += titles
            is_under_table = last is not None and self.grid.row_numbers[index - 1] == last.row_numbers[-1]
            if not entries and (is_under_table or sum(map(is_number, row)) > 1):
                sheet.findings.append(self.left_out(index, "info" if is_word(first) else "warning"))

    def new_table(self, above: list[int], start: int) -> Table:
        header = [self.rows[i] for i in above] or [self.rows[start]]
        width = max(max(column for column, cell in enumerate(row, 1) if cell) for row in header)
        if len(above) == 1 and self.lacks_index_heading(above[0], start):
            self.rows[above[0]], width = ["", *header[0]], width + 1
        width = self.full_width(width, max(map(len, header)), start)
        row_number = self.grid.row_numbers[above[-1] if above else start]
        return Table(headers.headings(self.grid, above, width), [], [], row_number, contents=self.grid.contents)

    def full_width(self, width: int, header_length: int, start: int) -> int:
        """The table's width, with the columns on its right that have no heading but must be read.

        Such a column holds numbers, or a profile names it, or it marks a row as the guarantee. Without that mark,
        the guarantee would count as a measured point.
        """
        rows = self.rows[start : start + SHORTEST_SWEEP]
        while width < header_length and all(is_number(cell_at(row, width)) for row in rows):
            width += 1
        labels = (cell_at(row, width) for row in takewhile(any, self.rows[start : start + _MAX_LOOSE_ROWS]))
        if width < header_length and any(PROMISE.fullmatch(label) for label in labels if label):
            width += 1
        return max([width, *(at for at in self.positions if any(cell_at(row, at - 1) for row in rows))])

    def lacks_index_heading(self, header: int, start: int) -> bool:
        """As R and pandas print a table: rows are numbered in a first column that has no heading."""
        rows = self.rows[start : start + 3]
        is_wider = bool(self.grid.separator) and all(len(row) == len(self.rows[header]) + 1 and row[-1] for row in rows)
        return is_wider and [row[0] for row in rows] in (["0", "1", "2"], ["1", "2", "3"])

    def sheet(self) -> Sheet:
        sheet, floor, index = Sheet(), 0, 0
        previous: list[int] = []
        while index < len(self.rows) and index - floor < _MAX_LOOSE_ROWS:
            last = sheet.tables[-1] if sheet.tables else None
            if turned := across(self.grid, index):
                table, end = turned
                self.gather(sheet, range(floor, index), last)
            elif start := self.start_at(index, floor):
                above, label = start
                # Data without a header of its own goes on under the header of the table before.
                is_section = (
                    bool(previous) and not above and len(self.rows[index]) >= len(filled(self.rows[previous[-1]]))
                )
                self.gather(sheet, [i for i in range(floor, index) if i not in above], last)
                previous = previous if is_section else above
                table = self.new_table(previous, index)
                end = self.read_body(table, index, previous, label is not None)
            else:
                index += 1
                continue
            table.entries, table.titles, sheet.entries, sheet.titles = sheet.entries, sheet.titles, [], []
            sheet.tables.append(table)
            floor = index = end
        self.gather(sheet, range(floor, index), sheet.tables[-1] if sheet.tables else None)
        if rest := next((at for at in range(index, len(self.rows)) if any(self.rows[at])), None):
            message = (
                f"after {_MAX_LOOSE_ROWS} rows without a table, the rest was left out. Give it a sheet of its own."
            )
            sheet.findings.append(Finding(self.grid.row_numbers[rest], "warning", "row_left_out", message))
        return sheet


def find_tables(grid: Grid, profiles: Sequence[Profile] = ()) -> Sheet:
    profiled = {rule.header.casefold() for profile in profiles for rule in profile.columns if rule.unit}
    side_pairs = take_side_pairs(grid)
    sheet = _Scan(grid, profiled, named_positions(profiles)).sheet()
    sheet.tables = joined(sheet.tables)
    name_by_titles(sheet.tables)
    for entry in side_pairs:
        # A pair belongs to the table beside it, else to the next table below it.
        owners = [table for table in sheet.tables if table.row_numbers[-1] >= (entry.source_row or 0)]
        if owners:
            owners[0].entries.append(entry)
        else:
            sheet.entries.append(entry)
    if sheet.tables:
        sheet.tables[0].findings += sheet.findings
        footnotes = [Entry("Footnote", title, None) for title in sheet.titles if hint_of_correction(title)]
        share_entries(sheet.tables, sheet.entries + footnotes)
        sheet = Sheet([part for table in sheet.tables for part in side_by_side(table)])
    return sheet
