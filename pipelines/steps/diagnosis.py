"""From the changes on the charts to their causes, the faulty rigs, and the differences that were always there."""

from collections.abc import Sequence
from datetime import datetime

import polars as pl

from transforms.frames import conform, stack
from transforms.statistics.diagnosis.causes import rank_causes, with_later_differences
from transforms.statistics.diagnosis.changes import comparison_windows
from transforms.statistics.diagnosis.factors import RIG
from transforms.statistics.diagnosis.grouping import causes_by_change
from transforms.statistics.diagnosis.rig_blame import blurred_changes, without_rig_errors
from transforms.statistics.diagnosis.rigs import RigFault, among_like_units, rig_faults
from transforms.statistics.diagnosis.standing import standing_differences
from transforms.statistics.diagnosis.suspects import rig_errors, suspect_tests
from transforms.statistics.metrics import SERIES
from transforms.statistics.schemas import DIFFERENCES, EXPLAINED_CHANGES, RANKED_CAUSES, SUSPECTS
from warehouse.queries import diagnosis, monitoring
from warehouse.queries.recorded_doubts import recorded_doubts
from warehouse.schema.tables.statistics import SUSPECT_TESTS
from warehouse.storage.connection import Database
from warehouse.storage.draft import Draft

c = pl.col
# All that a change's causes rest on, besides its batches.
_BASIS = (*SERIES, "direction", "shape", "centre", "sigma_between", "began_at", "is_clear", "is_current")


def faulty_rigs(draft: Draft, recent: pl.DataFrame, latest: datetime | None) -> list[RigFault]:
    """The rigs that read wrong. A difference that a supplier, an operator or the like explains is left out."""
    faults = []
    for suspected in rig_faults(monitoring.rig_cells(draft, recent, latest)):
        tests = diagnosis.units_around(draft, recent, suspected)
        labels = diagnosis.labels(draft, tests, "model_key").filter(c("factor") != RIG, c("number").is_null())
        fault = among_like_units(suspected, tests.join(labels, on=["model_key", "test_key"]))
        if fault:
            faults.append(fault)
    return faults


def with_causes(
    draft: Draft,
    changes: pl.DataFrame,
    chart: pl.DataFrame,
    faults: Sequence[RigFault],
    differences: pl.DataFrame,
    changed_batches: pl.DataFrame,
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Gives EXPLAINED_CHANGES and FINAL_CAUSES. The search reads single tests, so it is repeated only where needed."""
    windows = comparison_windows(changes, chart)

    def search(windows: pl.DataFrame, faults: Sequence[RigFault]) -> pl.DataFrame:
        units = without_rig_errors(diagnosis.window_units(draft, windows), faults)
        return rank_causes(units, diagnosis.labels(draft, units, "change"), changes)

    # A change keeps its stored causes if it is the same change, and none of the batches around it has new tests.
    names = windows.group_by("change").agg(names=c("batch").str.join("\t"))
    compared = pl.concat_str(*_BASIS, "first_batch", "names", separator="\t", ignore_nulls=True)
    changes = changes.join(names, on="change").with_columns(compared=compared)
    touched = windows.join(changed_batches, on=["model_key", "batch"], how="semi")
    untouched = changes.select("change", "compared").join(touched, on="change", how="anti")
    kept = untouched.join(diagnosis.stored_causes(draft), on="compared")
    causes = stack([search(windows.join(kept, on="change", how="anti"), ()), kept.drop_nulls("factor")], RANKED_CAUSES)
    # Where a faulty rig blurs a change of the model itself, search again without the rig's error.
    blurred = blurred_changes(changes, causes_by_change(causes), faults)
    is_blurred = c("change").is_in(blurred)
    if blurred:
        causes = stack([causes.filter(~is_blurred), search(windows.filter(is_blurred), faults)], RANKED_CAUSES)
    causes = with_later_differences(causes, changes, differences)
    # Causes that rest on other models or other batches are not kept for a later run.
    is_kept = ~is_blurred & ~c("change").is_in(causes.filter("is_inferred")["change"].implode())
    changes = changes.with_columns(is_models_own=is_blurred, compared=pl.when(is_kept).then("compared"))
    return conform(changes, EXPLAINED_CHANGES), causes


def find_standing_differences(
    draft: Draft, recent: pl.DataFrame, names: pl.DataFrame, changed_batches: pl.DataFrame
) -> pl.DataFrame:
    """Gives DIFFERENCES. Only models whose batches changed are searched again. `names` has model_key and model."""
    changed = changed_batches.select("model_key").unique()
    units = diagnosis.latest_of_models(recent, changed["model_key"])
    labels = diagnosis.labels(draft, units, "model_key").partition_by("model_key", as_dict=True)
    found = [
        {"model_key": key[0], **difference}
        for key, own in units.partition_by("model_key", as_dict=True).items()
        if key in labels
        for difference in standing_differences(own, labels[key])
    ]
    kept = diagnosis.stored_differences(draft).join(changed, on="model_key", how="anti")
    rows = pl.concat([kept, pl.DataFrame(found, DIFFERENCES)])
    return rows.drop("model").join(names, on="model_key").sort("model_key", "factor")


def find_suspects(
    draft: Draft, recent: pl.DataFrame, faults: Sequence[RigFault], before: Database, run_id: int
) -> pl.DataFrame:
    """The rows of the table `suspect_tests`. A test that was suspect before keeps the run that first found it."""
    known = diagnosis.stored_suspects(before)
    found = pl.DataFrame(schema=SUSPECTS)
    if faults:
        found = suspect_tests(diagnosis.criteria_on_faulty_rigs(draft, rig_errors(faults)))
    found = stack([found, recorded_doubts(draft)], SUSPECTS)
    found = found.join(known.select("test_key", "first_run_id"), on="test_key", how="left", maintain_order="left")
    # Only those that came from a chart have a metric. The others are found anew in each run.
    older = diagnosis.older_suspects(draft, recent, known.drop_nulls("metric"))
    rows = stack([found, older], SUSPECT_TESTS.schema)
    return rows.unique("test_key", keep="first", maintain_order=True).with_columns(c("first_run_id").fill_null(run_id))
