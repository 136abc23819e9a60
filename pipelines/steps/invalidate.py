"""Works out which tests a run must judge again, and why."""

import json

import polars as pl

from pipelines.steps.handover import Basis, Loaded
from transforms.fields import name_key
from transforms.history.states import history_findings, record_states
from transforms.sheets import PROVENANCE, sheet_kinds
from warehouse.storage.draft import Draft
from warehouse.writes import states as stored_states
from warehouse.writes import verdicts

c = pl.col
_SIGNS = "[-_/.0]"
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


def mark_tests_of_changed_sheets(draft: Draft, loaded: Loaded) -> None:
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
        cause = pl.lit(f"{name.replace('_', ' ')}: ") + c("cause")
        for column, key in _covered(kind.rejudges, changed.columns):
            causes = changed.select(key=key, cause=cause).drop_nulls("key").unique("key", keep="first")
            if causes.height:
                verdicts.mark_stale_by(draft, column, causes)


def _covered(rejudges: str, columns: list[str]) -> list[tuple[str, pl.Expr]]:
    """A test is covered by a row where one of these columns of `tests` equals that expression of the row."""
    if rejudges in ("model", "rig"):
        return [(f"{rejudges}_key", c(key)) for key in (f"{rejudges}_key", "alias_key") if key in columns]
    if rejudges == "test":
        # Looser than any match of an order's number, so that no test is missed.
        return [
            (f"regexp_replace(name_key({name}), '{_SIGNS}', '', 'g')", name_key(c(name)).str.replace_all(_SIGNS, ""))
            for name in _NAMES_A_TEST
            if name in columns
        ]
    return [("test_type", pl.lit(rejudges))]


def mark_tests_of_changed_settings(draft: Draft, basis: Basis) -> None:
    if basis.facts_before and basis.has_changed("judging"):
        before, after = (json.loads(facts.get("judging", "{}")) for facts in (basis.facts_before, basis.facts))
        keys = ", ".join(f"judging.{key}" for key in after if before.get(key) != after[key])
        verdicts.mark_all_stale(draft, f"setting: {keys} in pumplab.toml")


def _changed_voids(loaded: Loaded) -> pl.DataFrame:
    """test_id and cause, from sheets of voids and from decisions."""
    before, after = (
        sheets["decisions"].filter(subject="void").drop("is_in_force", "decision_no")
        for sheets in (loaded.sheets_before, loaded.sheets)
    )
    changed = changed_rows(before, after).reverse(), changed_rows(loaded.sheets_before["voids"], loaded.sheets["voids"])
    return pl.concat(rows.select("test_id", "cause") for rows in changed).unique("test_id", keep="first")


def settle_states(draft: Draft, loaded: Loaded) -> None:
    """Decide which records count, among those that this run's files and voids bear on."""
    voids, changed_voids = stored_states.voids_in_force(draft), _changed_voids(loaded)
    test_ids = pl.concat([loaded.forgotten_test_ids, changed_voids["test_id"]])
    records = stored_states.affected_records(draft, loaded.paths, test_ids, voids)
    if records.is_empty():
        return
    states = record_states(records, voids, stored_states.rival_readings(draft, records)).filter("is_affected")
    stored_states.set_states(draft, states, history_findings(states))
    heirs = records.select(replaced_by="test_key", heir_file="source_file", heir_digest="readings_digest")
    cause = (
        pl.when(c("state") == "superseded")
        .then("corrected file: " + pl.coalesce("heir_file", "source_file"))
        .when(c("state") == "withdrawn")
        .then("corrected file: " + c("source_file"))
        .otherwise(pl.coalesce("void: " + c("cause"), pl.lit("profile: a later file no longer replaces it")))
    )
    changed = (
        states.filter(c("state") != c("old_state"))
        .join(heirs, on="replaced_by", how="left")
        .join(changed_voids, on="test_id", how="left")
        .with_columns(cause=cause)
    )
    verdicts.mark_stale(draft, changed.select("test_key", "cause"))
    verdicts.mark_overtaken(
        draft, changed.filter(c("readings_digest") != c("heir_digest"), old_state="current").select("test_key", "cause")
    )
