"""Acceptance of a fire pump (NFPA 20), on net head at rated speed. The limits are `Rules.nfpa20`."""

import polars as pl

from transforms.core.criteria import withheld
from transforms.core.judgement import Judgement, combined
from transforms.fitting.fits import numbers
from transforms.fitting.polynomials import Floats
from transforms.standards import Standard, Sweeps, limits
from transforms.standards.limits import FLOW, HEAD, read_at, within

c = pl.col
_NAME = "NFPA 20"
# Of the overload flow. Correcting the speed moves a reading that was taken there by about this much.
_REACHED_SHARE = 0.995


def judge(sweeps: Sweeps) -> Judgement:
    tests, rules, head = sweeps.tests, sweeps.rules.nfpa20, sweeps.bounds["head_m"]
    flow, closed = numbers(tests, FLOW), limits.shut_off_flow(sweeps)
    overload = flow * rules.overload_flow_pct / 100

    def head_at(name: str, at: Floats, where: str, **limits_pct: float) -> pl.DataFrame:
        ends = {end: HEAD * pct / 100 for end, pct in limits_pct.items()}
        return within(read_at(tests, head, at), name, "m", rated=HEAD, where=where, **ends)

    far = f"{rules.overload_flow_pct:g} % of rated flow"
    stops_short = pl.lit(pl.Series(head.curve.points.high < _REACHED_SHARE * overload)) & (c("outcome") != "fail")
    criteria = (
        head_at("rated_head", flow, "the duty point", lower=rules.rated_head_pct),
        head_at("shut_off_head", closed, "shut-off", upper=rules.shut_off_head_pct),
        withheld(
            head_at("overload_head", overload, far, lower=rules.overload_head_pct),
            pl.when(stops_short).then(pl.lit(f"The test stops short of {far}. Test up to there.")),
        ),
    )
    results = limits.at_rated_flow(sweeps)
    declared = (
        ("Power", limits.DECLARES_POWER, results["power_dev_pct"]),
        ("Efficiency", limits.DECLARES_EFFICIENCY, -results["efficiency_dev_pct"]),
    )
    return combined(
        [
            Judgement(results=results),
            *(Judgement(criteria=rows) for rows in criteria),
            *(
                limits.not_judged(tests.with_columns(is_unjudged=is_declared), what, worse_pct, pl.lit(_NAME))
                for what, is_declared, worse_pct in declared
            ),
        ]
    )


NFPA_20 = Standard(
    _NAME,
    "centrifugal",
    "rated_head",
    judge,
    edition="NFPA 20, 1999 edition",
    caveat="The limits of NFPA 20 come from two secondary sources, one of which quotes its 1999 edition, and not "
    "from its own text. Check them against your copy.",
)
