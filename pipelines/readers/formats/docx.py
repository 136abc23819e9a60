"""The tables of a Word report, with the lines of text around them."""

from collections.abc import Iterator
from typing import Any

from lxml import etree

from pipelines.readers.formats.markup import GridBuilder, raised
from pipelines.readers.formats.zip_files import DAMAGE, open_zip
from pipelines.readers.parsing.cells import cell_at, clean
from pipelines.readers.parsing.grid import Grid, UnsupportedFile
from transforms.errors import Refusal

_BODY = "word/document.xml"
_MAX_BODY_BYTES = 32 * 2**20  # a thousand pages of tables; the parsed tree takes ten times as much
_WRAPPERS = ("{*}sdt", "{*}sdtContent", "{*}customXml", "{*}ins")  # form fields and tracked insertions


def _children(element: Any, *tags: str) -> Iterator[Any]:
    wanted = [f"{{*}}{tag}" for tag in tags]
    for child in element.iterchildren(*wanted, *_WRAPPERS):
        yield from [child] if etree.QName(child).localname in tags else _children(child, *tags)


def _setting(element: Any, path: str) -> str | None:
    """The value of a property, "" if it has none, and None if it is not there."""
    found = element.find("/".join(f"{{*}}{tag}" for tag in path.split("/")))
    return None if found is None else next((value for key, value in found.items() if key.endswith("}val")), "")


def _as_seen(piece: Any) -> str:
    """Without what is hidden or crossed out."""
    run, text = piece.getparent(), piece.text or ""
    if any(_setting(run, f"rPr/{tag}") in ("", "1", "true", "on") for tag in ("vanish", "strike", "dstrike")):
        return ""
    return raised(text) if _setting(run, "rPr/vertAlign") == "superscript" else text


def _text(element: Any) -> str:
    """Text that was struck out by tracked changes has another tag, and so is left out."""
    marks = {"noBreakHyphen": "-", "tab": "\t", "br": " ", "p": " "}
    pieces = element.iter("{*}t", *(f"{{*}}{tag}" for tag in marks))
    return "".join(marks.get(etree.QName(piece).localname) or _as_seen(piece) for piece in pieces)


def _add_row(builder: GridBuilder, row: Any) -> None:
    builder.start_row()
    column = int(_setting(row, "trPr/gridBefore") or 0)
    for cell in _children(row, "tc"):
        across = max(int(_setting(cell, "tcPr/gridSpan") or 1), 1)
        is_merged_down = _setting(cell, "tcPr/vMerge") in ("", "continue") and len(builder.rows) > 1
        builder.add(cell_at(builder.rows[-2], column) if is_merged_down else clean(_text(cell)), across, 1, column + 1)
        column += across


def _add_blocks(builder: GridBuilder, parent: Any) -> None:
    for block in _children(parent, "p", "tbl"):
        if etree.QName(block).localname == "p":
            builder.start_row()
            for part in filter(None, map(clean, _text(block).split("\t"))):
                builder.add(part)
        for row in _children(block, "tr"):
            if row.find(".//{*}tbl") is not None:  # the outer table only lays out the page
                for cell in _children(row, "tc"):
                    _add_blocks(builder, cell)
            elif _setting(row, "trPr/del") is None:
                _add_row(builder, row)


def grids(data: bytes) -> list[Grid]:
    """One grid, whose rows count paragraphs and rows of tables."""
    archive, builder = open_zip(data), GridBuilder(None)
    if archive.getinfo(_BODY).file_size > _MAX_BODY_BYTES:
        raise Refusal(f"the report has more than {_MAX_BODY_BYTES // 2**20} MB of text, which is the limit. Split it.")
    try:
        with archive.open(_BODY) as member:
            document = etree.fromstring(member.read(_MAX_BODY_BYTES), etree.XMLParser(resolve_entities=False))
        if document.find(".//{*}tbl") is None:
            raise UnsupportedFile("a text document without a table")
        for body in _children(document, "body"):
            _add_blocks(builder, body)
    except DAMAGE as problem:
        raise Refusal("the report is damaged or cut off. Save or copy it again.") from problem
    return [builder.grid()]
