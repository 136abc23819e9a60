"""The verdict in plain words, the criteria behind it, and what a reader should be warned of."""

from dataclasses import replace

import polars as pl

from dashboard.content.blocks import Block, Notice, Paragraph, Table, Tone
from dashboard.content.columns import Column, filled, time_text
from dashboard.content.pump_test.guarantee import caveat, guarantee_lines, nearest_flow_pct
from dashboard.verdicts import LOOKS
from transforms.core.criteria import criterion_name
from transforms.findings import WORDS, page_message
from transforms.frames import conform
from transforms.units.systems import Units, number_text
from warehouse.queries.pump_test import Dossier, Record

c = pl.col
TONES: dict[str, Tone] = {"pass": "success", "fail": "error", "inconclusive": "warning", "unrated": "info"}
_MOST_FINDINGS = 12
# Notes that belong beside the verdict, although they are no warnings.
_BESIDE_VERDICT = ("not_judged", "left_out")


def worded_for_page(dossier: Dossier) -> Dossier:
    """With remedies that point to Add data. A criterion whose note is a copy of a finding gets the same words."""
    words = conform(dossier.findings, WORDS)  # a home of an older release stores only the message
    for_page = words.select(page_message(words)).to_series()
    notes = c("note").replace(dict(zip(words["message"], for_page, strict=True)))
    return replace(
        dossier, findings=dossier.findings.with_columns(message=for_page), criteria=dossier.criteria.with_columns(notes)
    )


def standard_text(dossier: Dossier, name: str | None = None) -> str:
    test = dossier.test
    has_grade = test["grade"] and test["judged_by"] == "ISO 9906"
    return (name or test["judged_by"] or "the catalogue") + (f", grade {test['grade']}" if has_grade else "")


def verdict_notice(dossier: Dossier, units: Units) -> Notice:
    verdict, criteria = dossier.test["verdict"], dossier.criteria.to_dicts()
    rounded = [row for row in criteria if row["is_pass_by_rounding"]]
    is_short = dossier.test["is_duty_only"] and verdict in ("pass", "fail")
    is_suspect = bool(dossier.suspect_reason) and verdict in ("pass", "fail")
    marks = {
        "by rounding": rounded and verdict == "pass",
        "marginal": dossier.test["is_marginal"],
        "but suspect": is_suspect and verdict == "pass",
        "but its rig is in doubt": is_suspect and verdict == "fail",
        "after a correction": dossier.corrected_failure,
    }
    undecided: dict[str, list[str]] = {}
    for row in criteria:
        if row["outcome"] == verdict == "inconclusive":
            undecided.setdefault(row["note"] or "", []).append(_name_of(row))
    lines = [
        _summary(dossier),
        dossier.suspect_reason,
        dossier.corrected_failure,
        *(_failure(row, units) for row in criteria if row["outcome"] == "fail"),
        *(f"Not decided: {'; '.join(names)}. {note}" for note, names in undecided.items()),
        *(
            f"{_name_of(row)} is {number_text(row['pct_of_rated'], 2)} % of its rating, "
            "and passes only because the standard rounds to a whole per cent."
            for row in rounded
        ),
        *_marginal_lines(dossier),
        *guarantee_lines(dossier, units),
        _scope(dossier) if is_short else None,
        *_finding_lines(dossier, (c("severity") == "info") & c("code").is_in(_BESIDE_VERDICT)),
    ]
    sign = LOOKS["suspect" if is_suspect else verdict].sign
    answer = f"{sign} {verdict.capitalize()}{' at the duty point' if is_short else ''}"
    title = ", ".join([answer, *(mark for mark, applies in marks.items() if applies)])
    return Notice("\n".join(filter(None, lines)), "warning" if is_suspect else TONES[verdict], title)


def _marginal_lines(dossier: Dossier) -> list[str]:
    if not dossier.test["is_marginal"]:
        return []
    lines = [
        f"{_name_of(row)}: the result is close to its limit. The test is uncertain by "
        f"±{number_text(row['uncertainty_pct'], 2)} %, so a retest could go the other way."
        for row in dossier.criteria.filter("is_marginal").to_dicts()
    ]
    if dossier.test["is_duty_only"]:
        lines.append("The verdict counts as it is. To be surer, test again with more readings around the duty point.")
    return lines


def _scope(dossier: Dossier) -> str:
    if (flow_pct := nearest_flow_pct(dossier)) is not None:
        return f"This short test has no reading near the duty point. The nearest is at {flow_pct:.0f} % of its flow."
    return "This short test covers the duty point only, not the rest of the curve."


def _summary(dossier: Dossier) -> str:
    test, standard = dossier.test, standard_text(dossier)
    if test["verdict"] != "unrated":
        return {
            "pass": f"The pump meets every limit that was judged, by {standard}.",
            "fail": f"The pump does not meet its limits, by {standard}.",
            "inconclusive": f"The test cannot show whether the pump meets its limits, by {standard}.",
        }[test["verdict"]]
    if dossier.rating and dossier.kind.is_flow_sweep:
        return "The catalogue gives no rated flow and head for this model, so the test has no verdict."
    if dossier.rating or dossier.kind.has_free_columns:
        return "No limit is set for this kind of test, so it has figures and no verdict."
    if test["rating_id"] is not None:
        return "The catalogue has no rating for this build of the model, so the test has no verdict."
    if test["model"] is None:
        return "The test names no model, so there is no rating to judge it by."
    return f'The catalogue has no rating of "{test["model"]}" for the day of the test, so it has no verdict.'


