"""What hides a field's name, and what does not."""

import pytest

from pipelines.readers.parsing.names import matches
from tests.pipelines.readers.reader_tools import messages, read, workbook


@pytest.mark.parametrize(
    ("heading", "field", "unit"),
    [
        ("Inlet Density [kg/m3]", "density", "kg/m3"),
        ("Net Shaft Torque [N.m]", "torque", "N.m"),
        ("Product name", "model", ""),
        ("Acme model", "model", ""),
        ("Motor Watts", "motor_input", "Watts"),
        ("Motor Amps", "current", "Amps"),
        ("Shaft kW", "shaft_power", "kW"),
        ("RPM(Curve nominal)", "rated_speed", "RPM"),
        ("ElevHead_m", "gauge_height_difference", "m"),
        ("inletdensity [kg/m3]", "density", "kg/m3"),
        ("Htotal (m)", "head", "m"),
        ("FLOWGPM", "flow", "GPM"),
        ("Flwo [l/s]", "flow", "l/s"),
        ("Suction presure [bar]", "suction_pressure", "bar"),
        ("Vacuum gauge reading [m]", "suction_vacuum", "m"),
    ],
)
def test_a_name_shows_through(heading, field, unit):
    assert (matches(heading)[0].field.name, matches(heading)[0].unit) == (field, unit)


@pytest.mark.parametrize(
    "heading",
    [
        "Max flow [l/s]",
        "Max GPM",
        "Motor model",
        "Motor temperature [°C]",
        "Air density [kg/m3]",
        "Bypass flow [l/s]",
        "No-load torque [N m]",
        "System head [m]",
        "Lower [kW]",
        "Heat [kW]",
        "Pipe diameter",
    ],
)
def test_a_qualifier_that_changes_the_meaning_hides_it(heading):
    assert not [match for match in matches(heading) if match.has_usable_unit]


@pytest.mark.parametrize(
    ("heading", "values"),
    [("f", (0.02, 0.021, 0.019)), ("n", (1, 2, 3)), ("E", (310, 290, 250)), ("Motor kW", (7.5,) * 3)],
)
def test_values_that_do_not_fit_the_name_are_unused_and_no_error(heading, values):
    rows = "".join(f"{flow},{30 - flow},{value}\n" for flow, value in enumerate(values))
    readout = read(f"Serial,7\n\nFlow [l/s],Head [m],{heading}\n{rows}")
    assert readout.readings.width == 4 and not messages(readout) + messages(readout, "warning")


def test_a_group_with_its_unit_over_two_names():
    rows = [
        ["Serial", "7"],
        [],
        ["Flow [l/s]", "Pressure [kPa]", ""],
        ["", "Suction", "Discharge"],
        [1, -9, 300],
        [2, -11, 280],
    ]
    readout = read(workbook(merges=["B3:C3"], Run=rows), "a.xlsx")
    assert readout.readings.select("suction_pressure_kpa", "discharge_pressure_kpa").row(0) == (-9, 300)
