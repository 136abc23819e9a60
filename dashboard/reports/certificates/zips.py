"""The zip that holds the certificates of a batch or an order."""

import io
import zipfile
from collections import Counter
from collections.abc import Iterable, Sequence

import polars as pl

from dashboard.content.blocks import known
from dashboard.reports.certificates.batch import batch_certificate
from dashboard.reports.certificates.pump import pump_certificate
from dashboard.reports.certificates.standing import standing_of
from dashboard.reports.printing import Report, printed
from dashboard.reports.spreadsheets import file_name
from pipelines.waiting import Waiting, waiting_files
from transforms.errors import Refusal
from transforms.units.systems import Units
from warehouse.queries.certificates import pumps_of_batch, pumps_of_order
from warehouse.queries.pump_test import Record, read_dossier
from warehouse.settings import Settings
from warehouse.storage.snapshot import Snapshot


def batch_zip(snapshot: Snapshot, batch: Record, settings: Settings, units: Units) -> tuple[bytes, list[str]]:
    """The batch's certificate and one for each pump; and what the lab should know before it sends them."""
    waiting = waiting_files(snapshot)
    first = [batch_certificate(snapshot, batch, units, waiting=waiting)] if batch["grouped_by"] == "batch" else []
    pumps = pumps_of_batch(snapshot, batch["model_key"], batch["batch"])
    return _printed_zip(snapshot, [*first, *_of_pumps(snapshot, pumps, settings, units, waiting)], settings)


def order_zip(snapshot: Snapshot, order_no: str, settings: Settings, units: Units) -> tuple[bytes, list[str]]:
    reports = _of_pumps(snapshot, find_order(snapshot, order_no), settings, units, waiting_files(snapshot))
    return _printed_zip(snapshot, reports, settings)


def find_order(snapshot: Snapshot, order_no: str) -> pl.DataFrame:
    """Its pumps."""
    pumps = pumps_of_order(snapshot, order_no)
    if pumps.is_empty():
        listing = snapshot.home.command("sql", "SELECT DISTINCT order_no FROM tests")
        raise Refusal(f'No test belongs to order "{order_no}". To list the orders: {listing}')
    return pumps


def zipped(pdfs: Iterable[tuple[str, bytes]]) -> bytes:
    """From the name of each, without its ending, and its content."""
    file, names = io.BytesIO(), Counter[str]()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, pdf in pdfs:
            stem = file_name(name[:70])
            names[stem.lower()] += 1  # serials repeat, and some file systems ignore case
            if (repeat := names[stem.lower()]) > 1:
                stem += f"_({repeat})"
            archive.writestr(f"{stem}.pdf", pdf)
    return file.getvalue()


def _of_pumps(
    snapshot: Snapshot, pumps: pl.DataFrame, settings: Settings, units: Units, waiting: Waiting
) -> list[Report]:
    reports = []
    for pump in pumps.to_dicts():
        if dossier := read_dossier(snapshot, pump["test_key"]):
            reports.append(pump_certificate(snapshot, dossier, settings.judging, units, waiting=waiting))
        else:
            reports.append(_without_test(pump, units))
    return reports


def _printed_zip(snapshot: Snapshot, reports: Sequence[Report], settings: Settings) -> tuple[bytes, list[str]]:
    pdfs, cautions = [], []
    for report in reports:
        result = printed(report, snapshot.home, settings.lab)
        pdfs.append((f"{report.title} {report.subject}", result.pdf))
        cautions += [caution for caution in (report.caution, result.warning) if caution]
    return zipped(pdfs), list(dict.fromkeys(cautions))


def _without_test(pump: Record, units: Units) -> Report:
    """A pump whose tests are all void must not go missing from the zip."""
    name = pump["serial"] or pump["test_id"]
    blocks = [*known([("Model", pump["model"]), ("Serial", pump["serial"])]), standing_of(pump).notice]
    caution = f"{name} has no valid test."
    return Report(
        "Test record", name, blocks, units, is_synthetic=pump["is_synthetic"], is_for_customer=True, caution=caution
    )
