"""The certificate of a batch, and the zip that holds the certificates of a batch or an order."""

import io
import zipfile
from collections import Counter
from collections.abc import Sequence

import polars as pl

from dashboard.content.blocks import Block, Paragraph, Table, known, section
from dashboard.content.columns import Column, filled
from dashboard.reports.certificates.pump import pump_certificate
from dashboard.reports.certificates.standing import (
    CONCESSION,
    CONFORMS,
    NOT_RELEASED,
    SCRAPPED,
    Standing,
    is_held,
    standing_of,
)
from dashboard.reports.printing import Report, printed
from dashboard.reports.spreadsheets import file_name
from transforms.errors import Refusal
from transforms.statistics.diagnosis.wording import counted
from transforms.units.systems import Units
from warehouse.queries.certificates import pumps_of_batch, pumps_of_order
from warehouse.queries.conformance import conformance
from warehouse.queries.pump_test import Record, read_dossier
from warehouse.settings import Settings
from warehouse.storage.snapshot import Snapshot

c = pl.col
_COLUMNS = (
    Column("serial", "Serial"),
    Column("test_id", "Test"),
    Column("tested_at", "Tested on"),
    Column("head_dev_pct", "Head against guarantee", "%", 1, is_signed=True),
    Column("result", "Result"),
)


def batch_certificate(snapshot: Snapshot, batch: Record, units: Units) -> Report:
    if batch["grouped_by"] != "batch":
        raise Refusal(f'"{batch["batch"]}" is a group of pumps that name no batch, so it has no batch certificate.')
    pumps = pumps_of_batch(snapshot, batch["model_key"], batch["batch"])
    found = conformance(snapshot, batch["model_key"], batch["batch"])
    standings = [standing_of(pump) for pump in pumps.to_dicts()]
    standing = _batch_standing(batch, standings)
    rows = pumps.with_columns(c("tested_at").dt.date(), result=pl.Series([each.label for each in standings]))
    concessions = [
        Paragraph(f"{name}: {each.words}")
        for name, each in zip(pumps["serial"].fill_null(pumps["test_id"]), standings, strict=True)
        if each.title == CONCESSION
    ]
    blocks = [
        *_particulars(batch, pumps, found.tests),
        standing.notice,
        *section("Pumps", [Table("pumps", rows, filled(rows, _COLUMNS))]),
        *section("Concessions", concessions),
    ]
    subject = f"{batch['model']} {batch['batch']}"
    return Report(
        "Batch record" if standing.tone == "error" else "Batch certificate",
        subject,
        blocks,
        units,
        signatories=[("Quality manager", ""), ("Approved by", "")],
        is_synthetic=found.is_synthetic,
        is_for_customer=True,
        caution=None if standing.tone == "success" else f'The document of {subject} is marked "{standing.title}".',
    )


def _particulars(batch: Record, pumps: pl.DataFrame, tests: pl.DataFrame) -> list[Block]:
    def shared(column: str) -> str | None:
        """One customer must not learn another's name."""
        return pumps[column][0] if pumps[column].n_unique() == 1 else None

    days = dict.fromkeys(f"{batch[end]:%Y-%m-%d}" for end in ("first_tested_at", "last_tested_at") if batch[end])
    return known(
        [
            ("Customer", shared("customer")),
            ("Order", shared("order_no")),
            ("Model", batch["model"]),
            ("Batch", batch["batch"]),
            ("Pumps in the lot", batch["lot_size"] and f"{batch['lot_size']:,}"),
            ("Pumps tested", f"{pumps.height:,}"),
            ("Tested on", " to ".join(days)),
            ("Judged by", ", ".join(tests["judged_by"].drop_nulls().unique().sort())),
            ("Scope", "Tests at the duty point only" if pumps["is_duty_only"].any() else None),
        ]
    )


