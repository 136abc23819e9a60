"""LabVIEW's text measurement files, by NI's "Specification for the LabVIEW Measurement File"."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from pipelines.readers.formats.delimited import split_lines
from pipelines.readers.parsing import limits
from pipelines.readers.parsing.cells import PLAIN_NUMBER, cell_at, clean
from pipelines.readers.parsing.grid import Exact, Grid
from pipelines.readers.parsing.names import SPELLING, matches

Row = tuple[int, list[str]]  # with its line number
# Tags that describe the file and not the test.
_MECHANICS = re.compile(
    r"LabVIEW Measurement|\w+_Version|\w*Separator|Multi_Headings|[XY]_\w+|Time_Pref|Channels|Samples|X0|Delta_X|\*.*"
)
_PLAIN_NAMES = {"UUT_S/N": "Serial", "UUT_M/N": "Model"}  # of the unit under test
_ESCAPE = re.compile(r"\\(09|0A|0D|2C|5C)", re.IGNORECASE)
_IDENTITY = {"test_id", "serial", "model", "test_type"}


@dataclass
class _Test:
    """Segments that follow one another and name the same test."""

    pairs: dict[str, Row]
    header: list[str] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)

    def goes_on_with(self, pairs: dict[str, Row]) -> bool:
        changed = [name for name, (_, cells) in pairs.items() if cells != self.pairs.get(name, (0, []))[1]]
        return not any(map(_tells_tests_apart, changed))


def _tells_tests_apart(tag: str) -> bool:
    is_identity = any(match.field.name in _IDENTITY and match.rank <= SPELLING for match in matches(tag))
    return is_identity or tag in ("Test_Name", "Test_Numbers", "Date")


def _rows(lines: list[str], separator: str) -> Iterator[Row]:
    """Without empty lines and special blocks, whose content only their own program knows."""
    depth = 0
    for number, line in enumerate(lines, 1):
        if line.startswith("***Start_Special"):
            depth += 1
        cells = [clean(_ESCAPE.sub(lambda code: chr(int(code[1], 16)), cell)) for cell in line.split(separator)]
        if any(cells) and not depth:
            yield number, cells
        if depth > 0 and line.startswith("***End_Special"):
            depth -= 1


def _number(cell: str) -> str:
    pointed = cell.replace(",", ".")
    return Exact(pointed) if PLAIN_NUMBER.fullmatch(pointed) else cell


def _tests(rows: Iterator[Row], last_line: int) -> list[_Test]:
    """A tag holds until a later segment gives it again.

    A row ends after its last value, so it may be short. Only `last_line`, which has no line end, may be cut off.
    """
    tests: list[_Test] = []
    pairs: dict[str, Row] = {}
    units: list[str] = []
    segments = 0
    for number, cells in rows:
        tag = _PLAIN_NAMES.get(cells[0], cells[0])
        if tag == "Y_Unit_Label":
            units = cells
        elif tag == "X_Value":
            segments += 1
            limits.check_whole(2 * segments * len(pairs))
            if not tests or not tests[-1].goes_on_with(pairs):
                tests.append(_Test(dict(pairs)))
            header = [
                f"{name} [{units[at]}]" if name not in ("", "X_Value", "Comment") and cell_at(units, at) else name
                for at, name in enumerate(cells)
            ]
            if header != tests[-1].header:
                tests[-1].header = header
                tests[-1].rows += [(number, []), (number, header)]
        elif tests and not tag[:1].isalpha() and not tag.startswith("*"):
            missing = 0 if number == last_line else len(tests[-1].header) - len(cells)
            tests[-1].rows.append((number, [*map(_number, cells), *[""] * missing]))
        elif tag and not _MECHANICS.fullmatch(tag) and cell_at(cells, 1):
            pairs[tag] = number, [tag, cells[1]]
    return tests or [_Test(pairs)]


def grids(text: str) -> list[Grid]:
    """One grid for each test."""
    lines = split_lines(text)
    separator = "," if re.search(r"(?m)^(?:Separator.Comma|LabVIEW Measurement,)", text[:2000]) else "\t"
    limits.check_extent(len(lines), max(line.count(separator) for line in lines) + 1)
    tests = _tests(_rows(lines, separator), len(lines))
    found = []
    for count, test in enumerate(tests, 1):
        rows = [*test.pairs.values(), *test.rows]
        sheet = f"test {count}" if len(tests) > 1 else None
        found.append(Grid(sheet, [list(cells) for _, cells in rows], [number for number, _ in rows], separator))
    found[-1].is_unterminated = bool(lines[-1].strip())
    return found
