"""How one file is read, as data: the sheet, what each column was taken for, what is missing, and proposals."""

import glob
import re
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from typing import Any

import polars as pl

from expectations.admission import inspect_arrivals
from pipelines.inspection.file_proposals import proposals_for_file
from pipelines.inspection.reasons import reason_for
from pipelines.readers import read_sources
from pipelines.readers.columns.plan import ATTRIBUTE, CURVES, FIELD, ColumnMapping
from pipelines.readers.one_file import FileReader, FileReading, failed
from pipelines.readers.parsing.dates import DateOrder
from pipelines.readers.parsing.grid import Grid
from pipelines.readers.profiles import IGNORE, Profiles, parse_profile
from pipelines.readers.readout import Readout, Source
from pipelines.readers.values import proposals as ranking
from pipelines.steps.admit import admit
from transforms.catalogue.stated_ratings import QUOTED, quoted_rating
from transforms.fields import FIELDS
from transforms.frames import Schema, finite, stack
from transforms.judging.measuring import by_kind, fill_conditions, measured
from transforms.units.convert import caveat
from transforms.units.usual import usual_units

c = pl.col
_ROWS_SHOWN, _CELLS_SAMPLED = 200, 5
POINTS: Schema = {
    "test_id": pl.String,  # or the model and variant of a catalogue curve
    "source_row": pl.Int64,
    **dict.fromkeys(("flow_m3h", "head_m", "power_kw", "efficiency_pct"), pl.Float64),
}


@dataclass(frozen=True)
class Sheet:
    name: str | None
    rows: list[list[str]]  # the first ones, as they are
    row_numbers: list[int]
    row_count: int


@dataclass(frozen=True)
class ColumnView:
    key: str  # under a profile's [columns]
    position: int | None  # the column, or the row of a pair
    header: str
    use: str  # field, attribute, free or unused
    field: str  # also of a column that was recognised and cannot be used
    unit: str
    why: str
    sample: list[str]
    rule: str  # that decided it; `why` has it in words


@dataclass(frozen=True)
class TableView:
    sheet: str | None
    header_row: int
    row_count: int
    contents: str  # tests, or the name of a reference sheet
    columns: list[ColumnView]
    pairs: list[ColumnView]
    defaults: dict[str, str]  # by field, for where the file has no value
    headings: tuple[str, ...]  # by which a profile can know its form


@dataclass(frozen=True)
class Proposal:
    columns: dict[str, dict[str, str]]  # by key: field and unit
    reason: str
    profile_text: str  # with a mark on each unit that is only a guess
    is_clear: bool
    has_proof: bool = False  # it follows from the file's own arithmetic
    guesses: tuple[str, ...] = ()  # the keys of the columns that another reading fits as well
    sheet: str | None = None  # these two are set where it would spoil another table of the file
    table: int | None = None


@dataclass(frozen=True)
class Examination:
    name: str
    status: str  # loaded, quarantined or ignored
    reason: str | None
    profiles: list[str]
    layouts: list[str]
    sheets: list[Sheet]
    tables: list[TableView]
    missing: list[str]  # every cause that sets something aside, once
    proposals: list[Proposal]  # the best first
    findings: pl.DataFrame
    points: pl.DataFrame  # POINTS, as measured; also of a test that is set aside for looking like no pump's
    readout: Readout

    def as_dict(self) -> dict[str, Any]:
        """Ready for JSON."""
        plain = asdict(replace(self, findings=None, points=None, readout=None))  # type: ignore[arg-type]
        del plain["readout"]
        return plain | {
            "findings": self.findings.drop("file_id", "test_key", "cause", "remedy").to_dicts(),
            "points": self.points.to_dicts(),
        }


def unit_choices(field_name: str) -> tuple[str, ...]:
    """For a drop-down."""
    return usual_units(FIELDS[field_name])


def _with_draft(profiles: Profiles, name: str, text: str) -> Profiles:
    if not text.strip():
        return profiles
    has_match = re.search(r"(?m)^\s*match\s*=", text)
    draft = parse_profile("draft", text if has_match else f'match = "*"\n{text}')
    return Profiles([*profiles.matching(name), replace(draft, match=glob.escape(name.lstrip("/")))], profiles.timezone)


def _sheet(grid: Grid) -> Sheet:
    rows = [list(map(str, row)) for row in grid.rows[:_ROWS_SHOWN]]
    return Sheet(grid.sheet, rows, list(grid.row_numbers[: len(rows)]), len(grid.rows))


