"""Verdicts without the error of a gauge. The pump's curve is H = 40 − 0.001·Q², held to grade 2B at 100 m³/h."""

import polars as pl
import pytest

from tests.bench import read, sheets_of
from tests.lab import catalogue, csv_text, pump_file
from transforms.core.rules import Rules
from transforms.frames import conform
from transforms.judging.all_kinds import Records, judge_records
from transforms.judging.gauge_errors import GAUGE_COLUMNS, with_gauge_errors
from warehouse.schema.tables.arrivals import IDENTITY


def without_error(head_factor, *calibrations, test=None):
    sheet = "\n".join(["Rig,Measures,Calibrated on,Found error [%]", *(f"R1,{each}" for each in calibrations)])
    readout = read(catalogue(), sheet, test or pump_file(head_factor=head_factor))
    readings = readout.readings.with_columns(point_no=pl.int_range(1, pl.len() + 1))
    records = Records(conform(readout.tests, IDENTITY), readings, readout.free_readings, readout.attributes)
    sheets = sheets_of(readout)
    tests = with_gauge_errors(judge_records(records, sheets, Rules()), records, sheets, Rules()).tests
    tests = conform(tests, GAUGE_COLUMNS)
    return tests["verdict_without_gauge_error"].item(), tests["gauge_doubt"].item() is not None


@pytest.mark.parametrize(
    ("head_factor", "calibrations", "expected"),
    [
        (1.0, ["pressure,2026-04-01,1"], ("pass", False)),
        (1.0, ["pressure,2026-04-01,12"], ("fail", True)),
        (1.0, ["pressure,2026-04-01,-12"], ("fail", True)),
        (0.9, ["pressure,2026-04-01,-10"], ("pass", True)),
        (1.0, ["flow,2026-04-01,15"], ("fail", True)),
        (1.0, ["torque,2026-04-01,-15"], ("fail", True)),
        (1.0, ["speed,2026-04-01,-6"], ("fail", True)),
        (1.0, ["head,2026-04-01,1"], ("pass", False)),
        (1.0, ["head,2026-04-01,12"], ("fail", True)),
        (1.0, ["pressure,2026-04-01,12", "pressure,2026-03-10,"], (None, False)),  # it was right after the test
        (1.0, ["pressure,2026-03-01,12"], (None, False)),
        (1.0, ["pressure,2026-04-01,3", "torque,2026-04-01,-3"], ("fail", True)),  # efficiency: only both together
    ],
)
def test_a_verdict_is_in_doubt_if_the_error_changes_it(head_factor, calibrations, expected):
    assert without_error(head_factor, *calibrations) == expected


def test_a_file_that_gives_only_head_does_not_show_what_a_pressure_gauge_did():
    above = {"Test ID": "T", "Model": "P-1", "Rig": "R1", "Tested at": "2026-03-03", "Speed [rpm]": 2900}
    rows = [[flow, 40 - flow**2 / 1000, 10.88 * (0.5 + flow / 200)] for flow in range(0, 131, 26)]
    test = csv_text(above, ["Flow [m3/h]", "Head [m]", "Shaft power [kW]"], rows)
    assert without_error(1, "pressure,2026-04-01,1", test=test) == ("unknown", True)
