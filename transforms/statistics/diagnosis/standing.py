"""Standing differences: lasting differences between a model's pumps, which a control chart shows badly or not at all.

One that has always been there is part of the chart's baseline. One that belongs to a work shift, or to a supplier of
whole batches, alarms only now and then.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import polars as pl

from transforms.fitting.polynomials import Flags, Floats, Indices
from transforms.statistics.control.phases import IS_UNORDERED
from transforms.statistics.diagnosis.candidates import LEAST_UNITS, Candidate, Weighing, candidates_of
from transforms.statistics.diagnosis.factors import PLAN, RIG, is_person
from transforms.statistics.diagnosis.wording import cause_name
from transforms.statistics.metrics import METRICS

c = pl.col
# Flow follows head, and NPSH3 is measured on too few pumps.
_METRICS = [name for name in METRICS if name not in ("flow_dev_pct", "npsh3_m")]
_HIGH_IS_WORSE = ("power_dev_pct", "current_dev_pct")
_LEAST_UNITS, _LEAST_BATCHES = 30, 6  # so that each half of the time has some
# Every level of every factor is tried on every metric, so t must be high: over all, and in each half of the time.
_CLEAR_T, _HALF_T = 4.5, 2.0
_LATER_T, _LATER_BATCHES = 5.5, 3  # higher still where every starting batch is tried too
_LEAST_SIZE_PCT = 1.0  # less is within a rig's accuracy
_MOST_DIFFERENCES, _TRIED_STARTS = 2, 8


def standing_differences(units: pl.DataFrame, labels: pl.DataFrame) -> Iterator[dict[str, Any]]:
    """Rows of DIFFERENCES, from one model's RECENT_TESTS and their LABELS.

    Each factor is given once, on the first metric that shows it.
    """
    told: set[str] = set()
    candidates = list(candidates_of(units, labels))
    if not candidates:
        return
    for metric in _METRICS:
        if units[metric].count() < _LEAST_UNITS:
            continue
        is_measured = units[metric].is_finite().fill_null(False).to_numpy()
        own = units.filter(is_measured)
        if own.height < _LEAST_UNITS or own["batch_no"].n_unique() < _LEAST_BATCHES:
            continue
        kept = [each._replace(column=each.column[is_measured]) for each in candidates]
        for found in _of_metric(own, metric, kept):
            if found["factor"] not in told:
                told.add(found["factor"])
                yield found


def _of_metric(units: pl.DataFrame, metric: str, candidates: list[Candidate]) -> Iterator[dict[str, Any]]:
    """Forward selection: the factor that explains most is taken in, and the others are weighed beside it."""
    weighing = Weighing.of(units, metric)
    for _ in range(_MOST_DIFFERENCES):
        gains = weighing.gains([each.column for each in candidates])
        equals = [each for each, gain in zip(candidates, gains, strict=True) if gain >= gains.max() * (1 - 1e-6)]
        best = _worse_side(units, metric, weighing.values, equals)
        if abs(weighing.fit(best.column).t()) < _CLEAR_T:
            break
        best, rivals = _plan_before_person(best, weighing.rivals(best, candidates))
        fit = weighing.fit(best.column)
        effect = float(fit.effects[-1])
        # The size for a number is its effect over its usual range.
        size = effect if best.level else effect * np.ptp(np.quantile(best.column, [0.05, 0.95]))
        if abs(size) >= _LEAST_SIZE_PCT and _is_in_both_halves(weighing, best.column):
            is_own = _affected(best, effect, metric)
            found = _difference(units, is_own, metric, best, rivals, size, fit.t())
            yield found | {"slope": None if best.level else float(f"{effect:.6g}")}
        weighing = weighing.knowing(best.column)
    if not units.select(IS_UNORDERED.any()).item():
        yield from _later_shifts(units, metric, weighing, [each for each in candidates if each.level])


def _plan_before_person(best: Candidate, rivals: list[Candidate]) -> tuple[Candidate, list[Candidate]]:
    """Of factors that the data cannot tell apart, a person comes last, and is cleared if the test plan is one."""
    tied = [best, *rivals]
    are_persons = pl.select(is_person(pl.lit(pl.Series([each.factor for each in tied])))).to_series()
    persons = [each for each, is_one in zip(tied, are_persons, strict=True) if is_one]
    others = [each for each, is_one in zip(tied, are_persons, strict=True) if not is_one]
    best, *rivals = others if any(each.factor == PLAN for each in others) else others + persons
    return best, rivals


def _affected(candidate: Candidate, effect: float, metric: str) -> Flags:
    """The pumps that have the level. For a number, the half of the pumps on its harmful side."""
    if candidate.level:
        return candidate.column > 0
    is_high: Flags = candidate.column > np.median(candidate.column)
    more_is_worse = (effect > 0) == (metric in _HIGH_IS_WORSE)
    return is_high if more_is_worse else ~is_high


def _worse_side(units: pl.DataFrame, metric: str, values: Floats, equals: list[Candidate]) -> Candidate:
    """Two suppliers explain a difference equally well. Name the one whose pumps fail more, or else perform worse."""
    if len(equals) == 1:
        return equals[0]
    failed, sign = units["has_failed"].fill_null(False).to_numpy(), 1 if metric in _HIGH_IS_WORSE else -1

    def harm(each: Candidate) -> tuple[float, float]:
        weights = (each.column > 0) + 1e-12
        return round(np.average(failed, weights=weights), 2), round(sign * np.average(values, weights=weights), 6)

    return max(equals, key=harm)


def _is_in_both_halves(weighing: Weighing, column: Floats) -> bool:
    is_late = weighing.batch > weighing.batch.max() / 2
    fit = weighing.fit(is_late * 1.0, column * ~is_late, column * is_late)
    early, late = fit.effects[-2:]
    return bool(min(abs(fit.t(-2)), abs(fit.t(-1))) >= _HALF_T and 0.5 <= early / late <= 2)


def _later_shifts(
    units: pl.DataFrame, metric: str, weighing: Weighing, levels: list[Candidate]
) -> Iterator[dict[str, Any]]:
    """A supplier, operator or other level whose results shifted and stayed shifted, while the others did not."""
    batch = weighing.batch
    starts = np.unique(np.linspace(0, batch.max(), _TRIED_STARTS + 2)[1:-1].round()).astype(np.intp)
    # When two suppliers move apart, both differ from the other. Try only the one that has moved itself.
    tried = [(each, batch >= start) for each in levels for start in starts[_has_moved_alone(weighing, each, starts)]]
    if not tried:
        return
    gains = weighing.gains([each.column * is_late for each, is_late in tried])
    best, _ = tried[int(gains.round(6).argmax())]
    own_batches = np.unique(batch[best.column > 0])
    starts = own_batches[1 : 1 - _LATER_BATCHES]  # each leaves one batch before it, and enough from it on
    if len(starts) == 0:
        return
    weighing = weighing.knowing(best.column)
    chosen = weighing.gains([best.column * (batch >= start) for start in starts]).round(6).argmax()
    is_late = batch >= starts[chosen]
    weighing, is_own = weighing.knowing(is_late * 1.0), (best.column > 0) & is_late
    fit = weighing.fit(is_own * 1.0)
    size = float(fit.effects[-1])
    if abs(fit.t()) < _LATER_T or abs(size) < _LEAST_SIZE_PCT or not _has_moved_alone(weighing, best, starts)[chosen]:
        return
    # A level that had always differed, and is now like the others, has been fixed.
    has_level, values = best.column[~is_late] > 0, weighing.values[~is_late]
    gap_before = values[has_level].mean() - values[~has_level].mean()
    if abs(gap_before + size) < abs(gap_before) / 2:
        return
    # Most of the level's batches must show the shift, its latest ones too, and the level must still be in use.
    shares = np.array([1 + fit.misses[is_own & (batch == each)].mean() / size for each in np.unique(batch[is_own])])
    if np.median(shares) < 0.6 or shares[-_LATER_BATCHES:].mean() < 0.5 or batch[is_own].max() < 0.8 * batch.max():
        return
    later = [each._replace(column=each.column * is_late) for each in levels]
    rivals = weighing.rivals(best._replace(column=is_own * 1.0), later)
    best, rivals = _plan_before_person(best, rivals)
    since = units.filter(is_late)
    first = since.sort("batch_no").row(0, named=True)
    found = _difference(since, is_own[is_late], metric, best, rivals, size, fit.t())
    yield found | {"first_batch": first["batch"], "first_batch_no": first["batch_no"]}


def _has_moved_alone(weighing: Weighing, level: Candidate, starts: Indices) -> Flags:
    """For each starting batch: whether the level's mean moved there, by over twice as much as that of the others."""
    count = weighing.batch.max() + 1
    cell = weighing.batch + count * (level.column > 0)

    def early_and_late(weights: Floats | None) -> Floats:
        """Sums by time, by side (the others, then the level), and by start."""
        before = np.cumsum(np.bincount(cell, weights, 2 * count).reshape(2, count), axis=1)
        early = np.where(starts > 0, before[:, starts - 1], 0)
        return np.array([early, before[:, -1:] - early])

    counts = early_and_late(None)
    early, late = early_and_late(weighing.values) / counts.clip(1)
    others_moved, moved = np.abs(late - early)
    is_moved: Flags = moved > np.maximum(2 * others_moved, _LEAST_SIZE_PCT / 2)
    return is_moved & (counts.min(axis=(0, 1)) >= LEAST_UNITS)


