"""Helpers shared by the readers' tests."""

import csv
import io
import math
from pathlib import Path

import polars as pl
import xlsxwriter
from polars.testing import assert_frame_equal

from pipelines.readers import read_sources
from pipelines.readers.profiles import Profiles, parse_profile
from pipelines.readers.readout import Source

SAMPLES = Path(__file__).parents[2] / "samples"


def sample(name):
    return (SAMPLES / "drop" / name).read_text(encoding="utf-8")


def read(content, name="file.csv", *profiles, date_order=None):
    """Reads one file. A profile without a match line matches it."""
    data = content.encode() if isinstance(content, str) else content
    texts = [text if "match" in text else f'match = "*"\n{text}' for text in profiles]
    parsed = Profiles([parse_profile(f"{number}.toml", text) for number, text in enumerate(texts)])
    return read_sources([Source(0, name, data)], parsed, date_order)


def rows_of(text):
    return list(csv.reader(text.splitlines()))


def text_of(rows, separator=","):
    out = io.StringIO()
    csv.writer(out, delimiter=separator, lineterminator="\n").writerows(rows)
    return out.getvalue()


def typed(cell):
    try:
        return float(cell) if isinstance(cell, str) and math.isfinite(float(cell)) else cell
    except ValueError:
        return cell


def workbook(merges=(), **sheets):
    """An xlsx file with a sheet for each list of rows; `merges` are ranges such as "A1:C1" of the first."""
    out = io.BytesIO()
    with xlsxwriter.Workbook(out, {"in_memory": True, "default_date_format": "yyyy-mm-dd hh:mm"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for cells in merges:
                sheet.merge_range(cells, "")
            merges = ()
            for index, row in enumerate(rows):
                for column, cell in enumerate(row):
                    if cell != "":
                        sheet.write(index, column, typed(cell))
    return out.getvalue()


def status(readout):
    return readout.files["status"].item()


def messages(readout, severity="error"):
    return " ".join(readout.findings.filter(pl.col("severity") == severity)["message"])


def column(readout, name):
    return readout.readings[name].to_list()


def assert_same_tests(readout, expected):
    """The same tests and readings, wherever in the file they stand."""
    assert messages(readout) == ""
    for name in ("tests", "readings"):
        left, right = (getattr(r, name).drop("sheet", "source_row", strict=False) for r in (readout, expected))
        assert_frame_equal(left, right, rel_tol=1e-9)


def curve(readout, quantity, variant=None, model=None):
    """(flow, value) pairs of one catalogue curve."""
    points = readout.sheets["catalogue_points"].filter(
        pl.col("quantity") == quantity, pl.col("variant").eq_missing(variant)
    )
    points = points.filter(pl.col("model") == model) if model else points
    return [(round(flow, 6), round(value, 6)) for flow, value in points.select("flow_m3h", "value").rows()]
