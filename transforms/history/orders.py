"""Which order a test's pump has, by the other records of that pump."""

import polars as pl

from transforms.catalogue.pump_orders import OF_ANOTHER_PUMP, ORDER_TEXTS, PUMP_ORDERS
from transforms.catalogue.stated_ratings import DUTY, SPEEDS, differs
from transforms.core.keys import joined_key, parted_key
from transforms.core.rules import Rules
from transforms.core.serials import MANY_TESTS, SHORT_SERIAL, is_counter, looks_made_up, pump_name
from transforms.frames import Schema, of_few_values, stack
from transforms.history.batches import RETURN_DAYS
from transforms.standards import standard_stated
from transforms.standards.grades import known_grade, with_tolerances

c = pl.col
# What one record says of its pump and its order.
ORDER_RECORDS: Schema = {
    "test_key": pl.Int64,
    "is_current": pl.Boolean,  # false for a test that was voided or set aside
    **dict.fromkeys(("source_file", "model_key", "serial", "batch_key", *ORDER_TEXTS), pl.String),
    "tested_at": pl.Datetime("us"),
    **dict.fromkeys(SPEEDS, pl.Float64),
}
# Each possible order costs one more judging of the test. Those nearest in time are tried.
_MOST_CHOICES = 3
_CHOICE = ["test_key", "choice"]


def pump_orders(records: pl.DataFrame, points: pl.DataFrame, rules: Rules) -> pl.DataFrame:
    """PUMP_ORDERS for the current tests among ORDER_RECORDS. `points` are the duty points that their files guarantee.

    The result does not depend on the order of the records, or on when they arrived.
    """
    records = _with_pumps(records).with_columns(has_figures=c("test_key").is_in(points["test_key"].implode()))
    grade = c("guaranteed_grade")
    records = of_few_values(
        records,
        grade=known_grade(grade, rules),
        standard=pl.coalesce(standard_stated(c("guaranteed_standard")), standard_stated(grade)),
    ).with_columns(guaranteed_grade="grade", guaranteed_standard="standard")
    # First each test gets its order's number. Then all tests of that order can say what it guarantees.
    numbers = _with_choices(_pairs(records)).filter(choice=0).group_by("test_key").agg(order=c("other_order").max())
    records = records.update(numbers, on="test_key")
    sources = _with_choices(_pairs(records))
    terms = _terms(sources, rules)
    figures = (
        sources.select(*_CHOICE, "other_key")
        .join(points, left_on="other_key", right_on="test_key")
        .group_by(*_CHOICE, "duty_point")
        .agg(
            c(*DUTY, "rated_efficiency_pct").max(),
            c("rated_power_kw", "grade", "unread").min(),
            has_two_duties=pl.any_horizontal(differs(c(name).max(), c(name).min()) for name in DUTY),
        )
    )
    rows = terms.join(figures, on=_CHOICE, how="left").with_columns(
        c("duty_point").fill_null(1), c("has_two_duties").fill_null(False)
    )
    of_other_pumps = _orders_before_a_new_count(records).join(rows, on="test_key", how="anti")
    return stack([rows, of_other_pumps], PUMP_ORDERS).sort(*_CHOICE, "duty_point")


def _orders_before_a_new_count(records: pl.DataFrame) -> pl.DataFrame:
    """For a new pump without an order, the order of another pump with its number, which an order sheet may list."""
    ordered = (
        records.drop_nulls("order_no")
        .sort("tested_at", "source_file", "order_no")
        .unique(["model", "pump"], keep="last")
        .select("model", "pump", "order_no", stated_in="source_file")
    )
    new_pumps = records.filter("is_current", "is_new_count", c("order_no").is_null())
    return (
        new_pumps.select("test_key", "model", "pump")
        .join(ordered, on=["model", "pump"])
        .with_columns(choice=OF_ANOTHER_PUMP, is_same_pump=False, duty_point=1)
    )


def _same_number(name: str, *within: str) -> pl.Expr:
    """One key for the spellings of a column that share their `joined_key` or their `parted_key`."""
    return c(f"{name}_joined").min().over(*within, f"{name}_parted")


def _with_pumps(records: pl.DataFrame) -> pl.DataFrame:
    """Adds `pump` and `order`, which are equal for all spellings. Records with a placeholder for a serial leave."""
    records = records.filter(pump_name(c("serial")).is_not_null()).with_columns(
        model=joined_key(c("model_key")).fill_null(""),
        serial_joined=joined_key(c("serial")),
        serial_parted=parted_key(c("serial")),
        order_joined=joined_key(c("order_no")),
        order_parted=parted_key(c("order_no")),
        # The tests that were made together: a batch, or else a day.
        group=pl.coalesce("batch_key", c("tested_at").dt.date().cast(pl.String), "source_file"),
    )
    records = (
        records.with_columns(pump=_same_number("serial", "model"))
        .with_columns(c("pump").min().over("model", "serial_joined"))
        .with_columns(order=_same_number("order", "model", "pump"))
        .with_columns(
            c("order").min().over("model", "pump", "order_joined"), is_count=is_counter(pump_name(c("serial")))
        )
    )
    counts = c("pump").filter("is_count")
    count_starts_here = ((counts == "1").any() & (counts.n_unique() > 1)).over("model", "group")
    return records.with_columns(
        is_new_count=c("is_count") & count_starts_here,
        is_short=c("pump").str.contains(SHORT_SERIAL),
        is_shared=looks_made_up(c("pump")) & (pl.len().over("model", "pump") >= MANY_TESTS),
    )


