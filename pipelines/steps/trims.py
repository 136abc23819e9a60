"""Keeps the trim advice in step with what is learnt after judging: each model's trim law, and each test's doubt."""

from collections.abc import Mapping
from dataclasses import replace

import polars as pl

from pipelines.steps.handover import Basis
from transforms.frames import conform
from transforms.judging.all_kinds import judge_records
from transforms.judging.trim import IN_DOUBT, LAWS, TRIMS, withheld_in_doubt
from transforms.physics.trimming import PLAIN_EXPONENTS
from transforms.statistics.doubt import BUILD, COPY, OWN_RESULTS, RIG
from warehouse.queries.trims import trim_laws
from warehouse.storage.draft import Draft
from warehouse.writes import trims, verdicts
from warehouse.writes.pump_orders import stored_pump_orders

c = pl.col
_CHUNK_POINTS = 140_000
# Any impeller that is too large looks like another build. Only an odd one fits another number of stages.
_IS_IN_DOUBT = (c("doubt").is_in([RIG, OWN_RESULTS, COPY]) | ((c("doubt") == BUILD) & c("is_odd"))).fill_null(False)


def update_trims(draft: Draft, basis: Basis, sheets: Mapping[str, pl.DataFrame]) -> None:
    laws = trim_laws(draft)
    stored = trims.stored_trims(draft).join(laws, on="model_key", how="left")
    has_other_law = pl.any_horizontal(
        c(name).fill_null(plain) != c(f"trim_{name}") for name, plain in PLAIN_EXPONENTS.items()
    )
    was_in_doubt = c("trim_obstacle").eq_missing(IN_DOUBT)
    outdated = stored.filter(~_IS_IN_DOUBT, has_other_law | was_in_doubt).sort("test_key")
    if outdated.height:
        orders = stored_pump_orders(draft)
        for records in verdicts.records_in_chunks(draft, outdated.select("test_key", "point_count"), _CHUNK_POINTS):
            records = replace(records, pump_orders=orders.join(records.tests, on="test_key", how="semi"))
            judged = judge_records(records, {**sheets, LAWS: laws}, basis.settings.judging)
            trims.set_trims(draft, conform(judged.tests, TRIMS))
    doubted = stored.filter(_IS_IN_DOUBT, ~was_in_doubt)
    if doubted.height:
        trims.set_trims(draft, withheld_in_doubt(doubted))
