"""Sizes past which a file is refused. All lie well above real use."""

from transforms.errors import Refusal

MAX_FILE_BYTES = 256 * 2**20
MAX_UNPACKED_BYTES = 512 * 2**20  # of a zip or a workbook
MAX_ZIP_MEMBERS = 200_000
MAX_ZIP_DEPTH = 3
MAX_ROWS = 2_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 25_000_000
MAX_LINE_CHARACTERS = 100_000
MAX_PDF_PAGES = 200
MAX_PDF_PATHS = 50_000  # on one page; a chart has hundreds, a detailed drawing thousands
MAX_PDF_PATHS_WITH_TABLES = 300_000  # on all pages that are searched for tables
MAX_WORD_BYTES = 32 * 2**20  # a thousand pages of tables; the parsed tree takes ten times as much
MAX_WORD_PARAGRAPHS = 300_000  # each cell of a table is at least one
MAX_DATABASE_TABLES = 1000
MAX_CHARACTERS = MAX_FILE_BYTES  # in all cells, where a text that is stored once may fill many


def check_whole(cells: int, characters: int = 0) -> None:
    """Refuse a file whose tables together are too large."""
    for count, limit, what in ((cells, MAX_CELLS, "cells"), (characters, MAX_CHARACTERS, "characters")):
        if count > limit:
            raise Refusal(
                f"the file's tables come to more than {limit:,} {what}, which is the limit. What holds for many rows "
                "counts in each of them. Export the file in parts, or without its long texts."
            )


def check_extent(rows: int, columns: int) -> None:
    """Refuse a sheet that is too long, too wide or both."""
    for count, limit, what in (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (rows * columns, MAX_CELLS, "cells"),
    ):
        if count > limit:
            raise Refusal(
                f"the sheet spans more than {limit:,} {what}, which is the limit. "
                "Delete stray cells far from the table, or split the file."
            )
