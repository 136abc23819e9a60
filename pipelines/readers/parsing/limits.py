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
