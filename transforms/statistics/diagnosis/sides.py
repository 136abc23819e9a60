"""How one side's pumps differ from the other's, such as one supplier's from the rest."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from transforms.fitting.polynomials import Floats
from transforms.frames import Schema
from transforms.statistics.diagnosis.candidates import LEAST_UNITS, candidates_of
from transforms.statistics.diagnosis.regression import (
    Codes,
    Contrast,
    batch_codes,
    contrast_in_batches,
    unexplained,
    within_strata,
)
from transforms.statistics.metrics import METRICS, PEER_METRICS, YIELD

c = pl.col
HEAD, EFFICIENCY, DATE = "head_dev_pct", "efficiency_dev_pct", "date"
# The least difference that matters. For head and efficiency it is about what a good rig can measure.
MATTERS = {HEAD: 1.0, EFFICIENCY: 1.0, YIELD: 2.0}
LEAST_BATCHES = 3  # on each side; fewer do not show how batches differ
# The risk of calling any of a factor's differences real when none is. To blame a person wrongly does more harm.
_RISK, _RISK_FOR_PERSON = 0.05, 0.001
# Shares of the sides' contrast that are left once another factor is allowed for. Below the first, the two cannot be
# told apart. Below the second, the interval is at least 1.4 times as wide.
_TIED_SHARE, _BLURRED_SHARE = 0.05, 0.5
_NESTED_SHARE = 0.9  # of pumps; not all, so that a mistyped lot changes nothing
DIFFERS, SAME, TIED, CHANCE, WIDE, FEW, BY_MODEL = "differs", "same", "tied", "chance", "wide", "few", "by model"

# One row for each pump. Its yield is 100 if it passed its first test, 0 if it failed, and else null.
PUMPS: Schema = {
    **dict.fromkeys(("test_key", "rating_id"), pl.Int64),
    **dict.fromkeys(("model_key", "batch", "rig", "doubt"), pl.String),
    **dict.fromkeys(("tested_at", "arrived_at"), pl.Datetime("us")),
    **dict.fromkeys((*METRICS, YIELD), pl.Float64),
}


class Gap(NamedTuple):
    """One metric of one side, less that of the other. Its verdict is one of:

    differs   more than chance gives, and it may matter
    same      the whole interval is too small to matter
    tied      the `rivals` go with the sides, so the gap may be theirs
    chance    its interval leaves out zero, but so many comparisons were made that one may
    wide      its interval holds both nothing and something that matters
    few       too few pumps or batches
    by model  no model has pumps on both sides, under one rating
    """

    metric: str
    verdict: str
    pumps: int  # that the gap rests on: those of models that are on both sides
    other_pumps: int
    contrast: Contrast | None = None
    is_clear: bool = False
    plain: Contrast | None = None  # allowing for the models alone
    allowed_for: tuple[str, ...] = ()
    rivals: tuple[str, ...] = ()
    blurred_by: tuple[str, ...] = ()  # factors that partly go with the sides


def with_value(pumps: pl.DataFrame, metric: str) -> pl.DataFrame:
    """The PUMPS that have a `value`, with the `stratum` within which values can be compared: a model and its rating.

    A pump without a rating gives its deviation from its peers.
    """
    stand_ins = [peer for peer, rated in PEER_METRICS.items() if rated == metric]
    stratum = pl.struct("model_key", "rating_id", is_rated=c(metric).is_not_null()).rank("dense")
    return pumps.with_columns(value=pl.coalesce(metric, *stand_ins), stratum=stratum).filter(c("value").is_finite())


def _on_both_sides(pumps: pl.DataFrame) -> pl.DataFrame:
    return pumps.filter(c("is_own").n_unique().over("stratum") == 2)


def _batches(pumps: pl.DataFrame) -> Codes:
    return batch_codes(pumps.select(pl.struct("stratum", "batch").rank("dense")).to_series().to_numpy())


def has_enough(pumps: pl.DataFrame) -> bool:
    return pumps.height >= LEAST_UNITS and pumps.n_unique(["model_key", "batch"]) >= LEAST_BATCHES


def _contrast(
    pumps: pl.DataFrame, metric: str, terms: Sequence[Floats] = (), groupings: Sequence[Codes] = ()
) -> Contrast:
    """A side without failures still has the variance of a yield of (x + 2)/(n + 4) (Agresti and Coull, 1998)."""
    least_variance = np.full(pumps.height, 1e-6)
    if metric == YIELD:
        yield_pct = ((c("value").sum() + 200) / (pl.len() + 4)).over("is_own")
        least_variance = pumps.select(yield_pct * (100 - yield_pct)).to_series().to_numpy()
    return contrast_in_batches(
        pumps["value"].to_numpy(),
        pumps["is_own"].to_numpy() * 1.0,
        np.column_stack([np.zeros(pumps.height), *terms]),
        _batches(pumps),
        batch_codes(pumps["stratum"].to_numpy()),
        least_variance,
        groupings,
    )


def plain_contrast(pumps: pl.DataFrame, metric: str) -> Contrast | None:
    """Allowing for the models alone, from `with_value` and `is_own`. None if no model is on both sides."""
    pumps = _on_both_sides(pumps)
    return _contrast(pumps, metric) if pumps.height else None


def _nested_factors(pumps: pl.DataFrame, labels: pl.DataFrame) -> dict[str, int]:
    """Factors whose levels each keep to one side, as lots do to a supplier, with the fewest levels of a side."""
    levels = (
        labels.filter(c("number").is_null())
        .join(pumps.select("test_key", "is_own"), on="test_key")
        .group_by("factor", "level_key")
        .agg(share=c("is_own").mean(), pumps=pl.len())
    )
    factors = levels.group_by("factor").agg(
        fewest=pl.min_horizontal((c("share") == 0).sum(), (c("share") == 1).sum()),
        nested=c("pumps").filter(c("share").is_in([0.0, 1.0])).sum() / c("pumps").sum(),
    )
    return dict(factors.filter(c("nested") >= _NESTED_SHARE, c("fewest") > 0).select("factor", "fewest").rows())


def _terms(pumps: pl.DataFrame, labels: pl.DataFrame) -> dict[str, list[Floats]]:
    """The columns of each factor. A pump that does not record the factor counts as an average one."""
    terms: dict[str, list[Floats]] = {}
    for candidate in candidates_of(pumps, labels):
        terms.setdefault(candidate.factor, []).append(candidate.column)
    for factor, columns in terms.items():
        is_known = pumps["test_key"].is_in(labels.filter(factor=factor)["test_key"].implode()).to_numpy()
        terms[factor] = [_standardised(column, is_known) for column in columns]
    return terms


def _standardised(column: Floats, is_known: np.ndarray) -> Floats:
    known = column[is_known]
    return np.where(is_known, (column - known.mean()) / (known.std() or 1.0), 0.0)


def _shares_left(pumps: pl.DataFrame, terms: Mapping[str, list[Floats]]) -> dict[str, float]:
    """For each factor, the share of the sides' contrast that is left once the factor is allowed for."""
    stratum, ones = batch_codes(pumps["stratum"].to_numpy()), np.ones(pumps.height)
    side = within_strata(pumps["is_own"].to_numpy()[:, None] * 1.0, stratum, ones)[:, 0]
    centred = {factor: within_strata(np.column_stack(columns), stratum, ones) for factor, columns in terms.items()}

    def share_left(*factors: str) -> float:
        rest = unexplained(side, np.column_stack([centred[factor] for factor in factors]))
        return float(np.sum(rest**2) / np.sum(side**2))

    shares = {factor: share_left(factor) for factor in terms}
    untied = sorted((factor for factor in terms if shares[factor] >= _TIED_SHARE), key=shares.__getitem__)
    # Several factors may together be tied to the sides, though none is alone.
    while untied and (together := share_left(*untied)) < _TIED_SHARE:
        shares[untied.pop(0)] = together
    return shares


