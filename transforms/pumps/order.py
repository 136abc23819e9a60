"""Which of two tests is known to be the later one."""

import re
from collections.abc import Sequence
from datetime import datetime, time, timedelta
from pathlib import PurePosixPath

from transforms.history.matching import RETEST_WORD
from transforms.pumps.records import FAIL, PASS, VOIDED, Record

_RETEST = re.compile(RETEST_WORD)
_LAST_NUMBER = re.compile(r"(.*?)(\d{1,18})(\D*)", re.DOTALL)
# The lab's clock may be up to a day ahead of UTC, in which arrivals are kept.
_CLOCK_AHEAD = timedelta(days=1)
# Putting tests in their proven order takes time with the square of their number. No real pump has this many.
_MOST_TESTS_TO_ORDER = 200


def is_known_later(test: Record, other: Record) -> bool:
    """A signed decision settles it, and else the dates. Without those, all the other signs must agree."""
    if order := _by_decision(test, other):
        return order > 0
    order = by_dates(test, other)
    if order and not _is_dated_after_its_arrival(test if order > 0 else other):
        return order > 0
    signs = (order, _by_retest_word(test, other), _by_numbering(test, other), _by_arrival(test, other))
    return 1 in signs and -1 not in signs


def in_time(tests: Sequence[Record]) -> list[Record]:
    """In their known order. Where none is known, a failure comes first, since that is why a pump is tested again."""
    remaining = sorted(tests, key=_likely_place)
    if len(remaining) > _MOST_TESTS_TO_ORDER:
        return remaining
    ordered = []
    while remaining:
        earliest = (test for test in remaining if not any(is_known_later(test, other) for other in remaining))
        ordered.append(next(earliest, remaining[0]))
        remaining.remove(ordered[-1])
    return ordered


def _likely_place(test: Record) -> tuple[object, ...]:
    """Does not depend on the order in which files arrived."""
    day = test.tested_at.date() if test.tested_at else datetime.max.date()
    by_verdict = {VOIDED: 0, FAIL: 1, PASS: 2}.get(test.verdict, 3)
    moment = test.tested_at or datetime.max
    name = test.test_id or ""
    return day, by_verdict, moment, len(name), name, test.source_file, test.source_row or 0, test.test_key


# Each sign below is 1 if `test` is the later one, -1 if `other` is, and 0 if the sign says nothing.


def _sign(first: float | datetime, second: float | datetime) -> int:
    if first == second:
        return 0
    return 1 if first > second else -1  # type: ignore[operator]


def _by_decision(test: Record, other: Record) -> int:
    """If each was called the last, the newer decision holds."""
    own = test.came_last_no if other.was_seen_by(test.came_last_run_id, test) else None
    others = other.came_last_no if test.was_seen_by(other.came_last_run_id, other) else None
    return _sign(own or 0, others or 0)


def by_dates(test: Record, other: Record) -> int:
    """A date without a time is stored as midnight, and says nothing of the order within its day."""
    if test.tested_at is None or other.tested_at is None:
        return 0
    is_same_day = test.tested_at.date() == other.tested_at.date()
    if is_same_day and time() in (test.tested_at.time(), other.tested_at.time()):
        return 0
    return _sign(test.tested_at, other.tested_at)


def _is_dated_after_its_arrival(test: Record) -> bool:
    """Such a date is mistyped, so it cannot overrule the other signs."""
    if test.tested_at is None or test.arrived_at is None:
        return False
    return test.tested_at > test.arrived_at + _CLOCK_AHEAD


def _by_retest_word(test: Record, other: Record) -> int:
    def is_called_retest(record: Record) -> bool:
        return bool(_RETEST.search(f"{record.test_id} {PurePosixPath(record.source_file).name}"))

    return _sign(is_called_retest(test), is_called_retest(other))


def _by_numbering(test: Record, other: Record) -> int:
    """Ids that differ only in their last number, such as T-9 and T-10. Each rig may have a count of its own."""
    own, others = (_LAST_NUMBER.fullmatch(record.test_id or "") for record in (test, other))
    if own is None or others is None or own.group(1, 3) != others.group(1, 3) or test.rig_key != other.rig_key:
        return 0
    # "Name (2)" is how the reader and file managers tell equal names apart. It is not the lab's count.
    if own[1].endswith(" ("):
        return 0
    return _sign(int(own[2]), int(others[2]))


def _by_arrival(test: Record, other: Record) -> int:
    if test.first_run_id > other.last_run_id:
        return 1
    return -1 if other.first_run_id > test.last_run_id else 0
