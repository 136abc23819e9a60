"""Expected values are the definitions of the units (NIST SP 811)."""

import polars as pl
import pytest

from transforms.fields import FIELDS, with_all_readings
from transforms.units.convert import caveat, conversion, parse_unit


def stored(name, value, unit, **liquid):
    frame = with_all_readings(pl.DataFrame({"value": [float(value)], **liquid}))
    return frame.select(conversion(FIELDS[name], unit).apply(pl.col("value"))).item()


@pytest.mark.parametrize(
    ("name", "spellings", "size"),
    [
        ("flow", "m3/h|m³/h|M3/HR|m^3/h|m3 h-1|m³·h⁻¹|cu.m/hr|CMH|mÂ³/h|m?/h|м3/ч|m3_h", 1),
        ("flow", "l/s|Ls-1|lps|L/sec|litres per second|dm3/s", 3.6),
        ("flow", "LPH|l/h|1/h|ltr/hr", 0.001),
        ("flow", "m3s-1|m3/s|cumec", 3600),
        ("flow", "gpm|US gpm|gal/min|GPM (US)", 0.2271247),
        ("flow", "igpm|imp gpm|UK gal/min", 0.2727654),
        ("flow", "ft3/min|cfm", 1.699011),
        ("discharge_pressure", "bar|barg|bar(g)|bar g|bar ü", 100),
        ("discharge_pressure", "psi|psig|lbf/in²", 6.894757),
        ("discharge_pressure", "kgf/cm²|kg/cm2|Kg/Sq.cm|кгс/см2|kg/cm?", 98.0665),
        ("discharge_pressure", "mH2O|m WC|mca", 9.80665),
        ("discharge_pressure", "MPa|N/mm2", 1000),
        ("suction_vacuum", "mmHg|mm of Hg|mmHg vac|torr", 0.1333224),
        ("suction_vacuum", 'inHg|"Hg|in. Hg vacuum', 3.386389),
        ("suction_pressure", "mmHg vac|mmHg (vacuum)", -0.1333224),
        ("head", "ft|feet|ft H2O", 0.3048),
        ("suction_diameter", 'in|"|inch', 25.4),
        ("shaft_power", "hp|HP|bhp", 0.7456999),
        ("shaft_power", "cv|PS", 0.7354988),
        ("torque", "N m|N.m|Nm|N·m|N-m", 1),
        ("torque", "kgf·m|kg-m", 9.80665),
        ("torque", "lbf ft|ft-lb", 1.355818),
        ("speed", "rpm|rev.min-1|1/min|min⁻¹|U/min|r/min|об/мин", 1),
        ("speed", "rad/s", 9.549297),
        ("density", "kg/l|g/cm3", 1000),
        ("density", "lb/ft3", 16.01846),
        ("steam_flow", "lb/h", 0.4535924),
        ("nozzle_area", "cm²", 1e-4),
        ("power_factor", "%", 0.01),
    ],
)
def test_sizes(name, spellings, size):
    for unit in spellings.split("|"):
        assert stored(name, 1, unit) == pytest.approx(size, rel=1e-6), unit


@pytest.mark.parametrize(
    ("unit", "value"),
    [("°F", 212), ("deg F", 212), ("K", 373.15), ("℃", 100), ("Â°C", 100), ("ºC", 100), ("oC", 100)],
)
def test_temperatures(unit, value):
    assert stored("water_temperature", value, unit) == pytest.approx(100)


def test_absolute_pressures_lose_the_atmosphere_of_their_test():
    assert stored("suction_pressure", 14.695949, "psia") == pytest.approx(0, abs=1e-5)
    assert stored("suction_pressure", 0.7, "bar abs", atmospheric_pressure_kpa=90.0) == pytest.approx(-20)
    assert stored("suction_vacuum", 0.7, "bara", atmospheric_pressure_kpa=90.0) == pytest.approx(20)


def test_heads_pressures_and_masses_go_by_the_liquid():
    assert stored("discharge_pressure", 10, "m", density_kg_m3=800.0) == pytest.approx(78.4532)
    assert stored("head", 78.4532, "kPa", specific_gravity=0.8) == pytest.approx(10)
    assert stored("flow", 1, "kg/s", density_kg_m3=800.0) == pytest.approx(4.5)


@pytest.mark.parametrize(
    ("name", "unit"),
    [
        ("flow", ""),
        ("flow", "m3"),
        ("speed", "Hz"),
        ("suction_diameter", "bar"),
        ("atmospheric_pressure", "psig"),
        ("head", "furlong"),
    ],
)
def test_units_that_do_not_suit(name, unit):
    assert conversion(FIELDS[name], unit) is None


def test_every_stored_unit_is_known():
    assert [field.name for field in FIELDS.values() if field.unit and parse_unit(field.unit) is None] == []


def test_what_is_taken_for_granted_is_said():
    assert "US gallons" in caveat(FIELDS["flow"], "GPM")
    assert caveat(FIELDS["flow"], "imp gpm") == ""
