import csv
import json
import math
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterable, Sequence
from decimal import Decimal

from pumplab.commands import Command
from warehouse.home import Home

Row = Sequence[object]


def _add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("query", metavar="QUERY", help='such as "SELECT * FROM tests"')
    parser.add_argument("--format", choices=tuple(PRINTERS), default="table", help="default: table")


def _plain(value: object) -> object:
    """JSON has no NaN and no decimals."""
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, float | Decimal):
        return float(value) if math.isfinite(value) else None
    return value


def _print_json(names: list[str], rows: Iterable[Row]) -> None:
    # The keys of a JSON object must differ, so a repeated name gets its column's number.
    keys = [name if name not in names[:place] else f"{name}_{place + 1}" for place, name in enumerate(names)]
    print("[", end="")
    for count, row in enumerate(rows):
        text = json.dumps(dict(zip(keys, map(_plain, row), strict=True)), default=str, ensure_ascii=False)
        print(",\n " if count else "", text, sep="", end="")
    print("]")


def _print_csv(names: list[str], rows: Iterable[Row]) -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(names)
    writer.writerows(rows)


def _cell(value: object) -> str:
    if value is None:
        return ""
    text = f"{value:.6g}" if isinstance(value, float) else str(value)
    return "".join(character if character.isprintable() else " " for character in text)


def _print_table(names: list[str], rows: Iterable[Row]) -> None:
    lines = [names, *([_cell(value) for value in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in (lines[0], ["-" * width for width in widths], *lines[1:]):
        print("  ".join(map(str.ljust, line, widths)).rstrip())


PRINTERS = {"table": _print_table, "csv": _print_csv, "json": _print_json}


def _run(arguments: Namespace, home: Home) -> int:
    from warehouse.queries.user_sql import user_query

    with user_query(home, arguments.query) as result:
        names = [column[0] for column in result.description]
        PRINTERS[arguments.format](names, iter(result.fetchone, None))
    return 0


COMMAND = Command("sql", "Run a read-only query on the warehouse", _add_arguments, _run)
