"""Prints each figure as a row of a Markdown table. Name parts to run only those: files workbooks million"""

import argparse
import platform
import shutil
import statistics
import sys
import tempfile
from pathlib import Path

import duckdb
import psutil

from tests.benchmark import files
from tests.benchmark.pages import page_costs
from tests.benchmark.timing import PUMPLAB, cost_of, ingest_cost
from tests.lab import Lab

BASELINE = Path(__file__).with_name("baseline.py")
# The baseline is always quadratic and has its own density formula, so it may differ this near a limit.
BORDERLINE_PCT = 0.25


def row(work, measured, target, is_met):
    print(f"| {work} | {measured} | {target} | {'' if is_met is None else 'met' if is_met else 'missed'} |", flush=True)


def new_lab(folder, name):
    lab = Lab(folder / name)
    lab.home.settings_file.unlink()  # the defaults
    files.write_catalogue(lab.home.inbox)
    return lab


def against_baseline(lab, work, factor):
    database = lab.home.root / "baseline.duckdb"
    baseline, ours = cost_of(sys.executable, BASELINE, lab.home.inbox, database), ingest_cost(lab.home.root)
    with duckdb.connect(database) as connection:
        theirs = dict(connection.execute("FROM tests").fetchall())
    judged = lab.rows("SELECT test_id, verdict, abs(margin_pct) FROM tests")
    margins = [margin for test_id, verdict, margin in judged if verdict != theirs[test_id]]
    assert len(judged) == len(theirs) and max(margins, default=0) < BORDERLINE_PCT, "the verdicts differ"
    speed_up = baseline.seconds / ours.seconds
    measured = f"{ours.seconds:.1f} s against {baseline.seconds:.0f} s: {speed_up:.1f}×"
    row(work, measured, f"{factor}×" if factor else "none", speed_up >= factor if factor else None)
    row("… verdicts that differ", f"{len(margins)}, within {max(margins, default=0):.3f} % of a limit", "", None)
    return ours


def single_files(folder):
    for count, factor in ((20_000, 8), (100_000, 20)):
        lab = new_lab(folder, f"files_{count}")
        files.write_single_files(lab.home.inbox, 0, count)
        first = against_baseline(lab, f"First ingest of {count:,} files", factor)
    idle_s = ingest_cost(lab.home.root).seconds
    share = idle_s / first.seconds
    row("Nothing new among 100,000 files", f"{idle_s:.1f} s: {share:.2f} of the first", "0.25", share <= 0.25)


def workbooks(folder):
    lab = new_lab(folder, "workbooks")
    files.write_workbooks(lab.home.inbox, 2000)
    against_baseline(lab, "First ingest of 2,000 xlsx files", None)


def million(folder):
    costs = {}
    for count in (100_000, 1_000_000):
        lab = new_lab(folder, f"exports_{count}")
        files.write_exports(lab.home.inbox, count)
        costs[count] = ingest_cost(lab.home.root)
        assert lab.value("SELECT count(*) FROM tests") == count
    small, large = costs.values()
    growth = large.seconds / 10 / small.seconds
    row("1,000,000 tests in 200 files: peak memory", f"{large.peak_gb:.2f} GB", "2 GB", large.peak_gb < 2)
    measured = f"{large.seconds:.0f} s against {small.seconds:.1f} s: {growth:.2f}×"
    row("… time per test against 100,000", measured, "1.3×", growth <= 1.3)
    row(
        "… size of one generation",
        f"{max(p.stat().st_size for p in lab.home.warehouse.iterdir()) / 1e9:.2f} GB",
        "",
        None,
    )

    nights = []
    for night in range(3):
        empty = new_lab(folder, f"empty_{night}")
        for each in (empty, lab):
            files.write_single_files(each.home.inbox, 1_000_000 + 500 * night, 500)
        nights.append([ingest_cost(each.home.root).seconds for each in (empty, lab)])
    empty_s, full_s = map(statistics.median, zip(*nights, strict=True))
    measured = f"{full_s:.1f} s against {empty_s:.1f} s: {full_s / empty_s:.2f}×"
    row("500 files onto 1,000,000 tests, against onto none", measured, "2×", full_s <= 2 * empty_s)

    query = ("sql", "SELECT verdict, count(*) FROM tests GROUP BY 1", "--home", lab.home.root)
    for arguments, target_s in ((("--help",), 0.5), (query, 1)):
        seconds = statistics.median(cost_of(PUMPLAB, *arguments).seconds for _ in range(5))
        row(f"`pumplab {arguments[0]}`", f"{seconds:.2f} s", f"{target_s} s", seconds < target_s)
    for name, first_s, warm_s, whole_s, sent_kb in page_costs(lab):
        measured = f"{warm_s:.2f} s warm ({whole_s:.1f} s from a new tab, {first_s:.1f} s cold), {sent_kb:.0f} kB"
        row(f"Page: {name}", measured, "1 s", warm_s < 1)


def main():
    parts = {"files": single_files, "workbooks": workbooks, "million": million}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    wanted = parser.parse_args().parts
    memory_gb = psutil.virtual_memory().total / 2**30
    print(
        f"{psutil.cpu_count()} cores, {memory_gb:.0f} GiB, {platform.machine()}, Python {platform.python_version()}\n"
    )
    print("| Work | Measured | Target | |\n|---|---|---|---|")
    for name in wanted:
        folder = Path(tempfile.mkdtemp(prefix="pumplab-bench-"))
        try:
            parts[name](folder)
        finally:
            shutil.rmtree(folder)


main()
