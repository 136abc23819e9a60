"""Judges the draft's unjudged tests, a chunk at a time, and checks the results."""

from collections.abc import Mapping
from dataclasses import replace

import polars as pl

from expectations.validity import inspect_judged
from pipelines.parallel import workers
from pipelines.steps.handover import Basis, History, Loaded, Report, Verdicts
from pipelines.steps.invalidate import settle_pump_orders, stale_by_settings
from transforms.frames import stack
from transforms.judging.all_kinds import judge_records
from transforms.judging.gauge_errors import with_gauge_errors
from transforms.statistics.copies import with_run_keys
from warehouse.schema.tables.checks import CHECK_RESULTS
from warehouse.storage.draft import Draft
from warehouse.writes import loading, verdicts
from warehouse.writes.competitors import update_competitors
from warehouse.writes.inheriting import inherit_arrivals
from warehouse.writes.pump_orders import stored_pump_orders
from warehouse.writes.verdict_changes import STALE, inherit_history, record_changes, retire_results

_CHUNK_POINTS = 140_000
_LARGE_IMPORT_TESTS = 200_000


def judge_changes(
    draft: Draft, basis: Basis, loaded: Loaded, history: History, by_sheets: pl.DataFrame, report: Report
) -> Verdicts:
    """Judges the new tests and the stale ones, and records each verdict that changes. `by_sheets` is STALE."""
    stale = stack([loaded.stale, by_sheets, history.stale, stale_by_settings(draft, basis)], STALE)
    by_orders = settle_pump_orders(draft, basis, loaded).join(stale, on="test_key", how="anti")
    by_maker = update_competitors(draft, loaded.sheets, basis.settings.lab.maker, basis.settings.lab.name)
    stale = stack([stale, by_orders, by_maker], STALE)
    retired, lapsed = retire_results(draft, stale), loaded.lapsed
    count = _judge(draft, basis, verdicts.unjudged(draft, history.overtaken), loaded.sheets, report)
    if basis.earlier is not None:
        inherit_arrivals(draft, basis.earlier, keeps_file_news=basis.is_upgrade)
        retired, lapsed = inherit_history(draft, basis.earlier, basis.remake_cause)
    record_changes(
        draft, basis.run_id, basis.started_at, stale=stale, retired=retired, overtaken=history.overtaken, lapsed=lapsed
    )
    return Verdicts(count, stale["test_key"].unique())


def _judge(draft: Draft, basis: Basis, wanted: pl.DataFrame, sheets: Mapping[str, pl.DataFrame], report: Report) -> int:
    pump_orders = stored_pump_orders(draft)
    spellings = {name: verdicts.names_in_use(draft, name) for name in ("model", "rig")}
    done = 0
    for records in verdicts.records_in_chunks(draft, wanted, _CHUNK_POINTS):
        own_orders = pump_orders.join(records.tests, on="test_key", how="semi")
        records = replace(records, pump_orders=own_orders)
        judged = judge_records(records, sheets, basis.settings.judging)
        judged = with_gauge_errors(judged, records, sheets, basis.settings.judging)
        inspection = inspect_judged(judged, sheets["instruments"])
        checking = workers.check_later(inspection.bounds)

        tests = with_run_keys(judged.tests, judged.details.points)
        for name, known in spellings.items():
            tests, spellings[name] = _spelt_one_way(tests, name, known)
        verdicts.add_results(draft, replace(judged, tests=tests))

        at_fault = checking.result()
        draft.append(CHECK_RESULTS, inspection.results(at_fault).with_columns(run_id=basis.run_id))
        loading.add_findings(draft, "judge", inspection.findings(at_fault))
        done += records.tests.height
        report(done, wanted.height)
    if wanted.height > _LARGE_IMPORT_TESTS:
        workers.stop_workers()  # the statistics need their memory
    return wanted.height


def _spelt_one_way(tests: pl.DataFrame, name: str, known: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """A rig, or a model that no catalogue names, keeps the spelling that it first came with.

    Returns the tests in that spelling, and `known` with their new names added.
    """
    key = f"{name}_key"
    known = pl.concat([known, tests.select(key, spelling=name)]).unique(key, keep="first").drop_nulls(key)
    spelt = tests.select(key).join(known, on=key, how="left", maintain_order="left")["spelling"]
    return tests.with_columns(spelt.alias(name)), known
