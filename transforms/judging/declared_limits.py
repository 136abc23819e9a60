"""Holds any kind of test to the maxima that were declared for it, and to the checks that it records.

Which figures and checks there are is said by `most_of` and `fails_on` in the field tables. We supply no limits.
"""

import polars as pl

from transforms.core.criteria import against_answer, against_limits, criterion_name, withheld
from transforms.core.judgement import CRITERIA, Evidence, Judgement, findings_of
from transforms.fields import CHECKS, FIELDS, MAXIMA, Field
from transforms.frames import conform, stack
from transforms.kinds import Kind

c = pl.col


def is_about_a_maximum(attribute: str) -> bool:
    """Whether a line that was not understood names a figure that can have one, such as "Vibration NDE"."""
    return any(limit.most_of in attribute for limit in MAXIMA)


def judge_declared_limits(kind: Kind, evidence: Evidence, judged: Judgement) -> Judgement:
    """A quiet pump must not turn a test without a verdict into a pass. Such a test only gets findings."""
    answers = conform(evidence.tests, {"test_key": pl.Int64, **{check.column: pl.String for check in CHECKS}})
    parts = [against_answer(answers, check.name, check.fails_on) for check in CHECKS if answers[check.column].count()]
    parts += [_against_maximum(kind, evidence, limit) for limit in MAXIMA if evidence.tests[limit.column].count()]
    parts += [_unread_maximum(evidence, limit) for limit in MAXIMA if evidence.attributes.height]
    parts = [rows for rows in parts if rows.height]
    if not parts:
        return Judgement()
    criteria = stack(parts, CRITERIA)
    has_verdict = c("test_key").is_in(judged.criteria["test_key"].implode())
    unjudged = criteria.filter(~has_verdict, outcome="fail")
    names = {name: criterion_name(name).lower() for name in unjudged["criterion"].unique()}
    message = pl.format(
        "The test has no verdict, but its {} would fail it. Do not ship this pump before that is settled.",
        c("criterion").replace(names),
    )
    return Judgement(criteria=criteria.filter(has_verdict), findings=findings_of(unjudged, "warning", "limit", message))


def _against_maximum(kind: Kind, evidence: Evidence, limit: Field) -> pl.DataFrame:
    """The highest reading counts. A performance test that lacks the figure does not show that the pump meets it."""
    figure, most = FIELDS[limit.most_of], c(limit.column)
    highest = evidence.readings.group_by("test_key").agg(highest=c(figure.column).max())
    rows = evidence.tests.select("test_key", most).drop_nulls().join(highest, on="test_key", how="left")
    if not kind.is_flow_sweep:
        rows = rows.drop_nulls("highest")
    lacking = (
        f'A {limit.title} is declared, but the test records no {figure.label}. Add "{figure.title} [{figure.unit}]".'
    )
    rows = against_limits(rows, figure.name, figure.unit, value=c("highest"), rated=most, upper=most)
    rows = rows.with_columns(note=pl.when(c("highest").is_null()).then(pl.lit(lacking)))
    others = _unread_figures(evidence, limit).unique("test_key", keep="first").select("test_key", "name")
    rows = rows.join(others, on="test_key", how="left")
    unread = pl.format(
        f'"{{}}" was not held to the maximum. Write the highest of all points as "{figure.title} [{figure.unit}]", '
        "and give the others names without that word.",
        c("name").str.replace_all("_", " "),
    )
    return withheld(rows, pl.when(c("outcome") == "pass", c("name").is_not_null()).then(unread))


def _unread_figures(evidence: Evidence, limit: Field) -> pl.DataFrame:
    """The attributes that name the limited figure, and hold a number."""
    return evidence.attributes.filter(c("name").str.contains(limit.most_of), c("value").str.contains(r"^\s*\d"))


def _unread_maximum(evidence: Evidence, limit: Field) -> pl.DataFrame:
    """A file's maximum that could not be read, as for want of a unit, must not be taken for none."""
    spellings = [name.replace(" ", "_") for name in (limit.name, *limit.spellings)]
    unread = _unread_figures(evidence, limit).filter(c("name").str.contains_any(spellings))
    note = f'A maximum is written, but was not understood. Write it as "{limit.title} [{limit.unit}]".'
    return (
        evidence.tests.filter(c(limit.column).is_null())
        .join(unread, on="test_key", how="semi")
        .select("test_key", criterion=pl.lit(limit.most_of), outcome=pl.lit("inconclusive"), note=pl.lit(note))
    )
