"""The answers that a person can give to a question about a pump. Each is one row of the decision sheet."""

from collections.abc import Mapping
from typing import Any

Question = Mapping[str, Any]  # a row of `open_questions`
Decision = Mapping[str, object]  # from a heading of the sheet to its value


def answers_to(question: Question) -> dict[str, Decision]:
    """By the label of each answer's button."""
    own, other = _about(question, "own"), _about(question, "other")
    both = {**own, "Other test ID": other["Test ID"], "Other record key": other["Record key"]}
    match question["status_cause"]:
        case "marked void":
            return {"Void the test": _said("void", own), "The test counts": _said("confirm", own)}
        case "which came last":
            return {
                "The pass came last": _said("came last", own),
                "The other test came last": _said("came last", other),
            }
        case "other guarantee":
            return {"Yes, accept the later test": _said("new guarantee", own), "No, void it": _said("void", own)}
        case "unreadable":
            answers = {
                "Dismiss that test": _said("dismiss", other),
                "It is another pump": _said("different pumps", both),
            }
            if not _is_dated_later(question):
                answers["The pass came last"] = _said("came last", own)
            return answers
    answers = {"One pump": _said("same pump", both), "Two pumps": _said("different pumps", both)}
    is_same_name = all(question[f"own_{name}"] == question[f"other_{name}"] for name in ("model", "serial"))
    if is_same_name and own["Model"] is not None:
        answers["This model's serials are used again for new pumps"] = _said("serials reused", {"Model": own["Model"]})
    return answers


def _about(question: Question, record: str) -> dict[str, object]:
    headings = {"Model": "model", "Serial": "serial", "Test ID": "test_id", "Tested at": "tested_at"}
    about = {heading: question[f"{record}_{name}"] for heading, name in headings.items()}
    return {**about, "Record key": str(question[f"{record}_test_key"])}


def _said(word: str, about: Decision) -> Decision:
    return {"Decision": word, **about}


def _is_dated_later(question: Question) -> bool:
    own, other = question["own_tested_at"], question["other_tested_at"]
    return own is not None and other is not None and other.date() > own.date()
