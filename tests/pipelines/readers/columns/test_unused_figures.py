"""A second speed, flow or liquid, or results corrected already, never pass in silence. The data is synthetic."""

import math
import random

import pytest

from tests.bench import table
from tests.pipelines.readers.reader_tools import column, messages, read
from transforms.catalogue.rating_review import review_curves

FLOWS = (0, 20, 40, 60, 80, 100)
HEADS = tuple(60 - q * q / 500 for q in FLOWS)
POWERS = tuple(8 + q / 10 for q in FLOWS)
PLAIN = {"Flow [m3/h]": FLOWS, "Head [m]": HEADS, "Speed [rpm]": 2900}


def form(columns, above=None):
    """A single value stands on every row."""
    cells = [value if isinstance(value, tuple | list) else [value] * len(FLOWS) for value in columns.values()]
    return table(
        {"Test ID": "T", "Serial": "7", "Model": "P", **(above or {})}, ",".join(columns), zip(*cells, strict=True)
    )


def is_in_doubt(readout):
    assert messages(readout) == ""
    has_doubt = readout.attributes["name"].str.starts_with("not_applied").any()
    assert has_doubt == bool(messages(readout, "warning"))
    return has_doubt


@pytest.mark.parametrize("is_pair", [False, True])
@pytest.mark.parametrize(
    ("heading", "value", "expected"),
    [
        ("Tacho [rpm]", 2990, True),
        ("Xq [1/s]", 47, True),
        ("Tacho [rpm]", 2905, False),
        ("Xq [rpm]", 3000, False),
        ("Fan [rpm]", 1400, False),
        ("Rel. Dichte", "1.10", True),
        ("Rel. Dichte", "1.00", False),
        ("Yoğunluk", 1100, True),
        ("Yoğunluk", 998, False),
        ("Auftragsnummer", 1100, False),
        ("Rev", 1.2, False),
        ("γ [N/m3]", 10768, True),
        ("γ [N/m3]", 9790, False),
        ("Mud wt [ppg]", 9.16, True),
        ("Mud wt [ppg]", 8.33, False),
        ("Visc [SSU]", 600, True),
        ("Visc [SSU]", 31, False),
        ("Remarks", "Tested on brine SG 1.10", True),
        ("Remarks", "Sole mit 1180 kg/m3", True),
        ("Remarks", "Cold water SG 1.00 at 1.2 bar", False),
        ("Remarks", "Oil of 46 cSt", True),
        ("Remarks", "Water of 1.0 cSt", False),
        ("Remarks", "Bearing oil ISO VG 46", False),
        ("Fluido", "Salmuera", True),
        ("Fluido", "Agua de mar", True),
        ("Fluido", "Agua limpia", False),
        ("Speed corrected", "Yes", True),
        ("Speed corrected", "No", False),
        ("Remarks", "Affinity laws applied", True),
        ("Remarks", "Affinity laws not applied", False),
        ("Min flow line [l/min]", 250, True),
        ("Min flow [l/min]", 250, False),
        ("Xq [m3/h]", 80, False),
    ],
)
def test_columns_and_pairs_are_judged_alike_and_can_be_ignored(heading, value, expected, is_pair):
    text = form(PLAIN, {heading: value}) if is_pair else form(PLAIN | {heading: value})
    assert is_in_doubt(read(text)) == expected
    assert not is_in_doubt(read(text, "a.csv", f'[columns]\n"{heading}" = "ignore"'))


@pytest.mark.parametrize("above", [{}, {"Speed [rpm]": 2900}])
def test_the_speed_that_a_profile_names_is_used(above):
    columns = {name: value for name, value in PLAIN.items() if name not in above} | {"N act [rpm]": 2990}
    assert is_in_doubt(read(form(columns, above)))
    answered = read(form(columns, above), "a.csv", '[columns]\n"N act [rpm]" = { field = "speed", unit = "rpm" }')
    assert not is_in_doubt(answered) and set(column(answered, "speed_rpm")) == {2990}


