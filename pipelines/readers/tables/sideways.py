"""Layouts that run sideways: one quantity in each row, tables side by side, and pairs beside a table."""

from dataclasses import replace
from itertools import groupby, pairwise

from pipelines.readers.parsing.cells import cell_at, filled, is_no_number, is_number, is_word, unit_in
from pipelines.readers.parsing.corrected_marks import is_not_as_read
from pipelines.readers.parsing.grid import Entry, Grid, Heading, Table
from pipelines.readers.parsing.names import matches
from pipelines.readers.tables.pairs import is_label, read_pairs

_FLOW_READINGS = ("flow", "rated_flow", "collected_volume", "collected_mass", "collection_time", "notch_head")
_MAX_ROWS_ACROSS = 200
_ROWS_WITH_SIDE_PAIRS = 300


def _names_flow(text: str) -> bool:
    return any(match.field.name in _FLOW_READINGS for match in matches(text)[:1])


def _label_across(row: list[str], first_value: int) -> Heading | None:
    cells = [cell for cell in filled(row[:first_value]) if not cell.isdigit()]
    if not cells or not is_word(cells[0]) or len(filled(row[first_value:])) < 2:
        return None
    unit = unit_in(cells[-1]) if len(cells) > 1 else None
    names = cells[:-1] if unit else cells
    return Heading(names[-1], unit if unit and unit != "-" else "", tuple(names[:-1]))


def _first_value(row: list[str]) -> int | None:
    """Where the numbers begin, in a row of one label and several numbers."""
    words = [column for column, cell in enumerate(row[:5]) if cell and is_word(cell)]
    if not words or len(row) < 4:
        return None
    values = filled(row[words[-1] + 1 :])
    is_series = sum(map(is_number, values)) >= 3 and sum(map(is_word, values)) <= len(values) // 4
    return words[-1] + 1 if is_series else None


def across(grid: Grid, start: int) -> tuple[Table, int] | None:
    """A table with one quantity a row that begins at this row, turned upright, and the index after it."""
    top = grid.rows[start]
    if len(filled(top)) < 3:
        return None
    is_ordinary_header = sum(bool(matches(cell)) for cell in filled(top)[1:]) > 1 and not any(map(is_number, top))
    if is_ordinary_header:
        return None
    block = []
    for row in grid.rows[start : start + _MAX_ROWS_ACROSS]:
        if len(filled(row)) < 3:
            break
        block.append(row)
    if sum(bool(matches(cell)) for row in block for cell in filled(row[:3])[:2] if is_word(cell)) < 2:
        return None
    series, flows = [], []  # the index of a row, and the column of its first value
    for index, row in enumerate(block):
        first_value = _first_value(row)
        if first_value is None:
            continue
        series.append((index, first_value))
        heading = _label_across(row, first_value)
        if heading and _names_flow(heading.text):
            flows.append((index, first_value))
    if not flows or len(series) < 2:
        return None
    flow_index, first = flows[0]
    first = next(column for column in range(first, len(block[flow_index])) if block[flow_index][column])
    labels = [_label_across(row, first) for row in block]
    if len(filled(top[first:])) < 3 or sum(bool(label and matches(label.text)) for label in labels) < 2:
        return None
    kept = [(label._replace(position=i + 1), block[i]) for i, label in enumerate(labels) if label]
    columns = [[cell_at(row, column) for _, row in kept] for column in range(first, max(map(len, block)))]
    rows = [cells for cells in columns if not all(map(is_no_number, cells))]
    numbers = [grid.row_numbers[start + flow_index]] * len(rows)
    table = Table([label for label, _ in kept], rows, numbers, grid.row_numbers[start], contents=grid.contents)
    if grid.is_unterminated and start + len(block) == len(grid.rows) and len(block[-1]) < len(block[flow_index]):
        table.odd_lengths[len(rows) - 1] = len(kept) - 1
    return table, start + len(block)


def part_of(table: Table, shared: list[int], own: list[int], label: str) -> Table:
    """A table of the `shared` and `own` columns, from the rows that have a value in an `own` column.

    Parts may differ in length, so a short row is no fault here. A row that is too long still is.
    """
    columns = shared + own
    kept = [i for i, row in enumerate(table.rows) if any(row[column] for column in own)]
    spare = {new: table.odd_lengths.get(old, 0) - len(table.headings) for new, old in enumerate(kept)}
    return replace(
        table,
        headings=[table.headings[column] for column in columns],
        rows=[[table.rows[i][column] for column in columns] for i in kept],
        row_numbers=[table.row_numbers[i] for i in kept],
        label=f"{table.label} {label}".strip(),
        entries=[],
        inherited=table.inherited + table.entries,
        odd_lengths={index: len(columns) + count for index, count in spare.items() if count > 0},
        may_be_cut=False,
    )


def side_by_side(table: Table) -> list[Table]:
    """Splits a table in which one group of headings, with flow among them, is repeated side by side."""
    named = [column for column, heading in enumerate(table.headings) if heading.name]
    texts = [table.headings[column].text for column in named]
    flows = [i for i, text in enumerate(texts) if texts.count(text) > 1 and _names_flow(text)]
    periods = {later - earlier for earlier, later in pairwise(flows)}
    if len(periods) != 1 or min(periods) < 2:
        return [table]
    period = periods.pop()
    shared = len(texts) - period * len(flows)
    if shared < 0 or texts[shared:] != texts[shared : shared + period] * len(flows):
        return [table]
    parts = []
    for number, start in enumerate(range(shared, len(texts), period), 1):
        columns = named[start : start + period]
        groups = table.headings[columns[0]].groups
        if groups:
            label = groups[0]
        elif len(table.titles) >= len(flows):
            label = table.titles[-len(flows) :][number - 1]
        else:
            label = f"table {number}"
        parts.append(part_of(table, named[:shared], columns, label))
    # A group with such a label holds the corrected values of the same readings, and is not another pump.
    is_corrected = any(is_not_as_read(part.label) for part in parts)
    return [table] if is_corrected else [part for part in parts if part.rows]


def take_side_pairs(grid: Grid) -> list[Entry]:
    """Removes a block of pairs that an empty column sets apart from the table, and returns them."""
    top = grid.rows[:_ROWS_WITH_SIDE_PAIRS]
    used = {column for row in top if len(filled(row)) > 1 for column, cell in enumerate(row) if cell}
    runs = [list(run) for is_used, run in groupby(range(max(used, default=0) + 1), used.__contains__) if is_used]
    if len(runs) < 2:
        return []
    entries: list[Entry] = []
    for run in runs:
        left = max(run[:2], key=lambda column: sum(is_label(cell_at(row, column)) for row in top))
        right = run[-1] + 1
        names = filled([cell_at(row, left) for row in top])
        labels = sum(is_label(name) or bool(matches(name)) for name in names)
        is_beside = any(cell_at(row, left) and len(filled(row[:left] + row[right:])) > 1 for row in top)
        if len(run) in (2, 3) and is_beside and all(map(is_word, names)) and labels >= len(names) / 2:
            for index, row in enumerate(top):
                entries += read_pairs(row[left:right], grid.row_numbers[index], None)[0]
                row[left:right] = [""] * len(row[left:right])
    return entries
