"""A small range of pumps whose every figure has a closed form.

P-1  101 units of `pump_rows` times FACTORS, one a day; the first was retested. Rated, with a catalogue curve.
P-2  the same shape at twice the flow, in the same family; one of its three units ran to half flow only,
     as it was sold for a duty there.
W-1  `pump_rows` with motor input alone, at 1450 and 1500 rpm. In no catalogue.
C-1  catalogue curves for two impellers, and no tests.
R-1  rated 24 m, then 30 m from June; two units of each.
"""

import math
from datetime import date, timedelta

import numpy as np
import pytest

from tests.conftest import _shared_lab
from tests.lab import WATER_20C, G, csv_text
from warehouse.queries.comparison import load_fleet
from warehouse.storage.snapshot import open_snapshot

FACTORS = [0.9005 + 0.002 * unit for unit in range(101)]
MEDIAN, FIRST_DAY = FACTORS[50], date(2025, 1, 1)
RATED_KW = WATER_20C * G * 100 * 30 / 3.6e6 / 0.75
# Q·(40 − 0.001·Q²) / (100 + Q) peaks at the root of Q³ + 150·Q² − 2,000,000.
BEST_FLOW = max(np.roots([1, 150, 0, -2e6]).real)
NPSH3_M = {80: 2.4, 100: 3.0, 120: 3.9}
MOTOR_EFFICIENCY = 0.8


def head_m(flow_m3h):
    return 40 - 0.001 * flow_m3h**2


def power_kw(flow_m3h):
    return RATED_KW * (0.5 + 0.005 * flow_m3h)


def efficiency_pct(flow_m3h):
    return WATER_20C * G * flow_m3h * head_m(flow_m3h) / 3.6e4 / power_kw(flow_m3h)


def flow_at(head, factor=1.0):
    return math.sqrt((40 - head / factor) / 0.001)


def _sweep(name, serial, day, factor, *, size=1, speed_rpm=2900, most_m3h=130, losses=1.0):
    r = speed_rpm / 2900
    for flow in (most_m3h * step / 10 for step in range(11)):
        readings = (
            size * flow * r,
            factor * head_m(flow) * r**2,
            size * factor * power_kw(flow) * r**3 / losses,
        )
        yield [name, serial, f"B{day:%y%m}", day, speed_rpm, *readings]


def _tests(model, sweeps, power="Shaft power [kW]", above=None):
    header = ["Test ID", "Serial", "Batch", "Tested at", "Speed [rpm]", "Flow [m3/h]", "Head [m]", power]
    return csv_text({"Model": model, **(above or {})}, header, [row for sweep in sweeps for row in sweep])


def _cavitation():
    """Head is level down to 0.3 m above NPSH3, and then falls by 1 % for each 0.1 m."""
    rows = [
        [flow, head_m(flow) * min(1, 0.97 + (spare / 10)), npsh3_m + spare, 2900]
        for flow, npsh3_m in NPSH3_M.items()
        for spare in (5, 4, 3, 2, 0.3, 0.1, -0.1, -0.3)
    ]
    above = {"Test type": "cavitation", "Model": "P-1", "Serial": "S50", "Tested at": "2025-05-01"}
    return csv_text(above, ["Flow [m3/h]", "Head [m]", "NPSH [m]", "Speed [rpm]"], rows)


def _catalogue():
    header = [
        "Model",
        "Family",
        "Grade",
        "Valid from",
        "Rated speed [rpm]",
        "Rated flow [m3/h]",
        "Rated head [m]",
    ]
    header += ["Rated power [kW]", "Rated efficiency [%]", "Rated NPSHr [m]", "Stages"]
    rows = [
        ["P-1", "P", "2B", None, 2900, 100, 30, RATED_KW, 75, 3.5, 1],
        ["P-2", "P", "2B", None, 2900, 200, 30, 2 * RATED_KW, 75, None, 2],
        ["R-1", "R", "2B", "2024-01-01", 2900, 100, 24, None, None, None, 1],
        ["R-1", "R", "2B", "2025-06-01", 2900, 100, 30, None, None, None, 1],
    ]
    return csv_text({}, header, rows)


def _curves():
    header = ["Model", "Family", "Impeller diameter [mm]", "Speed [rpm]", "Flow [m3/h]", "Head [m]"]
    pumps = (("P-1", "P", 170, 1.0), ("C-1", "C", 200, 1.5), ("C-1", "C", 230, 2.0))
    rows = [
        [model, family, impeller, 2900, flow, factor * head_m(flow), factor * power_kw(flow)]
        for model, family, impeller, factor in pumps
        for flow in range(0, 141, 20)
    ]
    return csv_text({}, [*header, "Shaft power [kW]"], rows)


def _fill(lab):
    def day(number):
        return FIRST_DAY + timedelta(number)

    built = [_sweep(f"T{n}", f"S{n}", day(n), factor) for n, factor in enumerate(FACTORS)]
    first_try = _sweep("T0-first", "s 0", day(-1), 0.8)
    in_feet = _sweep("T-feet", "S-feet", day(3), 1 / 0.3048)
    lab.drop("p1.csv", _tests("P-1", [*built, first_try, in_feet]))
    large = [_sweep(f"L{n}", f"L{n}", day(n), 1, size=2, most_m3h=most) for n, most in enumerate((130, 130, 65))]
    lab.drop("p2.csv", _tests("P-2", large[:2]))
    duty = {"Guaranteed flow [m3/h]": 104, "Guaranteed head [m]": head_m(52)}
    lab.drop("p2_short.csv", _tests("P-2", large[2:], above=duty))
    slow = [
        _sweep(f"W{n}", f"W{n}", day(n), 1, speed_rpm=speed, losses=MOTOR_EFFICIENCY)
        for n, speed in enumerate((1450, 1450, 1500))
    ]
    lab.drop("w1.csv", _tests("W-1", slow, "Motor input [kW]"))
    eras = ((0, 0.8), (1, 0.8), (200, 1.0), (201, 1.0))
    lab.drop("r1.csv", _tests("R-1", [_sweep(f"R{n}", f"R{n}", day(n), factor) for n, factor in eras]))
    lab.drop("suction.csv", _cavitation())
    lab.drop("ratings.csv", _catalogue())
    lab.drop("curves.csv", _curves())
    for name in ("capacity_factors", "chart_long", "steam_consumption"):
        lab.drop_samples(f"eductor/{name}.csv")


@pytest.fixture(scope="session", name="range_lab")
def range_lab_fixture(tmp_path_factory):
    return _shared_lab(tmp_path_factory, "range_lab", _fill)


def fleet_in(lab, *models, **options):
    return load_fleet(open_snapshot(lab.home), models or None, **options)
