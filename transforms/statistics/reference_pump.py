"""One pump that is tested again and again, charted for each rig as individuals."""

import polars as pl

from transforms.statistics.control.constants import d2

c = pl.col
# A rig's first tests set its limits, so that a later drift cannot widen them.
BASELINE_TESTS = 8


def individuals_chart(tests: pl.DataFrame) -> pl.DataFrame:
    """Adds centre, lower, upper and `side` to one pump's STUDY_VALUES of one metric. Undated tests are left out.

    The limits are x̄ ± 3·MR̄/d2, as on an individuals chart.
    `side` is 1 above them, −1 below, and 0 inside. It is null for the tests that set them.
    """
    baseline = c("value").head(BASELINE_TESTS)
    has_limits = pl.len().over("rig") >= BASELINE_TESTS
    reach = (3 * baseline.diff().abs().mean() / d2(2)).over("rig")
    side = (c("value") > c("upper")).cast(pl.Int64) - (c("value") < c("lower")).cast(pl.Int64)
    return (
        tests.drop_nulls(["value", "tested_at"])
        .with_columns(c("rig").fill_null("without a name"))
        .sort("rig", "tested_at", "test_key")
        .with_columns(centre=pl.when(has_limits).then(baseline.mean().over("rig")))
        .with_columns(lower=c("centre") - reach, upper=c("centre") + reach)
        .with_columns(side=pl.when(pl.int_range(pl.len()).over("rig") >= BASELINE_TESTS).then(side))
    )


def what_moved(chart: pl.DataFrame) -> tuple[bool, str]:
    """Whether a rig's latest test is outside its limits, and what that means."""
    latest = chart.drop_nulls("side").unique("rig", keep="last", maintain_order=True)
    moved = latest.filter(c("side") != 0)
    if latest.is_empty():
        return False, f"Too early to tell. A rig needs more than {BASELINE_TESTS} dated tests of this pump."
    if moved.is_empty():
        return False, f"The latest test is inside the limits on rig {', '.join(latest['rig'])}."
    names = ", ".join(moved["rig"])
    if moved.height == latest.height > 1 and moved["side"].n_unique() == 1:
        return True, "The pump has moved the same way on all rigs. That points to wear of the pump."
    # A rig clears the pump only if it has tested it since the change.
    since = chart.filter(c("side") != 0, c("rig").is_in(moved["rig"].implode()))["tested_at"].max()
    if latest.filter(c("side") == 0, c("tested_at").dt.date() >= pl.lit(since).dt.date()).height:
        return True, f"The pump has moved on rig {names}, but not on the others. Check the gauges of that rig."
    return True, f"The pump has moved on rig {names}. Test it on another rig, to tell the rig from wear of the pump."
