"""Keeps `tests.doubt` in step with what it rests on."""

from collections.abc import Sequence

import polars as pl

from transforms.statistics.copies import find_copies
from transforms.statistics.diagnosis.rigs import RigFault
from transforms.statistics.doubt import changed_doubts
from warehouse.schema.tables.doubts import FAULTY_RIGS
from warehouse.storage.draft import Draft
from warehouse.writes import doubts


def update_doubts(draft: Draft) -> pl.DataFrame:
    """The only place that sets a doubt. Returns the BATCH_NAME of each batch in which one changed."""
    changed = changed_doubts(doubts.doubt_facts(draft))
    if changed.height:
        doubts.set_doubts(draft, changed)
    return doubts.batches_of(draft, changed)


def mark_copies(draft: Draft) -> None:
    doubts.set_copies(draft, find_copies(doubts.readings_to_compare(draft)))


def store_faulty_rigs(draft: Draft, faults: Sequence[RigFault]) -> None:
    """Of two rigs that have always differed, neither is known to be at fault."""
    spells = [(fault.rig, fault.since, fault.until) for fault in faults if not fault.is_undecided]
    draft.replace(FAULTY_RIGS, pl.DataFrame(spells, FAULTY_RIGS.schema, orient="row"))
