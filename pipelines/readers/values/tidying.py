"""A table as found, to one as the native layout would give it: plain numbers, ISO dates, nulls for blanks."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import polars as pl

from pipelines.readers.columns.corrected import as_marked
from pipelines.readers.columns.mapped_table import MappedTable, Place
from pipelines.readers.columns.mapping import CURVE_TRAITS
from pipelines.readers.columns.plan import ATTRIBUTE, CURVES, FIELD, KEY_FIELDS, TESTS, UNUSED, Plan
from pipelines.readers.parsing.cells import PROMISE, is_number
from pipelines.readers.parsing.dates import Dates
from pipelines.readers.parsing.grid import Finding, Heading
from pipelines.readers.parsing.numbers import count_marks, leading_mark
from pipelines.readers.profiles import IGNORE
from pipelines.readers.values.conversion import ROWS, TABLE_ATTRIBUTES, TABLES, Block
from pipelines.readers.values.proof import proved_proposal
from pipelines.readers.values.proposals import Proposal, led_by
from pipelines.readers.values.ragged_rows import ragged_rows
from pipelines.readers.values.remedies import OPEN_CODES, loses_a_reading, propose, with_remedies
from pipelines.readers.values.spelling import Speller
from transforms.remedies import to_json


@dataclass
class TidyTable:
    plan: Plan
    file_id: int
    sheet: str | None
    header_row: int
    order: int  # among the tables of its file
    name: str  # for a test or model that the file does not name
    headings: list[Heading]
    row_numbers: list[int]
    above_rows: list[int | None]
    above: list[str | None] = field(default_factory=list)
    columns: list[list[str | None]] = field(default_factory=list)
    row_errors: dict[int, Finding] = field(default_factory=dict)  # by row index
    findings: list[Finding] = field(default_factory=list)
    proposals: list[Proposal] = field(default_factory=list)  # where it gets_proposals
    place: Place = Place()  # noqa: RUF009 - a tuple

    @property
    def is_refused(self) -> bool:
        return any(finding.severity == "error" for finding in self.findings)

    def indexes(self, *names: str) -> list[int]:
        return [i for i, mapping in enumerate(self.plan.columns) if mapping.use == FIELD and mapping.name in names]

    def keep_rows(self, kept: list[int]) -> None:
        self.row_errors = {new: self.row_errors[old] for new, old in enumerate(kept) if old in self.row_errors}
        self.columns = [[column[index] for index in kept] for column in self.columns]
        self.row_numbers = [self.row_numbers[index] for index in kept]


def _fill_identity(tidy: TidyTable, written: list[list[str]]) -> None:
    """Identity written only on a first row holds for the empty cells below, but not for a NULL."""
    is_test = tidy.plan.target == TESTS
    keys = tidy.indexes(*KEY_FIELDS, "tested_at") if is_test else tidy.indexes("model")
    carried = keys if is_test else keys + tidy.indexes(*CURVE_TRAITS, "valid_from")
    if not any(None in tidy.columns[at] for at in carried):
        return
    counters = [tidy.columns[at] for at in tidy.indexes("point_no")]
    for index in range(1, len(written)):
        starts_anew = any(column[index] in ("0", "1") and column[index - 1] not in ("0", "1") for column in counters)
        is_same = all(not written[index][at] or tidy.columns[at][index] == tidy.columns[at][index - 1] for at in keys)
        if starts_anew or not is_same:
            continue
        for at in carried:
            if not written[index][at]:
                tidy.columns[at][index] = tidy.columns[at][index - 1]


def _drop_rows_without_numbers(tidy: TidyTable) -> None:
    """Such as the unused lines of a form."""
    mappings = zip(tidy.columns, tidy.plan.columns, strict=True)
    read = [column for column, mapping in mappings if mapping.is_number and mapping.name != "point_no"]
    if not read or not all(None in column for column in read):
        return
    kept = [index for index, values in enumerate(zip(*read, strict=True)) if any(values) or index in tidy.row_errors]
    count = len(tidy.row_numbers) - len(kept)
    if kept and count:
        first = next((new for new, old in enumerate(kept) if new != old), len(kept))
        message = f"{count} row(s) without any reading were left out."
        tidy.findings.append(Finding(tidy.row_numbers[first], "info", "row_left_out", message))
        tidy.keep_rows(kept)


def _promises_in(labels: list[str]) -> dict[int, str]:
    """Single rows labelled as the guarantee. A label on several rows running describes a test instead."""
    texts = set(labels)
    mapped = {text: match for text in texts if (match := PROMISE.fullmatch(text))}
    if not mapped or len(labels) < 2:
        return {}
    others = texts - mapped.keys()
    is_among_numbers = bool(others) and all(map(is_number, others))
    promises = {text for text, match in mapped.items() if match["plain"] or is_among_numbers}
    with_neighbours = enumerate(zip(labels, ["", *labels[:-1]], [*labels[1:], ""], strict=True))
    return {
        index: text for index, (text, *neighbours) in with_neighbours if text in promises and text not in neighbours
    }


def _drop_promises(tidy: TidyTable, mapped: MappedTable) -> None:
    """A guarantee taken for a reading would pull the curve through itself, and pass the pump."""
    promises: dict[int, str] = {}
    for index, mapping in enumerate(tidy.plan.columns):
        if mapping.use != FIELD or mapping.name == "point_no":
            promises |= _promises_in(mapped.cells(index))
    for index, label in promises.items():
        message = f'the row "{label}" was left out as a rating. If it was measured, give it another label.'
        tidy.findings.append(Finding(tidy.row_numbers[index], "warning", "row_left_out", message))
    if promises:
        tidy.keep_rows([index for index in range(len(tidy.row_numbers)) if index not in promises])


def _number_cells_above(mapped: MappedTable) -> Iterator[str]:
    return (entry.value for entry, mapping in zip(mapped.entries, mapped.plan.above, strict=True) if mapping.is_number)


def _number_cells(mapped: MappedTable) -> Iterator[str]:
    yield from _number_cells_above(mapped)
    indexes = [index for index, mapping in enumerate(mapped.plan.columns) if mapping.is_number]
    yield from (row[index] for row in mapped.table.rows[:5000] for index in indexes)


def gets_proposals(mapped: MappedTable) -> bool:
    """A table that is refused, or that loses a main reading for want of a unit before any profile has looked at it."""
    severities = {finding.severity for finding in mapped.plan.findings if finding.code in OPEN_CODES}
    return "error" in severities or (bool(severities) and not mapped.profile.names and loses_a_reading(mapped.plan))


def _rough_decimal_mark(mapped: MappedTable) -> str | None:
    rows = mapped.table.rows[:5000]
    in_doubt = (row[index] for index, each in enumerate(mapped.plan.columns) if each.why for row in rows)
    return mapped.profile.decimal or leading_mark(count_marks([*_number_cells(mapped), *in_doubt]))


def _as_marked(proposal: Proposal, plan: Plan) -> Proposal:
    """Neither the law nor a trial can tell a corrected result from a reading. Its heading may."""
    headers = {each.key: each.header for each in plan.keyed.values()}
    proposed = {line.field for line in proposal.lines}
    lines = []
    for line in proposal.lines:
        name = as_marked(line.field, headers[line.key])
        is_changed = plan.target == TESTS and name not in proposed
        lines.append(line._replace(field=name, lacked_only_its_unit=False) if is_changed else line)
    return replace(proposal, lines=tuple(lines))


def proof_for(mapped: MappedTable) -> Proposal | None:
    proved = proved_proposal(mapped, _rough_decimal_mark(mapped))
    return _as_marked(proved, mapped.plan) if proved else None


def proposals_for(mapped: MappedTable) -> list[Proposal]:
    """Ways to read the columns that lack a unit, have a rival or have no known name. The table's arithmetic leads."""
    rows = mapped.table.rows
    columns = {f"c{index}": [row[index] for row in rows] for index in range(len(mapped.plan.columns))}
    pairs = {f"a{i}": [entry.value] * len(rows) for i, entry in enumerate(mapped.entries)}
    proved = proof_for(mapped)
    names = {each.key: each.name for each in mapped.plan.columns}
    if proved and any(line.field not in (IGNORE, names[line.key]) for line in proved.lines):
        return [proved]  # the trials start from names, so they cannot find this
    tried = propose(mapped.plan, columns | pairs, _rough_decimal_mark(mapped))
    return led_by(proved, [_as_marked(proposal, mapped.plan) for proposal in tried])


