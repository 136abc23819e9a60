"""Alarms in plain words."""

from transforms.statistics.diagnosis.wording import BY_CHANCE, moves
from warehouse.storage.connection import Database


def new_signals(database: Database, run_id: int, limit: int) -> list[str]:
    """One sentence for each model that first alarmed on something in that run; clear changes come first."""
    rows = database.rows(
        """WITH new AS (
               SELECT s.*, is_clear OR faulty_rig IS NOT NULL AS is_sure
               FROM signals s JOIN changes USING (change) WHERE first_run_id = ?
               -- A chance alarm must not borrow the cause of a clear one.
               QUALIFY is_sure = bool_or(is_sure) OVER (PARTITION BY s.model))
           SELECT model, list(DISTINCT (metric, direction)), count(DISTINCT batch),
                  arg_max(batch, (tested_at, length(batch), batch)), is_sure,
                  list(DISTINCT cause ORDER BY cause) FILTER (cause IS NOT NULL)
           FROM new GROUP BY model, is_sure ORDER BY is_sure DESC, max(tested_at) DESC, model LIMIT ?""",
        [run_id, limit],
    )
    sentences = []
    for model, signals, count, batch, is_sure, causes in rows:
        where = f"batch {batch}" if count == 1 else f"{count} batches up to {batch}"
        why = f" Cause: {'; '.join(causes[:2])}." if causes and is_sure else "" if is_sure else f" {BY_CHANCE}"
        sentences.append(f"{model}, {where}: {moves(signals)}.{why}")
    return sentences
