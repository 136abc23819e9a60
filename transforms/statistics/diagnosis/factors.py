"""What tests record besides their readings, as possible causes: categories such as supplier, and numbers."""

import polars as pl

c = pl.col
RIG, RATING, ODD_PUMP = "rig", "rating", "odd_pump"
_NUMBER_AND_UNIT = r"^([-+]?\d+(?:[.,]\d+)?)(?: (\D.*))?$"
# Figures that only name something. A lot number rises with time, and so would seem to drive any drift.
_IS_NAME = r"(^|_)(no|nr|num|number|id|code|lot|batch|heat|order|serial|operator|shift|mou?ld|cavity|date|week)(_|$)"
# A form's own results and promises go with any change, and cause none.
_IS_OUTCOME = r"^(rated|guaranteed)_|(^|_)(head|flow|efficiency|deviation|results?|verdict|status|remarks?)$"
# Fewer values than this are kinds; it takes more where they are bare whole numbers.
_LEAST_VALUES, _LEAST_WHOLE_VALUES = 4, 10


def with_numbers(labels: pl.DataFrame) -> pl.DataFrame:
    """From rows of `study`, test_key, factor and level. Where a factor is a measured number in a study, adds that
    `number` with its `unit`, and leaves out the cells that hold none. Levels are folded in `level_key`.
    """
    levels = (
        labels.select("study", "factor", "level")
        .unique()
        .filter(~c("factor").str.contains(_IS_OUTCOME))
        .with_columns(
            number=c("level").str.extract(_NUMBER_AND_UNIT, 1).str.replace(",", ".").cast(pl.Float64, strict=False),
            unit=c("level").str.extract(_NUMBER_AND_UNIT, 2),
            level_key=c("level").str.to_lowercase(),
        )
    )
    is_measured = (c("number") % 1 != 0).any() | c("unit").is_not_null().any()
    is_numeric = (
        (
            (c("number").count() >= 0.9 * pl.len())
            & (
                c("number").drop_nulls().n_unique()
                >= pl.when(is_measured).then(_LEAST_VALUES).otherwise(_LEAST_WHOLE_VALUES)
            )
            & (c("unit").drop_nulls().n_unique() <= 1)
        ).over("study", "factor")
        & ~c("factor").str.contains(_IS_NAME)
        & (c("factor") != RIG)
    )
    levels = levels.with_columns(is_numeric=is_numeric).filter(~c("is_numeric") | c("number").is_not_null())
    return labels.join(
        levels.with_columns(pl.when("is_numeric").then(c("number", "unit"))).drop("is_numeric"),
        on=["study", "factor", "level"],
    )
