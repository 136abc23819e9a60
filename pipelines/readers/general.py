"""The general path: one file of any format and layout to tidy tables."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import polars as pl

from pipelines.readers import cells
from pipelines.readers.dates import DateOrder, read_dates
from pipelines.readers.formats import read_grids
from pipelines.readers.grid import Entry, Grid, Heading, Remark, Stranger, Table
from pipelines.readers.identity import DEFAULT_SHEET, file_stem, test_name
from pipelines.readers.layouts import layouts
from pipelines.readers.names import SPELLING, matches, stated_unit
from pipelines.readers.plan import CURVES, FIELD, TESTS, Plan
from pipelines.readers.profiles import Default, Profile, Profiles, merge
from pipelines.readers.readout import Source
from pipelines.readers.recognition import make_plan
from pipelines.readers.structure import find_tables
from pipelines.readers.tidying import Tidier, TidyTable, date_cells, with_time
from transforms.errors import Refusal
from transforms.fields import FIELDS
from transforms.kinds import kind_named

_NAMED_SPEED = re.compile(r"(?i)(?<![\d.,])(\d{3,5})[ _-]?(?:rpm|r/min|rev/min|1/min|min-1|u/min|об/мин)")


@dataclass
class FileReading:
    file_id: int
    ignored: str | None = None
    tables: list[TidyTable] = field(default_factory=list)
    sheets: list[tuple[str, pl.DataFrame]] = field(default_factory=list)
    remarks: list[tuple[str | None, Remark]] = field(default_factory=list)  # with their sheet
    layouts: list[str] = field(default_factory=list)


@dataclass
class _Found:
    """A table on its way from a grid to being tidy."""

    grid: Grid
    table: Table
    profile: Profile
    is_expected: bool  # False on a sheet that the file's profiles pass over
    entries: list[Entry] = field(default_factory=list)
    plan: Plan = Plan(TESTS, (), ())  # noqa: RUF009  (frozen)


def _refused(file_id: int, code: str, message: str) -> FileReading:
    return FileReading(file_id, remarks=[(None, Remark(None, "error", code, message))])


def unexpected(file_id: int, problem: BaseException) -> FileReading:
    cause = f"{type(problem).__name__}: {str(problem)[:150]}"
    return _refused(
        file_id, "unexpected", f"the file could not be read ({cause}). Save it again as CSV or xlsx."
    )


def _entries(table: Table) -> list[Entry]:
    """The pairs that have a value, with a unit moved from value to name and a time of day joined to its date."""
    latest = {e.name: e for e in (*table.inherited, *table.entries) if not cells.is_blank(e.value)}
    clock = next(
        (
            e
            for e in latest.values()
            if cells.is_clock(e.value) and any(m.field.name == "tested_at" for m in matches(e.name))
        ),
        None,
    )
    entries = []
    for entry in latest.values():
        parts = cells.quantity(entry.value)
        if (
            parts
            and parts[1]
            and not stated_unit(entry.name)
            and any(m.field.is_number for m in matches(f"{entry.name} [{parts[1]}]"))
        ):
            entry = Entry(f"{entry.name} [{parts[1]}]", parts[0], entry.source_row)
        elif clock and any(match.field.name == "tested_at" for match in matches(entry.name)):
            entry = entry._replace(value=with_time(entry.value, clock.value))
        if not clock or entry.name != clock.name:
            entries.append(entry)
    return entries


def _with_cell_units(table: Table) -> list[Heading]:
    """A unit typed beside the numbers serves a heading that has none."""
    headings = []
    for index, heading in enumerate(table.headings):
        if not heading.unit and not stated_unit(heading.name):
            spelt = [
                cells.quantity(row[index]) for row in table.rows[:20] if not cells.is_no_number(row[index])
            ]
            unit = next((parts[1] for parts in spelt if parts and parts[1]), "")
            is_text = any(not match.field.is_number for match in matches(heading.name)[:1])
            if unit and not is_text and sum(map(bool, spelt)) > len(spelt) / 2:
                heading = heading._replace(unit=unit)
        headings.append(heading)
    return headings


def _named_speed(found: _Found, stem: str) -> tuple[str, Remark] | None:
    """A speed that stands only in a title or in the name of sheet or file."""
    for text in (found.table.label, *reversed(found.table.titles), found.grid.sheet or "", stem):
        if len(speeds := set(_NAMED_SPEED.findall(text))) == 1:
            speed = speeds.pop()
            message = (
                f'the speed, {speed} rpm, was taken from "{text[:80]}". If that is wrong, put a line such as '
                f'speed = "{speed} rpm" under [test] in a profile.'
            )
            return speed, Remark(None, "info", "assumed_speed", message)
    return None


def _make_plan(found: _Found, stem: str) -> None:
    table, profile = found.table, found.profile
    found.entries = _entries(table)
    above = [(Heading(entry.name), entry.value) for entry in found.entries]
    words = " ".join((stem, found.grid.sheet or "", *table.titles))
    headings = _with_cell_units(table)
    found.plan = make_plan(headings, above, table.rows, profile, table.contents, words)
    if "speed" not in found.plan.fields and found.plan.target in (TESTS, CURVES):
        if named := _named_speed(found, stem):
            profile = replace(profile, test=(*profile.test, Default("speed", named[0], "rpm")))
            plan = make_plan(headings, above, table.rows, profile, table.contents, words)
            found.plan = replace(plan, remarks=(*plan.remarks, named[1]))


def _is_ours(found: _Found, is_alone: bool) -> bool:
    """Whether a table is meant for us, so that failing to read it is an error."""
    plan, first = found.plan, found.table.rows[0]
    named = {
        slot.name
        for slot in plan.columns
        if slot.name in FIELDS and slot.use != "attribute" and FIELDS[slot.name].is_number
    }
    named -= {"point_no", "elapsed_time"}
    if plan.target != TESTS or any(slot.use == "free" for slot in plan.columns):
        return True
    if not is_alone:
        return (
            "flow" in named
            and len(named) > 1
            or len(named) > 2
            or "test_type" in plan.fields
            and len(named) > 0
        )
    has_numbers = sum(map(cells.is_number, first)) >= max(2, len(cells.filled(first)) * 0.6)
    return bool(named) or has_numbers or bool(found.profile.names) or "test_type" in plan.fields


def _is_digest(found: _Found, others: Sequence[_Found]) -> bool:
    """A table of results that only repeats a test whose gauge readings stand in another table of its sheet."""

    def has_gauges(plan: Plan) -> bool:
        return not {"discharge_pressure", "discharge_gauge", "differential_pressure"}.isdisjoint(
            plan.column_fields
        )

    is_own_test = not {"test_id", "serial"}.isdisjoint(found.plan.column_fields) or any(
        m.field.name in ("test_id", "serial")
        for entry in found.table.entries
        for m in matches(entry.name)[:1]
    )
    is_beside_readings = any(
        has_gauges(other.plan)
        and len(other.table.rows) == len(found.table.rows)
        and (other.grid is found.grid or found.table.inherited)
        for other in others
    )
    return (
        found.plan.target == TESTS and not has_gauges(found.plan) and not is_own_test and is_beside_readings
    )


def _pairs_as_table(entries: list[Entry], grid: Grid) -> Table | None:
    """A sheet of nothing but pairs is one reading, or one model's ratings."""
    named = {match.field.name for entry in entries if entry.value for match in matches(entry.name)[:1]}
    has_readings = any(FIELDS[name].is_number for name in named)
    is_rating = {"rated_flow", "rated_head"} <= named or {"model", "flow", "head"} <= named
    kinds = (
        kind_named(e.value) for e in entries if any(m.field.name == "test_type" for m in matches(e.name))
    )
    if not (is_rating or (has_readings and any(kind and not kind.is_flow_sweep for kind in kinds))):
        return None
    row_number = entries[0].source_row or 1
    headings = [Heading(entry.name, position=position) for position, entry in enumerate(entries, 1)]
    return Table(
        headings, [[entry.value for entry in entries]], [row_number], row_number, contents=grid.contents
    )


