"""From the draft's tests to units and batches, with yields, lot decisions and what people decided."""

from functools import partial

import polars as pl

from pipelines.parallel.threads import meanwhile
from pipelines.steps.handover import Basis
from pipelines.steps.peers import compare_with_peers, store_comparison
from transforms.statistics.lot_plans import plan_in_force
from transforms.statistics.yields import with_lot_decisions, with_yields
from warehouse.storage.draft import Draft
from warehouse.writes import batches, decisions, peers, units


def sum_up_batches(draft: Draft, basis: Basis) -> pl.DataFrame:
    """Returns the BATCH_NAME of each batch that was brought up to date."""
    peers.leave_out_viscous(draft)
    outdated = peers.outdated_models(draft)
    if basis.has_changed("batches"):
        batches.forget_all(draft)
    elif outdated.height:
        batches.forget_models(draft, outdated["model_key"])
    with meanwhile(partial(compare_with_peers, draft.side_reader(), outdated)) as comparing:
        units.regroup_units(draft)
        decisions.apply_decisions(draft)
    store_comparison(draft, comparing.result())
    counts = with_yields(batches.summarise_batches(draft))
    batches.add_batches(draft, with_lot_decisions(counts, plan_in_force(basis.settings.batches)))
    peers.drop_twin_summaries(draft)
    return draft.frame("SELECT DISTINCT model_key, batch FROM dirty_batches")
