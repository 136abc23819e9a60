"""Numbers, dates, names and units: read rightly, or refused with the line that settles them."""

import re
from datetime import datetime

import pytest

from tests.pipelines.readers.reader_tools import assert_same_tests, column, messages, read, sample, status, workbook

NATIVE = sample("centrifugal_1.csv")


def flows(*cells, separator=";", profile=()):
    rows = [f'"{cell}"{separator}{30 - n}' for n, cell in enumerate(cells)]
    return read(f"Flow [m3/h]{separator}Head [m]\n" + "\n".join(rows) + "\n", "file.csv", *profile)


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (("1.234,5", "2.000"), (1234.5, 2000)),
        (("1,234.5", "2,000"), (1234.5, 2000)),
        (("1,23,456", "12,000"), (123456, 12000)),
        (("1 234,5", "1\u00a0300", "1'400"), (1234.5, 1300, 1400)),
        (("0,125", "1,250"), (0.125, 1.25)),
        (("500", "800", "1,000"), (500, 800, 1000)),
        (("1", "2", "2,500"), (1, 2, 2.5)),
        (("−1.5", "(2.5)", "3.5-", "+.5", "1E2", "１２"), (-1.5, -2.5, -3.5, 0.5, 100, 12)),
        (("1", "NULL", "--", "#NAME?", "nan"), (1, None, None, None, None)),
    ],
)
def test_spellings_of_numbers(cells, values):
    assert column(flows(*cells), "stated_flow_m3h") == list(values)


def test_a_number_that_could_be_either_waits_for_a_profile():
    assert 'decimal = ","' in messages(flows("1,200", "2,400"))
    assert column(flows("1,200", "2,400", profile=['decimal = ","']), "stated_flow_m3h") == [1.2, 2.4]
    assert column(flows("1,200", "2,400", profile=['decimal = "."']), "stated_flow_m3h") == [1200, 2400]


def test_the_pairs_above_a_table_settle_their_own_decimal_mark():
    above = "Atmospheric pressure [kPa];101.325\nSuction gauge height [m];0.45\n\n"
    readout = read(above + "Flow [m3/h];Head [m]\n" + "".join(f"{n},5;2{9 - n},5\n" for n in range(9)))
    assert column(readout, "atmospheric_pressure_kpa")[0] == 101.325
    assert column(readout, "stated_flow_m3h")[:2] == [0.5, 1.5]


@pytest.mark.parametrize("blank", ["-", "--", "NULL", "n/a"])
def test_a_row_of_blanks_does_not_part_a_table_from_its_header(blank):
    assert_same_tests(read(NATIVE.replace("[N m]\n", f"[N m]\n{','.join([blank] * 5)}\n")), read(NATIVE))


def test_a_late_decimal_comma_is_read_and_pointed_out():
    readout = flows("1.5", "2.5", "45,2", separator=",")
    assert column(readout, "stated_flow_m3h")[-1] == 45.2
    assert "mixes" in messages(readout, "warning")


@pytest.mark.parametrize("cell", ["12,5,0", "1O", "inf", "1e999", "about 3", "3 ft", "1-2", "1.2.3"])
def test_what_is_no_number_sets_the_test_aside(cell):
    readout = flows("1", cell, "3")
    assert status(readout) == "quarantined"
    assert readout.findings.filter(severity="error")["source_row"].to_list() == [3]
    assert cell in messages(readout)


def test_an_unquoted_decimal_comma_never_shifts_columns():
    assert "6 cells and the header 5" in messages(read(NATIVE.replace("26.04,", "26,04,")))
    assert "4 cells" in messages(read("Q [l/s],H [m],Remarks\n1,30,\n2,5,28,\n3,25,\n"))
    assert column(read(NATIVE.replace(",23.0", ",23,5")), "water_temperature_c")[0] == 23.5


@pytest.mark.parametrize("lost", (2, 3, 4, 6, 7, 9, 13, 20, 26, 30, 31))
def test_a_file_cut_anywhere_in_its_last_row_is_set_aside(lost):
    assert "cut off" in messages(read(NATIVE[:-lost]))


def dated(*cells, **options):
    rows = [f'S{n},"{cell}",{flow},{30 - flow}' for n, cell in enumerate(cells) for flow in (1, 2)]
    return read("Serial,Date,Flow [l/s],Head [m]\n" + "\n".join(rows) + "\n", **options)


@pytest.mark.parametrize(
    "cell",
    [
        "2026-03-04T14:30:00Z",
        "2026/3/4 14:30",
        "04.03.2026 14:30",
        "4 March 2026, 2:30 pm",
        "04-Mar-26 14:30",
        "Wed, March 4th, 2026 14:30",
        "14:30:00 4 Mär 2026",
        "2026年3月4日 14:30",
        "20260304_1430",
        "46085.604167",
        "4 de marzo de 2026 14:30",
    ],
)
def test_spellings_of_dates(cell):
    assert dated(cell).tests["tested_at"].item() == datetime(2026, 3, 4, 14, 30)


