"""Orifice plates that stand in on a rig for the friction of field pipe (IS 12225, Annex C)."""

from collections.abc import Mapping
from typing import NamedTuple

import polars as pl

from transforms.errors import Refusal
from transforms.fields import FIELDS
from transforms.frames import finite
from transforms.units.quantities import read_quantity
from transforms.units.systems import HEAD, LENGTH, RATIO

c = pl.col


class Pipe(NamedTuple):
    nominal_mm: int
    nominal_in: float
    bore_mm: float  # Table 4
    outside_mm: float  # of steel tube; the standard itself gives only the 60.3 of Example 2


PIPES = (
    Pipe(20, 0.75, 22, 26.9),
    Pipe(25, 1, 27, 33.7),
    Pipe(32, 1.25, 36, 42.4),
    Pipe(40, 1.5, 42, 48.3),
    Pipe(50, 2, 53, 60.3),
    Pipe(65, 2.5, 69, 76.1),
    Pipe(80, 3, 81, 88.9),
    Pipe(100, 4, 106, 114.3),
)
_LARGEST_SMALL_BORE_MM = 47.5  # midway between the bores of 40 and 50 mm pipe

PIPEWORK_MEASURES = {
    **{f"{pipe}_pipe_{what}": LENGTH for what in ("size", "bore") for pipe in ("delivery", "pressure", "outer")},
    "inner_pipe_outside_diameter": LENGTH,
    **{f"{place}_{part}_length": HEAD for part in ("pipe", "annulus") for place in ("field", "rig")},
    "orifice_recovery_factor": RATIO,
}
PIPEWORK = dict.fromkeys((FIELDS[name].column for name in PIPEWORK_MEASURES), pl.Float64)


class Plate(NamedTuple):
    pipe: str
    pipe_bore_mm: float
    friction_length_m: float
    recovery_factor: float
    plate_bore_mm: float


class Plates(NamedTuple):
    delivery: Plate
    pressure: Plate
    annulus_equivalent_m: float | None

    def working(self, is_us: bool) -> list[str]:
        lines = []
        if self.annulus_equivalent_m is not None:
            lines.append(
                "The annulus that the rig lacks has the friction of "
                f"{HEAD.text(self.annulus_equivalent_m, is_us)} "
                "of pressure pipe (C-3)."
            )
        for plate in (self.delivery, self.pressure):
            lines.append(
                f"The {plate.pipe} pipe has a bore D of {LENGTH.text(plate.pipe_bore_mm, is_us)}, "
                f"a length L of {HEAD.text(plate.friction_length_m, is_us)} more in the field than on the rig, "
                f"and K = {plate.recovery_factor:g}."
            )
        lines.append("Each plate is d = D/(10·L/(K·D) + 1)^¼, with D in mm and L in m (IS 12225, C-2.2).")
        return lines


def plate_bore_mm(bore_mm: pl.Expr, length_m: pl.Expr, recovery_factor: pl.Expr) -> pl.Expr:
    """d = D/(10·L/(K·D) + 1)^¼ (C-2.2).

    Where 10·L/(K·D) is 15, the plate has half the pipe's bore:

    >>> value = plate_bore_mm(pl.lit(40.0), pl.lit(48.0), pl.lit(0.8))
    >>> round(pl.select(value).item(), 2)
    20.0
    """
    return bore_mm / (10 * length_m / (recovery_factor * bore_mm) + 1) ** 0.25


def friction_length_m(bore_mm: pl.Expr, plate_mm: pl.Expr, recovery_factor: pl.Expr) -> pl.Expr:
    """The length of pipe that a plate stands in for: the same equation, solved for L.

    A plate of half the bore stands for 1.5·K·D:

    >>> value = friction_length_m(pl.lit(40.0), pl.lit(20.0), pl.lit(0.8))
    >>> round(pl.select(value).item(), 2)
    48.0
    """
    return ((bore_mm / plate_mm) ** 4 - 1) * recovery_factor * bore_mm / 10


def annulus_equivalent_m(outer_mm: pl.Expr, inner_mm: pl.Expr, pipe_mm: pl.Expr, length_m: pl.Expr) -> pl.Expr:
    """Plain pipe with the friction of an annulus, D_a⁵·L/((D_o − D′)(D_o² − D′²)²) (C-3).

    For one metre between 50 and 30 mm, and a pipe of 40 mm, that is 40⁵/(20 · 1600²):

    >>> value = annulus_equivalent_m(pl.lit(50.0), pl.lit(30.0), pl.lit(40.0), pl.lit(1.0))
    >>> round(pl.select(value).item(), 2)
    2.0
    """
    return pipe_mm**5 * length_m / ((outer_mm - inner_mm) * (outer_mm**2 - inner_mm**2) ** 2)


def _of_nominal(pipe: str, measure: str) -> pl.Expr:
    size_mm = c(f"{pipe}_pipe_size_mm")
    values = []
    for known in PIPES:
        is_in_mm = (size_mm - known.nominal_mm).abs() < 0.01
        is_in_inches = (size_mm - 25.4 * known.nominal_in).abs() < 0.01
        values.append(pl.when(is_in_mm | is_in_inches).then(float(getattr(known, measure))))
    return pl.coalesce(values)


