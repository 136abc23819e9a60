"""Which guarantee a test is held to: its order's, else the catalogue's for its build, else its file's own figures."""

from collections.abc import Mapping
from typing import NamedTuple

import polars as pl

from transforms.catalogue.orders import order_points, unknown_orders
from transforms.catalogue.pump_orders import with_pump_orders
from transforms.catalogue.ratings import BUILD, HAS_DUTY, catalogue_ratings, with_model_names
from transforms.catalogue.sheet_first import sheet_before_file
from transforms.catalogue.stated_ratings import DUTY, POINT, POINT_KEY, SPEEDS, differs, stated_points
from transforms.core.judgement import FINDINGS, findings_of
from transforms.core.rules import Rules
from transforms.fields import FIELDS, with_all_readings
from transforms.frames import conform, of_few_values, shown, stack
from transforms.standards import standard_named
from transforms.standards.grades import grade_key, known_grade

c = pl.col
ORDER, ORDER_SHEET, CATALOGUE, SCALED, TEST_FILE = (
    *("order", "order sheet", "catalogue", "catalogue, scaled by stages", "test file"),
)
# These hold for one duty point of one build, and say nothing of another.
_FIGURES = (
    *DUTY,
    *("rated_dlwl_m", "rated_power_kw", "rated_motor_input_kw", "rated_efficiency_pct"),
    *("rated_overall_efficiency_pct", "rated_npshr_m", "rated_shut_off_head_m"),
)
_SET_UP = ("drive", "arrangement")
# "1", "Class II" or "ISO 9906 2 B", but not a material's "FG 260".
_HALF_A_GRADE = r"(?i)(^|grade|class|klasse|9906(:\d{4})?|14\.6)[\s:,-]*([123](\.0)?|I{1,3})[\s-]*[a-z]?\s*$"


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
    tests, in_file, on_taken = with_pump_orders(tests, in_file, pump_orders, rules)
    on_sheet = order_points(tests, sheets["orders"], pump_orders)
    on_unknown = unknown_orders(tests, on_sheet, sheets["orders"])
    tests, in_file, on_overruled = sheet_before_file(tests, in_file, on_sheet, rules)
    tests = _with_ordered_build(tests, attributes, on_sheet)
    listed = catalogue_ratings(tests, sheets["ratings"], rules.same_trim_pct)
    ordered = _ordered(tests, in_file, on_sheet)
    points = _with_order(_listed_or_quoted(listed, quoted), ordered)

    rows = tests.join(points, on="test_key", how="left", suffix="_listed", maintain_order="left")
    rows = rows.with_columns(c("duty_point").fill_null(1))
    if rows.height > tests.height or not rows["test_key"].is_sorted():
        rows = rows.sort(POINT_KEY)
    rows = rows.join(quoted.filter(duty_point=1), on="test_key", how="left", suffix="_quoted", maintain_order="left")
    rows = _with_terms(rows, rules)
    findings = stack([_findings(rows.filter(duty_point=1)), on_taken, on_unknown, on_overruled], FINDINGS)
    rows = rows.drop("^.*_(listed|quoted)$", "^own_.*$", "^wanted_.*$")
    return Guarantees(rows.filter(duty_point=1), rows.filter("is_rated"), findings)


