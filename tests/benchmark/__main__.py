"""Prints each figure as a row of a Markdown table. Name parts to run only those."""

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
from tests.benchmark.timing import PUMPLAB, cost_of, ingest_cost, seconds_with_pauses
from tests.benchmark.typed_test import typing_costs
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


def first_ingest_s(lab):
    for folder in (lab.home.warehouse, lab.home.archive, lab.home.run_log):
        shutil.rmtree(folder, ignore_errors=True)
    return ingest_cost(lab.home.root).seconds


def differing_verdicts(lab, database, count):
    """A note on those in which the baseline differs from the lab's ingest."""
    with duckdb.connect(database) as connection:
        theirs = dict(connection.execute("FROM tests").fetchall())
    judged = lab.rows("SELECT test_id, verdict, abs(margin_pct) FROM tests")
    margins = [margin for test_id, verdict, margin in judged if verdict != theirs[test_id]]
    assert len(judged) == count and max(margins, default=0) < BORDERLINE_PCT, "the verdicts differ"
    return f"{len(margins)} verdicts differ, within {max(margins, default=0):.3f} %"


def against_baseline(lab, count, work, factor):
    """The machine's speed drifts by the minute, so our runs are spread over the baseline's one."""
    database, times = lab.home.root / "baseline.duckdb", []
    baseline = (sys.executable, BASELINE, lab.home.inbox, database)
    baseline_s = seconds_with_pauses(baseline, 15 + count / 2500, lambda: times.append(first_ingest_s(lab)))
    ours_s, note = statistics.mean(times), differing_verdicts(lab, database, count)
    measured = f"{ours_s:.1f} s ({len(times)} runs, {min(times):.1f} to {max(times):.1f}) against {baseline_s:.0f} s: "
    measured += f"{baseline_s / ours_s:.1f}×; {note}"
    row(f"First ingest of {count:,} {work}", measured, f"{factor}×", baseline_s / ours_s >= factor)
    return ours_s


def native_files(folder, count):
    lab = new_lab(folder, f"native_{count}")
    files.write_single_files(lab.home.inbox, 0, count)
    return lab


def against_native(folder, native, count):
    lab = new_lab(folder, f"own_{count}")
    files.write_single_files(lab.home.inbox, 0, count, is_native=False)
    rounds = [[first_ingest_s(each) for each in (native, lab)] for _ in range(3)]
    native_s, own_s = map(statistics.median, zip(*rounds, strict=True))
    verdicts = "SELECT test_id, verdict FROM tests ORDER BY 1"
    assert lab.rows(verdicts) == native.rows(verdicts), "the verdicts differ"
    measured = f"{own_s:.1f} s against {native_s:.1f} s: {own_s / native_s:.2f}×"
    row(f"{count:,} CSV files in a lab's own form, against native ones", measured, "1.5×", own_s <= 1.5 * native_s)


def some_files(folder, scaled):
    against_native(folder, native_files(folder, count := scaled(10_000)), count)
    against_baseline(native_files(folder, count := scaled(20_000)), count, "native files", 8)


def many_files(folder, scaled):
    native = native_files(folder, count := scaled(100_000))
    first_s = against_baseline(native, count, "native files", 25)
    idle_s = ingest_cost(native.home.root).seconds
    measured = f"{idle_s:.1f} s: {idle_s / first_s:.2f} of the first"
    row(f"Nothing new among {count:,} files", measured, "0.25", idle_s <= 0.25 * first_s)
    against_native(folder, native, count)


def workbooks(folder, scaled):
    lab = new_lab(folder, "workbooks")
    files.write_workbooks(lab.home.inbox, count := scaled(10_000))
    against_baseline(lab, count, "xlsx report forms", 10)


def inspection(folder, _scaled):
    lab = new_lab(folder, "inspect")
    ingest_cost(lab.home.root)
    files.write_single_files(folder, 0, 1, is_native=False)
    commands = [
        (PUMPLAB, "inspect", next(folder.glob("0000/*")), "--home", lab.home.root),
        (sys.executable, "-c", "import dagster"),
    ]
    rounds = [[cost_of(*command).seconds for command in commands] for _ in range(5)]
    ours_s, import_s = map(statistics.median, zip(*rounds, strict=True))
    measured = f"{ours_s:.2f} s against {import_s:.2f} s: {ours_s / import_s:.2f}×"
    row("`pumplab inspect` on one file, against `import dagster`", measured, "1×", ours_s <= import_s)


def typed_test(folder, scaled):
    lab = new_lab(folder, "typing")
    files.write_exports(lab.home.inbox, count := scaled(100_000))
    ingest_cost(lab.home.root)
    row_s, save_s, import_s = typing_costs(lab)
    for work, seconds, most in (("The verdict after a typed row", row_s, 0.5), ("Save to stored verdict", save_s, 1)):
        measured = f"{seconds:.2f} s against {import_s:.2f} s: {seconds / import_s:.2f}×"
        row(f"{work}, on {count:,} tests, against `import dagster`", measured, f"{most}×", seconds <= most * import_s)


def million(folder, scaled):
    costs = {}
    for count in (tenth := scaled(100_000), 10 * tenth):
        lab = new_lab(folder, f"exports_{count}")
        files.write_exports(lab.home.inbox, count)
        costs[count] = ingest_cost(lab.home.root, with_memory=True)
        assert lab.value("SELECT count(*) FROM tests") == count
    small, large = costs.values()
    growth = large.seconds / 10 / small.seconds
    row(f"{count:,} tests in exports of 5,000: peak memory", f"{large.peak_gb:.2f} GB", "2 GB", large.peak_gb < 2)
    measured = f"{large.seconds:.0f} s against {small.seconds:.1f} s: {growth:.2f}×"
    row(f"… time per test against {tenth:,}", measured, "1.3×", growth <= 1.3)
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
    row(f"500 files onto {count:,} tests, against onto none", measured, "2×", full_s <= 2 * empty_s)

    query = ("sql", "SELECT verdict, count(*) FROM tests GROUP BY 1", "--home", lab.home.root)
    for arguments, target_s in ((("--help",), 0.5), (query, 1)):
        seconds = statistics.median(cost_of(PUMPLAB, *arguments).seconds for _ in range(5))
        row(f"`pumplab {arguments[0]}`", f"{seconds:.2f} s", f"{target_s} s", seconds < target_s)
    for name, first_s, warm_s, whole_s, sent_kb in page_costs(lab):
        measured = f"{warm_s:.2f} s warm ({whole_s:.1f} s from a new tab, {first_s:.1f} s cold), {sent_kb:.0f} kB"
        row(f"Page: {name}", measured, "1 s", warm_s < 1)


def main():
    parts = {
        "files": some_files,
        "many": many_files,
        "workbooks": workbooks,
        "inspect": inspection,
        "typing": typed_test,
        "million": million,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts), help=", ".join(parts))
    parser.add_argument("--scale", type=float, default=1, help="share of the full counts; the targets are for 1")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"no such part: {', '.join(unknown)}")
    memory_gb = psutil.virtual_memory().total / 2**30
    print(
        f"{psutil.cpu_count()} cores, {memory_gb:.0f} GiB, {platform.machine()}, Python {platform.python_version()}\n"
    )
    print("| Work | Measured | Target | |\n|---|---|---|---|")
    for name in options.parts:
        folder = Path(tempfile.mkdtemp(prefix="pumplab-bench-"))
        try:
            parts[name](folder, lambda count: max(round(count * options.scale), 20))
        finally:
            shutil.rmtree(folder)


if __name__ == "__main__":
    main()
