"""Headings and rows that look like readings, and must not be taken at face value."""

import pytest

from tests.pipelines.readers.reader_tools import column, messages, read, rows_of, status, workbook


def sweep(heading, *lines_below):
    lines = ["Serial,7", "", f"{heading},Head [m]", *lines_below, "1,30", "2,28", "3,25", "4,20"]
    return "\n".join(lines) + "\n"


@pytest.mark.parametrize(
    ("heading", "first_m3h"),
    [
        ("Q (10^-3 m3/s)", 3.6),
        ("Flow [10⁻³ m³/s]", 3.6),
        ("Flow / 1e-4 m3/s", 0.36),
        ("Flow (10^3 l/h)", 1),
        ("Flow (ML/d)", 1000 / 24),
    ],
)
def test_a_power_of_ten_before_a_unit_scales_it(heading, first_m3h):
    assert column(read(sweep(heading)), "stated_flow_m3h")[0] == pytest.approx(first_m3h)


@pytest.mark.parametrize(
    "heading",
    [
        "Q x10^-3 (m3/s)",
        "Q x 10^3 m3/s",
        "Flow (×10⁻³ m³/s)",
        "Flow (x10 m3/h)",
        "Flow (10 m3/h)",
        "Flow (0.1 l/s)",
        "Flow (m3/h) x10",
        "Flow/10 (m3/h)",
        "Flow (x10) [m3/h]",
        "Q·10-4 [м3/с]",
        "Flow^2 (m3/h)",
    ],
)
def test_any_other_factor_waits_for_a_profile(heading):
    refused = read(sweep(heading))
    assert status(refused) == "quarantined" and heading in messages(refused) and "[columns]" in messages(refused)
    profile = f'[columns]\n"{heading}" = {{ field = "flow", unit = "1e1 m3/h" }}'
    assert column(read(sweep(heading), "file.csv", profile), "stated_flow_m3h") == pytest.approx([10, 20, 30, 40])


@pytest.mark.parametrize("below", [["x10 m3/h,m"], ["x10,", "m3/h,m"], ["x10^-3,", "m3/s,m"], ["(10 l/s),(m)"]])
def test_a_factor_in_a_lower_header_row_is_not_lost(below):
    readout = read(sweep("Flow", *below).replace(" [m]", ""))
    assert status(readout) == "quarantined" and "is not a unit of flow" in messages(readout)


def test_a_factor_among_symbols_or_under_a_unit_is_not_lost():
    for lines in ("Flow,Head\nx10,H\nm3/h,m", "Flow [m3/h],Head [m]\n(x10),"):
        assert status(read(f"Serial,7\n\n{lines}\n1,30\n2,28\n3,25\n")) == "quarantined"


@pytest.mark.parametrize("other", ["Head (loss)", "Head (sys)", "Head (max)", "Head (SD)", "Head ±", "σ Head", "u(H)"])
def test_a_limit_or_scatter_is_not_the_reading(other):
    readout = read(f"Serial,7\n\nQ [m3/h],{other} [m],H [m]\n1,1,30\n2,2,28\n3,4,25\n")
    assert column(readout, "stated_head_m") == [30, 28, 25]


@pytest.mark.parametrize("other", ["Gauge height", "Water height"])
def test_the_height_of_something_is_not_the_head(other):
    assert status(read(f"Serial,7\n\nQ [m3/h],{other} [m]\n1,30\n2,28\n3,25\n")) == "quarantined"


def test_a_catalogues_greatest_head_is_not_its_rating():
    readout = read("Model,Rated flow [m3/h],Head (max) [m],H [m]\nA,10,40,32\nB,20,50,41\n")
    assert readout.sheets["ratings"]["rated_head_m"].to_list() == [32, 41]


@pytest.mark.parametrize("heading", ["Flow (gpm) (imp)", "Flow imperial [gal/min]", "Flow (UK) [gpm]"])
def test_imperial_beside_a_unit_makes_its_gallons_imperial(heading):
    assert column(read(sweep(heading)), "stated_flow_m3h")[0] == pytest.approx(4.54609 * 0.06)


def labelled(heading, *labels):
    rows = "".join(f"{label},{flow},{30 - flow}\n" for flow, label in enumerate(labels))
    return read(f"Serial,7\n\n{heading},Flow [m3/h],Head [m]\n{rows}")


@pytest.mark.parametrize(
    ("heading", "labels", "left_out"),
    [
        ("Point", ["Guaranteed", "1", "2", "3"], 0),
        ("Point", ["1", "2", "3", "Rated"], 3),
        ("Sl No", ["1", "2", "Duty point", "3"], 2),
        ("Origin", ["Measured", "Measured", "Measured", "Specified"], 3),
        ("Remarks", ["", "", "", "Declared values"], 3),
    ],
)
def test_a_guarantee_among_the_rows_is_no_reading(heading, labels, left_out):
    readout = labelled(heading, *labels)
    assert column(readout, "stated_flow_m3h") == [flow for flow in range(4) if flow != left_out]
    assert f'"{labels[left_out]}" was left out' in messages(readout, "warning")
    assert readout.findings.filter(code="row_left_out")["source_row"].to_list() == [4 + left_out]


@pytest.mark.parametrize(
    ("heading", "labels"),
    [
        ("Point", ["Shutoff", "Minimum flow", "Rated", "Runout"]),
        ("Remarks", ["", "", "duty point", ""]),
        ("Supply", ["Specified"] * 4),
    ],
)
def test_a_measured_point_may_be_named_after_the_duty(heading, labels):
    assert column(labelled(heading, *labels), "stated_flow_m3h") == [0, 1, 2, 3]


def test_shut_off_is_no_flow():
    assert column(read(sweep("Flow [m3/h]", "Shut off,31")), "stated_flow_m3h") == [0, 1, 2, 3, 4]