def _level_codes(pumps: pl.DataFrame, labels: pl.DataFrame) -> Codes:
    """For the LABELS of one factor. A pump without a level goes with its batch."""
    levels = pumps.join(labels.unique("test_key"), on="test_key", how="left", maintain_order="left")
    group = pl.struct("level_key", pl.when(c("level_key").is_null()).then(pl.struct("stratum", "batch")))
    return batch_codes(levels.select(group.rank("dense")).to_series().to_numpy())


def gap_between(pumps: pl.DataFrame, labels: pl.DataFrame, metric: str, risk: float, *, has_trend: bool = True) -> Gap:
    """For PUMPS with `is_own`, and the LABELS of the other factors. `has_trend` also allows for a drift in time."""
    measured = with_value(pumps, metric)
    pumps = _on_both_sides(measured)
    own, others = pumps.filter("is_own"), pumps.filter(~c("is_own"))
    if pumps.is_empty() and measured["is_own"].n_unique() == 2:
        return Gap(metric, BY_MODEL, 0, 0)
    if not (has_enough(own) and has_enough(others)):
        return Gap(metric, FEW, own.height, others.height)

    labels = labels.join(pumps, on="test_key", how="semi")
    nested = _nested_factors(pumps, labels)
    terms = _terms(pumps, labels.filter(~c("factor").is_in(list(nested))))
    if has_trend and pumps["tested_at"].count():
        days = pumps["tested_at"].dt.date().cast(pl.Float64)
        terms[DATE] = [_standardised(days.to_numpy(), days.is_not_null().to_numpy())]
    shares = _shares_left(pumps, terms)
    # Many lots of each supplier are like batches. With one or two, the lot cannot be told from its supplier.
    grouped = sorted(factor for factor, levels in nested.items() if levels >= LEAST_BATCHES)
    fitted = [factor for factor, share in shares.items() if share >= _TIED_SHARE]
    rivals = tuple(sorted({*nested, *terms} - {*grouped, *fitted}))
    contrast = _contrast(
        pumps,
        metric,
        [column for factor in fitted for column in terms[factor]],
        [_level_codes(pumps, labels.filter(factor=factor)) for factor in grouped],
    )

    size = abs(contrast.effect)
    is_clear = size > contrast.reach(risk)
    if rivals:
        verdict = TIED
    elif size + contrast.reach() < MATTERS[metric]:
        verdict = SAME
    elif is_clear:
        verdict = DIFFERS
    else:
        verdict = CHANCE if size > contrast.reach() else WIDE
    blurred_by = tuple(factor for factor in fitted if shares[factor] < _BLURRED_SHARE)
    plain = _contrast(pumps, metric)
    return Gap(
        metric, verdict, own.height, others.height, contrast, is_clear, plain, (*fitted, *grouped), rivals, blurred_by
    )


