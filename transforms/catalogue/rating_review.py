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
# An unstable curve climbs from shut-off to its peak, but by no more than about a tenth.
_MOST_DROOP = 1.1
_MOST_AT_NO_FLOW_PCT = 10  # a curve that was read off a drawing may start a little above 0
_PUMP = ["model_key", "valid_from", "variant"]
_CURVE = ["model", "valid_from", "variant", "quantity"]
_MOST_RISE_SHARE = 0.4  # of a curve's highest head; even an axial pump's saddle is less deep
# A stray point is off by this share of the curve's highest value, and by this many times the scatter of the others.
_LEAST_STRAY_SHARE, _LEAST_STRAY_SCATTERS = 0.05, 10
_LEAST_POINTS_FOR_STRAY = 6  # a cubic through fewer than five others fits anything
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
    """The findings name their curve in the columns of `_CURVE`, since one row of a sheet may hold several."""
    # Curves of different files must not mix, so the file counts as part of the model's key here.
    points = points.with_columns(
        model_key=pl.format("{}:{}", "file_id", name_key(c("model"))),
        title=pl.format('model "{}"{}', "model", pl.format(" ({})", "variant").fill_null("")),
    )
    shapes = _review_shapes(points)
    errors = shapes.filter(severity="error")
    rest = points.join(errors, on=["file_id", *_CURVE], how="anti", nulls_equal=True, maintain_order="left")
    return pl.concat([shapes, _review_strays(rest), _review_powers(rest)])


def _curve_findings(points: pl.DataFrame, severity: str, message: pl.Expr) -> pl.DataFrame:
    """An error for each point, as each is set aside. A warning only for the first point of a model and variant."""
    if severity != "error":
        points = points.unique(_PUMP, keep="first", maintain_order=True)
    return findings_of(points, severity, "curve_physics", message).hstack(points.select(_CURVE))


def _review_shapes(points: pl.DataFrame) -> pl.DataFrame:
    """A pump's head falls towards its greatest flow, and it has no efficiency without flow."""
    by_flow, curve = c("value").sort_by("flow_m3h"), [*_PUMP, "quantity"]
    points = points.with_columns(
        first=by_flow.first().over(curve),
        last=by_flow.last().over(curve),
        highest=c("value").max().over(curve),
        most_rise=by_flow.diff().max().over(curve),
        least_flow=c("flow_m3h").min().over(curve),
        most_flow=c("flow_m3h").max().over(curve),
    )
    is_head = (c("quantity") == "head_m") & (c("most_flow") > c("least_flow"))
    rises = is_head & (c("last") == c("highest")) & (c("last") > c("first"))
    rises_far = rises & (c("last") > _MOST_DROOP * c("first"))
    rising = pl.format(
        "The head of {} rises with the flow, from {} to {} m, as that of a pipe does and not that of a pump. Check "
        "the columns, or take this curve out of the sheet.",
        "title",
        shown(c("first"), 3),
        shown(c("last"), 3),
    )
    is_shifted = (c("quantity") == "efficiency_pct") & (c("least_flow") == 0) & (c("first") > _MOST_AT_NO_FLOW_PCT)
    shifted = pl.format(
        "The efficiency of {} is {} % at no flow, where it must be 0. Give each efficiency beside its own flow.",
        "title",
        shown(c("first"), 3),
    )
    jumps = is_head & ~rises & (c("most_rise") > _MOST_RISE_SHARE * c("highest")).fill_null(False)
    jumping = pl.format(
        "The head of {} jumps up by {} m from one flow to the next, which no pump's does. Correct the mistyped value.",
        "title",
        shown(c("most_rise"), 3),
    )
    cases = (
        (rises_far, "error", rising),
        (rises & ~rises_far, "warning", rising),
        (jumps, "error", jumping),
        (is_shifted, "error", shifted),
    )
    return pl.concat(_curve_findings(points.filter(applies), severity, text) for applies, severity, text in cases)


