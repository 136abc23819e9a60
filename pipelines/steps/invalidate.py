"""Works out which tests a run must judge again, and why."""

import json

import polars as pl

from pipelines.run.context import Run
from transforms.history.states import history_findings, record_states
from transforms.sheets import PROVENANCE, sheet_kinds
from warehouse.writes import verdicts

c = pl.col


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


def mark_tests_of_changed_sheets(run: Run) -> None:
    after, before = run.sheets, run.sheets_before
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
        if kind.rejudges in ("model", "rig"):
            column = f"{kind.rejudges}_key"
            keys = [c(key) for key in (column, "alias_key") if key in changed.columns]
        else:
            column, keys = "test_type", [pl.lit(kind.rejudges)]
        causes = pl.concat(changed.select(key=key, cause=cause) for key in keys).unique("key", keep="first")
        verdicts.mark_stale_by(run.draft, column, causes)


def mark_tests_of_changed_settings(run: Run) -> None:
    if run.base is None:
        return
    if run.has_changed("software"):
        verdicts.mark_all_stale(run.draft, f"software: pumplab {run.facts['software']}")
    if run.has_changed("judging"):
        before, after = (json.loads(text or "{}") for text in (run.base.fact("judging"), run.facts["judging"]))
        keys = ", ".join(f"judging.{key}" for key in after if before.get(key) != after[key])
        verdicts.mark_all_stale(run.draft, f"setting: {keys} in pumplab.toml")


def settle_states(run: Run) -> None:
    """Decide which records count, among those that this run's files and voids bear on."""
    voids = run.sheets["voids"]
    changed_voids = changed_rows(run.sheets_before["voids"], voids).unique("test_id", keep="first")
    test_ids = pl.concat([run.forgotten_test_ids, changed_voids["test_id"]])
    records = verdicts.affected_records(run.draft, run.to_read["path"], test_ids, voids)
    if records.is_empty():
        return
    states = record_states(records, voids).filter("is_affected")
    verdicts.set_states(run.draft, states, history_findings(states))
    replacements = records.select(replaced_by="test_key", heir_file="source_file")
    cause = (
        pl.when(c("state") == "superseded")
        .then("corrected file: " + pl.coalesce("heir_file", "source_file"))
        .when(c("state") == "withdrawn")
        .then("corrected file: " + c("source_file"))
        .otherwise(pl.coalesce("void: " + c("cause"), pl.lit("profile: a later file no longer replaces it")))
    )
    changed = (
        states.filter(c("state") != c("old_state"))
        .join(replacements, on="replaced_by", how="left")
        .join(changed_voids.select("test_id", "cause"), on="test_id", how="left")
    )
    verdicts.mark_stale(run.draft, changed.select("test_key", cause=cause))
