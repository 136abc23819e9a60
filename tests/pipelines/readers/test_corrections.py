"""Corrections laid over a file's cells, without a warehouse."""

import polars as pl
import pytest

from pipelines.readers.parsing.corrections import Correction
from pipelines.readers.profiles import Profiles
from pipelines.readers.reading import read_sources
from pipelines.readers.readout import Source
from tests.pipelines.readers.reader_tools import workbook
from transforms.history.corrected_cells import cells_of_tests

ROWS = [["Serial", "S-1"], [], ["Flow [m3/h]", "Head [m]"], ["0", "40"], ["50", "3O"], ["100", "20"]]
FIX = Correction(None, 5, 1, "Head [m]", ("50", "3O"), "S-1", "30.5", "Ann", "2026-03-04", "From the paper form")


def text(rows):
    return "".join(",".join(row) + "\n" for row in rows).encode()


def read(data, *corrections, name="a.csv"):
    readout = read_sources([Source(0, name, data, corrections)], Profiles())
    heads = readout.readings["stated_head_m"].to_list() if readout.tests.height else None
    return heads, set(readout.findings["code"]) & {"cell_corrected", "correction_lapsed"}


def test_a_cell_that_is_no_number_is_corrected_in_any_format():
    assert read(text(ROWS)) == (None, set())
    assert read(text(ROWS), FIX) == ([40, 30.5, 20], {"cell_corrected"})
    assert read(workbook(Run=ROWS), FIX._replace(sheet="Run"), name="a.xlsx") == ([40, 30.5, 20], {"cell_corrected"})


def test_the_last_word_counts_and_an_undo_leaves_nothing():
    assert read(text(ROWS), FIX, FIX._replace(new="31")) == ([40, 31, 20], {"cell_corrected"})
    assert read(text(ROWS), FIX, FIX._replace(new="31"), FIX._replace(new="3O")) == (None, set())


def test_a_correction_follows_a_row_that_has_moved():
    assert read(text([["Rig", "R1"], *ROWS]), FIX) == ([40, 30.5, 20], {"cell_corrected"})


@pytest.mark.parametrize(
    ("before", "after", "heads"),
    [(b"3O", b"33", [40, 33, 20]), (b"S-1", b"S-2", None), (b"50,", b"55,", None)],
    ids=["the cell has another value", "another pump under the same file name", "another reading"],
)
def test_a_correction_lapses_with_a_warning_when_the_file_is_saved_over(before, after, heads):
    saved = text(ROWS).replace(before, after)
    assert read(saved, FIX) == (heads, {"correction_lapsed"})
    assert read(saved, FIX, FIX._replace(new="3O")) == (heads, set())


def test_a_corrected_file_among_many_of_its_form_is_corrected_alone():
    data = text(ROWS).replace(b"3O", b"35")
    fix = FIX._replace(cells=("50", "35"))
    sources = [Source(number, f"{number}.csv", data, (fix,) if number == 7 else ()) for number in range(40)]
    readings = read_sources(sources, Profiles()).readings
    assert readings.filter(stated_head_m=30.5)["test_key"].to_list() == [7]


@pytest.mark.parametrize(
    ("sheet", "row", "keys"), [("A", 11, [2]), ("A", 1, [1, 2, 3]), ("A", 8, [1, 2]), ("Cover", 11, [1, 2, 3])]
)
def test_which_tests_rest_on_a_cell(sheet, row, keys):
    rows = {"test_key": [1, 1, 2, 2, 3], "source_row": [5, 6, 10, 11, 15], "file_id": 0, "sheet": "A"}
    cells = pl.DataFrame({"file_id": 0, "sheet": sheet, "source_row": row, "message": "words"})
    readings = pl.DataFrame(rows).cast({"file_id": pl.Int64})
    assert cells_of_tests(cells, readings)["test_key"].to_list() == keys