@pytest.mark.parametrize(
    "name", ["Wattmeter multiplying factor", "M.F.", "CT ratio", "Wattmeter (M.F.)", "Ammeter (CT ratio)"]
)
def test_a_meters_factor_is_pointed_out(name):
    assert f'"{name}" is not applied' in messages(read(f"{name},2\n" + sweep("Flow [m3/h]")), "warning")


GAUGES = "Flow [m3/h],Suction pressure [kPa],Discharge pressure [kPa]\n1,-10,300\n2,-11,280\n3,-13,250\n"


@pytest.mark.parametrize(
    ("name", "telling", "harmless"),
    [
        ("CT ratio", "100/5", "1"),
        ("Discharge pressure zero offset [kPa]", "0.5", "0.0"),
        ("Torque tare", "4 Nm", "0 Nm"),
        ("No-load torque [N m]", "4", "nil"),
        ("Pulley ratio", "1.1", "1:1"),
        ("Slip [rpm]", "100", "0"),
        ("Gauge height (m)", "2", "0"),
        ("Height of pressure gauge", "0.6 m", "0 m"),
        ("Z (m)", "-2", "n/a"),
        ("Test liquid", "Diesel", "Clear cold water"),
        ("Specific weight (kN/m3)", "11.75", "9.81"),
        ("Fluid", "Sea water", "Agua"),
    ],
)
def test_a_correction_that_is_not_applied_is_pointed_out_unless_it_changes_nothing(name, telling, harmless):
    header, *rows = GAUGES.splitlines()
    for value, is_warned in ((telling, True), (harmless, False)):
        as_column = "".join(f"{row},{value}\n" for row in rows)
        for text in (f"Serial,7\n{name},{value}\n\n{GAUGES}", f"Serial,7\n\n{header},{name}\n{as_column}"):
            assert ("is not applied" in messages(read(text), "warning")) == is_warned, text


def test_another_liquid_with_its_density_needs_no_warning():
    assert messages(read(f"Serial,7\nLiquid,Diesel\nDensity [kg/m3],840\n\n{GAUGES}"), "warning") == ""


def test_z1_is_the_suction_gauges_height_where_there_is_no_jet():
    readout = read(f"Serial,7\nZ1 (m),0.1\nZ2 (m),0.5\n\n{GAUGES}")
    assert readout.readings.select("suction_gauge_height_m", "discharge_gauge_height_m").row(0) == (0.1, 0.5)


@pytest.mark.parametrize(
    ("line", "is_warned"),
    [
        ("Note,Values corrected to rated speed", True),
        ("Performance converted to 2900 rpm", True),
        ("Note,Values are not corrected to rated speed", False),
    ],
)
def test_results_that_may_be_corrected_already_are_pointed_out(line, is_warned):
    readout = read(f"{line}\nSerial,7\n\nFlow [m3/h],Head [m],Speed [rpm]\n1,30,2810\n2,28,2800\n3,25,2790\n")
    assert ("corrected already" in messages(readout, "warning")) == is_warned


TABLE = "Flow [m3/h],Head [m]\n1,30\n2,28\n3,25\n"


def identities(readout):
    return readout.tests.select("model", "serial").rows()


@pytest.mark.parametrize(
    "text",
    [
        f"Model,X1\nSerial,P-1\nModel,Y2\nSerial,M-9\n\n{TABLE}",
        f"Pump\nModel,X1\nSerial,P-1\n\nMotor\nModel,Y2\nSerial,M-9\n\n{TABLE}",
        f"Pump data,,Motor data,\nModel,X1,Model,Y2\nSerial,P-1,Serial,M-9\n\n{TABLE}",
        f"Model,X1\nSerial,P-1\n\n{TABLE}\nFlowmeter\nModel,Y2\nSerial,M-9\n",
    ],
)
def test_the_motors_or_a_meters_serial_is_not_the_pumps(text):
    readout = read(text)
    assert identities(readout) == [("X1", "P-1")]
    assert 'Serial "P-1" was used, and not Serial "M-9"' in messages(readout, "warning")
    assert ("other_serial", "M-9") in readout.attributes.select("name", "value").rows()


def test_the_motors_serial_on_a_cover_sheet_is_not_the_pumps():
    cover = rows_of("Model,X1\nSerial,P-1\nMotor\nModel,Y2\nSerial,M-9\n")
    readout = read(workbook(Cover=cover, Readings=rows_of(TABLE)))
    assert identities(readout) == [("X1", "P-1")] and "M-9" in messages(readout, "warning")


def test_each_of_several_forms_keeps_its_own_pumps_serial():
    forms = (f"Model,X1\nSerial,P-{n}\nMotor\nModel,Y2\nSerial,M-{n}\n\n{TABLE}\n" for n in (1, 2, 3))
    assert identities(read("".join(forms))) == [("X1", "P-1"), ("X1", "P-2"), ("X1", "P-3")]


@pytest.mark.parametrize(("motor_rpm", "is_warned"), [(2950, False), (3000, True)])
def test_two_speeds_above_a_table_are_pointed_out_if_they_differ(motor_rpm, is_warned):
    readout = read(f"Serial,7\nMotor speed [rpm],{motor_rpm}\nTest speed [rpm],2950\n\n{TABLE}")
    assert column(readout, "speed_rpm") == [2950] * 3
    assert ("and not Motor speed" in messages(readout, "warning")) == is_warned


def test_a_serial_that_excel_rounded_is_pointed_out():
    assert 'serial "1.23457E+11" was rounded' in messages(read(f"Serial,1.23457E+11\n\n{TABLE}"), "warning")
    assert messages(read(f"Serial,12E34\n\n{TABLE}"), "warning") == ""