def gaps_between(
    pumps: pl.DataFrame, labels: pl.DataFrame, levels: int = 2, *, is_person: bool = False, has_trend: bool = True
) -> list[Gap]:
    """In those of head, efficiency and yield that are known. Any of the factor's `levels` could have been chosen.

    The risk is shared among all those comparisons (Bonferroni). Two levels make one comparison for each metric.
    """
    metrics = [metric for metric in MATTERS if with_value(pumps, metric).height]
    comparisons = len(metrics) * (levels if levels > 2 else 1)
    risk = _RISK_FOR_PERSON if is_person else _RISK
    return [gap_between(pumps, labels, metric, risk / comparisons, has_trend=has_trend) for metric in metrics]


def extra_failures(gap: Gap, failures: int) -> tuple[float, float, float]:
    """From a gap in yield: how many of the side's `failures` like pumps would not have had, and the 95 % interval.

    >>> extra_failures(Gap(YIELD, DIFFERS, 200, 300, Contrast(-10.0, 0.0, 30)), 25)
    (20.0, 20.0, 20.0)
    """
    assert gap.contrast
    lost, reach = -gap.contrast.effect, gap.contrast.reach()
    best, low, high = (min(max(pct, -100) * gap.pumps / 100, failures) for pct in (lost, lost - reach, lost + reach))
    return best, low, high
