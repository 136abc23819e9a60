"""Works out which tests a run must judge again, and why. Each function returns them as STALE."""

import json
from collections.abc import Iterator

import polars as pl

from pipelines.steps.handover import Basis, History, Loaded
from transforms.core.keys import namesake_key
from transforms.core.serials import listed_serials
from transforms.frames import conform, stack
from transforms.history.orders import pump_orders
from transforms.history.states import history_findings, record_states
from transforms.sheets import PROVENANCE, sheet_kinds
from warehouse.storage.draft import Draft
from warehouse.writes import states as stored_states
from warehouse.writes import verdicts
from warehouse.writes.pump_orders import records_with_namesakes, store_pump_orders, stored_pump_orders
from warehouse.writes.verdict_changes import STALE, all_stale, judged_among, stale_by

c = pl.col
_NAMES_A_TEST = ("test_id", "serial", "order_no")


def changed_rows(before: pl.DataFrame, after: pl.DataFrame) -> pl.DataFrame:
    """Rows in force on one side only, each with a `cause` that names its file. The newer side comes first."""
    content = [name for name in after.columns if name not in (*PROVENANCE, "row_id", "source_file")]
    added = after.join(before, on=content, how="anti", nulls_equal=True)
    removed = before.join(after, on=content, how="anti", nulls_equal=True)
    return pl.concat(
        [
            added.with_columns(cause=pl.format("{}, row {}", "source_file", "source_row").fill_null(c("source_file"))),
            removed.with_columns(cause=pl.format("a row that left {}", "source_file")),
        ]
    )


def stale_by_sheets(draft: Draft, loaded: Loaded) -> pl.DataFrame:
    stale: list[pl.DataFrame] = []
    after, before = loaded.sheets, loaded.sheets_before
    for name, kind in sheet_kinds().items():
        if kind.rejudges is None:
            continue
        changed = changed_rows(before[name], after[name])
        if name == "ratings":
            # Each test points at its rating's row, so a rating that merely moved counts too.
            moved = after[name].join(before[name], on="row_id", how="anti").with_columns(cause="source_file")
            changed = pl.concat([changed, moved])
        if changed.is_empty():
            continue
        changed = changed.with_columns(cause=pl.lit(f"{name.replace('_', ' ')}: ") + c("cause"))
        if name == "orders":
            changed = changed.with_columns(listed_serials(c("serial"))).explode("serial")
        if kind.rejudges == "test":
            stale += _named_tests(draft, changed)
        elif kind.rejudges == "rig":
            rigs = _alike(verdicts.values_in_use(draft, "rig_key"), changed, "rig_key")
            stale.append(stale_by(draft, "rig_key", rigs))
        elif kind.rejudges == "model":
            for key in ("model_key", "alias_key"):
                if key in changed.columns:
                    stale.append(stale_by(draft, "model_key", _first_causes(changed, c(key))))
        else:
            stale.append(stale_by(draft, "test_type", _first_causes(changed, pl.lit(kind.rejudges))))
        if name == "orders":
            is_first_or_last = before[name].is_empty() or after[name].is_empty()
            stale += _tests_of_other_orders(draft, changed, is_first_or_last=is_first_or_last)
    return stack(stale, STALE)


def _first_causes(changed: pl.DataFrame, key: pl.Expr) -> pl.DataFrame:
    return changed.select("cause", key=key).drop_nulls("key").unique("key", keep="first")


def _alike(values: pl.DataFrame, changed: pl.DataFrame, column: str) -> pl.DataFrame:
    """The values whose `key` a changed row may name, with its cause. Looser than any match, so that none is missed."""
    causes = _first_causes(changed, namesake_key(c(column))).rename({"key": "namesake"})
    return values.with_columns(namesake=namesake_key(c("key"))).join(causes, on="namesake").drop("namesake")


def _named_tests(draft: Draft, changed: pl.DataFrame) -> Iterator[pl.DataFrame]:
    for column in _NAMES_A_TEST:
        if column in changed.columns and changed[column].is_not_null().any():
            yield stale_by(draft, column, _alike(verdicts.values_in_use(draft, column), changed, column))


