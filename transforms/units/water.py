"""Properties of the pumped liquid."""

import polars as pl

GRAVITY_M_S2 = 9.80665
DEFAULT_TEMPERATURE_C = 20.0
STANDARD_ATMOSPHERE_KPA = 101.325

_KELL_NUMERATOR = (999.83952, 16.945176, -7.9870401e-3, -46.170461e-6, 105.56302e-9, -280.54253e-12)
_WAGNER_TERMS = (
    (-7.85951783, 1.0),
    (1.84408259, 1.5),
    (-11.7866497, 3.0),
    (22.6807411, 3.5),
    (-15.9618719, 4.0),
    (1.80122502, 7.5),
)
_CRITICAL_K = 647.096
_CRITICAL_KPA = 22064.0


def water_density_kg_m3(temperature_c: pl.Expr) -> pl.Expr:
    """Density of air-free water at one atmosphere, 0–150 °C (Kell, 1975).

    Steam tables give 998.2 kg/m³ at 20 °C:

    >>> value = water_density_kg_m3(pl.lit(20.0))
    >>> round(pl.select(value).item(), 1)
    998.2
    """
    numerator = pl.lit(_KELL_NUMERATOR[-1])
    for coefficient in _KELL_NUMERATOR[-2::-1]:
        numerator = numerator * temperature_c + coefficient
    return numerator / (1 + 16.879850e-3 * temperature_c)


def water_vapour_pressure_kpa(temperature_c: pl.Expr) -> pl.Expr:
    """Saturation pressure of water (Wagner and Pruss, 1993).

    Steam tables give 101.42 kPa at 100 °C:

    >>> value = water_vapour_pressure_kpa(pl.lit(100.0))
    >>> round(pl.select(value).item(), 2)
    101.42
    """
    reduced = (temperature_c + 273.15) / _CRITICAL_K
    rest = 1 - reduced
    # Whole powers and one root take a fraction of the time of fractional powers.
    whole, halves = (
        sum(coefficient * rest ** int(power) for coefficient, power in _WAGNER_TERMS if power % 1 == part)
        for part in (0, 0.5)
    )
    series = whole + halves * rest.sqrt()
    return _CRITICAL_KPA * (series / reduced).exp()


def liquid_density_kg_m3() -> pl.Expr:
    """Density for each reading: as stated, else from specific gravity, else water at its temperature."""
    temperature_c = pl.col("water_temperature_c").fill_null(DEFAULT_TEMPERATURE_C)
    return pl.coalesce("density_kg_m3", pl.col("specific_gravity") * 1000, water_density_kg_m3(temperature_c))


def atmosphere_kpa() -> pl.Expr:
    return pl.col("atmospheric_pressure_kpa").fill_null(STANDARD_ATMOSPHERE_KPA)


RATED_DENSITY_KG_M3: float = pl.select(water_density_kg_m3(pl.lit(DEFAULT_TEMPERATURE_C))).item()
