"""What the monthly quality review says, on its page, in its PDF and in its workbook."""

import datetime as dt
from typing import NamedTuple

import polars as pl

from dashboard.charts.review import failures_chart, monthly_yield_chart
from dashboard.content.batch_blocks import yield_text
from dashboard.content.blocks import Block, Charts, Heading, Paragraph, Table, known
from dashboard.content.columns import Column, filled
from dashboard.content.fixes import fix_subject, fixes_table
from transforms.core.criteria import criterion_name
from transforms.statistics.diagnosis.fixes import FAILED
from transforms.statistics.diagnosis.wording import counted
from transforms.statistics.yields import Z_95
from warehouse.queries.review import Review

c = pl.col
_ALL = "All families"
_MOST_ACTIONS = 8  # of the alarms; the table below has them all
_STATES = {"act": "Open", "watch": "Watch", "past": "Over"}


class ReviewTable(NamedTuple):
    table: Table  # its name is its title
    explanation: str
    is_always_whole: bool = False  # never shortened to its first rows
    comes_first: bool = False  # on the page and in the PDF


def month_text(month: dt.date) -> str:
    return f"{month:%B %Y}"


def review_blocks(review: Review, most_rows: int | None = None) -> list[Block]:
    """`most_rows` shortens the lists, but never the yields."""
    blocks = _opening(review)
    for table, explanation, is_always_whole, _ in sorted(review_tables(review), key=lambda each: not each.comes_first):
        rows = table.frame if is_always_whole else table.frame.slice(0, most_rows)
        if rows.is_empty():
            continue
        blocks.append(Heading(table.name))
        total = _total(table.frame)
        if total > rows.height:
            explanation += f" These are the first {rows.height} of {total:,}."
        blocks += [table._replace(frame=rows), Paragraph(explanation, is_small=True)]
    return blocks


def _total(rows: pl.DataFrame) -> int:
    """The length of the whole list. A query that cuts its list short gives the `total`, for each status if any."""
    if "total" not in rows:
        return rows.height
    return int(rows.unique("status" if "status" in rows else "total")["total"].sum())


def _opening(review: Review) -> list[Block]:
    """The month in a line and two charts, and what is to be done."""
    charts = []
    if (history := review.history.drop_nulls("first_pass_yield_pct")).height:
        charts.append(monthly_yield_chart(history))
    if review.failures.height:
        name = pl.concat_str("model", _criterion_words(), separator=": ", ignore_nulls=True)
        charts.append(failures_chart(review.failures.with_columns(name=name)))
    return [*_answer(review), Charts(charts), Heading("To do"), Paragraph("\n".join(_actions(review)))]


def _answer(review: Review) -> list[Block]:
    lab = {row["is_before"]: row for row in review.yields.filter(c("family").is_null()).to_dicts()}
    now, before = lab.get(False), lab.get(True)
    if now is None:
        return [Heading(f"No pump had its first test in {month_text(review.month)}")]
    figures: list[tuple[str, str | None]] = [
        ("Pumps first tested", f"{now['units']:,}"),
        ("Yield in the month before", yield_text(before, "first_pass_yield") if before else None),
        ("Pumps with no guarantee", now["unrated_units"] and f"{now['unrated_units']:,}"),
        ("Suspect passes", now["suspect_units"] and f"{now['suspect_units']:,}"),
        ("Alarms in this month", str(review.alarms.height)),
    ]
    return [Heading(f"First-pass yield: {yield_text(now, 'first_pass_yield') or 'none yet'}"), *known(figures)]


def _actions(review: Review) -> list[str]:
    """What is open today."""
    actions = [f"Act on the alarm: {headline}." for headline in review.alarms.filter(state="act")["headline"]]
    if len(actions) > _MOST_ACTIONS:
        actions[_MOST_ACTIONS:] = [f"Act on {counted(len(actions) - _MOST_ACTIONS, 'more alarm')}."]
    actions += [f"Try another fix: {fix_subject(fix)}." for fix in review.fixes if fix.outcome.verdict == FAILED]
    for rows, noun in ((review.batches, "batch"), (review.pumps, "pump")):
        if rows.height:
            actions.append(f"Decide on {counted(_total(rows), noun)}.")
    return [f"{number}. {action}" for number, action in enumerate(actions, start=1)] or ["Nothing is open."]


