"""Which guarantee a test is held to: its order's, else the catalogue's for its build, else its file's own figures.

While the guarantee is put together, a column's name says where its value is from: own_… is the test's file,
…_quoted a rated figure in that file, and …_listed the catalogue or the order.
"""

from collections.abc import Mapping
from typing import NamedTuple

import polars as pl

from transforms.catalogue.duty_points import (
    CATALOGUE,
    FIGURES,
    ORDER,
    ORDER_SHEET,
    SCALED,
    TEST_FILE,
    ordered_points,
    rated_points,
    with_order,
)
from transforms.catalogue.guarantee_findings import guarantee_findings
from transforms.catalogue.orders import order_points, unknown_orders
from transforms.catalogue.pump_orders import with_pump_orders
from transforms.catalogue.ratings import BUILD, catalogue_ratings, with_model_names
from transforms.catalogue.sheet_first import sheet_before_file
from transforms.catalogue.stated_ratings import POINT_KEY, SPEEDS, differs, stated_points
from transforms.core.judgement import FINDINGS
from transforms.core.rules import Rules
from transforms.fields import MAXIMA, with_all_readings
from transforms.frames import of_few_values, shown, stack
from transforms.standards import standard_stated
from transforms.standards.grades import known_grade

__all__ = ["CATALOGUE", "ORDER", "ORDER_SHEET", "SCALED", "TEST_FILE", "Guarantees", "with_guarantees"]

c = pl.col
_MAXIMA = [limit.column for limit in MAXIMA]


class Guarantees(NamedTuple):
    tests: pl.DataFrame  # with the columns of a rating, at the first duty point
    points: pl.DataFrame  # the same columns, for each duty point of the tests that have a guarantee
    findings: pl.DataFrame


def with_guarantees(
    tests: pl.DataFrame,
    readings: pl.DataFrame,
    attributes: pl.DataFrame,
    sheets: Mapping[str, pl.DataFrame],
    rules: Rules,
    pump_orders: pl.DataFrame,
) -> Guarantees:
    tests = _with_own_build(with_model_names(tests, sheets), readings)
    in_file, quoted = stated_points(readings, attributes)
    tests, in_file, taken_notes = with_pump_orders(tests, in_file, pump_orders, rules)
    on_sheet = order_points(tests, sheets["orders"], pump_orders)
    unknown_warnings = unknown_orders(tests, on_sheet, sheets["orders"])
    tests, in_file, overruled_warnings = sheet_before_file(tests, in_file, on_sheet, rules)
    tests = _with_ordered_build(tests, attributes, on_sheet)
    with_speed = on_sheet.drop_nulls("rated_speed_rpm")["test_key"].implode()
    tests = tests.with_columns(own_has_speed_on_sheet=c("test_key").is_in(with_speed))
    listed = catalogue_ratings(tests, sheets["ratings"], rules.same_trim_pct)
    points = with_order(rated_points(listed, quoted), ordered_points(tests, in_file, on_sheet))

    rows = tests.join(points, on="test_key", how="left", suffix="_listed", maintain_order="left")
    rows = rows.with_columns(c("duty_point").fill_null(1))
    if rows.height > tests.height or not rows["test_key"].is_sorted():
        rows = rows.sort(POINT_KEY)
    rows = rows.join(quoted.filter(duty_point=1), on="test_key", how="left", suffix="_quoted", maintain_order="left")
    rows = _with_maxima(_with_terms(rows, rules), on_sheet)
    findings = stack(
        [guarantee_findings(rows.filter(duty_point=1)), taken_notes, unknown_warnings, overruled_warnings], FINDINGS
    )
    rows = rows.drop("^.*_(listed|quoted)$", "^own_.*$", "^wanted_.*$")
    return Guarantees(rows.filter(duty_point=1), rows.filter("is_rated"), findings)


def _with_own_build(tests: pl.DataFrame, readings: pl.DataFrame) -> pl.DataFrame:
    """Adds what the test's file says of the pump, in columns that start with own_."""
    stated = (
        with_all_readings(readings)
        .group_by("test_key")
        .agg(
            c(*BUILD, "phases").max().name.prefix("own_"),
            c("speed_rpm", "frequency_hz").median().name.prefix("own_"),
            c(_MAXIMA).min().name.prefix("own_"),
        )
    )
    return tests.join(stated, on="test_key", how="left", maintain_order="left")


def _with_ordered_build(tests: pl.DataFrame, attributes: pl.DataFrame, on_sheet: pl.DataFrame) -> pl.DataFrame:
    """Fills in from the order sheet what the file leaves out, and adds what the catalogue is searched by."""
    texts = ("order_no", "customer", "guaranteed_standard")
    order = on_sheet.filter(~c("is_ambiguous"), duty_point=1).select(
        "test_key", c(*BUILD, *texts).name.prefix("sheet_")
    )
    return (
        tests.join(order, on="test_key", how="left", maintain_order="left")
        .with_columns(
            *(pl.coalesce(f"own_{name}", f"sheet_{name}") for name in BUILD),
            *(pl.coalesce(name, f"sheet_{name}") for name in texts),
        )
        .drop("^sheet_.*$")
        .with_columns(
            stages="own_stages",
            impeller_mm="own_impeller_diameter_mm",
            wanted_rpm=pl.coalesce("own_rated_speed_rpm", "own_speed_rpm").round_sig_figs(3),
            wanted_hz=pl.coalesce("own_rated_frequency_hz", "own_frequency_hz").round(0),
            has_unread_stages=c("own_stages").is_null()
            & c("test_key").is_in(attributes.filter(name="stages")["test_key"].implode()),
        )
    )


