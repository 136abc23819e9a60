"""From the draft's batches to control limits, signals, changes, causes and stories."""

from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

from pipelines.steps.diagnosis import faulty_rigs, find_standing_differences, find_suspects, with_causes
from pipelines.steps.doubt import store_faulty_rigs, update_doubts
from pipelines.steps.handover import Basis, Loaded
from pipelines.steps.studies import update_studies
from pipelines.steps.units import refit_references
from transforms.frames import stack
from transforms.statistics.batch_rules import BatchRules
from transforms.statistics.control.alarms import mean_alarms, yield_alarms
from transforms.statistics.control.capability import capability, recent_batches
from transforms.statistics.diagnosis.changes import dating_windows, find_changes, with_change_numbers, with_forecasts
from transforms.statistics.diagnosis.dating import dated_by_stories, dated_by_tests
from transforms.statistics.diagnosis.decided import with_decision
from transforms.statistics.diagnosis.grouping import causes_by_change, group_changes
from transforms.statistics.diagnosis.notes import gatherings, uncharted_models, unseen_models
from transforms.statistics.diagnosis.rig_blame import credible, with_rig_shares
from transforms.statistics.diagnosis.rigs import RigFault
from transforms.statistics.diagnosis.stories import ranked, tell_stories, with_events
from transforms.statistics.diagnosis.wording import Row
from transforms.statistics.doubt import RIG
from transforms.statistics.metrics import METRICS, SERIES
from transforms.statistics.schemas import JOINT_CHART
from warehouse.queries import diagnosis, monitoring
from warehouse.queries.charts import metric_charts, yield_charts
from warehouse.schema.tables import statistics as tables
from warehouse.storage.draft import Draft

c = pl.col
# A new reference curve hardly moves one rig against another, so the second round nearly always finds the same faults.
_MOST_ROUNDS = 3
_PUMP_COUNTS = ("units", "decided_units", "failed_units")
_OF_BASELINE = (
    *("centre", "sigma_within", "sigma_between", "estimator"),
    *("centre_batches", "centre_units", "is_provisional"),
)


class _Charts(NamedTuple):
    means: pl.DataFrame  # a MEAN_CHART
    joint: pl.DataFrame  # means and yields in one JOINT_CHART
    alarms: pl.DataFrame  # the NUMBERED_ALARMS on its rows


def monitor(draft: Draft, basis: Basis, loaded: Loaded, changed_batches: pl.DataFrame) -> int:
    """Returns the number of signals. Where a faulty rig has shaped a reference curve, the work is done again."""
    update_studies(draft)
    for _ in range(_MOST_ROUNDS):
        known_faults = draft.frame("FROM store.faulty_rigs")
        count = _monitor_once(draft, basis, loaded, changed_batches)
        if draft.frame("FROM store.faulty_rigs").equals(known_faults):
            break
        changed_batches = refit_references(draft, basis)
        if changed_batches.is_empty():
            break
    return count


