"""The certificate of a batch."""

from collections import Counter, defaultdict
from collections.abc import Sequence

import polars as pl

from dashboard.content.blocks import Block, Paragraph, Table, known, section
from dashboard.content.columns import Column, filled
from dashboard.content.pump_test import record
from dashboard.reports.certificates import method
from dashboard.reports.certificates.standing import (
    CONCESSION,
    CONFORMS,
    NOT_RELEASED,
    SCRAPPED,
    WAITING,
    Standing,
    is_held,
    standing_of,
    waiting_caution,
)
from dashboard.reports.printing import Report
from pipelines.waiting import Waiting, waiting_files
from transforms.core.rules import Rules
from transforms.errors import Refusal
from transforms.pumps.records import with_kind_flags
from transforms.standards.grades import with_tolerances
from transforms.statistics.diagnosis.wording import counted
from transforms.units.systems import Units
from warehouse.queries import certificates as queries
from warehouse.queries.pump_test import Record, read_dossier
from warehouse.settings import load_settings
from warehouse.storage.snapshot import Snapshot
from warehouse.writes.corrected_cells import corrected_cells

c = pl.col
_COLUMNS = (
    Column("serial", "Serial"),
    Column("test_id", "Test"),
    Column("tested_at", "Tested on"),
    Column("tests_made", "Kind of test"),
    Column("rated_flow_m3h", "Guaranteed flow", "m3/h"),
    Column("rated_head_m", "Guaranteed head", "m"),
    Column("head_tolerance", "Head tolerance"),
    Column("flow_tolerance", "Flow tolerance"),
    Column("head_dev_pct", "Head against guarantee", "%", 1, is_signed=True),
    Column("result", "Result"),
)


def batch_certificate(
    snapshot: Snapshot, batch: Record, units: Units, *, waiting: Waiting | None = None, approval: Sequence[Block] = ()
) -> Report:
    if batch["grouped_by"] != "batch":
        raise Refusal(f'"{batch["batch"]}" is a group of pumps that name no batch, so it has no batch certificate.')
    pumps = with_kind_flags(queries.pumps_of_batch(snapshot, batch["model_key"], batch["batch"]))
    subject = f"{batch['model']} {batch['batch']}"
    standings = [standing_of(pump) for pump in pumps.to_dicts()]
    standing = _batch_standing(batch, standings, pumps.filter(~c("is_performance")).height)
    caution = None if standing.tone == "success" else f'The document of {subject} is marked "{standing.title}".'
    if standing.certifies and (path := (waiting or waiting_files(snapshot)).file_about(pumps, is_whole_batch=True)):
        standing, caution = WAITING, waiting_caution(subject, path)
    rows = _with_tolerances(snapshot, pumps, load_settings(snapshot.home).judging).with_columns(
        c("tested_at").dt.date(),
        tests_made=c("judged_kinds").list.join(", "),
        result=pl.Series([each.label for each in standings]),
    )
    concessions = [
        Paragraph(f"{name}: {each.words}")
        for name, each in zip(pumps["serial"].fill_null(pumps["test_id"]), standings, strict=True)
        if each.title == CONCESSION
    ]
    key = [Paragraph(method.EITHER_BAR, is_small=True)] if rows["flow_tolerance"].count() else []
    blocks = [
        *_particulars(snapshot, batch, pumps),
        standing.notice,
        *section("Pumps", [Table("pumps", rows, filled(rows, _COLUMNS)), *key]),
        *section("Concessions", concessions),
        *section("Corrected cells", _corrections(snapshot, pumps)),
        *section("Method", _method(snapshot, pumps)),
        *approval,
    ]
    return Report(
        "Batch certificate" if standing.certifies else "Batch record",
        subject,
        blocks,
        units,
        signatories=[] if approval else [("Quality manager", ""), ("Approved by", "")],
        is_synthetic=pumps["is_synthetic"].any(),
        is_for_customer=True,
        caution=caution,
        certifies=standing.certifies,
    )


def _particulars(snapshot: Snapshot, batch: Record, pumps: pl.DataFrame) -> list[Block]:
    def shared(column: str) -> str | None:
        """One customer must not learn another's name."""
        return pumps[column][0] if pumps[column].n_unique() == 1 else None

    days = dict.fromkeys(f"{batch[end]:%Y-%m-%d}" for end in ("first_tested_at", "last_tested_at") if batch[end])
    graded = pumps.drop_nulls("judged_by").select("judged_by", grade=pl.when(judged_by="ISO 9906").then("grade"))
    standards = [
        method.edition_of(name) + (f", grade {grade}" if grade else "")
        for name, grade in graded.unique().sort(pl.all()).iter_rows()
    ]
    releases = queries.release_of(snapshot, batch["model_key"], batch["batch"]).rows()
    released = [f"{by}, {at:%Y-%m-%d}" for by, at in releases if batch["disposition"] == "released"]
    return known(
        [
            ("Customer", shared("customer")),
            ("Order", shared("order_no")),
            ("Model", batch["model"]),
            ("Batch", batch["batch"]),
            ("Pumps in the batch", batch["lot_size"] and f"{batch['lot_size']:,}"),
            ("Pumps tested", f"{pumps.height:,}"),
            ("Tested on", " to ".join(days)),
            ("Judged by", "; ".join(standards)),
            ("Scope", "Short tests, not of the whole curve" if pumps["is_duty_only"].any() else None),
            ("Released by", released[0] if released else "No release is on record"),
        ]
    )


