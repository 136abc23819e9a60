"""A maker's PDF waits for a person. A run loads no traced curve, and no table whose meaning it has to guess."""

from dataclasses import replace

from pipelines.readers.columns.mapped_table import MappedTable
from pipelines.readers.columns.plan import CURVES, RATINGS, TESTS
from pipelines.readers.columns.table_kind import shows_a_test
from pipelines.readers.one_file import FileReader, FileReading, failed
from pipelines.readers.parsing.grid import Finding
from transforms.errors import Refusal
from transforms.remedies import SetContents

PDF_MAGIC = b"%PDF"


def _is_stated(mapped: MappedTable) -> bool:
    """Whether the file or a profile says what the table holds, and for which pump."""
    plan = mapped.plan
    if mapped.profile.contains or mapped.table.contents:
        return True
    if plan.target == TESTS:
        return shows_a_test(plan.fields)
    is_assumed = any(finding.code == "assumed_contents" for finding in plan.findings)
    return plan.target not in (CURVES, RATINGS) or ("model" in plan.fields and not is_assumed)


def _why_it_waits(data: bytes) -> str | None:
    from pipelines.readers.tracing.pages import trace  # slow to import

    why = None
    for page in trace(data):
        if page.curves:
            return f"a PDF with a chart on page {page.number}, whose curves are loaded only when a person checks them"
        if page.has_picture and not why:
            why = f"a PDF with a picture or scan on page {page.number}, whose curves a person must type"
    return why


def held_back(reader: FileReader, reading: FileReading) -> FileReading:
    """A PDF with a chart or a picture is a maker's sheet, unless it has a lab's test. Other files stay as they are."""
    if not reader.source.data.startswith(PDF_MAGIC) or not (reading.ignored or reading.tables):
        return reading
    kept = [table for table in reading.tables if _is_stated(reader.mapped[table.order])]
    if any(table.plan.target == TESTS for table in kept):
        return reading
    try:
        why = _why_it_waits(reader.source.data)
    except Refusal:  # too long to trace, which the reader of tables has told
        return reading
    except Exception as problem:  # one file must not stop the others
        return failed(reading.file_id, problem)
    if not why:
        return reading
    findings: list[tuple[str | None, Finding]] = [
        (None, Finding(None, "info", "chart_waiting", f"it is {why} on Add data."))
    ]
    left_out = [table for table in reading.tables if not _is_stated(reader.mapped[table.order])]
    for table in left_out:
        cause = "the table was left out, as it may be a maker's. To load it,"
        findings.append(
            (
                table.sheet,
                Finding(table.header_row, "warning", "table_left_out", cause, (SetContents(table.plan.target),)),
            )
        )
    if not kept and not reading.sheets:
        return FileReading(reading.file_id, why, findings=findings, headers=reading.headers)
    moot = {(table.sheet, finding.message) for table in left_out for finding in table.findings}
    findings += [(sheet, finding) for sheet, finding in reading.findings if (sheet, finding.message) not in moot]
    return replace(reading, tables=kept, findings=findings)
