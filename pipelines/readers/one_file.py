"""One file of any format and layout, down the stages to tidy tables."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from zoneinfo import ZoneInfo

import polars as pl

from pipelines.readers.columns import form_profiles, relevance
from pipelines.readers.columns.mapped_table import MappedTable, Place, planned
from pipelines.readers.columns.missing import question_of_test_type
from pipelines.readers.columns.plan import FIELD, TESTS
from pipelines.readers.formats import read_grids
from pipelines.readers.parsing.corrections import apply_corrections
from pipelines.readers.parsing.dates import DateOrder, read_dates
from pipelines.readers.parsing.form_header import Header, header_of, is_same_header
from pipelines.readers.parsing.grid import Entry, Finding, Grid, Table, UnsupportedFile
from pipelines.readers.profiles import Profile, Profiles, merge
from pipelines.readers.readout import Source
from pipelines.readers.records.identity import DEFAULT_SHEET, default_test_id, file_stem
from pipelines.readers.records.refused import cut_off_test
from pipelines.readers.tables import profiled
from pipelines.readers.tables.durations import convert_durations
from pipelines.readers.tables.headers import is_wordy
from pipelines.readers.tables.layouts import Claim, layouts
from pipelines.readers.tables.linking import without_namesakes
from pipelines.readers.tables.lists import with_lists_unfolded
from pipelines.readers.tables.structure import find_tables
from pipelines.readers.values.formulas import uncalculated_readings
from pipelines.readers.values.tidying import TidyTable, tidy_table
from transforms.errors import Refusal
from transforms.remedies import Choose

_MOST_LOOSE_HEADERS = 20  # of a sheet in a file without tables


@dataclass
class FileReading:
    file_id: int
    ignored: str | None = None
    tables: list[TidyTable] = field(default_factory=list)
    sheets: list[tuple[str, pl.DataFrame]] = field(default_factory=list)
    findings: list[tuple[str | None, Finding]] = field(default_factory=list)  # with their sheet
    layouts: list[str] = field(default_factory=list)
    set_aside: list[pl.DataFrame] = field(default_factory=list)  # tests that are named, and have no table
    headers: list[Header] = field(default_factory=list)  # those that a profile's `headings` could match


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


def _header(table: Table) -> Header:
    return header_of(heading.full_text for heading in table.headings)


def _copy_of_rows(grid: Grid) -> list[list[str]]:
    """Finding the tables of a grid changes its rows."""
    return list(map(list, grid.rows))


def _places(tables: list[tuple[Grid, Table]]) -> dict[int, Place]:
    """By the id of each table."""
    names = Counter(name for _, table in tables for name in {heading.name for heading in table.headings})
    in_sheet, numbers, places = Counter(id(grid) for grid, _ in tables), Counter[int](), {}
    for grid, table in tables:
        numbers[id(grid)] += 1
        places[id(table)] = Place(
            grid.sheet if len(in_sheet) > 1 else None,
            numbers[id(grid)] if in_sheet[id(grid)] > 1 else None,
            max((names[heading.name] for heading in table.headings), default=1),
        )
    return places


class FileReader:
    """Takes the grids of one file down the stages."""

    def __init__(self, source: Source, profiles: Profiles, date_order: DateOrder | None) -> None:
        self.source, self.stem = source, file_stem(source.path)
        self.timezone, self.date_order = profiles.timezone, date_order
        self.candidates = profiles.matching(source.path)
        self.profiles = profiles.by_name(source.path)  # joined later by those that know one of its headers
        self.headers: dict[str | None, list[Header]] = {}  # by sheet
        self.is_opened_again = False
        self.reading = FileReading(source.file_id)
        self.loose: list[tuple[Grid, list[Entry]]] = []  # sheets without a table, and their pairs
        self.mapped: list[MappedTable] = []  # one for each of reading.tables

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(merge(self.profiles, None).timezone or self.timezone or "UTC")

    def open(self) -> list[Grid]:
        stated = merge(self.profiles, None)
        grids = read_grids(self.source.path, self.stem, self.source.data, stated.encoding, self.zone.key)
        apply_corrections(grids, self.source.corrections)
        return grids

    def covering(self, grid: Grid) -> list[Profile]:
        headers = self.headers.get(grid.sheet, [])
        covering = (profile for profile in self.profiles if profile.covers(grid.sheet))
        return [profile for profile in covering if not profile.headings or profile.knows(headers)]

    def note_headers(self, grid: Grid, headers: Iterable[Header]) -> None:
        self.headers.setdefault(grid.sheet, []).extend(filter(None, headers))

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
            # A layout makes up the headings of its tables, so they would be the same for other forms.
            as_written = find_tables(replace(grid, rows=_copy_of_rows(grid)))
            self.note_headers(grid, map(_header, as_written.tables))
            return claim.tables
        sheet = find_tables(grid, self.covering(grid))
        self.note_headers(grid, map(_header, sheet.tables))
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
            for grid, _ in self.loose:  # unknown headings over a single row are a table only to their profile
                wordy = (row for row in grid.rows[:_MOST_LOOSE_HEADERS] if is_wordy(row))
                self.note_headers(grid, map(header_of, wordy))
            return [(grid, made) for grid, pairs in self.loose if (made := relevance.pairs_as_table(grid, pairs))]
        for grid, entries in self.loose:
            if not relevance.describes_a_test(entries) or relevance.has_header(grid):
                self.add_findings(
                    grid.sheet,
                    [Finding(None, "info", "sheet_left_out", "the sheet has no table of readings.")],
                )
        return tables

    def find_by_form(self, grids: Sequence[Grid]) -> list[tuple[Grid, Table]]:
        """Finds the tables, and finds them again if a profile knows one of their headers.

        The headers are always those of the first look. So they do not depend on any profile with `headings`, and a
        run can tell from the stored headers which files such a profile covers.
        """
        if self.profiles == self.candidates:
            return self.find(grids)
        untouched = list(map(_copy_of_rows, grids))
        tables = self.find(grids)
        headers = {sheet: list(found) for sheet, found in self.headers.items()}
        known = [
            profile
            for profile in self.candidates
            if any(profile.covers(sheet) and profile.knows(found) for sheet, found in headers.items())
        ]
        if not known:
            return tables
        self.profiles = tuple(profile for profile in self.candidates if profile in known or not profile.headings)
        self.reading, self.loose = FileReading(self.source.file_id), []
        for grid, rows in zip(grids, untouched, strict=True):
            grid.rows = rows
        self.is_opened_again = any(profile.encoding or profile.timezone for profile in known)
        tables = self.find(self.open() if self.is_opened_again else grids)
        self.headers = headers
        return tables

    def headers_for(self, grid: Grid, table: Table) -> list[Header]:
        """The table's header. If a layout or a profile has given it other headings, all the headers of its sheet."""
        own, of_sheet = _header(table), self.headers.get(grid.sheet, [])
        if not own or any(is_same_header(own, header) for header in of_sheet):
            return [own]
        return of_sheet

    def form_findings(self, grid: Grid, table: Table, own: Sequence[Profile]) -> list[Finding]:
        if any(profile.headings for profile in own):
            return form_profiles.disagreements(own, table)
        header = _header(table)
        unused = (each for each in self.candidates if each.headings and each not in self.profiles)
        others = [each for each in unused if each.covers(grid.sheet) and not each.knows([header])]
        is_as_written = header in self.headers.get(grid.sheet, [])
        return form_profiles.changed_form(others, header) if is_as_written else []

    def plan(self, tables: list[tuple[Grid, Table]]) -> list[MappedTable]:
        """Each table under the profiles that are for it."""
        parts, numbers, used = [], Counter[int](), set()
        for grid, table in tables:
            numbers[id(grid)] += 1
            headers = self.headers_for(grid, table)
            own = [profile for profile in self.covering(grid) if profiled.is_for(profile, table, numbers[id(grid)])]
            own = [profile for profile in own if not profile.headings or profile.knows(headers)]
            findings = self.form_findings(grid, table, own)
            errors = [finding for finding in findings if finding.severity == "error"]  # they set the table aside
            self.add_findings(grid.sheet, (each for each in findings if each not in errors), table.header_row)
            used.update(own)
            profile = profiled.with_patterns_resolved(merge(own, self.date_order), table)
            convert_durations(table)
            parts += [(grid, part, profile, headers, errors) for part in profiled.pairs_apart(table, profile)]
        for profile in self.profiles:
            if profile.table and profile not in used:
                message = (
                    f'the profile {profile.names[0]} is for the table "{profile.table}", and the file has no such '
                    "table. Give the number of the table in its sheet, or its title."
                )
                self.add_findings(None, [Finding(None, "warning", "idle_profile_line", message)])
        others = list({tuple(table.headings): table for _, table, *_ in parts}.values())
        all_mapped, places = [], defaultdict(Place, _places(tables))
        for grid, table, profile, headers, errors in parts:
            mapped = planned(grid, table, profiled.without_lines_of(others, table, profile), self.stem)
            mapped.plan = replace(mapped.plan, findings=(*errors, *mapped.plan.findings))
            mapped.header = headers[0] if len(set(headers)) == 1 else ()
            mapped.place = places[id(table)]
            all_mapped.append(mapped)
        return all_mapped

    def choose(self, tables: list[MappedTable]) -> list[MappedTable]:
        reasons = relevance.reasons_to_leave_out(tables)
        for mapped, reason in zip(tables, reasons, strict=True):
            if reason:
                cause = f"the table was left out, as {reason}."
                severity = "warning" if reason == relevance.UNREAD else "info"
                finding = Finding(mapped.table.header_row, severity, "table_left_out", cause, (Choose("table"),))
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
        orders = {mapped.profile.date_order for mapped in tables}
        from_1904 = any(mapped.grid.counts_days_from_1904 for mapped in tables)
        dates = {order: read_dates(spelt, order, self.zone, from_1904) for order in orders}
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
        is_changed_form = any(finding.code == "form_changed" for _, finding in self.reading.findings)
        if not has_error:
            is_expected = bool(self.profiles) or is_changed_form
            if not is_expected and not any(relevance.lacks_only_its_rows(*sheet) for sheet in self.loose):
                self.reading.ignored, self.reading.findings = "no table of pump readings or ratings in it", []
                return
            message = "the file has no rows of readings under a header. It may be cut off: export or save it again."
            asked = question_of_test_type({name for _, pairs in self.loose for name in relevance.field_names(pairs)})
            self.add_findings(None, [asked or Finding(None, "error", "no_table", message)])
        for _, entries in self.loose:
            if (test := cut_off_test(entries, self.source.file_id, self.stem, self.date_order, self.zone)) is not None:
                self.reading.set_aside.append(test)

    def read(self, grids: Sequence[Grid] | None = None) -> FileReading:
        """Opens the file unless its grids are given. Never raises on its content."""
        try:
            grids = self.open() if grids is None else grids
            self.mapped = self.choose(self.plan(self.find_by_form(grids)))
            for mapped in self.mapped:
                mapped.table.findings = [*mapped.table.findings, *uncalculated_readings(mapped, grids)]
            self.tidy(self.mapped)
            if not self.reading.tables and not any(frame.height for _, frame in self.reading.sheets):
                self.explain_nothing()
        except BaseException as problem:
            self.reading = failed(self.source.file_id, problem)
        self.reading.headers = [header for found in self.headers.values() for header in found]
        return self.reading
