"""Passes that would be fails without their rig's error."""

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
                wording.rig_headline(each),
            )
            for each in sides
            for criterion in (*METRICS[metric].criteria, *_OTHER_CRITERIA.get(metric, ()))
        ]
    return pl.DataFrame(rows, RIG_ERRORS, orient="row")


def suspect_tests(criteria: pl.DataFrame) -> pl.DataFrame:
    """From PASSED_CRITERIA to SUSPECTS: the worst criterion of each test that fails without its rig's error.

    `margin_pct` is the room to the nearer limit. The room to the other limit is that margin, plus twice the distance
    from the value to the middle of the band.
    """
    off_middle = (c("value") - (c("lower_limit") + c("upper_limit")) / 2) * c("pct_of_rated") / c("value")
    # A pass on the flow bar shows flows, but its margin is still one of head.
    off_middle = pl.when(c("unit") == "m3/h").then("head_dev_pct").otherwise(off_middle)
    error = c("rig_error_pct")
    has_limit = pl.when(error > 0).then("lower_limit").otherwise("upper_limit").is_not_null()
    room = c("margin_pct") + 2 * (off_middle * error.sign()).clip(0).fill_null(0.0)
    suspects = (
        criteria.with_columns(corrected_margin_pct=(room - error.abs()).round(6))
        .filter(has_limit, c("corrected_margin_pct") < -c("rounding_pct").fill_null(0.0))
        .sort("corrected_margin_pct", "test_key", "criterion")
        .unique("test_key", keep="first", maintain_order=True)
    )
    names = [criterion_name(name, point).lower() for name, point in suspects.select("criterion", "duty_point").rows()]
    reason = "{}. Without that error this test would fail on {}. Test the pump again on a sound rig."
    suspects = suspects.with_columns(name=pl.Series(names, dtype=pl.String))
    return conform(suspects.with_columns(reason=pl.format(reason, "headline", "name")), SUSPECTS)
