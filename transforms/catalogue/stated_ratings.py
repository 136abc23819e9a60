"""The guarantee that a test's own file states: the order's figures, and `Rated …` figures that it quotes."""

import re
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import polars as pl

from transforms.errors import Refusal
from transforms.fields import FIELDS, Field
from transforms.fields.words import words
from transforms.frames import Schema, conform, stack
from transforms.units.convert import conversion
from transforms.units.quantities import read_quantity

c = pl.col
# The fields of an order, and the columns of a rating that they stand for.
ORDERED = {f"guaranteed_{name}": FIELDS[f"rated_{name}"].column for name in ("flow", "head", "power", "efficiency")}
QUOTED = (
    "rated_flow",
    "rated_head",
    "rated_dlwl",
    "rated_power",
    "rated_motor_input",
    "rated_efficiency",
    "rated_overall_efficiency",
    "rated_npshr",
    "rated_shut_off_head",
    "rated_head_rise",
    "max_current",
    "dlwl_min",
    "dlwl_max",
    "pump_type",
)
_BY_WORDS = {
    "".join(words(text)): FIELDS[name]
    for name in (*QUOTED, "stages", "guaranteed_grade", *ORDERED)
    for text in (name, *FIELDS[name].spellings)
}
POINT: Schema = {
    "test_key": pl.Int64,
    "duty_point": pl.Int64,
    **{FIELDS[name].column: FIELDS[name].dtype for name in (*QUOTED, "grade")},
    "unread": pl.String,  # a figure that could not be understood
}
POINT_KEY = ["test_key", "duty_point"]
DUTY = ("rated_flow_m3h", "rated_head_m")
SPEEDS = ("rated_speed_rpm", "rated_frequency_hz")
# Figures this near are one figure, rounded or converted.
_ROUNDING = 0.01


def differs(figure: pl.Expr, other: pl.Expr) -> pl.Expr:
    """By more than rounding. False if either is missing."""
    return ((figure / other - 1).abs() > _ROUNDING).fill_null(False)


class Quote(NamedTuple):
    field: Field
    unit: str
    duty_point: int


@lru_cache(maxsize=4096)
def quoted_rating(attribute: str) -> Quote | None:
    """What an attribute's name stands for, if it is part of a guarantee: a field, then any number and unit."""
    parts = attribute.split("_")
    for end in range(len(parts), 0, -1):
        field = _BY_WORDS.get("".join(words(" ".join(parts[:end]))))
        if field is None:
            continue
        rest, duty_point = parts[end:], 1
        if rest and re.fullmatch("[1-9]", rest[0]):
            rest, duty_point = rest[1:], int(rest[0])
        unit = "/".join(rest)
        if not rest or (field.is_number and conversion(field, unit)):
            return Quote(field, unit, duty_point)
    return None


def _stored_values(texts: pl.Series, quote: Quote) -> pl.Expr:
    values = {}
    for text in texts.unique().drop_nulls():
        with suppress(Refusal):
            values[text] = read_quantity(text, quote.field, quote.unit)
    low, high = quote.field.range or (0, float("inf"))
    value = c("value").replace_strict(values, default=None, return_dtype=pl.Float64)
    return pl.when(value.is_between(low, high)).then(value)


def quoted_points(attributes: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Duty points that stand among the attributes: those called guaranteed, and those called rated."""
    ordered, rated = [], []
    for (name,), rows in attributes.partition_by("name", as_dict=True).items():
        quote = quoted_rating(str(name))
        if quote is None or quote.field.name == "stages":
            continue
        field = quote.field
        column = "grade" if field.name == "guaranteed_grade" else ORDERED.get(field.name, field.column)
        value = _stored_values(rows["value"], quote) if field.is_number else c("value")
        unread = pl.when(value.is_null()).then(pl.format(f'{field.label} "{{}}"', "value"))
        rows = rows.select("test_key", value.alias(column), duty_point=pl.lit(quote.duty_point), unread=unread)
        if field.name in ORDERED or column == "grade":
            ordered.append(rows)
        if field.name not in ORDERED:
            rated.append(rows)
    return merged(ordered), merged(rated)


def stated_points(readings: pl.DataFrame, attributes: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The duty points in the tests' files: those that they guarantee, and those that they quote as rated."""
    numbered, quoted = quoted_points(attributes)
    guaranteed = merged([guaranteed_points(readings), numbered])
    return guaranteed.filter(pl.any_horizontal(c(*ORDERED.values(), "unread").is_not_null())), quoted


def merged(points: list[pl.DataFrame]) -> pl.DataFrame:
    """One row for each duty point, with the first value that any of the frames gives."""
    return stack(points, POINT).group_by(POINT_KEY).agg(pl.all().first(ignore_nulls=True))


def guaranteed_points(readings: pl.DataFrame) -> pl.DataFrame:
    """The order's points among the readings: one above the table, or several that stand beside their rows."""
    names = {FIELDS[name].column: column for name, column in ORDERED.items() if FIELDS[name].column in readings.columns}
    rows = conform(readings.select("test_key", *names).rename(names), POINT) if names else pl.DataFrame(schema=POINT)
    figures = list(ORDERED.values())
    return (
        rows.filter(pl.any_horizontal(c(figures).is_not_null()))
        .group_by("test_key", *DUTY, maintain_order=True)
        .agg(c("rated_power_kw", "rated_efficiency_pct").first(ignore_nulls=True))
        .with_columns(duty_point=pl.int_range(1, pl.len() + 1).over("test_key"))
    )
