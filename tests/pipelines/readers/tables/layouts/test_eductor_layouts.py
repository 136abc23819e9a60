import csv
import io
import re

import pytest

from pipelines.demo.files import write_rows
from tests.bench import read
from tests.lab import SAMPLES
from transforms.sheets import sheet_kinds

GPM_M3H, FOOT_M, PSI_KPA = 0.2271247, 0.3048, 6.894757


def sample(name):
    return (SAMPLES / "eductor" / f"{name}.csv").read_text(encoding="utf-8")


def only_sheet(text):
    [(name, rows)] = read(text).sheets.items()
    return sheet_kinds()[name], rows


def test_a_chart_under_three_header_rows():
    _, chart = only_sheet(sample("chart_excerpt"))
    assert (chart.height, set(chart["size"])) == (7 * 18, {"1 1/2"})
    cell = chart.filter(source_row=11, source_column=7).row(0, named=True)
    assert cell["model"] == "LM"
    assert [cell[name] for name in ("lift_m", "head_m", "pressure_kpa", "value")] == pytest.approx(
        [5 * FOOT_M, 10 * FOOT_M, 20 * PSI_KPA, 14 * GPM_M3H]
    )
    assert chart.filter(source_row=8, source_column=3)["value"].to_list() == [None]


def test_a_long_chart_in_metric_units():
    columns = "Model,Size,Suction lift [m],Discharge head [m],Motive pressure [bar],Suction flow [l/s]"
    _, chart = only_sheet(f"{columns}\nX,1¼,-3,4,3.5,2\n")
    assert chart.select("size", "lift_m", "head_m", "pressure_kpa", "value").row(0) == (
        "1 1/4",
        -3,
        4,
        350,
        7.2,
    )


@pytest.mark.parametrize(
    ("name", "where", "value"),
    [
        ("capacity_factors", {"size": "1/2 A"}, 0.030),
        ("particle_clearance", {"model": "GH", "size": "2 1/2"}, 0.587 * 25.4),
        ("steam_consumption", {"model": "GH", "source_column": 2}, 335 * 0.45359237),
        ("dimensions_cast", {"model": "LH", "size": "1/2", "letter": "D"}, 3 / 8 * 25.4),
        ("dimensions_cast", {"model": "LL", "size": "1/2 A", "letter": "A"}, 4.375 * 25.4),
        ("dimensions_cast", {"model": "LM", "size": "4", "letter": "E", "remark": "flange"}, 4 * 25.4),
    ],
)
def test_small_tables(name, where, value):
    assert only_sheet(sample(name))[1].filter(**where)["value"].item() == pytest.approx(value)


def test_the_damaged_chart_is_set_aside_naming_its_rows():
    readout = read(sample("chart_damaged"))
    assert (readout.files["status"].item(), readout.sheets) == ("quarantined", {})
    assert readout.findings["message"][0].startswith("28 rows (5–19, 24–36): There are more cells")


@pytest.mark.parametrize(
    ("name", "old", "new", "row", "cause"),
    [
        ("chart_excerpt", ",5,35,32", ",5,3S,32", 6, '"3S" is not a number'),
        ("chart_excerpt", ",5,35,32,", ",5,32,", 6, "fewer cells"),
        ("chart_excerpt", "+5,0", ",0", 9, "two different values"),
        ("chart_excerpt", " [gpm]", "", 2, "gives no unit"),
        ("chart_excerpt", " of size 1 1/2", "", 2, "which size"),
        ("chart_long", "LL,1 1/2", "LL,11/2", 2, "is not a size"),
        ("chart_long", "Suction lift [ft]", "Suction lift", 1, "gives no unit"),
        ("capacity_factors", ".030", "-.030", 3, "cannot be negative"),
    ],
)
def test_one_fault_sets_the_whole_table_aside(name, old, new, row, cause):
    readout = read(sample(name).replace(old, new))
    assert readout.sheets == {}
    assert readout.findings["source_row"][0] == row
    assert cause in readout.findings["message"][0]


@pytest.mark.parametrize(
    ("name", "old", "new", "place"),
    [
        (
            "chart_excerpt",
            ",10,14,18,19,21,20,25,32",
            ",10,14,18,19,21,20,25,82",
            (7, "value 82 in column 9"),
        ),
        ("chart_excerpt", ",5,35,32,30,37,39,33,44", ",5,35,32,30,37,39,33,4", (6, "value 4 in column 9")),
        ("chart_excerpt", ",5,35,32,30,37,39,33,44", ",5,35,32,30,37,39,33,", (6, "empty cell in column 9")),
        ("capacity_factors", ".613", "6.13", (3, "value 6.13 in column 7")),
        ("steam_consumption", "333", "33", (3, "value 33 in column 5")),
    ],
)
def test_the_one_cell_that_breaks_the_trend_gets_a_finding(name, old, new, place):
    kind, sound = only_sheet(sample(name))
    assert kind.review(sound).is_empty()
    [(row, message)] = kind.review(only_sheet(sample(name).replace(old, new))[1]).select("source_row", "message").rows()
    assert (row, place[1] in message) == (place[0], True)


def test_a_table_of_tests_is_not_taken_for_a_chart():
    columns = "Serial,Model,Size,Suction lift [ft],Discharge head [ft],Motive pressure [psig],Suction flow [gpm]"
    readout = read(f"{columns}\nS1,LL,2,-10,10,50,38\n")
    assert (readout.sheets, readout.tests["test_type"].to_list()) == ({}, ["eductor"])


@pytest.mark.parametrize("name", [path.stem for path in sorted(SAMPLES.glob("eductor/*.csv"))])
@pytest.mark.parametrize("form", ["semicolons.csv", "workbook.xlsx"])
def test_a_table_saved_by_a_spreadsheet_reads_the_same(tmp_path, name, form):
    rows, path = list(csv.reader(io.StringIO(sample(name)))), tmp_path / form
    if path.suffix == ".xlsx":
        write_rows(path, [[float(cell) if re.fullmatch(r"[\d.+-]+", cell) else cell for cell in row] for row in rows])
    else:
        width = max(map(len, rows))
        lines = (";".join([*row, *[""] * width][:width]).replace(".", ",") for row in rows)
        path.write_text("\n".join(lines) + "\n", encoding="utf-8-sig")
    resaved, original = (
        {kind: cells.drop("sheet").rows() for kind, cells in read(file).sheets.items()} for file in (path, sample(name))
    )
    assert resaved == original
