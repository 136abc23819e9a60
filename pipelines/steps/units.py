"""From the draft's tests to units and batches, with yields, lot decisions and what people decided."""

from transforms.statistics.batch_rules import BatchRules
from transforms.statistics.lot_plans import plan_in_force
from transforms.statistics.yields import with_lot_decisions, with_yields
from warehouse.storage.draft import Draft
from warehouse.writes import batches, decisions, units


def update_batches(draft: Draft, rules: BatchRules) -> int:
    """Returns the number of batches that were brought up to date."""
    units.regroup_units(draft)
    decisions.apply_decisions(draft)
    counts = with_yields(batches.summarise_batches(draft))
    batches.add_batches(draft, with_lot_decisions(counts, plan_in_force(rules)))
    return counts.height
