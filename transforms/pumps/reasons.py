"""A pump's status, put into words."""

from datetime import time

from transforms.pumps.records import FAIL, INCONCLUSIVE, PASS, UNRATED, VOIDED, Record
from transforms.pumps.status import Status

_OUTCOMES = {
    FAIL: "failed",
    INCONCLUSIVE: "is inconclusive",
    UNRATED: "has no guarantee to be judged by",
    VOIDED: "was voided",
    PASS: "passed, but is in doubt",
}


def reason(status: Status) -> str:
    """For a pump that passed or has no guarantee, it depends only on the kind of test."""
    record, own_pass = status.record, status.own_pass or status.record
    match status.cause:
        case "passed" if record.is_performance:
            return "It has passed every kind of test that has a limit."
        case "passed":
            return f"It passed its {record.test_type} test. Its performance has not been judged."
        case "no guarantee":
            return "It has no guarantee to be judged against."
        case "failed":
            return f"Test {_named(record)} failed, and the pump has not passed since."
        case "needs retest":
            return f"Test {_named(record)} {_OUTCOMES[record.verdict]}. Test the pump again."
        case "faulty rig" | "failed on faulty rig":
            return record.suspect_reason or ""
        case "marked void":
            return f"Test {_named(record)} passed, but its file calls it void. Does this test count?"
        case "which came last":
            return (
                f"Test {_named(own_pass)} passed, and test {_named(record)} {_OUTCOMES[record.verdict]}. "
                "The records do not show their order. Which test came last?"
            )
        case "other guarantee":
            return (
                f"Test {_named(record)} failed. The later test {_named(own_pass)} passed, but it was held to another "
                "guarantee, or did not measure what had failed. Is the later test enough for this pump?"
            )
        case "unreadable":
            return (
                f"Test {_named(own_pass)} passed, but test {_named(record)} was set aside for an error, and may be "
                "a failure of this pump. Correct that file, or test the pump again. Or can that test be dismissed?"
            )
    return (
        f"{_pump(own_pass)} passed test {_named(own_pass)}. {_pump(record)} has test {_named(record)}, which "
        f"{_OUTCOMES[record.verdict]}. Are these one pump?"
    )


def _named(test: Record) -> str:
    """With its date and file, since two tests may share an id."""
    when = None
    if test.tested_at is not None:
        when = f"{test.tested_at:%Y-%m-%d}" if test.tested_at.time() == time() else f"{test.tested_at:%Y-%m-%d %H:%M}"
    return f"{test.test_id} ({when or 'no date'}, {test.source_file})"


def _pump(test: Record) -> str:
    name = " ".join(filter(None, (test.model, test.serial)))
    return f"{name} in batch {test.batch}" if test.batch else name
