"""Which rig, supplier, operator or other attribute goes with a change."""

import polars as pl

c = pl.col
RIG, RATING = "rig", "rating"
# From most to least telling.
VERDICTS = ("cause", "tied", "coincides", "possible", "untold", "no", "constant")
_CLEAR_T, _POSSIBLE_T = 3.3, 2.3
# The latest lot or operator always holds the worst part of a drift, so more is asked of them.
_LEAST_SHARE, _LEAST_SHARE_OF_DRIFT = 0.6, 0.75
# Twice the log of the likelihood ratio within which two explanations are equally good.
_TIE = 6.0
_NEW_SHARE = 0.2
_LEAST_REFERENCE = 5


def _mean(part: str) -> pl.Expr:
    return pl.when(c(f"n_{part}") > 0).then(c(f"sum_{part}") / c(f"n_{part}"))


def _squares(part: str) -> pl.Expr:
    return (c(f"squares_{part}") - c(f"sum_{part}") * _mean(part)).clip(0)


def _variance(part: str) -> pl.Expr:
    return pl.when(c(f"n_{part}") > 1).then(_squares(part) / (c(f"n_{part}") - 1))


def _contrasts(sums: pl.DataFrame) -> pl.DataFrame:
    """Each level against the rest of the units, before and after the change began."""
    parts = [f"{figure}_{when}" for figure in ("n", "sum", "squares") for when in ("before", "after")]
    totals = sums.filter(c("factor").is_null()).select("change", c(*parts, "batches").name.suffix("_all"))
    levels = (
        sums.drop_nulls("factor")
        .join(totals, on="change")
        .with_columns((c(f"{part}_all") - c(part)).alias(f"{part}_rest") for part in parts)
    )
    usual = _mean("before_all").fill_null(0.0)  # values are counted from the chart's centre
    usual_of_rest = pl.when(c("n_before_rest") >= _LEAST_REFERENCE).then(_mean("before_rest")).otherwise(usual)
    # A level with one wild unit must not borrow the small scatter of the others.
    own, others = (
        pl.max_horizontal(_variance(part), _variance("before_all"), 1e-4) for part in ("after", "after_rest")
    )
    # A level that has whole batches to itself differs by the chance of those batches too.
    other_batches = c("batches_all") - c("batches")
    by_batch = pl.when(other_batches > 0).then(c("sigma_between") ** 2 * (1 / c("batches") + 1 / other_batches))
    error = (own / c("n_after") + others / c("n_after_rest") + by_batch.fill_null(0.0)).sqrt()
    gap = _mean("after") - _mean("after_rest")
    between = gap**2 * c("n_after") * c("n_after_rest") / c("n_after_all")
    shift = _mean("after_all") - usual
    return levels.with_columns(
        size=_mean("after") - usual,
        rest_size=_mean("after_rest") - usual_of_rest,
        t=gap * shift.sign() / error,
        between=between,
        noise=pl.max_horizontal((_squares("after") + _squares("after_rest")) / c("n_after_all"), 1e-4),
        share=(1 - (_mean("after_rest") - usual_of_rest) / shift).fill_nan(0.0).clip(0, 1),
    )


def rank_causes(sums: pl.DataFrame, changes: pl.DataFrame) -> pl.DataFrame:
    """For each change and factor, its most telling level with a verdict, in `rank` order from 1.

    `sums` holds counts, sums and sums of squares for each level; the row without a factor is of all units.
    A level explains the share of a change that would be gone if its units were left out.
    """
    levels = _contrasts(sums.join(changes.select("change", "shape", "sigma_between"), on="change"))
    has_rest = c("n_after_rest") >= 2
    least_share = pl.when(c("shape") == "drift").then(_LEAST_SHARE_OF_DRIFT).otherwise(_LEAST_SHARE)
    fits = has_rest & (c("n_after") >= 2) & (c("share") >= least_share)
    holds_all = ~has_rest & (c("n_after") > c("n_after_rest"))
    levels = levels.filter(c("n_after") > 0).with_columns(is_named=fits & (c("t") >= _CLEAR_T))
    best = pl.when("is_named").then("between").max().over("change")
    levels = levels.with_columns(is_best=c("is_named") & (best - c("between") <= _TIE * c("noise")))
    tests = {
        "cause": c("is_best") & (c("is_best").sum().over("change") == 1),
        "tied": c("is_best"),
        "coincides": holds_all & (c("n_before_all") > 0) & (c("n_before") <= _NEW_SHARE * c("n_before_all")),
        "possible": fits & (c("t") >= _POSSIBLE_T) & best.is_null(),
        "untold": holds_all & (c("n_before_rest") + c("n_after_rest") > 0),
        "no": c("n_before_rest") + c("n_after_rest") > 0,
        "constant": pl.lit(True),
    }
    verdict = pl.coalesce(pl.when(test).then(pl.lit(name)) for name, test in tests.items())
    return (
        levels.with_columns(verdict=verdict.cast(pl.Enum(VERDICTS)), share=pl.when(has_rest).then("share"))
        .sort("change", "verdict", -c("t").round(6), "factor", "level", nulls_last=True)
        .unique(["change", "factor"], keep="first", maintain_order=True)
        .sort("change", "verdict", -c("share").round(2), -c("t").round(6), "factor", nulls_last=True)
        .select(
            "change",
            "factor",
            "level",
            c("verdict").cast(pl.String),
            c("size", "rest_size").round(6),
            rank=pl.int_range(1, pl.len() + 1).over("change"),
            explained_pct=(100 * c("share")).round(3),
            units="n_after",
            other_units="n_after_rest",
        )
    )