def tidy_table(mapped: MappedTable, file_id: int, order: int, name: str, dates: Dates) -> TidyTable:
    table, plan, grid = mapped.table, mapped.plan, mapped.grid
    above_rows = [entry.source_row for entry in mapped.entries]
    tidy = TidyTable(
        plan,
        file_id,
        grid.sheet,
        table.header_row,
        order,
        name,
        table.headings,
        table.row_numbers,
        above_rows,
        place=mapped.place,
    )
    tidy.row_errors = ragged_rows(table, plan, grid.separator)
    speller = Speller(plan, dates, mapped.profile.decimal, grid.separator, lambda: _number_cells(mapped))
    for index, mapping in enumerate(plan.columns):
        cells = [""] * len(table.rows) if mapping.use == UNUSED else mapped.cells(index)
        column, faults = speller.column(cells, mapping, table.row_numbers)
        tidy.columns.append(column)
        tidy.row_errors = faults | tidy.row_errors
    # The pairs are often typed by hand, with another decimal mark than the rig's.
    mark_above = leading_mark(count_marks(_number_cells_above(mapped)))
    for mapping, entry in zip(plan.above, mapped.entries, strict=True):
        text, fault = speller.cell(entry.value, mapping, mark_above)
        tidy.above.append(text)
        if fault:
            tidy.findings.append(fault._replace(source_row=entry.source_row))
    if gets_proposals(mapped):
        tidy.proposals = proposals_for(mapped)
    tidy.findings += [*with_remedies(plan, tidy.proposals), *table.findings, *speller.findings]
    if plan.target in (TESTS, CURVES):
        _fill_identity(tidy, table.rows)
    if plan.target == TESTS:
        _drop_promises(tidy, mapped)
        _drop_rows_without_numbers(tidy)
    return tidy


