"""Builds each test's duty points in layers: the catalogue's, then those that its file quotes, then its order's."""

import polars as pl

from transforms.catalogue.ratings import HAS_DUTY
from transforms.catalogue.stated_ratings import DUTY, POINT, POINT_KEY, differs
from transforms.frames import conform

c = pl.col
# The values of guarantee_source.
ORDER = "order"
ORDER_SHEET = "order sheet"
CATALOGUE = "catalogue"
SCALED = "catalogue, scaled by stages"
TEST_FILE = "test file"

# A figure holds for one duty point of one build, and says nothing of another.
_FIGURES_AT_FLOW = (
    "rated_head_m",
    "rated_dlwl_m",
    "rated_power_kw",
    "rated_motor_input_kw",
    "rated_efficiency_pct",
    "rated_overall_efficiency_pct",
    "rated_npshr_m",
    "rated_shut_off_head_m",
)
FIGURES = ("rated_flow_m3h", *_FIGURES_AT_FLOW)
_IS_FIRST = c("duty_point") == 1
_HAS_FLOW_AND_HEAD = pl.all_horizontal(c(DUTY).is_not_null())
_HAS_FLOW_OR_HEAD = pl.any_horizontal(c(DUTY).is_not_null())
_HAS_FIGURE = pl.any_horizontal(c(*FIGURES, "unread").is_not_null())


def _is_test_of(rows: pl.DataFrame) -> pl.Expr:
    return c("test_key").is_in(rows["test_key"].implode())


def rated_points(listed: pl.DataFrame, quoted: pl.DataFrame) -> pl.DataFrame:
    """The catalogue's points, or where it has none for the test, the rated points that the test's file quotes.

    A catalogue row for another build still gives its grade, standard and speed, but none of its figures.
    """
    fits = c("misfit").is_null()
    source = pl.when("is_scaled").then(pl.lit(SCALED)).otherwise(pl.lit(CATALOGUE))
    listed = listed.filter(fits | _IS_FIRST).with_columns(
        pl.when(fits).then(c(*FIGURES, "max_current_a")), guarantee_source=pl.when(fits, HAS_DUTY).then(source)
    )
    quotes_first_point = (_HAS_FLOW_AND_HEAD & _IS_FIRST).any().over("test_key")
    quoted = quoted.filter(quotes_first_point, _HAS_FLOW_OR_HEAD)
    quoted = quoted.join(listed.filter(_HAS_FLOW_AND_HEAD), on="test_key", how="anti")
    return _laid_over(listed, quoted.drop("unread").with_columns(guarantee_source=pl.lit(TEST_FILE)))


def ordered_points(tests: pl.DataFrame, in_file: pl.DataFrame, on_sheet: pl.DataFrame) -> pl.DataFrame:
    """The order's points, with `guarantee_doubt` where they cannot be used.

    `in_file` holds only what the order sheet does not overrule, so its values go first.
    """
    has_duty_on_sheet = _is_test_of(on_sheet.filter(_HAS_FLOW_OR_HEAD))
    in_file = in_file.filter(_HAS_FIGURE | c("grade").is_not_null()).with_columns(
        guarantee_source=pl.when(has_duty_on_sheet).then(pl.lit(ORDER_SHEET)).otherwise(pl.lit(ORDER))
    )
    # An order that gives only a grade leaves the duty, and so the source, to the catalogue.
    gives_only_grade = (c("grade").is_not_null() & ~_HAS_FIGURE).all().over("test_key")
    sheet_columns = {**POINT, "order_row_id": pl.Int64, "is_ambiguous": pl.Boolean, "is_faulty": pl.Boolean}
    on_sheet = conform(on_sheet, sheet_columns).with_columns(
        guarantee_source=pl.when(~gives_only_grade).then(pl.lit(ORDER_SHEET))
    )
    doubt = (
        pl.when("is_ambiguous")
        .then(pl.lit("Several lines of the order sheet fit this pump. Add its Order no to the test's file."))
        .when("is_faulty")
        .then(pl.lit("A row of the order sheet for this pump has an error. Correct it: see Problems, under Data."))
        .when(c("order_doubt").is_not_null(), c("guarantee_source") == ORDER)
        .then("order_doubt")
        # Null if every figure could be read.
        .otherwise(pl.format("The order's {} cannot be understood. Write it as a number with its unit.", "unread"))
    )
    return (
        pl.concat([in_file, on_sheet], how="diagonal")
        .group_by(POINT_KEY)
        .agg(pl.all().first(ignore_nulls=True))
        .join(tests.select("test_key", "order_doubt"), on="test_key")
        .with_columns(guarantee_doubt=doubt.max().over("test_key"))
        .drop("unread", "order_doubt", "is_ambiguous", "is_faulty")
    )


def with_order(rated: pl.DataFrame, ordered: pl.DataFrame) -> pl.DataFrame:
    """The rated points with the order's laid over them. A test whose order is in doubt keeps no figure."""
    if ordered.is_empty():
        return _laid_over(rated, ordered)
    rated = _with_ordered_grade(_without_other_duties(rated, ordered), ordered)
    return _laid_over(rated, ordered).with_columns(pl.when(c("guarantee_doubt").is_null()).then(c(FIGURES)))


def _without_other_duties(rated: pl.DataFrame, ordered: pl.DataFrame) -> pl.DataFrame:
    """An order with a duty of its own takes no further rated point. At another duty it takes only the rated flow."""
    catalogue_duty = rated.filter(_IS_FIRST).select("test_key", c(DUTY).name.suffix("_listed"))
    is_other_duty = pl.any_horizontal(differs(c(name), c(f"{name}_listed")) for name in DUTY)
    first_points = ordered.filter(_IS_FIRST).join(catalogue_duty, on="test_key")
    has_other_duty = _is_test_of(first_points.filter(is_other_duty | c("guarantee_doubt").is_not_null()))
    has_own_duty = _is_test_of(ordered.filter(_HAS_FLOW_OR_HEAD))
    kept = rated.filter(_IS_FIRST | ~(has_other_duty | has_own_duty))
    return kept.with_columns(pl.when(~has_other_duty).then(c(_FIGURES_AT_FLOW)))


def _with_ordered_grade(rated: pl.DataFrame, ordered: pl.DataFrame) -> pl.DataFrame:
    """An order that gives only a grade gives it to every rated point."""
    grades = ordered.filter(c("guarantee_source").is_null(), _IS_FIRST).select("test_key", "grade")
    # A further point without a grade stays without one here, and inherits the first point's later.
    graded = rated.filter(_IS_FIRST | c("grade").is_not_null()).select(POINT_KEY)
    return rated.update(graded.join(grades, on="test_key"), on=POINT_KEY)


def _laid_over(below: pl.DataFrame, above: pl.DataFrame) -> pl.DataFrame:
    """The points of both frames. Where both have a value, that of `above` counts.

    A further point that only `above` has takes the rest from the first point below, but not its figures or grade.
    """
    if above.is_empty():
        return pl.concat([above, below], how="diagonal_relaxed")
    new_points = above.filter(~_IS_FIRST).select(POINT_KEY).join(below, on=POINT_KEY, how="anti")
    first_terms = below.filter(_IS_FIRST).drop("duty_point", "grade", *FIGURES, "max_current_a")
    both = pl.concat([above, below, new_points.join(first_terms, on="test_key")], how="diagonal_relaxed")
    # Most tests have no point above, and need no grouping.
    joined = both.filter(_is_test_of(above)).group_by(POINT_KEY).agg(pl.all().first(ignore_nulls=True))
    return pl.concat([joined, both.filter(~_is_test_of(above))], how="diagonal")
