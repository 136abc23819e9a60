"""Why a test of a curve gets no pass or fail although its readings would give one."""

from dataclasses import replace

import polars as pl

from transforms.core.criteria import criterion_name, withheld, without_verdict
from transforms.core.judgement import Judgement, findings_of
from transforms.fitting.fits import nullable
from transforms.frames import shown
from transforms.remedies import Choose
from transforms.standards import Standard, Sweeps
from transforms.standards.limits import FLOW, HEAD, NO_DUTY

c = pl.col
# Per cent of rated. Metres read as feet give 30 %, and feet read as metres 328 %. No running pump is that far off.
_CREDIBLE_PCT = (36, 280)
# A share of rated head. A weak pump reaches it at shut-off. A good pump whose metres were read as feet does not.
_CREDIBLE_TOP = 0.55
# A head or a depth is in metres, except that ISO 9906 may show flow instead, and a rise of head is in per cent.
_IS_HEAD = (c("unit") == "m").fill_null(False) | c("criterion").is_in(["flow_head", "head_rise"])
_UNITS = "points to a wrong unit or model, so the test gets no verdict. Check the units of the file and the catalogue."


def without_doubtful(judged: Judgement, sweeps: Sweeps, standard: Standard) -> Judgement:
    heads = sweeps.curves["head_m"].points
    tests = sweeps.tests.with_columns(
        top_share=pl.lit(nullable(heads.largest(heads.y))) / HEAD,
        top_flow_pct=100 * pl.lit(nullable(heads.high)) / FLOW,
    )
    reasons = tests.select(
        "test_key",
        no_duty=pl.when(FLOW.is_null() | HEAD.is_null()).then(pl.coalesce("guarantee_doubt", pl.lit(NO_DUTY))),
        stalls_early=c("stall_flow_m3h") < FLOW,
    )
    stalled = pl.when(c("stalls_early") & (c("outcome") == "pass")).then(
        pl.lit("The pump broke down before it reached rated flow. Check the suction side, and test again.")
    )
    criteria = judged.criteria.join(reasons, on="test_key", maintain_order="left")
    criteria = withheld(withheld(criteria, stalled), pl.when(c("criterion") == standard.main_criterion).then("no_duty"))
    doubts = pl.concat([_uncorrected(tests), _incredible(criteria, tests)])
    return without_verdict(replace(judged, criteria=criteria), doubts)


def _uncorrected(tests: pl.DataFrame) -> pl.DataFrame:
    is_uncorrected = c("correction").is_in(["none", "own speed"]) & (
        c("rated_speed_rpm").is_not_null() | (c("rated_frequency_hz").is_not_null() & (c("correction") == "none"))
    )
    cause = "The test records no speed or frequency, so it cannot be corrected to the rating and gets no verdict."
    return findings_of(tests.filter(is_uncorrected), "warning", "no_speed", cause, Choose("speed"))


def _incredible(criteria: pl.DataFrame, tests: pl.DataFrame) -> pl.DataFrame:
    low, high = _CREDIBLE_PCT
    pct, has_head = c("pct_of_rated"), c("top_share") >= _CREDIBLE_TOP
    is_odd = ~pct.is_between(low, high).fill_null(False)
    criteria = criteria.filter(c("test_key").is_in(c("test_key").filter(is_odd).implode()))
    is_weak_pump = has_head & (_IS_HEAD | ((c("criterion") == "efficiency") & _has_weak_head(low)))
    rows = criteria.join(tests.select("test_key", "top_share"), on="test_key", maintain_order="left").filter(
        c("criterion") != "current",
        (pct > high) | ((pct < low) & ~is_weak_pump) | (_IS_HEAD & pct.is_null() & (100 * c("top_share") < low)),
    )
    rows = rows.unique("test_key", keep="first", maintain_order=True)
    names = {name: criterion_name(name) for name in rows["criterion"].unique()}
    figure = pl.format(
        f"{{}} comes to {{}} % of its rating, which {_UNITS}",
        c("criterion").replace(names),
        shown(pl.coalesce(pct, 100 * c("top_share")), 3),
    )
    # A whole curve with a good shut-off head but only a third of the flow: l/s were probably read as m³/h.
    squeezed = tests.filter(~c("is_duty_only"), c("top_flow_pct") < 45, c("top_share") >= 1)
    flow = pl.format(f"The highest flow is {{}} % of rated flow, which {_UNITS}", shown(c("top_flow_pct"), 3))
    return pl.concat(
        findings_of(found, "warning", "unit_suspect", message) for found, message in ((rows, figure), (squeezed, flow))
    ).unique("test_key", keep="first", maintain_order=True)


def _has_weak_head(low_pct: float) -> pl.Expr:
    """A pump that has lost most of its head has lost its efficiency with it."""
    is_weak = _IS_HEAD & ~(c("pct_of_rated") >= 2 * low_pct).fill_null(False)
    return is_weak.any().over("test_key")
