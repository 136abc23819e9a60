"""What a run brought, in words: the closing summary and the morning digest."""

from collections.abc import Mapping, Sequence

from warehouse.queries import news
from warehouse.queries.signals import new_signals
from warehouse.storage.connection import Database
from warehouse.storage.run_log import RunRecord

_MOST_LISTED = 25


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def headline(record: RunRecord) -> str:
    if record.status != "succeeded":
        return f"run {record.run_id} {'failed' if record.status == 'failed' else 'was interrupted'}"
    parts = [_count(record.new_tests, "new test"), f"{record.new_failures:,} failed"]
    if record.files_quarantined:
        parts.append(f"{_count(record.files_quarantined, 'file')} set aside")
    return ", ".join(parts)


def _section(title: str, lines: Sequence[str], total: int | None = None) -> list[str]:
    if not lines:
        return []
    # Text from files must not start a line of its own, or steer a terminal.
    shown = ["  - " + "".join(ch if ch.isprintable() else " " for ch in line) for line in lines[:_MOST_LISTED]]
    is_cut = (total or len(lines)) > _MOST_LISTED
    return ["", f"{title}:", *shown, *(["  … and more: see the dashboard."] if is_cut else [])]


def compose(record: RunRecord, warehouse: Database | None, waiting: Mapping[str, str]) -> str:
    """`warehouse` is the generation that stood when the run ended."""
    lines = [f"pumplab, {record.started_at:%Y-%m-%d %H:%M} UTC: {headline(record)}"]
    if record.message:
        lines.append(record.message)
    if record.status != "succeeded" or warehouse is None:
        return "\n".join(lines)
    run_id, limit = record.run_id, _MOST_LISTED + 1
    verdicts = news.verdict_counts(warehouse)
    lines += [
        f"Files: {record.files_loaded:,} loaded, {record.files_duplicate:,} duplicate, "
        f"{record.files_quarantined:,} set aside, {record.files_ignored:,} ignored, {record.files_waiting:,} waiting.",
        f"The warehouse holds {_count(sum(verdicts.values()), 'test')}"
        + "".join(f"{', ' if place else ': '}{n:,} {verdict}" for place, (verdict, n) in enumerate(verdicts.items()))
        + ".",
    ]
    failures = [
        f"{test_id} ({', '.join(filter(None, unit))}): {criteria}"
        for test_id, *unit, criteria in news.new_failures(warehouse, run_id, limit).iter_rows()
    ]
    changes = [
        f"{row['test_id']}: {row['old_verdict']} to {row['new_verdict']} ({row['cause']})"
        for row in news.changed_verdicts(warehouse, run_id, limit).iter_rows(named=True)
    ]
    lines += _section("New signals", new_signals(warehouse, run_id, limit))
    lines += _section("New failures", failures)
    lines += _section("Changed verdicts", changes)
    lines += _section("Set aside", news.set_aside_reasons(warehouse, run_id, limit))
    lines += _section("Waiting for a later run", [f"{path}: {why}." for path, why in waiting.items()])
    if earlier := news.count_set_aside_before(warehouse, run_id):
        lines += [
            "",
            f"Still set aside from earlier runs: {_count(earlier, 'file')}. See the data quality page.",
        ]
    return "\n".join(lines)
