"""Which rig, supplier, operator or other attribute goes with a change."""

import polars as pl

from transforms.frames import Schema, conform
from transforms.statistics.diagnosis.factors import is_person
from transforms.statistics.diagnosis.numeric_causes import weigh_number
from transforms.statistics.diagnosis.odd_causes import odd_pump_causes
from transforms.statistics.diagnosis.plans import with_plans
from transforms.statistics.schemas import FINAL_CAUSES, RANKED_CAUSES

c = pl.col
# How far the data support a factor as the cause of a change, from most to least:
#   cause      it explains the change, and nothing else does as well
#   tied       it explains the change, and so does another factor
#   coincides  it came in with the change, and nearly all pumps have it, so there are none to compare with
#   possible   it fits, but that may be chance
#   untold     nearly all pumps of the change have it, but it is not known to be new
#   few        it would fit, but rests on too few pumps
#   no         it does not explain the change
#   constant   it is the same for all pumps
SUPPORTS = ("cause", "tied", "coincides", "possible", "untold", "few", "no", "constant")
_CLEAR_T, _POSSIBLE_T = 3.3, 2.3  # chance gives these to one level in 2,000, and in 100
# A level needs this many pumps, and half of its gap must stay without its most extreme ones.
# To blame a person wrongly does more harm, so that needs more.
_LEAST_UNITS, _EXTREME_UNITS = 4, 2
_LEAST_UNITS_OF_PERSON, _CLEAR_T_OF_PERSON = 8, 4.0
# The share of a change that a level must explain. In a drift it is higher, because the latest lot or operator always
# has the worst part.
_LEAST_SHARE, _LEAST_SHARE_OF_DRIFT = 0.6, 0.75
# Twice the log of the likelihood ratio within which two explanations are equally good.
_TIE = 6.0
_NEW_SHARE = 0.2  # a level that at most this share of the earlier pumps had is taken to be new
_LEAST_REFERENCE = 5  # earlier pumps; with fewer, the chart's centre stands in for their mean
_NAMED = ("cause", "tied")


def _mean(part: str) -> pl.Expr:
    return pl.when(c(f"n_{part}") > 0).then(c(f"sum_{part}") / c(f"n_{part}"))


def _squares(part: str) -> pl.Expr:
    return (c(f"squares_{part}") - c(f"sum_{part}") * _mean(part)).clip(0)


def _variance(part: str) -> pl.Expr:
    return pl.when(c(f"n_{part}") > 1).then(_squares(part) / (c(f"n_{part}") - 1))


def _sums(units: pl.DataFrame, labels: pl.DataFrame) -> pl.DataFrame:
    """Counts, sums and sums of squares of each level, and of all pumps in a row without a factor."""
    rows = units.select("change", "test_key", "row", "is_after", "y")
    figures = {
        "batches": c("row").filter("is_after").n_unique(),
        "sum_highest": c("y").filter("is_after").top_k(_EXTREME_UNITS).sum().round(9),
        "sum_lowest": c("y").filter("is_after").bottom_k(_EXTREME_UNITS).sum().round(9),
    }
    for when, is_then in (("before", ~c("is_after")), ("after", c("is_after"))):
        own = c("y") * is_then
        figures |= {
            f"n_{when}": is_then.sum().cast(pl.Int64),
            f"sum_{when}": own.sum().round(9),
            f"squares_{when}": (own**2).sum().round(9),
        }
    levels = rows.join(labels, on=["change", "test_key"]).group_by("change", "factor", "level_key")
    sums = [rows.group_by("change").agg(**figures), levels.agg(c("level").min(), **figures)]
    return pl.concat(sums, how="diagonal").filter(c("n_after") > 0)


