"""HTML tables and Excel 2003 XML, both of which programs like to save as .xls."""

import re
from typing import Any

from pipelines.readers.parsing import limits
from pipelines.readers.parsing.cells import clean
from pipelines.readers.parsing.grid import Exact, Grid, UnsupportedFile
from transforms.errors import Refusal

_EXCEL = "{urn:schemas-microsoft-com:office:spreadsheet}"
_TEXT_BLOCKS = ("p", "h1", "h2", "h3", "h4", "caption", "li")
# Superscripts stay superscripts. Otherwise a footnote's mark would become a digit of the number before it.
_RAISED = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


def raised(text: str) -> str:
    return re.sub(r"[-−](?=\d)", "⁻", text).translate(_RAISED)


class GridBuilder:
    """Lays cells out on a grid, including those that span rows and columns."""

    def __init__(self, sheet: str | None) -> None:
        self.sheet = sheet
        self.rows: list[list[str]] = []
        self.merged: list[tuple[tuple[int, int], tuple[int, int]]] = []
        self.hanging: dict[int, tuple[int, str]] = {}  # cells that span rows, by column: last row index and text

    def _skip_hanging(self, row: list[str]) -> None:
        while self.hanging.get(len(row), (-1, ""))[0] >= len(self.rows) - 1:
            row.append(self.hanging[len(row)][1])

    def start_row(self, number: int = 0) -> None:
        limits.check_extent(max(number, len(self.rows) + 1), max(len(self.hanging), 1))
        self.rows += [[] for _ in range(max(1, number - len(self.rows)))]
        self._skip_hanging(self.rows[-1])

    def add(self, text: str, across: int = 1, down: int = 1, column_number: int = 0) -> None:
        row, top = self.rows[-1], len(self.rows) - 1
        limits.check_extent(len(self.rows), max(len(row), column_number) + across)
        row += [""] * (column_number - 1 - len(row))
        left = len(row)
        row += [text] + [""] * (across - 1)
        if across > 1:
            self.merged.append(((top, left), (top, left + across - 1)))
        if down > 1:
            self.hanging |= {column: (top + down - 1, row[column]) for column in range(left, len(row))}
        self._skip_hanging(row)

    def grid(self) -> Grid:
        limits.check_whole(sum(map(len, self.rows)), sum(len(cell) for row in self.rows for cell in row))
        return Grid(self.sheet, self.rows, range(1, len(self.rows) + 1), merged=self.merged)


def _count(element: Any, name: str, default: int) -> int:
    text = element.get(name, "").strip()
    return max(int(text), default) if text.isdecimal() and len(text) < 12 else default


def _html_grid(text: str) -> Grid:
    from lxml import html

    document = html.document_fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", text))
    for line_break in document.iter("br"):
        line_break.tail = f" {line_break.tail or ''}"
    for mark in document.iter("sup"):
        mark.text = raised(mark.text or "")
    builder = GridBuilder(None)
    for element in document.iter("tr", "table", *_TEXT_BLOCKS):
        if element.tag == "table":
            builder.hanging.clear()
        elif element.tag == "tr" and element.find(".//table") is None:
            builder.start_row()
            for cell in element.iterchildren("td", "th"):
                builder.add(clean(cell.text_content()), _count(cell, "colspan", 1), _count(cell, "rowspan", 1))
        elif element.tag != "tr" and next(element.iterancestors("td", "th"), None) is None:
            builder.start_row()
            builder.add(clean(element.text_content()))
    return builder.grid()


def _excel_xml_grids(text: str) -> list[Grid]:
    from lxml import etree

    parser = etree.XMLParser(resolve_entities=False, no_network=True, encoding="utf-8")
    try:
        root = etree.fromstring(text.strip().encode(), parser)
    except etree.XMLSyntaxError as problem:
        raise Refusal("the workbook is damaged or cut off. Save or copy it again.") from problem
    found = []
    for sheet in root.iter(f"{_EXCEL}Worksheet"):
        builder = GridBuilder(sheet.get(f"{_EXCEL}Name"))
        for row in sheet.iter(f"{_EXCEL}Row"):
            builder.start_row(_count(row, f"{_EXCEL}Index", 0))
            for cell in row.iterchildren(f"{_EXCEL}Cell"):
                data = cell.find(f"{_EXCEL}Data")
                content = "" if data is None else clean("".join(data.itertext()))
                is_exact = data is not None and data.get(f"{_EXCEL}Type") == "Number" and content[-1:].isdigit()
                across, down = (1 + _count(cell, f"{_EXCEL}Merge{way}", 0) for way in ("Across", "Down"))
                builder.add(Exact(content) if is_exact else content, across, down, _count(cell, f"{_EXCEL}Index", 0))
        found.append(builder.grid())
    return found


def grids(text: str) -> list[Grid]:
    if re.search(r"<(?:\w+:)?Workbook\b", text[:3000]):
        return _excel_xml_grids(text)
    opened, closed = (len(re.findall(rf"(?i)<{slash}table\b", text)) for slash in ("", "/"))
    if not opened:
        raise UnsupportedFile("a web page or XML file without a table")
    if closed < opened:
        raise Refusal("the file ends in the middle of a table, so it is cut off. Export or copy it again.")
    return [_html_grid(text)]
