"""Finding a rig that reads high or low whichever model is on it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np
import polars as pl

from transforms.fitting.polynomials import Flags, Floats, student_t
from transforms.frames import conform, finite
from transforms.statistics.schemas import RIG_DIFFERENCES

c = pl.col
_MOST_STEPS = 32  # of time in one search, whose work grows as their square
_LEAST_OFFSET_PCT = 0.5  # less is within any gauge's accuracy
# Every rig, metric and stretch of time is tried, so z must be high: over all models, and without the clearest one.
# A single model agrees with the fault if its own z reaches the third value.
_CLEAR_Z, _Z_WITHOUT_BEST, _MODEL_Z = 6.0, 3.5, 2.0
# Twice the log of the likelihood ratio by which a fault that ended must beat one that goes on.
_ENDING_EVIDENCE = 12.0
# A rig has moved if its own distance from the baseline is this share of its gap to the other rigs.
# Its strength is then multiplied by this weight, so that it is suspected before a rig that has not moved.
_OWN_SHARE, _MOVED_WEIGHT = 0.75, 1.3
_OTHER_GAP_Z = 3.0  # by which the gap among like pumps must differ before it replaces the plain one


@dataclass(frozen=True)
class RigFault:
    rig: str
    metric: str
    offset: float
    since: datetime
    until: datetime | None  # None while it goes on
    model_keys: tuple[str, ...]  # all that were on the rig then
    units: int
    peers: tuple[str, ...]  # other rigs that tested the same models then
    has_moved: bool  # away from the models' baselines; if not, the rigs have always differed
    strength: float
    rivals: tuple[tuple[str, str], ...] = ()  # factor and level of what only this rig's pumps have

    @property
    def is_undecided(self) -> bool:
        """Two rigs that have always differed do not show which is right."""
        return not self.has_moved and len(self.peers) == 1

    def from_other_side(self) -> "RigFault":
        return replace(self, rig=self.peers[0], peers=(self.rig,), offset=-self.offset)


def rig_faults(cells: pl.DataFrame) -> list[RigFault]:
    """The faults that the RIG_CELLS show, at most one for each rig and metric."""
    faults = []
    for remaining in cells.partition_by("metric"):
        # Against a faulty rig all the others look wrong, so the likeliest is taken out before looking again.
        needs_peers = False
        while True:
            found = list(_candidates(remaining, needs_peers))
            if not found:
                break
            fault = max(found, key=_suspicion)
            faults.append(fault)
            remaining, needs_peers = remaining.filter(c("rig") != fault.rig), True
    return faults


def _suspicion(fault: RigFault) -> tuple[float, float]:
    """Two rigs differ from each other by the same amount. The one that left its models' baselines is at fault."""
    return round(fault.strength * (_MOVED_WEIGHT if fault.has_moved else 1), 6), fault.offset


def _candidates(cells: pl.DataFrame, needs_peers: bool) -> Iterator[RigFault]:
    shared = cells.group_by("rig").agg(c("model_key").unique()).filter(c("model_key").list.len() > 1)
    for rig, models in shared.sort("rig").iter_rows():
        fault = _fault_of(rig, cells.filter(c("model_key").is_in(models)), needs_peers)
        if fault:
            yield fault


def _stretches(cells: pl.DataFrame, is_own: Flags, starts: np.ndarray) -> list[tuple[Floats, Floats]]:
    """For the rig and for the others: mean miss and its variance, by first step, last step and model."""
    model = cells["model_key"].rank("dense").to_numpy().astype(np.intp) - 1
    step = np.searchsorted(starts, cells["tested_at"].to_numpy(), side="right")
    units, miss, within, between = (
        cells[name].to_numpy() for name in ("units", "miss", "sigma_within", "sigma_between")
    )
    terms = np.array([units, units * miss, units * within**2 + (units * between) ** 2])
    sides = []
    for is_counted in (is_own, ~is_own):
        totals = np.zeros((3, len(starts) + 1, model.max() + 1))
        for total, term in zip(totals, terms, strict=True):
            np.add.at(total, (step[is_counted], model[is_counted]), term[is_counted])
        totals = totals.cumsum(axis=1)
        count, total, variance = totals[:, None, 1:] - totals[:, :-1, None]
        count = np.where(count > 0, count, np.nan)
        sides.append((total / count, variance / count**2))
    return sides


