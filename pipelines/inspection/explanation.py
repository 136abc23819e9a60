"""Shows how a file was read and what it would give."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import polars as pl
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from pipelines.inspection.examine import ColumnView, Examination, TableView
from pipelines.readers.columns.plan import ATTRIBUTE, FIELD, FREE, TESTS
from pipelines.readers.readout import Readout

if TYPE_CHECKING:
    from pipelines.preview import Preview

c = pl.col
_MOST_TABLES, _MOST_TESTS, _MOST_POINTS, _MOST_FINDINGS = 6, 5, 12, 30
_POINT_COLUMNS = {
    "source_row": "Row",
    "flow_m3h": "Flow m³/h",
    "head_m": "Head m",
    "dlwl_m": "DLWL m",
    "npsh_m": "NPSH m",
    "power_kw": "Power kW",
    "efficiency_pct": "Efficiency %",
}
_STATUS = {"loaded": "would be loaded", "quarantined": "would be set aside", "ignored": "would be ignored"}


def _shown(value: object) -> Text:
    if value is None:
        return Text("")
    return Text(f"{value:.5g}" if isinstance(value, float) else str(value))


def _print_table(console: Console, headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False)
    for header in headers:
        table.add_column(Text(header), overflow="fold")
    for row in rows:
        table.add_row(*map(_shown, row))
    console.print(table)
    console.print()


def _print_frame(console: Console, frame: pl.DataFrame, labels: dict[str, str]) -> None:
    names = [name for name in labels if name in frame.columns and frame[name].count()]
    _print_table(console, [labels[name] for name in names], frame.select(names).iter_rows())


def _meaning(column: ColumnView) -> tuple[str, str, str]:
    """Taken for what, in which unit, and why."""
    if column.use == ATTRIBUTE:
        return "not a reading", column.unit, column.why or "kept as an attribute where constant"
    return {FIELD: column.field, FREE: "a variable"}.get(column.use, "ignored"), column.unit, column.why


def _print_plan(console: Console, table: TableView) -> None:
    what = "test readings" if table.contents == TESTS else table.contents.replace("_", " ")
    sheet = f'Sheet "{table.sheet}", header' if table.sheet else "Header"
    console.print(Text(f"{sheet} in row {table.header_row}: {table.row_count} rows of {what}", "bold"))
    rows = [(f"row {pair.position}", f"{pair.header} = {pair.sample[0]}", *_meaning(pair)) for pair in table.pairs]
    rows += [(f"#{column.position}", column.header, *_meaning(column)) for column in table.columns]
    rows += [("default", value, name, "", "where the file has none") for name, value in table.defaults.items()]
    _print_table(console, ("Place", "In the file", "Taken for", "Unit", "Why"), rows)


def _print_tests(console: Console, preview: "Preview") -> None:
    for test in preview.tests.head(_MOST_TESTS).iter_rows(named=True):
        model = f"model {test['model']}" if test["model"] else "no model"
        console.print(Text(f"Test {test['test_id']} ({test['test_type']}, {model}): {test['verdict']}", "bold"))
        points = preview.points.filter(c("test_key") == test["test_key"])
        _print_frame(console, points.head(_MOST_POINTS), _POINT_COLUMNS)
        criteria = preview.criteria.filter(c("test_key") == test["test_key"])
        if criteria.height:
            names = ("criterion", "value", "lower_limit", "upper_limit", "unit", "outcome", "note")
            _print_frame(console, criteria, {name: name.replace("_", " ").capitalize() for name in names})
    if preview.tests.height > _MOST_TESTS:
        counts = preview.tests["verdict"].value_counts(sort=True).iter_rows()
        console.print(Text(f"{preview.tests.height} tests in all: {', '.join(f'{n} {v}' for v, n in counts)}\n"))


def _print_sheets(console: Console, readout: Readout) -> None:
    for name, rows in readout.sheets.items():
        console.print(Text(f"{name.replace('_', ' ').capitalize()}: {rows.height} rows", "bold"))
        if "quantity" in rows.columns and "flow_m3h" in rows.columns:
            first = c("flow_m3h", "value").first().name.prefix("first_")
            curves = rows.group_by("model", "variant", "quantity", maintain_order=True).agg(first, points=pl.len())
            _print_frame(console, curves.head(40), {column: column for column in curves.columns})
        else:
            shown = rows.head(3).drop("file_id", "sheet")
            fields = [(column.name, *column) for column in shown.iter_columns() if column.count()]
            _print_table(console, ("Column", *("First", "Second", "Third")[: shown.height]), fields)


def _print_findings(console: Console, findings: pl.DataFrame) -> None:
    if findings.is_empty():
        return
    console.print(Text("Findings and assumptions", "bold"))
    order = c("severity").replace_strict({"error": 0, "warning": 1}, default=2)
    for finding in findings.sort(order, maintain_order=True).head(_MOST_FINDINGS).iter_rows(named=True):
        places = (("sheet", finding["sheet"]), ("test", finding["test_id"]), ("row", finding["source_row"]))
        place = ", ".join(f"{word} {value}" for word, value in places if value is not None)
        console.print(
            Text(f"  {finding['severity']}: {place + ': ' if place else ''}{finding['message']}"),
            soft_wrap=True,
        )
    if findings.height > _MOST_FINDINGS:
        console.print(f"  and {findings.height - _MOST_FINDINGS} more")
    console.print()


def _print_proposals(console: Console, examination: Examination) -> None:
    for number, proposal in enumerate(examination.proposals, 1):
        console.print(Text(f"Proposal {number}, not applied", "bold"))
        console.print(Text(f"{proposal.reason}\n{proposal.profile_text}"), soft_wrap=True)


def explain(examination: Examination, preview: "Preview") -> None:
    console = Console(highlight=False)
    if not console.is_terminal:
        console.width = 200  # a pipe has no edge to fold at
    console.print(Text(f"Profiles: {', '.join(examination.profiles) or 'none'}"))
    for layout in examination.layouts:
        console.print(Text(f"Layout: {layout}"))
    console.print()
    for table in examination.tables[:_MOST_TABLES]:
        _print_plan(console, table)
    if len(examination.tables) > _MOST_TABLES:
        console.print(f"and {len(examination.tables) - _MOST_TABLES} more tables\n")
    _print_tests(console, preview)
    _print_sheets(console, examination.readout)
    _print_findings(console, preview.findings)
    _print_proposals(console, examination)
    reason = f": {examination.reason}" if examination.status == "ignored" else ""
    if examination.status == "loaded" and "error" in preview.findings["severity"]:
        reason = " only in part: see the errors"
    name = examination.name.rpartition("/")[2]
    console.print(Text(f"{name} {_STATUS[examination.status]}{reason}. Nothing was stored.", "bold"), soft_wrap=True)
