"""The standard motor for a pump's shaft power."""

import polars as pl

KW_PER_HP = 0.745699872
_IEC_KW = (
    *(0.12, 0.18, 0.25, 0.37, 0.55, 0.75, 1.1, 1.5, 2.2, 3, 4, 5.5, 7.5, 11, 15, 18.5, 22, 30, 37, 45, 55, 75, 90),
    *(110, 132, 160, 200, 250, 315, 355, 400, 450, 500, 560, 630, 710, 800, 900, 1000),
)
MOTOR_SIZES_HP = (1, 1.5, 2, 3, 5, 7.5, 10, 15, 20, 25, 30, 40, 50, 60, 75, 100, 125, 150, 200, 250)
_NEMA_HP = (0.25, 0.5, 0.75, *MOTOR_SIZES_HP, 300, 350, 400, 450, 500, 600, 700, 800, 900, 1000)


def next_size(wanted: pl.Expr, sizes: tuple[float, ...]) -> pl.Expr:
    """The least size that is no smaller; null beyond the largest."""
    return pl.coalesce(pl.when(wanted <= size).then(float(size)) for size in sizes)


def motor_sizes(shaft_kw: pl.Expr) -> dict[str, pl.Expr]:
    """motor_kw (IEC) and motor_hp (NEMA), with the usual reserve: 25 % up to 22 kW, 15 % up to 55 kW, else 10 %.

    A pump of 10 kW needs 12.5 kW, which is 16.8 hp:

    >>> pl.select(**motor_sizes(pl.lit(10.0))).row(0)
    (15.0, 20.0)
    """
    factor = pl.when(shaft_kw <= 22 / 1.25).then(1.25).when(shaft_kw <= 55 / 1.15).then(1.15).otherwise(1.1)
    wanted_kw = shaft_kw * factor
    return {"motor_kw": next_size(wanted_kw, _IEC_KW), "motor_hp": next_size(wanted_kw / KW_PER_HP, _NEMA_HP)}
