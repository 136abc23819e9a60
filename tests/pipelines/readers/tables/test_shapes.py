"""Sheets of several tables, pairs of columns, lists in cells, and the profile keys for them."""

from pathlib import Path

import pytest

from tests.pipelines.readers.reader_tools import column, curve, messages, read, status

CASES = Path(__file__).parents[3] / "cases"
GPM_M3H, PSI_KPA = 0.2271247, 6.894757
XY_UNITS = '[columns]\n"x*" = { field = "flow", unit = "m3/h" }\n"y*" = { field = "head", unit = "m" }'


def case(number, *profiles):
    [path] = CASES.glob(f"*/{number}_*")
    return read(path.read_bytes(), path.name, *profiles)


def profile(number):
    return (CASES / "reading" / "profiles" / f"{number}.toml").read_text()


def points(readout):
    rows = readout.readings.group_by("test_key", maintain_order=True).agg("stated_flow_m3h", "stated_head_m")
    return [[(round(q, 2), round(h, 2)) for q, h in zip(*row[1:], strict=True)] for row in rows.iter_rows()]


def test_the_unit_of_shaft_power_serves_a_digitised_power():
    readout = case("08", profile("08"))
    assert (messages(readout), curve(readout, "power_kw")[2]) == ("", (10, 2.2))


def test_pipe_losses_under_a_curve_are_left_out():
    readout = case("09")
    assert points(readout) == [[(0, 40), (10, 38), (20, 33), (30, 24)]]
    assert "PIPE LOSSES" in messages(readout, "info")


def test_a_title_over_another_sweep_begins_a_test_and_a_remark_does_not():
    first = "Q [m3/h],Head [m]\n0,40\n10,38\n20,33\n30,24\n"
    assert list(map(len, points(read(first + "Worn impeller,\n0,35\n10,33\n20,28\n")))) == [4, 3]
    assert list(map(len, points(read(first + "valve cleaned,\n35,20\n40,14\n45,7\n")))) == [7]


@pytest.mark.parametrize("table", ["1", '"Pump test"', '"table 1*"'])
def test_a_profile_for_one_table(table):
    readout = case("10", f'table = {table}\n[columns]\nQ_m3s = {{ field = "flow", unit = "m3/h" }}')
    assert column(readout, "stated_flow_m3h")[::4] == pytest.approx([8, 7.92])


def test_a_profile_for_a_table_that_is_not_there_is_reported():
    assert 'the table "3"' in messages(case("10", "table = 3"), "warning")


@pytest.mark.parametrize("profiles", [[], [profile("11")]])
def test_blocks_under_the_names_of_their_models(profiles):
    readout = case("11", *profiles)
    assert curve(readout, "head_m", model="WP-20")[1] == pytest.approx((6.81, 28.96), abs=0.01)
    assert curve(readout, "head_m", model="WP-30")[1] == pytest.approx((10.22, 36.58), abs=0.01)


def test_a_title_with_a_number_over_a_repeated_header():
    assert [test[0] for test in points(case("12"))] == [(14.4, 18.1), (15.84, 20.0)]


@pytest.mark.parametrize("text", [profile("13"), f'contains = "curves"\n{XY_UNITS}'])
def test_repeated_pairs(text):
    readout = case("13", text)
    assert (curve(readout, "head_m", "120_40_160")[2], curve(readout, "head_m", "140_40_160")[2]) == (
        (20, 15),
        (24, 21),
    )
    assert messages(readout, "warning") == ""


def test_pairs_of_unequal_length_with_the_flow_last():
    readout = read(
        "y,x,y,x\n19,0,26,0\n18,10,25,12\n15,20,21,24\n,,15,34\n", "a.csv", f'contains = "curves"\n{XY_UNITS}'
    )
    assert [curve(readout, "head_m", f"curve {n}")[-1] for n in (1, 2)] == [(20, 15), (34, 15)]


def test_pairs_of_two_quantities_are_one_curve():
    text = f'contains = "curves"\n{XY_UNITS}\nz = {{ field = "efficiency", unit = "%" }}'
    readout = read("x1,y,x2,z\n0,19,5,30\n10,18,15,60\n20,15,25,55\n", "a.csv", text)
    assert (curve(readout, "head_m")[1], curve(readout, "efficiency_pct")[1]) == ((10, 18), (15, 60))


def test_labelled_lines():
    readout = case("15")
    assert (len(curve(readout, "head_m")), curve(readout, "head_m")[2]) == (4, (200, 15))
    assert curve(readout, "efficiency_pct", model="ZR-100")[2] == (200, 68)


@pytest.mark.parametrize("line", ["Flow: {} m3/h; Head: {},5 m", "Q={} m3/h H={}.5 m", "Flow: {} m3/h, Head: {}.5 m"])
def test_labelled_lines_in_other_spellings(line):
    readout = read("Serial: S1\n" + "".join(line.format(flow, 30 - flow) + "\n" for flow in (0, 5, 10)))
    assert (points(readout), readout.tests["serial"].item()) == ([[(0, 30.5), (5, 25.5), (10, 20.5)]], "S1")


