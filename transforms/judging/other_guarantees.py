"""Where the records allow several guarantees, a test is judged by each. A verdict that depends on it is in doubt."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import polars as pl

from transforms.core.criteria import verdicts, without_verdict
from transforms.core.judgement import Judgement, combined, findings_of
from transforms.judging.records import Records
from transforms.standards.grades import grade_key

c = pl.col
Sheets = Mapping[str, pl.DataFrame]
# Judges some tests once more, and gives their test_key and verdict.
Judge = Callable[[Records, Sheets], pl.DataFrame]


def despite_possible_orders(judged: Judgement, records: Records, sheets: Sheets, judge: Judge) -> Judgement:
    """Judges again by each order that might be the test's, and reports where the verdict would differ."""
    possible = records.pump_orders.filter(c("choice") > 0)
    if possible.is_empty():
        return judged
    trials = []
    for orders in possible.partition_by("choice"):
        as_settled = replace(records, pump_orders=orders.with_columns(choice=0)).only(orders["test_key"])
        tried = judge(as_settled, sheets).rename({"verdict": "verdict_by_order"})
        trials.append(orders.unique("test_key").join(tried, on="test_key"))
    differing = (
        pl.concat(trials)
        .join(verdicts(judged.criteria).select("test_key", "verdict"), on="test_key", how="left")
        .filter(c("verdict_by_order") != c("verdict").fill_null("unrated"), c("verdict_by_order") != "unrated")
        .sort("test_key", "choice")
        .unique("test_key", keep="first", maintain_order=True)
    )
    order = pl.format("{} in {}", pl.format('order "{}"', "order_no").fill_null("the guarantee"), "stated_in")
    cause = (
        pl.when("is_same_pump")
        .then(pl.format("This test names no order, and its pump has several, such as {}.", order))
        .otherwise(pl.format("This serial also has {}, which may be for another pump.", order))
    )
    message = cause + " The verdict depends on it. State this test's own order and guarantee in its file."
    # If it may be another pump, a failure is kept: a doubt must not take a failure away.
    is_withheld = ((c("verdict") == "pass") | c("is_same_pump")).fill_null(False)
    withheld = findings_of(differing.filter(is_withheld), "warning", "guarantee_unclear", message)
    warnings = findings_of(differing.filter(~is_withheld), "warning", "order_possible", message)
    return combined([without_verdict(judged, withheld), Judgement(findings=warnings)])


def despite_terms_in_file(judged: Judgement, records: Records, sheets: Sheets, judge: Judge) -> Judgement:
    """A pass under an order sheet must hold by the sheet alone, and by the grade in the test's file too.

    Of two grades, often neither is the stricter: 1U allows no shortfall of head, but more excess than 2B.
    """
    if sheets["orders"].is_empty():
        return judged
    lines = sheets["orders"].select(order_row_id="row_id", sheet_grade="guaranteed_grade")
    in_files = pl.concat(
        frame.select("test_key", "guaranteed_grade", "guaranteed_standard")
        for frame in (records.tests, records.pump_orders.filter(choice=0))
    )
    passes = (
        judged.guarantees.filter(duty_point=1)
        .join(verdicts(judged.criteria).filter(verdict="pass"), on="test_key", how="semi")
        .join(lines, on="order_row_id")
        .join(in_files, on="test_key")
    )
    states_terms = pl.any_horizontal(c("guaranteed_grade", "guaranteed_standard").is_not_null())
    no_terms = pl.lit(None, pl.String)

    def failing(tests: pl.DataFrame, records: Records, sheets: Sheets) -> pl.DataFrame:
        if tests.is_empty():
            return tests
        return judge(records.only(tests["test_key"]), sheets).filter(verdict="fail")

    sheet_alone = replace(
        records,
        tests=records.tests.with_columns(guaranteed_grade=no_terms, guaranteed_standard=no_terms),
        pump_orders=records.pump_orders.with_columns(guaranteed_grade=no_terms, guaranteed_standard=no_terms),
    )
    loosened = failing(passes.filter(c("sheet_grade").is_null(), states_terms), sheet_alone, sheets)
    without_grades = {**sheets, "orders": sheets["orders"].with_columns(guaranteed_grade=no_terms)}
    overruled = passes.join(judged.findings.filter(code="order_differs"), on="test_key", how="semi").filter(
        grade_key(c("guaranteed_grade")) != grade_key(c("grade"))
    )
    stricter_in_part = failing(overruled, records, without_grades)
    only_by_file = (
        "The order sheet names no grade. The pump fails by the catalogue's, and passes only by the grade or standard "
        "in the test's file, which cannot loosen an order sheet. Write the agreed one in the order sheet."
    )
    only_by_sheet = (
        "The pump passes by the order sheet's grade, and fails by the grade in the test's file. "
        "Correct the one that is wrong."
    )
    doubts = [
        findings_of(loosened, "warning", "guarantee_unclear", only_by_file),
        findings_of(stricter_in_part, "warning", "guarantee_unclear", only_by_sheet),
    ]
    return without_verdict(judged, pl.concat(doubts))
