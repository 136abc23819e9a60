"""One pump's whole story."""

from typing import Any, NamedTuple

import polars as pl

from warehouse.storage.connection import Database


class Story(NamedTuple):
    unit: dict[str, Any]  # its lead test, with its status
    tests: pl.DataFrame  # in time, voided ones too
    replaced: pl.DataFrame  # earlier versions of them that had another verdict or other readings
    decisions: pl.DataFrame
    findings: list[str]
    namesakes: int  # other pumps of the model with the same serial
    rig_alarm: str | None = None  # of a rig that was at fault when the pump failed on it


def pump_story(database: Database, test_key: int) -> Story | None:
    """By the key of any of its tests, also of one that has since been corrected."""
    found = database.rows(
        """SELECT unit_key, min(u.test_key), max(u.test_key) FROM store.unit_tests u WHERE unit_key = (
               SELECT unit_key FROM store.unit_tests
               WHERE test_key = coalesce((SELECT replaced_by FROM store.records WHERE test_key = $key), $key))
           GROUP BY ALL""",
        {"key": test_key},
    )
    if not found:
        return None
    # The range lets DuckDB skip most of the tests.
    tests = database.frame(
        "FROM store.tests_of_units WHERE unit_key = ? AND test_key BETWEEN ? AND ? ORDER BY place",
        found[0],
    )
    unit, keys = tests.row(by_predicate=pl.col("is_lead"), named=True), tests.select("test_key")
    replaced = database.frame(
        """SELECT old.test_id, old.source_file, old.last_verdict AS verdict, old.replaced_by AS test_key
           FROM store.records old
           JOIN (FROM store.records SEMI JOIN own USING (test_key)) new ON new.test_key = old.replaced_by
           WHERE old.readings_digest <> new.readings_digest AND old.last_verdict IS NOT NULL ORDER BY old.test_key""",
        own=keys,
    )
    namesakes = database.value(
        "SELECT count(*) FROM store.unit_tests WHERE is_lead AND model_key = ? AND serial_key = ? AND unit_key <> ?",
        [unit["model_key"], unit["serial_key"], unit["unit_key"]],
    )
    decisions = database.frame(
        """SELECT d.*, is_standing FROM store.unit_decisions JOIN decisions d USING (row_id) WHERE unit_key = $unit_key
           UNION ALL
           SELECT *, false FROM decisions WHERE model_key = $model_key AND (
               subject = 'serials reused' AND $has_namesakes OR subject = 'dismiss' AND serial_key = $serial_key)
           ORDER BY decision_no""",
        {"has_namesakes": namesakes > 0, **{name: unit[name] for name in ("unit_key", "model_key", "serial_key")}},
    )
    findings = database.rows(
        "SELECT DISTINCT message FROM store.findings SEMI JOIN own USING (test_key) WHERE stage = 'units' ORDER BY 1",
        own=keys,
    )
    ((rig_alarm,),) = database.rows(
        """SELECT min(headline) FROM stories s JOIN failures f USING (rig)
           WHERE (f.tested_at >= s.since) IS NOT false AND (f.tested_at <= s.until) IS NOT false""",
        failures=tests.filter("is_last", verdict="fail").select("rig", "tested_at"),
    )
    return Story(unit, tests, replaced, decisions, [message for (message,) in findings], namesakes, rig_alarm)


def corrected_failure(database: Database, test_key: int) -> str | None:
    """Says so if this test passes, and it failed before a file, a rating or a setting was changed."""
    found = database.rows(
        """SELECT old.source_file, new.source_file FROM store.records old, store.tests new
           WHERE old.replaced_by = $key AND old.last_verdict = 'fail' AND new.test_key = $key AND new.verdict = 'pass'
           ORDER BY old.test_key DESC LIMIT 1""",
        {"key": test_key},
    )
    if not found:
        cause = database.value(
            """SELECT cause FROM verdict_changes JOIN store.tests USING (test_key)
               WHERE test_key = ? AND old_verdict = 'fail' AND verdict = 'pass' ORDER BY run_id DESC""",
            [test_key],
        )
        return cause and f"This test failed at first. It now passes, after this change: {cause}."
    old, new = found[0]
    how = f"{old} was then saved again" if old == new else f"{new} then took the place of {old}"
    return (
        f"This test failed at first. {how}, and it now passes. The failure no longer counts in the yield. "
        "If this was a retest and no correction, put the first file back and give the retest its own test ID."
    )
