"""The place of each of a pump's tests, and which of them count for the first-pass yield."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from transforms.pumps.order import by_dates, in_time
from transforms.pumps.records import FAIL, INCONCLUSIVE, PASS, UNRATED, VOIDED, Record


class Placed(NamedTuple):
    test_key: int
    unit_key: int  # the test that stands for the pump: its first performance test, a voided one only as a last resort
    place: int  # from 1
    is_measured: bool  # it gives the pump's figures for its kind of test
    is_last: bool  # the pump's last decided test of its kind
    is_retest: bool
    is_order_assumed: bool  # it differs in its verdict from a test that the dates do not put before or after it
    failures_before: int  # of its kind
    is_in_yield: bool  # the pump has a performance test
    first_verdict: str  # the pump's
    batch_as_written: str | None  # the pump's


def placed_tests(tests: Sequence[Record]) -> Iterator[Placed]:
    """From all tests of one pump, voided ones too."""
    tests = in_time(tests)
    performance_first = sorted(tests, key=lambda test: (not test.is_performance, not test.is_sweep))
    lead = min(performance_first, key=lambda test: test.verdict == VOIDED)
    batch = next((test.batch for test in performance_first if test.batch is not None), None)
    counted = {
        test_type: [test for test in tests if test.test_type == test_type and test.verdict != VOIDED]
        for test_type in {test.test_type for test in tests}
    }
    measured = {test_type: _measured(own) for test_type, own in counted.items() if own}
    first_verdict = _first_verdict(list(counted.values()), list(measured.values()))
    last = {test.test_type: test for test in tests if test.is_decided}
    failures = dict.fromkeys(counted, 0)
    for place, test in enumerate(tests, start=1):
        own_kind = counted[test.test_type] if test.verdict != VOIDED else []
        yield Placed(
            test_key=test.test_key,
            unit_key=lead.test_key,
            place=place,
            is_measured=test is measured.get(test.test_type),
            is_last=test is last.get(test.test_type),
            is_retest=bool(own_kind) and test is not own_kind[0],
            is_order_assumed=any(each.verdict != test.verdict and not by_dates(each, test) for each in own_kind),
            failures_before=failures[test.test_type],
            is_in_yield=performance_first[0].is_performance,
            first_verdict=first_verdict,
            batch_as_written=batch,
        )
        if test.verdict == FAIL:
            failures[test.test_type] += 1


def _measured(tests: Sequence[Record]) -> Record:
    """The first decided test of one kind. A failure counts as that, unless the dates put a pass before it."""
    decided = [test for test in tests if test.is_decided]
    for test in decided:
        if test.verdict == FAIL and by_dates(test, decided[0]) <= 0:
            return test
    return (decided or tests)[0]


def _first_verdict(kinds: Sequence[Sequence[Record]], measured: Sequence[Record]) -> str:
    """`kinds` holds the tests that count, for each kind of test that the pump had."""

    def is_open(tests: Sequence[Record]) -> bool:
        verdicts = {test.verdict for test in tests}
        return verdicts <= {INCONCLUSIVE, UNRATED} and verdicts != {UNRATED}

    verdicts = {test.verdict for test in measured}
    if FAIL in verdicts:
        return FAIL
    if any(is_open(tests) for tests in kinds):
        return INCONCLUSIVE
    return PASS if PASS in verdicts else UNRATED
