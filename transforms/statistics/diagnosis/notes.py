"""Stories that no chart raises: results that gather at a limit, and models that no sound test has seen of late."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime

import polars as pl

from transforms.statistics.diagnosis.rigs import RigFault
from transforms.statistics.diagnosis.stories import Story, note_story
from transforms.statistics.diagnosis.wording import listed

c = pl.col
_UNSEEN_BATCHES = 5
_NEAR_PCT = 0.6
# If a smooth scatter has as many results just inside a limit as a step further in, this share or more of those near
# the limit are beyond it.
_SHARE_BEYOND, _CHANCE = 0.25, 0.001


def gatherings(margins: pl.DataFrame, model_names: Mapping[str, str]) -> Iterator[Story]:
    """From MARGINS: the models with many results just inside a limit, and too few beyond it for chance."""
    from scipy.special import bdtr

    step = (c("margin_pct").round(6) / _NEAR_PCT).floor()
    counts = margins.group_by("model_key", "limit").agg(
        near=(step == 0).sum(),
        further=(step == 1).sum(),
        beyond=(step == -1).sum(),
        units=pl.len(),
        scatter=c("margin_pct").std(),
    )
    counts = counts.filter(c("near") >= c("further"), c("scatter") >= _NEAR_PCT)
    near, beyond = counts["near"].to_numpy(), counts["beyond"].to_numpy()
    found = counts.filter(bdtr(beyond, near + beyond, _SHARE_BEYOND) < _CHANCE)
    for row in found.sort("near", "limit").unique("model_key", keep="last").iter_rows(named=True):
        yield note_story(
            row["model_key"],
            model_names[row["model_key"]],
            "gathering",
            "results gather just inside the limit",
            f"Of its latest {row['units']:,} results, {row['near']:,} lie within {_NEAR_PCT} % inside the limit, and "
            f"{row['beyond'] or 'none'} as near beyond it. Scatter alone does not stop at a limit. Pumps may be "
            "adjusted or tested again before a result is recorded; then the first-pass yield is too high.",
        )


def unseen_models(recent: pl.DataFrame, faults: Sequence[RigFault], model_names: Mapping[str, str]) -> Iterator[Story]:
    """The models whose RECENT_TESTS, since rigs began to read wrong, were all made on those rigs."""
    starts: dict[str, datetime] = {}
    for fault in sorted((each for each in faults if each.until is None), key=lambda each: each.since, reverse=True):
        starts |= dict.fromkeys([fault.rig, *(fault.peers if fault.is_undecided else ())], fault.since)
    if not starts:
        return
    since = c("rig").replace_strict(starts, default=None)
    own = recent.filter(c("tested_at") >= since.min().over("model_key"))
    models = own.group_by("model_key").agg(c("rig").unique().sort(), is_unseen=since.is_not_null().all())
    for model_key, rigs, _ in models.filter("is_unseen").iter_rows():
        yield note_story(
            model_key,
            model_names[model_key],
            "unseen",
            f"cannot tell whether it has changed, as only {listed([f'rig {rig}' for rig in rigs])} tested it",
            "Its latest tests were all made on a rig that is in doubt. Test some of its pumps on a good rig.",
        )


def uncharted_models(recent: pl.DataFrame, batches: pl.DataFrame) -> Iterator[Story]:
    """The models of a BATCH_ORDER whose charts have stopped, as their latest batches have none of the RECENT_TESTS."""
    last = recent.group_by("model_key").agg(last_charted=c("batch_no").max())
    since = batches.join(last, on="model_key").filter(c("batch_no") > c("last_charted"), c("units") > 0)
    counts = since.group_by("model_key", "model").agg(c("units").sum(), batches=pl.len())
    for row in counts.filter(c("batches") >= _UNSEEN_BATCHES).iter_rows(named=True):
        yield note_story(
            row["model_key"],
            row["model"],
            "uncharted",
            "cannot tell whether it has changed, as its latest tests are in doubt",
            f"The tests of its latest {row['units']:,} pumps are on no chart. The page of each test says why.",
        )
