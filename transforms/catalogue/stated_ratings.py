"""A test sheet may quote a guarantee or a build of its own. The catalogue's is judged, so a difference must show."""

from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache

import polars as pl

from transforms.errors import Refusal
from transforms.fields import FIELDS, Field
from transforms.fields.words import words
from transforms.frames import shown
from transforms.judging.judgement import findings_of
from transforms.judging.rules import Rules
from transforms.standards.grades import GRADES, grade_key
from transforms.units.convert import conversion
from transforms.units.quantities import read_quantity

c = pl.col
_IN_ATTRIBUTES = ("rated_flow", "rated_head", "rated_dlwl", "rated_efficiency", "impeller_diameter", "stages", "grade")
_IN_READINGS = ("rated_speed", "rated_frequency")
_BY_WORDS = {"".join(words(text)): FIELDS[name] for name in _IN_ATTRIBUTES for text in (name, *FIELDS[name].spellings)}
_ROUNDING = 0.01


@lru_cache(maxsize=4096)
def quoted_rating(attribute: str) -> tuple[Field, str] | None:
    """The rating that an attribute's name stands for, and the unit that it ends in, if any."""
    parts = attribute.split("_")
    for end in range(len(parts), 0, -1):
        field, unit = _BY_WORDS.get("".join(words(" ".join(parts[:end])))), "/".join(parts[end:])
        if field and (not unit or (field.is_number and conversion(field, unit))):
            return field, unit
    return None


def _stored_values(texts: pl.Series, field: Field, bare_unit: str) -> dict[str, float]:
    values = {}
    for text in texts.unique().drop_nulls():
        with suppress(Refusal):
            values[text] = read_quantity(text.lstrip("Øø⌀Φφ"), field, bare_unit)
    return values


def _is_other_grade(rules: Rules) -> pl.Expr:
    """A "Grade" may also be the material's, so only one that names an acceptance grade counts."""
    known = pl.select(grade_key(pl.lit(pl.Series([*GRADES, *rules.grades])))).to_series()
    quoted, rated = (
        grade_key(pl.coalesce(c(name).str.extract(r"(?i)\b([123][UEB])\b"), name)) for name in ("quoted", "grade")
    )
    return quoted.is_in(known.implode()) & (quoted != rated)


def _differences(rows: pl.DataFrame, field: Field, differs: pl.Expr) -> pl.DataFrame:
    used = shown(c(field.column)) + f" {field.unit}".rstrip() if field.is_number else c(field.column)
    message = pl.format(
        f"The file gives the {field.label} as {{}}, and the catalogue as {{}}. The test was judged by the catalogue. "
        "Check the model, or give this pump a catalogue row of its own.",
        "quoted",
        used,
    )
    return findings_of(rows.filter(differs), "warning", "rating_differs", message)


def _is_other_value(value: pl.Expr, field: Field) -> pl.Expr:
    return (value / c(field.column) - 1).abs() > _ROUNDING


def differing_ratings(
    tests: pl.DataFrame, readings: pl.DataFrame, attributes: pl.DataFrame, rules: Rules
) -> Iterator[pl.DataFrame]:
    """Findings. `tests` have their ratings."""
    stated = attributes.select("test_key", "name", quoted="value")
    for (name,), rows in stated.partition_by("name", as_dict=True).items():
        if not (rating := quoted_rating(str(name))):
            continue
        field, unit = rating
        if field.is_number:
            values = _stored_values(rows["quoted"], field, unit)
            differs = _is_other_value(c("quoted").replace_strict(values, default=None, return_dtype=pl.Float64), field)
        else:
            differs = _is_other_grade(rules)
        yield _differences(tests.join(rows, on="test_key"), field, differs)
    for field in (FIELDS[name] for name in _IN_READINGS if FIELDS[name].column in readings.columns):
        rows = readings.group_by("test_key").agg(value=c(field.column).max())
        rows = rows.with_columns(quoted=shown(c("value")) + f" {field.unit}")
        yield _differences(tests.join(rows, on="test_key"), field, _is_other_value(c("value"), field))
