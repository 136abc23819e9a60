"""Physics that a catalogue must obey. It catches wrong units before they judge a pump."""

import numpy as np
import polars as pl

from transforms.catalogue.curves import fit_catalogue
from transforms.catalogue.ratings import BUILD
from transforms.core.judgement import findings_of
from transforms.fields import name_key
from transforms.fitting.fits import nullable, numbers
from transforms.frames import shown
from transforms.physics.correction import rated_density_kg_m3
from transforms.physics.hydraulics import water_power_kw
from transforms.standards.grades import SMALL_PUMP_KW, grade_key
from transforms.standards.is12225_records import review_marking
from transforms.units.water import RATED_DENSITY_KG_M3

c = pl.col
# Efficiency from flow, head and power. Watts under kW give less than 0.1 %.
_CREDIBLE_PCT = (0.5, 100)
# Even a small jet pump or circulator does better at its best.
_USUAL_LEAST_PCT = 5
# The efficiency from flow, head and power, divided by the declared one.
# A motor's rating in place of shaft power gives down to 0.5.
_CREDIBLE_RATIO = (0.45, 1.25)
_CREDIBLE_CURVE_RATIO = (0.45, 1.5)  # curves are often read off a drawing, and may be for another density
_AGREEING_RATIO = (0.9, 1.1)
_REMEDY = "Check the unit of each, and correct the sheet."


def review_ratings(ratings: pl.DataFrame) -> pl.DataFrame:
    water_kw = water_power_kw(c("rated_flow_m3h"), c("rated_head_m"), rated_density_kg_m3())
    rows = ratings.with_columns(
        implied_pct=100 * water_kw / pl.coalesce("rated_power_kw", "rated_motor_input_kw"),
        declared_pct=pl.when(c("rated_power_kw").is_not_null())
        .then("rated_efficiency_pct")
        .otherwise("rated_overall_efficiency_pct"),
    )
    ratio = c("implied_pct") / c("declared_pct")
    is_impossible = ~c("implied_pct").is_between(*_CREDIBLE_PCT) | ~ratio.is_between(*_CREDIBLE_RATIO)
    implied = pl.format(
        'Rated flow, head and power of model "{}" give an efficiency of {} %{}.',
        "model",
        shown(c("implied_pct"), 3),
        pl.format(", against the {} % declared", shown(c("declared_pct"), 3)).fill_null(""),
    )
    same_rating = ("file_id", name_key(c("model")), "valid_from", *BUILD, "duty_point")
    content = pl.struct(name for name in ratings.columns if name not in ("sheet", "source_row", "model"))
    cases = (
        (is_impossible, "error", "rating_physics", implied + f" {_REMEDY}"),
        (
            ~is_impossible & ~ratio.is_between(*_AGREEING_RATIO),
            "warning",
            "rating_physics",
            implied + " Check that the power is that at the guarantee point, not the motor's size.",
        ),
        (
            content.n_unique().over(same_rating) > 1,
            "error",
            "rating_conflict",
            pl.format(
                'Model "{}" has differing rows for one date and build. Keep one, or tell them apart by Valid from, '
                "Stages, Impeller, Rated speed or Duty point.",
                "model",
            ),
        ),
        (
            c("dlwl_min_m") >= c("dlwl_max_m"),
            "error",
            "rating_depths",
            pl.lit("DLWL min is not less than DLWL max. Correct the depth range."),
        ),
        (
            c("rated_dlwl_m") > c("rated_head_m"),
            "error",
            "rating_depths",
            pl.lit(f"Rated DLWL exceeds the total head, of which it is a part. {_REMEDY}"),
        ),
        (
            (grade_key(c("grade")) == "small") & (c("rated_power_kw") >= SMALL_PUMP_KW),
            "warning",
            "rating_grade",
            pl.lit('Grade "small" is meant for pumps under 10 kW. Name another grade.'),
        ),
    )
    found = [findings_of(rows.filter(applies), severity, code, text) for applies, severity, code, text in cases]
    return pl.concat([*found, review_marking(ratings)], how="diagonal_relaxed")


def review_curves(points: pl.DataFrame) -> pl.DataFrame:
    """Flow, head and power must give a possible efficiency, and the one that the curves themselves state."""
    # Curves of different files must not mix, so the file counts as part of the model's key here.
    points = points.with_columns(model_key=pl.format("{}:{}", "file_id", name_key(c("model"))))
    pump = ["model_key", "valid_from", "variant"]
    table, curves = fit_catalogue(points.filter(c("quantity").is_in(["head_m", "efficiency_pct"])))
    powers = points.filter(c("quantity").is_in(["power_kw", "motor_input_kw"]), c("value") > 0)

    def read(quantity: str) -> pl.Expr:
        own = table.filter(quantity=quantity).select(*pump, "set")
        sets = powers.join(own, on=pump, how="left", nulls_equal=True, maintain_order="left")["set"]
        values = np.full(powers.height, np.nan)
        has = sets.is_not_null().to_numpy()
        values[has] = curves.at(numbers(powers, "flow_m3h")[has], sets.drop_nulls().to_numpy().astype(np.intp))
        return pl.lit(nullable(values))

    implied_pct = 100 * water_power_kw(c("flow_m3h"), read("head_m"), pl.lit(RATED_DENSITY_KG_M3)) / c("value")
    ratio = c("implied_pct") / c("stated_pct")
    # The stated efficiency may be the pump's or the set's, so the power curve that agrees best speaks for it.
    found = (
        powers.with_columns(implied_pct=implied_pct, stated_pct=read("efficiency_pct"))
        .filter(c("implied_pct") > 0)
        .group_by(*pump, "quantity")
        .agg(best_pct=c("implied_pct").max(), ratio=ratio.filter(c("stated_pct") > 0).median())
        .with_columns(highest_pct=c("best_pct").max().over(pump))
        .sort((c("ratio") - 1).abs(), -c("best_pct"), nulls_last=True)
        .unique(pump, keep="first")
    )
    is_impossible = ~c("highest_pct").is_between(*_CREDIBLE_PCT) | ~c("ratio").is_between(*_CREDIBLE_CURVE_RATIO)
    is_under_by_a_motor = (c("power") == "motor_input_kw") & (c("ratio") < 1)
    is_doubtful = (c("highest_pct") < _USUAL_LEAST_PCT) | (
        ~c("ratio").is_between(*_AGREEING_RATIO) & ~is_under_by_a_motor
    )
    message = pl.format(
        'The head and power curves of model "{}" give a best efficiency of {} %{}. ',
        "model",
        shown(c("highest_pct"), 3),
        pl.format(", against about {} % on its efficiency curve", shown(c("best_pct") / c("ratio"), 2)).fill_null(""),
    )
    rows = points.join(found.rename({"quantity": "power"}), on=pump, nulls_equal=True, maintain_order="left")
    impossible = findings_of(rows.filter(is_impossible), "error", "curve_physics", message + _REMEDY)
    doubtful = rows.filter(~is_impossible.fill_null(False), is_doubtful).unique(pump, keep="first", maintain_order=True)
    check = "Check the units, and that the curves are for water and for one build."
    return pl.concat(
        [impossible.unique(maintain_order=True), findings_of(doubtful, "warning", "curve_physics", message + check)]
    )
