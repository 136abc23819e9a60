"""Which of a file's tables and sheets are meant for us, so that failing to read them is an error."""

from collections.abc import Sequence

from pipelines.readers.columns.mapped_table import MappedTable
from pipelines.readers.columns.plan import ATTRIBUTE, CURVES, FIELD, FREE, RATINGS, TESTS
from pipelines.readers.columns.table_kind import CATALOGUE
from pipelines.readers.columns.unused_columns import are_proportional
from pipelines.readers.parsing import cells
from pipelines.readers.parsing.grid import Entry, Grid, Heading, Table
from pipelines.readers.parsing.names import SPELLING, matches, may_name
from pipelines.readers.parsing.numbers import rough_values
from pipelines.readers.tables.linking import SHORTEST_SWEEP
from transforms.fields import FIELDS, Field, fields_with
from transforms.kinds import kind_named

_HEAD_GAUGES = fields_with("head_gauge")
UNREAD = "the rows above its header keep its flow and head from being read"


def _named_readings(mapped: MappedTable) -> set[str]:
    names = {mapping.name for mapping in mapped.plan.columns if mapping.use != ATTRIBUTE and mapping.name in FIELDS}
    return {name for name in names if FIELDS[name].is_measured}


def _is_clearly_ours(mapped: MappedTable) -> bool:
    if mapped.plan.target != TESTS or any(mapping.use == FREE for mapping in mapped.plan.columns):
        return True
    named = _named_readings(mapped)
    if "test_type" in mapped.plan.fields:
        return len(named) >= 1
    return len(named) >= (2 if "flow" in named else 3)


def _may_be_ours(mapped: MappedTable) -> bool:
    first = mapped.table.rows[0]
    is_numeric = sum(map(cells.is_number, first)) >= max(2, len(cells.filled(first)) * 0.6)
    return is_numeric or bool(_named_readings(mapped) or mapped.profile.names) or "test_type" in mapped.plan.fields


def _names_flow_and_head(table: Table) -> bool:
    """By its lowest header row alone. A title above that row may have been taken for the name of a group."""
    grouped = (heading for heading in table.headings if heading.full_text != heading.text)
    return {"flow", "head"} <= {match.field.name for heading in grouped for match in matches(heading.text)[:1]}


def _is_digest(mapped: MappedTable, others: Sequence[MappedTable]) -> bool:
    """A table of results that only repeats a test whose gauge readings stand in another table."""
    fields = mapped.plan.column_fields
    if mapped.plan.target != TESTS or fields & {*_HEAD_GAUGES, "test_id", "serial"}:
        return False
    if any(match.field.name in ("test_id", "serial") for e in mapped.table.entries for match in matches(e.name)[:1]):
        return False
    return any(
        other.plan.column_fields & _HEAD_GAUGES
        and len(other.table.rows) == len(mapped.table.rows)
        and (other.grid is mapped.grid or mapped.table.inherited)
        for other in others
    )


def _flows(mapped: MappedTable) -> list[float | None]:
    columns = enumerate(mapped.plan.columns)
    at = next((i for i, each in columns if each.use == FIELD and each.name in ("flow", "rated_flow")), None)
    return [] if at is None else rough_values(mapped.cells(at))


def _is_corrected_block(mapped: MappedTable, tests: Sequence[MappedTable]) -> bool:
    """A table that looks like a catalogue, but whose flows are those of a test in its file, row by row."""
    table = mapped.table
    if mapped.plan.target not in (CURVES, RATINGS) or mapped.profile.contains or len(table.rows) < SHORTEST_SWEEP:
        return False
    if "model" in mapped.plan.column_fields and mapped.plan.target == RATINGS:
        return False
    if any(CATALOGUE.search(text) for text in (*table.titles, mapped.grid.sheet or "")):
        return False
    alike = (test for test in tests if len(test.table.rows) == len(table.rows))
    return any(are_proportional(_flows(mapped), _flows(test)) for test in alike)


def reasons_to_leave_out(tables: Sequence[MappedTable]) -> list[str | None]:
    """One for each table of a file; None for those to be read."""
    clear = [mapped for mapped in tables if _is_clearly_ours(mapped)]
    ours = clear or [mapped for mapped in tables if _may_be_ours(mapped)]
    has_profiled = any(mapped.profile.names for mapped in ours)
    with_gauges = [mapped for mapped in ours if mapped.plan.column_fields & _HEAD_GAUGES][:50]
    tests = [mapped for mapped in ours if mapped.plan.target == TESTS][:50]
    wanted = set(ours)

    def reason(mapped: MappedTable) -> str | None:
        if mapped not in wanted:
            return UNREAD if _names_flow_and_head(mapped.table) else "it has no pump readings"
        if _is_digest(mapped, with_gauges) or _is_corrected_block(mapped, tests):
            return "it only sums up the readings of another"
        is_passed_over = has_profiled and not mapped.profile.names and (mapped.plan.is_refused or not clear)
        return "no profile covers its sheet" if is_passed_over else None

    return list(map(reason, tables))


def _fields(entries: Sequence[Entry]) -> list[Field]:
    return [match.field for entry in entries for match in matches(entry.name)[:1] if match.rank <= SPELLING]


def describes_a_test(entries: Sequence[Entry]) -> bool:
    """Whether the pairs of a sheet without a table are a cover for the other sheets."""
    return sum(field.scope == "test" for field in _fields([e for e in entries if e.value])) >= max(1, len(entries) / 5)


def has_header(grid: Grid) -> bool:
    """A row that names flow and another reading, or several readings."""
    for row in grid.rows[:200]:
        mapped = (match for cell in row for match in matches(cell)[:1] if match.unit or match.rank <= SPELLING)
        named = {match.field.name for match in mapped if match.field.is_number}
        if len(named) > (1 if named & {"flow", "rated_flow"} else 2) and not any(map(cells.is_number, row)):
            return True
    return False


def lacks_only_its_rows(grid: Grid, entries: Sequence[Entry]) -> bool:
    """Whether a sheet without a table is the beginning of a lab's file."""
    named = [field.name for field in _fields(entries)]
    return has_header(grid) or named[:1] == ["test_type"] or len(set(named)) > max(2, len(entries) / 2)


def field_names(entries: Sequence[Entry]) -> set[str]:
    return {field.name for field in _fields([entry for entry in entries if entry.value])}


def pairs_as_table(grid: Grid, entries: list[Entry]) -> Table | None:
    """A sheet of nothing but pairs may be one model's ratings, or a test of a single reading."""
    fields = _fields([entry for entry in entries if entry.value])
    named = {field.name for field in fields}
    kinds = [kind_named(entry.value) for entry in entries if may_name(entry.name, "test_type")]
    is_reading = any(field.is_number for field in fields) and any(k and not k.is_flow_sweep for k in kinds)
    is_rating = any(
        named >= {*names, f"{prefix}flow", f"{prefix}head"}
        for prefix, *names in (("rated_",), ("guaranteed_",), ("", "model"))
    )
    if not (is_reading or is_rating) or has_header(grid):
        return None
    row_number = entries[0].source_row or 1
    headings = [Heading(entry.name, position=position) for position, entry in enumerate(entries, 1)]
    return Table(headings, [[entry.value for entry in entries]], [row_number], row_number)
