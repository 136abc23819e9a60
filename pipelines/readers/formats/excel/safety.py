"""Checks the size of a zipped workbook before calamine reads it."""

import re
import zipfile
from collections.abc import Iterator

from pipelines.readers.parsing import limits

_FAR_CELL = re.compile(rb"""r=["'](?:(?!http:)[A-Za-z]{3}|[A-Za-z]*[0-9]{5})""")  # but not xmlns:r
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Za-z]{1,7})([0-9]{1,10})["'][^>]*(?<!/)>""")
_REPEAT = re.compile(rb"""number-(?:rows|columns)-repeated=["'][0-9]{3}""")
_CHUNK_BYTES = 2**22
_SHARED_TEXTS = "xl/sharedStrings.xml"
_SHARED_CELL = re.compile(rb"""\st=["']s["'][^<>]*>\s*<(?:\w+:)?v>([0-9]{1,10})<""")
_LEAST_CELL_BYTES = len('<c t="s"><v>0</v></c>')


def chunks(archive: zipfile.ZipFile, name: str) -> Iterator[bytes]:
    """A member in overlapping pieces. Reading it also proves that it is no larger than it claims."""
    with archive.open(name) as member:
        tail = b""
        while chunk := member.read(_CHUNK_BYTES):
            yield tail + chunk
            tail = chunk[-300:]


def column_number(letters: bytes) -> int:
    """A is 1."""
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number


def checked_chunks(archive: zipfile.ZipFile, name: str) -> Iterator[bytes]:
    """The pieces of a sheet, checked against the limits.

    calamine allocates the whole rectangle around the cells, so one cell far away could use up the memory.
    """
    rows = columns = 1
    for chunk in chunks(archive, name):
        may_be_large = rows > 1 or len(chunk) >= _CHUNK_BYTES or _FAR_CELL.search(chunk)
        cells = _FILLED_CELL.findall(chunk) if may_be_large else []
        for letters in {letters.upper() for letters, _ in cells}:
            columns = max(columns, column_number(letters))
        rows = max(rows, max((int(number) for _, number in cells), default=1))
        limits.check_extent(rows, columns)
        yield chunk


def check_shared_texts(archive: zipfile.ZipFile) -> None:
    """An xlsx file stores each text once, but calamine copies it into every cell that shows it."""
    if _SHARED_TEXTS not in archive.namelist():
        return
    sheets = [entry for entry in archive.filelist if entry.filename.startswith("xl/worksheets/")]
    most_cells = sum(entry.file_size for entry in sheets) // _LEAST_CELL_BYTES
    if most_cells * archive.getinfo(_SHARED_TEXTS).file_size <= limits.MAX_CHARACTERS:
        return
    from lxml import etree

    lengths = []
    with archive.open(_SHARED_TEXTS) as texts:
        for _, element in etree.iterparse(texts, tag="{*}si", resolve_entities=False):
            lengths.append(sum(map(len, element.itertext())))
            element.clear()
    if most_cells * max(lengths, default=0) <= limits.MAX_CHARACTERS:
        return
    found = (_SHARED_CELL.findall(chunk) for entry in sheets for chunk in chunks(archive, entry.filename))
    shown = (int(index) for indexes in found for index in indexes)
    limits.check_whole(0, sum(lengths[index] for index in shown if index < len(lengths)))


def check_open_document(archive: zipfile.ZipFile) -> None:
    if not any(_REPEAT.search(chunk) for chunk in chunks(archive, "content.xml")):
        return
    from lxml import etree

    table = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
    rows = columns = 0
    with archive.open("content.xml") as content:
        tags = (f"{table}table-row", f"{table}table")
        for _, element in etree.iterparse(content, tag=tags, resolve_entities=False):
            rows = rows + int(element.get(f"{table}number-rows-repeated", 1)) if element.tag == tags[0] else 0
            column = 0
            for cell in element if rows else ():
                column += int(cell.get(f"{table}number-columns-repeated", 1))
                if len(cell) or any(key.endswith("value-type") for key in cell.attrib):
                    columns = max(columns, column)
                    limits.check_extent(rows, columns)
            element.clear()
