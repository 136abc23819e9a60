"""Tables in PDFs that have real text: ruled ones, and readings that are lined up under their headings."""

import io
import logging
from itertools import accumulate
from typing import Any

from pipelines.readers.parsing import limits
from pipelines.readers.parsing.cells import PLAIN_NUMBER, clean, is_number, unit_in
from pipelines.readers.parsing.grid import Finding, Grid, UnsupportedFile, fill_merged_down
from pipelines.readers.parsing.names import matches
from transforms.errors import Refusal

Phrase = dict[str, Any]  # as pdfplumber gives a word: text, x0, x1, top and bottom
_TOLERANCE_PT = 1
_LINE_TOLERANCE_PT = 3  # pdfplumber's own, which keeps a superscript on its line
_WIDEST_SPACE = 0.7  # of the height of the letters; a typewriter's space is 0.6
_LEAST_FILLED = 0.25  # of a table's cells; a chart has text in a few, where its curves are labelled
_AXIS_MARGIN_PT = 40  # room for an axis's ticks and title
_FEWEST_PATHS_OF_A_DRAWING, _MOST_PATHS_A_WORD = 1500, 10  # a table has up to eight lines for a cell
_LINES_BEFORE_READINGS = 3  # for a row of units, or the heading of a page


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
    grid.rows.append([])


def _is_chart(table: Any) -> bool:
    """A chart's grid lines look like a table's rules, but its cells are nearly all empty, and no row is a header."""
    rows = [[bool(cell) for cell in row] for row in table.extract()]
    cells = [is_filled for row in rows for is_filled in row]
    has_header = any(sum(row) > len(row) / 2 for row in rows[:2])
    return sum(cells) < _LEAST_FILLED * len(cells) and not has_header


def _is_on_chart(phrase: Phrase, chart: Any) -> bool:
    """Whether it is a tick or the title of an axis, above or below the chart."""
    left, top, right, bottom = chart.bbox
    gap = max(left - phrase["x1"], phrase["x0"] - right, top - phrase["bottom"], phrase["top"] - bottom)
    is_ticks = all(PLAIN_NUMBER.fullmatch(word) for word in phrase["text"].split())
    is_axis_title = any(match.unit and match.field.is_measured for match in matches(phrase["text"]))
    return gap < _AXIS_MARGIN_PT and (is_ticks or is_axis_title)


def _lines(page: Any, tables: list[Any], charts: list[Any]) -> list[list[Phrase]]:
    """The text above and below tables and charts. A gap that is wider than a space parts a line into phrases."""
    from pdfplumber.utils import cluster_objects

    words = [
        word
        for word in page.extract_words()
        if not any(table.bbox[1] - _TOLERANCE_PT <= word["top"] <= table.bbox[3] for table in (*tables, *charts))
    ]
    lines = []
    for line in cluster_objects(words, "top", _LINE_TOLERANCE_PT):
        phrases: list[Phrase] = []
        for word in sorted(line, key=lambda word: word["x0"]):
            if phrases and word["x0"] - phrases[-1]["x1"] < _WIDEST_SPACE * word["height"]:
                phrases[-1] |= {"text": f"{phrases[-1]['text']} {word['text']}", "x1": word["x1"]}
            else:
                phrases.append(dict(word))
        lines.append([phrase for phrase in phrases if not any(_is_on_chart(phrase, chart) for chart in charts)])
    return [line for line in lines if line and _texts(line) != [str(page.page_number)]]


def _texts(line: list[Phrase]) -> list[str]:
    return [clean(phrase["text"]) for phrase in line]


def _is_readings(line: list[Phrase]) -> bool:
    return sum(map(is_number, _texts(line))) >= 2


def _is_header(line: list[Phrase]) -> bool:
    """It names the flow and another number."""
    named = {match.field.name for text in _texts(line) for match in matches(text)[:1] if match.field.is_number}
    return len(named) >= 2 and not named.isdisjoint(("flow", "rated_flow")) and not any(map(is_number, _texts(line)))


def _under(header: list[Phrase], line: list[Phrase]) -> list[str]:
    """The cells of a line. If some are empty, each phrase goes to the heading that it overlaps most."""
    if len(line) >= len(header):
        return _texts(line)
    cells = [""] * len(header)
    for phrase in line:
        overlaps = [min(phrase["x1"], heading["x1"]) - max(phrase["x0"], heading["x0"]) for heading in header]
        nearest = overlaps.index(max(overlaps))
        cells[nearest] = clean(f"{cells[nearest]} {phrase['text']}")
    return cells


def _unruled_rows(lines: list[list[Phrase]], header: list[Phrase]) -> tuple[dict[int, list[str]], list[Phrase]]:
    """The rows of tables without rules, by the index of their line, and the header of the last.

    `header` is that of the page before, whose table may run on at the top of this one.
    """
    if not any(_is_readings(line) and len(line) == len(header) for line in lines[:_LINES_BEFORE_READINGS]):
        header = []
    rows = {}
    for index, line in enumerate(lines):
        if _is_header(line) and any(map(_is_readings, lines[index + 1 : index + 1 + _LINES_BEFORE_READINGS])):
            header = line
        is_whole = len(line) == len(header) and any(map(is_number, _texts(line)))
        if header and (line is header or all(map(unit_in, _texts(line))) or is_whole or _is_readings(line)):
            rows[index] = _under(header, line)
    return rows, header


