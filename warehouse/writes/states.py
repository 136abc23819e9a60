"""Fetching the records that must be compared, and storing which of them count."""

import polars as pl

from warehouse.storage.draft import Draft
from warehouse.writes.loading import add_findings


def affected_records(draft: Draft, paths: pl.Series, test_ids: pl.Series, voids: pl.DataFrame) -> pl.DataFrame:
    """Of the records that these files and ids bear on, those with a rival or a past, and all of their files.

    The others are plainly current as they stand. `is_affected` is false for records that are only here to be
    compared with.
    """
    return draft.frame(
        """WITH affected_ids AS (
               SELECT test_id FROM store.records SEMI JOIN paths USING (source_file) UNION FROM ids),
           repeated AS (SELECT path FROM store.files WHERE status = 'loaded' GROUP BY path HAVING count(*) > 1),
           contested AS (
               SELECT test_id FROM store.records SEMI JOIN affected_ids USING (test_id) GROUP BY test_id
               HAVING count(*) > 1 OR bool_or(state <> 'current' OR test_key IN (
                   SELECT test_key FROM store.findings WHERE stage = 'history'))
               UNION SELECT test_id FROM store.records SEMI JOIN affected_ids USING (test_id)
                     WHERE source_file IN (FROM repeated)
               UNION SELECT test_id FROM voided SEMI JOIN affected_ids USING (test_id)),
           context AS (
               SELECT test_key FROM store.records SEMI JOIN contested USING (test_id)
               UNION SELECT test_key FROM store.records WHERE source_file IN (
                   SELECT source_file FROM store.records SEMI JOIN contested USING (test_id)
                   WHERE source_file IN (FROM repeated)))
           SELECT test_key, file_id, source_file, source_row, test_id, test_type, serial, model, batch, rig, tested_at,
                  point_count, readings_digest, state AS old_state, f.run_id, f.error_count > 0 AS file_has_errors,
                  test_id IN (FROM contested) AS is_affected
           FROM store.records SEMI JOIN context USING (test_key) JOIN store.files f USING (file_id)""",
        paths=paths.to_frame("source_file"),
        ids=test_ids.to_frame("test_id"),
        voided=voids.select("test_id"),
    )


def rival_readings(draft: Draft, records: pl.DataFrame) -> pl.DataFrame:
    """The readings of those records that share id and date with a record of other readings."""
    rivals = records.filter(pl.col("readings_digest").n_unique().over("test_id", "tested_at") > 1)
    return draft.frame("FROM store.readings SEMI JOIN rivals USING (test_key)", rivals=rivals.select("test_key"))


def voids_in_force(draft: Draft) -> pl.DataFrame:
    """From sheets of voids and from decisions, each with the run that first brought it."""
    return draft.frame(
        """SELECT v.test_id, v.serial, v.void_reason, min(run_id) AS run_id
           FROM voids v JOIN store.sheet_voids s ON s.test_id = v.test_id AND s.serial IS NOT DISTINCT FROM v.serial
           JOIN store.files f ON f.file_id = s.file_id GROUP BY ALL
           UNION ALL BY NAME
           SELECT test_id, serial, model_key, batch, tested_at, run_id, record_key,
                  concat_ws(', ', note, 'decided by ' || decided_by) AS void_reason
           FROM decisions WHERE decision = 'void' AND is_in_force"""
    )


def set_states(draft: Draft, states: pl.DataFrame, findings: pl.DataFrame) -> None:
    changed = states.select("test_key", "state", "replaced_by", "void_reason")
    draft.execute(
        """UPDATE store.records SET state = s.state, replaced_by = s.replaced_by, void_reason = s.void_reason
           FROM states s WHERE records.test_key = s.test_key
             AND (records.state, records.replaced_by, records.void_reason)
                 IS DISTINCT FROM (s.state, s.replaced_by, s.void_reason)""",
        states=changed,
    )
    draft.execute(
        "DELETE FROM store.findings WHERE stage = 'history' AND test_key IN (SELECT test_key FROM states)",
        states=changed,
    )
    add_findings(draft, "history", findings)