def _likeliest_stretch(
    cells: pl.DataFrame, is_own: Flags, starts: np.ndarray, needs_peers: bool
) -> tuple[int, int, pl.DataFrame] | None:
    """Its first and last step, and each model's gap between the rig and the others in it.

    The models' z-scores are joined as Σz/√k (Stouffer, 1949).
    """
    (own, own_variance), (others, others_variance) = _stretches(cells, is_own, starts)
    # A model that no other rig tested is compared with its own baseline, if it has one.
    centre_variance = cells.group_by("model_key").agg(c("centre_variance").max()).sort("model_key")
    alone = np.nan if needs_peers else centre_variance["centre_variance"].to_numpy()
    gap = own - np.nan_to_num(others)
    error = np.sqrt(own_variance + np.where(np.isnan(others), alone, others_variance))
    z, models = np.nan_to_num(gap / error), np.isfinite(gap / error).sum(axis=2)
    overall = z.sum(axis=2) / np.sqrt(models.clip(1))
    best = np.where(overall > 0, z.max(axis=2), z.min(axis=2))
    without_best = np.sign(overall) * (z.sum(axis=2) - best) / np.sqrt((models - 1).clip(1))
    is_possible = (np.abs(overall) >= _CLEAR_Z) & (without_best >= _Z_WITHOUT_BEST)
    if not is_possible.any():
        return None
    is_ended = np.arange(len(starts)) < len(starts) - 1
    gain = np.where(is_possible, overall**2 - _ENDING_EVIDENCE * is_ended, -np.inf)
    first, last = divmod(int(gain.round(6).argmax()), len(starts))
    figures = {"gap": gap[first, last], "error": error[first, last], "own": own[first, last]}
    return first, last, pl.DataFrame(figures, nan_to_null=True).drop_nulls()


def _fault_of(rig: str, cells: pl.DataFrame, needs_peers: bool) -> RigFault | None:
    """Searches in coarse steps of time, then batch by batch around the start that it found."""
    is_own = (cells["rig"] == rig).to_numpy()
    times = np.unique(cells["tested_at"].to_numpy()[is_own])
    stride = math.ceil(len(times) / _MOST_STEPS)
    coarse = _likeliest_stretch(cells, is_own, times[::stride], needs_peers)
    if coarse is None:
        return None
    near = times[max(coarse[0] - 1, 0) * stride : (coarse[0] + 1) * stride : math.ceil(stride / _MOST_STEPS)]
    starts = np.union1d(times[::stride], near)
    found = _likeliest_stretch(cells, is_own, starts, needs_peers)
    assert found, "the coarse stretch is among the fine ones"
    first, last, models = found
    stretch, is_ended = cells.filter(c("tested_at") >= starts[first]), last < len(starts) - 1
    if is_ended:
        stretch = stretch.filter(c("tested_at") < starts[last + 1])
    return _verified(rig, stretch, models, is_ended)


def _verified(rig: str, stretch: pl.DataFrame, models: pl.DataFrame, is_ended: bool) -> RigFault | None:
    """A rig's fault has about the same size in most of its models. Faults of two models at the same time do not."""
    typical = c("gap").median()
    is_alike = (c("gap") - typical).abs() <= 0.35 * typical.abs() + 2 * c("error")
    alike = models.filter(is_alike, c("gap") * typical > 0)
    weight = c("error") ** -2
    own_share = c("own") / c("gap")
    offset, votes, strength, agreeing = alike.select(
        offset=(c("gap") * weight).sum() / weight.sum(),
        # A model with a fault of its own has moved on every rig, and votes for neither side.
        votes=((own_share - 1).abs() <= 1 - _OWN_SHARE).sum()
        - (own_share.abs() <= 1 - _OWN_SHARE).sum().cast(pl.Int64),
        strength=(c("gap") * weight).sum().abs() / weight.sum().sqrt(),
        agreeing=(c("gap").abs() >= _MODEL_Z * c("error")).sum(),
    ).row(0)
    if agreeing < 2 or 2 * alike.height <= models.height or abs(offset) < _LEAST_OFFSET_PCT:
        return None
    own = stretch.filter(c("rig") == rig)
    peers = stretch.filter(c("rig") != rig, c("model_key").is_in(own["model_key"].implode()))
    since, until, units = own.select(c("first_at").min(), c("last_at").max(), units=c("units").sum()).row(0)
    return RigFault(
        rig=rig,
        metric=stretch["metric"][0],
        offset=offset,
        since=since,
        until=until if is_ended else None,
        model_keys=tuple(own["model_key"].unique().sort()),
        units=units,
        peers=tuple(peers["rig"].unique().sort()),
        has_moved=votes >= max(1, alike.height / 3),
        strength=strength,
    )


