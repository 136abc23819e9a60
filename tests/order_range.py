"""A maker who builds to order, has competitors and sells under energy law. Every figure has a closed form.

MS       stages of the pump of `product_range`: 3, 5 or 8 of them, 200 or 190 mm, 2900 or 1450 rpm. In no catalogue.
SHORT    that pump rated 32 m: two full tests, and twenty of one or three flows.
E76, E80 100 m³/h at 32 m, with a best efficiency of 76 and 80 %. E80 has one trimmed unit, which is poor.
FADING   the same, tested weekly, falling evenly from 82 to 78.1 %.
JET      a rating with the columns of IS 12225, Table 1.
E-1      a catalogue curve with efficiency and no power.
X-…      Rival's: E80's curve at 84 %, and the same at ten times the flow.
"""

from datetime import date, timedelta

import pytest

from tests.conftest import _shared_lab
from tests.lab import WATER_20C, G, csv_text
from tests.product_range import head_m, power_kw

FIRST_DAY = date(2025, 1, 6)
FADING_PCT = [82 - 0.1 * week for week in range(40)]
_HEADER = ["Model", "Test ID", "Serial", "Tested at", "Stages", "Impeller diameter [mm]", "Speed [rpm]"]
_CURVE = ["Flow [m3/h]", "Head [m]", "Shaft power [kW]"]
_FLOWS = range(0, 131, 13)


def law_point(flow_m3h, best_pct):
    """H = 32·(1.25 − 0.25x²), and power in proportion to 1 + x: the best efficiency lies at x = 1."""
    x = flow_m3h / 100
    return [flow_m3h, 32 * (1.25 - 0.25 * x**2), WATER_20C * G * 100 * 32 / 3.6e4 / best_pct * (1 + x) / 2]


def _built(stages, impeller_mm, speed_rpm, flows=_FLOWS):
    r = speed_rpm / 2900 * impeller_mm / 200
    return [[flow * r, (stages or 4) * head_m(flow) * r**2, (stages or 4) * power_kw(flow) * r**3] for flow in flows]


def _tests():
    builds = [(z, 200, 2900) for z in (3, 5, 8, 3, 5)] + [(5, 190, 2900), (3, 200, 1450), (8, 190, 1450)]
    yield from (("MS", 0, build, _built(*build)) for build in [*builds, (None, 200, 960)])
    flows = [_FLOWS] * 2 + [(100,), (95, 100, 105)] * 10
    yield from (("SHORT", 0, (None, None, 2900), _built(1, 200, 2900, own)) for own in flows)
    pumps = [("E76", 0, 76)] * 3 + [("E80", 0, 80)] * 3 + [("FADING", *each) for each in enumerate(FADING_PCT)]
    for model, week, best_pct in pumps:
        yield model, week, (None, None, 2900), [law_point(flow, best_pct) for flow in _FLOWS]
    yield "E80", 0, (None, 180, 2900), [[0.9 * q, 0.81 * h, 0.8 * p] for q, h, p in (law_point(f, 80) for f in _FLOWS)]


def _fill(lab):
    rows = [
        [model, f"T{number}", f"S{number}", FIRST_DAY + timedelta(weeks=week), *build, *point]
        for number, (model, week, build, points) in enumerate(_tests())
        for point in points
    ]
    lab.drop("tests.csv", csv_text({}, [*_HEADER, *_CURVE], rows))
    header = ["Model", "Maker", "MEI type", "PEI class", "Impeller diameter [mm]", "Grade", "Rated speed [rpm]"]
    ratings = [
        *([model, None, "ESOB", "ESFM", 200] for model in ("E76", "E80", "FADING")),
        ["SHORT", None, "esob 2", None, None],
        ["X-BETTER", "Rival", None, None, None],
    ]
    rows = [[*row, "2B", 2900, 100, 32] for row in ratings] + [["X-LARGE", "Rival", *[None] * 4, 2900, 1000, 32]]
    lab.drop("ratings.csv", csv_text({}, [*header, "Rated flow [m3/h]", "Rated head [m]"], rows))
    header = ["Model", "Rated flow [l/h]", "Rated head [m]", "Rated DLWL [m]", "Minimum Clear Bore Dia [mm]"]
    lab.drop("jet.csv", csv_text({}, [*header, "Minimum operating head [m]"], [["JET", 1000, 44, 25, 100, 14]]))
    curves = [
        [model, size * flow, head, size * power]
        for model, size in (("X-BETTER", 1), ("X-LARGE", 10))
        for flow, head, power in (law_point(flow, 84) for flow in _FLOWS)
    ]
    lab.drop("rival.csv", csv_text({}, ["Model", *_CURVE], curves))
    rows = [["E-1", flow, 10 * head_m(flow), 0.9 * flow - 0.003 * flow**2] for flow in range(20, 141, 20)]
    lab.drop("e1.csv", csv_text({}, ["Model", "Flow [m3/h]", "Head [m]", "Efficiency [%]"], rows))


@pytest.fixture(scope="session", name="order_lab")
def order_lab_fixture(tmp_path_factory):
    return _shared_lab(tmp_path_factory, "order_lab", _fill)
