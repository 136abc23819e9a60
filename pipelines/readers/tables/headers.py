"""Header rows: which rows they are, and the heading that they give each column."""

import re
from collections.abc import Collection
from functools import lru_cache

from pipelines.readers.parsing.cells import cell_at, filled, is_blank, is_number, is_word, unit_in
from pipelines.readers.parsing.grid import Grid, Heading
from pipelines.readers.parsing.names import SYMBOL, is_factor, matches, stated_unit
from pipelines.readers.tables.pairs import is_label

_MAX_HEADER_ROWS = 6


def is_numbering(row: list[str]) -> bool:
    """A row that numbers the columns: (1) (2) (3)… Without brackets it takes five to be sure."""
    cells = filled(row)
    if len(cells) < 3 or cells[0].strip("()-") != "1" or (cells[0] == "1" and len(cells) < 5):
        return False
    return all(cell.strip("()-") == str(number) for number, cell in enumerate(cells, 1))


def is_rule(row: list[str]) -> bool:
    """A line drawn with characters, such as -----, or a row with only blank cells."""
    return all(is_blank(cell) or re.fullmatch(r"[-=_+:*| ]{3,}|```\w*", cell) for cell in row)


def _stands_for_a_unit(cell: str) -> bool:
    return unit_in(cell) is not None or is_factor(cell) or (cell[0] in "[(" and cell[-1] in "])" and is_word(cell))


def is_unit_row(row: list[str]) -> bool:
    cells = [cell for cell in filled(row) if cell not in ("-", "#")]
    units = sum(map(_stands_for_a_unit, cells))
    return units > len(cells) / 2 and not any(is_number(cell) and not unit_in(cell) for cell in cells)


def is_wordy(row: list[str]) -> bool:
    """Could be a header row: it has words, and few numbers if any."""
    cells = filled(row)
    numbers = sum(is_number(cell) and not unit_in(cell) for cell in cells)
    return numbers <= len(cells) // 5 and any(is_word(cell) for cell in cells)


@lru_cache(maxsize=4096)
def _names_a_number(cell: str) -> bool:
    return any(match.field.is_number and (match.unit or match.rank != SYMBOL) for match in matches(cell))


def number_columns(row: list[str], profiled: Collection[str]) -> list[int]:
    """Indexes of the cells that name a numeric field."""
    return [i for i, cell in enumerate(row) if cell and (_names_a_number(cell) or cell.casefold() in profiled)]


def _count_field_names(row: list[str]) -> int:
    return sum(bool(matches(cell)) for cell in filled(row))


def is_speed_label(cells: list[str]) -> bool:
    return len(cells) == 1 and bool(re.search(r"(?i)\d ?(?:rpm|r/min|hz)$", cells[0]))


def _is_merged_down(row: list[str], below: list[str]) -> bool:
    """A name such as "Model" that spans two header rows, beside the names of groups."""
    first, *groups = filled(row) or [""]
    if len(groups) < 2 or first.endswith(":") or not is_label(first) or cell_at(below, row.index(first)):
        return False
    return all(
        is_speed_label([cell]) or (is_word(cell) and ":" not in cell and (_names_a_number(cell) or not is_label(cell)))
        for cell in groups
    )


def _is_over_header(row: list[str], below: list[str]) -> bool:
    """Whether the row holds units or group names for the header row below, and is not a title or a pair."""
    cells = filled(row)
    if not is_wordy(row) or any(cell.endswith(":") or ": " in cell for cell in cells):
        return False
    if is_unit_row(row) and (len(cells) > 1 or is_factor(cells[0])):
        return True
    first = row.index(cells[0])
    if len(cells) == 1:
        return any(below[:first]) and bool(cell_at(below, first))
    is_pair = len(cells) == 2 and row[first + 1] != "" and len(filled(below)) > 2
    names_a_text = is_label(cells[0]) and not _names_a_number(cells[0])
    return not is_pair and not (names_a_text and row[first + 1] and not _names_a_number(row[first + 1]))


def header_rows(rows: list[list[str]], first_data: int, floor: int) -> tuple[list[int], int | None]:
    """Indexes of the header rows over a row of data, and of a label between the two."""
    index, label = first_data - 1, None
    width = len(filled(rows[first_data]))
    while index >= floor:
        cells = filled(rows[index])
        is_lone = len(cells) == 1 and width > 1 and label is None and not is_unit_row(rows[index])
        if is_lone and not is_rule(rows[index]):
            label = index
        elif not is_rule(rows[index]) and not is_numbering(rows[index]):
            break
        index -= 1
    candidates: list[int] = []
    while index >= floor and len(candidates) < _MAX_HEADER_ROWS:
        row = rows[index]
        if any(row) and is_rule(row) and len(candidates) < 2 and all(is_unit_row(rows[i]) for i in candidates):
            index -= 1
            continue
        is_merged_down = bool(candidates) and _is_merged_down(row, rows[candidates[0]])
        if not is_wordy(row) and not is_merged_down:
            break
        if candidates and not is_merged_down and not _is_over_header(row, rows[candidates[0]]):
            is_name_row = all(is_unit_row(rows[i]) for i in candidates) and len(filled(row)) > 1
            if not is_name_row and _count_field_names(row) < max(2, len(filled(row)) * 0.6):
                break
        candidates.insert(0, index)
        index -= 1
    return candidates, label


def _spread(grid: Grid, index: int, lower: list[list[str]], width: int) -> list[str]:
    """A row of group names, each repeated over the columns that it spans."""
    row = [cell_at(grid.rows[index], column) for column in range(width)]
    if any(first[1] < last[1] and first[0] == index for first, last in grid.merged):
        for (top, left), (_, right) in grid.merged:
            if top == index and left < width:
                row[left : right + 1] = [row[left]] * len(row[left : right + 1])
        return row
    for column in range(1, width):
        if not row[column] and all(any(cell_at(r, at) for r in lower) for at in (column - 1, column)):
            row[column] = row[column - 1]
    return row


def _unit_of(cells: list[str]) -> str:
    """The first known unit in a column's cells of the unit rows, else the text of the first cell."""
    for cell in cells:
        if unit := unit_in(cell):
            return unit
    return cells[0].strip("#[]() ") if cells else ""


def headings(grid: Grid, indexes: list[int], width: int) -> list[Heading]:
    """One heading for each of `width` columns."""
    unit_rows = [i for i in indexes if is_unit_row(grid.rows[i])]
    if len(unit_rows) == len(indexes):
        unit_rows = unit_rows[1:]
    name_rows = [i for i in indexes if i not in unit_rows]
    layers = [_spread(grid, i, [grid.rows[j] for j in name_rows if j > i], width) for i in name_rows]
    result = []
    for column in range(width):
        names = list(dict.fromkeys(filter(None, (layer[column].removeprefix("# ") for layer in layers))))
        cells = filled([cell_at(grid.rows[i], column) for i in unit_rows])
        unit = _unit_of(cells)
        if not unit and len(names) > 1 and unit_in(names[-1]) and len(matches(names[-1])) < 2:
            unit = unit_in(names.pop()) or ""
        if factors := [cell for cell in (*names[1:], *cells) if is_factor(cell) and unit not in cell]:
            names, unit = [name for name in names if name not in factors], f"{unit} {factors[0]}"
        name = names[-1] if names else ""
        if unit and not name:
            name, unit = unit, ""
        if unit.lower() in ("-", "unit", "units") or (unit and unit == stated_unit(name)):
            unit = ""
        result.append(Heading(name, unit, tuple(names[:-1]), column + 1))
    return result
