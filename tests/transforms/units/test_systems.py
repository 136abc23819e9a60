import polars as pl
import pytest

from transforms.units.systems import METRIC, PRESSURE, SOLIDS_FLOW, TEMPERATURE, US, Units, in_both, number_text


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


def test_a_sentence_is_written_from_its_numbers_in_each_system():
    def note(units):
        return pl.format("Model 5 m: below {}", units.written(pl.col("head_m"), "m"))

    notes = pl.DataFrame({"head_m": [3.048]}).with_columns(**in_both("note", note))
    assert METRIC.wording(notes.row(0, named=True), "note") == "Model 5 m: below 3.048 m"
    assert US.wording(notes.row(0, named=True), "note") == "Model 5 m: below 10 ft"
    assert notes.select(US.wording_column(notes, "note")).item() == "Model 5 m: below 10 ft"
    assert US.wording({"note": "No figures", "note_us": None}, "note") == "No figures"


@pytest.mark.parametrize(
    ("measure", "stored", "text"),
    [(PRESSURE, 689.4757, "100 psig"), (SOLIDS_FLOW, 1.699011, "1 ft³/min"), (TEMPERATURE, 100, "212 °F")],
)
def test_a_calculators_values(measure, stored, text):
    assert measure.text(stored, is_us=True) == text
    assert measure.stored(float(text.split()[0]), is_us=True) == pytest.approx(stored, rel=1e-6)


@pytest.mark.parametrize(
    ("value", "text"),
    [(None, "–"), (float("nan"), "–"), (-1e-12, "0"), (0.012346, "0.01235"), (12345.6, "12,346")],
)
def test_numbers(value, text):
    assert number_text(value) == text
