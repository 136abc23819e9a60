"""The whole lab at a glance."""

from datetime import datetime, timedelta
from typing import Any

import polars as pl

from transforms.statistics.yields import with_yields
from warehouse.queries.monitoring import latest_test
from warehouse.storage.connection import Database
from warehouse.writes.batches import UNIT_COUNTS

RECENT_DAYS = 30
MONTHS, MOST_MODELS, LATEST_BATCHES = 24, 30, 45
_OWN_TESTS = "(FROM store.tests WHERE study IS NULL) ANTI JOIN store.competitors USING (model_key)"
# The models that the overview draws: of a large catalogue, those tested last.
_DRAWN_MODELS = f"""
    SELECT model_key, min(model) AS model FROM {_OWN_TESTS}
    WHERE model_key IS NOT NULL AND verdict <> 'unrated'
    GROUP BY ALL ORDER BY max(tested_at) DESC NULLS LAST, model LIMIT {MOST_MODELS}"""


def is_empty(database: Database) -> bool:
    return not database.value("SELECT EXISTS (FROM store.files WHERE status <> 'ignored')")


def lab_summary(database: Database) -> dict[str, Any]:
    """When data last arrived, and the units of the last days of testing; of all days if none has a date."""
    latest: datetime | None = latest_test(database) or database.value("SELECT max(tested_at) FROM store.tests")
    counts = database.frame(
        f"""SELECT {UNIT_COUNTS}, (SELECT count(*) FROM store.tests) AS tests,
                   (SELECT count(*) FROM {_OWN_TESTS} WHERE verdict = 'unrated') AS unrated_tests,
                   (SELECT count(peer_head_dev_pct) FROM {_OWN_TESTS}) AS compared_tests,
                   (SELECT max(seen_at) FROM store.files WHERE test_count > 0) AS last_arrival
            FROM store.unit_tests WHERE $since::TIMESTAMP IS NULL OR tested_at > $since""",
        {"since": latest and latest - timedelta(days=RECENT_DAYS)},
    )
    return {**with_yields(counts).row(0, named=True), "latest_test": latest}


def arrivals(database: Database, since: datetime) -> dict[str, Any]:
    """Counts of what came in the files that were seen since that time, which is in UTC."""
    return database.frame(
        """WITH new AS (SELECT file_id, status FROM store.files WHERE seen_at >= ?)
           SELECT count(*) AS tests, count(*) FILTER (verdict = 'fail') AS failed_tests,
                  count(*) FILTER (verdict = 'inconclusive') AS inconclusive_tests,
                  (SELECT count(*) FROM new WHERE status = 'quarantined') AS files_set_aside
           FROM store.counted_tests ANTI JOIN store.competitors USING (model_key) SEMI JOIN new USING (file_id)""",
        [since],
    ).row(0, named=True)


def stories(database: Database) -> pl.DataFrame:
    return database.frame("FROM stories ORDER BY rank")


def open_alarms(database: Database, limit: int | None) -> pl.DataFrame:
    return database.frame(
        "SELECT *, count(*) OVER () AS total FROM stories WHERE state = 'act' ORDER BY rank LIMIT ?", [limit]
    )


def monthly_yields(database: Database) -> pl.DataFrame:
    """First-pass yield by model and month, for the latest months that have any."""
    counts = database.frame(
        f"""SELECT model, date_trunc('month', tested_at)::DATE AS month, {UNIT_COUNTS}
            FROM store.unit_tests JOIN ({_DRAWN_MODELS}) USING (model_key)
            WHERE tested_at IS NOT NULL GROUP BY model, month HAVING decided_units + undecided_units > 0
            QUALIFY dense_rank() OVER (ORDER BY month DESC) <= {MONTHS} ORDER BY model, month"""
    )
    return with_yields(counts)


def latest_batches(database: Database) -> pl.DataFrame:
    return database.frame(
        f"""SELECT model, batch, first_tested_at, decided_units, undecided_units, first_passes, first_pass_yield_pct
            FROM batches SEMI JOIN ({_DRAWN_MODELS}) USING (model_key)
            WHERE decided_units + undecided_units > 0 AND first_tested_at IS NOT NULL
            QUALIFY row_number() OVER (PARTITION BY model_key ORDER BY batch_no DESC) <= {LATEST_BATCHES}
            ORDER BY model, batch_no"""
    )


def model_yields(database: Database) -> pl.DataFrame:
    """Each model over all time, with its latest batch and its weakest capability."""
    counts = database.frame(
        f"""SELECT * FROM (SELECT model_key, {UNIT_COUNTS} FROM store.unit_tests GROUP BY ALL)
            JOIN (SELECT model_key, min(model) AS model, max(family) AS family FROM store.tests GROUP BY ALL)
                 USING (model_key)
            LEFT JOIN (SELECT model_key, count(*) AS batches, arg_max(batch, batch_no) AS batch FROM batches
                       WHERE grouped_by = 'batch' GROUP BY ALL) USING (model_key)
            LEFT JOIN (SELECT model_key, min(ppk) AS ppk FROM capability WHERE units >= 30 GROUP BY ALL)
                 USING (model_key)
            LEFT JOIN (SELECT model_key, state, summary FROM model_states) USING (model_key)
            ORDER BY model"""
    )
    return with_yields(counts)


def latest_failures(database: Database, limit: int) -> pl.DataFrame:
    return database.frame(
        f"""SELECT test_key, test_id, serial, model, u.batch, rig, t.tested_at, failed_criteria, status
            FROM (FROM {_OWN_TESTS} WHERE verdict = 'fail' ORDER BY tested_at DESC NULLS LAST, test_key DESC LIMIT ?) t
            JOIN store.unit_tests u USING (test_key) ORDER BY t.tested_at DESC NULLS LAST, test_key DESC""",
        [limit],
    )
