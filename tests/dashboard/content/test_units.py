import pytest

from dashboard.content.units import Units, number_text

US = Units("us")


# NIST Special Publication 811, appendix B.
@pytest.mark.parametrize(
    ("unit", "value", "label", "expected"),
    [
        ("m3/h", 0.2271247, "gpm", 1),
        ("m", 0.3048, "ft", 1),
        ("mm", 25.4, "in", 1),
        ("kW", 0.7456999, "hp", 1),
        ("kPa", 6.894757, "psi", 1),
        ("N m", 1.355818, "lbf ft", 1),
        ("kg/m3", 16.01846, "lb/ft³", 1),
        ("kg/h", 0.4535924, "lb/h", 1),
        ("m2", 0.09290304, "ft²", 1),
        ("mm/s", 25.4, "in/s", 1),
        ("°C", 100, "°F", 212),
        ("rpm", 2900, "rpm", 2900),
        ("%", 75, "%", 75),
    ],
)
def test_us_units(unit, value, label, expected):
    assert (US.label(unit), US.shown(value, unit)) == (label, pytest.approx(expected, rel=1e-6))
    assert US.stored(expected, unit) == pytest.approx(value, rel=1e-6)
    assert Units().shown(value, unit) == value


def test_a_jet_pumps_flow_is_in_litres_an_hour():
    assert Units().for_kind("jet").text(0.92, "m3/h") == "920.0 l/h"
    assert US.for_kind("jet").label("m3/h") == "gpm"


def test_flows_and_heads_in_a_note_are_converted():
    assert (
        US.reworded("22.71 to 45.42 m³/h, below 3.048 m, 5 mm, 2 m/s") == "99.99 to 200 gpm, below 10 ft, 5 mm, 2 m/s"
    )


@pytest.mark.parametrize(
    ("value", "text"),
    [(None, "–"), (float("nan"), "–"), (-1e-12, "0"), (0.012346, "0.01235"), (12345.6, "12,346")],
)
def test_numbers(value, text):
    assert number_text(value) == text
