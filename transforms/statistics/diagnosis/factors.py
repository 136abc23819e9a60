"""What tests record besides their readings, as possible causes: categories such as supplier, and numbers."""

import polars as pl

c = pl.col
RIG, RATING, ODD_PUMP = "rig", "rating", "odd_pump"
STAGES, TRIM, SPEED, PLAN = "stages", "impeller_diameter", "test_speed", "test_plan"
_IS_PERSON = (
    r"(^|_)(operator|tester|user|username|inspector|technician|engineer|assembler|fitter|worker|employee|witness|by)"
    r"(_|$)"
)
_SPEED_GAP = 0.03  # a motor's slip stays within this, so a wider gap between speeds is another test speed
_AT_DUTY = 0.06  # of rated flow
_NUMBER_AND_UNIT = r"^([-+]?\d+(?:[.,]\d+)?)(?: (\D.*))?$"
# Figures that only name something. A lot number rises with time, and so would seem to drive any drift.
_IS_NAME = r"(^|_)(no|nr|num|number|id|code|lot|batch|heat|order|serial|operator|shift|mou?ld|cavity|date|week)(_|$)"
# Results and rated values that a test form records move with any change, but cause none.
_IS_OUTCOME = r"^(rated|guaranteed)_|(^|_)(head|flow|efficiency|deviation|results?|verdict|status|remarks?)$"
# With fewer different values, a factor is a category. Whole numbers without a unit need more values.
_LEAST_VALUES, _LEAST_WHOLE_VALUES = 4, 10


def is_person(factor: pl.Expr) -> pl.Expr:
    return factor.str.contains(_IS_PERSON)


def setup_labels(setups: pl.DataFrame) -> pl.DataFrame:
    """From SETUPS with a `study`, to study, test_key, factor and level. What never varies there is left out."""

    def figure(number: pl.Expr) -> pl.Expr:
        return number.round(1).cast(pl.String).str.strip_suffix(".0")

    is_other_speed = (c("speed_rpm").pct_change() > _SPEED_GAP).fill_null(False)
    setups = setups.sort("study", "speed_rpm").with_columns(speed_no=is_other_speed.cum_sum())
    speed = pl.when(c("speed_rpm").is_not_null()).then(c("speed_rpm").median().over("study", "speed_no"))
    points = pl.when(points=1).then(pl.lit("1 point")).otherwise(pl.format("{} points", "points"))
    side = pl.when(c("off_duty") < 0).then(pl.lit("below")).otherwise(pl.lit("above"))
    nearest = pl.when(c("points") == 1).then(pl.format("{} the duty", side)).otherwise(pl.lit("none at the duty"))
    plan = pl.concat_str(
        points, pl.when(c("off_duty").abs() > _AT_DUTY).then(nearest), separator=", ", ignore_nulls=True
    )
    levels = {
        STAGES: figure(c("stages")),
        TRIM: figure(c("impeller_mm")) + " mm",
        SPEED: figure(speed.round_sig_figs(3)) + " rpm",
        PLAN: pl.when(c("points") > 0).then(pl.format("({})", plan)),
    }
    labels = setups.select("study", "test_key", **levels).unpivot(
        index=["study", "test_key"], variable_name="factor", value_name="level"
    )
    return labels.drop_nulls("level").filter(c("level").n_unique().over("study", "factor") > 1)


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
    is_measured = (c("number") % 1 != 0).any() | c("unit").is_not_null().any() | (c("factor") == STAGES).any()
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