def _contrasts(sums: pl.DataFrame) -> pl.DataFrame:
    """Each level against the rest of the pumps, before and after the change began.

    t is Welch's (1947), (ȳ₁ − ȳ₂)/√(s₁²/n₁ + s₂²/n₂), with the variance between batches added under the root.
    """
    parts = [f"{figure}_{when}" for figure in ("n", "sum", "squares") for when in ("before", "after")]
    totals = sums.filter(c("factor").is_null()).select("change", c(*parts, "batches").name.suffix("_all"))
    levels = (
        sums.drop_nulls("factor")
        .join(totals, on="change")
        .with_columns((c(f"{part}_all") - c(part)).alias(f"{part}_rest") for part in parts)
    )
    usual = _mean("before_all").fill_null(0.0)  # values are counted from the chart's centre
    usual_of_rest = pl.when(c("n_before_rest") >= _LEAST_REFERENCE).then(_mean("before_rest")).otherwise(usual)
    # Each side has its own variance, or one extreme pump would make its level look clearly different.
    own, others = (
        pl.max_horizontal(_variance(part), _variance("before_all"), 1e-4) for part in ("after", "after_rest")
    )
    # Where a level has whole batches to itself, the random differences between batches add to the error.
    other_batches = c("batches_all") - c("batches")
    by_batch = pl.when(other_batches > 0).then(c("sigma_between") ** 2 * (1 / c("batches") + 1 / other_batches))
    error = (own / c("n_after") + others / c("n_after_rest") + by_batch.fill_null(0.0)).sqrt()
    gap = _mean("after") - _mean("after_rest")
    between = gap**2 * c("n_after") * c("n_after_rest") / c("n_after_all")
    shift = _mean("after_all") - usual
    extremes = pl.when(shift > 0).then("sum_highest").otherwise("sum_lowest")
    lost = (_mean("after") - (c("sum_after") - extremes) / (c("n_after") - _EXTREME_UNITS)).abs()
    least_units = pl.when(is_person(c("factor"))).then(_LEAST_UNITS_OF_PERSON).otherwise(_LEAST_UNITS)
    whole = pl.when(c("n_after_rest") >= 2).then(gap).otherwise(shift).abs()
    return levels.with_columns(
        is_robust=(c("n_after") >= least_units) & (lost <= whole / 2),
        size=_mean("after") - usual,
        rest_size=_mean("after_rest") - usual_of_rest,
        t=gap * shift.sign() / error,
        between=between,
        noise=pl.max_horizontal((_squares("after") + _squares("after_rest")) / c("n_after_all"), 1e-4),
        share=(1 - (_mean("after_rest") - usual_of_rest) / shift).fill_nan(0.0).clip(0, 1),
    )


def _weigh_levels(sums: pl.DataFrame) -> pl.DataFrame:
    """For each change and factor, its most suspect level, and the `support` for that.

    A level explains the share of a change that would be gone if its pumps were left out. Levels of all factors
    compete, so one that merely goes with the best loses to it.
    """
    levels = _contrasts(sums)
    has_rest = c("n_after_rest") >= 2
    least_share = pl.when(c("shape") == "drift").then(_LEAST_SHARE_OF_DRIFT).otherwise(_LEAST_SHARE)
    fits = has_rest & (c("n_after") >= 2) & (c("share") >= least_share)
    holds_all = ~has_rest & (c("n_after") > c("n_after_rest"))
    is_new = (c("n_before_all") > 0) & (c("n_before") <= _NEW_SHARE * c("n_before_all"))
    # A casting lot whose first batches were good did not begin with the change.
    is_new &= c("n_before") <= c("n_after") / 2
    is_likely = fits & (c("t") >= _POSSIBLE_T)
    clear_t = pl.when(is_person(c("factor"))).then(_CLEAR_T_OF_PERSON).otherwise(_CLEAR_T)
    levels = levels.with_columns(is_named=fits & c("is_robust") & (c("t") >= clear_t))
    is_varied = c("n_before_rest") + c("n_after_rest") > 0
    best = pl.when("is_named").then("between").max().over("change")
    levels = levels.with_columns(is_best=c("is_named") & (best - c("between") <= _TIE * c("noise")))
    conditions = {
        "cause": c("is_best") & (c("is_best").sum().over("change") == 1),
        "tied": c("is_best"),
        "coincides": holds_all & c("is_robust") & is_new,
        "possible": is_likely & c("is_robust") & best.is_null() & ~is_person(c("factor")),
        "untold": holds_all & c("is_robust") & is_varied,
        "few": (is_likely & best.is_null()) | (holds_all & is_varied),
        "no": is_varied,
        "constant": pl.lit(True),
    }
    support = pl.coalesce(pl.when(condition).then(pl.lit(name)) for name, condition in conditions.items())
    return (
        levels.with_columns(support=support, share=pl.when(has_rest).then("share"))
        .sort("change", c("support").cast(pl.Enum(SUPPORTS)), -c("t").round(6), "factor", "level", nulls_last=True)
        .unique(["change", "factor"], keep="first", maintain_order=True)
        .select(
            *("change", "factor", "level", "level_key", "support", "share", "t"),
            c("size", "rest_size").round(6),
            units="n_after",
            other_units="n_after_rest",
        )
    )


def _with_numbers(levels: pl.DataFrame, units: pl.DataFrame, labels: pl.DataFrame) -> pl.DataFrame:
    """Adds the factors that are numbers. Each is fitted with the best level, to see which explains the other."""
    best = levels.filter(c("support").is_in(_NAMED)).unique("change", keep="first", maintain_order=True)
    rivals = labels.join(best, on=["change", "factor", "level_key"], how="semi")
    numbers = (
        units.filter(c("is_clear") | c("is_current"), c("shape") != "pattern")
        .join(labels.drop_nulls("number"), on=["change", "test_key"])
        .join(rivals.select("change", "test_key", is_rival=True), on=["change", "test_key"], how="left")
        .with_columns(c("is_rival").fill_null(False))
        .sort("change", "factor", "test_key")
    )
    rows = [
        {"change": change, "factor": factor, **found}
        for (change, factor), own in numbers.partition_by("change", "factor", as_dict=True).items()
        if (found := weigh_number(own, own["shape"][0] == "scatter"))
    ]
    schema: Schema = {**levels.schema, "slope": pl.Float64, "unit": pl.String}
    both = pl.concat([levels, pl.DataFrame(rows, schema)], how="diagonal")
    is_named, is_number = c("support").is_in(_NAMED), c("level").is_null()
    is_beaten = ~is_number & ((c("support") == "cause") & is_number).any().over("change")
    both = both.with_columns(support=pl.when(is_named & is_beaten).then(pl.lit("no")).otherwise("support"))
    is_tied = is_named & (is_named.sum().over("change") > 1)
    return both.with_columns(support=pl.when(is_tied).then(pl.lit("tied")).otherwise("support"))