def _with_terms(rows: pl.DataFrame, rules: Rules) -> pl.DataFrame:
    """Settles all but the figures, for each test and duty point."""
    source = c("guarantee_source")
    rows = of_few_values(
        rows,
        own_grade=known_grade(c("guaranteed_grade"), rules),
        own_standard=pl.coalesce(standard_stated(c("guaranteed_standard")), standard_stated(c("guaranteed_grade"))),
    )
    unclear_build = pl.format(
        "The catalogue rates this model by build, and the test does not show its {}. Add that to the file.",
        pl.when(c("misfit") != "trim").then("misfit"),
    )
    rows = rows.with_columns(speed_doubt=_speed_doubt()).with_columns(
        *(_rated_speed(name) for name in SPEEDS),
        pl.when(c("speed_doubt").is_null()).then(c(FIGURES)),
        drive=pl.coalesce("drive", "drive_listed"),
        arrangement=pl.coalesce("arrangement", "arrangement_listed"),
        family=pl.coalesce("family_listed", "family"),
        phases=pl.coalesce("phases", "own_phases"),
        pump_type=pl.coalesce("pump_type", "pump_type_quoted"),
        grade_listed="grade",
        is_grade_inherited=(c("duty_point") > 1) & c("grade").is_null(),
        impeller_listed="impeller_diameter_mm",
        impeller_diameter_mm=pl.coalesce("impeller_mm", "impeller_diameter_mm"),
        grade=pl.when(source.is_not_null()).then(_grade()),
        standard=_standard(),
        guarantee_doubt=pl.coalesce("guarantee_doubt", "speed_doubt", pl.when(source.is_null()).then(unclear_build)),
    )
    first_grade = c("grade").first().over("test_key")
    return rows.drop("speed_doubt").with_columns(
        c("grade").fill_null(first_grade), is_rated=source.is_not_null() | c("guarantee_doubt").is_not_null()
    )


def _with_maxima(rows: pl.DataFrame, on_sheet: pl.DataFrame) -> pl.DataFrame:
    """An order's maximum goes before the catalogue's. The test's file may add one or lower it, and never raise it."""
    ordered = on_sheet.group_by("test_key").agg(c(_MAXIMA).min().name.suffix("_ordered"))
    rows = rows.join(ordered, on="test_key", how="left", maintain_order="left")
    declared = {name: pl.coalesce(f"{name}_ordered", c(name).min().over("test_key")) for name in _MAXIMA}
    lowest = (pl.min_horizontal(f"own_{name}", limit).alias(name) for name, limit in declared.items())
    return rows.with_columns(lowest).drop(ordered.columns[1:])


def _has_own_duty() -> pl.Expr:
    """The duty is from an order or the test's file, and not from the catalogue."""
    return c("guarantee_source").is_in([ORDER, ORDER_SHEET, TEST_FILE]).fill_null(False)


def _rated_speed(name: str) -> pl.Expr:
    """The speed, or the frequency, that was stated with the duty goes first."""
    own, listed = c(f"own_{name}"), c(name)
    return pl.when(_has_own_duty()).then(pl.coalesce(own, listed)).otherwise(pl.coalesce(listed, own)).alias(name)


def _speed_doubt() -> pl.Expr:
    """A file must not move its order sheet's duty to a speed that neither the catalogue nor the rig bears out."""
    own, listed, tested = c("own_rated_speed_rpm"), c("rated_speed_rpm"), c("own_speed_rpm")
    is_unsupported = differs(own, listed) & ((own - tested).abs() > (listed - tested).abs())
    message = pl.format(
        "The order sheet gives no rated speed. The file says {} rpm, and the catalogue {} rpm. "
        "Add Rated speed to the order sheet.",
        shown(own),
        shown(listed),
    )
    return pl.when(c("guarantee_source") == ORDER_SHEET, ~c("own_has_speed_on_sheet"), is_unsupported).then(message)


def _grade() -> pl.Expr:
    """The file's grade goes first, except at a further point of an order that has its own grade."""
    keeps_its_grade = (c("duty_point") > 1) & c("grade").is_not_null() & _has_own_duty()
    # Text that is no known grade comes last, so that the verdict can say that it is unknown.
    as_written = pl.when(_has_own_duty()).then("guaranteed_grade")
    return pl.coalesce(pl.when(~keeps_its_grade).then("own_grade"), "grade", as_written)


def _standard() -> pl.Expr:
    """The file's standard goes first. ISO 9906 does so only with a grade, as a form may name it for its test method."""
    counts = (c("own_standard") != "ISO 9906") | c("own_grade").is_not_null() | c("standard").is_null()
    return pl.coalesce(pl.when(counts).then("own_standard"), "standard")