@pytest.mark.parametrize("header", ["x,y,", "x,y"])
def test_an_unheaded_column(header):
    text = next(CASES.glob("reading/20_*")).read_text().replace("x,y,", header)
    readout = read(text, "20_a.csv", profile("20"))
    assert (curve(readout, "head_m", "130 mm")[1], curve(readout, "head_m", "160 mm")[1]) == ((10, 19), (12, 28))


def listed(flows, heads, *profiles):
    return read(f'Serial,Flow [m3/h],Head [m]\nA,"{flows}","{heads}"\nB,"{flows}","{heads}"\n', "a.csv", *profiles)


@pytest.mark.parametrize(
    ("flows", "heads"),
    [
        ("0,20,40", "6.5,6.125,5"),
        ("[0, 20, 40]", "[6.5, 6.125, 5]"),
        ("0;20;40", "6,5;6,125;5"),
        ("0 20 40", "6.5 6.125 5"),
    ],
)
def test_lists_in_cells(flows, heads):
    readout = listed(flows, heads)
    assert (column(readout, "stated_head_m"), column(readout, "source_row")) == ([6.5, 6.125, 5] * 2, [2] * 3 + [3] * 3)


def test_a_register_with_a_test_in_each_row():
    readout = case("05", 'units = { flow = "m3/h", head = "m", power = "kW" }')
    assert readout.tests["serial"].to_list() == ["A7001", "A7002", "A7003"]
    assert points(readout)[2] == [(0, 7.1), (30, 6.7), (60, 5.5), (90, 3)]


def test_a_profile_says_that_a_cell_is_a_list_and_no_decimal():
    assert points(listed("10,20", "7,5", 'list_separator = ","')) == [[(10, 7), (20, 5)]] * 2
    assert points(listed("10,20", "7,5")) == [[(10.2, 7.5)]] * 2


def test_lists_of_unequal_length_cost_their_test():
    readout = read('Serial,Flow [m3/h],Head [m]\nA,"0,20,40","7,6,5"\nB,"0,20,40","7,6"\n')
    assert (readout.tests["serial"].to_list(), "another length" in messages(readout)) == (["A"], True)


def test_lists_beside_their_names():
    assert points(read("Serial;A\nFlow [m3/h];0,20,40\nHead [m];7,6,5\n")) == [[(0, 7), (20, 6), (40, 5)]]


@pytest.mark.parametrize("note", ["Noise", "Flow", "kW"])
def test_a_note_that_names_a_reading_is_no_header(note):
    rows = [f"hold,P-1,{batch},,,QA,2026-04-01 10:00,{note}\n" for batch in ("B1", "7", "H")]
    for some in (rows[:1], rows, rows[1:]):
        readout = read("Decision,Model,Batch,Serial,Test ID,By,At,Note\n" + "".join(some))
        assert readout.sheets["decisions"].height == len(some)


def source_table(name):
    readout = read((CASES / "sources" / f"{name}.csv").read_bytes())
    assert status(readout) == "loaded"
    [rows] = readout.sheets.values()
    return rows, messages(readout, "warning")


def test_the_bulletin_s_chart_under_its_printed_headings():
    chart, _ = source_table("b_chart")
    cell = chart.filter(source_row=6, source_column=7).select(
        "model", "size", "lift_m", "head_m", "pressure_kpa", "value"
    )
    assert cell.row(0) == pytest.approx(("LM", "1 1/2", 3.048, 1.524, 20 * PSI_KPA, 39 * GPM_M3H))


def test_the_bulletin_s_steam_table_says_which_unit_it_took():
    steam, warning = source_table("b_steam")
    cell = steam.filter(model="GH", source_column=2).select("size", "pressure_kpa", "value")
    assert (cell.row(0), "psig" in warning) == (pytest.approx(("1 1/2", 35 * PSI_KPA, 335 * 0.45359237)), True)


@pytest.mark.parametrize(
    ("text", "cells"),
    [
        ('"GL, GH CAPACITY FACTOR"\nSIZE,1/2 A,2\nFACTOR,.030,1.82\n', [("GL", 1.82), ("GH", 1.82)]),
        ("MAXIMUM PARTICLE CLEARANCE (in inches)\nSIZE,1/2 A,2\nGL,.097,.75\n", [("GL", 19.05)]),
    ],
)
def test_the_bulletin_s_tables_by_size(text, cells):
    [rows] = read(text).sheets.values()
    assert rows.filter(size="2").select("model", "value").rows() == cells


def test_the_bulletin_s_dimensions_take_their_models_from_the_title():
    rows = source_table("b_dim")[0].filter(size="6", letter="A")
    assert rows.select("model", "body").rows() == [("GL", "FABRICATED"), ("GH", "FABRICATED")]
    assert rows["value"].to_list() == pytest.approx([52.875 * 25.4] * 2)
    pvc = read('"PVC – LL, LM, LH"\n(in inches)\nSize,,A,B\n½ A,"LL,LM",3 ¾,1 11/16\n').sheets["eductor_dimensions"]
    assert pvc.filter(letter="A").select("model", "printed").rows() == [("LL", 3.75), ("LM", 3.75)]
