"""Ruled tables in PDFs that have real text."""

import io
import logging
from itertools import accumulate
from typing import Any

from pipelines.readers.parsing import limits
from pipelines.readers.parsing.cells import clean, is_number
from pipelines.readers.parsing.grid import Grid, UnsupportedFile, fill_merged_down
from transforms.errors import Refusal

_TOLERANCE_PT = 1


def _add_table(grid: Grid, table: Any) -> None:
    lefts = sorted({cell[0] for cell in table.cells})
    tops = sorted({cell[1] for cell in table.cells})
    offset = len(grid.rows)
    grid.rows += [[clean(cell or "") for cell in row] for row in table.extract()]
    spans = [
        (
            (offset + tops.index(top), lefts.index(left)),
            (
                offset + sum(edge < bottom - _TOLERANCE_PT for edge in tops) - 1,
                sum(edge < right - _TOLERANCE_PT for edge in lefts) - 1,
            ),
        )
        for left, top, right, bottom in table.cells
    ]
    grid.merged = [*grid.merged, *((first, last) for first, last in spans if first != last)]


def _page_grid(page: Any) -> Grid | None:
    """Tables and the lines of text around them, from the top down."""
    tables = page.find_tables()
    if not tables:
        return None
    lines = [
        line
        for line in page.extract_text_lines(return_chars=False)
        if not any(table.bbox[1] - _TOLERANCE_PT <= line["top"] <= table.bbox[3] for table in tables)
    ]
    grid = Grid(f"page {page.page_number}", [], [])
    for item in sorted([*tables, *lines], key=lambda item: item["top"] if isinstance(item, dict) else item.bbox[1]):
        if isinstance(item, dict):
            grid.rows += [[clean(item["text"])], []]
        else:
            _add_table(grid, item)
            grid.rows.append([])
    # The empty rows that were added above are not on the page, so they are not counted.
    counts = accumulate(1 if row else 0 for row in grid.rows)
    grid.row_numbers = [max(count, 1) for count in counts]
    return fill_merged_down(grid)


def _carry_header(previous: Grid, grid: Grid) -> None:
    """A table that runs on from the page before gets that page's header."""
    start = next((index for index, row in enumerate(grid.rows) if len(row) > 1), 0)
    alike = [row for row in previous.rows if len(row) == len(grid.rows[start])]
    count = next((index for index, row in enumerate(alike) if any(map(is_number, row))), 0)
    if any(map(is_number, grid.rows[start])) and not grid.merged:
        grid.rows[start:start] = [list(row) for row in alike[:count]]
        numbers = list(grid.row_numbers)
        grid.row_numbers = numbers[:start] + [numbers[start]] * count + numbers[start:]


def grids(data: bytes) -> list[Grid]:
    import pdfplumber

    logging.getLogger("pdfminer").setLevel(logging.CRITICAL)  # it would print what we report
    found: list[Grid] = []
    try:
        with pdfplumber.open(io.BytesIO(data)) as document:
            if len(document.pages) > limits.MAX_PDF_PAGES:
                raise Refusal(f"the PDF has more than {limits.MAX_PDF_PAGES} pages. Save the pages with tables alone.")
            for page in document.pages:
                if grid := _page_grid(page):
                    if found:
                        _carry_header(found[-1], grid)
                    found.append(grid)
                page.close()
    except Refusal:
        raise
    except Exception as problem:  # pdfminer raises errors of many types
        raise Refusal("the PDF is damaged or has a password. Save or copy it again.") from problem
    if not found:
        raise UnsupportedFile("a PDF without a ruled table of text; scans and charts are not read")
    return found
