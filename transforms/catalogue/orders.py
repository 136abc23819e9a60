"""Matching tests with the rows of an order sheet."""

import polars as pl

from transforms.catalogue.stated_ratings import ORDERED
from transforms.core.judgement import findings_of
from transforms.fields import FIELDS, name_key

c = pl.col
_LINE = ("order_key", "serial_key", "model_key")


def _number_key(number: pl.Expr) -> pl.Expr:
    """SO-0417 is SO 417: the office and the lab type it apart, and a spreadsheet drops leading zeros."""
    return name_key(number).str.replace(r"^(\p{L}*)[-_/.]?0*(\d)", "$1$2")


_KEYS = {"order_key": _number_key(c("order_no")), "serial_key": _number_key(c("serial"))}


def _conflicts(orders: pl.DataFrame) -> pl.Expr:
    """Rows that give other figures for one duty point of one line."""
    content = pl.struct(name for name in orders.columns if name not in ("sheet", "source_row", "row_id"))
    return content.n_unique().over("file_id", *_KEYS.values(), name_key(c("model")), "duty_point") > 1


def order_points(tests: pl.DataFrame, orders: pl.DataFrame) -> pl.DataFrame:
    """A row for each test and duty point of its order, in the columns of a rating.

    A line for the pump's serial goes before one for its whole order. Whatever else both state must agree, since
    serials come round again; `is_ambiguous` marks a test that several lines fit equally well. A line with a
    row that cannot be used is `is_faulty`: its pumps must not fall back on the catalogue.
    """
    names = {FIELDS[name].column: column for name, column in ORDERED.items()}
    points = (
        orders.sort("row_id")
        .with_columns(**_KEYS, is_faulty=c("is_faulty").fill_null(False) | _conflicts(orders))
        .with_columns(
            c("is_faulty").any().over(_LINE),
            order_row_id=c("row_id").first().over(_LINE),
            duty_point=pl.int_range(1, pl.len() + 1).over(_LINE),
        )
        .rename({**names, "guaranteed_grade": "grade"})
    )
    lines = points.filter(duty_point=1).select(*_LINE, "order_row_id")
    own = (tests if lines.height else tests.clear()).select("test_key", "model_key", **_KEYS)
    both = pl.concat(
        own.join(rows, on=key, suffix="_line", coalesce=False)
        for key, rows in (("serial_key", lines), ("order_key", lines.filter(c("serial_key").is_null())))
    )
    agrees = [c(key) == c(f"{key}_line") for key in _LINE]
    fit = pl.sum_horizontal(agrees) + 2 * c("serial_key_line").is_not_null()
    chosen = (
        both.filter(*(each.fill_null(True) for each in agrees))
        .filter(fit == fit.max().over("test_key"))
        .group_by("test_key")
        .agg(c("order_row_id").max(), is_ambiguous=pl.len() > 1)
    )
    return chosen.join(points, on="order_row_id")


def review_orders(orders: pl.DataFrame) -> pl.DataFrame:
    message = (
        "Several rows with other figures are for this order or pump. Give each its Serial or Model, or number them "
        "under Duty point if one pump must meet them all."
    )
    return findings_of(orders.filter(_conflicts(orders)), "error", "order_conflict", message)
