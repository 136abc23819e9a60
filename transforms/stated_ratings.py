"""A test sheet may quote a guarantee of its own. The catalogue's is judged, so a difference must show."""

from collections.abc import Iterator
from contextlib import suppress

import polars as pl

from transforms.errors import Refusal
from transforms.fields import FIELDS
from transforms.frames import shown
from transforms.judgement import remarks
from transforms.quantities import read_quantity

c = pl.col
_NUMBERS = ("rated_flow", "rated_head", "rated_dlwl")
STATED_RATINGS = (*_NUMBERS, "grade")  # names of attributes
_ROUNDING = 0.01
_GRADE = r"(?i)\b([123][UEB])\b"
_REMEDY = "which was used. Check the model, or give this duty a catalogue row of its own."


def _stored_values(texts: pl.Series, name: str) -> dict[str, float]:
    values = {}
    for text in texts.unique().drop_nulls():
        with suppress(Refusal):
            values[text] = read_quantity(text, FIELDS[name])
    return values


def differing_ratings(tests: pl.DataFrame, attributes: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """Findings. `tests` have their ratings."""
    stated = attributes.filter(c("name").is_in(STATED_RATINGS)).select("test_key", "name", quoted="value")
    for (name,), rows in stated.partition_by("name", as_dict=True).items():
        field = FIELDS[str(name)]
        if name in _NUMBERS:
            values = _stored_values(rows["quoted"], field.name)
            value = c("quoted").replace_strict(values, default=None, return_dtype=pl.Float64)
            differs, used = (value / c(field.column) - 1).abs() > _ROUNDING, shown(c(field.column)) + f" {field.unit}"
        else:
            quoted, rated = (c(column).str.extract(_GRADE).str.to_uppercase() for column in ("quoted", "grade"))
            differs, used = quoted != rated, c("grade")
        message = pl.format(
            f"The file gives the {field.label} as {{}}, and the catalogue as {{}}, {_REMEDY}", "quoted", used
        )
        yield remarks(tests.join(rows, on="test_key").filter(differs), "warning", "rating_differs", message)