class _FileReader:
    def __init__(self, source: Source, profiles: Profiles, date_order: DateOrder | None) -> None:
        self.source, self.stem = source, file_stem(source.path)
        self.profiles, self.date_order = profiles.matching(source.path), date_order
        self.reading = FileReading(source.file_id)
        self.found: list[_Found] = []
        self.loose: list[tuple[Grid, list[Entry]]] = []  # sheets without a table

    def add_remarks(self, sheet: str | None, remarks: Sequence[Remark], row: int | None = None) -> None:
        self.reading.remarks += [
            (sheet, remark._replace(source_row=remark.source_row or row)) for remark in remarks
        ]

    def tables_of(self, grid: Grid, profile: Profile) -> Sequence[Table]:
        for layout in layouts() if grid.rows and not grid.contents else ():
            claim = layout.read(grid, self.stem)
            if claim and not (claim.tables and profile.contains == "tests" and claim.tables[0].contents):
                place = {"file_id": pl.lit(self.source.file_id), "sheet": pl.lit(grid.sheet, pl.String)}
                self.reading.sheets += [
                    (name, frame.with_columns(**place)) for name, frame in claim.sheets.items()
                ]
                self.reading.layouts.append(layout.name)
                self.add_remarks(grid.sheet, claim.remarks)
                return claim.tables
        sheet = find_tables(grid, {rule.header.casefold() for rule in profile.columns if rule.unit})
        if not sheet.tables and any(map(any, grid.rows)):
            self.loose.append((grid, sheet.entries))
        return sheet.tables

    def find(self) -> None:
        encoding = merge(self.profiles, None).encoding
        for grid in read_grids(self.source.path, self.stem, self.source.data, encoding):
            covering = [profile for profile in self.profiles if profile.covers(grid.sheet)]
            profile = merge(covering, self.date_order)
            self.add_remarks(grid.sheet, grid.remarks)
            is_expected = bool(covering) or not self.profiles
            self.found += [
                _Found(grid, table, profile, is_expected) for table in self.tables_of(grid, profile)
            ]
        # A cover sheet describes the tables of the others.
        cover = [entry for _, entries in self.loose if _describes_test(entries) for entry in entries]
        for found in self.found:
            found.table.inherited = cover + found.table.inherited
        if not self.found:
            for grid, entries in self.loose:
                if not _has_header(grid) and (table := _pairs_as_table(entries, grid)):
                    profile = merge([p for p in self.profiles if p.covers(grid.sheet)], self.date_order)
                    self.found.append(_Found(grid, table, profile, True))

    def leave_out(self, found: _Found, why: str) -> None:
        message = f"the table was left out, as {why}. To have it read, name its columns in a profile."
        self.add_remarks(
            found.grid.sheet, [Remark(found.table.header_row, "info", "table_left_out", message)]
        )

    def choose(self) -> list[_Found]:
        for found in self.found:
            _make_plan(found, self.stem)
        clear = [found for found in self.found if _is_ours(found, is_alone=False)]
        ours = clear or [found for found in self.found if _is_ours(found, is_alone=True)]
        has_expected = any(found.is_expected for found in ours)
        chosen = []
        for found in self.found:
            if not any(found is other for other in ours):
                self.leave_out(found, "it has no pump readings")
            elif len(ours) > 1 and _is_digest(found, ours):
                self.leave_out(found, "it only sums up the readings of another")
            elif (
                has_expected
                and not found.is_expected
                and (found.plan.is_refused or not any(found is o for o in clear))
            ):
                self.leave_out(found, "no profile covers its sheet")
            else:
                chosen.append(found)
        return chosen

    def name_of(self, found: _Found) -> str:
        """For a test: file, sheet and table. For a model: the sheet where there are several, else the file."""
        sheet = found.grid.sheet
        has_sisters = any(
            other.grid is not found.grid and other.plan.target == found.plan.target for other in self.found
        )
        if found.plan.target != TESTS:
            return sheet if sheet and has_sisters and not DEFAULT_SHEET.fullmatch(sheet) else self.stem
        name = f"{self.stem} {sheet}" if sheet and has_sisters else test_name(self.stem, sheet)
        return f"{name} {found.table.label}".strip()

    def tidy(self, chosen: list[_Found]) -> None:
        spelt = [
            cell
            for found in chosen
            for column in date_cells(found.table, found.plan).values()
            for cell in column
        ]
        spelt += [
            entry.value
            for found in chosen
            for entry, slot in zip(found.entries, found.plan.above, strict=True)
            if slot.is_date
        ]
        dates = {order: read_dates(spelt, order) for order in {found.profile.date_order for found in chosen}}
        uses = Counter(entry for found in chosen if found.plan.target == TESTS for entry in found.entries)
        for order, found in enumerate(chosen):
            table, grid = found.table, found.grid
            tidy = TidyTable(
                found.plan,
                self.source.file_id,
                grid.sheet,
                table.header_row,
                order,
                self.name_of(found),
                table.headings,
            )
            tidy.above_rows = [entry.source_row for entry in found.entries]
            values = [
                # One id over several tables would make each a correction of the one before.
                f"{entry.value} {table.label or grid.sheet}"
                if slot.use == FIELD
                and slot.name == "test_id"
                and uses[entry] > 1
                and entry not in table.entries
                else entry.value
                for entry, slot in zip(found.entries, found.plan.above, strict=True)
            ]
            Tidier(tidy, table, dates[found.profile.date_order], found.profile.decimal, grid.separator).run(
                values
            )
            self.add_remarks(
                grid.sheet, [*found.plan.remarks, *table.remarks, *tidy.remarks], table.header_row
            )
            if any(remark.severity == "error" for remark in tidy.remarks):
                tidy.plan = replace(tidy.plan, remarks=(*tidy.plan.remarks, *tidy.remarks))
            self.reading.tables.append(tidy)

    def explain_nothing(self) -> None:
        """A file that gave no table is set aside if it looks like a lab's, and else ignored."""
        if any(remark.severity == "error" for _, remark in self.reading.remarks):
            return
        looks_ours = any(_has_header(grid) or _is_preamble(entries) for grid, entries in self.loose)
        if looks_ours or self.profiles:
            message = (
                "the file has no rows of readings under a header. It may be cut off: export or save it again."
            )
            self.add_remarks(None, [Remark(None, "error", "no_table", message)])
        else:
            self.reading.ignored, self.reading.remarks = "no table of pump readings or ratings in it", []

    def read(self) -> FileReading:
        self.find()
        self.tidy(self.choose())
        if not self.reading.tables and not any(frame.height for _, frame in self.reading.sheets):
            self.explain_nothing()
        elif self.found:
            for grid, entries in self.loose:
                if not _describes_test(entries) or _has_header(grid):
                    self.add_remarks(
                        grid.sheet,
                        [Remark(None, "info", "sheet_left_out", "the sheet has no table of readings.")],
                    )
        self.reading.remarks = list(dict.fromkeys(self.reading.remarks))
        return self.reading