def _batch_standing(batch: Record, standings: Sequence[Standing]) -> Standing:
    conforming = standings.count(CONFORMS)
    others = Counter(each.title.lower() for each in standings if each != CONFORMS)
    words = f"{conforming:,} of {counted(len(standings), 'tested pump')} conform"
    words += f" ({', '.join(f'{title}: {count:,}' for title, count in others.items())})." if others else "."
    if aside := batch["set_aside_tests"]:
        words += f" Not listed: {counted(aside, 'test')} that could not be evaluated."
    is_sampled = (batch["lot_size"] or 0) > len(standings)
    if is_sampled and batch["lot_decision"] == "accept":
        words += " The other pumps of the lot were not tested. The sampling plan accepts the lot."
    else:
        words += " Nothing is said here of pumps that are not listed."
    delivered = [each for each in standings if each != SCRAPPED]
    if is_held(batch):
        standing = NOT_RELEASED._replace(words=f"{NOT_RELEASED.words} {words}")
    elif is_sampled and batch["lot_decision"] in ("reject", "incomplete"):
        standing = Standing("✗", "The lot is not accepted", words, "error")
    elif not delivered or any(each.tone == "error" for each in delivered):
        standing = Standing("✗", "Not all pumps conform", words, "error")
    elif aside:
        standing = Standing("?", "Not all tested pumps have a result", words, "error")
    elif others:
        standing = Standing("!", "Conforms, with the exceptions listed", words, "warning")
    else:
        standing = Standing("✓", "All tested pumps conform", words, "success")
    return standing


def batch_zip(snapshot: Snapshot, batch: Record, settings: Settings, units: Units) -> tuple[bytes, list[str]]:
    """The batch's certificate and one for each pump; and what the lab should know before it sends them."""
    first = [batch_certificate(snapshot, batch, units)] if batch["grouped_by"] == "batch" else []
    return _zipped(snapshot, first, pumps_of_batch(snapshot, batch["model_key"], batch["batch"]), settings, units)


def order_zip(snapshot: Snapshot, order_no: str, settings: Settings, units: Units) -> tuple[bytes, list[str]]:
    pumps = pumps_of_order(snapshot, order_no)
    if pumps.is_empty():
        listing = snapshot.home.command("sql", "SELECT DISTINCT order_no FROM tests")
        raise Refusal(f'No test belongs to order "{order_no}". To list the orders: {listing}')
    return _zipped(snapshot, [], pumps, settings, units)


def _zipped(
    snapshot: Snapshot, first: Sequence[Report], pumps: pl.DataFrame, settings: Settings, units: Units
) -> tuple[bytes, list[str]]:
    reports = list(first)
    for pump in pumps.to_dicts():
        if dossier := read_dossier(snapshot, pump["test_key"]):
            reports.append(pump_certificate(snapshot, dossier, settings.judging, units, pump))
        else:
            reports.append(_without_test(pump, units))
    file, names = io.BytesIO(), Counter[str]()
    cautions: list[str] = []
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for report in reports:
            result = printed(report, snapshot.home, settings.lab)
            stem = file_name(f"{report.title} {report.subject}"[:70])
            names[stem.lower()] += 1  # serials repeat, and some file systems ignore case
            repeat = names[stem.lower()]
            archive.writestr(f"{stem}{f'_({repeat})' * (repeat > 1)}.pdf", result.pdf)
            cautions += filter(None, (report.caution, result.warning))
    return file.getvalue(), list(dict.fromkeys(cautions))


def _without_test(pump: Record, units: Units) -> Report:
    """A pump whose tests are all void must not go missing from the zip."""
    name = pump["serial"] or pump["test_id"]
    blocks = [*known([("Model", pump["model"]), ("Serial", pump["serial"])]), standing_of(pump).notice]
    caution = f"{name} has no valid test."
    return Report(
        "Test record", name, blocks, units, is_synthetic=pump["is_synthetic"], is_for_customer=True, caution=caution
    )
