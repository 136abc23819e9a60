"""From the draft's tests to batches, control limits, signals, changes, causes and stories."""

from collections.abc import Sequence

import polars as pl

from pipelines.run.context import Run
from transforms.statistics.batch_rules import BatchRules
from transforms.statistics.control.alarms import mean_alarms, yield_alarms
from transforms.statistics.control.capability import capability, recent_batches
from transforms.statistics.diagnosis.causes import rank_causes
from transforms.statistics.diagnosis.changes import (
    comparison_windows,
    find_changes,
    with_change_numbers,
    with_forecasts,
)
from transforms.statistics.diagnosis.rig_blame import blurred_changes
from transforms.statistics.diagnosis.rigs import RigFault, rig_faults
from transforms.statistics.diagnosis.stories import causes_by_change, tell_stories, with_events
from transforms.statistics.metrics import METRICS, SERIES
from transforms.statistics.yields import with_lot_decisions, with_yields
from warehouse.queries import monitoring
from warehouse.queries.charts import metric_charts, yield_charts
from warehouse.schema.tables import statistics as tables
from warehouse.schema.tables.units import BATCHES
from warehouse.schema.versions import SCHEMA_VERSION
from warehouse.storage.draft import Draft
from warehouse.writes import batches

c = pl.col
_CHARTED = (
    *SERIES,
    *("batch", "batch_no", "tested_at", "phase", "phase_place", "mean", "centre", "std_error", "z"),
    *("centre_error", "sigma_between", "spread", "spread_centre", "spread_upper_limit"),
)
_OF_BASELINE = ("centre", "sigma_within", "sigma_between", "estimator", "centre_batches", "centre_units")


def sum_up_batches(run: Run) -> int:
    """Returns the number of batches that were brought up to date."""
    if run.has_changed("batches") or run.has_changed("software"):
        batches.forget_all(run.draft)
    batches.regroup_units(run.draft)
    counts = with_yields(batches.summarise_batches(run.draft))
    run.draft.append(BATCHES, with_lot_decisions(counts, run.settings.batches.sampling_plan))
    return counts.height


def monitor(run: Run) -> int:
    """Returns the number of signals. Charts are redrawn whole, which costs little: they rest on summaries."""
    draft, rules = run.draft, run.settings.batches
    order = monitoring.batch_order(draft)
    names = order.select("model_key", "model").unique("model_key")
    means, yields = metric_charts(draft, order, list(METRICS), rules), yield_charts(order, rules)
    draft.replace(tables.CONTROL_LIMITS, _limits(means).join(names, on="model_key"))
    monitoring.collect_recent_tests(draft, order)
    tolerances = monitoring.tolerances(draft)
    draft.replace(tables.CAPABILITY, capability(recent_batches(means), tolerances, rules).join(names, on="model_key"))

    chart, alarms = _one_chart(means, yields, rules)
    changes = with_forecasts(find_changes(alarms, chart), tolerances).join(names, on="model_key")
    latest = monitoring.latest_test(draft)
    faults = rig_faults(monitoring.rig_cells(draft, latest))
    changes, causes = _with_causes(draft, _with_units(changes, order), chart)
    if blurred := blurred_changes(changes, causes_by_change(causes), faults):
        changes, causes = _without_rig_errors(draft, changes, causes, chart, faults, blurred)
    stories, blames = tell_stories(changes, causes_by_change(causes), faults, order, latest)
    draft.replace(tables.CHANGES, changes.join(blames, on="change").sort("change"))
    draft.replace(tables.CAUSES, causes)
    told = [with_events(story, run.sheets["events"]) for story in stories]
    draft.replace(tables.STORIES, pl.DataFrame(told, schema=tables.STORIES.schema))
    signals = alarms.hstack(chart.select(*SERIES, "batch", "tested_at", "centre", value="mean")[alarms["row"]])
    _store_signals(run, signals.join(names, on="model_key").join(blames, on="change"))
    return signals.height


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


def _one_chart(means: pl.DataFrame, yields: pl.DataFrame, rules: BatchRules) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Means and yields in one frame, and the alarms on its rows."""
    later = yields.with_columns(
        phase=c("phase") + means.height,
        sigma_between=0.0,
        centre_error=c("units") / (c("units") + c("centre_units")),
    )
    chart = pl.concat(
        [means.select(_CHARTED), later.select(name for name in _CHARTED if name in later)], how="diagonal"
    )
    alarms = pl.concat([mean_alarms(means, rules), yield_alarms(yields).with_columns(c("row") + means.height)])
    return chart, with_change_numbers(alarms, chart)


def _with_units(changes: pl.DataFrame, order: pl.DataFrame) -> pl.DataFrame:
    spans = changes.select("change", "model_key", batch_no=pl.int_ranges("first_batch_no", c("last_batch_no") + 1))
    counts = spans.explode("batch_no").join(order, on=["model_key", "batch_no"])
    return changes.join(counts.group_by("change").agg(c("units", "failed_units").sum()), on="change")


def _with_causes(draft: Draft, changes: pl.DataFrame, chart: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Causes need the tests themselves, so they are only sought again where one of their batches changed."""
    windows = comparison_windows(changes, chart)
    spans = windows.group_by("change").agg(names=c("batch").str.join("\t"), after=c("is_after").sum())
    basis = (*SERIES, "direction", "shape", "centre", "sigma_between", "after", "names")
    changes = changes.join(spans, on="change").with_columns(compared=pl.concat_str(basis, separator="\t"))
    touched = windows.join(monitoring.dirty_batches(draft), on=["model_key", "batch"], how="semi")
    untouched = changes.select("change", "compared").join(touched, on="change", how="anti")
    kept = untouched.join(monitoring.stored_causes(draft), on="compared")
    sums = monitoring.factor_sums(draft, windows.join(kept, on="change", how="anti"))
    found = rank_causes(sums, changes)
    causes = pl.concat([found, kept.drop_nulls("factor").select(found.columns)], how="vertical_relaxed")
    return changes, causes.sort("change", "rank")


def _without_rig_errors(
    draft: Draft,
    changes: pl.DataFrame,
    causes: pl.DataFrame,
    chart: pl.DataFrame,
    faults: Sequence[RigFault],
    blurred: list[int],
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Seeks the blurred changes' causes again. These rest on other models, so no later run reuses them."""
    is_blurred = c("change").is_in(blurred)
    sums = monitoring.factor_sums(draft, comparison_windows(changes.filter(is_blurred), chart), faults)
    causes = pl.concat([causes.filter(~is_blurred), rank_causes(sums, changes)], how="vertical_relaxed")
    changes = changes.with_columns(is_own=is_blurred, compared=pl.when(~is_blurred).then("compared"))
    return changes, causes.sort("change", "rank")


def _store_signals(run: Run, signals: pl.DataFrame) -> None:
    has_earlier = run.earlier is not None and run.earlier.schema_version == SCHEMA_VERSION
    known = monitoring.first_runs(run.earlier if run.earlier and has_earlier else run.draft)
    run.draft.replace(
        tables.SIGNALS,
        signals.join(known, on=[*SERIES, "batch", "direction"], how="left")
        .with_columns(c("first_run_id").fill_null(run.record.run_id))
        .sort("row", "rule"),
    )
