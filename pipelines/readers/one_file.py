"""One file of any format and layout, down the stages to tidy tables."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import polars as pl

from pipelines.readers.columns import relevance
from pipelines.readers.columns.mapped_table import MappedTable, planned
from pipelines.readers.columns.plan import FIELD, TESTS
from pipelines.readers.formats import read_grids
from pipelines.readers.parsing.dates import DateOrder, read_dates
from pipelines.readers.parsing.grid import Entry, Finding, Grid, Table, UnsupportedFile
from pipelines.readers.profiles import Profile, Profiles, merge
from pipelines.readers.readout import Source
from pipelines.readers.records.identity import DEFAULT_SHEET, default_test_id, file_stem
from pipelines.readers.records.refused import cut_off_test
from pipelines.readers.tables import profiled
from pipelines.readers.tables.durations import convert_durations
from pipelines.readers.tables.layouts import Claim, layouts
from pipelines.readers.tables.linking import without_namesakes
from pipelines.readers.tables.lists import with_lists_unfolded
from pipelines.readers.tables.structure import find_tables
from pipelines.readers.values.formulas import uncalculated_readings
from pipelines.readers.values.tidying import TidyTable, tidy_table
from transforms.errors import Refusal
from transforms.remedies import Choose


@dataclass
class FileReading:
    file_id: int
    ignored: str | None = None
    tables: list[TidyTable] = field(default_factory=list)
    sheets: list[tuple[str, pl.DataFrame]] = field(default_factory=list)
    findings: list[tuple[str | None, Finding]] = field(default_factory=list)  # with their sheet
    layouts: list[str] = field(default_factory=list)
    set_aside: list[pl.DataFrame] = field(default_factory=list)  # tests that are named, and have no table


def failed(file_id: int, problem: BaseException) -> FileReading:
    """What becomes of a file whose reading raised. A panic in a Rust library is no Exception."""
    if isinstance(problem, KeyboardInterrupt | SystemExit):
        raise problem
    if isinstance(problem, UnsupportedFile):
        return FileReading(file_id, ignored=str(problem))
    code, message = "unreadable", str(problem)
    if not isinstance(problem, Refusal):
        cause = f"{type(problem).__name__}: {str(problem)[:150]}"
        code, message = "unexpected", f"the file could not be read ({cause}). Save it again as CSV or xlsx."
    return FileReading(file_id, findings=[(None, Finding(None, "error", code, message))])


def _tell_apart(tests: list[MappedTable]) -> None:
    """Adds the table's name to a test id that several tables share.

    Otherwise each table would count as a correction of the one before.
    """
    uses = Counter(entry for mapped in tests for entry in mapped.entries)
    for mapped in tests:
        for index, (entry, mapping) in enumerate(zip(mapped.entries, mapped.plan.above, strict=True)):
            if (
                mapping.use == FIELD
                and mapping.name == "test_id"
                and uses[entry] > 1
                and entry not in mapped.table.entries
            ):
                mapped.entries[index] = entry._replace(value=f"{entry.value} {mapped.table.label or mapped.grid.sheet}")


class FileReader:
    """Takes the grids of one file down the stages."""

    def __init__(self, source: Source, profiles: Profiles, date_order: DateOrder | None) -> None:
        self.source, self.stem = source, file_stem(source.path)
        self.profiles, self.timezone, self.date_order = profiles.matching(source.path), profiles.timezone, date_order
        self.reading = FileReading(source.file_id)
        self.loose: list[tuple[Grid, list[Entry]]] = []  # sheets without a table, and their pairs
        self.mapped: list[MappedTable] = []  # one for each of reading.tables

    def open(self) -> list[Grid]:
        stated = merge(self.profiles, None)
        return read_grids(
            self.source.path, self.stem, self.source.data, stated.encoding, stated.timezone or self.timezone
        )

    def covering(self, grid: Grid) -> list[Profile]:
        return [profile for profile in self.profiles if profile.covers(grid.sheet)]

    def add_findings(self, sheet: str | None, findings: Iterable[Finding], row: int | None = None) -> None:
        self.reading.findings += [
            (sheet, finding._replace(source_row=finding.source_row or row)) for finding in findings
        ]

    def claim(self, grid: Grid, profile: Profile) -> Claim | None:
        """The tables of the first special layout that recognises the grid."""
        if not grid.rows or grid.contents:
            return None
        for layout in layouts():
            claim = layout.read(grid, self.stem)
            if claim and not (profile.contains == "tests" and any(table.contents for table in claim.tables)):
                self.reading.layouts.append(layout.name)
                return claim
        return None

    def tables_of(self, grid: Grid) -> Sequence[Table]:
        self.add_findings(grid.sheet, grid.findings)
        profile = merge(self.covering(grid), self.date_order)
        grid = with_lists_unfolded(grid, profile.list_separator)
        if claim := self.claim(grid, profile):
            place = {"file_id": pl.lit(self.source.file_id), "sheet": pl.lit(grid.sheet, pl.String)}
            self.reading.sheets += [(name, frame.with_columns(**place)) for name, frame in claim.sheets.items()]
            self.add_findings(grid.sheet, claim.findings)
            return claim.tables
        sheet = find_tables(grid, self.covering(grid))
        if not sheet.tables and any(map(any, grid.rows)):
            entries, findings = without_namesakes(sheet.entries)
            self.add_findings(grid.sheet, findings)
            self.loose.append((grid, entries))
        return sheet.tables

    def find(self, grids: Sequence[Grid]) -> list[tuple[Grid, Table]]:
        tables = [(grid, table) for grid in grids for table in self.tables_of(grid)]
        cover = [entry for _, entries in self.loose if relevance.describes_a_test(entries) for entry in entries]
        for _, table in tables:
            table.inherited = cover + table.inherited
        if not tables:
            return [(grid, made) for grid, pairs in self.loose if (made := relevance.pairs_as_table(grid, pairs))]
        for grid, entries in self.loose:
            if not relevance.describes_a_test(entries) or relevance.has_header(grid):
                self.add_findings(
                    grid.sheet,
                    [Finding(None, "info", "sheet_left_out", "the sheet has no table of readings.")],
                )
        return tables

    def plan(self, tables: list[tuple[Grid, Table]]) -> list[MappedTable]:
        """Each table under the profiles that are for it."""
        parts, numbers, used = [], Counter[int](), set()
        for grid, table in tables:
            numbers[id(grid)] += 1
            own = [profile for profile in self.covering(grid) if profiled.is_for(profile, table, numbers[id(grid)])]
            used.update(own)
            profile = profiled.with_patterns_resolved(merge(own, self.date_order), table)
            convert_durations(table)
            parts += [(grid, part, profile) for part in profiled.pairs_apart(table, profile)]
        for profile in self.profiles:
            if profile.table and profile not in used:
                message = (
                    f'the profile {profile.names[0]} is for the table "{profile.table}", and the file has no such '
                    "table. Give the number of the table in its sheet, or its title."
                )
                self.add_findings(None, [Finding(None, "warning", "idle_profile_line", message)])
        others = list({tuple(table.headings): table for _, table, _ in parts}.values())
        return [
            planned(grid, table, profiled.without_lines_of(others, table, profile), self.stem)
            for grid, table, profile in parts
        ]

    def choose(self, tables: list[MappedTable]) -> list[MappedTable]:
        reasons = relevance.reasons_to_leave_out(tables)
        for mapped, reason in zip(tables, reasons, strict=True):
            if reason:
                cause = f"the table was left out, as {reason}."
                finding = Finding(mapped.table.header_row, "info", "table_left_out", cause, (Choose("table"),))
                self.add_findings(mapped.grid.sheet, [finding])
        return [mapped for mapped, reason in zip(tables, reasons, strict=True) if not reason]

    def name_of(self, mapped: MappedTable, has_other_sheets: bool) -> str:
        """A test is named after file, sheet and table; a model after one of several sheets, or the file."""
        sheet = mapped.grid.sheet
        if mapped.plan.target != TESTS:
            return sheet if sheet and has_other_sheets and not DEFAULT_SHEET.fullmatch(sheet) else self.stem
        name = f"{self.stem} {sheet}" if sheet and has_other_sheets else default_test_id(self.stem, sheet)
        return f"{name} {mapped.table.label}".strip()

    def tidy(self, tables: list[MappedTable]) -> None:
        spelt = [cell for mapped in tables for cell in mapped.date_cells()]
        dates = {order: read_dates(spelt, order) for order in {mapped.profile.date_order for mapped in tables}}
        sheets = Counter(target for target, _ in {(mapped.plan.target, mapped.grid.sheet) for mapped in tables})
        _tell_apart([mapped for mapped in tables if mapped.plan.target == TESTS])
        for order, mapped in enumerate(tables):
            name = self.name_of(mapped, sheets[mapped.plan.target] > 1)
            tidy = tidy_table(mapped, self.source.file_id, order, name, dates[mapped.profile.date_order])
            self.add_findings(tidy.sheet, tidy.findings, tidy.header_row)
            self.reading.tables.append(tidy)

    def explain_nothing(self) -> None:
        """A file that gave no table is set aside if it looks like a lab's, and else ignored."""
        has_error = any(finding.severity == "error" for _, finding in self.reading.findings)
        if not has_error:
            if not self.profiles and not any(relevance.lacks_only_its_rows(*sheet) for sheet in self.loose):
                self.reading.ignored, self.reading.findings = "no table of pump readings or ratings in it", []
                return
            message = "the file has no rows of readings under a header. It may be cut off: export or save it again."
            self.add_findings(None, [Finding(None, "error", "no_table", message)])
        for _, entries in self.loose:
            if (test := cut_off_test(entries, self.source.file_id, self.stem, self.date_order)) is not None:
                self.reading.set_aside.append(test)

    def read(self, grids: Sequence[Grid] | None = None) -> FileReading:
        """Opens the file unless its grids are given. Never raises on its content."""
        try:
            grids = self.open() if grids is None else grids
            self.mapped = self.choose(self.plan(self.find(grids)))
            for mapped in self.mapped:
                mapped.table.findings = [*mapped.table.findings, *uncalculated_readings(mapped, grids)]
            self.tidy(self.mapped)
            if not self.reading.tables and not any(frame.height for _, frame in self.reading.sheets):
                self.explain_nothing()
        except BaseException as problem:
            return failed(self.source.file_id, problem)
        return self.reading
