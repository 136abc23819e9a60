"""How the tables of one sheet belong together."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from pipelines.readers.parsing import advice
from pipelines.readers.parsing.cells import cell_at, is_blank
from pipelines.readers.parsing.corrected_marks import statement_of_correction
from pipelines.readers.parsing.grid import Entry, Finding, Table
from pipelines.readers.parsing.names import SPELLING, matches, may_name
from pipelines.readers.parsing.numbers import rough_values
from pipelines.readers.tables.pairs import MODEL_CODE, as_promised, duty_title
from transforms.fields import fields_with

SHORTEST_SWEEP = 3  # one or two rows under a remark are points that were measured again
_LOSSES = re.compile(
    r"(?i)\bloss(?:es)?\b|\bfriction|\bsystem (?:curve|head)|\bresistance|p[eé]rd(?:id)?as?\b|del? sistema|do sistema"
    r"|verlust|anlagenkennlinie|потер|管路"
)
_ONE_OF_SEVERAL_PUMPS = re.compile(
    r"\b(?i:pumpe?|unit|bomba|pompe|насос) (?i:no\.? ?|#)?([A-Z]|[A-Z]?-?\d{1,3}[A-Z]?)\b"
)
# "Pump No. 7701" names a pump. With fewer digits, it only counts the pumps of one report.
_PUMP_NUMBER = re.compile(r"\b(?i:pumpe?|bomba|pompe) (?i:n[or]\.? ?|#)([A-Z]*-?\d{4,}[\w/-]*)")


def _as_nameplate(table: Table, following: Table) -> list[Entry]:
    """The pairs of one row of values that describes the table after it. Empty for any other table."""
    if len(table.rows) != 1:
        return []
    pairs = [Entry(h.text, cell, table.row_numbers[0]) for h, cell in zip(table.headings, table.rows[0], strict=True)]
    named = {match.field.name for pair in pairs for match in matches(pair.name)[:1]}
    if "flow" not in named:
        return pairs
    # With gauges, or with no sweep after it, a "Duty point" was measured. Without a serial, it is a model's rating.
    if named & fields_with("head_gauge") or len(following.rows) < SHORTEST_SWEEP or not _has_identity(table.entries):
        return []
    promised = [as_promised(pair, duty_title(table.titles[-1:])) for pair in pairs]
    is_measured = any(match.field.name == "flow" for pair in promised for match in matches(pair.name)[:1])
    return [] if is_measured else promised


def _has_identity(entries: list[Entry]) -> bool:
    return any(m.field.name in ("test_id", "serial") and m.rank <= SPELLING for e in entries for m in matches(e.name))


def flow_restarts(table: Table, next_rows: list[list[str]]) -> bool:
    """Whether the flow jumps back by more than half of the range that the table has swept."""
    flow = next((at for at, heading in enumerate(table.headings) if may_name(heading.text, "flow")), None)
    if flow is None:
        return False
    before, after = (
        [value for value in rough_values([cell_at(row, flow) for row in rows]) if value is not None]
        for rows in (table.rows[-1000:], next_rows)
    )
    if min(len(before), len(after)) < SHORTEST_SWEEP:
        return False
    jump = after[0] - before[-1]
    return jump * (before[-1] - before[0]) < 0 and abs(jump) > (max(before) - min(before)) / 2


def _title_of_losses(table: Table) -> str | None:
    titles = (*table.titles, *(entry.name for entry in table.entries if not entry.value))
    return next((title for title in titles if _LOSSES.search(title) and "pump" not in title.lower()), None)


def joined(tables: list[Table]) -> list[Table]:
    """Joins tables that belong together.

    A nameplate becomes pairs of the next table. A named test that goes on under a repeated header becomes one
    table.
    """
    result: list[Table] = []
    for table in tables:
        last = result[-1] if result else None
        if last and (pairs := _as_nameplate(last, table)):
            result[-1] = replace(table, entries=last.entries + pairs + table.entries, titles=last.titles + table.titles)
        elif last and last.headings == table.headings and (title := _title_of_losses(table)):
            message = f'the rows under "{title}" were left out, as they describe the pipework and not a pump.'
            last.findings.append(Finding(table.row_numbers[0], "info", "table_left_out", message))
        elif last and _goes_on(last, table):
            last.odd_lengths |= {len(last.rows) + index: length for index, length in table.odd_lengths.items()}
            last.rows += table.rows
            last.row_numbers += table.row_numbers
            last.findings += table.findings
            last.may_be_cut = table.may_be_cut
        else:
            result.append(table)
    return result


def _goes_on(last: Table, table: Table) -> bool:
    known = {entry[:2] for entry in last.entries}
    is_same = all(entry[:2] in known or not matches(entry.name) for entry in table.entries)
    is_untitled = all(title in last.titles or re.match(r"(?i)page|cont", title) for title in table.titles)
    names = last.entries + [Entry(heading.text, "", None) for heading in last.headings]
    return last.headings == table.headings and is_same and is_untitled and _has_identity(names)


def name_by_titles(tables: list[Table]) -> None:
    """If each table has its own code as a title, such as WP-20, and nothing else names it, that code is its model."""
    said = [[*table.titles, *(entry.name for entry in table.entries)] for table in tables]
    codes = [[text for text in texts if MODEL_CODE.fullmatch(text) and text.isupper()] for texts in said]
    names = [*(text for texts in said for text in texts), *(h.text for table in tables for h in table.headings)]
    if len(tables) < 2 or any(len(found) != 1 for found in codes) or len({found[0] for found in codes}) < len(tables):
        return
    if not any(may_name(name, field) for name in names for field in ("model", "serial", "test_id")):
        for table, [code] in zip(tables, codes, strict=True):
            message = f'the title "{code}" was taken as the model. If that is wrong, add a line that names the model.'
            table.entries.append(Entry("Model", code, table.header_row))
            table.findings.append(Finding(None, "info", "assumed_model", message))
            table.label = code


def without_namesakes(
    entries: list[Entry], footer: Sequence[Entry] = (), usual: Counter[str] | None = None
) -> tuple[list[Entry], list[Finding]]:
    """Renames a pair whose name is repeated with another value to "Other …", so that it becomes an attribute.

    A form names the pump first, and then gives the "Model" and "Serial" of the motor or a meter. Above a later
    table, the first pairs may be the footer of the table before. So only the last pairs of each name count there:
    as many as `usual` gives.
    """
    usual = Counter(entry.name for entry in entries) if usual is None else usual
    by_name = defaultdict(list)
    for entry in entries:
        if not is_blank(entry.value):
            by_name[entry.name].append(entry)
    kept = {name: alike[-max(usual[name], 1) :][0] for name, alike in by_name.items()}
    result, findings = [], []
    for entry in (*entries, *footer):
        taken = kept.setdefault(entry.name, entry) if not is_blank(entry.value) else entry
        if taken.value != entry.value and matches(entry.name):
            message = advice.said_twice(taken.name, taken.value, entry.name, entry.value)
            findings.append(Finding(entry.source_row, "warning", "said_twice", message))
            entry = entry._replace(name=f"Other {entry.name}")
        result.append(entry)
    return result, findings


def share_entries(tables: list[Table], footer: list[Entry]) -> None:
    """A table inherits the pairs of earlier ones, but never the name of another test."""
    usual = Counter(entry.name for entry in tables[0].entries)
    for table in tables:
        own_footer = footer if table is tables[-1] else []
        table.entries, findings = without_namesakes(table.entries, own_footer, usual)
        table.findings = table.findings + findings
    for earlier, table in pairwise(tables):
        inherited = list({entry.name: entry for entry in (*earlier.inherited, *earlier.entries)}.values())
        inherited = [entry for entry in inherited if matches(entry.name) or entry in tables[0].entries]
        is_own_test = _has_identity(table.entries)
        table.inherited = [entry for entry in inherited if not (is_own_test and _has_identity([entry]))]
    if len(tables) > 1:
        _label(tables)
        _share_correction(tables)
        _tell_pumps_apart(tables)
    for table in tables:
        _take_serial_from_title(table)


def _take_serial_from_title(table: Table) -> None:
    numbers = [found[1] for title in table.titles if (found := _PUMP_NUMBER.search(title))]
    names = [entry.name for entry in (*table.inherited, *table.entries)]
    names += [heading.name for heading in table.headings]
    if numbers and not any(may_name(name, "serial") for name in names):
        table.entries = [*table.entries, Entry("Serial", numbers[-1], table.header_row)]
        message = (
            f'the serial "{numbers[-1]}" was taken from the title. If that is wrong, add a Serial above the table.'
        )
        table.findings = [*table.findings, Finding(None, "info", "assumed_serial", message)]


def _label(tables: list[Table]) -> None:
    """Labels each table by its last title or pair. What all tables have cannot name one that has no id or serial."""
    common = set.intersection(*(set(table.titles) for table in tables))
    for number, table in enumerate(tables, 1):
        titles = [title for title in table.titles if title not in common or _has_identity(table.entries)]
        own = [entry.value for entry in table.entries if all(entry[:2] != e[:2] for e in tables[0].entries)]
        of_pump = [title for title in titles if _ONE_OF_SEVERAL_PUMPS.search(title)]
        said = of_pump[-1:] or titles[-1:] or own[-1:]
        table.label = table.label or (said[0][:40] if said else f"table {number}")


def _share_correction(tables: list[Table]) -> None:
    """A report may say only once, above its first pump, that the results are at rated speed."""
    first, *others = tables
    for title in filter(statement_of_correction, first.titles):
        for table in others:
            if table.headings == first.headings and title not in table.titles and _pump_marks(table):
                table.titles = [title, *table.titles]


def _pump_marks(table: Table) -> list[str]:
    return [found[1] for title in table.titles if (found := _ONE_OF_SEVERAL_PUMPS.search(title))]


def _tell_pumps_apart(tables: list[Table]) -> None:
    """ "Pump A" and "Pump B" under one serial are two pumps. Otherwise a pass of B would count as the retest of A."""
    by_serial = defaultdict(list)
    for table in tables:
        pairs = {entry.name: entry for entry in (*table.inherited, *table.entries)}.values()
        serial = next((entry for entry in pairs if entry.value and may_name(entry.name, "serial")), None)
        marks = _pump_marks(table)
        if serial and marks:
            by_serial[serial].append((table, marks[-1]))
    for serial, marked in by_serial.items():
        if len({mark for _, mark in marked}) == 1:
            continue
        for table, mark in marked:
            own = serial._replace(value=f"{serial.value} {mark}")
            table.entries = [*(entry for entry in table.entries if entry != serial), own]
            message = (
                f'several pumps have the serial "{serial.value}", so this one is stored as "{own.value}". If it has a '
                "serial of its own, add that above its table."
            )
            table.findings = [*table.findings, Finding(None, "warning", "shared_serial", message)]
