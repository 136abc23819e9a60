"""Taking a test from its own build to one stage of its model's reference build, and back."""

from typing import NamedTuple

import polars as pl

from transforms.physics.trimming import trim_scales

c = pl.col
# The trim law is rough. Advice on the largest cut runs from 10 to 20 %.
MOST_TRIM = 0.2


class Scales(NamedTuple):
    """Multiply a build's figures by these to reach the reference build; divide to come back."""

    flow: pl.Expr
    head: pl.Expr
    power: pl.Expr


def to_reference_build(speed_rpm: pl.Expr, impeller_mm: pl.Expr, stages: pl.Expr) -> Scales:
    """Q·r·dᵃ, H·r²·dᵇ/z and P·r³·dᵃ⁺ᵇ/z, with r = n₀/n and d = D₀/D (the affinity laws, a = 1 and b = 2).

    For rows that have their model's columns of `reference_builds`. An unknown diameter leaves trim out. The
    scales are null for a trim of over 20 %, and where the model has a speed or several stages and the row has none.

    A pump of two stages that was tested at half the reference speed:

    >>> reference = pl.DataFrame({"build_speed_rpm": 2900.0, "build_impeller_mm": 200.0, "is_multistage": True})
    >>> scales = to_reference_build(pl.lit(1450), pl.lit(200), pl.lit(2))
    >>> reference.with_columns(flow_exponent=1.0, head_exponent=2.0).select(**scales._asdict()).row(0)
    (2.0, 2.0, 4.0)
    """
    r = pl.when(c("build_speed_rpm").is_null()).then(1.0).when(speed_rpm > 0).then(c("build_speed_rpm") / speed_rpm)
    trim = (impeller_mm / c("build_impeller_mm")).fill_null(1.0)
    d = pl.when((trim - 1).abs() <= MOST_TRIM + 1e-9).then(1 / trim)
    z = pl.when(stages > 0).then(stages).when(~c("is_multistage")).then(1)
    flow_by_trim, head_by_trim = trim_scales(d)
    flow = pl.when(z.is_not_null()).then(r * flow_by_trim)
    head = r**2 * head_by_trim / z
    return Scales(flow, head, flow * head)


def speed_class(speed_rpm: pl.Expr) -> pl.Expr:
    """One number for speeds that differ by slip alone.

    It is 4·log₂(n/2900), rounded. These steps of 19 % are laid so that induction motors
    at 50 Hz and at 60 Hz fall into different ones.

    >>> pl.select(speed_class(pl.lit(pl.Series([2850, 2950, 3500, 1450])))).to_series().cast(int).to_list()
    [0, 0, 1, -4]
    """
    return pl.when(speed_rpm > 0).then((speed_rpm / 2900).log(2 ** (1 / 4)).round())