def test_one_date_settles_the_order_of_all():
    assert dated("04/03/2026", "25/03/2026").tests["tested_at"][0] == datetime(2026, 3, 4)
    assert dated("04/03/2026", "03/25/2026", date_order="dmy").tests["tested_at"][0] == datetime(2026, 4, 3)


def test_an_open_order_waits_for_the_setting():
    assert "date_order" in messages(dated("04/03/2026"))
    assert dated("04/03/2026", date_order="mdy").tests["tested_at"].item() == datetime(2026, 4, 3)
    assert dated("25/03/2026", "03/25/2026", "04/03/2026").tests.height == 2


def test_an_impossible_date_sets_its_test_aside():
    assert '"2026-02-30" is not a date' in messages(read(NATIVE.replace("2026-03-03 10:00", "2026-02-30")))


def test_serials_keep_their_zeros():
    assert read(NATIVE.replace("SNC1", "00123")).tests["serial"].item() == "00123"
    assert read(NATIVE.replace("SNC1", '"=""00123"""')).tests["serial"].item() == "00123"
    assert read(workbook(A=[["Serial", 123], [], ["Q [l/s]", "H [m]"], [1, 9], [2, 8]])).tests["serial"].item() == "123"


def with_column(header, *cells, profile=(), above=""):
    rows = [f"{n + 1},{30 - n},{cell}" for n, cell in enumerate(cells)]
    return read(f"{above}Flow [l/s],Head [m],{header}\n" + "\n".join(rows) + "\n", "file.csv", *profile)


@pytest.mark.parametrize(
    ("header", "name", "value"),
    [
        ("T [N.m]", "torque_nm", 2),
        ("T (°C)", "water_temperature_c", 2),
        ("Pump Speed n [rpm]", "speed_rpm", 2),
        ("Discharge (kg/cm²)", "discharge_pressure_kpa", 196.133),
        ("Delivery head (ft)", "discharge_gauge_m", 0.6096),
        ("Suction [inHg vac]", "suction_pressure_kpa", -6.772777),
        ("Vacuum gauge (mm of Hg)", "suction_vacuum_kpa", 0.2666448),
        ("Inlet pressure (abs) [bar]", "suction_pressure_kpa", 98.675),
        ("p_in_bar", "suction_pressure_kpa", 200),
        ("Amps", "current_a", 2),
        ("Drehmoment [Nm]", "torque_nm", 2),
        ("Presión de descarga (psi)", "discharge_pressure_kpa", 13.789515),
        ("出口压力/MPa", "discharge_pressure_kpa", 2000),
    ],
)
def test_names_and_units(header, name, value):
    assert column(with_column(header, 2, 2), name) == pytest.approx([value] * 2, rel=1e-6)


@pytest.mark.parametrize(
    "header",
    [
        "Head loss [m]",
        "Suction [mm]",
        "Bearing temperature [°C]",
        "Specific speed [rpm]",
        "Rated speed limit [rpm]",
        "Cable length [m]",
    ],
)
def test_a_name_that_only_resembles_a_field_is_not_taken(header):
    assert with_column(header, 2, 3).readings.columns[2:] == ["stated_flow_m3h", "stated_head_m"]


def test_a_slip_in_a_name_is_pointed_out():
    assert "suction diameter" in messages(read(NATIVE.replace("Suction diameter", "Sucton diamter")), "warning")


@pytest.mark.parametrize("unit", [" [m3/h]", " [kPa]", " [N m]", " [mm]", " [°C]"])
def test_a_missing_unit_is_never_assumed_and_the_message_mends_it(unit):
    text = NATIVE.replace(unit, "", 1)
    assert status(read(text)) == "quarantined"
    line = re.search(r"like (\w+ = .*)\.", messages(read(text)))[1]
    assert read(text, "file.csv", f"[units]\n{line}").readings.equals(read(NATIVE).readings)


def test_a_unit_of_the_wrong_kind():
    assert '"kW" in "Flow [kW]" is not a unit of flow' in messages(read(NATIVE.replace("[m3/h]", "[kW]")))


def test_two_columns_that_differ_are_never_chosen_between():
    assert 'fill in "Head [m]" or "TDH [ft]"' in messages(with_column("TDH [ft]", 50, 40))
    assert status(with_column("TDH [ft]", 98.4, 95.1)) == "loaded"
    chosen = with_column("TDH [ft]", 50, 40, profile=['[columns]\n"#3" = { field = "head" }'])
    assert column(chosen, "stated_head_m") == pytest.approx([15.24, 12.192])


@pytest.mark.parametrize(
    ("header", "cells", "name"),
    [
        ("Suction [mmHg]", (100, 150), "suction_vacuum_kpa"),
        ("Suction head [m]", (1, 2), "suction_vacuum_kpa"),
        ("Suction head [m]", (2, 1), "suction_pressure_kpa"),
        ("Vacuum [bar]", (-0.1, -0.2), "suction_pressure_kpa"),
    ],
)
def test_the_trend_of_a_suction_gauge_shows_its_sign(header, cells, name):
    assert name in with_column(header, *cells).readings.columns


def test_without_a_trend_the_sign_is_never_guessed():
    readout = read("Q [l/s],Suction head [m],Delivery head [m]\n1,2,30\n2,2,25\n")
    assert 'field = "suction_vacuum"' in messages(readout)