def among_like_units(fault: RigFault, units: pl.DataFrame) -> RigFault | None:
    """The fault as it shows within each supplier, operator and so on; None if one of those accounts for it.

    `units` are the TESTS_AROUND_FAULT, joined with their LABELS. Within a model and
    level the gap is ȳ₁ − ȳ₂. The gaps are pooled with weights 1/(1/k₁ + 1/k₂) for k batches (Cochran, 1954).
    """
    stratum = "factor", "model_key", "rating_id", "level_key"
    sides = units.group_by(*stratum, "is_own").agg(
        c("level").min(),
        mean=c("value").mean(),
        squares=((c("value") - c("value").mean()) ** 2).sum(),
        units=pl.len(),
        batches=c("batch_no").n_unique(),
    )
    own, others = sides.filter("is_own"), sides.filter(~c("is_own"))
    weight = 1 / (1 / c("batches") + 1 / c("batches_right"))
    variance = (c("squares") + c("squares_right")).sum() / (c("units") + c("units_right") - 2).sum()
    gaps = (
        own.join(others, on=stratum, nulls_equal=True)
        .group_by("factor")
        .agg(gap=((c("mean") - c("mean_right")) * weight).sum() / weight.sum(), error=(variance / weight.sum()).sqrt())
    )
    unlike = gaps.filter(
        (fault.offset - c("gap")) * np.sign(fault.offset) > _OTHER_GAP_Z * c("error") + _LEAST_OFFSET_PCT / 2
    )
    if unlike.height:
        gap, error = unlike.sort(c("gap") * np.sign(fault.offset)).select("gap", "error").row(0)
        if gap * np.sign(fault.offset) < max(_LEAST_OFFSET_PCT, _Z_WITHOUT_BEST * error):
            return None
        fault = replace(fault, offset=round(gap, 9))
    # A factor whose levels are never on both sides cannot be told apart from the rig.
    apart = own.join(gaps, on="factor", how="anti").join(others, on="factor", how="semi")
    sole = apart.group_by("factor").agg(c("level").min(), c("level_key").n_unique()).filter(level_key=1)
    return replace(fault, rivals=tuple(sole.sort("factor").select("factor", "level").rows()))


def with_rig_differences(cells: pl.DataFrame) -> pl.DataFrame:
    """From RIG_MEANS to RIG_DIFFERENCES: each mean's 95 % interval, and its difference from the other rigs' mean.

    Both are ± t·s·√(Σ 1/n), with s pooled over the model's rigs (Student, 1908).

    With 8 pumps on each rig and s = 2, the difference is known to ± t, which is 2.145 for 14 degrees of freedom:

    >>> means = pl.DataFrame({"model": "P", "rig": ["A", "B"], "units": 8, "mean": [3.0, 0.0], "std_dev": 2.0})
    >>> with_rig_differences(means).select("difference", c("difference_reach").round(3)).row(0)
    (3.0, 2.145)
    """
    freedom = (c("units") - 1).sum().over("model")
    cells = cells.with_columns(
        freedom=freedom,
        sigma=((c("std_dev") ** 2 * (c("units") - 1)).sum().over("model") / freedom).sqrt(),
        other_units=c("units").sum().over("model") - c("units"),
        other_sum=(c("mean") * c("units")).sum().over("model") - c("mean") * c("units"),
    )
    reach = finite(c("sigma") * pl.Series(student_t(0.975, cells["freedom"].to_numpy())))
    has_others = c("other_units") > 0
    compared = cells.with_columns(
        mean_low=c("mean") - reach / c("units").sqrt(),
        mean_high=c("mean") + reach / c("units").sqrt(),
        difference=pl.when(has_others).then(c("mean") - c("other_sum") / c("other_units")),
        difference_reach=pl.when(has_others).then(reach * (1 / c("units") + 1 / c("other_units")).sqrt()),
    )
    return conform(compared, RIG_DIFFERENCES)