def _stray(flows: np.ndarray, values: np.ndarray) -> tuple[int, float] | None:
    """The one point that lies far off the cubic through all others, and the cubic's value there.

    Without point i, its miss is eᵢ/(1 − hᵢ) and the others' sum of squares is Σe² − eᵢ²/(1 − hᵢ), for residuals e and
    leverages h. The ends are not judged, since a real curve may bend sharply there.
    """
    if len(np.unique(flows)) < _LEAST_POINTS_FOR_STRAY:
        return None
    basis, _ = np.linalg.qr(np.vander(flows / np.abs(flows).max(), 4))
    residuals = values - basis @ (basis.T @ values)
    misses = residuals / np.maximum(1 - (basis**2).sum(axis=1), 1e-9)
    worst = int(np.argmax(residuals * misses))
    scatter = np.sqrt(max(residuals @ residuals - residuals[worst] * misses[worst], 0) / (len(flows) - 5))
    is_far = abs(misses[worst]) > max(_LEAST_STRAY_SHARE * values.max(), _LEAST_STRAY_SCATTERS * scatter)
    return (worst, values[worst] - misses[worst]) if is_far and flows.min() < flows[worst] < flows.max() else None


def _review_strays(points: pl.DataFrame) -> pl.DataFrame:
    """One mistyped head. It is only a warning, because a saddle that one point shows looks the same."""
    heads = points.filter(c("quantity") == "head_m").drop_nulls(["flow_m3h", "value"])
    flows, values = numbers(heads, "flow_m3h"), numbers(heads, "value")
    expected = np.full(heads.height, np.nan)
    for rows in heads.with_row_index("row").group_by(_PUMP).agg("row")["row"].to_list():
        if stray := _stray(flows[rows], values[rows]):
            expected[rows[stray[0]]] = stray[1]
    message = pl.format(
        "The head of {} is {} m at {} m³/h, where its other points give about {} m. Correct it if it is mistyped.",
        "title",
        shown(c("value"), 3),
        shown(c("flow_m3h"), 3),
        shown(c("expected_m"), 3),
    )
    strays = heads.with_columns(expected_m=nullable(expected)).drop_nulls("expected_m")
    return _curve_findings(strays, "warning", message)


def _review_powers(points: pl.DataFrame) -> pl.DataFrame:
    """Flow, head and power must give a possible efficiency, and the one that the curves themselves state."""
    table, curves = fit_catalogue(points.filter(c("quantity").is_in(["head_m", "efficiency_pct"])))
    powers = points.filter(c("quantity").is_in(["power_kw", "motor_input_kw"]), c("value") > 0)

    def read(quantity: str) -> pl.Expr:
        own = table.filter(quantity=quantity).select(*_PUMP, "set")
        sets = powers.join(own, on=_PUMP, how="left", nulls_equal=True, maintain_order="left")["set"]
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
        .group_by(*_PUMP, "quantity")
        .agg(best_pct=c("implied_pct").max(), ratio=ratio.filter(c("stated_pct") > 0).median())
        .with_columns(highest_pct=c("best_pct").max().over(_PUMP))
        .sort((c("ratio") - 1).abs(), -c("best_pct"), nulls_last=True)
        .unique(_PUMP, keep="first")
    )
    is_impossible = ~c("highest_pct").is_between(*_CREDIBLE_PCT) | ~c("ratio").is_between(*_CREDIBLE_CURVE_RATIO)
    is_under_by_a_motor = (c("power") == "motor_input_kw") & (c("ratio") < 1)
    is_doubtful = (c("highest_pct") < _USUAL_LEAST_PCT) | (
        ~c("ratio").is_between(*_AGREEING_RATIO) & ~is_under_by_a_motor
    )
    message = pl.format(
        "The head and power curves of {} give a best efficiency of {} %{}. ",
        "title",
        shown(c("highest_pct"), 3),
        pl.format(", against about {} % on its efficiency curve", shown(c("best_pct") / c("ratio"), 2)).fill_null(""),
    )
    rows = points.join(found.rename({"quantity": "power"}), on=_PUMP, nulls_equal=True, maintain_order="left")
    impossible = _curve_findings(rows.filter(is_impossible), "error", message + _REMEDY)
    doubtful = rows.filter(~is_impossible.fill_null(False), is_doubtful)
    check = "Check the units, and that the curves are for water and for one build."
    return pl.concat([impossible, _curve_findings(doubtful, "warning", message + check)])
