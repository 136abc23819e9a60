"""What became of the files that were just loaded."""

import polars as pl

from dashboard.content.columns import Column, filled
from dashboard.screens import Visit
from dashboard.verdicts import verdict_text
from dashboard.widgets.elements import facts, heading, links, notice
from dashboard.widgets.production import FAILED_ON
from dashboard.widgets.tables import link_to_test, table
from transforms.statistics.diagnosis.wording import counted
from warehouse.queries.adding import files_under, tests_under

c = pl.col
_STATUS = {"loaded": "Loaded", "quarantined": "Set aside", "duplicate": "Already here", "ignored": "Not a data file"}


def file_columns(visit: Visit) -> list[Column]:
    return [
        Column("path", "File", link=lambda row: visit.url("add", file=row["path"])),
        Column("reason", "Why"),
    ]


def show_results(visit: Visit, place: str) -> None:
    files, tests = visit.ask(files_under, place), visit.ask(tests_under, place)
    if faulty := files.filter(c("error_count") > 0).height:
        words = "What is wrong there is not counted. Click a file below to fix it."
        notice(words, "warning", title=f"{counted(faulty, 'file')} did not load, or only in part")
    elif "loaded" in files["status"]:
        notice("", "info", title=f"Loaded, with {counted(tests.height, 'test')}" if tests.height else "Loaded")
    else:
        notice("", "warning", title="Nothing new was loaded")
    verdicts = tests.group_by("verdict", maintain_order=True).len()
    facts([(verdict_text(verdict), f"{count:,}") for verdict, count in verdicts.iter_rows()], is_large=True)
    links({"Add more files": visit.url("add"), "To do": visit.url("")})
    if tests.height:
        heading("Tests")
        columns = [
            Column("test_id", "Test", link=link_to_test(visit)),
            Column("verdict", "Verdict", is_verdict=True),
            Column("model", "Model"),
            Column("serial", "Serial"),
            FAILED_ON,
        ]
        table(visit, tests, filled(tests, columns), "loaded tests")
    heading("Files")
    is_partly = (c("status") == "loaded") & (c("error_count") > 0)
    files = files.with_columns(
        status=pl.when(is_partly).then(pl.lit("In part")).otherwise(c("status").replace(_STATUS))
    )
    path, reason = file_columns(visit)
    table(visit, files, filled(files, [path, Column("status", "State"), reason]), "loaded files")