def _monitor_once(draft: Draft, basis: Basis, loaded: Loaded, changed_batches: pl.DataFrame) -> int:
    """All charts are drawn again; that is quick, as they need only batch summaries."""
    rules, before = basis.settings.batches, basis.earlier or draft
    order = monitoring.batch_order(draft, rules)
    names = order.select("model_key", "model").unique("model_key")
    recent, latest = monitoring.recent_tests(draft, order), monitoring.latest_test(draft)
    tolerances = monitoring.tolerances(draft, recent)
    differences = find_standing_differences(draft, recent, names, changed_batches)

    def explained(charts: _Charts, faults: Sequence[RigFault]) -> tuple[pl.DataFrame, pl.DataFrame]:
        changes = find_changes(charts.alarms, charts.joint)
        around = diagnosis.window_units(draft, dating_windows(changes, charts.joint))
        changes = with_forecasts(dated_by_tests(changes, around, charts.joint), tolerances)
        changes = _with_pump_counts(changes, order).join(names, on="model_key")
        return with_causes(draft, changes, charts.joint, faults, differences, changed_batches)

    charts = _draw_charts(draft, order, rules, trusts_every_rig=True)
    faults = faulty_rigs(draft, recent, latest)
    changes, causes = explained(charts, faults)
    faults = credible(faults, list(group_changes(changes, causes_by_change(causes))), causes_by_change(causes))
    store_faulty_rigs(draft, faults)
    update_doubts(draft)
    if draft.value("SELECT count(*) FROM store.tests WHERE doubt = ?", [RIG]):
        first_charts, charts = charts, _draw_charts(draft, order, rules, trusts_every_rig=False)
        if not _has_same_limits(charts.joint, first_charts.joint):
            changes, causes = explained(charts, faults)
            changes = with_rig_shares(changes, monitoring.without_faulty_rigs(draft, charts.means))
    means, chart, alarms = charts

    stories, blames = tell_stories(changes, causes_by_change(causes), faults, differences, order, latest)
    changes = _with_pump_counts(dated_by_stories(changes, stories, recent).drop(_PUMP_COUNTS), order)
    model_names = dict(names.rows())
    stories += gatherings(diagnosis.margins(draft, recent, tolerances), model_names)
    stories += unseen_models(recent, faults, model_names)
    stories += uncharted_models(recent, order)

    signals = (
        alarms.hstack(chart.select(*SERIES, "batch", "tested_at", "centre", value="mean")[alarms["row"]])
        .join(names, on="model_key")
        .join(blames, on="change")
        .join(diagnosis.first_runs(before), on=[*SERIES, "batch", "direction"], how="left")
        .with_columns(c("first_run_id").fill_null(basis.run_id))
    )
    draft.replace(tables.SIGNALS, signals.sort("row", "rule"))
    draft.replace(tables.CHANGES, changes.join(blames, on="change").sort("change"))
    draft.replace(tables.CAUSES, causes.rename({"support": "verdict"}))
    draft.replace(tables.STANDING_DIFFERENCES, differences)
    sound_batches = monitoring.without_faulty_rigs(draft, recent_batches(means)).filter(c("units") > 0)
    draft.replace(tables.CAPABILITY, capability(sound_batches, tolerances, rules).join(names, on="model_key"))
    draft.replace(tables.SUSPECT_TESTS, find_suspects(draft, recent, faults, before, basis.run_id))
    _store_stories(draft, [with_events(story, loaded.sheets["events"]) for story in stories])
    return signals.height


def _store_stories(draft: Draft, stories: list[Row]) -> None:
    decisions = diagnosis.alarm_decisions(draft)
    if decisions.height:
        evidence, decided = diagnosis.evidence(draft, decisions["model_key"]), decisions.to_dicts()
        stories = [with_decision(story, decided, evidence) for story in stories]
    draft.replace(tables.STORIES, pl.DataFrame(ranked(stories), schema=tables.STORIES.schema))


def _limits(means: pl.DataFrame) -> pl.DataFrame:
    return (
        means.group_by("phase", maintain_order=True)
        .agg(
            c(*SERIES, *_OF_BASELINE).first(),
            first_batch_no=c("batch_no").first(),
            last_batch_no=c("batch_no").last(),
        )
        .drop_nulls("centre")
    )


def _draw_charts(draft: Draft, order: pl.DataFrame, rules: BatchRules, *, trusts_every_rig: bool) -> _Charts:
    """Also stores their limits."""
    means = metric_charts(draft, order, list(METRICS), rules, trusts_every_rig=trusts_every_rig)
    yields = yield_charts(draft, order, rules, trusts_every_rig=trusts_every_rig)
    names = order.select("model_key", "model").unique("model_key")
    draft.replace(tables.CONTROL_LIMITS, _limits(means).join(names, on="model_key"))
    yield_rows = yields.with_columns(
        phase=c("phase") + means.height,  # so that no yield shares its phase number with a mean
        sigma_between=0.0,
        centre_error=c("units") / (c("units") + c("centre_units")),
    )
    chart = stack([means, yield_rows], JOINT_CHART)
    alarms = pl.concat([mean_alarms(means, rules), yield_alarms(yields).with_columns(c("row") + means.height)])
    return _Charts(means, chart, with_change_numbers(alarms, chart))


def _has_same_limits(chart: pl.DataFrame, other: pl.DataFrame) -> bool:
    limits = c("centre", "std_error").round(9)
    return chart.select(limits).equals(other.select(limits))


def _with_pump_counts(changes: pl.DataFrame, order: pl.DataFrame) -> pl.DataFrame:
    """Adds how many pumps each change covers, and how many of them were decided and failed."""
    spans = changes.select("change", "model_key", batch_no=pl.int_ranges("first_batch_no", c("last_batch_no") + 1))
    counts = spans.explode("batch_no").join(order, on=["model_key", "batch_no"])
    totals = counts.group_by("change").agg(c(_PUMP_COUNTS).sum())
    return changes.join(totals, on="change").with_columns(
        c("units") - c("earlier_units"), (c("failed_units") - c("earlier_failures")).clip(0)
    )
