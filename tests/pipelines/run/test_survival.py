"""What a night can throw at a run, with real processes."""

import random
import subprocess
import sys
import time

import pytest
from polars.testing import assert_frame_equal

from tests.lab import Lab, catalogue, copy_of, many_pumps_file, pump_file
from warehouse.storage.generations import Busy, current_generation, writer_lock
from warehouse.storage.run_log import read_runs

pytestmark = [pytest.mark.slow, pytest.mark.skipif(sys.platform != "linux", reason="uses Linux signals and limits")]
COUNT = "SELECT count(*) FROM tests"
# The real command, which sends itself SIGKILL just after the named function has returned.
KILL_AFTER = """
import importlib, os, signal, sys
module_name, name = sys.argv[1].split(":")
module = importlib.import_module(module_name)
original = getattr(module, name)
def fatal(*arguments):
    original(*arguments)
    os.kill(os.getpid(), signal.SIGKILL)
setattr(module, name, fatal)
from pipelines.cli import main
main(["ingest", "--home", sys.argv[2]])
"""
BEFORE_PUBLISHING = [
    "warehouse.storage.archive:store_originals",
    "warehouse.storage.archive:propose_arrivals",
    "warehouse.writes.loading:mark_latest_versions",
    "warehouse.writes.verdicts:add_results",
    "warehouse.storage.generations:move_into_place",
]
AFTER_PUBLISHING = "warehouse.storage.generations:point_at"


def kill_after(lab, function):
    # Workers share the pipes, so this returns only once they have ended too.
    line = [sys.executable, "-P", "-c", KILL_AFTER, function, str(lab.home.root)]
    return subprocess.run(line, capture_output=True, timeout=200).returncode


def assert_same_warehouse(one, other):
    bookkeeping = ("test_key", "file_id", "rating_id", "replaced_by", "run_id", "first_run_id", "seen_at")
    for view in ("tests", "points", "criteria", "curves", "batches", "signals", "files", "findings"):
        frames = [lab.frame(f"FROM {view}").drop(bookkeeping, strict=False) for lab in (one, other)]
        exact = [name for name, dtype in frames[0].schema.items() if not dtype.is_float()]
        assert_frame_equal(*(frame.sort(exact) for frame in frames), abs_tol=1e-9)


@pytest.fixture(scope="module")
def first_night(tmp_path_factory):
    lab = Lab(tmp_path_factory.mktemp("first_night"))
    lab.drop("catalogue.csv", catalogue())
    lab.drop("first.csv", pump_file("first"))
    lab.ingest()
    return lab


@pytest.fixture
def lab(first_night, tmp_path):
    return copy_of(first_night, tmp_path / "home")


@pytest.mark.parametrize("function", [*BEFORE_PUBLISHING, AFTER_PUBLISHING])
def test_a_killed_run_shows_all_or_nothing_and_the_next_one_finishes(lab, function):
    lab.drop("night.csv", many_pumps_file({"a": 1, "b": 0.9}))
    assert kill_after(lab, function) == -9
    had_published = function == AFTER_PUBLISHING
    assert lab.value(COUNT) == (3 if had_published else 1)
    lab.ingest()
    assert lab.value(COUNT) == 3
    runs = [(run.status, run.new_tests) for run in read_runs(lab.home)[1:]]
    assert runs == ([("succeeded", 2), ("succeeded", 0)] if had_published else [("interrupted", 0), ("succeeded", 2)])
    assert sum("2 new tests" in path.read_text() for path in lab.home.digests.glob("*.txt")) == 1
    assert not [
        path for path in lab.home.root.rglob("*") if path.suffix in (".pending", ".partial") or path.name == "draft"
    ]
    lab.ingest(trigger="rebuild")
    assert lab.value(COUNT) == 3


