"""What people decide about batches, pumps, tests and alarms. The view `decisions` keeps every row ever loaded."""

import polars as pl

from transforms.core.judgement import findings_of
from transforms.frames import conform
from transforms.sheets import SheetKind

c = pl.col
# Each word, with the columns that say what it is about. Of each group, one must be filled.
# "undo" before a word takes it back.
WORDS: dict[str, list[tuple[str, ...]]] = {
    "release": [("batch",)],
    "hold": [("batch",)],
    "lot size": [("batch",), ("pumps_in_lot",)],
    "scrap": [("serial", "test_id")],
    "concession": [("serial", "test_id")],
    "void": [("test_id",)],
    "leave out": [("test_id",), ("reading_row",)],
    "dealt with": [("alarm", "model")],
    "new baseline": [("model",)],
    # Answers to the questions of the worklist.
    "same pump": [("test_id",), ("other_test_id",)],
    "different pumps": [("test_id",), ("other_test_id",)],
    "serials reused": [("model",)],
    "came last": [("test_id",)],
    "confirm": [("test_id",)],
    "new guarantee": [("test_id",)],
    "dismiss": [("test_id",)],
}
_HEADINGS = {
    "test_id": "Test ID",
    "other_test_id": "Other test ID",
    "reading_row": "Row",
    "pumps_in_lot": "Pumps in lot",
}


def review_decisions(rows: pl.DataFrame) -> pl.DataFrame:
    rows = conform(rows, DECISIONS.schema)
    written = c("decision").str.to_lowercase().str.replace_all(r"[\s_-]+", " ").str.strip_chars()
    word = written.str.strip_prefix("undo ")
    unknown = pl.format(
        f'"{{}}" is not a decision. Write one of: {", ".join(WORDS)}. Put "undo" before it to take it back.', "decision"
    )
    findings = [findings_of(rows.filter(~word.is_in(list(WORDS))), "error", "unknown_decision", unknown)]
    for name, groups in WORDS.items():
        for columns in groups:
            wanted = " or ".join(_HEADINGS.get(column, column.title()) for column in columns)
            message = f'the decision "{name}" does not say what it is about. Fill in {wanted}.'
            lacking = rows.filter(word == name, pl.all_horizontal(c(columns).is_null()))
            findings.append(findings_of(lacking, "error", "incomplete_decision", message))
    return pl.concat(findings)


DECISIONS = SheetKind(
    name="decisions",
    description="Decisions with name, time and note. A later one undoes an earlier one, and none is erased",
    fields=(
        *("decision", "model", "batch", "serial", "test_id", "decided_by", "decided_at", "note"),
        *("tested_at", "reading_row", "alarm", "baseline_since", "pumps_in_lot"),
        *("record_key", "other_test_id", "other_record_key"),
    ),
    key=("decision", "model", "batch", "serial", "test_id", "decided_at"),
    recognised_by=(("decided_by", "decision"),),
    review=review_decisions,
    keyed=("batch", "serial"),
)
