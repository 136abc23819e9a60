"""Takes one file down the stages, and works out from the result which of its text is the form and which the values."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from pipelines.readers.columns.mapped_table import MappedTable
from pipelines.readers.columns.plan import FIELD, FREE, TESTS, TIME_OF_DAY, ColumnMapping
from pipelines.readers.forms import patterns
from pipelines.readers.forms.patterns import literal
from pipelines.readers.forms.texts import BEFORE_EXACT, BETWEEN_CELLS, FileText, Specimen, specimen
from pipelines.readers.one_file import FileReader
from pipelines.readers.parsing import cells, numbers
from pipelines.readers.parsing.dates import DateOrder, is_date
from pipelines.readers.parsing.form_header import Header
from pipelines.readers.parsing.grid import Entry, Finding
from pipelines.readers.parsing.names import may_name
from pipelines.readers.profiles import Profiles
from pipelines.readers.values.tidying import TidyTable, gets_proposals


class Blank(NamedTuple):
    """A place outside the table where each file has a value of its own."""

    key: str  # a0 for the first pair, and a0_clock for its time of day
    start: int  # in its line
    end: int
    pattern: str


@dataclass
class Form:
    mapped: MappedTable
    tidy: TidyTable
    findings: list[tuple[str | None, Finding]]
    headers: list[Header]
    specimen: Specimen
    body: range  # the lines of the table's rows
    sheet_end: int  # the line after the table's sheet
    mark: str  # the decimal mark of the table
    marks: set[str] = field(default_factory=set)  # with those of the pairs and the profile
    blanks: dict[int, list[Blank]] = field(default_factory=lambda: defaultdict(list))  # by line
    pair_lines: dict[str, int] = field(default_factory=dict)  # by key
    columns: list[str] = field(default_factory=list)  # the pattern of each cell of a row

    @property
    def has_exact_cells(self) -> bool:
        return self.specimen.separator == BETWEEN_CELLS

    def is_number(self, cell: str) -> bool:
        return bool(re.fullmatch(f"{patterns.EXACT}|{patterns.NUMBERS[self.mark]}", cell))

    def line_pattern(self, index: int, *, captures: bool = False) -> str:
        line, pattern, done = self.specimen.lines[index], "", 0
        for key, start, end, blank in sorted(self.blanks.get(index, ()), key=lambda blank: blank.start):
            pattern += literal(line[done:start]) + (f"(?P<{key}>{blank})" if captures else f"(?:{blank})")
            done = end
        return pattern + literal(line[done:])


def _place(form: Form, entry: Entry, value: str) -> tuple[int, int, int] | None:
    """Line, start and end of a pair's value: its first whole occurrence after the name."""
    lines, separator = form.specimen.lines, re.escape(form.specimen.separator)
    before = rf"(?:{separator}[{BEFORE_EXACT}\"]?|[:=] |[:=](?!\d\d)|(?<=\d)[ T](?=\d\d?:))"
    pattern = re.compile(
        rf"{re.escape(entry.name.split(' [')[0])}.*?{before}({re.escape(value)})(?=$|{separator}|[ T\"])"
    )
    indexes = [origin + (entry.source_row or 0) - 1 for origin in form.specimen.origins]
    places = [(i, *hit.span(1)) for i in indexes if 0 <= i < len(lines) and (hit := pattern.search(lines[i]))]
    if len(places) != 1 or form.specimen.separator in value:
        return None
    line, start, end = places[0]
    is_taken = line in form.body or any(start < blank.end and blank.start < end for blank in form.blanks.get(line, ()))
    return None if is_taken else places[0]


def _value_pattern(form: Form, mapping: ColumnMapping, value: str, is_exact: bool) -> str:
    if not mapping.is_number:
        return patterns.text(form.specimen.separator, is_beside_name=True)
    if is_exact:
        return patterns.NUMBERS["."]
    mark = next((mark for mark in patterns.NUMBERS if mark in value), form.mark)
    form.marks.add(mark)
    return patterns.NUMBERS[mark]


def _add_date(form: Form, key: str, entry: Entry, written: list[Entry]) -> None:
    """Its time of day may be a pair of its own."""
    parts = patterns.DAY_AND_CLOCK.fullmatch(entry.value)
    if not parts or not (day := _place(form, entry, parts[1])):
        return
    blanks = [(day, key, patterns.day_like(parts[1]))]
    if parts[2]:
        clocks = [other for other in written if may_name(other.name, "tested_at") and other.value == parts[2]]
        if not (clock := _place(form, clocks[0] if clocks else entry, parts[2])):
            return
        blanks.append((clock, f"{key}_clock", patterns.CLOCK))
    for (line, start, end), name, pattern in blanks:
        form.blanks[line].append(Blank(name, start, end, pattern))
    form.pair_lines[key] = day[0]


