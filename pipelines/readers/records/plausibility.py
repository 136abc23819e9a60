"""Slips of unit or spelling that the values themselves give away."""

import polars as pl

from pipelines.readers.readout import findings_of
from pipelines.readers.values.conversion import fractions, in_per_cent
from transforms.fields import FIELDS

c = pl.col


def _first_of_tables(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.unique("table", keep="first", maintain_order=True).drop("test_key", "test_id", strict=False)


def fractions_to_percent(rows: pl.DataFrame, findings: list[pl.DataFrame]) -> pl.DataFrame:
    for field, is_fraction in fractions(rows, "table").items():
        if (those := rows.filter(is_fraction)).height:
            message = f"the {field.label} never exceeds 1, so it was read as a fraction: 0.5 is 50 %."
            findings.append(findings_of(_first_of_tables(those), "info", "fraction", message))
            rows = in_per_cent(rows, {field: is_fraction})
    return rows


def warn_of_rounded_names(tests: pl.DataFrame, findings: list[pl.DataFrame]) -> None:
    """Excel saves a long number as 1.23457E+11, after which several pumps share it."""
    for name in sorted({"serial", "test_id"}.intersection(tests.columns)):
        if (rounded := tests.filter(c(name).str.contains(r"^\d[.,]\d+E\+\d+$"))).height:
            message = pl.format(
                f'the {FIELDS[name].label} "{{}}" was rounded by a spreadsheet, so different units may be taken for '
                "one. Export the file again with that column as text.",
                name,
            )
            findings.append(findings_of(rounded, "warning", "damaged_id", message))


def without_absurd_results(rows: pl.DataFrame, spare: set[str], findings: list[pl.DataFrame]) -> pl.DataFrame:
    """A result of the lab's that we can do without must not block its test by being out of all range."""
    for field in (FIELDS[name] for name in sorted(spare)):
        if field.range is None:
            continue
        low, high = field.range
        is_absurd = ~c(field.column).is_between(low, high)
        if (absurd := rows.filter(is_absurd)).height:
            message = (
                f"the lab's {field.label} lies outside {low:g} to "
                f"{high:g} {field.unit}, and was left out there. "
                "Check its unit and its formula."
            )
            findings.append(findings_of(_first_of_tables(absurd), "warning", "absurd_result", message))
            rows = rows.with_columns(pl.when(~is_absurd).then(field.column))
    return rows
