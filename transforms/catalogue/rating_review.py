"""Physics that a catalogue must obey. It catches wrong units before they judge a pump."""

import polars as pl

from transforms.catalogue.curves import fit_catalogue
from transforms.fields import name_key
from transforms.fitting.fits import nullable, numbers
from transforms.frames import shown
from transforms.judging.judgement import findings_of
from transforms.physics.correction import rated_density_kg_m3
from transforms.physics.hydraulics import water_power_kw
from transforms.physics.water import RATED_DENSITY_KG_M3
from transforms.standards.grades import SMALL_PUMP_KW, grade_key
from transforms.standards.is12225_records import review_marking

c = pl.col
# Efficiency from flow, head and power. Watts under kW give less than 0.1 %.
_CREDIBLE_PCT = (0.5, 100)
# That efficiency over the declared one. A motor's rating in place of shaft power gives down to 0.5.
_CREDIBLE_RATIO = (0.45, 1.25)
_AGREEING_RATIO = (0.9, 1.1)
_REMEDY = "One of them has a wrong unit, such as watts under kW or metres under ft. Correct the sheet."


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
    same_rating = ("file_id", name_key(c("model")), "valid_from")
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
            pl.format('Model "{}" has differing rows for one date. Keep one, or give each a Valid from.', "model"),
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
    """Sets aside the curves of a model whose head and power give an impossible best efficiency."""
    # Curves of different files must not mix, so the file counts as part of the model's key here.
    points = points.with_columns(model_key=pl.format("{}:{}", "file_id", name_key(c("model"))))
    pump = ["model_key", "valid_from", "variant"]
    table, curves = fit_catalogue(points.filter(c("quantity") == "head_m"))
    powers = points.filter(c("quantity").is_in(["power_kw", "motor_input_kw"]))
    powers = powers.join(table.select(*pump, "set"), on=pump, nulls_equal=True)
    head_m = nullable(curves.at(numbers(powers, "flow_m3h"), powers["set"].to_numpy().astype(int)))
    efficiency_pct = 100 * water_power_kw(c("flow_m3h"), pl.lit(head_m), pl.lit(RATED_DENSITY_KG_M3)) / c("value")
    best = (
        powers.with_columns(best_pct=efficiency_pct)
        .filter(c("value") > 0, c("best_pct") > 0)
        .group_by(pump)
        .agg(c("best_pct").max())
        .filter(~c("best_pct").is_between(*_CREDIBLE_PCT))
    )
    message = pl.format(
        f'The head and power curves of model "{{}}" give a best efficiency of {{}} %. {_REMEDY}',
        "model",
        shown(c("best_pct"), 3),
    )
    impossible = points.join(best, on=pump, nulls_equal=True)
    return findings_of(impossible, "error", "curve_physics", message).unique(maintain_order=True)
