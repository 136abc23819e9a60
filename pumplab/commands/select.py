"""pumplab select"""

import sys
import textwrap
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from pumplab.commands import Command
from pumplab.output import output_file
from pumplab.typed_units import is_in_feet
from transforms.errors import Refusal
from warehouse.home import Home

if TYPE_CHECKING:
    import polars as pl

    from transforms.comparison.duty import Duty
    from transforms.comparison.selection import Found
    from transforms.units.systems import Units
    from warehouse.storage.snapshot import Snapshot

_OPTIONS = {
    "flow": "flow wanted",
    "head": "total head at that flow",
    "depth": "depth to low water level, for jet pumps",
    "static_head": "the part of the head that does not change with flow; gives a system curve",
    "npsh_available": "for the NPSH margin",
}
# Column, its name in the output without the unit, and its stored unit.
_FIELDS = (
    *((name, name, "") for name in ("rank", "model", "variant", "family", "source", "units", "meeting_pct")),
    ("flow_m3h", "flow", "m3/h"),
    ("head_m", "head", "m"),
    ("dlwl_m", "dlwl", "m"),
    ("most_flow_m3h", "most_flow", "m3/h"),
    ("power_kw", "power", "kW"),
    *((name, name, "") for name in ("efficiency_pct", "power_basis", "bep_flow_pct")),
    ("npshr_m", "npshr", "m"),
    ("npsh_margin_m", "npsh_margin", "m"),
    *((name, name, "") for name in ("npshr_source", "energy_kwh", "energy_kwh_m3", "remarks")),
    ("impeller_mm", "impeller", "mm"),
    *((name, name, "") for name in ("speed_rpm", "stages", "trim_pct", "excess_head_pct")),
)
_NEAREST_SHOWN = 5


def add_arguments(parser: ArgumentParser) -> None:
    parser.epilog = 'Example: pumplab select --flow "100 m3/h" --head "31 m" --static-head "10 m".'
    for name, text in _OPTIONS.items():
        parser.add_argument(f"--{name.replace('_', '-')}", metavar="VALUE", required=name == "flow", help=text)
    parser.add_argument("--hours", default="", help="running hours a year (default: all 8760)")
    parser.add_argument(
        "--adjust",
        choices=("trim", "speed", "stages"),
        help="find the impeller, speed or stage count that meets the duty (default: the builds that are made)",
    )
    parser.add_argument(
        "--units",
        choices=("metric", "us"),
        help="of the answer (default: metric, but a table as the head), and of numbers without a unit",
    )
    parser.add_argument("--format", choices=("table", "csv", "json"), default="table")
    parser.add_argument(
        "--quote", type=Path, metavar="FILE.pdf", help="also write a quotation sheet for the first pump"
    )


def _duty(arguments: Namespace) -> "Duty":
    from transforms.comparison.duty import DUTY_FIELDS, Duty, read_hours
    from transforms.units.quantities import read_quantity
    from transforms.units.systems import Units

    values = {}
    for name, field in DUTY_FIELDS.items():
        text = getattr(arguments, name)
        if text is not None:
            bare_unit = Units(arguments.units).label(field.unit) if arguments.units else None
            values[field.column] = read_quantity(text, field, bare_unit)
    return Duty(**values, hours=read_hours(arguments.hours))


def _for_programs(ranked: "pl.DataFrame", units: "Units") -> "pl.DataFrame":
    """The same columns every time, each named with its unit."""

    def named(stem: str, unit: str) -> str:
        return f"{stem}_{units.label(unit).lower().replace('³/', '3')}" if unit else stem

    columns = []
    for column, stem, unit in _FIELDS:
        values = units.shown(ranked[column], unit) if unit else ranked[column]
        columns.append(values.alias(named(stem, unit)))
    return ranked.select(*columns, named("motor", "kW"))


def _printable(text: str) -> str:
    return "".join(filter(str.isprintable, text))