def _add_pairs(form: Form) -> None:
    """A pair is part of the form, and so the same in every file, unless its value is only read and kept."""
    mapped = form.mapped
    written = [*mapped.table.inherited, *mapped.table.entries]
    uses = Counter(entry.name.removeprefix("Other ") for entry in written)
    for number, (entry, mapping) in enumerate(zip(mapped.entries, mapped.plan.above, strict=True)):
        key, name = f"a{number}", entry.name.removeprefix("Other ")
        gives_units = mapping.use != FIELD and "unit" in name.lower()
        if max(uses[name], uses[name.split(" [")[0]]) > 1 or mapping.name == "test_type" or gives_units:
            continue
        if mapping.is_date:
            _add_date(form, key, entry, written)
        elif place := _place(form, entry, entry.value):
            line, start, end = place
            is_exact = form.specimen.lines[line][start - 1] == BEFORE_EXACT
            pattern = _value_pattern(form, mapping, entry.value, is_exact)
            if mapping.is_number and not re.fullmatch(pattern, entry.value):
                continue
            if mapping.is_number or (patterns.is_plain(entry.value) and re.fullmatch(pattern, entry.value)):
                form.blanks[line].append(Blank(key, start, end, pattern))
                form.pair_lines[key] = line


def _column_pattern(form: Form, mapping: ColumnMapping, first: str) -> str | None:
    if mapping.is_number:
        number = patterns.NUMBERS[form.mark]
        return f"{patterns.EXACT}|{number}" if form.has_exact_cells else number
    if mapping.is_date:
        parts = patterns.DAY_AND_CLOCK.fullmatch(first)
        return f"{patterns.day_like(parts[1])}(?:[ T]{patterns.CLOCK})?" if parts and is_date(parts[1]) else None
    if mapping.why == TIME_OF_DAY:
        return patterns.CLOCK
    gives_units = "unit" in mapping.header.lower() and mapping.use != FIELD
    if gives_units:
        return None
    text = patterns.text(form.specimen.separator, is_beside_name=False)
    return f"{BEFORE_EXACT}?{text}" if form.has_exact_cells else text


def _is_simple(reader: FileReader) -> bool:
    """One table of tests, whose rows follow one another and are all read as they stand."""
    reading = reader.reading
    if len(reading.tables) != 1 or len(reader.mapped) != 1 or reading.layouts or reading.sheets:
        return False
    table, tidy = reader.mapped[0].table, reading.tables[0]
    first = table.row_numbers[0]
    mappings = (*tidy.plan.columns, *tidy.plan.above)
    return (
        tidy.plan.target == TESTS
        and not reader.is_opened_again
        and not gets_proposals(reader.mapped[0])
        and not (
            tidy.row_errors or table.odd_lengths or table.label or any(mapping.use == FREE for mapping in mappings)
        )
        and sum(mapping.is_date for mapping in mappings) <= 1
        and sum(mapping.is_number for mapping in tidy.plan.columns) >= 2
        and tidy.row_numbers == list(range(first, first + len(table.rows)))
        and [heading.position for heading in table.headings] == list(range(1, len(table.headings) + 1))
        and all(finding.severity != "error" and (finding.source_row or 0) < first for _, finding in reading.findings)
    )


def _form(reader: FileReader, sample: Specimen) -> Form | None:
    [mapped], [tidy] = reader.mapped, reader.reading.tables
    origin = next(origin for origin, grid in zip(sample.origins, sample.grids, strict=True) if grid is mapped.grid)
    body = range(origin + tidy.row_numbers[0] - 1, origin + tidy.row_numbers[-1])
    counts = numbers.count_marks(
        cell
        for row in mapped.table.rows
        for cell, mapping in zip(row, mapped.plan.columns, strict=True)
        if mapping.is_number
    )
    mark = numbers.leading_mark(counts) or mapped.profile.decimal or ("," if mapped.grid.separator == ";" else ".")
    form = Form(
        mapped,
        tidy,
        reader.reading.findings,
        reader.reading.headers,
        sample,
        body,
        origin + len(mapped.grid.rows),
        mark,
        {mark, mapped.profile.decimal or mark},
    )
    _add_pairs(form)
    fixed = [
        entry.value
        for number, (entry, mapping) in enumerate(zip(mapped.entries, mapped.plan.above, strict=True))
        if mapping.is_number and f"a{number}" not in form.pair_lines
    ]
    form.marks.update(numbers.count_marks(fixed))
    columns = [_column_pattern(form, *each) for each in zip(mapped.plan.columns, mapped.table.rows[0], strict=True)]
    form.columns = list(filter(None, columns))
    hangs_on_values = any(numbers.could_be_either((cells.quantity(value) or ("",))[0]) for value in fixed)
    return None if None in columns or hangs_on_values or mark == sample.separator else form


def study(file: FileText, profiles: Profiles, date_order: DateOrder | None) -> Form | None:
    """None for a file that has to be read by itself."""
    reader = FileReader(file.source, profiles, date_order)
    sample = specimen(file, reader.stem)
    if sample is None:
        return None
    reader.read(sample.grids)
    return _form(reader, sample) if _is_simple(reader) else None
