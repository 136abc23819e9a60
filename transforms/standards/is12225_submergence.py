"""A jet pump's capacities hold at the submergence that its maker declares (IS 12225, 9.1 and Annex B)."""

from dataclasses import replace

import polars as pl

from transforms.core.criteria import DEVIATIONS, withheld
from transforms.core.judgement import Evidence, Judgement, combined, findings_of
from transforms.frames import shown

c = pl.col
# The standard gives no tolerance. This is about what a tester can hold with a dial gauge and two valves.
_SAME_SHARE, _SAME_M = 0.1, 0.3


def despite_submergence(evidence: Evidence, judged: Judgement) -> Judgement:
    """More water over the jet helps the pump, so it proves no pass. Less harms it, and proves no failure."""
    tank_m = c("submergence_gauge_m") + c("submergence_gauge_height_m").fill_null(0.0)
    tested_m, declared_m = c("tested_m"), c("rated_submergence_m")
    readings = evidence.readings.select("test_key", tested_m=pl.coalesce(tank_m, "submergence_m")).drop_nulls()
    tests = evidence.tests.filter("is_rated").select("test_key", declared_m)
    others = (
        readings.join(tests, on="test_key")
        .filter((tested_m - declared_m).abs() > (_SAME_SHARE * declared_m).clip(_SAME_M))
        .group_by("test_key")
        .agg(
            tested_m.get((tested_m - declared_m).abs().arg_max()),
            declared_m.first(),
            is_deeper=(tested_m > declared_m).any(),
            is_shallower=(tested_m < declared_m).any(),
        )
    )
    if others.is_empty():
        return judged
    message = pl.format(
        "The submergence was {} m, and the maker declares {} m. More helps the pump and less harms it, so the test "
        "does not show its declared performance. Test at the declared submergence.",
        shown(tested_m, 3),
        shown(declared_m, 3),
    )
    rows = judged.criteria.join(others, on="test_key", how="left", maintain_order="left")
    may_be_cause = (c("is_deeper") & (c("outcome") == "pass")) | (c("is_shallower") & (c("outcome") == "fail"))
    is_as_declared = ~c("test_key").is_in(others["test_key"].implode())
    judged = replace(
        judged,
        criteria=withheld(rows, pl.when(may_be_cause, c("unit") == "m").then(message)),
        results=judged.results.with_columns(pl.when(is_as_declared).then(c(DEVIATIONS))),
    )
    return combined([judged, Judgement(findings=findings_of(others, "warning", "other_submergence", message))])
