"""The pumps that a certificate speaks of, what is known and decided of each, and the certificates that were issued."""

import polars as pl

from transforms.core.keys import joined_key
from transforms.kinds import kinds
from transforms.pumps.certificates import IN_DOUBT
from warehouse.queries.origin import IS_SYNTHETIC
from warehouse.storage.connection import Database


def _pumps(database: Database, condition: str, values: dict[str, object]) -> pl.DataFrame:
    """A row for each pump with a test that meets the condition. `test_key` is its latest performance test."""
    return database.frame(
        f"""WITH wanted AS MATERIALIZED (SELECT unit_key FROM store.tests_of_units WHERE {condition})
            SELECT test_key, unit_key, is_void, t.model, t.serial, t.test_id, t.tested_at, t.batch, order_no, customer,
                   status, t.decision, decided_by, decided_at, note, disposition, grouped_by, head_dev_pct,
                   is_duty_only, test_type, rig, rated_flow_m3h, rated_head_m, grade, judged_by,
                   test_key IN (SELECT test_key FROM store.attributes WHERE {IS_SYNTHETIC}) AS is_synthetic,
                   list(test_key) FILTER (is_last) OVER pump AS last_tests,
                   list_sort(list(test_type) FILTER (is_last) OVER pump) AS judged_kinds,
                   list(t.test_id) OVER pump AS test_ids
            FROM (FROM store.tests_of_units SEMI JOIN wanted USING (unit_key)) t
            LEFT JOIN (SELECT row_id, decided_by, decided_at, note FROM decisions) ON row_id = decision_row_id
            LEFT JOIN batches b ON (b.model_key, b.batch) = (t.model_key, t.batch)
            WINDOW pump AS (PARTITION BY unit_key)
            QUALIFY row_number() OVER (
                PARTITION BY unit_key ORDER BY is_void, NOT list_contains($sweeps, test_type), place DESC) = 1
            ORDER BY t.model, length(t.serial), t.serial, test_key""",
        {**values, "sweeps": [kind.name for kind in kinds().values() if kind.is_flow_sweep]},
    )


def pump_of_test(database: Database, test_key: int) -> pl.DataFrame:
    """Empty for a competitor's pump."""
    return _pumps(database, "test_key = $test_key", {"test_key": test_key})


def pumps_of_batch(database: Database, model_key: str, batch: str) -> pl.DataFrame:
    return _pumps(database, "model_key = $model_key AND batch = $batch", {"model_key": model_key, "batch": batch})


def pumps_of_order(database: Database, order_no: str) -> pl.DataFrame:
    """Also those whose only tests are void, and those that the order sheet names by serial."""
    in_use = database.frame(
        "SELECT order_no FROM store.tests UNION SELECT order_no FROM store.records WHERE state = 'voided'"
    )
    spellings = in_use.filter(joined_key(pl.col("order_no")) == joined_key(pl.lit(order_no)))["order_no"].to_list()
    condition = """list_contains($orders::VARCHAR[], order_no) OR test_key IN (
                       SELECT test_key FROM store.records
                       WHERE state = 'voided' AND list_contains($orders::VARCHAR[], order_no))"""
    return _pumps(database, condition, {"orders": spellings})


def head_limits(database: Database, test_keys: pl.Series) -> pl.DataFrame:
    """test_key, and the limits of its head at the guaranteed flow where a criterion shows them."""
    return database.frame(
        """SELECT test_key, any_value(lower_limit) AS least_head_m, any_value(upper_limit) AS most_head_m
           FROM store.criteria SEMI JOIN wanted USING (test_key)
           WHERE criterion IN ('flow_head', 'rated_head', 'total_head') AND unit = 'm' GROUP BY ALL""",
        wanted=test_keys.to_frame(),
    )


def finding_codes(database: Database, test_keys: pl.Series) -> pl.DataFrame:
    """test_key and code."""
    return database.frame(
        "SELECT DISTINCT test_key, code FROM store.findings SEMI JOIN wanted USING (test_key) ORDER BY ALL",
        wanted=test_keys.to_frame("test_key"),
    )


def release_of(database: Database, model_key: str, batch: str) -> pl.DataFrame:
    """The decision that released the batch, if one did."""
    return database.frame(
        """SELECT decided_by, decided_at FROM store.batch_decisions b JOIN decisions USING (row_id)
           WHERE b.model_key = ? AND b.batch = ? AND b.decision = 'release'""",
        [model_key, batch],
    )