def test_the_only_live_channel_of_its_unit():
    readout = read("FT01 (m3/h),FT02 (m3/h),Head (m)\n0,1,30\n0,2,28\n")
    assert column(readout, "stated_flow_m3h") == [1, 2]
    assert status(read("FT01 (m3/h),FT02 (m3/h),Head (m)\n3,1,30\n4,2,28\n")) == "quarantined"


def test_columns_that_a_profile_passes_over_do_not_block():
    text = "Model,Test no,Flow,Total head,Vel head,Voltage\nM,A,1,30,0.1,400\nM,A,2,28,0.2,400\n"
    profile = '[columns]\nFlow = { field = "flow", unit = "l/s" }\n"Total head" = { field = "head", unit = "m" }'
    assert "Vel head" in messages(read(text, "a.csv", profile), "warning")
    assert status(read(text, "a.csv", profile)) == "loaded"


def test_a_writer_that_drops_zeros_is_not_taken_for_cut_off():
    assert status(read("Q [l/s],H [m]\n1,30.25\n2.5,28.75\n3,27.15\n4,20.5")) == "loaded"


def test_a_bare_power_does_not_decide_a_verdict():
    judged = with_column("Power [kW]", 1, 2, above="Test ID,T\nModel,M\n\n")
    assert "shaft_power_kw" not in judged.readings.columns
    assert "shaft_power" in messages(judged, "warning")
    assert column(with_column("Power [kW]", 1, 2), "shaft_power_kw") == [1, 2]


def test_the_labs_own_power_yields_to_the_readings():
    readout = with_column("Speed [rpm],Torque [Nm],P_mech [kW]", "2900,1,304", "2900,2,607")
    assert "shaft_power_kw" not in readout.readings.columns
    assert column(readout, "stated_power_kw") == [304, 607]


def test_a_nameplate_is_no_reading():
    readout = read("Motor power,5 kW\nHead,32 m\nFlow,100 m3/h\n" + NATIVE.replace("Discharge pressure", "Spare"))
    assert "no discharge pressure" in messages(readout)
    assert read("Motor power,5 kW\n" + NATIVE).attributes.select("name", "value").row(0) == (
        "motor_power",
        "5 kW",
    )


def test_an_absurd_result_of_the_labs_does_not_block_good_readings():
    lines = NATIVE.splitlines()
    readout = read("\n".join([*lines[:13], lines[13] + ",Head [m]", *(line + ",40000" for line in lines[14:]), ""]))
    assert readout.readings["stated_head_m"].count() == 0
    assert "lab's head" in messages(readout, "warning")


def test_an_efficiency_as_a_fraction():
    assert column(with_column("η / %", 0.25, 0.5), "stated_efficiency_pct") == [25, 50]


def test_units_that_need_the_liquid():
    above = "Density [kg/m3],850\nAtmospheric pressure [bar],0.9\n\n"
    readout = read(
        above
        + (
            "Flow [kg/h],Suction pressure [kPa abs],Discharge pressure [m],Head [kPa]\n"
            "1700,70,10,83.356525\n850,70,10,1\n"
        )
    )
    assert readout.readings.row(0, named=True) == pytest.approx(
        {
            "test_key": 0,
            "source_row": 5,
            "stated_flow_m3h": 2,
            "stated_head_m": 10,
            "suction_pressure_kpa": -20,
            "discharge_pressure_kpa": 83.356525,
            "density_kg_m3": 850,
            "atmospheric_pressure_kpa": 90,
        }
    )


def test_time_beside_a_volume_is_the_time_to_collect_it():
    readout = read("Volume (l),Time (s),Head (m)\n100,60,20\n100,30,15\n")
    assert column(readout, "collection_time_s") == [60, 30]


def test_an_unknown_test_type_lists_the_known_ones():
    assert "centrifugal" in messages(read(NATIVE.replace("centrifugal", "gear")))


def test_an_experiment_keeps_every_column_as_written():
    readout = read("Test type,experiment\nResponse,Gain\n\nRun,Speed [rpm],Gap [in],Gain\n1,900,0.5,3\n2,1400,0.5,4\n")
    assert readout.free_readings.filter(source_row=5).select("name", "unit", "value").rows() == [
        ("Speed", "rpm", 900),
        ("Gap", "in", 0.5),
        ("Gain", "", 3),
    ]
    assert readout.attributes.select("name", "value").row(0) == ("response", "Gain")


@pytest.mark.parametrize(
    "text",
    [
        "Flow,Flow unit,Head,Unit\n0,l/s,30,m\n10,l/s,28,m\n",
        "Flow unit,l/s\nUnit of head,m\n\nFlow,Head\n0,30\n10,28\n",
        "Q: l/s\nH: m\n\nQ,H\n0,30\n10,28\n",
        "# flow in l/s, head in m\nflow head\n0 30\n10 28\n",
        "LPS,Metres\n0,30\n10,28\n",
    ],
)
def test_units_that_stand_apart(text):
    assert read(text).readings.select("stated_flow_m3h", "stated_head_m").row(1) == (36, 28)
