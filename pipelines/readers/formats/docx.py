"""The tables of a Word report, with the lines of text around them."""

import posixpath
import re
import zipfile
from collections.abc import Iterator
from typing import Any

from lxml import etree

from pipelines.readers.formats.markup import GridBuilder
from pipelines.readers.formats.word_text import TextReader, empty_prompts, name_of, setting, style_looks
from pipelines.readers.formats.zip_files import DAMAGE, open_zip
from pipelines.readers.parsing import limits
from pipelines.readers.parsing.cells import cell_at, clean
from pipelines.readers.parsing.grid import Finding, Grid, UnsupportedFile
from transforms.errors import Refusal

_DAMAGED = "the report is damaged or cut off. Save or copy it again."
_USUAL_BODY = "word/document.xml"
_PARAGRAPH = re.compile(rb"<(?:\w+:)?p[\s/>]")
# Form fields, tracked insertions and moves, and the newer of two ways to show the same thing.
_WRAPPERS = ("sdt", "sdtContent", "customXml", "ins", "moveTo", "AlternateContent", "Choice")


def _parsed(archive: zipfile.ZipFile, part: str) -> Any:
    with archive.open(part) as member:
        xml = member.read(limits.MAX_WORD_BYTES + 1)
    if len(xml) > limits.MAX_WORD_BYTES or sum(1 for _ in _PARAGRAPH.finditer(xml)) > limits.MAX_WORD_PARAGRAPHS:
        raise Refusal(
            f"the report is over the limit of {limits.MAX_WORD_BYTES // 2**20} MB of text or "
            f"{limits.MAX_WORD_PARAGRAPHS:,} paragraphs and cells. Split it."
        )
    return etree.fromstring(xml, etree.XMLParser(resolve_entities=False))


def _related(archive: zipfile.ZipFile, part: str, kind: str) -> str | None:
    """The part of this kind that a part refers to. "" stands for the whole file (ECMA-376, part 2)."""
    folder, name = posixpath.split(part)
    links = posixpath.join(folder, "_rels", f"{name}.rels")
    if links in archive.namelist():
        for link in _parsed(archive, links).iterchildren("{*}Relationship"):
            if link.get("Type", "").endswith(f"/{kind}"):
                return posixpath.normpath(posixpath.join("/", folder, link.get("Target", ""))).lstrip("/")
    return None


def _children(element: Any, *tags: str) -> Iterator[Any]:
    for child in element:
        if name_of(child) in tags:
            yield child
        elif name_of(child) in _WRAPPERS:
            yield from _children(child, *tags)


def _add_row(builder: GridBuilder, reader: TextReader, row: Any) -> None:
    builder.start_row()
    column = int(setting(row, "trPr", "gridBefore") or 0)
    for cell in _children(row, "tc"):
        across = max(int(setting(cell, "tcPr", "gridSpan") or 1), 1)
        if setting(cell, "tcPr", "vMerge") in ("", "continue") and len(builder.rows) > 1:
            text = cell_at(builder.rows[-2], column)
        else:
            text = reader.text(cell)
            while reader.text_boxes:  # a box in a cell is a part of that cell
                text += "".join(map(reader.text, reader.text_boxes.pop(0)))
        builder.add(clean(text), across, 1, column + 1)
        column += across


def _add_paragraph(builder: GridBuilder, reader: TextReader, paragraph: Any) -> None:
    builder.start_row()
    for part in filter(None, map(clean, reader.text(paragraph).split("\t"))):
        builder.add(part)
    boxes, reader.text_boxes = reader.text_boxes, []
    for box in boxes:
        _add_blocks(builder, reader, box)


def _add_blocks(builder: GridBuilder, reader: TextReader, parent: Any) -> None:
    for block in _children(parent, "p", "tbl"):
        if name_of(block) == "p":
            _add_paragraph(builder, reader, block)
        for row in _children(block, "tr"):
            if setting(row, "trPr", "del") is not None:
                continue
            if row.find(".//{*}tbl") is None:
                _add_row(builder, reader, row)
            else:  # the outer table only lays out the page
                for cell in _children(row, "tc"):
                    _add_blocks(builder, reader, cell)


def _grid(archive: zipfile.ZipFile, part: str) -> Grid:
    document, builder = _parsed(archive, part), GridBuilder(None)
    if document.find(".//{*}tbl") is None:
        raise UnsupportedFile("a text document without a table")
    styles = _related(archive, part, "styles")
    reader = TextReader(style_looks(_parsed(archive, styles)) if styles in archive.namelist() and styles else {})
    empty_prompts(document)
    for body in _children(document, "body"):
        _add_blocks(builder, reader, body)
    grid = builder.grid()
    if document.find(".//{*}altChunk") is not None:
        message = "a part of the report is another file, and was not read. Open the report in Word and save it again."
        grid.findings.append(Finding(None, "warning", "table_left_out", message))
    return grid


def grids(data: bytes) -> list[Grid] | None:
    """One grid, whose rows count paragraphs and rows of tables. None for a zip that is no Word file."""
    archive = open_zip(data)
    try:
        part = _related(archive, "", "officeDocument") or _USUAL_BODY
        return [_grid(archive, part)] if part.startswith("word/") and part in archive.namelist() else None
    except DAMAGE as problem:
        raise Refusal(_DAMAGED) from problem