def block_of(plan: Plan, tables: Sequence[TidyTable]) -> Block:
    """`plan` is the core that the tables share."""
    above: dict[str, Any] = {f"a{i}": pl.String for i in range(len(plan.above))}
    above |= {f"row_{key}": pl.Int64 for key in above}
    heads, attributes = [], []
    for number, t in enumerate(tables):
        pairs = list(zip(t.plan.above, t.above, t.above_rows, strict=True))
        read = [(value, row) for mapping, value, row in pairs if mapping.use == FIELD]
        heads.append((number, t.file_id, t.sheet, t.order, t.name, *(v for v, _ in read), *(r for _, r in read)))
        attributes += [
            (number, mapping.name, f"{value} {mapping.unit}".rstrip())
            for mapping, value, _ in pairs
            if mapping.use == ATTRIBUTE and value
        ]
    errors = [t.row_errors.get(i) for t in tables for i in range(len(t.row_numbers))]
    cells = {
        "table": [number for number, t in enumerate(tables) for _ in t.row_numbers],
        "source_row": [row for t in tables for row in t.row_numbers],
        "fault_code": [error and error.code for error in errors],
        "fault": [error and error.message for error in errors],
        "fault_remedy": [error and to_json(*error.remedies) for error in errors],
        "fault_subject": [error and error.subject for error in errors],
        **{f"c{i}": [cell for t in tables for cell in t.columns[i]] for i in range(len(plan.columns))},
    }
    return Block(
        plan,
        pl.DataFrame(heads, {**TABLES, **above}, orient="row"),
        pl.DataFrame(cells, {name: ROWS.get(name, pl.String) for name in cells}),
        pl.DataFrame(attributes, TABLE_ATTRIBUTES, orient="row"),
        [t.place for t in tables],
    )