def _describes_test(entries: list[Entry]) -> bool:
    known = [
        m
        for e in entries
        if e.value
        for m in matches(e.name)[:1]
        if m.rank <= SPELLING and m.field.scope == "test"
    ]
    return len(known) >= max(1, len(entries) / 5)


def _is_preamble(entries: list[Entry]) -> bool:
    named = [m.field.name for entry in entries for m in matches(entry.name)[:1] if m.rank <= SPELLING]
    return "test_type" in named[:1] or len(set(named)) > max(2, len(entries) / 2)


def _has_header(grid: Grid) -> bool:
    """A row that names flow and another reading, or several readings."""
    for row in grid.rows[:200]:
        named = {
            m.field.name
            for cell in row
            for m in matches(cell)[:1]
            if m.field.is_number and (m.unit or m.rank <= SPELLING)
        }
        if len(named) > (1 if named & {"flow", "rated_flow"} else 2) and not any(map(cells.is_number, row)):
            return True
    return False


def read_file(source: Source, profiles: Profiles, date_order: DateOrder | None) -> FileReading:
    """Never raises on the file's content."""
    try:
        return _FileReader(source, profiles, date_order).read()
    except Stranger as what:
        return FileReading(source.file_id, ignored=str(what))
    except Refusal as problem:
        return _refused(source.file_id, "unreadable", str(problem))
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as problem:  # a panic in a Rust library is no Exception
        return unexpected(source.file_id, problem)


def read_batch(
    sources: Sequence[Source], profiles: Profiles, date_order: DateOrder | None
) -> list[FileReading]:
    return [read_file(source, profiles, date_order) for source in sources]
