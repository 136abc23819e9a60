"""Takes tables and blocks down the last stages, and gathers the results of many files in one `Readout`."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress

import polars as pl

from pipelines.readers import readout
from pipelines.readers.columns.plan import CURVES, TESTS, Plan
from pipelines.readers.forms import Cut
from pipelines.readers.one_file import FileReading, failed
from pipelines.readers.parsing.form_header import headers_to_json
from pipelines.readers.parsing.grid import Finding
from pipelines.readers.readout import Readout, Source
from pipelines.readers.records.assembly import Parts, assemble
from pipelines.readers.records.refused import named_tests
from pipelines.readers.records.sheet_rows import sheet_rows, with_variants
from pipelines.readers.values.conversion import Block
from pipelines.readers.values.tidying import TidyTable, block_of
from transforms.fields import READING_FIELDS
from transforms.findings import with_remedy_worded
from transforms.frames import Schema, stack
from transforms.remedies import to_json
from transforms.sheets import sheet_kinds

c = pl.col
_ROWS_HELD_AS_TEXT = 300_000
_KEYS_A_BLOCK = 2**32


class Gathering:
    """Results so far. Test keys are made unique here, and consecutive at the end."""

    def __init__(self) -> None:
        self.parts: list[Parts] = []
        self.sheets: dict[str, list[pl.DataFrame]] = defaultdict(list)
        self.findings: list[pl.DataFrame] = []
        self.set_aside: list[pl.DataFrame] = []  # the tests of tables that are refused whole
        self.ignored: dict[int, str] = {}
        self.headers: dict[int, str] = {}  # by file, as JSON

    def add_block(self, block: Block) -> None:
        if block.plan.target == TESTS:
            self.parts.append(assemble(block))
        else:
            rows, findings = sheet_rows(block)
            self.sheets[block.plan.target].append(rows)
            self.findings += findings

    def add_cuts(self, cuts: Iterable[Cut]) -> set[int]:
        """Returns the files that are done. If a block fails, its files are read one by one later, to find the fault."""
        done: set[int] = set()
        for block, findings, headers in cuts:
            with suppress(Exception, pl.exceptions.PanicException):
                self.add_block(block)
                of_form = _as_frame([(None, sheet, finding) for sheet, finding in findings]).drop("file_id")
                self.findings.append(block.tables.select("file_id").join(of_form, how="cross"))
                file_ids = block.tables["file_id"].to_list()
                self.headers |= dict.fromkeys(file_ids, headers_to_json(headers))
                done.update(file_ids)
        return done

    def add_gathering(self, other: "Gathering") -> None:
        self.parts += other.parts
        self.findings += other.findings
        self.set_aside += other.set_aside
        self.ignored |= other.ignored
        self.headers |= other.headers
        for name, frames in other.sheets.items():
            self.sheets[name] += frames

    def add_tables(self, plan: Plan, tables: Sequence[TidyTable]) -> None:
        """Converts tables together; should that fail, finds the file at fault by halving."""
        try:
            self.add_block(block_of(plan, tables))
        except (Exception, pl.exceptions.PanicException) as problem:
            if len(tables) == 1:
                self.add_readings([failed(tables[0].file_id, problem)])
            else:
                self.add_tables(plan, tables[: len(tables) // 2])
                self.add_tables(plan, tables[len(tables) // 2 :])

    def add_readings(self, readings: Iterable[FileReading]) -> None:
        by_plan: dict[Plan, list[TidyTable]] = defaultdict(list)
        findings = []
        pending_rows = 0
        for reading in readings:
            if reading.headers:
                self.headers[reading.file_id] = headers_to_json(reading.headers)
            if reading.ignored:
                self.ignored[reading.file_id] = reading.ignored
            findings += [(reading.file_id, sheet, finding) for sheet, finding in reading.findings]
            self.set_aside += reading.set_aside
            for name, frame in reading.sheets:
                self.sheets[name].append(frame)
            for table in reading.tables:
                if not table.is_refused:
                    by_plan[table.plan.core].append(table)
                    pending_rows += len(table.row_numbers)
                elif table.plan.target == TESTS:
                    self.set_aside.append(named_tests(table))
            while pending_rows > _ROWS_HELD_AS_TEXT and by_plan:
                self.add_tables(*by_plan.popitem())
            if not by_plan:
                pending_rows = 0
        self.findings.append(_as_frame(findings))
        for plan, tables in by_plan.items():
            self.add_tables(plan, tables)

    def _keyed(self, frames_of: Callable[[Parts], list[pl.DataFrame]]) -> Iterator[pl.DataFrame]:
        for number, parts in enumerate(self.parts):
            for frame in frames_of(parts):
                has_key = "test_key" in frame.columns
                yield frame.with_columns(c("test_key") + number * _KEYS_A_BLOCK) if has_key else frame

    def finish(self, sources: Sequence[Source]) -> Readout:
        tests = stack(self._keyed(lambda parts: [parts.tests]), {**readout.TESTS, "order": pl.Int64})
        tests = tests.sort("file_id", "order", "source_row", "test_key").drop("order")
        new_key = c("test_key").replace_strict(
            tests["test_key"], pl.int_range(tests.height, eager=True), default=None, return_dtype=pl.Int64
        )

        def gathered(frames_of: Callable[[Parts], list[pl.DataFrame]], schema: Schema) -> pl.DataFrame:
            frame = stack(self._keyed(frames_of), schema).with_columns(new_key)
            return frame if frame["test_key"].is_sorted() else frame.sort("test_key", maintain_order=True)

        present = {name for parts in self.parts for name in parts.readings.columns}
        numbers = {field.column: pl.Float64 for field in READING_FIELDS if field.column in present}
        if CURVES in self.sheets:
            self.sheets[CURVES] = [with_variants(self.sheets[CURVES])]
        sheets = {
            name: stack(frames, sheet_kinds()[name].schema).sort("file_id", "sheet", "source_row", maintain_order=True)
            for name, frames in sorted(self.sheets.items())
            if any(frame.height for frame in frames)
        }
        findings = stack([*self.findings, gathered(lambda p: p.findings, readout.FINDINGS)], readout.FINDINGS)
        attributes = gathered(lambda parts: parts.attributes, readout.ATTRIBUTES)
        return Readout(
            files=self._files(sources, [tests, *sheets.values()]),
            tests=tests.with_columns(test_key=pl.int_range(pl.len())),
            readings=gathered(lambda p: [p.readings], {"test_key": pl.Int64, "source_row": pl.Int64, **numbers}),
            attributes=attributes.unique(["test_key", "name"], keep="last", maintain_order=True),
            free_readings=gathered(lambda parts: parts.free_readings, readout.FREE_READINGS),
            fluctuations=gathered(lambda parts: parts.fluctuations, readout.FLUCTUATIONS),
            sheets=sheets,
            findings=_each_once(findings),
            set_aside=stack([*self.set_aside, *(rows for p in self.parts for rows in p.set_aside)], readout.TESTS),
        )

    def _files(self, sources: Sequence[Source], loaded: list[pl.DataFrame]) -> pl.DataFrame:
        is_loaded = c("file_id").is_in(pl.concat([frame["file_id"] for frame in loaded]).unique().implode())
        reason = c("file_id").replace_strict(self.ignored, default=None, return_dtype=pl.String)
        files = pl.DataFrame({"file_id": [source.file_id for source in sources]}, {"file_id": pl.Int64})
        status = pl.when(reason.is_null()).then(pl.lit("quarantined")).otherwise(pl.lit("ignored"))
        return files.with_columns(
            status=pl.when(is_loaded).then(pl.lit("loaded")).otherwise(status),
            reason=reason,
            headers=pl.Series([self.headers.get(source.file_id) for source in sources], dtype=pl.String),
        )


def _as_frame(findings: Sequence[tuple[int | None, str | None, Finding]]) -> pl.DataFrame:
    """Each item is a file's id, a sheet and a finding."""
    rows = [
        {
            "file_id": file_id,
            "sheet": sheet,
            "source_row": finding.source_row,
            "severity": finding.severity,
            "code": finding.code,
            "message": finding.message,
            "remedy": to_json(*finding.remedies),
        }
        for file_id, sheet, finding in findings
    ]
    return with_remedy_worded(pl.DataFrame(rows, readout.FINDINGS))


def _each_once(findings: pl.DataFrame) -> pl.DataFrame:
    """In a fixed order. Findings that read the same count as one, even if their remedies hold other values."""
    same = ["file_id", "sheet", "source_row", "code", "message", "test_id", "test_key", "severity"]
    return findings.sort(*same, "remedy").unique(same, keep="first", maintain_order=True)