def with_plates(pipework: pl.DataFrame) -> pl.DataFrame:
    """Adds, for the delivery and the pressure pipe, *_bore_mm, *_friction_m, *_k and *_plate_mm.

    Also `problem`, which says what is missing or impossible; the plates are then null. Needs the
    PIPEWORK columns and `is_concentric`.
    """
    plain_m = c("field_pipe_length_m") - c("rig_pipe_length_m")
    annulus_m = c("field_annulus_length_m") - c("rig_annulus_length_m")
    equivalent_m = annulus_equivalent_m(c("outer_bore_mm"), c("inner_mm"), c("pressure_bore_mm"), annulus_m)
    rows = (
        pipework.with_columns(
            **{
                f"{pipe}_bore_mm": pl.coalesce(f"{pipe}_pipe_bore_mm", _of_nominal(pipe, "bore_mm"))
                for pipe in ("delivery", "pressure", "outer")
            },
            inner_mm=pl.coalesce("inner_pipe_outside_diameter_mm", _of_nominal("delivery", "outside_mm")),
        )
        .with_columns(annulus_equivalent_m=pl.when("is_concentric").then(finite(equivalent_m)))
        .with_columns(
            delivery_friction_m=plain_m,
            pressure_friction_m=pl.when("is_concentric")
            .then(c("annulus_equivalent_m") + plain_m - annulus_m)
            .otherwise(plain_m),
        )
        .with_columns(problem=_problem())
    )
    for pipe in ("delivery", "pressure"):
        bore_mm = c(f"{pipe}_bore_mm")
        by_rule = pl.when(bore_mm <= _LARGEST_SMALL_BORE_MM).then(0.9).otherwise(0.8)
        plate_mm = plate_bore_mm(bore_mm, c(f"{pipe}_friction_m"), c(f"{pipe}_k"))
        rows = rows.with_columns(c("orifice_recovery_factor").fill_null(by_rule).alias(f"{pipe}_k"))
        rows = rows.with_columns(pl.when(c("problem").is_null()).then(plate_mm).alias(f"{pipe}_plate_mm"))
    return rows


def _problem() -> pl.Expr:
    sizes = ", ".join(str(pipe.nominal_mm) for pipe in PIPES)
    no_bore = f"The {{}} pipe needs a nominal size of Table 4 ({sizes} mm) or a bore of its own."
    concentric = c("is_concentric")
    problems = (
        (c("delivery_bore_mm").is_null(), no_bore.format("delivery")),
        (c("pressure_bore_mm").is_null(), no_bore.format("pressure")),
        (
            c("delivery_friction_m").is_null(),
            "The pipe's length in the field and on the rig are both needed.",
        ),
        (concentric & c("outer_bore_mm").is_null(), no_bore.format("outer")),
        (concentric & c("inner_mm").is_null(), "The inner pipe's outside diameter is needed."),
        (
            concentric & (c("inner_mm") >= c("outer_bore_mm")),
            "The inner pipe does not fit in the outer pipe. Check their sizes.",
        ),
        (
            concentric & (c("inner_mm") <= c("delivery_bore_mm")),
            "The inner pipe's outside diameter must be larger than its bore.",
        ),
        (
            concentric & c("annulus_equivalent_m").is_null(),
            "The length of concentric pipe in the field and on the rig are both needed.",
        ),
        (
            (c("field_annulus_length_m") > c("field_pipe_length_m"))
            | (c("rig_annulus_length_m") > c("rig_pipe_length_m")),
            "The concentric pipe is part of the whole length, so it cannot be longer.",
        ),
        (
            pl.min_horizontal("delivery_friction_m", "pressure_friction_m") <= 0,
            "The rig's pipe has as much friction as the field's or more, so no plate can make up the difference.",
        ),
    )
    return pl.coalesce(pl.when(applies).then(pl.lit(text)) for applies, text in problems)


def is_concentric() -> pl.Expr:
    """Whether any of the pipework is that of a duplex or packer."""
    columns = ("outer_pipe_size_mm", "outer_pipe_bore_mm", "field_annulus_length_m", "rig_annulus_length_m")
    return pl.any_horizontal(c(columns).is_not_null())


def _read(name: str, text: str, is_us: bool) -> float:
    field, measure = FIELDS[name], PIPEWORK_MEASURES[name]
    value = read_quantity(text, field, measure.unit(is_us))
    if field.range and not field.range[0] <= value <= field.range[1]:
        low, high = (measure.text(bound, is_us) for bound in field.range)
        raise Refusal(f"The {field.label} must lie between {low} and {high}.")
    return value


def size_plates(texts: Mapping[str, str | None], *, is_us: bool) -> Plates:
    """The two plates for one installation, from its PIPEWORK_MEASURES as typed."""
    given = {}
    for name in PIPEWORK_MEASURES:
        text = texts.get(name)
        given[FIELDS[name].column] = [None if text is None else _read(name, text, is_us)]
    pipework = pl.DataFrame(given, PIPEWORK)
    row = with_plates(pipework.with_columns(is_concentric=is_concentric())).row(0, named=True)
    if row["problem"]:
        raise Refusal(row["problem"])
    delivery, pressure = (
        Plate(pipe, *(row[f"{pipe}_{part}"] for part in ("bore_mm", "friction_m", "k", "plate_mm")))
        for pipe in ("delivery", "pressure")
    )
    return Plates(delivery, pressure, row["annulus_equivalent_m"])
