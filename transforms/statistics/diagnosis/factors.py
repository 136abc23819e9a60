"""What tests record besides their readings, as possible causes: categories such as supplier, and numbers."""

import polars as pl

c = pl.col
RIG, RATING, ODD_PUMP = "rig", "rating", "odd_pump"
_NUMBER_AND_UNIT = r"^([-+]?\d+(?:[.,]\d+)?)(?: (\D.*))?$"
# Figures that only name something. A lot number rises with time, and so would seem to drive any drift.
_IS_NAME = r"(^|_)(no|nr|num|number|id|code|lot|batch|heat|order|serial|operator|shift|mou?ld|cavity|date|week)(_|$)"
# Results and rated values that a test form records move with any change, but cause none.
_IS_OUTCOME = r"^(rated|guaranteed)_|(^|_)(head|flow|efficiency|deviation|results?|verdict|status|remarks?)$"
# With fewer different values, a factor is a category. Whole numbers without a unit need more values.
_LEAST_VALUES, _LEAST_WHOLE_VALUES = 4, 10


def measured_labels(measured: pl.DataFrame) -> pl.DataFrame:
    """Rounds each measured `number` to a tenth, and adds the `level` that shows it with its `unit`."""
    tenths = {number: round(number, 1) for number in measured["number"].unique()}
    rounded = c("number").replace_strict(tenths, return_dtype=pl.Float64)
    return measured.with_columns(number=rounded, level=pl.format("{} {}", rounded, "unit"))


def with_numbers(labels: pl.DataFrame) -> pl.DataFrame:
    """Decides for each study which factors are numbers, and which are categories.

    `labels` has study, test_key, factor and level. A measured label also has its `number` and `unit`; in a label that
    a person typed, they are read from the text. In the result, only a factor that is a number has them, and its labels
    without a number are left out. `level_key` is the level in lower case.
    """
    typed_number = c("level").str.extract(_NUMBER_AND_UNIT, 1).str.replace(",", ".").cast(pl.Float64, strict=False)
    levels = (
        labels.group_by("study", "factor", "level")
        .agg(c("number", "unit").first(ignore_nulls=True))
        .filter(~c("factor").str.contains(_IS_OUTCOME))
        .with_columns(
            number=pl.coalesce("number", typed_number),
            unit=pl.coalesce("unit", c("level").str.extract(_NUMBER_AND_UNIT, 2)),
            level_key=c("level").str.to_lowercase(),
        )
    )
    is_measured = (c("number") % 1 != 0).any() | c("unit").is_not_null().any()
    least_values = pl.when(is_measured).then(_LEAST_VALUES).otherwise(_LEAST_WHOLE_VALUES)
    is_mostly_numbers = c("number").count() >= 0.9 * pl.len()
    has_many_values = c("number").drop_nulls().n_unique() >= least_values
    has_one_unit = c("unit").drop_nulls().n_unique() <= 1
    is_name = c("factor").str.contains(_IS_NAME) | (c("factor") == RIG)
    is_numeric = (is_mostly_numbers & has_many_values & has_one_unit).over("study", "factor") & ~is_name
    levels = levels.with_columns(is_numeric=is_numeric).filter(~c("is_numeric") | c("number").is_not_null())
    return labels.drop("number", "unit").join(
        levels.with_columns(pl.when("is_numeric").then(c("number", "unit"))).drop("is_numeric"),
        on=["study", "factor", "level"],
    )