def _with_tolerances(snapshot: Snapshot, pumps: pl.DataFrame, rules: Rules) -> pl.DataFrame:
    """Adds head_tolerance and flow_tolerance, in words: a grade's, or else the limits that the head was held to."""

    def band(low_pct: float | None, high_pct: float | None) -> str | None:
        low, high = (None if pct is None else f"{round(pct, 1):+g}".replace("-", "−") for pct in (low_pct, high_pct))
        if low and high:
            return f"{low} to {high} %"
        return f"at least {low} %" if low else None

    rows = pumps.join(queries.head_limits(snapshot, pumps["test_key"]), "test_key", "left", maintain_order="left")
    has_grade = c("judged_by") == "ISO 9906"
    limits = {
        f"head_{end}_pct": pl.when(has_grade).then(f"head_{end}_pct").otherwise(100 * (c(name) / c("rated_head_m") - 1))
        for end, name in (("low", "least_head_m"), ("high", "most_head_m"))
    }
    rows = with_tolerances(rows, rules).with_columns(pl.when(has_grade).then(c("^flow_(low|high)_pct$")), **limits)
    return rows.with_columns(
        pl.Series(
            f"{name}_tolerance",
            [band(*ends) for ends in rows.select(f"{name}_low_pct", f"{name}_high_pct").rows()],
            pl.String,
        )
        for name in ("head", "flow")
    )


def _corrections(snapshot: Snapshot, pumps: pl.DataFrame) -> list[Block]:
    tests = pumps.select(name=pl.coalesce("serial", "test_id"), test_key="last_tests").explode("test_key").drop_nulls()
    cells = tests.join(corrected_cells(snapshot, tests["test_key"]), "test_key", maintain_order="left_right")
    return [Paragraph(f"{name}: {words}", is_small=True) for name, words in cells.select("name", "message").rows()]


def _method(snapshot: Snapshot, pumps: pl.DataFrame) -> list[Block]:
    """Each rig's instruments as they were at its first and its last test of these pumps."""
    blocks: list[Block] = []
    tested = pumps.filter(~c("is_void")).sort("tested_at")
    for (rig,), tests in tested.drop_nulls("rig").partition_by("rig", as_dict=True).items():
        dossiers = filter(None, (read_dossier(snapshot, key) for key in dict.fromkeys(tests["test_key"][[0, -1]])))
        tables = [table for dossier in dossiers for table in record.instruments(dossier) if isinstance(table, Table)]
        if tables:
            rows = pl.concat(table.frame for table in tables).unique("row_id", maintain_order=True)
            blocks += [Paragraph(f"Rig {rig}"), tables[-1]._replace(frame=rows)]
        else:
            blocks.append(Paragraph(f"Rig {rig}: no instruments are on record."))
    names = tested.select(name=pl.coalesce("serial", "test_id"), test_key="last_tests").explode("test_key")
    pumps_with = defaultdict(list)
    for name, code in (
        names.join(queries.finding_codes(snapshot, names["test_key"]), "test_key", maintain_order="left")
        .select("name", "code")
        .iter_rows()
    ):
        for words in method.departures([code]):
            pumps_with[words].append(name)
    lines = [
        f"{words} ({'All pumps' if len(set(own)) == pumps.height else ', '.join(dict.fromkeys(own))}.)"
        for words, own in sorted(pumps_with.items())
    ]
    rule = Paragraph(f"{method.DECISION_RULE} {method.ONLY_THESE}", is_small=True)
    return [*blocks, method.departures_paragraph(lines), rule]


def _batch_standing(batch: Record, standings: Sequence[Standing], without_performance: int) -> Standing:
    conforming = standings.count(CONFORMS)
    others = Counter(each.title.lower() for each in standings if each != CONFORMS)
    words = f"{conforming:,} of {counted(len(standings), 'tested pump')} conform"
    words += f" ({', '.join(f'{title}: {count:,}' for title, count in others.items())})." if others else "."
    if without_performance:
        words += (
            f" Without a performance test: {counted(without_performance, 'pump')}. See the list for what was tested."
        )
    if aside := batch["set_aside_tests"]:
        words += f" Not listed: {counted(aside, 'test')} that could not be evaluated."
    is_sampled = (batch["lot_size"] or 0) > len(standings)
    if is_sampled and batch["lot_decision"] == "accept":
        words += " The other pumps of the batch were not tested. The sampling plan accepts the batch."
    else:
        words += " Nothing is said here of pumps that are not listed."
    delivered = [each for each in standings if each != SCRAPPED]
    if is_held(batch):
        standing = NOT_RELEASED._replace(words=f"{NOT_RELEASED.words} {words}")
    elif is_sampled and batch["lot_decision"] in ("reject", "incomplete"):
        standing = Standing("✗", "The batch is not accepted", words, "error")
    elif not delivered or not all(each.certifies for each in delivered):
        standing = Standing("✗", "Not all pumps conform", words, "error")
    elif aside:
        standing = Standing("?", "Not all tested pumps have a result", words, "error")
    elif others:
        standing = Standing("!", "Conforms, with the exceptions listed", words, "warning")
    else:
        standing = Standing("✓", "All tested pumps conform", words, "success")
    return standing
