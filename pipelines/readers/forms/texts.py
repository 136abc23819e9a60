"""Files as text, so that one pattern can be matched against thousands of them."""

import copy
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

from pipelines.readers.formats import BINARY_MAGIC, text_grids
from pipelines.readers.formats.encoding import Decoded, decode
from pipelines.readers.parsing import limits
from pipelines.readers.parsing.grid import Exact, Grid
from pipelines.readers.profiles import Profiles, merge
from pipelines.readers.readout import Source
from transforms.errors import Refusal

# In the text of grids. No cell holds these characters, since cells are cleaned.
BETWEEN_CELLS, BEFORE_EXACT = "\x1f", "\x1e"
_FIRST_LINES, _LAST_LINES = 300, 50  # of a long file, enough to study its form


class FileText(NamedTuple):
    source: Source
    text: str
    guessed_code_page: str | None = None
    grids: Sequence[Grid] = ()  # where the text was made from them


class Specimen(NamedTuple):
    """A file to study: its lines, and the grids that they give."""

    lines: list[str]
    separator: str
    grids: list[Grid]
    origins: list[int]  # for each grid, the index of the line of its first row


def own_text(source: Source, profiles: Profiles) -> FileText | None:
    """A text file as it is."""
    data = source.data
    if data.startswith(BINARY_MAGIC) or (len(data) > limits.MAX_ROWS and data.count(b"\n") >= limits.MAX_ROWS):
        return None
    stated = profiles.by_name(source.path) if profiles.all else ()
    try:
        return FileText(source, *decode(data, merge(stated, None).encoding if stated else None))
    except Refusal:
        return None


def _line(row: list[str]) -> str:
    return BETWEEN_CELLS.join([BEFORE_EXACT + cell if type(cell) is Exact else cell for cell in row])


def cells_of(line: str, separator: str) -> list[str]:
    return [Exact(cell[1:]) if cell[:1] == BEFORE_EXACT else cell for cell in line.split(separator)]


def grids_text(source: Source, grids: Sequence[Grid]) -> FileText | None:
    """A line for each row, and before each grid one with all else that is known of it."""
    lines = []
    for grid in grids:
        if grid.is_unterminated or grid.uncalculated or list(grid.row_numbers) != list(range(1, len(grid.rows) + 1)):
            return None
        about = grid.sheet, grid.separator, grid.merged, grid.contents, grid.findings, grid.counts_days_from_1904
        lines += [ascii(about), *map(_line, grid.rows)]
    return FileText(source, "\n".join(lines) + "\n", grids=grids)


def specimen(file: FileText, stem: str) -> Specimen | None:
    """None for a text that is not simply delimited. Raises Refusal for a damaged one."""
    lines = file.text.replace("\r\n", "\n").rstrip("\n").split("\n")
    if file.grids:
        origins = list(accumulate((len(grid.rows) + 1 for grid in file.grids), initial=1))
        grids = [copy.copy(grid) for grid in file.grids]
        for grid in grids:  # reading changes them
            grid.rows = list(map(list, grid.rows))
        return Specimen(lines, BETWEEN_CELLS, grids, origins[:-1])
    lines = lines[:_FIRST_LINES] + lines[_FIRST_LINES:][-_LAST_LINES:]
    grids = text_grids(Decoded("\n".join(lines) + "\n", file.guessed_code_page), stem)
    is_delimited = len(grids) == 1 and grids[0].separator not in (None, " ") and len(grids[0].rows) == len(lines)
    return Specimen(lines, grids[0].separator or "", grids, [0]) if is_delimited else None
