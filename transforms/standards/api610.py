"""Acceptance of a process pump (API 610, table 16 of the 11th edition). The limits are `Rules.api610`."""

import numpy as np
import polars as pl

from transforms.core.judgement import Judgement, combined, findings_of
from transforms.fitting.bounds import Range
from transforms.fitting.fits import numbers
from transforms.fitting.polynomials import USUAL_SCATTER
from transforms.frames import shown
from transforms.standards import Standard, Sweeps, limits
from transforms.standards.limits import FLOW, HEAD, read_at, within

c = pl.col
_NAME = "API 610"
_SHUT_OFF = c("rated_shut_off_head_m")


def judge(sweeps: Sweeps) -> Judgement:
    """Head is judged at rated flow alone: there is no tolerance on flow."""
    tests, rules = sweeps.tests, sweeps.rules.api610
    head, power = sweeps.bounds["head_m"], sweeps.bounds["power_kw"]
    flow, closed = numbers(tests, FLOW), limits.shut_off_flow(sweeps)
    low_pct, high_pct = rules.head_pct

    rated = within(
        read_at(tests, head, flow),
        "rated_head",
        "m",
        rated=HEAD,
        lower=HEAD * (1 + low_pct / 100),
        upper=HEAD * (1 + high_pct / 100),
    )
    band = np.searchsorted(rules.shut_off_from_head_m, numbers(tests, HEAD) - 1e-9)
    share = pl.lit(pl.Series(np.array(rules.shut_off_pct)[band] / 100))
    shut_off = within(
        read_at(tests, head, closed),
        "shut_off_head",
        "m",
        rated=_SHUT_OFF,
        lower=_SHUT_OFF * (1 - share),
        upper=_SHUT_OFF * (1 + share),
        where="shut-off",
    )
    criteria = (
        rated,
        shut_off.filter(_SHUT_OFF.is_not_null()),
        _head_rise(sweeps),
        limits.power_within(read_at(tests, power, flow), pl.lit(rules.power_pct)).filter(limits.DECLARES_POWER),
    )
    results = limits.at_rated_flow(sweeps)
    unjudged = tests.with_columns(is_unjudged=limits.DECLARES_EFFICIENCY)
    return combined(
        [
            Judgement(results=results, findings=_findings(sweeps)),
            *(Judgement(criteria=rows) for rows in criteria),
            limits.not_judged(unjudged, "Efficiency", -results["efficiency_dev_pct"], pl.lit(_NAME)),
        ]
    )


def _head_rise(sweeps: Sweeps) -> pl.DataFrame:
    """The tolerances alone let a quoted rise of 10 % shrink to 1.5 %, so a rise that is asked for is a criterion."""
    tests, head = sweeps.tests, sweeps.bounds["head_m"]
    flow, closed = numbers(tests, FLOW), limits.shut_off_flow(sweeps)
    top, duty = head.at(closed), head.at(flow)
    with np.errstate(all="ignore"):
        # The least rise is from the highest possible head at the duty to the lowest at shut-off.
        rise = Range(
            100 * (top.low / duty.high.clip(0) - 1),
            100 * (top.likely / duty.likely.clip(0) - 1),
            100 * (top.high / duty.low.clip(0) - 1),
        )
        scatter = 100 * np.hypot(head.uncertainty(closed), head.uncertainty(flow)) / duty.likely
    droops = pl.lit(pl.Series(head.curve.extreme(closed, flow)[1] > top.high * (1 + 2 * USUAL_SCATTER)))
    least_pct = pl.coalesce("rated_head_rise_pct", pl.lit(sweeps.rules.api610.head_rise_pct, pl.Float64))
    rows = limits.with_range(tests, closed, rise, scatter)
    rows = within(rows, "head_rise", "%", rated=pl.lit(100.0), lower=least_pct, where="shut-off")
    is_drooping = droops & (c("outcome") != "fail")
    return rows.with_columns(
        pl.when(~is_drooping).then(c("value", "margin_pct")),
        pct_of_rated=100 + c("value"),
        tolerance_pct=None,
        outcome=pl.when(is_drooping).then(pl.lit("fail")).otherwise("outcome"),
        note=pl.when(is_drooping).then(pl.lit("Head does not rise all the way to shut-off.")).otherwise("note"),
    ).filter(least_pct.is_not_null())


def _findings(sweeps: Sweeps) -> pl.DataFrame:
    most_pct = sweeps.rules.api610.speed_pct
    off_pct = 100 * (c("own_speed_rpm") / c("rated_speed_rpm") - 1).abs()
    off_speed = pl.format(
        f"The test speed is {{}} % from the rated one; {_NAME} allows {most_pct:g} %. Test nearer to rated speed.",
        shown(off_pct, 2),
    )
    unquoted = "The guarantee quotes no shut-off head, so that is not judged. Add a Rated shut-off head."
    return pl.concat(
        [
            findings_of(sweeps.tests.filter(off_pct > most_pct), "warning", "test_speed", off_speed),
            findings_of(sweeps.tests.filter(_SHUT_OFF.is_null()), "info", "not_judged", unquoted),
        ]
    )


API_610 = Standard(
    _NAME,
    "centrifugal",
    "rated_head",
    judge,
    spellings=("API Std 610", "API Standard 610", "ISO 13709"),
    edition="API 610, 11th edition",
    caveat="The limits of API 610 come from secondary sources on its 11th edition, some from only one, and not from "
    "its own text. Check them against your copy.",
)
