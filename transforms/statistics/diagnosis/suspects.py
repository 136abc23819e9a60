"""Passes that would be fails without their rig's error, and fails that may be passes."""

from collections.abc import Sequence
from datetime import datetime

import polars as pl

from transforms.core.criteria import criterion_name
from transforms.frames import conform
from transforms.statistics.diagnosis import wording
from transforms.statistics.diagnosis.rigs import RigFault
from transforms.statistics.metrics import METRICS, PEER_METRICS
from transforms.statistics.schemas import RIG_ERRORS, SUSPECTS

c = pl.col
# These heads are not read at the duty point, so no chart shows them. But a rig's error is in them too.
_OTHER_CRITERIA = {"head_dev_pct": ("shut_off_head", "overload_head")}
_DOUBT_SIGMAS = 3.0  # a rig's error is an estimate, and no pump should be scrapped for its last digit


def rig_errors(faults: Sequence[RigFault]) -> pl.DataFrame:
    """RIG_ERRORS: a row for each fault, rig and criterion that the fault affects.

    Of two rigs that have always differed either may be wrong, so each gets the difference.
    """
    rows = []
    for fault in faults:
        metric = PEER_METRICS.get(fault.metric, fault.metric)
        sides = [fault, fault.from_other_side()] if fault.is_undecided else [fault]
        rows += [
            (
                each.rig,
                metric,
                criterion,
                each.since,
                each.until or datetime.max,
                each.offset,
                _DOUBT_SIGMAS * abs(each.offset) / each.strength,
                wording.rig_headline(each),
            )
            for each in sides
            for criterion in (*METRICS[metric].criteria, *_OTHER_CRITERIA.get(metric, ()))
        ]
    return pl.DataFrame(rows, RIG_ERRORS, orient="row")


def suspect_tests(criteria: pl.DataFrame) -> pl.DataFrame:
    """From CRITERIA_ON_FAULTY_RIGS to SUSPECTS: the worst criterion of each test whose verdict is its rig's doing.

    One criterion is enough to put a pass in doubt. A fail is in doubt only if the rig explains all that failed.
    """
    margin, rounding = c("corrected_margin_pct"), c("rounding_pct").fill_null(0.0)
    is_helped = margin > c("margin_pct")
    is_explained = (is_helped & (margin + c("rig_error_reach_pct") >= -rounding)).fill_null(False)
    # The faults in head and in head against peers both reach one criterion, and either may explain it.
    rows = criteria.with_columns(corrected_margin_pct=_margin_without_error().round(6)).with_columns(
        is_explained=is_explained, has_explanation=is_explained.any().over("test_key", "criterion")
    )
    passes = rows.filter(margin < -rounding, verdict="pass")
    fails = rows.filter(outcome="fail").filter("is_explained", c("has_explanation").all().over("test_key"))
    suspects = (
        pl.concat([passes, fails])
        .sort("corrected_margin_pct", "test_key", "criterion")
        .unique("test_key", keep="first", maintain_order=True)
    )
    names = [criterion_name(name, point).lower() for name, point in suspects.select("criterion", "duty_point").rows()]
    of_pass = "{}. Without that error this test would fail on {}. Test the pump again on a good rig."
    of_fail = "{}. That error may be why this test failed on {}. Test the pump on a good rig before you decide."
    reason = (
        pl.when(verdict="pass")
        .then(pl.format(of_pass, "headline", "name"))
        .otherwise(pl.format(of_fail, "headline", "name"))
    )
    suspects = suspects.with_columns(name=pl.Series(names, dtype=pl.String))
    return conform(suspects.with_columns(reason=reason), SUSPECTS)


def _margin_without_error() -> pl.Expr:
    """`margin_pct` is the room to the nearer limit. The other is further by twice the distance to the band's middle."""
    off_middle = (c("value") - (c("lower_limit") + c("upper_limit")) / 2) * c("pct_of_rated") / c("value")
    # A pass on the flow bar shows flows, but its margin is still one of head.
    off_middle = pl.when(c("unit") == "m3/h").then("head_dev_pct").otherwise(off_middle)
    above = pl.when(c("lower_limit").is_not_null()).then(c("margin_pct") + 2 * off_middle.clip(0).fill_null(0.0))
    below = pl.when(c("upper_limit").is_not_null()).then(c("margin_pct") + 2 * (-off_middle).clip(0).fill_null(0.0))
    return pl.min_horizontal(above - c("rig_error_pct"), below + c("rig_error_pct"))
