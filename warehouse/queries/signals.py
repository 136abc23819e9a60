"""Alarms in plain words."""

import polars as pl

from transforms.core.keys import text_key
from transforms.statistics.diagnosis.decided import DEALT_WITH, NEW_BASELINE
from transforms.statistics.diagnosis.wording import BY_CHANCE, batch_name, batch_noun, counted, moves
from warehouse.queries.data_quality import FILE_ALARM
from warehouse.storage.connection import Database


def new_signals(database: Database, run_id: int, limit: int) -> list[str]:
    """The alarms which that run reopened, then a sentence for each model that first alarmed on something in it.

    Clear changes come first.
    """
    reopened = database.rows("SELECT headline FROM stories WHERE reopened_in_run = ? ORDER BY rank", [run_id])
    rows = database.rows(
        """WITH new AS (
               SELECT s.*, is_clear OR faulty_rig IS NOT NULL AS is_sure, grouped_by, is_current
               FROM signals s JOIN changes USING (change) WHERE first_run_id = ?
               -- A chance alarm must not borrow the cause of a clear one.
               QUALIFY is_sure = bool_or(is_sure) OVER (PARTITION BY s.model))
           SELECT model, list(DISTINCT (metric, direction)), count(DISTINCT batch),
                  arg_max(batch, (tested_at, length(batch), batch)), is_sure, min(grouped_by),
                  list(DISTINCT cause ORDER BY cause) FILTER (cause IS NOT NULL), bool_or(is_current)
           FROM new GROUP BY model, is_sure ORDER BY is_sure DESC, max(tested_at) DESC, model LIMIT ?""",
        [run_id, limit],
    )
    sentences = [f"New evidence has reopened an alarm that was dealt with. {headline}." for (headline,) in reopened]
    for model, signals, count, batch, is_sure, grouped_by, causes, is_current in rows:
        last = {"batch": batch, "grouped_by": grouped_by}
        where = batch_name(last, "batch") if count == 1 else f"{counted(count, batch_noun(last))} up to {batch}"
        if not is_sure:
            why = f" {BY_CHANCE}"
        elif causes:
            why = f" Cause: {'; '.join(causes[:2])}."
        else:
            why = ""
        ended = "" if is_current else " The latest tests no longer show it."
        sentences.append(f"{model}, {where}: {moves(signals)}.{why}{ended}")
    return sentences[:limit]


def decisions_on_alarms(database: Database, model: str | None, *, of_all: bool = False) -> pl.DataFrame:
    """Those in force on one model's alarms, the rigs' or all; the latest first. Those on files are left out."""
    return database.frame(
        f"""FROM decisions WHERE is_in_force AND decision IN ($dealt_with, $new_baseline)
           AND ($of_all OR model_key IS NOT DISTINCT FROM $model_key::VARCHAR)
           AND (alarm IS NULL OR alarm NOT IN (SELECT {FILE_ALARM} FROM store.files WHERE sha256 IS NOT NULL))
           ORDER BY decision_no DESC""",
        {
            "dealt_with": DEALT_WITH,
            "new_baseline": NEW_BASELINE,
            "model_key": text_key(model) if model else None,
            "of_all": of_all,
        },
    )
