"""Text whose columns are lined up, or only separated, by spaces."""

import re
from collections.abc import Iterator
from itertools import groupby

from pipelines.readers.parsing import limits
from pipelines.readers.parsing.cells import is_no_number, is_number, unit_in
from pipelines.readers.parsing.names import matches

Span = tuple[int, int]
_PHRASE = re.compile(r'"[^"]*"|\S+(?: \S+)*')
_UP_TO_UNIT = re.compile(r"[^\s\])][^\])]*[\])]?")
# A word, with a time of day or a bracketed unit that follows it.
_TOKEN = re.compile(r'"[^"]*"|\d\S+ \d{1,2}:\d\d\S*|\[[^\]]*\]|\([^)]*\)|[^\s\[(]+(?: ?(?:\[[^\]]*\]|\([^)]*\)))?|\S+')


def _found(pattern: re.Pattern[str], line: str) -> list[str]:
    return [cell.strip('"') for cell in pattern.findall(line)]


def _is_data(line: str) -> bool:
    tokens = line.split()
    numbers = sum(is_number(token) or is_no_number(token) for token in tokens)
    is_pair = line.lstrip().startswith("#") or re.search(r"[^\d\s]\s*[:=]", line)
    return numbers >= 2 and numbers >= len(tokens) / 3 and not is_pair and any(map(is_number, tokens))


def _columns(lines: list[str], pattern: re.Pattern[str]) -> list[Span]:
    """The ranges of character positions that are filled in at least one line."""
    used = {at for line in lines[:500] for cell in pattern.finditer(line) for at in range(*cell.span())}
    runs = [list(run) for is_used, run in groupby(range(max(used, default=0) + 1), used.__contains__) if is_used]
    return [(run[0], run[-1] + 1) for run in runs]


def _placed(line: str, pattern: re.Pattern[str], columns: list[Span]) -> list[str]:
    """Each piece of the line goes to the column that it lies nearest to."""
    cells = [""] * len(columns)
    for piece in pattern.finditer(line):
        overlaps = [min(piece.end(), end) - max(piece.start(), start) for start, end in columns]
        nearest = overlaps.index(max(overlaps))
        cells[nearest] = f"{cells[nearest]} {piece[0]}".strip()
    return cells


def _by_edges(line: str, columns: list[Span]) -> Iterator[list[str]]:
    """Two ways to sort a line's words into the columns: as if aligned right, and as if aligned left."""
    for is_flush_right in (True, False):
        cells = [""] * len(columns)
        for word in _TOKEN.finditer(line):
            ends_before = sum(end < word.end() - 1 for _, end in columns[:-1])
            starts_before = sum(start <= word.start() + 1 for start, _ in columns[1:])
            at = ends_before if is_flush_right else starts_before
            cells[at] = f"{cells[at]} {word[0]}".strip()
        yield cells


def _header_cells(line: str, count: int, columns: list[Span] | None) -> list[str] | None:
    line = line.replace("#", " ", 1) if line.startswith("#") else line
    if re.search(r"[:=] ", line):
        return None
    for pattern in (_PHRASE, _UP_TO_UNIT, _TOKEN):
        if len(cells := _found(pattern, line)) == count:
            return cells
    if columns is None or len(line.split()) <= count / 2:
        return None
    ways = [*_by_edges(line, columns), _placed(line, _TOKEN, columns)]
    has_phrases = len(_found(_PHRASE, line)) > count / 2
    if has_phrases:
        ways.insert(0, _placed(line, _PHRASE, columns))
    best = max(ways, key=lambda cells: sum(bool(matches(cell) or unit_in(cell)) for cell in cells))
    return best if has_phrases or sum(bool(matches(cell)) for cell in best) > 1 else None


def aligned_rows(lines: list[str]) -> list[list[str]]:
    lines = [line.expandtabs() for line in lines]
    limits.check_extent(len(lines), max((len(line.split()) for line in lines), default=1))
    rows = [_found(_PHRASE, line) for line in lines]
    for is_data, run in groupby(range(len(lines)), lambda index: _is_data(lines[index])):
        indexes = list(run)
        if not is_data:
            continue
        block = [lines[index] for index in indexes]
        are_run_together = any(re.search(r"(?<!\S)[-+.,\d]+ [-+.,\d]+(?!\S)", line) for line in block)
        pattern = _TOKEN if are_run_together or len(rows[indexes[0]]) < 2 else _PHRASE
        split = [_found(pattern, line) for line in block]
        count = max(map(len, split))
        columns = _columns(block, pattern)
        lined_up = columns if len(columns) >= count and any("  " in line for line in block) else None
        count = len(lined_up) if lined_up else count
        for index, cells in zip(indexes, split, strict=True):
            is_last = index == len(lines) - 1  # a short last row may be cut off, and must stay short
            if lined_up and len(cells) < count and not is_last:
                rows[index] = _placed(lines[index], pattern, lined_up)
            else:
                rows[index] = cells
        # Up to four lines above the data may be its header.
        for index in range(indexes[0] - 1, max(indexes[0] - 5, -1), -1):
            if not lines[index].strip() or _is_data(lines[index]):
                break
            is_nearest = index == indexes[0] - 1 and len(rows[index]) == 1 and count > 2
            fallback = _found(_TOKEN, lines[index]) if is_nearest else rows[index]
            rows[index] = _header_cells(lines[index], count, lined_up) or fallback
    return rows
