"""Whether the action that closed an alarm has worked, from the pumps tested after it."""

import math
from typing import NamedTuple

import polars as pl

from transforms.statistics.diagnosis.regression import Contrast
from transforms.statistics.diagnosis.sides import LEAST_BATCHES, has_enough, plain_contrast
from transforms.statistics.diagnosis.stories import POOR_YIELD_PCT
from transforms.statistics.metrics import YIELD
from transforms.statistics.robust import robust_sigma
from transforms.statistics.yields import yield_columns

c = pl.col
WORKED, FAILED, EARLY, UNKNOWN = "worked", "failed", "early", "unknown"
# A level is back if what is left is less than half the fault, and also less than the scatter between pumps.
# No rig shows much less than 1 %, so the scatter counts as at least that. For a yield, 5 points stand in for it.
_LEAST_SCATTER, _YIELD_SCATTER = 1.0, 5.0
# People look after every batch, and each look is another chance of a wrong answer. So the intervals are at 99 %.
_RISK, _Z = 0.01, 2.576
_PLANNING_T = 3.4  # Student's t for the eight or so batches that a verdict tends to need
_PUMPS_FOR_YIELD = 60  # the fewest that, all passing, show a yield above 90 %


class Outcome(NamedTuple):
    verdict: str
    pumps: int = 0  # watched so far
    fault: float | None = None  # the gap before the action
    left: float | None = None  # and after it, with its 99 % interval
    low: float | None = None
    high: float | None = None
    margin: float | None = None  # within which the level is back
    more_pumps: int | None = None


def _latest(pumps: pl.DataFrame) -> pl.DataFrame:
    """The pumps of the last few batches."""
    batches = pumps.sort("tested_at", "test_key").unique(["model_key", "batch"], keep="last", maintain_order=True)
    return pumps.join(batches.tail(LEAST_BATCHES), on=["model_key", "batch"], how="semi")


def _more_pumps(needed: float, watched: pl.DataFrame, before: pl.DataFrame) -> int:
    """At least one more batch, and enough batches for an interval. Rounded up to five, as it is a rough figure."""
    batch_size = before.height / max(before.n_unique(["model_key", "batch"]), 1)
    batches = max(LEAST_BATCHES + 1 - watched.n_unique(["model_key", "batch"]), 1)
    return 5 * math.ceil(max(needed - watched.height, batches * batch_size, 1) / 5)


def _verdict(left: Contrast, lately: Contrast | None, fault: float, margin: float) -> str:
    """It worked if the whole interval is within the margin: two one-sided tests (Schuirmann, 1987).

    It did not if the whole interval is beyond half the margin. The two overlap, so enough pumps always give an answer.
    """
    if abs(left.effect) + left.reach(_RISK) < margin:
        has_returned = lately is not None and lately.effect * math.copysign(1, fault) > margin
        return EARLY if has_returned else WORKED
    return FAILED if abs(left.effect) - left.reach(_RISK) > margin / 2 else EARLY


def outcome_of_gap(before: pl.DataFrame, after: pl.DataFrame, metric: str) -> Outcome:
    """Both are from `with_value`. `is_own` marks the pumps of the alarm, and the others are the usual ones."""
    fault = plain_contrast(before, metric)
    if fault is None or fault.effect == 0:
        return Outcome(UNKNOWN)
    usual = before.filter(~c("is_own")).select(miss=c("value") - c("value").mean().over("stratum"))
    scatter = usual.select(c("miss").std() if metric == YIELD else robust_sigma(c("miss"))).item() or 0.0
    margin = min(abs(fault.effect) / 2, _YIELD_SCATTER if metric == YIELD else max(scatter, _LEAST_SCATTER))
    others = after.filter(~c("is_own"))
    watched = after.filter("is_own").join(others, on="stratum", how="semi")
    if watched.is_empty() and has_enough(after.filter("is_own")):
        return Outcome(UNKNOWN, fault=fault.effect)
    left = plain_contrast(after, metric)
    if left is None or not (has_enough(watched) and has_enough(others)):
        # Chance puts the mean some way from the usual level, so only part of the margin is room for its interval.
        needed = max((_PLANNING_T * scatter / (0.6 * margin)) ** 2, _PUMPS_FOR_YIELD if metric == YIELD else 0)
        more = _more_pumps(needed, watched, before.filter("is_own"))
        return Outcome(EARLY, watched.height, fault.effect, margin=margin, more_pumps=more)
    verdict = _verdict(left, plain_contrast(pl.concat([_latest(watched), others]), metric), fault.effect, margin)
    interval = left.effect - left.reach(_RISK), left.effect + left.reach(_RISK)
    outcome = Outcome(verdict, watched.height, fault.effect, left.effect, *interval, margin)
    if verdict != EARLY:
        return outcome
    # An interval narrows as 1/√n, until it fits on one side.
    room = max(margin - abs(left.effect), abs(left.effect) - margin / 2)
    needed = watched.height * (_PLANNING_T * left.error / room) ** 2
    return outcome._replace(more_pumps=_more_pumps(needed, watched, before.filter("is_own")))


def outcome_of_poor_yield(before: pl.DataFrame, after: pl.DataFrame) -> Outcome:
    """The yield must be shown to be above the one that is called poor. The figures are yields, and not gaps.

    Failures that come in batches count as fewer pumps: n is divided by the design effect (Kish, 1965).
    """
    was: float | None = before.select(c("value").mean()).item()
    if not has_enough(after):
        return Outcome(EARLY, after.height, was, more_pumps=_more_pumps(_PUMPS_FOR_YIELD, after, before))
    share = after.select(c("value").mean()).item() / 100
    misses = after.group_by("batch").agg(miss=(c("value") / 100 - share).sum())["miss"].to_numpy()
    by_batches = (misses**2).sum() * len(misses) / (len(misses) - 1)
    count = after.height / max(1.0, by_batches / max(after.height * share * (1 - share), 1e-9))
    now, low, high = pl.select(yield_columns("yield", pl.lit(share * count), pl.lit(count), _Z)).row(0)
    outcome = Outcome(WORKED if low > POOR_YIELD_PCT else FAILED, after.height, was, now, low, high)
    if not low <= POOR_YIELD_PCT <= high:
        return outcome
    reach = now - low if now > POOR_YIELD_PCT else high - now
    needed = after.height * (reach / max(abs(now - POOR_YIELD_PCT), 2.0)) ** 2
    return outcome._replace(verdict=EARLY, more_pumps=_more_pumps(needed, after, before))
