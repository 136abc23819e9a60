"""Completes a test's order with what the other tests of its pump say of that order."""

import polars as pl

from transforms.catalogue.stated_ratings import DUTY, ORDERED, POINT, POINT_KEY, SPEEDS, differs, merged
from transforms.core.judgement import findings_of
from transforms.core.rules import Rules
from transforms.frames import Schema
from transforms.standards.grades import GRADES, known_grade

c = pl.col
ORDER_TEXTS = ("order_no", "customer", "guaranteed_grade", "guaranteed_standard")
# What other tests say of a test's order: a row for each order that may be its own, and each duty point.
PUMP_ORDERS: Schema = {
    "test_key": pl.Int64,
    "choice": pl.Int64,  # 0 for the pump's order; from 1 for orders that only may be its own; or OF_ANOTHER_PUMP
    "is_same_pump": pl.Boolean,  # false where the other tests may be of another pump with that serial
    "stated_in": pl.String,  # the file of one of the other tests
    **dict.fromkeys(ORDER_TEXTS, pl.String),
    **dict.fromkeys(SPEEDS, pl.Float64),
    "duty_point": pl.Int64,
    **dict.fromkeys(ORDERED.values(), pl.Float64),
    "grade": pl.String,  # of this duty point alone
    "unread": pl.String,
    "has_two_duties": pl.Boolean,  # the other tests disagree on flow or head
}
OF_ANOTHER_PUMP = -1
_TWO_DUTIES = "Other tests of this pump state different guarantees. Add the right one to this test's file."


def no_pump_orders() -> pl.DataFrame:
    return pl.DataFrame(schema=PUMP_ORDERS)


def is_as_strict(grade: pl.Expr, other: pl.Expr, rules: Rules) -> pl.Expr:
    """True if `grade` allows nothing that `other` forbids. False if either is no known grade."""
    grades = {**GRADES, **rules.grades}
    room = {}  # how far each limit lies from the guarantee; no limit is endless room
    for name, limits in grades.items():
        power = float("inf") if limits.power_pct is None else limits.power_pct
        efficiency = float("inf") if limits.efficiency_pct is None else -limits.efficiency_pct
        flow, head = limits.flow_pct, limits.head_pct
        room[name] = (-flow[0], flow[1], -head[0], head[1], power, efficiency)
    pairs = [
        f"{strict}|{loose}"
        for strict in grades
        for loose in grades
        if all(less <= more for less, more in zip(room[strict], room[loose], strict=True))
    ]
    pair = pl.format("{}|{}", known_grade(grade, rules), known_grade(other, rules))
    return pair.is_in(pairs).fill_null(False)


def with_pump_orders(
    tests: pl.DataFrame, in_file: pl.DataFrame, pump_orders: pl.DataFrame, rules: Rules
) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame]:
    """The tests and their files' duty points, both completed, and a note for each test that took something.

    The tests gain `is_order_taken`, if their order number is another test's, and `order_doubt`.
    """
    taken = pump_orders.filter(choice=0)
    tests = tests.with_columns(is_order_taken=False, order_doubt=pl.lit(None, pl.String))
    if taken.is_empty():
        return tests, in_file, pl.DataFrame()

    # A file that states a duty of its own takes no figures of another duty.
    is_other_duty = pl.any_horizontal(differs(c(name), c(f"{name}_own")) for name in DUTY)
    with_other_duty = taken.join(in_file, on=POINT_KEY, suffix="_own").filter(is_other_duty | c("has_two_duties"))
    has_figure = pl.any_horizontal(c(*ORDERED.values(), "unread").is_not_null())
    points = taken.filter(has_figure).join(with_other_duty, on="test_key", how="anti")

    terms = taken.unique("test_key", keep="first").select(
        "test_key", "stated_in", c(*ORDER_TEXTS, *SPEEDS).name.prefix("taken_")
    )
    rows = tests.join(terms, on="test_key", how="left", maintain_order="left").with_columns(
        has_own_figures=c("test_key").is_in(in_file["test_key"].implode()),
        takes_figures=c("test_key").is_in(points["test_key"].implode()),
        has_two_duties=c("test_key").is_in(points.filter("has_two_duties")["test_key"].implode()),
    )
    omits_order = c("order_no").is_null() & ~c("has_own_figures")
    own_grade, taken_grade = c("guaranteed_grade"), c("taken_guaranteed_grade")
    takes_grade = taken_grade.is_not_null() & (
        known_grade(own_grade, rules).is_null() | (omits_order & ~is_as_strict(own_grade, taken_grade, rules))
    )
    takes_duty = c("takes_figures") & ~c("has_own_figures")
    rows = rows.with_columns(
        # A duty holds at the speed that it was stated for.
        *(
            pl.coalesce(pl.when(takes_duty).then(f"taken_{name}"), f"own_{name}", f"taken_{name}").alias(f"own_{name}")
            for name in SPEEDS
        ),
        order_no=pl.coalesce("order_no", "taken_order_no"),
        customer=pl.coalesce("customer", "taken_customer"),
        guaranteed_grade=pl.when(takes_grade).then(taken_grade).otherwise(own_grade),
        guaranteed_standard=pl.coalesce(
            pl.when(omits_order).then("taken_guaranteed_standard"), "guaranteed_standard", "taken_guaranteed_standard"
        ),
        is_order_taken=c("order_no").is_null() & c("taken_order_no").is_not_null(),
        is_grade_taken=takes_grade & known_grade(own_grade, rules).ne_missing(taken_grade),
        order_doubt=pl.when("has_two_duties").then(pl.lit(_TWO_DUTIES)),
    )
    note = pl.format(
        "This test does not state all of its order. It is held to {}, which {} gives for the same pump.",
        pl.format('order "{}"', "order_no").fill_null("the guarantee"),
        "stated_in",
    )
    findings = findings_of(
        rows.filter(c("is_order_taken") | c("is_grade_taken") | takes_duty), "info", "order_of_pump", note
    )
    return (
        rows.select(tests.columns),
        merged([in_file, points.select(name for name in POINT if name in points)]),
        findings,
    )