def _difference(
    units: pl.DataFrame, is_own: Flags, metric: str, best: Candidate, rivals: Sequence[Candidate], size: float, t: float
) -> dict[str, Any]:
    own, others = units.filter(is_own), units.filter(~is_own)
    yield_cost_pct = None
    if own["has_failed"].count() and others["has_failed"].count():
        failing, others_failing = (each.select(c("has_failed").mean()).item() for each in (units, others))
        yield_cost_pct = round(100 * max(failing - others_failing, 0), 6)
    last = own.sort("batch_no").row(-1, named=True)
    return {
        "metric": metric,
        "factor": best.factor,
        "level": best.level,
        "unit": best.unit,
        "size": round(size, 6),
        "strength": round(abs(t), 3),
        "rivals": " or ".join(cause_name(each._asdict()) for each in rivals) or None,
        "has_rig_rival": any(each.factor == RIG for each in rivals),
        "units": own.height,
        "other_units": others.height,
        "decided_units": own["has_failed"].count(),
        "failed_units": own["has_failed"].sum(),
        "other_decided_units": others["has_failed"].count(),
        "other_failed_units": others["has_failed"].sum(),
        # The yield that the model would gain if its own pumps failed no more often than the others.
        "yield_cost_pct": yield_cost_pct,
        "since": units["tested_at"].min(),
        "until": units["tested_at"].max(),
        "batch": last["batch"],
        "grouped_by": last["grouped_by"],
    }
