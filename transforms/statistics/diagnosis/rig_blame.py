"""Which changes of the models a faulty rig accounts for."""

from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta

import polars as pl

from transforms.statistics.diagnosis import wording
from transforms.statistics.diagnosis.factors import RIG
from transforms.statistics.diagnosis.rigs import RigFault
from transforms.statistics.diagnosis.wording import Row
from transforms.statistics.metrics import SERIES, YIELD

Causes = Mapping[int, Sequence[Row]]
# A change and the rig's fault behind it are dated separately, so their dates may differ by this much.
_DATING_SLACK = timedelta(days=45)
_MOST_SHARE_LEFT = 0.5  # of a change: with less left without the rig, most of it was the rig's


def overlaps(change: Row, fault: RigFault) -> bool:
    first, last = change["first_tested_at"], change["last_tested_at"]
    if change["model_key"] not in fault.model_keys or first is None or last is None:
        return False
    return bool(last >= fault.since and first <= (fault.until or datetime.max))


def is_of_rig(change: Row, causes: Sequence[Row], fault: RigFault) -> bool:
    """Whether the rig's fault accounts for the change. `is_gone_without_rig` or `is_models_own` settles it."""
    if change.get("is_gone_without_rig") and overlaps(change, fault):
        return True
    if change.get("is_models_own") or not overlaps(change, fault):
        return False
    suspects = wording.named_causes(causes)
    on_rig = next((each for each in causes if (each["factor"], each["level"]) == (RIG, fault.rig)), None)
    if not suspects and (change["shape"] == "scatter" or (on_rig and change["metric"] == YIELD)):
        return bool(change["first_tested_at"] >= fault.since - _DATING_SLACK)
    if suspects or on_rig is None:
        return on_rig in suspects
    # No cause is named. Compare the move of all pumps with the move that the rig's share of them would give.
    expected = fault.offset * on_rig["units"] / (on_rig["units"] + on_rig["other_units"])
    rest = (on_rig["rest_size"] or 0.0) * on_rig["other_units"]
    seen = (on_rig["size"] * on_rig["units"] + rest) / (on_rig["units"] + on_rig["other_units"])
    by_chance = 3 * abs(seen) / max(change["strength"], 1.0)
    is_alike = seen * expected > 0 and abs(seen - expected) <= 0.3 * abs(seen) + by_chance
    return change["metric"] == fault.metric and is_alike


def with_rig_shares(changes: pl.DataFrame, trusted: pl.DataFrame) -> pl.DataFrame:
    """Marks the changes of a mean that the other rigs' pumps do not show. `trusted` is a MEAN_CHART of those pumps.

    An old fault was in the batches just before a change too, so comparing with them does not show it as the cause.
    """
    c = pl.col
    spans = changes.filter(c("shape") != "scatter").select("change", *SERIES, "size", "first_batch_no", "last_batch_no")
    gone = (
        spans.join(trusted.select(*SERIES, "batch_no", "units", "mean", "centre"), on=SERIES)
        .filter(c("batch_no").is_between("first_batch_no", "last_batch_no"), c("units") > 0)
        .group_by("change")
        .agg(share=((c("mean") - c("centre")) / c("size") * c("units")).sum() / c("units").sum())
        .filter(c("share") < _MOST_SHARE_LEFT)
    )
    return changes.with_columns(is_gone_without_rig=c("change").is_in(gone["change"].implode()))


def credible(faults: Sequence[RigFault], groups: Sequence[Sequence[Row]], causes: Causes) -> list[RigFault]:
    """Keeps a fault if other rigs confirm it, or else if its rig explains changes in more than one model."""

    def models_explained(rig: str) -> set[str]:
        own = [fault for fault in faults if fault.rig == rig]
        leads = (group[0] for group in groups)
        return {lead["model"] for lead in leads if any(is_of_rig(lead, causes[lead["change"]], fault) for fault in own)}

    return [fault for fault in faults if fault.peers or len(models_explained(fault.rig)) > 1]


def blurred_changes(changes: pl.DataFrame, causes: Causes, faults: Sequence[RigFault]) -> list[int]:
    """The changes that no rig explains, but that were partly measured on a rig that other rigs show to read wrong."""
    return [
        change["change"]
        for change in changes.iter_rows(named=True)
        if any(each.peers and each.metric == change["metric"] and overlaps(change, each) for each in faults)
        and not any(is_of_rig(change, causes[change["change"]], each) for each in faults)
    ]


def without_rig_errors(units: pl.DataFrame, faults: Sequence[RigFault]) -> pl.DataFrame:
    """Subtracts each fault's offset from the `miss` of the WINDOW_TESTS that it affects."""
    offsets = (
        pl.when(
            pl.col("tested_at").is_between(each.since, each.until or datetime.max), metric=each.metric, rig=each.rig
        )
        .then(each.offset)
        .otherwise(0.0)
        for each in faults
    )
    return units.with_columns(pl.col("miss") - sum(offsets))
