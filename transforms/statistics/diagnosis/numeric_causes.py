"""Whether a recorded number, such as a clearance or the water's temperature, is behind a change."""

from typing import Any

import numpy as np
import polars as pl

from transforms.statistics.diagnosis.regression import batch_codes, fit_in_batches

c = pl.col
# Several numbers are tried on each change, and two things that both move in time seem linked. So t must be high.
_CLEAR_T, _POSSIBLE_T = 4.0, 2.3
_LEAST_SHARE = 0.6
_LEAST_UNITS = 5  # before the change, and after it


def weigh_number(units: pl.DataFrame, is_scatter: bool) -> dict[str, Any] | None:
    """A row of causes, from one change's pumps with one factor's `number`. `is_rival` marks those of a named level.

    The number is named only if it would still be suspected without the two most extreme pumps.
    """
    found = _weigh(units, is_scatter)
    if found and found["support"] != "no":
        is_extreme = (c("miss").abs() * c("is_after")).rank("ordinal", descending=True) <= 2
        without = _weigh(units.filter(~is_extreme), is_scatter)
        if without is None or without["support"] == "no":
            return found | {"support": "few", "slope": None}
    return found


def _weigh(units: pl.DataFrame, is_scatter: bool) -> dict[str, Any] | None:
    """The `support` for the number, by a regression.

    miss = a + b·after + c·after·time + d·rival + slope·number. So the slope comes from how the pumps differ among
    themselves, and never from the change alone. The number explains slope·(its own move) of the change.
    """
    if is_scatter:  # use only the pumps after the change: the number may have had no effect before it
        usual_variance = units.filter(~c("is_after"))["miss"].to_numpy().var() if not units["is_after"].all() else 0.0
        units = units.filter("is_after")
    miss, number, after, row = (units[name].to_numpy() for name in ("miss", "number", "is_after", "row"))
    has_enough = after.sum() >= _LEAST_UNITS and (is_scatter or (~after).sum() >= _LEAST_UNITS)
    if not has_enough or np.ptp(number) == 0:
        return None
    batch, number = batch_codes(row), number - number.mean()
    rival = units["is_rival"].to_numpy() & after
    time_terms = after, after * (row - row.mean())
    alone, joint = (
        fit_in_batches(miss, batch, *time_terms, number),
        fit_in_batches(miss, batch, *time_terms, rival, number),
    )
    slope = float(alone.effects[-1])
    if is_scatter:
        size, explained = float(miss.var() - usual_variance), slope**2 * number.var()
    else:
        size, move = (float(each[after].mean() - each[~after].mean()) for each in (miss, number))
        explained = slope * move
    share = float(np.clip(explained / size, 0, 1)) if size else 0.0
    fits = share >= _LEAST_SHARE
    is_partial = share >= _LEAST_SHARE / 2 and abs(alone.t()) >= _CLEAR_T  # explains less, but the link is clear
    has_own_part, rival_has_own_part = (abs(joint.t(term)) >= _POSSIBLE_T for term in (-1, -2))
    if fits and abs(alone.t()) >= _CLEAR_T and (has_own_part or not rival_has_own_part):
        support = "tied" if rival.any() and has_own_part == rival_has_own_part else "cause"
    elif not rival.any() and (is_partial or (fits and abs(alone.t()) >= _POSSIBLE_T)):
        support = "possible"
    elif not (rival.any() or is_scatter) and abs(move) > 3 * number[~after].std() + 1e-9:
        # The number moved with the change. It is a possible cause unless the data rule out the slope that it needs.
        is_open = abs(size / move - slope) < _POSSIBLE_T * alone.errors[-1]
        support, slope = ("possible", size / move) if is_open else ("no", slope)
    else:
        support = "no"
    return {
        "support": support,
        "size": round(float(np.sqrt(max(size, 0))) if is_scatter else size, 6),
        "share": share,
        "t": abs(alone.t()),
        "slope": float(f"{slope:.6g}") if support != "no" else None,
        "unit": units["unit"].drop_nulls().first(),
        "units": int(after.sum()),
    }