def _lines(rows: "pl.DataFrame", column: str) -> str:
    from dashboard.content.duty_table import notes

    return "\n".join(f"  {_printable(note)}" for note in notes(rows, column))


def _print_for_people(found: "pl.DataFrame", duty: "Duty", units: "Units") -> None:
    from dashboard.content.duty_table import answer_title, offer_text, ranking_method, ranking_table
    from pumplab.commands.sql import PRINTERS

    ranked, unsuited = found.drop_nulls("rank"), found.drop_nulls("reason")
    best = ranked.row(0, named=True)
    print(textwrap.fill(_printable(f"{answer_title(best, units)}. {offer_text(best, units)}"), 110), end="\n\n")
    rows, columns = ranking_table(ranked, duty, units)
    PRINTERS["table"](
        [column.heading(units) for column in columns],
        ([column.text(row[column.name], units) for column in columns] for row in rows.iter_rows(named=True)),
    )
    for title, lines in (("Remarks", _lines(ranked, "remarks")), ("Do not fit", _lines(unsuited, "reason"))):
        if lines:
            print(f"\n{title}\n{lines}")
    print(f"\n{textwrap.fill(ranking_method(duty), 110)}")


def _write_quotation(snapshot: "Snapshot", found: "Found", duty: "Duty", units: "Units", path: Path) -> None:
    from dashboard.reports.printing import printed
    from dashboard.reports.quotation import quotation
    from warehouse.settings import load_settings

    settings = load_settings(snapshot.home)
    pdf, warning = printed(quotation(snapshot, found, 1, duty, units, settings.energy), snapshot.home, settings.lab)
    with output_file(path) as file:
        file.write(pdf)
    # Not on the standard output, which a program may be reading as CSV or JSON.
    print(f"Wrote {path}" + (f". {warning}" if warning else ""), file=sys.stderr)


def run(arguments: Namespace, home: Home) -> int:
    from dashboard.reports.spreadsheets import defused
    from pumplab.commands.sql import PRINTERS
    from transforms.comparison.selection import found_for
    from transforms.statistics.doubt import left_out_words
    from transforms.units.systems import Units
    from warehouse.queries.comparison import load_fleet
    from warehouse.queries.doubts import doubt_counts
    from warehouse.storage.snapshot import open_snapshot

    duty = _duty(arguments)
    if arguments.quote and arguments.quote.suffix.lower() != ".pdf":
        raise Refusal(f"A quotation sheet is a PDF file. End the name {arguments.quote} in .pdf.")
    snapshot = open_snapshot(home)
    fleet = load_fleet(snapshot)
    result = found_for(fleet, duty, arguments.adjust)
    found = result.rows
    if found.is_empty():
        raise Refusal("There is no pump model yet. Ingest a catalogue sheet, or tests that name their model.")
    ranked = found.drop_nulls("rank")
    if ranked.is_empty():
        hint = "" if arguments.adjust or duty.depth_m else "\nTry --adjust trim, --adjust speed or --adjust stages."
        raise Refusal(f"No model meets this duty. The nearest:\n{_lines(found.head(_NEAREST_SHOWN), 'reason')}{hint}")
    units = Units(arguments.units or ("us" if is_in_feet(arguments.head or arguments.depth) else "metric"))
    if arguments.quote:
        _write_quotation(snapshot, result, duty, units, arguments.quote)
    if arguments.format == "table":
        _print_for_people(found, duty, units.for_kind("jet") if duty.depth_m else units)
        if counts := doubt_counts(snapshot, list(fleet.models["model_key"]), fleet.period):
            print(f"\n{textwrap.fill(left_out_words(counts), 110)}")
        return 0
    rows = _for_programs(ranked, Units(arguments.units or "metric"))
    PRINTERS[arguments.format](rows.columns, (defused(rows) if arguments.format == "csv" else rows).iter_rows())
    return 0


COMMAND = Command("select", "Rank the models that suit a duty, by measured performance", add_arguments, run)
