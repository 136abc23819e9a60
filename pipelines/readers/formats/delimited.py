"""Text whose cells are separated by commas, semicolons, tabs, pipes or spaces."""

import csv
import re

from pipelines.readers.formats.aligned import aligned_rows
from pipelines.readers.parsing import limits
from pipelines.readers.parsing.cells import clean, is_number
from pipelines.readers.parsing.grid import Grid
from pipelines.readers.parsing.names import SYMBOL, matches
from transforms.errors import Refusal

_SEPARATORS = ("\t", ";", "|", ",")  # of two that explain a file equally well, the earlier is taken
_NEEDS_CLEANING = {mark: re.compile(rf"""[^ -~{mark}]|["']|^ | $|[{mark}] | [{mark}]""") for mark in _SEPARATORS}
_WRAPPED = re.compile(r'"(?=.*[,;\t])(?:[^"]|"")*"')
_QUOTED_CELL = re.compile(r'(?m)(?<![^,;|\t\n])"[^"\n]*"(?![^,;|\t\n])')
_FEW_LINES = 4  # a quoted cell with this many line breaks and a separator is really several rows


def split_lines(text: str) -> list[str]:
    """Lines without their ends, within the limits."""
    text = re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text
    limits.check_extent(text.count("\n"), 1)
    lines = text.rstrip("\x00\x1a").split("\n")
    if max(map(len, lines)) > limits.MAX_LINE_CHARACTERS:
        raise Refusal(
            f"a line is longer than the limit of {limits.MAX_LINE_CHARACTERS:,} characters. Export the file again."
        )
    return lines


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        return line.split()
    if '"' not in line:
        return line.split(separator)
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])


def _separator_score(lines: list[str], separator: str) -> int:
    """How many numbers and names come out under a separator."""
    rows = [[cell.strip() for cell in _cells(line, separator)[:60]] for line in lines]
    cells = [cell for row in rows if len(row) > 1 for cell in row if cell]
    if separator == " ":
        # Any word of a sentence may look like a name, so only numbers count. The 9/10 lets other separators win a tie.
        return sum(map(is_number, cells)) * 9 // 10
    numbers = sum(map(is_number, cells))
    names = sum(any(match.rank <= SYMBOL for match in matches(cell)) for cell in cells if not is_number(cell))
    return numbers + 2 * names


def _is_header_of_all(lines: list[str], separator: str) -> bool:
    """Whether the first line names a column for each cell of the others."""
    names = _cells(lines[0], separator)
    is_even = all(len(_cells(line, separator)) == len(names) for line in lines)
    return is_even and all(names) and _separator_score(lines[:1], separator) > 0


def _separator(lines: list[str]) -> str:
    if declared := re.fullmatch(r'"?sep=(.)"?[,;]*', lines[0]):
        lines[0] = ""
        return declared[1]
    sample = [line for line in (lines[:60] + lines[60:][-20:]) if line.strip()]
    unquoted = _QUOTED_CELL.sub("", "\n".join(sample))
    present = [separator for separator in _SEPARATORS if separator in unquoted]
    if len(present) == 1 and all(present[0] in line and "  " not in line for line in sample):
        is_decimal_comma = present == [","] and re.search(r"\d,\d+ -?\d+,\d", sample[-1]) and "-" not in sample[-1][1:]
        if not is_decimal_comma:
            return present[0]
    # Cells that hold lists bring a second separator. The header has only the separator of the table.
    in_header = [separator for separator in present if separator in sample[0]]
    if len(in_header) == 1 and len(present) > 1 and _is_header_of_all(sample, in_header[0]):
        return in_header[0]
    return max([*present, " "], key=lambda separator: _separator_score(sample, separator))


def _quoted_rows(lines: list[str], separator: str) -> tuple[list[list[str]], list[int]] | None:
    """Rows whose quoted cells may span lines; None where a stray quote would swallow other rows."""
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True, strict=True)
    rows, numbers, last_line = [], [], 0
    try:
        for row in reader:
            if reader.line_num - last_line > 1 and any(
                "\n" in cell and cell.count(separator) > (3 if cell.count("\n") < _FEW_LINES else 0) for cell in row
            ):
                return None
            rows.append(row)
            numbers.append(last_line + 1)
            last_line = reader.line_num
    except csv.Error:
        return None
    return rows, numbers


def grid(text: str) -> Grid:
    lines = split_lines(text)
    is_unterminated = bool(lines[-1].strip())
    if not is_unterminated:
        lines.pop()
    # Excel wraps whole lines in quotes when it saves a file that it had opened with the wrong separator.
    if '"' in text and all(
        _WRAPPED.fullmatch(line) or not re.search('[,;\t"]', line.strip('"')) for line in lines[:50]
    ):
        lines = [line[1:-1].replace('""', '"') if _WRAPPED.fullmatch(line) else line for line in lines]
    separator = _separator(lines or [""])
    limits.check_extent(len(lines), max((line.count(separator) + 1 for line in lines if separator != " "), default=1))
    numbers: range | list[int] = range(1, len(lines) + 1)
    if separator == " ":
        rows = aligned_rows(lines)
    elif '"' in text and (quoted := _quoted_rows(lines, separator)):
        rows, numbers = quoted
    else:
        rows = [_cells(line, separator) for line in lines]
    for row, number in zip(rows, numbers, strict=True):
        if separator not in _NEEDS_CLEANING or _NEEDS_CLEANING[separator].search(lines[number - 1]):
            row[:] = map(clean, row)
    if separator == "\t":
        rows = _without_padding_tabs(rows)
    return Grid(None, rows, numbers, separator, is_unterminated)


def _without_padding_tabs(rows: list[list[str]]) -> list[list[str]]:
    """Drops the empty cells if tabs only line the columns up: rows then differ in their tabs, but have equally many
    values.
    """
    last = next((index for index in range(len(rows) - 1, -1, -1) if sum(map(is_number, rows[index])) > 1), None)
    if last is None:
        return rows
    count = sum(map(bool, rows[last]))
    alike = [row for row in rows[: last + 1] if sum(map(bool, row)) >= min(count, 3)]
    shapes = {tuple(column for column, cell in enumerate(row) if cell) for row in alike}
    is_padded = len(shapes) > 1 and len(set(map(len, alike))) > 1 and {len(shape) for shape in shapes} == {count}
    return [[cell for cell in row if cell] for row in rows] if is_padded else rows