def _failure(row: Record, units: Units) -> str:
    name, value, unit = _name_of(row), row["value"], row["unit"] or ""
    if value is None:
        return f"{name} fails. {row['note'] or ''}".strip()
    is_high = row["upper_limit"] is not None and value > row["upper_limit"]
    side, limit = ("over", row["upper_limit"]) if is_high else ("under", row["lower_limit"])
    subject = criterion_name(row["criterion"].replace("flow_head", "rated_head"), row["duty_point"])
    bound = ""
    if row["pct_of_rated"] is None:
        bound = "at least " if is_high else "at most "
    return f"{subject} is {bound}{units.text(value, unit)}, {side} its limit of {units.text(limit, unit)}."


def findings(dossier: Dossier, *severities: str) -> list[str]:
    return _finding_lines(dossier, c("severity").is_in(severities))


def _finding_lines(dossier: Dossier, is_wanted: pl.Expr) -> list[str]:
    """Each finding once, with the source rows that it is about."""
    found = (
        dossier.findings.filter(is_wanted)
        .group_by("message", maintain_order=True)
        .agg(c("source_row").drop_nulls().unique(maintain_order=True))
    )
    lines = []
    for message, rows in found.head(_MOST_FINDINGS).iter_rows():
        listed = ", ".join(map(str, rows[:10])) + (f" and {len(rows) - 10} more" if len(rows) > 10 else "")
        is_general = rows in ([], [dossier.test["source_row"]])
        if is_general:
            lines.append(message[:1].upper() + message[1:])
        else:
            lines.append(f"{'Rows' if len(rows) > 1 else 'Row'} {listed}: {message}")
    if found.height > _MOST_FINDINGS:
        lines.append(f"{found.height - _MOST_FINDINGS} more are in the list of findings.")
    return lines


def warnings(dossier: Dossier) -> list[Block]:
    """The warnings about the test, except those that the verdict already gives as its reason."""
    reasons = dossier.criteria.filter(outcome="inconclusive")["note"]
    is_said = c("message").is_in(reasons.implode()) & (dossier.test["verdict"] == "inconclusive")
    lines = _finding_lines(dossier, (c("severity") != "info") & ~is_said)
    when = dossier.test["tested_at"]
    if when is not None:
        later = dossier.unit_tests.filter(c("tested_at") > when, test_type=dossier.test["test_type"])
        if later.height:
            row = later.row(0, named=True)
            lines.insert(
                0, f"The pump was tested again on {time_text(row['tested_at'])} ({row['test_id']}): {row['verdict']}."
            )
    return [Notice("\n".join(lines), "warning")] if lines else []


def other_failures(dossier: Dossier) -> list[Block]:
    """A pass must not hide that the pump's latest test of another kind failed."""
    failed = dossier.unit_tests.unique("test_type", keep="first", maintain_order=True).filter(
        c("verdict") == "fail", c("test_type") != dossier.test["test_type"]
    )
    return [
        Notice(f"The pump failed its {test_type} test, {test_id}.", "error")
        for test_type, test_id in failed.select("test_type", "test_id").iter_rows()
    ]


def criteria_table(dossier: Dossier, units: Units, name: str = "criteria") -> list[Block]:
    if dossier.criteria.is_empty():
        return []
    rows = [
        {
            **row,
            **{key: units.shown(row[key], row["unit"] or "") for key in ("value", "lower_limit", "upper_limit")},
            "criterion": _name_of(row),
            "unit": units.label(row["unit"] or ""),
            "uncertainty_pct": None if row["value"] is None else row["uncertainty_pct"],
            "note": _note(row),
        }
        for row in dossier.criteria.iter_rows(named=True)
    ]
    frame = pl.DataFrame(rows, dossier.criteria.schema)
    columns = [
        Column("criterion", "Criterion"),
        Column("outcome", "Outcome", is_verdict=True),
        Column("value", "Value"),
        Column("lower_limit", "Lower limit"),
        Column("upper_limit", "Upper limit"),
        Column("unit", "Unit"),
        Column("margin_pct", "Margin", "%", 2, is_signed=True),
        Column("uncertainty_pct", "Uncertainty ±", "%", 2),
        Column("at_flow_m3h", "At flow", "m3/h"),
        Column("note", "Note"),
    ]
    key = "The margin is in per cent of the rated value; a negative one is outside the limit."
    if frame["uncertainty_pct"].is_not_null().any():
        has_accuracies = dossier.instruments["accuracy_pct"].is_not_null().any()
        key += " The uncertainty, at 95 %, is in per cent too. It covers the scatter of the points" + (
            " and the instruments listed for the rig."
            if has_accuracies
            else " alone, as no instrument accuracies are on record for the rig."
        )
    return [Table(name, frame, filled(frame, columns)), Paragraph(key, is_small=True), *caveat(dossier)]


def _note(row: Record) -> str | None:
    marks = []
    if row["is_marginal"]:
        marks.append("Marginal.")
    if row["is_pass_by_rounding"]:
        marks.append("Passes by rounding.")
    return " ".join([*marks, row["note"] or ""]).strip() or None


def _name_of(criterion: Record) -> str:
    return criterion_name(criterion["criterion"], criterion["duty_point"])