def test_a_full_disk_changes_nothing(lab, monkeypatch):
    """A limit on the size of files makes writes fail as a full disk does, and needs no rights to mount one."""
    import resource

    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")  # the limit would leave bytecode files cut off
    lab.drop("night.csv", many_pumps_file({str(n): 1 for n in range(200)}))
    room = current_generation(lab.home).stat().st_size
    for limit in (20_000, room // 2, room + 1):  # fails in the archive, in the copy, and in DuckDB
        failed = lab.command("ingest", preexec_fn=lambda n=limit: resource.setrlimit(resource.RLIMIT_FSIZE, (n, n)))
        assert (failed.returncode, lab.value(COUNT)) == (1, 1)
        assert "The disk is full" in failed.stderr and "Traceback" not in failed.stderr
    lab.ingest()
    assert lab.value(COUNT) == 201


def test_a_file_that_another_program_is_writing_waits(lab):
    text = pump_file("slow")
    with (lab.home.inbox / "slow.csv").open("w", encoding="utf-8") as file:
        half = text.index("78.000")  # ends on a whole row, so only the open handle gives it away
        file.write(text[:half])
        file.flush()
        waiting = lab.command("ingest")
        assert (waiting.returncode, lab.value(COUNT)) == (0, 1)
        assert "slow.csv: it is still being written" in waiting.stdout
        file.write(text[half:])
    lab.ingest()
    assert lab.rows("SELECT verdict, point_count FROM tests WHERE test_id = 'slow'") == [("pass", 11)]


def test_a_file_that_grows_without_being_held_open_waits(lab, monkeypatch):
    path = lab.drop("growing.csv", pump_file("growing"))
    monkeypatch.setattr("pipelines.steps.take_in.wait_until_quiet", lambda *_: path.write_text(path.read_text() + " "))
    assert lab.ingest().record.files_waiting == 1
    assert lab.value(COUNT) == 1


def test_a_file_cut_off_inside_a_row_is_never_judged(lab):
    text = pump_file("cut").encode()
    for length in range(text.index(b"117.000") + 1, len(text) - 1):
        if text[length - 1 : length] != b"\n" and text[length : length + 1] != b"\n":
            lab.drop(f"cut_{length}.csv", text[:length].replace(b"cut", b"%03d" % length))
    lab.ingest()
    assert lab.rows("SELECT DISTINCT status FROM files WHERE path LIKE 'cut%'") == [("quarantined",)]


def test_two_runs_at_once_take_turns_while_a_reader_watches(lab):
    lab.drop("night.csv", many_pumps_file({str(n): 1 for n in range(20)}))
    runs = [lab.start("ingest", stdout=subprocess.DEVNULL) for _ in range(2)]
    seen = set()
    while any(run.poll() is None for run in runs):
        seen.add(lab.rows("SELECT (SELECT count(*) FROM tests), count(*) FROM points")[0])
        time.sleep(0.02)
    assert [run.returncode for run in runs] == [0, 0]
    assert seen <= {(1, 11), (21, 231)} and lab.value(COUNT) == 21
    assert [run.new_tests for run in read_runs(lab.home)] == [1, 20, 0]


def test_a_run_that_cannot_wait_leaves_with_a_message(lab):
    lab.configure("lock_wait_s = 0")
    with writer_lock(lab.home, 0), pytest.raises(Busy, match="Another run is writing"):
        lab.ingest()


@pytest.mark.parametrize("seed", [1])
def test_a_random_history_with_kills_ends_equal_to_a_clean_one(tmp_path, seed):
    chance = random.Random(seed)
    rough, clean = Lab(tmp_path / "rough"), Lab(tmp_path / "clean")

    def test_file(number):
        day = {"Tested at": f"2026-01-{number % 28 + 1:02} 10:00"}
        names = {"serial": f"S{number % 25}", "model": f"P-{number % 2}", "batch": f"B{number % 7}"}
        text = pump_file(f"T-{number}", round(chance.uniform(0.9, 1.08), 4), above=day, **names)
        return text.replace("26.000", "2x6") if chance.random() < 0.1 else text

    for night in range(6):
        arrivals = {f"t{number}.csv": test_file(number) for number in chance.sample(range(40), 10)}
        model = f"P-{chance.randrange(2)}"
        since = chance.choice([None, "2026-01-15"])
        arrivals[f"{model}_{since}.csv"] = catalogue(
            model, chance.choice(["1B", "3B"]), chance.choice([29, 30, 31]), since
        )
        arrivals["voids.csv"] = f"Test ID,Reason\nT-{chance.randrange(40)},Leak\n"
        for name, text in arrivals.items():
            rough.drop(name, text)
            if "2x6" not in text or not (clean.home.inbox / name).exists():
                clean.drop(name, text)
        if night % 2:
            assert kill_after(rough, chance.choice([*BEFORE_PUBLISHING, AFTER_PUBLISHING])) == -9
        rough.ingest()
    # A broken correction leaves the last good version standing. One sound night makes both inboxes alike.
    for path in clean.home.inbox.glob("t*.csv"):
        rough.drop(path.name, path.read_bytes())
    rough.ingest()
    clean.ingest()
    assert clean.value(COUNT) > 20
    assert_same_warehouse(rough, clean)
    changes = rough.rows("FROM verdict_changes ORDER BY ALL")
    assert changes and all(change[-1] for change in changes)
    rough.ingest(trigger="rebuild")
    assert_same_warehouse(rough, clean)
    assert rough.rows("FROM verdict_changes ORDER BY ALL") == changes


@pytest.mark.parametrize(
    ("function", "code", "tests"), [(BEFORE_PUBLISHING[2], 130, 1), ("pipelines.run.context:prune", 0, 2)]
)
def test_ctrl_c_ends_without_a_traceback_and_the_exit_code_says_whether_the_run_stands(lab, function, code, tests):
    lab.drop("a.csv", pump_file())
    script = KILL_AFTER.replace("SIGKILL", "SIGINT").replace("main([", "sys.exit(main([").replace("[2]])", "[2]]))")
    done = subprocess.run([sys.executable, "-P", "-c", script, function, lab.home.root], capture_output=True, text=True)
    assert (done.returncode, done.stderr, lab.value(COUNT)) == (code, "", tests)
