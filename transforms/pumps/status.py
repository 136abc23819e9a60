"""A pump's status. It conforms only if it has passed, and every record that speaks against it is answered."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from transforms.pumps.order import is_known_later
from transforms.pumps.records import FAIL, INCONCLUSIVE, PASS, UNRATED, UNREADABLE, VOIDED, Record
from transforms.pumps.strictness import Terms, is_as_strict

# Each cause with the status that it gives. Of several causes, the one that stands first here is told.
CAUSES = {
    "failed": "failed",
    "needs retest": "undecided",
    "failed on faulty rig": "undecided",
    "marked void": "undecided",
    "which came last": "undecided",
    "other guarantee": "undecided",
    "unreadable": "undecided",
    "one pump": "undecided",
    "faulty rig": "suspect",
    "passed": "conforms",
    "no guarantee": "unrated",
}
# The causes of an undecided pump that only another test can settle.
RETESTS = ("needs retest", "failed on faulty rig")
# The causes that a person can settle with an answer, without testing the pump again.
QUESTIONS = {
    "marked void": "a pass is called void in its own file",
    "which came last": "the records do not show which test came last",
    "other guarantee": "the retest was not held to the guarantee that had failed",
    "unreadable": "a test that was set aside may be a failure",
    "one pump": "another test with the same serial may be of the same pump",
}
_FINAL_VERDICTS = {"failed": FAIL, "undecided": INCONCLUSIVE, "suspect": PASS, "conforms": PASS, "unrated": UNRATED}


class Status(NamedTuple):
    cause: str
    record: Record  # the one that the cause is about
    own_pass: Record | None = None  # the pass that a question sets against that record
    # The latest run that brought a doubt from outside the pump's own verdicts. It reopens earlier decisions.
    doubt_run_id: int | None = None

    @property
    def status(self) -> str:
        return CAUSES[self.cause]

    @property
    def final_verdict(self) -> str:
        """For the yield, where a guess that one serial names two pumps is good enough."""
        return PASS if self.cause == "one pump" else _FINAL_VERDICTS[self.status]


def pump_status(own: Sequence[Record], namesakes: Iterable[Record], terms: Mapping[int, Terms]) -> Status:
    """The status of a pump, and its cause.

    `own` are the tests that are counted as this pump, in time. `namesakes` are the other records that may be this
    pump and are still `unanswered`, latest arrival first. Rig faults and decisions are marked on the records.

    >>> failure, retest = Record(1, FAIL, test_id="T-1"), Record(2, PASS, test_id="T-2")
    >>> pump_status([failure, retest], [], {}).status
    'conforms'
    >>> pump_status([failure, retest._replace(test_id="X")], [], {}).cause
    'which came last'
    """
    passes = [test for test in own if test.verdict == PASS]
    found = [_own_doubt(test, passes) for test in unanswered(own, terms) if _bears_on(test, own)]
    if not found and not passes:
        return Status("no guarantee", own[-1])
    doubt_run_ids = [each.record.suspect_run_id or 0 for each in found if each.cause == "faulty rig"]
    for record in namesakes:
        if _bears_on(record, own) and not any(answers(test, record, terms) for test in own):
            doubt_run_ids.append(record.doubt_run_id)
            if passes:
                cause = "unreadable" if record.verdict == UNREADABLE else "one pump"
                found.append(Status(cause, record, _pass_to_compare(record, passes)))
            break
    if not found:
        return Status("passed", max(reversed(passes), key=lambda test: test.is_performance))
    worst = min(reversed(found), key=lambda each: list(CAUSES).index(each.cause))
    return worst._replace(doubt_run_id=max(doubt_run_ids, default=None))


def unanswered(tests: Sequence[Record], terms: Mapping[int, Terms]) -> list[Record]:
    """Those of one pump's tests that are no clean pass, and that none of its other tests answers."""
    doubtful = (test for test in tests if test.verdict != PASS or test.is_marked_void or test.suspect_reason)
    return [test for test in doubtful if not any(answers(later, test, terms) for later in reversed(tests))]


def answers(test: Record, record: Record, terms: Mapping[int, Terms]) -> bool:
    """Whether the test takes away what the record says against a pump."""
    if not _is_same_kind(test, record) or test.verdict == VOIDED:
        return False
    if record.verdict == VOIDED:
        return True
    if not test.is_decided or (test.verdict == PASS and test.is_marked_void) or not is_known_later(test, record):
        return False
    return record.verdict != FAIL or (test.verdict == PASS and _meets_guarantee_of(test, record, terms))


def _is_same_kind(test: Record, record: Record) -> bool:
    """An unreadable record of no known kind is taken for a performance test."""
    return test.is_performance if record.test_type is None else test.test_type == record.test_type


def _meets_guarantee_of(test: Record, failure: Record, terms: Mapping[int, Terms]) -> bool:
    if failure.was_seen_by(test.new_guarantee_run_id, test):
        return True
    return is_as_strict(terms.get(test.test_key, {}), terms.get(failure.test_key, {}))


def _bears_on(record: Record, own: Sequence[Record]) -> bool:
    """A test without a guarantee is a doubt only where it repeats a kind of test that was judged."""
    if record.verdict != UNRATED:
        return True
    return any(test.is_decided and _is_same_kind(test, record) for test in own)


def _own_doubt(test: Record, passes: Sequence[Record]) -> Status:
    """What one of the pump's own unanswered tests means for it."""
    if test.verdict == PASS:
        return Status("marked void" if test.is_marked_void else "faulty rig", test)
    maybe_later = [each for each in passes if _is_same_kind(each, test) and not is_known_later(test, each)]
    if not maybe_later and test.verdict == FAIL and test.suspect_reason:
        return Status("failed on faulty rig", test)
    if not maybe_later:
        return Status("failed" if test.verdict == FAIL else "needs retest", test)
    latest = maybe_later[-1]
    if latest.is_marked_void:
        return Status("marked void", latest)
    return Status("other guarantee" if is_known_later(latest, test) else "which came last", test, latest)


def _pass_to_compare(record: Record, passes: Sequence[Record]) -> Record:
    return max(reversed(passes), key=lambda test: _is_same_kind(test, record))
