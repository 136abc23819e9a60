"""From the draft's tests to pumps and batches, with statuses, yields, lot decisions and what people decided."""

import polars as pl

from pipelines.steps.doubt import mark_copies, update_doubts
from pipelines.steps.handover import Basis
from pipelines.steps.peers import compare_with_peers, store_comparison
from transforms.frames import stack
from transforms.statistics.lot_plans import plan_in_force
from transforms.statistics.yields import with_lot_decisions, with_yields
from warehouse.schema.tables.units import BATCH_NAME
from warehouse.storage.draft import Draft
from warehouse.writes import batches, peers, statuses, units
from warehouse.writes.decisions import apply_decisions
from warehouse.writes.pump_records import Answers, read_answers


def sum_up_batches(draft: Draft, basis: Basis, stale_keys: pl.Series) -> pl.DataFrame:
    """From the keys of the tests that were judged again. Returns the BATCH_NAME of each batch that changed."""
    doubted = _compare_with_peers(draft, basis)
    decisions, unreadable = draft.frame("FROM decisions"), statuses.unreadable_tests(draft)
    answers = read_answers(draft, decisions, unreadable)
    regrouped = units.regroup_units(draft, stale_keys, answers, basis.settings.batches.undated_order)
    changed_unreadable = statuses.store_unreadable(draft, unreadable, answers)
    touched = pl.concat([regrouped.namesake_keys, changed_unreadable["namesake_key"]]).drop_nulls()
    changed = [
        doubted,
        regrouped.batches,
        changed_unreadable.select("model_key", batch="lot"),
        statuses.update_statuses(draft, touched, answers, basis.settings.judging),
    ]
    return _update_batches(draft, basis, decisions, answers, stack(changed, BATCH_NAME).drop_nulls())


def follow_rig_faults(draft: Draft, basis: Basis) -> None:
    """A rig's fault is found from the batches, and may then change the status of their pumps."""
    decisions, answers = _stored_answers(draft)
    changed = statuses.update_statuses(draft, pl.Series(dtype=pl.String), answers, basis.settings.judging)
    if changed.height:
        _update_batches(draft, basis, decisions, answers, changed)


def refit_references(draft: Draft, basis: Basis) -> pl.DataFrame:
    """For after a rig's fault was found or has gone. Returns the BATCH_NAME of each batch with new deviations."""
    outdated = peers.outdated_models(draft)
    changed = draft.frame("SELECT model_key, batch FROM store.batches").join(outdated, on="model_key", how="semi")
    if changed.is_empty():
        return changed
    store_comparison(draft, compare_with_peers(draft, outdated))
    update_doubts(draft)
    decisions, answers = _stored_answers(draft)
    return _update_batches(draft, basis, decisions, answers, changed)


def _stored_answers(draft: Draft) -> tuple[pl.DataFrame, Answers]:
    decisions = draft.frame("FROM decisions")
    return decisions, read_answers(draft, decisions, draft.frame("FROM store.unreadable_tests"))


def _compare_with_peers(draft: Draft, basis: Basis) -> pl.DataFrame:
    """Returns the BATCH_NAME of each batch in which a doubt changed.

    A model with a new reference curve gets new deviations, so its batches are forgotten and summed up again.
    """
    mark_copies(draft)
    before = update_doubts(draft)
    peers.leave_out_doubtful(draft)
    peers.leave_out_viscous(draft)
    outdated = peers.outdated_models(draft)
    if basis.has_changed("batches"):
        batches.forget_all(draft)
    elif outdated.height:
        batches.forget_models(draft, outdated["model_key"])
    store_comparison(draft, compare_with_peers(draft, outdated))
    return pl.concat([before, update_doubts(draft)])


def _update_batches(
    draft: Draft, basis: Basis, decisions: pl.DataFrame, answers: Answers, changed: pl.DataFrame
) -> pl.DataFrame:
    lot_sizes = apply_decisions(draft, decisions, answers, changed)
    changed = pl.concat([changed, batches.with_other_lot_size(draft, decisions, lot_sizes)]).unique()
    counts = with_yields(batches.summarise_batches(draft, changed, lot_sizes))
    batches.add_batches(draft, with_lot_decisions(counts, plan_in_force(basis.settings.batches)))
    peers.drop_twin_summaries(draft)
    return changed
