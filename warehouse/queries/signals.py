"""Alarms in plain words."""

from transforms.statistics.metrics import WITH_YIELD
from warehouse.connection import Database

_MOVES = {"high": "high", "low": "low", "wide": "more scattered than usual", "odd": "in an unusual pattern"}


def new_signals(database: Database, run_id: int, limit: int) -> list[str]:
    """One sentence for each model that first alarmed on something in that run; the latest first."""
    rows = database.rows(
        """SELECT model, list(DISTINCT (metric, direction)), count(DISTINCT batch),
                  arg_max(batch, (tested_at, batch))
           FROM signals WHERE first_run_id = ? GROUP BY model ORDER BY max(tested_at) DESC, model LIMIT ?""",
        [run_id, limit],
    )
    sentences = []
    for model, moves, count, batch in rows:
        what = ", ".join(
            f"{metric.noun} is {words}"
            for name, metric in WITH_YIELD.items()
            for direction, words in _MOVES.items()
            if (name, direction) in moves
        )
        where = f"batch {batch}" if count == 1 else f"{count} batches up to {batch}"
        sentences.append(f"{model}, {where}: {what}.")
    return sentences
