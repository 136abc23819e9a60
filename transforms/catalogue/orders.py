"""Matching tests with the rows of an order sheet."""

import polars as pl

from transforms.catalogue.stated_ratings import ORDERED
from transforms.core.judgement import findings_of
from transforms.core.keys import joined_key, namesake_key, parted_key
from transforms.core.serials import listed_serials, pump_name
from transforms.fields import FIELDS, name_key

c = pl.col
_LINE = ("order_key", "serial_key", "model_key")


_KEYS = {"order_key": parted_key(c("order_no")), "serial_key": parted_key(c("serial"))}
_NAMES = ("order_no", "serial", "model_key")


def _conflicts(orders: pl.DataFrame) -> pl.Expr:
    """Rows that give other figures for one duty point of one line."""
    content = pl.struct(name for name in orders.columns if name not in ("sheet", "source_row", "row_id"))
    return content.n_unique().over("file_id", *_KEYS.values(), name_key(c("model")), "duty_point") > 1


def order_points(tests: pl.DataFrame, orders: pl.DataFrame, pump_orders: pl.DataFrame) -> pl.DataFrame:
    """A row for each test and duty point of its order, in the columns of a rating.

    A line for the pump's serial goes before one for its whole order. Whatever else both state must agree, since
    serials come round again; `is_ambiguous` marks a test that several lines fit equally well. A line with a
    row that cannot be used is `is_faulty`: its pumps must not fall back on the catalogue.
    """
    names = {FIELDS[name].column: column for name, column in ORDERED.items()}
    # A line whose serial is still "TBD" is for its whole order, and not for every pump that is called so.
    is_placeholder = pump_name(c("serial")).is_null() & c("order_no").is_not_null()
    points = (
        orders.sort("row_id")
        .with_columns(serial=pl.when(~is_placeholder).then("serial"))
        .with_columns(**_KEYS, is_faulty=c("is_faulty").fill_null(False) | _conflicts(orders))
        .with_columns(
            c("is_faulty").any().over(_LINE),
            order_row_id=c("row_id").first().over(_LINE),
            duty_point=pl.int_range(1, pl.len() + 1).over(_LINE),
        )
        .rename({**names, "guaranteed_grade": "grade"})
    )
    lines = points.filter(duty_point=1).select(*_NAMES, "order_row_id")
    lines = lines.with_columns(listed_serials(c("serial"))).explode("serial").unique(maintain_order=True)
    if lines.is_empty():
        return points.with_columns(test_key=pl.lit(None, pl.Int64), is_ambiguous=False)
    chosen = _best_lines(tests, lines)
    # An order number that came from another test must not hide a line for this serial under another order.
    without_number = tests.filter("is_order_taken").with_columns(order_no=pl.lit(None, pl.String))
    if without_number.height:
        by_serial = _best_lines(without_number, lines).join(chosen.filter("is_by_serial"), on="test_key", how="anti")
        by_serial = by_serial.with_columns(is_ambiguous=True)
        chosen = pl.concat([chosen.join(by_serial, on="test_key", how="anti"), by_serial])
    # A line that fits by its serial alone does not count if a test of what may be another pump names its order.
    taken_by_others = (
        pump_orders.filter(c("choice") != 0, ~c("is_same_pump"))
        .select("test_key", order_key=_KEYS["order_key"])
        .join(points.select("order_key", "order_row_id"), on="order_key")
        .with_columns(is_ambiguous=False)
    )
    chosen = chosen.join(taken_by_others, on=["test_key", "order_row_id", "is_ambiguous"], how="anti")
    return chosen.drop("is_by_serial").join(points, on="order_row_id")


def _best_lines(tests: pl.DataFrame, lines: pl.DataFrame) -> pl.DataFrame:
    """test_key, order_row_id, is_by_serial and is_ambiguous, for the tests that a line fits."""
    own, lines = _with_spellings(tests.select("test_key", *_NAMES)), _with_spellings(lines)
    for_whole_order = lines.filter(c("serial").is_null())
    candidates = pl.concat(
        own.join(rows, on=key, suffix="_line", coalesce=False)
        for key, rows in (("serial_namesake", lines), ("order_no_namesake", for_whole_order))
    )
    # 26-7 is also 267, but a line that is written 26-7 or 26/007 fits it better.
    is_alike = [c(f"{name}_parted") == c(f"{name}_parted_line") for name in _NAMES]
    is_joined = [c(f"{name}_joined") == c(f"{name}_joined_line") for name in _NAMES]
    agrees = [alike | joined for alike, joined in zip(is_alike, is_joined, strict=True)]
    is_by_serial = c("serial_line").is_not_null()
    fit = pl.struct(names=pl.sum_horizontal(agrees) + 2 * is_by_serial, spelling=pl.sum_horizontal(is_alike))
    return (
        candidates.filter(*(each.fill_null(True) for each in agrees))
        .with_columns(fit=fit.rank("dense"))
        .filter(c("fit") == c("fit").max().over("test_key"))
        .group_by("test_key")
        .agg(c("order_row_id").max(), is_by_serial=is_by_serial.any(), is_ambiguous=pl.len() > 1)
    )


def _with_spellings(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.with_columns(
        joined_key(c(_NAMES)).name.suffix("_joined"),
        parted_key(c(_NAMES)).name.suffix("_parted"),
        namesake_key(c("order_no", "serial")).name.suffix("_namesake"),
    )


def unknown_orders(tests: pl.DataFrame, on_sheet: pl.DataFrame, orders: pl.DataFrame) -> pl.DataFrame:
    """Warnings for tests that name an order and fit no line. A lab that keeps no order sheets gets none."""
    if orders.is_empty():
        return pl.DataFrame()
    unmatched = tests.drop_nulls("order_no").join(on_sheet, on="test_key", how="anti")
    is_known = joined_key(c("order_no")).is_in(orders.select(joined_key(c("order_no"))).to_series().implode())
    no_line = pl.format(
        'The order sheet has order "{}", but no line of it for this model and serial, so the test was not held to it. '
        "Correct the test's file, or add the pump to the sheet.",
        "order_no",
    )
    no_order = pl.format(
        'Order "{}" is unknown: no order sheet has it. Correct the order number, or add the order to a sheet.',
        "order_no",
    )
    return findings_of(unmatched, "warning", "order_unknown", pl.when(is_known).then(no_line).otherwise(no_order))


def review_orders(orders: pl.DataFrame) -> pl.DataFrame:
    message = (
        "Several rows with other figures are for this order or pump. Give each its Serial or Model, or number them "
        "under Duty point if one pump must meet them all."
    )
    return findings_of(orders.filter(_conflicts(orders)), "error", "order_conflict", message)