def before_signing(database: Database, unit_keys: list[int]) -> pl.DataFrame:
    """What an approver should know of these pumps, and a certificate does not show: `pump`, `test_id` and `fact`."""
    return database.frame(
        """WITH own AS MATERIALIZED (
               SELECT u.test_key, unit_key, u.place, coalesce(serial, test_id) AS pump, test_id, file_id, sheet,
                      verdict, u.tested_at
               FROM store.unit_tests u JOIN store.counted_tests USING (test_key)
               WHERE unit_key IN (SELECT unit_key FROM wanted)),
           facts AS (
               SELECT test_key, 1 AS rank,
                      concat(CASE verdict WHEN 'fail' THEN 'Failed' WHEN 'voided' THEN 'Voided' ELSE 'Inconclusive' END,
                             ' (tested on ' || tested_at::DATE || ')') AS fact
               FROM own WHERE verdict IN ('fail', 'inconclusive', 'voided')
               UNION
               SELECT own.test_key, 2,
                      concat('Corrected: it had other readings in ', old.source_file,
                             ', with the verdict ' || old.last_verdict)
               FROM own JOIN store.records new USING (test_key) JOIN store.records old ON old.replaced_by = own.test_key
               WHERE old.readings_digest <> new.readings_digest
               UNION
               SELECT test_key, 2, 'Its verdict changed from ' || old_verdict || ' to ' || new_verdict
                                   || ' (' || cause || ')'
               FROM store.verdict_changes SEMI JOIN own USING (test_key)
               UNION
               SELECT test_key, 3, 'Row ' || source_row || ' is left out: ' || left_out
               FROM store.points SEMI JOIN own USING (test_key) WHERE left_out IS NOT NULL
               UNION
               SELECT test_key, 3, 'A result is nearer its limit than the uncertainty of measurement'
               FROM store.tests SEMI JOIN own USING (test_key) WHERE is_marginal
               UNION
               SELECT test_key, 4, 'Warning: ' || message
               FROM store.findings SEMI JOIN own USING (test_key) WHERE severity = 'warning'
               UNION
               SELECT own.test_key, 4, 'Warning on its file: ' || message
               FROM own JOIN store.findings f USING (file_id)
               WHERE f.test_key IS NULL AND severity = 'warning'
                 AND (f.sheet = own.sheet AND f.test_id = own.test_id) IS NOT false
               UNION
               SELECT unit_key, 5, concat('Decision "', d.decision, '" by ', decided_by, ': ' || note)
               FROM store.unit_decisions SEMI JOIN wanted USING (unit_key) JOIN decisions d USING (row_id)
               UNION
               SELECT own.test_key, 5,
                      'Test ' || s.test_id || ' with this serial was set aside (' || s.source_file || ')'
               FROM own JOIN store.unit_tests u USING (test_key)
               JOIN store.unreadable_tests s ON s.namesake_key = u.namesake_key AND s.serial_key = u.serial_key
               WHERE is_lead AND (s.model_key = u.model_key) IS NOT false
               UNION
               SELECT own.test_key, 5, 'This serial has ' || count(*) || ' failed test(s) that count for another pump'
               FROM own JOIN store.unit_tests u USING (test_key)
               JOIN store.unit_tests other ON other.model_key = u.model_key AND other.serial_key = u.serial_key
               JOIN store.tests t ON t.test_key = other.test_key
               WHERE u.is_lead AND other.unit_key <> u.unit_key AND t.verdict = 'fail'
                 AND u.namesake_key IS NOT NULL AND NOT u.is_counted_from_one GROUP BY ALL)
           SELECT pump, test_id, fact FROM facts JOIN own USING (test_key)
           ORDER BY length(pump), pump, place, rank, fact""",
        wanted=pl.DataFrame({"unit_key": unit_keys}, {"unit_key": pl.Int64}),
    )


def batch_row(database: Database, model_key: str, batch: str) -> pl.DataFrame:
    return database.frame("FROM batches WHERE model_key = ? AND batch = ?", [model_key, batch])


def kind_of_test(database: Database, test_key: int) -> str:
    return str(database.value("SELECT test_type FROM store.records WHERE test_key = ?", [test_key]))


def cited_tests(database: Database, test_keys: list[int], number: str) -> pl.DataFrame:
    """CITED, for a new certificate."""
    return database.frame(
        "SELECT ? AS number, test_key, test_id, serial FROM store.records WHERE list_contains(?, test_key)",
        [number, test_keys],
    )


def certificates_of(database: Database, unit_keys: list[int], kind: str) -> pl.DataFrame:
    """Those of one kind that rest on these pumps. Latest first."""
    return database.frame(
        "FROM store.certificates WHERE list_contains(?::BIGINT[], unit_key) AND kind = ? ORDER BY number DESC",
        [unit_keys, kind],
    )


def certificate_numbered(database: Database, number: str) -> pl.DataFrame:
    return database.frame("FROM store.certificates WHERE number = ?", [number])


def certificates_in_doubt(database: Database, limit: int | None) -> pl.DataFrame:
    return database.frame(
        """SELECT *, count(*) OVER () AS total FROM store.certificates WHERE state = ?
           ORDER BY issued_at DESC, number DESC LIMIT ?""",
        [IN_DOUBT, limit],
    )
