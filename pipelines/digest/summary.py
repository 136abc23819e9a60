"""What a run brought, in words: the closing summary and the morning digest."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import polars as pl

from transforms.core.criteria import criterion_name
from transforms.pumps.status import QUESTIONS, RETESTS
from warehouse.queries import news
from warehouse.queries.certificates import certificates_in_doubt
from warehouse.queries.charts_waiting import waiting_charts
from warehouse.queries.signals import new_signals
from warehouse.storage.connection import Database
from warehouse.storage.run_log import RunRecord

_MOST_LISTED = 25


class Summary(NamedTuple):
    text: str
    has_news: bool


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def headline(record: RunRecord) -> str:
    if record.status != "succeeded":
        return f"run {record.run_id} {'failed' if record.status == 'failed' else 'was interrupted'}"
    parts = [_count(record.new_tests, "new test"), f"{record.new_failures:,} failed"]
    if record.files_quarantined:
        parts.append(f"{_count(record.files_quarantined, 'file')} set aside")
    return ", ".join(parts)


def _listed(rows: Iterable[Sequence[str]]) -> list[str]:
    """Each row is a name, what it belongs to, and what is said of it."""
    return [f"{name} ({', '.join(filter(None, about))}): {said}".replace(" ():", ":") for name, *about, said in rows]


def _criteria(names: str) -> str:
    return ", ".join(map(criterion_name, names.split(", ")))


def _changes(rows: pl.DataFrame) -> list[str]:
    columns = rows.select("test_id", "old_verdict", "new_verdict", "cause")
    return [f"{test_id}: {old} to {new} ({cause})" for test_id, old, new, cause in columns.iter_rows()]


def _section(title: str, lines: Sequence[str]) -> list[str]:
    if not lines:
        return []
    # Text from files must not start a line of its own, or steer a terminal.
    shown = ["  - " + "".join(ch if ch.isprintable() else " " for ch in line) for line in lines[:_MOST_LISTED]]
    is_cut = len(lines) > _MOST_LISTED
    return ["", f"{title}:", *shown, *(["  … and more: see the dashboard."] if is_cut else [])]


def compose(record: RunRecord, warehouse: Database | None, waiting: Mapping[str, str]) -> Summary:
    """`warehouse` is the generation that stood when the run ended."""
    first_line = f"pumplab, {record.started_at:%Y-%m-%d %H:%M} UTC: {headline(record)}"
    message = [record.message] if record.message else []
    if record.status != "succeeded" or warehouse is None:
        return Summary("\n".join([first_line, *message]), has_news=True)
    listed = [
        *_news(warehouse, record.run_id),
        *_section("Waiting for a later run", [f"{path}: {why}." for path, why in waiting.items()]),
    ]
    lines = [
        ", ".join([first_line, *_without_verdict(warehouse, record.run_id)]),
        *message,
        *_totals(record, warehouse),
        *_undecided(warehouse),
        *listed,
    ]
    if earlier := news.count_set_aside_before(warehouse, record.run_id):
        lines += ["", f"Still set aside from earlier runs: {_count(earlier, 'file')}. See Problems, under Data."]
    charts = waiting_charts(warehouse)
    lines += _section("Charts waiting for a person to check them on Add data", charts["path"].to_list())
    has_new_chart = record.run_id in charts["read_in_run"]
    return Summary("\n".join(lines), has_news=record.new_tests > 0 or bool(listed) or has_new_chart)


def _without_verdict(warehouse: Database, run_id: int) -> list[str]:
    """For the first line, where "0 failed" must not read as "all passed"."""
    parts = []
    if unjudged := news.count_new_without_verdict(warehouse, run_id):
        parts.append(f"{_count(unjudged, 'test')} neither passed nor failed")
    if in_studies := news.count_new_in_studies(warehouse, run_id):
        parts.append(f"{_count(in_studies, 'test')} in a study and so outside production")
    files, tests = news.count_set_aside_in_part(warehouse, run_id)
    if tests:
        parts.append(f"{_count(tests, 'test')} set aside")
    elif files:
        parts.append(f"{_count(files, 'file')} set aside in part")
    return parts


def _totals(record: RunRecord, warehouse: Database) -> list[str]:
    loaded = f"{record.files_loaded:,} loaded"
    in_part, _ = news.count_set_aside_in_part(warehouse, record.run_id)
    if in_part:
        loaded += f" ({in_part:,} only in part)"
    verdicts = news.verdict_counts(warehouse)
    held = _count(sum(verdicts.values()), "test")
    if verdicts:
        held += ": " + ", ".join(f"{count:,} {verdict}" for verdict, count in verdicts.items())
    return [
        f"Files: {loaded}, {record.files_duplicate:,} duplicate, "
        f"{record.files_quarantined:,} set aside, {record.files_ignored:,} ignored, {record.files_waiting:,} waiting.",
        f"The warehouse holds {held}.",
    ]


def _undecided(warehouse: Database) -> list[str]:
    counts = news.undecided_counts(warehouse)
    retests = sum(counts.pop(cause, 0) for cause in RETESTS)
    lines = [f"Waiting for a retest: {_count(retests, 'pump')}."] if retests else []
    if counts:
        lines.append(f"Waiting for an answer on the To do page: {_count(sum(counts.values()), 'pump')}.")
        lines += [f"  - {_count(count, 'pump')}: {QUESTIONS[cause]}" for cause, count in counts.items()]
    return lines


def _news(warehouse: Database, run_id: int) -> list[str]:
    limit = _MOST_LISTED + 1
    reopened = [
        f"{model}, batch {batch}: after its release, {why}. Release or hold it again."
        for model, batch, why in news.reopened_batches(warehouse, run_id, limit).iter_rows()
    ]
    failures = news.new_failures(warehouse, run_id, limit).iter_rows()
    suspects = news.new_suspects(warehouse, run_id, limit).rows()
    changes = news.changed_verdicts(warehouse, run_id, limit)
    certificates = certificates_in_doubt(warehouse, limit).select(
        "number",
        "model",
        pl.format("serial {}", "serial").alias("serial"),
        pl.format("batch {}", "batch").alias("batch"),
        "customer",
        "state_reason",
    )
    return [
        *_section("Issued certificates in doubt. Withdraw or replace each", _listed(certificates.rows())),
        *_section("Reopened batches", reopened),
        *_section("New signals", new_signals(warehouse, run_id, limit)),
        *_section("New failures", _listed((*about, _criteria(failed)) for *about, failed in failures)),
        *_section("Passes that a faulty rig may have caused", _listed(suspects)),
        *_section(
            "A correction turned a fail into a pass, or removed it. Check each change, and that it was no retest",
            _changes(changes.filter("is_corrected_failure")),
        ),
        *_section("Changed verdicts", _changes(changes.filter(is_corrected_failure=False))),
        *_section("Decisions", _listed(news.new_decisions(warehouse, run_id, limit).rows())),
        *_section("Set aside", news.set_aside_reasons(warehouse, run_id, limit)),
    ]