def _with_own_build(tests: pl.DataFrame, readings: pl.DataFrame) -> pl.DataFrame:
    """Adds what the test's file says of the pump, in columns that start with own_."""
    stated = (
        with_all_readings(readings)
        .group_by("test_key")
        .agg(c(*BUILD, "phases").max().name.prefix("own_"), c("speed_rpm", "frequency_hz").median().name.prefix("own_"))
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


def _has_duty() -> pl.Expr:
    return pl.all_horizontal(c(DUTY).is_not_null())


def _listed_or_quoted(listed: pl.DataFrame, quoted: pl.DataFrame) -> pl.DataFrame:
    """The catalogue's points. A row of another build lends all but its figures, which the file may then quote."""
    fits = c("misfit").is_null()
    source = pl.when("is_scaled").then(pl.lit(SCALED)).otherwise(pl.lit(CATALOGUE))
    listed = listed.filter(fits | (c("duty_point") == 1)).with_columns(
        pl.when(fits).then(c(*_FIGURES, "max_current_a")), guarantee_source=pl.when(fits, HAS_DUTY).then(source)
    )
    is_whole = (_has_duty() & (c("duty_point") == 1)).any().over("test_key")
    quoted = quoted.filter(is_whole, pl.any_horizontal(c(DUTY).is_not_null()))
    quoted = quoted.join(listed.filter(_has_duty()), on="test_key", how="anti")
    return _laid_over(listed, quoted.drop("unread").with_columns(guarantee_source=pl.lit(TEST_FILE)))


def _ordered(tests: pl.DataFrame, in_file: pl.DataFrame, on_sheet: pl.DataFrame) -> pl.DataFrame:
    """The order's points, from the test's file and then from the order sheet."""
    states_figure = pl.any_horizontal(c(*_FIGURES, "unread").is_not_null())
    has_duty_on_sheet = c("test_key").is_in(
        on_sheet.filter(pl.any_horizontal(c(DUTY).is_not_null()))["test_key"].implode()
    )
    in_file = in_file.filter(states_figure | c("grade").is_not_null()).with_columns(
        guarantee_source=pl.when(~has_duty_on_sheet).then(pl.lit(ORDER)).otherwise(pl.lit(ORDER_SHEET))
    )
    flags = dict.fromkeys(("is_ambiguous", "is_faulty"), pl.Boolean)
    # A grade alone leaves the duty, and so the source, to the catalogue.
    is_bare_grade = (c("grade").is_not_null() & ~states_figure).all().over("test_key")
    on_sheet = conform(on_sheet, {**POINT, "order_row_id": pl.Int64, **flags}).with_columns(
        guarantee_source=pl.when(~is_bare_grade).then(pl.lit(ORDER_SHEET))
    )
    doubt = (
        pl.when("is_ambiguous")
        .then(pl.lit("Several lines of the order sheet fit this pump. Add its Order no to the test's file."))
        .when("is_faulty")
        .then(pl.lit("A row of the order sheet for this pump has an error. Correct it: see the data quality page."))
        .when(c("order_doubt").is_not_null(), c("guarantee_source") == ORDER)
        .then("order_doubt")
        .otherwise(pl.format("The order's {} cannot be understood. Write it as a number with its unit.", "unread"))
    )
    both = pl.concat([in_file, on_sheet], how="diagonal")
    return (
        both.group_by(POINT_KEY)
        .agg(pl.all().first(ignore_nulls=True))
        .join(tests.select("test_key", "order_doubt"), on="test_key")
        .with_columns(guarantee_doubt=doubt.max().over("test_key"))
        .drop("unread", "order_doubt", *flags)
    )


def _with_order(base: pl.DataFrame, ordered: pl.DataFrame) -> pl.DataFrame:
    """An order for another duty than the catalogue's takes none of its figures; only its flow, if it states none."""
    if ordered.is_empty():
        return _laid_over(base, ordered)
    first = base.filter(duty_point=1).select("test_key", c(DUTY).name.suffix("_base"))
    is_other_duty = pl.any_horizontal(differs(c(name), c(f"{name}_base")) for name in DUTY)
    moved = (
        ordered.filter(duty_point=1)
        .join(first, on="test_key")
        .filter(is_other_duty | c("guarantee_doubt").is_not_null())
        .select("test_key", is_moved=True)
    )
    has_own_duty = ordered.filter(pl.any_horizontal(c(DUTY).is_not_null()))["test_key"]
    base = (
        base.join(moved, on="test_key", how="left")
        .filter((c("duty_point") == 1) | (c("is_moved").is_null() & ~c("test_key").is_in(has_own_duty.implode())))
        .with_columns(pl.when(c("is_moved").is_null()).then(c(_FIGURES[1:])))
        .drop("is_moved")
    )
    bare = ordered.filter(c("guarantee_source").is_null(), duty_point=1).select("test_key", "grade")
    # A further point without a grade stays without one here, and inherits the first point's later.
    graded = base.filter((c("duty_point") == 1) | c("grade").is_not_null()).select(POINT_KEY)
    base = base.update(graded.join(bare, on="test_key"), on=POINT_KEY)
    return _laid_over(base, ordered).with_columns(pl.when(c("guarantee_doubt").is_null()).then(c(_FIGURES)))


def _laid_over(base: pl.DataFrame, points: pl.DataFrame) -> pl.DataFrame:
    """`base` with the values that `points` give. A new further point takes the first's terms, but no grade."""
    if points.is_empty():
        return pl.concat([points, base], how="diagonal_relaxed")
    further = points.filter(c("duty_point") > 1).select(POINT_KEY).join(base, on=POINT_KEY, how="anti")
    first = base.filter(duty_point=1).drop("duty_point", "grade", *_FIGURES, "max_current_a")
    both = pl.concat([points, base, further.join(first, on="test_key")], how="diagonal_relaxed")
    is_shared = c("test_key").is_in(points["test_key"].implode())
    joined = both.filter(is_shared).group_by(POINT_KEY).agg(pl.all().first(ignore_nulls=True))
    return pl.concat([joined, both.filter(~is_shared)], how="diagonal")


def _with_terms(rows: pl.DataFrame, rules: Rules) -> pl.DataFrame:
    """Grade, standard and speed: the order's own where it has a duty of its own, else the catalogue's."""
    source = c("guarantee_source")
    is_own = source.is_in([ORDER, ORDER_SHEET, TEST_FILE]).fill_null(False)
    rows = of_few_values(
        rows,
        own_grade=known_grade(c("guaranteed_grade"), rules),
        own_standard=pl.coalesce(standard_named(c("guaranteed_standard")), standard_named(c("guaranteed_grade"))),
    )
    own_grade, named = c("own_grade"), c("own_standard")
    takes_own_grade = (c("duty_point") == 1) | c("grade").is_null() | ~is_own
    grade = pl.coalesce(pl.when(takes_own_grade).then(own_grade), "grade", pl.when(is_own).then("guaranteed_grade"))
    # A form may name any standard, such as that of its test method. ISO 9906 only counts with a grade.
    own_standard = pl.when((named != "ISO 9906") | own_grade.is_not_null() | c("standard").is_null()).then(named)
    unclear = pl.format(
        "The catalogue rates this model by build, and the test does not show its {}. Add that to the file.",
        pl.when(c("misfit") != "trim").then("misfit"),
    )
    rows = rows.with_columns(
        *(
            pl.when(is_own)
            .then(pl.coalesce(f"own_{name}", name))
            .otherwise(pl.coalesce(name, f"own_{name}"))
            .alias(name)
            for name in SPEEDS
        ),
        *(pl.coalesce(name, f"{name}_listed") for name in _SET_UP),
        family=pl.coalesce("family_listed", "family"),
        phases=pl.coalesce("phases", "own_phases"),
        pump_type=pl.coalesce("pump_type", "pump_type_quoted"),
        grade_listed="grade",
        is_grade_inherited=(c("duty_point") > 1) & c("grade").is_null(),
        impeller_listed="impeller_diameter_mm",
        impeller_diameter_mm=pl.coalesce("impeller_mm", "impeller_diameter_mm"),
        grade=pl.when(source.is_not_null()).then(grade),
        standard=pl.coalesce(own_standard, "standard"),
        guarantee_doubt=pl.coalesce("guarantee_doubt", pl.when(source.is_null()).then(unclear)),
    )
    return rows.with_columns(
        c("grade").fill_null(c("grade").first().over("test_key")),
        is_rated=source.is_not_null() | c("guarantee_doubt").is_not_null(),
    )


def _findings(tests: pl.DataFrame) -> pl.DataFrame:
    """Where the file and the catalogue differ, the reader must see which of them counted."""
    is_listed = c("guarantee_source").is_in([CATALOGUE, SCALED])
    stated = {
        **{name: c(f"{FIELDS[name].column}_quoted") for name in ("rated_flow", "rated_head", "rated_dlwl")},
        "rated_efficiency": c("rated_efficiency_pct_quoted"),
        **{name: c(f"own_{FIELDS[name].column}") for name in ("rated_speed", "rated_frequency")},
    }
    cases = [
        (
            is_listed & differs(value, c(FIELDS[name].column)),
            pl.format(
                f"The file gives the {FIELDS[name].label} as {{}} {FIELDS[name].unit}, and the catalogue as {{}} "
                f"{FIELDS[name].unit}. The test was judged by the catalogue. If the file's is the order's duty, head "
                "it Guaranteed flow and Guaranteed head.",
                shown(value),
                shown(c(FIELDS[name].column)),
            ),
        )
        for name, value in stated.items()
    ]
    other_grade = pl.format(
        "The file or its order gives the grade as {}, and the catalogue as {}. The order's grade was used.",
        "grade",
        "grade_listed",
    )
    other_trim = pl.format(
        "The file gives the impeller diameter as {} mm, and the catalogue as {} mm. A rating scaled to another trim "
        "decides nothing, so there is no verdict. Add the order's Guaranteed flow and head, or a catalogue row for it.",
        shown(c("impeller_mm")),
        shown(c("impeller_listed")),
    )
    cases += [
        (is_listed & (grade_key(c("grade")) != grade_key(c("grade_listed"))), other_grade),
        (~c("is_rated") & (c("misfit") == "trim"), other_trim),
    ]
    found = [findings_of(tests.filter(applies), "warning", "rating_differs", message) for applies, message in cases]
    is_ignored = grade_key(c("guaranteed_grade")) != grade_key(c("grade"))
    unknown_grade = pl.format(
        'The file\'s grade, "{}", is no acceptance grade, so the test was judged by grade {}. '
        "If it is the order's, write it in full, such as 1B.",
        "guaranteed_grade",
        "grade",
    )
    half_named = tests.filter(c("guaranteed_grade").str.contains(_HALF_A_GRADE), is_ignored)
    half_named = half_named.filter(c("own_grade").is_null())
    found.append(findings_of(half_named, "warning", "grade_unknown", unknown_grade))
    doubts = findings_of(tests.drop_nulls("guarantee_doubt"), "warning", "guarantee_unclear", c("guarantee_doubt"))
    return pl.concat([*found, doubts])
