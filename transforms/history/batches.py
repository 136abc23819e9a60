"""Which batch a unit is in: one name for each batch, and groups in time for units that name none."""

import polars as pl

c = pl.col
# A serial or a batch name that returns after this long is taken for a new one: less than the half year after which
# names are commonly used again, and more than a repair takes.
RETURN_DAYS = 150
_NAME = ("model_key", "batch_key")
# Sooner than RETURN_DAYS, a name has come round only on clear evidence: two whole batches, each tested within a
# tenth of the time between them, and many other batches meanwhile. A pause of under a week ends no batch.
_PAUSE_DAYS, _WHOLE_UNITS, _BATCHES_BETWEEN = 6, 3, 10
# Six is a usual subgroup for a control chart. A day is split only when it would hold twice as many.
_GROUP_UNITS, _DAY_UNITS = 6, 12


def batch_names(days: pl.DataFrame) -> pl.DataFrame:
    """The `batch` for each model_key, batch_key and day. From all such rows of a model, with `units` and `spelling`.

    A batch keeps the spelling that it first came with. A name that comes round again gets its first day added.
    """
    is_same_name = pl.all_horizontal(c(name).eq_missing(c(name).shift()) for name in _NAME)
    pause = pl.when(is_same_name).then(c("day").diff().dt.total_days())
    days = days.sort(*_NAME, "day", "spelling", nulls_last=False).with_columns(pause=pause)
    days = days.with_columns(spell=((c("pause") >= _PAUSE_DAYS).fill_null(False)).cum_sum())
    spells = (
        days.group_by(*_NAME, "spell", maintain_order=True)
        .agg(c("pause", "spelling").first(), c("units").sum(), start=c("day").min(), end=c("day").max())
        .with_columns(number=c("start").rank("min").over("model_key").cast(pl.Int64))
        .with_columns(span=(c("end") - c("start")).dt.total_days())
    )
    # A name's first spell has no pause, so the row before it does not count.
    has_come_round = (c("pause") > RETURN_DAYS) | (
        (c("number") - c("number").shift() > _BATCHES_BETWEEN)
        & (pl.min_horizontal("units", c("units").shift()) >= _WHOLE_UNITS)
        & (c("pause") > 10 * pl.max_horizontal("span", c("span").shift()))
    )
    spelling = c("spelling").first().over(_NAME)
    since = c("since").forward_fill().over(_NAME)
    named = spells.with_columns(since=pl.when(has_come_round).then("start")).select(
        *_NAME, "spell", batch=pl.coalesce(pl.format("{} ({})", spelling, since), spelling)
    )
    return days.select(*_NAME, "day", "spell").unique().join(named, on=[*_NAME, "spell"]).drop("spell")


def time_groups(units: pl.DataFrame) -> pl.DataFrame:
    """The `batch` for each unit_key. From model_key and tested_at of all units of a day, or of all without a date.

    An undated unit `is_in_order` if its `counter` holds a number. It never shares a group with one that is not.
    """
    numbers = c("counter").str.extract_all(r"\d+").list.eval(pl.element().cast(pl.Float64))
    is_in_order = (c("tested_at").is_null() & (numbers.list.len() > 0)).fill_null(False)
    units = units.with_columns(day=c("tested_at").dt.date(), is_in_order=is_in_order)
    units = units.sort("tested_at", pl.when("is_in_order").then(numbers), "unit_key")
    unordered_groups = ((~c("is_in_order")).sum().over("model_key", "day") + _GROUP_UNITS - 1) // _GROUP_UNITS
    place = pl.int_range(pl.len()).over("model_key", "day", "is_in_order")
    units = units.with_columns(place=place + c("is_in_order") * unordered_groups * _GROUP_UNITS)
    part = pl.when(c("place") >= _DAY_UNITS).then(pl.format(", part {}", c("place") // _DAY_UNITS + 1))
    first = c("place") // _GROUP_UNITS * _GROUP_UNITS
    by_day = pl.format("Day {}{}", "day", part.fill_null(""))
    by_number = pl.format("Units {} to {}", first + 1, first + _GROUP_UNITS)
    return units.select("unit_key", "is_in_order", batch=by_day.fill_null(by_number))
