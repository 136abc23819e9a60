"""The minimum efficiency index of EU Regulation 547/2012, of one pump."""

from itertools import pairwise

import polars as pl

from transforms.energy.rules import MEI_STEPS, EnergyRules
from transforms.physics.hydraulics import specific_speed

c = pl.col
# Per cent of best-efficiency flow, and the share of the required efficiency that is asked there.
LOAD_POINTS = {75: 0.947, 100: 1.0, 110: 0.985}


def efficiency_surface(ns: pl.Expr, flow_m3h: pl.Expr) -> pl.Expr:
    """F = 88.59x + 13.46y − 11.48x² − 0.85y² − 0.38xy, with x = ln ns and y = ln Q in m³/h (547/2012, annex III).

    The law asks for an efficiency of F − C at the best-efficiency point. With x = 3 and y = 4:

    >>> import math
    >>> round(pl.select(efficiency_surface(pl.lit(math.exp(3)), pl.lit(math.exp(4)))).item(), 2)
    198.13
    """
    x, y = ns.log(), flow_m3h.log()
    return 88.59 * x + 13.46 * y - 11.48 * x**2 - 0.85 * y**2 - 0.38 * x * y


def with_mei(pumps: pl.DataFrame, rules: EnergyRules) -> pl.DataFrame:
    """Adds `index`, and `margin_pct`: the efficiency points over the legal minimum at the weakest load point.

    The rows have `row` (of the table of C), speed_rpm, stages, and flow, head and efficiency at the load points.
    The index is read along the row (EN 16480); it is 0.7 for anything better, and 0 for anything under 0.1.
    """
    ns = specific_speed(c("speed_rpm"), c("flow_100"), c("head_100") / c("stages"))
    pumps = pumps.with_columns(ns=ns, surface=efficiency_surface(ns, c("flow_100")))
    steps = [
        (mei, c("row").replace_strict({name: row[place] for name, row in rules.mei_c.items()}, default=None))
        for place, mei in enumerate(MEI_STEPS)
    ]
    # The least C that this pump meets at all three load points. A lower C is a stricter demand.
    own_c = pl.max_horizontal(c("surface") - c(f"efficiency_{load}") / share for load, share in LOAD_POINTS.items())
    # Straight lines between the steps give both the index at own_c, and the C at the legal minimum.
    index, legal_c = pl.lit(MEI_STEPS[0]), steps[0][1]
    for (low, low_c), (high, high_c) in pairwise(steps):
        index += (high - low) * ((low_c - own_c) / (low_c - high_c)).clip(0, 1)
        legal_c += (high_c - low_c) * min(max((rules.least_mei - low) / (high - low), 0), 1)
    margins = (c(f"efficiency_{load}") - share * (c("surface") - legal_c) for load, share in LOAD_POINTS.items())
    return pumps.with_columns(
        index=pl.when(own_c > steps[0][1]).then(0.0).otherwise(index.round(9)), margin_pct=pl.min_horizontal(margins)
    )
