"""What keeps a pump's test from showing its rated performance, whatever its readings are."""

from collections.abc import Iterable
from dataclasses import replace

import polars as pl

from transforms.core.criteria import withheld, without_verdict
from transforms.core.judgement import Evidence, Judgement, combined, findings_of
from transforms.frames import shown
from transforms.physics.correction import IS_SUBMERSIBLE, RATIO
from transforms.physics.hydraulics import MOST_SUCTION_LIFT_M, torque_power_kw

c = pl.col
# A speed that is 2 % from rated changes head by 4 %. A faulty motor may be the cause.
_USUAL_SPEED_SHARE = 0.02
# Attributes by which the readers name a column that was not applied, and that could change every result or the power.
VERDICT_IN_DOUBT, POWER_IN_DOUBT = "not_applied", "not_applied_to_power"
JUDGED_ATTRIBUTES = ("viscosity", VERDICT_IN_DOUBT, POWER_IN_DOUBT)
_LEAST_CORRECTION = 0.02  # a smaller gap between the lab's result and ours is rounding, or a left-out term


def _is_at_rated_speed(stated: pl.Expr, measured: pl.Expr, exponent: int) -> pl.Expr:
    """Whether the lab's own result is far nearer to the corrected readings than to the readings as they stand."""
    gap = (stated / measured - 1).abs().fill_nan(None).median()
    gap_if_corrected = (stated / (measured * RATIO**exponent) - 1).abs().fill_nan(None).median()
    return (gap > _LEAST_CORRECTION) & (gap_if_corrected < gap / 3)


def _may_be_corrected_twice() -> pl.Expr:
    """A lab that has corrected its head or its power has probably corrected the flow beside it, too."""
    is_head_corrected = _is_at_rated_speed(c("stated_head_m"), c("gauge_head_m"), 2)
    is_power_corrected = _is_at_rated_speed(c("shaft_power_kw"), torque_power_kw(), 3)
    return (is_head_corrected | is_power_corrected) & c("stated_flow_m3h").is_not_null().any()


def despite_conditions(evidence: Evidence, judged: Judgement) -> Judgement:
    """Withholds the verdict, or only warns, where the conditions were wrong. The tests come from `with_basis`."""
    flags = ("is_static_head", "lacks_suction", "lacks_fittings")
    readings = evidence.readings.with_columns(
        pl.lit(False).alias(name) for name in flags if name not in evidence.readings
    )
    facts = readings.group_by("test_key").agg(
        c("viscosity_cst", "suction_lift_m").max(), c(flags).any(), may_be_corrected=_may_be_corrected_twice()
    )
    # A viscosity that was not understood stays as an attribute.
    unread = evidence.attributes.filter(name="viscosity").select("test_key", viscosity_text="value")
    tests = evidence.tests.join(facts, on="test_key", maintain_order="left")
    tests = tests.join(unread.unique("test_key"), on="test_key", how="left", maintain_order="left")
    written = c("viscosity_text").str.extract(r"\d+", 0).cast(pl.Float64, strict=False)
    unclear = pl.format(
        'The viscosity "{}" is not understood, and may be over that of water, so the test gets no verdict. Give it in '
        "cSt.",
        "viscosity_text",
    )
    viscous = pl.format(
        f"The liquid has {{}} cSt. Over {evidence.rules.most_viscosity_cst:g} cSt a pump gives less than with water, "
        "for which it is rated, so the test gets no verdict. Test with water.",
        shown(c("viscosity_cst"), 3),
    )
    submersible = "If the pump is a submersible, give that as its Pump type in the catalogue or the file."
    is_viscous = c("viscosity_cst") > evidence.rules.most_viscosity_cst
    doubts = (
        (c("is_rated") & is_viscous, "viscous_liquid", viscous),
        (
            c("is_rated") & c("viscosity_cst").is_null() & (written > evidence.rules.most_viscosity_cst),
            "viscous_liquid",
            unclear,
        ),
        (
            c("may_be_corrected"),
            "may_be_corrected",
            "The file's own head or power is corrected to rated speed already, so its flow may be too. That would be "
            'corrected twice, so the test gets no verdict. Put "Corrected" before the heading of each column that is '
            "corrected, and give the Rated speed in the file.",
        ),
        (
            c("is_static_head"),
            "static_head",
            "Static heads leave out the losses in the pipes, so the head is too low and gets no verdict. Add the Pipe "
            "length, Pipe diameter and Friction factor; or the Pipe loss of each reading; or gauges at the pump.",
        ),
        (
            c("lacks_suction") & ~IS_SUBMERSIBLE,
            "no_suction",
            f"The test has no suction reading, so its head is incomplete and gets no verdict. Add one. {submersible}",
        ),
        (
            (c("suction_lift_m") > MOST_SUCTION_LIFT_M) & ~IS_SUBMERSIBLE,
            "no_suction",
            f"No pump can draw water from so deep, so the test gets no verdict. Check the suction lift. {submersible}",
        ),
    )
    is_off_speed = (c("own_speed_rpm") / c("rated_speed_rpm") - 1).abs() > _USUAL_SPEED_SHARE
    warnings = (
        (
            ~c("is_rated") & is_viscous,
            "viscous_liquid",
            "The liquid is thicker than water, so the test is left out of the model's curves and comparisons.",
        ),
        (
            c("rated_flow_m3h").is_not_null()
            & c("rated_speed_rpm").is_null()
            & c("correction").is_in(["own speed", "none"]),
            "no_rated_speed",
            "The rating names no speed, so the test is judged at the speed that it ran at, and a fast run would look "
            "better than the pump is. Add the Rated speed.",
        ),
        (
            c("is_set") & ~c("is_engine") & (c("correction") == "speed") & is_off_speed,
            "set_by_speed",
            "This set is corrected by speed, as the frequency is not known. That hides a motor that runs slowly. Add "
            "the Frequency to the test and the Rated frequency to the catalogue.",
        ),
    )
    judged = without_verdict(combined([judged]), _findings(tests, doubts))
    judged = _despite_unapplied(evidence, _despite_fittings(tests.filter("lacks_fittings"), judged))
    return combined([judged, Judgement(findings=_findings(tests, warnings))])


