"""Flow from what a rig reads (DRS 249, Annex B, with its misprints put right)."""

import math

import polars as pl


def flow_by_weight_m3h(mass_kg: pl.Expr, density_kg_m3: pl.Expr, time_s: pl.Expr) -> pl.Expr:
    """Weighing tank (B.1 a).

    100 kg of water is 0.1 m³, and 36 s is 0.01 h:

    >>> value = flow_by_weight_m3h(pl.lit(100.0), pl.lit(1000.0), pl.lit(36.0))
    >>> round(pl.select(value).item(), 2)
    10.0
    """
    return flow_by_volume_m3h(mass_kg / density_kg_m3, time_s)


def flow_by_volume_m3h(volume_m3: pl.Expr, time_s: pl.Expr) -> pl.Expr:
    """Measuring tank (B.1 b). Nothing caught is shut-off, whatever the stopwatch says.

    Half a cubic metre in a minute:

    >>> value = flow_by_volume_m3h(pl.lit(0.5), pl.lit(60.0))
    >>> round(pl.select(value).item(), 2)
    30.0
    """
    return pl.when(volume_m3 == 0).then(0.0).otherwise(3600 * volume_m3 / time_s)


def flow_over_notch_m3h(head_cm: pl.Expr) -> pl.Expr:
    """90° V-notch, 0.0138·H^2.5 L/s (B.2 a).

    4 cm gives 0.0138 · 32 = 0.4416 L/s:

    >>> value = flow_over_notch_m3h(pl.lit(4.0))
    >>> round(pl.select(value).item(), 2)
    1.59
    """
    return 3.6 * 0.0138 * head_cm**2.5


def flow_over_weir_m3h(head_cm: pl.Expr, length_cm: pl.Expr, end_contractions: pl.Expr) -> pl.Expr:
    """Rectangular weir after Francis, 0.0184·(L − 0.1·n·H)·H^1.5 L/s (B.2 b).

    4 cm over 100.8 cm with two contractions gives 0.0184 · 100 · 8 = 14.72 L/s:

    >>> value = flow_over_weir_m3h(pl.lit(4.0), pl.lit(100.8), pl.lit(2.0))
    >>> round(pl.select(value).item(), 2)
    52.99
    """
    return 3.6 * 0.0184 * (length_cm - 0.1 * end_contractions * head_cm) * head_cm**1.5


def flow_through_throat_m3h(
    differential_kpa: pl.Expr, inlet_mm: pl.Expr, throat_mm: pl.Expr, coefficient: pl.Expr, density: pl.Expr
) -> pl.Expr:
    """Venturi or orifice, C·A·√(2Δp / ρ(1 − β⁴)), with density in kg/m³.

    With β = ½, 46.875 kPa means 10 m/s. In a throat of 100 mm, that is 90π m³/h:

    >>> value = flow_through_throat_m3h(pl.lit(46.875), pl.lit(200.0), pl.lit(100.0), pl.lit(1.0), pl.lit(1000.0))
    >>> round(pl.select(value).item(), 1)
    282.7
    """
    throat_m2 = math.pi / 4 * (throat_mm / 1000) ** 2
    velocity_m_s = (2000 * differential_kpa / density / (1 - (throat_mm / inlet_mm) ** 4)).sqrt()
    return 3600 * coefficient * throat_m2 * velocity_m_s


def metered_flow_m3h(density_kg_m3: pl.Expr) -> pl.Expr:
    """Flow by whichever method a reading has the fields for."""
    c = pl.col
    return pl.coalesce(
        flow_by_weight_m3h(c("collected_mass_kg"), density_kg_m3, c("collection_time_s")),
        flow_by_volume_m3h(c("collected_volume_m3"), c("collection_time_s")),
        flow_over_notch_m3h(c("notch_head_cm")),
        flow_over_weir_m3h(c("weir_head_cm"), c("weir_length_cm"), c("end_contractions")),
        flow_through_throat_m3h(
            c("meter_differential_kpa"),
            c("meter_inlet_diameter_mm"),
            c("meter_throat_diameter_mm"),
            c("discharge_coefficient"),
            density_kg_m3,
        ),
        c("meter_constant_m3h") * c("meter_reading").sqrt(),
    )
