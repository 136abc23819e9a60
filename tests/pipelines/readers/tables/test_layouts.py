"""Tables are found wherever and however they stand."""

from datetime import datetime

import pytest

from tests.pipelines.readers.reader_tools import (
    assert_same_tests,
    column,
    messages,
    read,
    rows_of,
    sample,
    status,
    text_of,
    workbook,
)

ROWS = rows_of(sample("centrifugal_1.csv"))
PAIRS, HEADER, BODY = ROWS[:12], ROWS[13], ROWS[14:]
NAMES, UNITS = map(list, zip(*(cell.rstrip("]").split(" [") for cell in HEADER), strict=True))
CLEAN = read(text_of(ROWS))
SECOND = rows_of(sample("centrifugal_2.csv"))


def split_unit(name):
    name, _, unit = name.rstrip("]").partition(" [")
    return name, unit


LAYOUTS = {
    "titles": [["ACME Pumps Ltd"], ["Performance test, bay 2"], [], *ROWS],
    "no empty row": [*PAIRS, HEADER, *BODY],
    "indented": [[], [], *(["", "", *row] for row in ROWS)],
    "two pairs a row": [
        *([*a, "", *b] for a, b in zip(PAIRS[:6], PAIRS[6:], strict=True)),
        [],
        HEADER,
        *BODY,
    ],
    "pairs shoulder to shoulder": [
        *([*a, *b] for a, b in zip(PAIRS[6:], PAIRS[:6], strict=True)),
        HEADER,
        *BODY,
    ],
    "colons and gaps": [*([f"{name} :", "", value] for name, value in PAIRS), HEADER, *BODY],
    "units in the values": [
        *([split_unit(n)[0], f"{v} {split_unit(n)[1]}".strip()] for n, v in PAIRS),
        *ROWS[12:],
    ],
    "units after the values": [*([split_unit(n)[0], v, split_unit(n)[1]] for n, v in PAIRS), *ROWS[12:]],
    "units before the values": [*([*split_unit(n), v] for n, v in PAIRS), *ROWS[12:]],
    "pairs below": [HEADER, *BODY, [], *PAIRS],
    "pairs to the right": [[*row, "", *pair] for row, pair in zip([HEADER, *BODY], PAIRS, strict=True)],
    "pairs to the left": [[*pair, "", *row] for row, pair in zip([HEADER, *BODY], PAIRS, strict=True)],
    "pairs across": [*map(list, zip(*PAIRS, strict=True)), [], HEADER, *BODY],
    "row of units": [*PAIRS, [], NAMES, UNITS, *BODY],
    "bracketed units and numbering": [
        *PAIRS,
        [],
        NAMES,
        [f"({u})" for u in UNITS],
        [f"({n})" for n in range(1, 6)],
        *BODY,
    ],
    "names, symbols, units": [*PAIRS, [], NAMES, ["Q", "p1", "p2", "n", "M"], UNITS, *BODY],
    "names over two rows": [
        *PAIRS,
        [],
        ["", "Suction", "Discharge", "", ""],
        ["Flow", "pressure", "pressure", "Speed", "Torque"],
        UNITS,
        *BODY,
    ],
    "groups": [
        *PAIRS,
        [],
        ["Flow", "Pressure", "", "Drive", ""],
        ["", "Suction", "Discharge", "Speed", "Torque"],
        UNITS,
        *BODY,
    ],
    "suffixes": [
        *PAIRS,
        [],
        ["flow_m3_h", "suction_pressure_kpa", "dischargePressureKpa", "RPM", "torque_Nm"],
        *BODY,
    ],
    "slashes": [*PAIRS, [], ["Q / m³·h⁻¹", "ps / kPa", "pd / kPa", "n / min⁻¹", "T [N.m]"], *BODY],
    "in words": [*PAIRS, [], [f"{name} in {unit}" for name, unit in zip(NAMES, UNITS, strict=True)], *BODY],
    "units in cells": [
        *PAIRS,
        [],
        NAMES,
        *([f"{c} {u}" for c, u in zip(row, UNITS, strict=True)] for row in BODY),
    ],
    "empty rows": [*ROWS[:14], [], *BODY[:4], [], [], *BODY[4:]],
    "header again": [*ROWS[:19], [], HEADER, *BODY[5:]],
    "a note amid the rows": [*ROWS[:19], ["valve changed"], *BODY[5:]],
    "footer": [
        *ROWS,
        ["Average", "-12", "300", "2890", "30"],
        [],
        ["Tested by", "the day shift"],
        ["End of report"],
    ],
    "across": [*PAIRS, [], *map(list, zip(HEADER, *BODY, strict=True))],
    "across with units": [*PAIRS, *map(list, zip(NAMES, UNITS, *BODY, strict=True))],
    "a digest below": [
        *ROWS,
        [],
        ["Results"],
        ["Flow [m3/h]", "Head [m]"],
        *([row[0], "30"] for row in BODY),
    ],
}


