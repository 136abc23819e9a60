"""A change on the trends page: what happened, the ranking of its causes, and the pumps that it affected."""

from datetime import date
from typing import Any

import polars as pl

from dashboard.content.columns import Column, filled
from dashboard.screens import Visit
from dashboard.widgets.address import choose
from dashboard.widgets.elements import caption, links, notice
from dashboard.widgets.production import FIRST_AND_FINAL, METRIC_COLUMNS, batch_column, unit_columns
from dashboard.widgets.tables import long_table, table
from transforms.statistics.diagnosis import wording
from transforms.statistics.diagnosis.factors import RIG, is_person
from warehouse.queries.trends import affected_pumps, causes_of, changes_of, is_in_days

c = pl.col
Change = dict[str, Any]
_MOST_CHANGES = 200
_FINDINGS = {
    "cause": "Explains it",
    "tied": "Explains it; cannot be told from the others that do",
    "coincides": "Began at the same time; no other pumps to compare with",
    "possible": "May explain it; the data cannot tell",
    "untold": "Nearly all these pumps share it; no others to compare with",
    "few": "Too few pumps to tell",
    "no": "No clear link",
    "constant": "The same for all pumps",
}


def choose_change(visit: Visit, model: str, metric: str, start: date | None, end: date | None) -> Change | None:
    """The address names a change by its first batch. If two begin together, that of the mean is shown."""
    changes = visit.ask(changes_of, model, metric).filter(is_in_days("first_tested_at", "last_tested_at", start, end))
    changes = changes.unique("first_batch", keep="first", maintain_order=True).head(_MOST_CHANGES)
    by_batch = {row["first_batch"]: row for row in changes.iter_rows(named=True)}
    if len(by_batch) < 2:
        return next(iter(by_batch.values()), None)

    def title(batch: str) -> str:
        row = by_batch[batch]
        doubt = "" if row["is_clear"] or row["faulty_rig"] else " (may be chance)"
        return f"From {wording.batch_name(row, 'first_batch')}: {row['shape']}, {row['direction']}{doubt}"

    return by_batch[choose("Change to explain", list(by_batch), "since", text=title)]


def show_change(visit: Visit, change: Change) -> None:
    """For a change that no alarm above describes. It has no colour, as only alarms give the model's state."""
    if change["part_of"]:
        since = change["first_tested_at"]
        start = wording.day_text(since) if since else wording.batch_name(change, "first_batch")
        notice(f"The change on this chart is part of this fault, which began about {start}.", title=change["part_of"])
    else:
        causes = visit.ask(causes_of, change["change"]).to_dicts()
        sentences = [wording.course(change), wording.explanation(change, causes)]
        if not change["is_clear"]:
            sentences.append(wording.BY_CHANCE)
        notice(" ".join(sentences), title=wording.headline(change, causes))
    if change["faulty_rig"]:
        links({"Compare the rigs": visit.url("rigs")})


def show_causes(visit: Visit, change: Change) -> None:
    causes = visit.ask(causes_of, change["change"])
    slopes = [
        wording.slope_text(row, change["metric"]) if row["slope"] else None for row in causes.iter_rows(named=True)
    ]
    rows = causes.with_columns(
        pl.when(~is_person(c("factor")) | ~c("support").is_in(["few", "no"])).then("level"),
        c("factor").str.replace_all("_", " "),
        finding=c("support").replace(_FINDINGS),
        slope=pl.Series(slopes, dtype=pl.String),
    ).filter(c("support") != "constant")
    columns = [
        Column("factor", "Attribute"),
        Column("level", "Most suspect"),
        Column("slope", "Slope"),
        Column("explained_pct", "Share of the change explained", "%", digits=0),
        Column("units", "Its pumps"),
        Column("other_units", "Other pumps"),
        Column("finding", "Finding"),
    ]
    empty = "Nothing that the tests record differs between these pumps. Add lines such as Supplier or Operator."
    table(
        visit,
        rows,
        filled(rows, columns),
        "causes",
        empty=empty,
        is_marked=lambda row: row["support"] in ("cause", "tied"),
    )


def show_affected_pumps(visit: Visit, change: Change) -> None:
    causes = visit.ask(causes_of, change["change"]).to_dicts()
    if change["faulty_rig"]:
        named = [{"factor": RIG, "level": change["faulty_rig"]}]
    elif wording.is_by_rating(causes):
        named = []
    else:
        named = [dict(each) for each in wording.named_causes(causes) if each["level"]]
    if named:
        names = wording.listed([wording.cause_name(each) for each in named], "or")
        caption(f"The pumps of these batches with {names}.")
    suspects = [(each["factor"], each["level"]) for each in named]
    columns = [*unit_columns(visit), batch_column(visit, change["model"]), Column("rig", "Rig")]
    columns += [Column("tested_at", "Tested"), *(each for each in METRIC_COLUMNS if each.name == change["metric"])]
    long_table(
        visit,
        affected_pumps,
        (change["change"], suspects),
        [*columns, *FIRST_AND_FINAL],
        "affected pumps",
        "None.",
    )
