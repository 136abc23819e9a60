"""Blocks to PDF. Typst is handed them as JSON, so that no text can be taken for markup."""

import json
import shutil
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple

import typst

from dashboard.content.blocks import Block, Charts, Table
from dashboard.content.columns import Column, time_text
from dashboard.reports.figures import printed_chart, stacked
from dashboard.reports.fonts import FAMILIES, fonts, missing_warning, printable
from dashboard.verdicts import LOOKS
from transforms.errors import Refusal
from transforms.units.systems import Units
from warehouse.home import Home
from warehouse.settings import Lab
from warehouse.storage.run_log import utc_now

_MOST_ROWS = 2000
_AXIS_PX = 60  # beside a stacked chart
_LOGO_SUFFIXES = (".png", ".jpg", ".jpeg", ".svg")


class Issue(NamedTuple):
    """What makes a document an issued certificate."""

    number: str
    by: str
    on: date  # by the lab's clock
    replaces: str | None = None
    reason: str | None = None  # for the replacement


@dataclass(frozen=True)
class Report:
    title: str
    subject: str  # the test, batch or model
    blocks: Sequence[Block]
    units: Units
    signatories: Sequence[tuple[str, str]] = ()  # role, and name if known
    is_synthetic: bool = False
    is_landscape: bool = False
    is_for_customer: bool = False  # it then carries no advice to the lab
    is_one_page: bool = False  # shrunk to fit, as far as it stays legible
    caution: str | None = None  # for whoever issues it; not printed
    certifies: bool = False  # it states conformity, so it may be issued
    issue: Issue | None = None


class Printed(NamedTuple):
    pdf: bytes
    warning: str | None


def printed(report: Report, home: Home, lab: Lab) -> Printed:
    logo = logo_file(home, lab)
    missing: set[str] = set()
    content = {
        "title": report.title,
        "subject": report.subject,
        "lab": lab.name,
        "address": lab.address if report.is_for_customer else "",
        "number": report.issue.number if report.issue else None,
        "approver": report.issue.by if report.issue else None,
        "is_synthetic": report.is_synthetic,
        "is_landscape": report.is_landscape,
        "is_one_page": report.is_one_page,
        "fonts": FAMILIES,
        "paper": "us-letter" if report.units.is_us else "a4",
        "footer": f"pumplab {version('pumplab')} · printed {time_text(utc_now())} UTC",
        "blocks": [each for block in report.blocks for each in _contents(block, report, missing)],
        "signatories": report.signatories,
    }
    content = printable(content, missing)
    warning = missing_warning(missing)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        shown = "Characters that could not be printed stand as their codes." if report.is_for_customer else warning
        content |= {"warning": warning and shown, "logo": logo and f"logo{logo.suffix.lower()}"}
        if logo:
            shutil.copyfile(logo, folder / f"logo{logo.suffix.lower()}")
        (folder / "report.json").write_text(json.dumps(content), encoding="utf-8")
        (folder / "report.typ").write_bytes((files("dashboard.reports") / "report.typ").read_bytes())
        pdf = typst.Compiler(folder / "report.typ", root=folder, font_paths=fonts()).compile()
    assert isinstance(pdf, bytes)
    return Printed(pdf, warning)


def logo_file(home: Home, lab: Lab) -> Path | None:
    """The lab's logo, once it is known to be printable."""
    if not lab.logo:
        return None
    logo = home.root / Path(lab.logo).expanduser()
    remedy = f"Correct lab.logo in {home.settings_file}."
    if logo.suffix.lower() not in _LOGO_SUFFIXES or not logo.is_file():
        raise Refusal(f"The logo {logo} is missing, or is not a PNG, JPEG or SVG file. {remedy}")
    try:
        named = {"logo": logo.name}
        with tempfile.TemporaryDirectory() as folder:
            shutil.copyfile(logo, Path(folder, logo.name))
            typst.Compiler(b"#image(sys.inputs.logo)", Path(folder), fonts(), sys_inputs=named).compile()
    except typst.TypstError as problem:
        raise Refusal(f"The logo {logo} cannot be read: {problem.message}. {remedy}") from None
    return logo


def _contents(block: Block, report: Report, missing: set[str]) -> list[dict[str, Any]]:
    if isinstance(block, Charts):
        across = min(block.across, len(block.charts))
        width = (1000 if report.is_landscape else 860) // max(1, across)
        drawn = block.charts
        if across == 1 and len(drawn) > 1:
            drawn = [stacked(drawn, width - _AXIS_PX, block.height_px)]
        charts = [printed_chart(chart, width, block.height_px, missing) for chart in drawn]
        return [{"kind": "charts", "charts": charts, "across": across}] if charts else []
    if not isinstance(block, Table):
        return [{"kind": type(block).__name__.lower(), **block._asdict()}]
    # Too wide a table goes on in further ones, each led by its first column.
    first, *others = block.columns
    room = 20 if report.is_landscape else 11
    parts = [[first, *others[start : start + room]] for start in range(0, len(others) or 1, room)]
    tables = [_table(block, columns, report.units) for columns in parts]
    if block.frame.height > _MOST_ROWS:
        words = f"The first {_MOST_ROWS} of {block.frame.height} rows are printed."
        tables.append({"kind": "paragraph", "text": words, "is_small": True})
    return tables


def _table(block: Table, columns: list[Column], units: Units) -> dict[str, Any]:
    frame = block.frame.head(_MOST_ROWS)

    def cell(column: Column, value: Any) -> dict[str, str | None]:
        colour = LOOKS[value].colour if column.is_verdict and value in LOOKS else None
        return {"text": column.text(value, units), "colour": colour}

    return {
        "kind": "table",
        "columns": [
            {
                "title": each.title,
                "unit": units.label(each.unit),
                "is_number": frame[each.name].dtype.is_numeric() or bool(each.unit),
            }
            for each in columns
        ],
        "rows": [[cell(each, row[each.name]) for each in columns] for row in frame.iter_rows(named=True)],
    }
