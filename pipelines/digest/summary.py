"""What a run brought, in words: the closing summary and the morning digest."""

from collections.abc import Iterable, Mapping, Sequence

import polars as pl

from transforms.core.criteria import criterion_name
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


def compose(record: RunRecord, warehouse: Database | None, waiting: Mapping[str, str]) -> str:
    """`warehouse` is the generation that stood when the run ended."""
    lines = [f"pumplab, {record.started_at:%Y-%m-%d %H:%M} UTC: {headline(record)}"]
    if record.message:
        lines.append(record.message)
    if record.status != "succeeded" or warehouse is None:
        return "\n".join(lines)
    run_id, limit = record.run_id, _MOST_LISTED + 1
    verdicts = news.verdict_counts(warehouse)
    in_part, aside = news.count_set_aside_in_part(warehouse, run_id)
    # "0 failed" must not read as "all passed".
    if unjudged := news.count_new_without_verdict(warehouse, run_id):
        lines[0] += f", {_count(unjudged, 'test')} neither passed nor failed"
    if in_part:
        lines[0] += (
            f", {_count(aside, 'test')} set aside" if aside else f", {_count(in_part, 'file')} set aside in part"
        )
    loaded = f"{record.files_loaded:,} loaded" + f" ({in_part:,} only in part)" * bool(in_part)
    lines += [
        f"Files: {loaded}, {record.files_duplicate:,} duplicate, "
        f"{record.files_quarantined:,} set aside, {record.files_ignored:,} ignored, {record.files_waiting:,} waiting.",
        f"The warehouse holds {_count(sum(verdicts.values()), 'test')}"
        + "".join(f"{', ' if place else ': '}{n:,} {verdict}" for place, (verdict, n) in enumerate(verdicts.items()))
        + ".",
    ]
    if undecided := news.count_undecided(warehouse):
        lines.append(f"Waiting for a retest: {_count(undecided, 'pump')}.")
    reopened = [
        f"{model}, batch {batch}: after its release, {why}. Release or hold it again."
        for model, batch, why in news.reopened_batches(warehouse, run_id, limit).iter_rows()
    ]
    failures = news.new_failures(warehouse, run_id, limit).iter_rows()
    changes = news.changed_verdicts(warehouse, run_id, limit)
    lines += _section("Reopened batches", reopened)
    lines += _section("New signals", new_signals(warehouse, run_id, limit))
    lines += _section("New failures", _listed((*about, _criteria(failed)) for *about, failed in failures))
    lines += _section(
        "Passes that a faulty rig may have caused", _listed(news.new_suspects(warehouse, run_id, limit).rows())
    )
    lines += _section(
        "A correction turned a fail into a pass, or removed it. Check that it was no retest",
        _changes(changes.filter("is_corrected_failure")),
    )
    lines += _section("Changed verdicts", _changes(changes.filter(is_corrected_failure=False)))
    lines += _section("Decisions", _listed(news.new_decisions(warehouse, run_id, limit).rows()))
    lines += _section("Set aside", news.set_aside_reasons(warehouse, run_id, limit))
    lines += _section("Waiting for a later run", [f"{path}: {why}." for path, why in waiting.items()])
    if earlier := news.count_set_aside_before(warehouse, run_id):
        lines += [
            "",
            f"Still set aside from earlier runs: {_count(earlier, 'file')}. See the data quality page.",
        ]
    return "\n".join(lines)