def _criterion_words() -> pl.Expr:
    return c("criterion").map_elements(criterion_name, pl.String)


def _yields(review: Review) -> pl.DataFrame:
    """Each family's yield against the month before.

    It is better or worse only if the two-proportion z test says so at 95 %:
    |p1 − p2| > z · √(p · (1 − p) · (1/n1 + 1/n2)), where p is the yield of both months together.
    """
    now, before = (review.yields.filter(is_before=each) for each in (False, True))
    rows = now.join(before, on="family", how="full", suffix="_before", nulls_equal=True, coalesce=True)
    pumps, pumps_before = c("decided_units"), c("decided_units_before")
    pooled = (c("first_passes") + c("first_passes_before")) / (pumps + pumps_before)
    change = c("first_pass_yield_pct") - c("first_pass_yield_pct_before")
    chance = 100 * Z_95 * (pooled * (1 - pooled) * (1 / pumps + 1 / pumps_before)).sqrt()
    trend = (
        pl.when(change.abs() <= chance)
        .then(pl.lit("Within chance"))
        .when(change > 0)
        .then(pl.lit("Better"))
        .when(change < 0)
        .then(pl.lit("Worse"))
    )
    return (
        rows.with_columns(c("units").fill_null(0), change=change, trend=trend)
        .sort(c("family").is_null(), "change", "family", nulls_last=True)
        .with_columns(c("family").fill_null(_ALL))
    )


def _table(
    title: str, rows: pl.DataFrame, columns: list[Column], explanation: str, *, is_always_whole: bool = False
) -> ReviewTable:
    """Empty columns are left out. A table without rows keeps all its headings, for the workbook."""
    return ReviewTable(Table(title, rows, filled(rows, columns) or columns), explanation, is_always_whole)


def review_tables(review: Review) -> list[ReviewTable]:
    failures = review.failures.with_columns(_criterion_words())
    alarms = review.alarms.with_columns(
        c("state").replace_strict(_STATES, default="Dealt with"),
        c("since").dt.date(),
        c("cause").fill_null("Not known"),
    )
    pumps = review.pumps.sort("tested_at", descending=True, nulls_last=True).with_columns(c("tested_at").dt.date())
    model, batch, reason = Column("model", "Model"), Column("batch", "Batch"), Column("reason", "Why")
    yields = [
        Column("family", "Family"),
        Column("units", "Pumps"),
        Column("first_pass_yield_pct", "First-pass yield", "%", 1),
        Column("first_pass_yield_pct_before", "Month before", "%", 1),
        Column("change", "Change, points", digits=1, is_signed=True),
        Column("trend", "Trend"),
        Column("final_yield_pct", "Final yield", "%", 1),
        Column("undecided_units", "Undecided"),
        Column("undecided_units_before", "Undecided, month before"),
        Column("suspect_units", "Suspect"),
        Column("unrated_units", "Unrated"),
    ]
    return [
        _table(
            "Yield by family",
            _yields(review),
            yields,
            "A pump counts in the month of its first test. Undecided and unrated pumps are outside the yield.",
            is_always_whole=True,
        ),
        _table(
            "Main failures",
            failures,
            [
                model,
                Column("criterion", "Failed on"),
                Column("pumps", "Pumps"),
                Column("margin_pct", "Worst margin", "%", 1),
            ],
            "A pump that fails on two limits is counted under both. The margin is in per cent of the guarantee.",
        ),
        _table(
            "Alarms and their causes",
            alarms,
            [Column("headline", "Alarm"), Column("cause", "Cause"), Column("since", "Since"), Column("state", "Today")],
            "Alarms that reach into this month, as they stand today.",
        ),
        ReviewTable(
            fixes_table(review.fixes),
            "Actions of this month and the half year before, as they stand today. In brackets: the 99 % interval.",
            comes_first=True,
        ),
        _table(
            "Batches to decide",
            review.batches,
            [model, batch, Column("units", "Pumps"), reason],
            "Open today, of any month.",
        ),
        _table(
            "Pumps to decide",
            pumps,
            [
                model,
                Column("serial", "Serial"),
                Column("test_id", "Test"),
                Column("tested_at", "Tested"),
                Column("status", "Status", is_verdict=True),
            ],
            "Open today, latest first. Each needs a retest, scrapping or a concession.",
        ),
    ]