def _view(mapping: ColumnMapping, position: int | None, cells: list[str]) -> ColumnView:
    is_named = mapping.use == FIELD or bool(mapping.why and mapping.name in FIELDS)
    taken_as = caveat(FIELDS[mapping.name], mapping.unit) if mapping.use == FIELD else ""
    if mapping.use == ATTRIBUTE and (quote := quoted_rating(mapping.name)) and quote.field.name in QUOTED:
        taken_as = "part of the guarantee, unless an order or the catalogue gives one"
    why = ", ".join(filter(None, (reason_for(mapping), taken_as)))
    name = mapping.name if is_named else ""
    return ColumnView(
        mapping.key,
        position,
        mapping.header,
        mapping.use,
        name,
        mapping.unit,
        why,
        list(map(str, cells)),
        mapping.decision.rule,
    )


def _tables(reader: FileReader) -> Iterator[TableView]:
    for mapped in reader.mapped:
        table, plan = mapped.table, mapped.plan
        columns = [
            _view(mapping, heading.position, [row[index] for row in table.rows[:_CELLS_SAMPLED]])
            for index, (heading, mapping) in enumerate(zip(table.headings, plan.columns, strict=True))
        ]
        pairs = [
            _view(each, entry.source_row, [entry.value]) for each, entry in zip(plan.above, mapped.entries, strict=True)
        ]
        defaults = {name: f"{value} {unit}".strip() for name, value, unit in plan.defaults}
        yield TableView(
            mapped.grid.sheet, table.header_row, len(table.rows), plan.target, columns, pairs, defaults, mapped.header
        )


def _as_data(proposal: ranking.Proposal) -> Proposal:
    columns = {
        line.key: {"field": line.field} if line.field == IGNORE else {"field": line.field, "unit": line.unit}
        for line in proposal.lines
    }
    guesses = tuple(line.key for line in proposal.lines if line.is_guess)
    return Proposal(
        columns,
        proposal.reason,
        proposal.profile_text,
        proposal.is_clear,
        proposal.has_proof,
        guesses,
        proposal.place.sheet,
        proposal.place.table,
    )


def _points(readout: Readout) -> pl.DataFrame:
    parts = [
        measured(kind, readings).join(tests.select("test_key", "test_id"), on="test_key", maintain_order="left")
        for kind, tests, readings in by_kind(readout.tests, fill_conditions(readout.readings)[0])
    ]
    if CURVES in readout.sheets:
        name = pl.concat_str("model", "variant", separator=" ", ignore_nulls=True)
        curves = readout.sheets[CURVES].with_columns(test_id=name)
        index = ["test_id", "source_row", "flow_m3h"]
        wide = curves.pivot("quantity", index=index, values="value", aggregate_function="first")
        parts.append(wide.with_columns(power_kw=pl.coalesce(c("^(power|motor_input)_kw$"), None)))
    return stack(parts, POINTS).with_columns(finite(c(pl.Float64)))


def examine(
    data: bytes,
    name: str,
    profile_text: str = "",
    *,
    profiles: Profiles | None = None,
    date_order: DateOrder | None = None,
) -> Examination:
    """Needs no home and stores nothing. `profile_text` is a draft over `profiles`; a faulty one raises Refusal."""
    source, profiles = Source(0, name, data), _with_draft(profiles or Profiles(), name, profile_text)
    reader = FileReader(source, profiles, date_order)
    reading: FileReading
    try:
        grids = reader.open()
    except BaseException as problem:
        sheets, reading = [], failed(source.file_id, problem)
    else:
        sheets = list(map(_sheet, grids))  # before reading, which fills in merged cells
        reading = reader.read(grids)
    readout = read_sources([source], profiles, date_order)
    checks = inspect_arrivals(readout.tests, readout.readings, readout.sheets)
    shown_path = readout.files.select("file_id", path=pl.lit(name.rpartition("/")[2]))
    admitted = admit(readout, checks.findings(checks.rows_at_fault()), shown_path)
    errors = admitted.findings.filter(severity="error")
    return Examination(
        name=name,
        status=admitted.files["status"].item(),
        reason=admitted.files["reason"].item(),
        profiles=[profile_name for profile in reader.profiles for profile_name in profile.names],
        layouts=list(dict.fromkeys(reading.layouts)),
        sheets=sheets,
        tables=list(_tables(reader)),
        missing=errors["message"].unique(maintain_order=True).to_list(),
        proposals=list(map(_as_data, proposals_for_file(reader, readout))),
        findings=admitted.findings,
        points=_points(readout),
        readout=readout,
    )