def _pairs(records: pl.DataFrame) -> pl.DataFrame:
    """Each current test beside each other record that may be of its pump and order, with `is_same_pump`."""
    tests = records.filter("is_current")
    says_something = c("has_figures") | pl.any_horizontal(c(ORDER_TEXTS).is_not_null())
    others = records.filter(says_something).rename({"test_key": "key"}).select(pl.all().name.prefix("other_"))

    def paired(left: pl.DataFrame, right: pl.DataFrame, *equal: str) -> pl.DataFrame:
        keys = ["model", "pump", *equal]
        return left.join(right, left_on=keys, right_on=[f"other_{key}" for key in keys], coalesce=False)

    named, unnamed = tests.drop_nulls("order"), tests.filter(c("order").is_null())
    parts = [paired(named, others, "order")]
    for left, right in ((named, others.filter(c("other_order").is_null())), (unnamed, others)):
        # Where a count starts again from 1, the pumps are new, and only their own group can speak of them.
        parts += [paired(left.filter("is_new_count"), right, "group"), paired(left.filter(~c("is_new_count")), right)]

    days_apart = (c("tested_at") - c("other_tested_at")).abs().dt.total_days()
    is_other_batch = (c("batch_key") != c("other_batch_key")).fill_null(False)
    may_be_another_pump = (
        c("is_shared")
        | (days_apart > RETURN_DAYS).fill_null(False)
        | (c("is_short") & is_other_batch)
        | (c("is_count") & (c("group") != c("other_group")))
    )
    is_same_order = (c("order") == c("other_order")).fill_null(False)
    return (
        pl.concat(parts)
        .filter(c("test_key") != c("other_key"))
        .with_columns(days_apart=days_apart, is_same_pump=is_same_order | ~may_be_another_pump)
    )


def _with_choices(pairs: pl.DataFrame) -> pl.DataFrame:
    """Keeps the pairs that speak for each test's order, and numbers the orders as `choice` in PUMP_ORDERS."""
    is_sure, has_number = c("is_same_pump"), c("order").is_not_null()
    states_order = c("other_order").is_not_null() | c("other_has_figures")
    has_several_orders = c("other_order").filter(is_sure).drop_nulls().n_unique().over("test_key") > 1
    # A test that names none of its pump's several orders says nothing about any of them.
    of_unknown_order = pairs.filter(has_several_orders)["test_key"].implode()
    pairs = pairs.filter(~(has_number & c("other_key").is_in(of_unknown_order)))

    # What may be another pump counts only while this pump's own records leave the guarantee open.
    has_sure_order = (is_sure & states_order).any().over("test_key")
    has_sure_figures = c("has_figures") | (is_sure & c("other_has_figures")).any().over("test_key")
    is_open = pl.when(has_number).then(~has_sure_figures).otherwise(~has_sure_order)
    pairs = pairs.with_columns(
        is_settled=is_sure & (has_number | has_sure_order) & ~has_several_orders,
        is_possible=states_order & pl.when(is_sure).then(has_several_orders).otherwise(is_open),
    ).filter(c("is_settled") | c("is_possible"))

    nearest_first = pl.struct(c("nearest").fill_null(0), c("other_order").fill_null(""))
    rank = nearest_first.rank("dense").over("test_key", "is_settled")
    return (
        pairs.with_columns(nearest=c("days_apart").min().over("test_key", "is_settled", "other_order"))
        .with_columns(choice=pl.when("is_settled").then(0).otherwise(rank))
        .filter(c("choice") <= _MOST_CHOICES)
    )


def _terms(sources: pl.DataFrame, rules: Rules) -> pl.DataFrame:
    """A row for each test and choice. Of several grades, the one that allows the least shortfall of head counts."""
    graded = with_tolerances(sources.with_columns(grade="other_guaranteed_grade"), rules)
    strictest_first = [-c("head_low_pct"), "head_high_pct", -c("efficiency_low_pct"), "grade"]
    texts = ("order_no", "customer", "guaranteed_standard")
    return (
        graded.sort(~c("other_has_figures"), c("other_order").is_null(), "other_source_file", "other_key")
        .group_by(_CHOICE)
        .agg(
            *(c(f"other_{name}").first(ignore_nulls=True).alias(name) for name in texts),
            *(c(f"other_{name}").filter("other_has_figures").first(ignore_nulls=True).alias(name) for name in SPEEDS),
            c("is_same_pump").all(),
            guaranteed_grade=c("grade").sort_by(strictest_first, nulls_last=True).first(),
            stated_in=c("other_source_file").first(),
        )
    )