def _page_grid(page: Any, header: list[Phrase]) -> tuple[Grid | None, list[Phrase]]:
    """Tables and the lines of text around them, from the top down. For `header`, see `_unruled_rows`."""
    ruled = page.find_tables()
    charts = [table for table in ruled if _is_chart(table)]
    tables = [table for table in ruled if table not in charts]
    lines = _lines(page, tables, charts)
    unruled, header = _unruled_rows(lines, header)
    if not (unruled or tables or (charts and lines)):
        return None, []
    grid = Grid(f"page {page.page_number}", [], [])
    waiting = sorted(tables, key=lambda table: table.bbox[1])
    for index, line in enumerate(lines):
        while waiting and waiting[0].bbox[1] < line[0]["top"]:
            _add_table(grid, waiting.pop(0))
        if index in unruled:
            grid.rows.append(unruled[index])
        else:
            is_pair = len(line) == 2 and not tables
            grid.rows += [_texts(line) if is_pair else [" ".join(_texts(line))], []]
    for table in waiting:
        _add_table(grid, table)
    # The empty rows that were added above are not on the page, so they are not counted.
    counts = accumulate(1 if row else 0 for row in grid.rows)
    grid.row_numbers = [max(count, 1) for count in counts]
    return fill_merged_down(grid), header


def _carry_header(previous: Grid, grid: Grid) -> None:
    """A table that runs on from the page before gets that page's header."""
    start = next((index for index, row in enumerate(grid.rows) if len(row) > 1), 0)
    alike = [row for row in previous.rows if len(row) == len(grid.rows[start])]
    count = next((index for index, row in enumerate(alike) if any(map(is_number, row))), 0)
    if any(map(is_number, grid.rows[start])) and not grid.merged:
        grid.rows[start:start] = [list(row) for row in alike[:count]]
        numbers = list(grid.row_numbers)
        grid.row_numbers = numbers[:start] + [numbers[start]] * count + numbers[start:]


def _run_on(previous: Grid, grid: Grid) -> None:
    """A table without rules that runs on stays one table, under the pairs of its first page."""
    last = previous.row_numbers[-1]
    previous.rows += grid.rows
    previous.row_numbers = [*previous.row_numbers, *(last + number for number in grid.row_numbers)]


def _drawings(data: bytes) -> set[int]:
    """The numbers of the pages that are drawings and name no flow.

    pdfplumber goes through every line of a page in Python, so a dimensioned drawing takes seconds. PDFium counts
    the lines in a hundredth of that time.
    """
    from pipelines.readers.tracing.drawing import page_contents

    drawings, path_total = set(), 0
    for number, (path_count, text) in enumerate(page_contents(data), 1):
        words = text.split()
        is_drawing = path_count > max(_FEWEST_PATHS_OF_A_DRAWING, _MOST_PATHS_A_WORD * len(words))
        if is_drawing and not any(match.field.dimension == "flow" for word in set(words) for match in matches(word)):
            drawings.add(number)
        elif (path_total := path_total + path_count) > limits.MAX_PDF_PATHS_WITH_TABLES:
            raise Refusal(
                f"the PDF's pages have more than {limits.MAX_PDF_PATHS_WITH_TABLES:,} lines, which is the limit. "
                "Save the pages with tables alone."
            )
    return drawings


def grids(data: bytes) -> list[Grid]:
    import pdfplumber

    logging.getLogger("pdfminer").setLevel(logging.CRITICAL)  # it would print what we report
    found: list[Grid] = []
    header: list[Phrase] = []
    passed_over: list[int] = []
    try:
        with pdfplumber.open(io.BytesIO(data)) as document:
            if len(document.pages) > limits.MAX_PDF_PAGES:
                raise Refusal(f"the PDF has more than {limits.MAX_PDF_PAGES} pages. Save the pages with tables alone.")
            drawings = _drawings(data)
            for page in document.pages:
                if page.page_number in drawings and not header:
                    passed_over.append(page.page_number)
                    continue
                earlier_header = header
                grid, header = _page_grid(page, header)
                if grid and header and header is earlier_header:
                    _run_on(found[-1], grid)
                elif grid:
                    if found:
                        _carry_header(found[-1], grid)
                    found.append(grid)
                page.close()
    except Refusal:
        raise
    except Exception as problem:  # pdfminer raises errors of many types
        raise Refusal("the PDF is damaged or has a password. Save or copy it again.") from problem
    if not found:
        raise UnsupportedFile("a PDF without a table of text. Drop it on the page Add data to trace or type its curves")
    for number in passed_over:
        message = f"page {number} is a drawing, and was not read."
        found[0].findings.append(Finding(None, "info", "sheet_left_out", message))
    return found
