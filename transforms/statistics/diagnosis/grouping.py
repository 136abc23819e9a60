"""Which changes of a model are one fault."""

from collections import defaultdict
from collections.abc import Iterator

import polars as pl

from transforms.statistics.diagnosis import wording
from transforms.statistics.diagnosis.factors import ODD_PUMP
from transforms.statistics.diagnosis.rig_blame import Causes
from transforms.statistics.diagnosis.wording import Row
from transforms.statistics.metrics import YIELD

# A change of head also moves flow, efficiency and yield. So head leads the story, unless another is far clearer.
_PREFERENCE = {"head_dev_pct": 1.0, "peer_head_dev_pct": 0.9, "flow_dev_pct": 0.4, YIELD: 0.3}
_OTHER_PREFERENCE, _SCATTER_PREFERENCE = 0.65, 0.2


def causes_by_change(causes: pl.DataFrame) -> Causes:
    """The rows of RANKED_CAUSES for each change, best first."""
    found = defaultdict(list)
    for cause in causes.sort("change", "rank").iter_rows(named=True):
        found[cause["change"]].append(cause)
    return found


def _weight(change: Row) -> float:
    preference = _PREFERENCE.get(change["metric"], _OTHER_PREFERENCE)
    is_scatter = change["shape"] in ("scatter", "pattern")
    return float(change["strength"] * preference * (_SCATTER_PREFERENCE if is_scatter else 1))


def _named_levels(change: Row, causes: Causes) -> set[tuple[str, str | None]]:
    """Odd pumps are left out: one may be named on one chart and not on another, and still be the same fault."""
    named = wording.named_causes(causes[change["change"]])
    return {wording.cause_key(cause) for cause in named if cause["factor"] != ODD_PUMP}


def _follows(change: Row, lead: Row, causes: Causes) -> bool:
    """Changes of one model in the same batches are one fault, unless they have different causes."""
    if change["first_batch_no"] > lead["last_batch_no"] or change["last_batch_no"] < lead["first_batch_no"]:
        return False
    own, leads = _named_levels(change, causes), _named_levels(lead, causes)
    outlasts = change["last_batch_no"] - lead["last_batch_no"] > max(3, lead["batches"])
    if change["metric"] == lead["metric"]:
        return True
    if change["metric"] == YIELD:  # a few failures fit some cause by chance far more easily than a mean does
        return not (change["is_clear"] and outlasts)
    return not (change["is_clear"] and (outlasts or (bool(own) and not own & leads)))


def group_changes(changes: pl.DataFrame, causes: Causes) -> Iterator[list[Row]]:
    """The changes that belong together; the first of each group leads its story."""
    for own in changes.sort("model_key", "metric", "first_batch_no", "direction").partition_by("model_key"):
        groups: list[list[Row]] = []
        at_batch: dict[int, list[list[Row]]] = defaultdict(list)
        for change in sorted(own.iter_rows(named=True), key=_weight, reverse=True):
            span = range(change["first_batch_no"], change["last_batch_no"] + 1)
            near = (group for number in span for group in at_batch[number])
            group = next((each for each in near if _follows(change, each[0], causes)), None)
            if group:
                group.append(change)
                continue
            groups.append([change])
            for number in span:
                at_batch[number].append(groups[-1])
        yield from groups