def test_a_set_speed_beside_a_measured_one_is_no_doubt():
    assert not is_in_doubt(read(form(PLAIN | {"Speed [rpm]": [2960 - q / 5 for q in FLOWS], "Xq [rpm]": 2900})))


def test_a_footnote_may_say_that_results_are_corrected():
    assert is_in_doubt(read(form(PLAIN) + "\n\nValores referidos a la velocidad nominal\n"))


def at_two_speeds(speeds, is_corrected_plain, above=None):
    ratios = [speed / 2900 for speed in speeds]
    rated = (FLOWS, HEADS, POWERS)
    raw = [[round(v * r**n, 2) for v, r in zip(values, ratios, strict=True)] for n, values in enumerate(rated, 1)]
    names = ("Flow [m3/h]", "Head [m]", "Shaft power [kW]", "Q1 [m3/h]", "H1 [m]", "P1 [kW]")
    values = (*rated, *raw) if is_corrected_plain else (*raw, *rated)
    return read(form(dict(zip(names, values, strict=True)) | {"Speed [rpm]": speeds}, above)), raw


@pytest.mark.parametrize("seed", range(6))
def test_of_results_at_two_speeds_the_measured_ones_are_read_or_none_is_trusted(seed):
    speed = random.Random(seed).choice([*range(2500, 2830), *range(2980, 3300)])
    steady, sagging = [speed] * len(FLOWS), [speed - q / 2 for q in FLOWS]
    assert is_in_doubt(at_two_speeds(steady, seed % 2)[0])
    for speeds, above in ((steady, {"Rated speed [rpm]": 2900}), (sagging, None)):
        readout, (flows, heads, powers) = at_two_speeds(speeds, seed % 2, above)
        assert not is_in_doubt(readout)
        assert [column(readout, name) for name in ("stated_flow_m3h", "stated_head_m")] == [flows, heads]
        assert column(readout, "shaft_power_kw") == powers


@pytest.mark.parametrize("names", [("Flow 1", "Flow 2"), ("Flow", "Flow 2")])
def test_meters_in_parallel_may_read_the_same(names):
    assert is_in_doubt(read(form({f"{name} [m3/h]": FLOWS for name in names} | {"Head [m]": HEADS})))


@pytest.mark.parametrize(("share", "name"), [(1, "motor_input_kw"), (0.9, "shaft_power_kw")])
def test_a_power_that_equals_the_supplys_is_the_motors_input(share, name):
    amps = [round(1000 * kw / share / (math.sqrt(3) * 400 * 0.87), 2) for kw in POWERS]
    columns = PLAIN | {"Absorbed power [kW]": POWERS, "Current [A]": amps, "Power factor": 0.87}
    assert column(read(form(columns, {"Voltage [V]": 400})), name) == list(POWERS)


def test_a_sweep_under_one_serial_is_no_order_sheet():
    columns = {"Flow setpoint [m3/h]": FLOWS, "FT101 [m3/h]": FLOWS, "Head [m]": HEADS}
    assert column(read(form(columns)), "stated_flow_m3h") == list(FLOWS)
    readout = read(form({"Qn [m3/h]": FLOWS, "Hn [m]": HEADS, "n [rpm]": 1450}, {"Rated speed [rpm]": 2900}))
    assert column(readout, "stated_head_m") == pytest.approx([head / 4 for head in HEADS])


@pytest.mark.parametrize("slip_m", [0, 1, 9, -9])
@pytest.mark.parametrize("at", [1, 3, 4])
def test_one_stray_point_of_a_catalogue_curve_is_named(at, slip_m):
    heads = [head + slip_m * (row == at) for row, head in enumerate(HEADS)]
    text = table({"Model": "K"}, "Flow [m3/h],Head [m]", zip(FLOWS, heads, strict=True))
    said = review_curves(read(text).sheets["catalogue_points"])["message"].to_list()
    assert [f"at {FLOWS[at]} m³/h" in message for message in said] == ([True] if abs(slip_m) > 1 else [])