def _with_odd_pumps(causes: pl.DataFrame, odd: pl.DataFrame) -> pl.DataFrame:
    """Odd pumps are the cause where no attribute is. What their whole batch shares is then no longer suspected."""
    odd = odd.join(causes.filter(c("support").is_in(_NAMED)), on="change", how="anti")
    is_cleared = c("change").is_in(odd["change"].implode()) & c("support").is_in(["coincides", "untold", "few"])
    causes = causes.with_columns(support=pl.when(is_cleared).then(pl.lit("no")).otherwise("support"))
    return pl.concat([causes, odd], how="diagonal_relaxed")


def rank_causes(units: pl.DataFrame, labels: pl.DataFrame, changes: pl.DataFrame) -> pl.DataFrame:
    """RANKED_CAUSES: a row for each change and factor, in `rank` order from 1. A number has a slope and no level.

    `units` are the WINDOW_TESTS of the `comparison_windows`, and `labels` are their LABELS by change.
    """
    about = changes.select("change", "shape", "onset", "began_at", "is_clear", "is_current")
    is_after = pl.coalesce(c("tested_at") >= c("began_at"), c("row") >= c("onset"))
    # A change of scatter is a change in how far the pumps lie from the centre.
    y = pl.when(c("shape") == "scatter").then(c("miss").abs()).otherwise("miss")
    units = units.join(about, on="change").with_columns(is_after=is_after, y=y)
    sums = _sums(units, labels.filter(c("number").is_null()))
    levels = _weigh_levels(sums.join(changes.select("change", "shape", "sigma_between"), on="change"))
    order = (
        "change",
        c("support").cast(pl.Enum(SUPPORTS)),
        is_person(c("factor")),
        -c("share").round(2),
        -c("t").round(6),
        "factor",
    )
    attributes = with_plans(_with_numbers(levels, units, labels), units, labels)
    causes = (
        _with_odd_pumps(attributes, odd_pump_causes(units, changes))
        .sort(order, nulls_last=True)
        .with_columns(rank=pl.int_range(1, pl.len() + 1).over("change"), explained_pct=(100 * c("share")).round(3))
    )
    return conform(causes, RANKED_CAUSES)


def with_later_differences(causes: pl.DataFrame, changes: pl.DataFrame, differences: pl.DataFrame) -> pl.DataFrame:
    """From RANKED_CAUSES to FINAL_CAUSES: one of the DIFFERENCES that began later may be the cause of a change.

    Take a fault of the night shift. It alarms only in that shift's batches, and each such change is too short to show
    its cause. A change that already has a named cause keeps it, unless the difference explains other changes too.
    """
    later = differences.filter(c("first_batch").is_not_null(), c("rivals").is_null())
    later = later.select("model_key", "metric", "factor", "level", "first_batch_no", difference="size")
    has_named = c("support").is_in(_NAMED).any().over("change")
    is_scatter = c("shape") == "scatter"  # a level that differs widens every batch that also holds other levels
    is_filled = (c("difference") * c("change_size") > 0) & (c("explained_pct").fill_null(100) >= 50)
    filled = (
        causes.with_columns(has_named=has_named)
        .join(
            changes.select("change", "model_key", "metric", "last_batch_no", "shape", change_size="size"), on="change"
        )
        .join(later, on=["model_key", "metric", "factor", "level"])
        .filter(c("last_batch_no") >= c("first_batch_no"), is_scatter | is_filled)
        .filter(~c("support").is_in(_NAMED), ~c("has_named") | ((~is_scatter).sum().over("model_key", "factor") > 1))
        .sort("change", "factor")
        .unique("change", keep="first")
        .select("change", inferred="factor")
    )
    support = (
        pl.when(c("factor") == c("inferred"))
        .then(pl.lit("cause"))
        .when(c("inferred").is_not_null() & (c("support") != "constant"))
        .then(pl.lit("no"))
        .otherwise("support")
    )
    causes = (
        causes.join(filled, on="change", how="left")
        .with_columns(support=support, is_inferred=c("inferred").is_not_null())
        .sort("change", c("support").cast(pl.Enum(SUPPORTS)), "rank")
        .with_columns(rank=pl.int_range(1, pl.len() + 1).over("change"))
    )
    return conform(causes, FINAL_CAUSES)