def _tests_of_other_orders(draft: Draft, changed: pl.DataFrame, *, is_first_or_last: bool) -> Iterator[pl.DataFrame]:
    """Tests that an order sheet bears on although they do not show its order numbers."""
    possible = stored_pump_orders(draft).select("test_key", key="order_no")
    yield _alike(possible, changed, "order_no")
    # An unknown order is a warning only while the lab keeps order sheets.
    if is_first_or_last:
        in_use = verdicts.values_in_use(draft, "order_no")
        yield stale_by(draft, "order_no", in_use.with_columns(cause=pl.lit(changed["cause"][0])))


def settle_pump_orders(draft: Draft, basis: Basis, loaded: Loaded) -> pl.DataFrame:
    """Works out each test's order from the other records of its pump. Returns the tests for which it changed."""
    records, points = records_with_namesakes(draft, loaded.sheets["aliases"])
    before = stored_pump_orders(draft)
    after = pump_orders(records, points, basis.settings.judging) if records.height else before.clear()
    added = after.join(before, on=after.columns, how="anti", nulls_equal=True)
    removed = before.join(after, on=after.columns, how="anti", nulls_equal=True)
    causes = pl.concat(
        [
            added.select("test_key", cause=pl.format("order: {} states the order of this serial", "stated_in")),
            removed.select("test_key", cause=pl.format("order: {} no longer states it for this serial", "stated_in")),
        ]
    )
    if causes.height:
        store_pump_orders(draft, after)
    # A test that has no result yet is judged anyway, and is no change.
    return causes.unique("test_key", keep="first").join(judged_among(draft, causes), on="test_key", how="semi")


def stale_by_settings(draft: Draft, basis: Basis) -> pl.DataFrame:
    if basis.facts_before and basis.has_changed("judging"):
        before, after = (json.loads(facts.get("judging", "{}")) for facts in (basis.facts_before, basis.facts))
        keys = ", ".join(f"judging.{key}" for key in after if before.get(key) != after[key])
        return all_stale(draft, f"setting: {keys} in pumplab.toml")
    return pl.DataFrame(schema=STALE)


def _changed_voids(loaded: Loaded) -> pl.DataFrame:
    """test_id and cause, from sheets of voids and from decisions."""
    before, after = loaded.sheets_before, loaded.sheets
    by_decision = changed_rows(_void_decisions(before["decisions"]), _void_decisions(after["decisions"])).reverse()
    by_sheet = changed_rows(before["voids"], after["voids"])
    causes = pl.concat([by_decision.select("test_id", "cause"), by_sheet.select("test_id", "cause")])
    return causes.unique("test_id", keep="first")


def _void_decisions(decisions: pl.DataFrame) -> pl.DataFrame:
    return decisions.filter(subject="void").drop("is_in_force", "decision_no")


def settle_states(draft: Draft, loaded: Loaded) -> History:
    """Decide which records count, among those that this run's files and voids bear on."""
    voids, changed_voids = stored_states.voids_in_force(draft), _changed_voids(loaded)
    test_ids = pl.concat([loaded.forgotten_test_ids, changed_voids["test_id"]])
    records = stored_states.affected_records(draft, loaded.paths, test_ids, voids)
    if records.is_empty():
        return History(pl.DataFrame(schema=STALE), pl.DataFrame(schema=STALE))
    states = record_states(records, voids, stored_states.rival_readings(draft, records)).filter("is_affected")
    stored_states.set_states(draft, states, history_findings(states))
    replacements = records.select(replaced_by="test_key", new_file="source_file", new_digest="readings_digest")
    cause = (
        pl.when(c("state") == "superseded")
        .then("corrected file: " + pl.coalesce("new_file", "source_file"))
        .when(c("state") == "withdrawn")
        .then("corrected file: " + c("source_file"))
        .otherwise(pl.coalesce("void: " + c("cause"), pl.lit("profile: a later file no longer replaces it")))
    )
    changed = (
        states.filter(c("state") != c("old_state"))
        .join(replacements, on="replaced_by", how="left")
        .join(changed_voids, on="test_id", how="left")
        .with_columns(cause=cause)
    )
    # An old copy gives way to an earlier record, which is no change of a verdict.
    is_corrected = (c("readings_digest") != c("new_digest")) & (c("replaced_by") > c("test_key"))
    corrected = changed.filter(is_corrected, old_state="current")
    overtaken = corrected.join(judged_among(draft, corrected), on="test_key", how="anti")
    return History(conform(changed, STALE), conform(overtaken, STALE))