def _despite_fittings(tests: pl.DataFrame, judged: Judgement) -> Judgement:
    """The head of these tests is too low by an unknown amount, so too little head or efficiency proves no failure."""
    if tests.is_empty():
        return judged
    is_too_low = (c("outcome") == "fail") & (c("value") < c("lower_limit"))
    reason = (
        "The loss in bends and valves is not counted, and may make up the shortfall. Give Fittings loss coefficient."
    )
    may_be_cause = c("test_key").is_in(tests["test_key"].implode()) & is_too_low
    return replace(judged, criteria=withheld(judged.criteria, pl.when(may_be_cause).then(pl.lit(reason))))


def _despite_unapplied(evidence: Evidence, judged: Judgement) -> Judgement:
    """What may depend on a column that was not applied is not decided."""
    unapplied = evidence.attributes.filter(c("name").is_in([VERDICT_IN_DOUBT, POWER_IN_DOUBT]))
    unapplied = unapplied.join(judged.criteria, on="test_key", how="semi")
    if unapplied.is_empty():
        return judged

    def doubts(name: str, effect: str) -> pl.DataFrame:
        message = (
            f'"{{}}" leaves a doubt, so {effect}. Settle it as the file\'s warning says. If it does not matter, '
            'set it to "ignore" under [columns] in a profile.'
        )
        return findings_of(unapplied.filter(name=name), "warning", "may_depend", pl.format(message, "value"))

    of_power = doubts(POWER_IN_DOUBT, "power and efficiency are not decided")
    criteria = judged.criteria.join(of_power.select("test_key", "message"), "test_key", "left", maintain_order="left")
    is_of_power = c("unit").is_in(["kW", "%"]) & (c("criterion") != "head_rise")
    is_sure = ~c("test_key").is_in(of_power["test_key"].implode())
    judged = replace(
        judged,
        criteria=withheld(criteria, pl.when(is_of_power).then("message")),
        results=judged.results.with_columns(pl.when(is_sure).then(c("power_dev_pct", "efficiency_dev_pct"))),
    )
    judged = combined([judged, Judgement(findings=of_power)])
    return without_verdict(judged, doubts(VERDICT_IN_DOUBT, "the test gets no verdict"))


def _findings(tests: pl.DataFrame, cases: Iterable[tuple[pl.Expr, str, pl.Expr | str]]) -> pl.DataFrame:
    """Each case is a condition, a code and a message."""
    return pl.concat(findings_of(tests.filter(applies), "warning", code, message) for applies, code, message in cases)
