"""The original file of a test, and its own lines where it is text."""

import codecs
import re

import polars as pl

from warehouse.home import Home
from warehouse.queries.pump_test import Record
from warehouse.storage.archive import fetch_originals
from warehouse.storage.snapshot import Snapshot

# Workbooks, PDF, TDMS, Parquet, XML, HTML and JSON: their rows are not lines of text.
_NOT_LINES = re.compile(rb"PK\x03\x04|\xd0\xcf\x11\xe0|%PDF|TDSm|PAR1|(\xef\xbb\xbf)?\s*(<|\{|\[\s*[\[{])")
_LONGEST_LINE = 1000


def original(home: Home, file: Record) -> bytes:
    wanted = pl.DataFrame([{name: file[name] for name in ("sha256", "pack", "path")}])
    return fetch_originals(home, wanted)[0]


def source_lines(snapshot: Snapshot, file: Record, rows: list[int]) -> pl.DataFrame:
    """`source_row` and `text` of those rows; none for a file that is not plain text."""
    data, lines = original(snapshot.home, file), []
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        data = data.decode("utf-16", errors="replace").encode()
    if not _NOT_LINES.match(data) and b"\0" not in data[:2000]:
        lines = data.removeprefix(codecs.BOM_UTF8).splitlines()
    found = [(row, _decoded(lines[row - 1])[:_LONGEST_LINE]) for row in rows if 0 < row <= len(lines)]
    return pl.DataFrame(found, {"source_row": pl.Int64, "text": pl.String}, orient="row")


def _decoded(line: bytes) -> str:
    try:
        return line.decode()
    except UnicodeError:
        return line.decode("cp1252", errors="replace")