@pytest.mark.parametrize("save", [text_of, lambda rows: workbook(Sheet1=rows)], ids=["csv", "xlsx"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_clean_result(layout, save):
    assert_same_tests(read(save(LAYOUTS[layout])), CLEAN)


@pytest.mark.parametrize(("layout", "text"), [("footer", "Average"), ("a note amid the rows", "valve changed")])
def test_no_row_is_left_out_unseen(layout, text):
    assert text in " ".join(read(text_of(LAYOUTS[layout])).findings["message"])


def test_unknown_pairs_and_constant_columns_are_attributes():
    rows = [["Supplier lot", "007"], *PAIRS, [], [*HEADER, "Mould"], *([*row, "M3"] for row in BODY)]
    readout = read(text_of(rows))
    assert readout.attributes.select("name", "value").rows() == [("supplier_lot", "007"), ("mould", "M3")]
    assert readout.findings.is_empty()


def test_data_on_a_later_sheet_under_a_cover():
    assert_same_tests(read(workbook(Cover=PAIRS, Notes=[["Nothing here"]], Data=ROWS[13:])), CLEAN)


def test_one_test_a_sheet():
    tests = read(workbook(B=ROWS, A=SECOND)).tests
    assert tests.select("sheet", "test_id").rows() == [("B", "T-C1"), ("A", "T-C2")]


def test_sheets_under_one_cover_do_not_share_an_id():
    tests = read(workbook(Cover=PAIRS, Cold=ROWS[13:], Warm=SECOND[13:])).tests
    assert tests.select("test_id", "serial").rows() == [("T-C1 Cold", "SNC1"), ("T-C1 Warm", "SNC1")]


def test_several_tests_down_a_sheet():
    readout = read(text_of([*ROWS, [], *SECOND]))
    assert readout.tests.select("test_id", "serial", "source_row").rows() == [
        ("T-C1", "SNC1", 15),
        ("T-C2", "SNC2", 41),
    ]


def test_sections_under_one_header_take_their_speed_from_their_label():
    points = [["0", "20"], ["5", "18"], ["9", "12"]]
    readout = read(text_of([["Q (l/s)", "H (m)"], ["1450 rpm"], *points, ["2900 rpm"], *points]), "bench.csv")
    assert readout.tests["test_id"].to_list() == ["bench 1450 rpm", "bench 2900 rpm"]
    assert column(readout, "speed_rpm") == [1450] * 3 + [2900] * 3


def test_tables_side_by_side():
    rows = [
        ["Pump A", "", "", "Pump B", ""],
        ["Q (l/s)", "H (m)", "", "Q (l/s)", "H (m)"],
        [0, 20, "", 0, 30],
        [5, 18, "", 6, 25],
        [9, 12],
    ]
    readout = read(workbook(Sheet1=rows), "bench.xlsx")
    assert readout.tests["test_id"].to_list() == ["bench Pump A", "bench Pump B"]
    assert column(readout, "stated_head_m") == [20, 18, 12, 30, 25]


def test_merged_identity_cells():
    rows = [["Serial", "Flow [l/s]", "Head [m]"], ["A1", 0, 20], ["", 5, 18], ["A2", 0, 21], ["", 5, 19]]
    readout = read(workbook(["A2:A3", "A4:A5"], Sheet1=rows))
    assert readout.tests["serial"].to_list() == ["A1", "A2"]
    assert column(readout, "test_key") == [0, 0, 1, 1]


def test_a_nameless_test_is_named_after_file_and_sheet():
    assert read(workbook(Morning=ROWS[13:]), "in/rig 2.xlsx").tests["test_id"].item() == "rig 2 Morning"


def test_a_table_without_header_is_read_by_position():
    profile = '[columns]\n"#1" = { field = "flow", unit = "l/s" }\n"#3" = { field = "head", unit = "ft" }'
    text = "1 7 100\n2 7 90\n3 7 50\n"
    assert status(read(text)) == "quarantined"
    assert column(read(text, "log", profile), "stated_head_m") == pytest.approx([30.48, 27.432, 15.24])


def test_rows_numbered_without_a_heading():
    assert column(read('"q_lps" "h_m"\n"1" 0 30\n"2" 5 28\n"3" 9 20\n'), "stated_head_m") == [30, 28, 20]


def test_a_test_of_pairs_alone():
    readout = read("Test type,priming\nTest ID,P-1\nStatic lift [m],3.5\nPriming time [min],2\n")
    assert readout.tests.select("test_type", "test_id").row(0) == ("priming", "P-1")
    assert column(readout, "priming_time_s") == [120]


def test_a_table_of_one_column():
    readout = read("Test type,priming\nStatic lift [m],3.5\n\nPriming time [s]\n45\n47\n")
    assert column(readout, "priming_time_s") == [45, 47]


def report_form(has_symbols):
    """IS 12225 Table 3, filled in with the readings of jet_1."""
    groups = [
        "Sl No.",
        "Speed",
        "Depth to Low Water Level",
        "",
        "",
        "Total Head",
        "",
        "",
        "Actual Discharge",
        "Voltage",
        "Current",
        "Moter Input",
        "Performance at Rated Speed",
        "",
        "",
        "",
        "Remarks",
    ]
    names = [
        "",
        "",
        "Ejector Head",
        "Correction on head",
        "DLWL",
        "Discharge Gauge Reading",
        "Correction on Head",
        "Total Head",
        "",
        "",
        "",
        "",
        "Rated DLWL",
        "Rated Total Head",
        "Rated Discharge",
        "Rated Motor Input",
        "",
    ]
    symbols = ["", "", "G1", "Z1", "G1+ Z1", "G2", "Z2", "G2 + Z2"]
    units = ["", "rev/min", *"mmmmmm", "1/h", "V", "A", "kW", "m", "m", "1/h", "kW"]
    body = [
        [
            n,
            speed,
            g1,
            0.6,
            round(float(g1) + 0.6, 2),
            g2,
            0.9,
            round(float(g2) + 0.9, 2),
            flow,
            volts,
            amps,
            power,
            30 - n,
            50 - n,
            n * 99,
            1,
            "",
        ]
        for n, (speed, g1, g2, flow, volts, amps, power) in enumerate(rows_of(sample("jet_1.csv"))[12:], 1)
    ]
    return [
        ["Table 3 Test Report for Centrifugal Jet Pump"],
        [
            "Single/Three Phase",
            "",
            "Ref:",
            "R-17",
            "",
            "kW/HP:",
            "0.75/1",
            "",
            "Pipe size in mm :",
            "32 x 25",
        ],
        [
            "Name of the manufacturer :",
            "ACME",
            "",
            "Centrifugal jet pump SI.No.:",
            "0042",
            "",
            "Duplex/Packer Type :",
        ],
        ["Discharge in 1/h :", "1000", "", "Bore size in mm:", "100", "", "Model: JT-75"],
        ["Maximum jet OD in mm:", "90", "", "Total head in m:", "44", "", "Twin type jet pump:", "yes"],
        ["Depth to low water level (DLWL):", "25", "", "Frequency:", "49.1"],
        ["Rated speed in rev/min:", "2850"],
        groups,
        names,
        *([symbols] if has_symbols else []),
        units,
        [f"({n})" for n in range(1, 18)],
        *body,
    ]


@pytest.mark.parametrize("has_symbols", [True, False])
@pytest.mark.parametrize("is_merged", [True, False])
def test_the_report_form_of_is_12225(has_symbols, is_merged):
    rows = report_form(has_symbols)
    merges = ["C8:E8", "F8:H8", "M8:P8", *(f"{letter}8:{letter}9" for letter in "ABIJKLQ")]
    readout = read(
        workbook(merges, Report=rows) if is_merged else text_of([row + [""] * (17 - len(row)) for row in rows])
    )
    native = read(sample("jet_1.csv")).readings.drop("source_row")
    assert messages(readout) + messages(readout, "warning") == ""
    assert readout.readings.select(native.columns).equals(native)
    assert readout.tests.select("test_type", "test_id", "model").row(0) == ("jet", "R-17", "JT-75")
    assert readout.tests["serial"].item() == ("42" if is_merged else "0042")
    assert column(readout, "stated_dlwl_m")[0] == 34.96
    assert column(readout, "rated_speed_rpm")[0] == 2850


def test_date_and_time_in_two_places():
    pairs = "Serial,7\nDate,13.03.2026\nTime,2:30 PM\n\nFlow [l/s],Head [m]\n1,9\n2,8\n"
    columns = "Serial,Date,Time,Flow [l/s],Head [m]\n7,13 Mar 2026,14:30,1,9\n7,13 Mar 2026,14:32,2,8\n"
    for text in (pairs, columns):
        assert read(text).tests["tested_at"].to_list() == [datetime(2026, 3, 13, 14, 30)]


def test_the_report_form_under_one_row_of_names():
    text = "Ejector Head G1 (m),Correction on head Z1 (m),Discharge Gauge Reading (m),Correction on Head (m),Q (l/h)\n"
    readings = read(text + "30,0.6,50,0.9,100\n25,0.6,45,0.9,900\n").readings
    assert readings.select("ejector_gauge_height_m", "discharge_gauge_height_m").row(0) == (0.6, 0.9)


def test_headings_of_many_lines_in_one_cell():
    tall = ["\n\n".join(heading.replace("N m", "Nm").split()) for heading in HEADER]
    assert_same_tests(read(text_of([*PAIRS, [], tall, *BODY])), CLEAN)
