from datetime import datetime
from zlib import crc32

import numpy as np
import polars as pl
import pytest

from transforms.history.matching import readings_digest
from transforms.history.states import VOIDS, history_findings, record_states

DAY, NEXT_DAY, TIMED = datetime(2026, 3, 3), datetime(2026, 3, 4), datetime(2026, 3, 3, 10, 15)
TEXTS = ("source_file", "test_id", "serial", "model", "batch", "rig", "test_type")
KEPT, REPLACED = ["current", "current"], ["superseded", "current"]


def run(seed, points=6):
    """Flow and head, as one run of a pump gives them."""
    noise = np.random.default_rng(seed).normal(0, 0.2, (points, 2))
    return (np.column_stack([np.arange(points) * 20.0, 40.0 - np.arange(points) * 2]) + noise).round(3)


def mended(readings):
    readings = readings.copy()
    readings[0, 1] += 9
    return readings


def record(readings=None, **identity):
    usual = {"source_file": "a.csv", "test_id": "T-1", "serial": "S1", "model": "P", "batch": "B1", "rig": "R1"}
    usual |= {"test_type": "centrifugal", "tested_at": DAY, "file_has_errors": False}
    return usual | identity | {"readings": run(0) if readings is None else readings}


def settle(*files, voids=()):
    """Each file is a record or a list of them, and arrives in a run of its own."""
    rows = [
        {**each, "file_id": number, "run_id": number, "test_key": number * 100 + place, "source_row": place}
        for number, file in enumerate(files, start=1)
        for place, each in enumerate(file if isinstance(file, list) else [file])
    ]
    values = [(row["test_key"], *point) for row in rows for point in row.pop("readings").tolist()]
    readings = pl.DataFrame(values, ["test_key", "stated_flow_m3h", "stated_head_m"], orient="row")
    records = (
        pl.DataFrame(rows, schema_overrides={**dict.fromkeys(TEXTS, pl.String), "tested_at": pl.Datetime("us")})
        .join(readings_digest(readings), on="test_key")
        .join(readings.group_by("test_key").agg(point_count=pl.len()), on="test_key")
    )
    return record_states(records, pl.DataFrame(list(voids), VOIDS), readings).sort("test_key")


def states(*files, **options):
    return settle(*files, **options)["state"].to_list()


def pumps(*names, **identity):
    return [record(run(ord(name)), test_id=f"T-{name}", serial=name, **identity) for name in names]


@pytest.mark.parametrize(
    "change",
    [{"test_id": "T-2"}, {"serial": "S2"}, {"model": "Q"}, {"batch": "B2"}, {"rig": "R2"}, {"tested_at": NEXT_DAY}],
)
@pytest.mark.parametrize("points", [1, 6])
def test_the_same_readings_under_a_corrected_identity_replace(change, points):
    assert states(record(run(0, points)), record(run(0, points), **change)) == REPLACED


@pytest.mark.parametrize(
    "change",
    [{"serial": "S2"}, {"model": "Q"}, {"batch": "B2"}, {"rig": "R2"}, {"tested_at": NEXT_DAY}, {"test_type": "jet"}],
)
@pytest.mark.parametrize("readings", [run(1), mended(run(0))])
@pytest.mark.parametrize("source_file", ["a.csv", "b.csv"])
def test_other_readings_with_another_identity_are_another_test(change, readings, source_file):
    assert states(record(), record(readings, source_file=source_file, **change)) == KEPT


@pytest.mark.parametrize("identity", [{}, {"serial": None, "test_id": "a"}, {"serial": None, "tested_at": None}])
@pytest.mark.parametrize("points", [1, 6])
def test_a_mended_cell_replaces_but_a_new_run_on_the_same_day_does_not(identity, points):
    first = record(run(0, points), **identity)
    assert states(first, record(mended(run(0, points)), **identity)) == REPLACED
    assert states(first, record(run(1, points), **identity)) == KEPT


def test_a_whole_column_is_corrected_only_where_the_test_is_named():
    scaled = run(0) * [1, 1.2]
    assert states(record(), record(scaled)) == REPLACED
    for nameless in ({"serial": None, "test_id": "a"}, {"serial": "TBD", "test_id": "1"}):
        assert states(record(**nameless), record(scaled, **nameless)) == KEPT


@pytest.mark.parametrize(("tested_at", "wanted"), [(TIMED, REPLACED), (DAY, KEPT)])
def test_a_time_of_day_names_a_test_but_a_date_does_not(tested_at, wanted):
    assert states(record(tested_at=tested_at), record(mended(run(0)), serial="S2", tested_at=tested_at)) == wanted
    assert states(record(tested_at=tested_at), record(run(1), tested_at=tested_at)) == wanted


@pytest.mark.parametrize("points", [1, 6])
def test_two_rigs_with_the_same_file_name_keep_both(points):
    alike = {"test_id": "0007", "serial": None, "rig": None}
    first = record(run(0, points), source_file="r1/0007.csv", **alike)
    assert states(first, record(run(0, points) * [1, 0.8], source_file="r2/0007.csv", **alike)) == KEPT


def test_neither_a_short_test_nor_an_equal_sum_passes_for_a_correction():
    alike = {"test_id": "1", "serial": None}
    assert states(record(run(0, 11), **alike), record(run(1, 1), source_file="b.csv", **alike)) == KEPT
    assert states(record(run(0, 1)), record(run(0, 1) + np.array([1, -1]), tested_at=NEXT_DAY)) == KEPT


def test_one_point_tests_of_a_daily_file_do_not_merge_by_chance():
    def daily(seeds, when):
        return [record(run(seed, 1), test_id=str(n), serial=None, tested_at=when) for n, seed in enumerate(seeds)]

    assert set(states(daily((1, 2, 3), DAY), daily((1, 4, 5), NEXT_DAY))) == {"current"}
    assert states(daily((1, 2, 3), DAY), daily((1, 2, 3), NEXT_DAY)).count("superseded") == 3


def test_a_chain_of_corrections_leads_to_its_end():
    found = settle(
        record(), record(serial="S2"), record(serial="S2", test_id="T-2"), record(serial="S3", test_id="T-2")
    )
    assert found["replaced_by"].to_list() == [400, 400, 400, None]


@pytest.mark.parametrize(
    ("later", "state"),
    [
        (pumps("a", "c"), "withdrawn"),
        (pumps("a", "c", file_has_errors=True), "current"),
        (pumps("a", "c", "d"), "current"),
        (pumps("a"), "current"),
    ],
)
def test_only_a_clean_version_of_the_same_file_withdraws(later, state):
    assert states(pumps("a", "b", "c"), later)[1] == state


def test_a_version_that_keeps_exactly_half_of_the_tests_withdraws_the_others():
    assert states(pumps("a", "b", "c", "d"), pumps("a", "b"))[2:4] == ["withdrawn"] * 2
    assert states(pumps("a", "b", "c", "d", "e"), pumps("a", "b"))[2:5] == ["current"] * 3


@pytest.mark.parametrize(
    ("name", "identity"),
    [("b retest.csv", {}), ("b retest.csv", {"tested_at": TIMED}), ("b.csv", {"test_id": "S1"})],
)
def test_a_retest_in_another_file_is_no_correction(name, identity):
    assert states(record(**identity), record(run(0) * [1, 1.2], source_file=name, **identity)) == KEPT


def test_an_old_copy_does_not_undo_a_correction():
    found = states(record(), record(mended(run(0))), record(source_file="backup.csv"))
    assert found == ["superseded", "current", "superseded"]


def test_a_void_tells_tests_apart_by_their_key():
    void = {"test_id": "T-1", "void_reason": "Air", "run_id": 2, "record_key": "200"}
    assert states(record(), record(run(1), source_file="b.csv"), voids=[void]) == ["current", "voided"]


def test_neither_a_rolling_export_nor_the_next_days_correction_withdraws():
    next_day = pumps("b", "c", tested_at=NEXT_DAY)
    assert states(pumps("a") + next_day, next_day)[0] == "current"
    found = settle(pumps("a"), pumps("b", "c"), pumps("b", "c"))
    assert found["state"][0] == "current"
    assert history_findings(found).select("test_key", "code").rows() == [(100, "left_behind")]


def test_a_void_follows_a_correction_but_spares_a_later_test_with_the_same_id():
    void = {"test_id": "T-1", "void_reason": "Air", "run_id": 1}
    files = record(), record(mended(run(0))), record(run(1), tested_at=NEXT_DAY)
    assert states(*files, voids=[void]) == ["superseded", "voided", "current"]
    assert states(*files, voids=[void | {"run_id": 3, "tested_at": NEXT_DAY}]) == ["superseded", "current", "voided"]
    assert states(record(), voids=[void | {"run_id": 0, "serial": "s 1"}]) == ["voided"]
    assert states(record(), voids=[void | {"serial": "S2"}]) == ["current"]


def test_a_daily_file_saved_over_with_one_retest_at_the_same_flow_keeps_the_failure():
    day = [record(run(n, 1), test_id=f"a S{n}", serial=f"S{n}") for n in range(3)]
    assert states(day, record(mended(run(0, 1)), test_id="a S0", serial="S0")) == ["current"] * 4


def test_the_stored_digest_of_readings_keeps_its_formula():
    prime, cells = 2**31 - 1, {"head_m": [31.25, -0.5, None], "speed_rpm": [2.9e6, float("nan"), 0.0]}
    thousandths = {"head_m": [31250, -500], "speed_rpm": [2_900_000_000, 0]}
    expected = sum(
        ((value + 1) * crc32(name.encode())) ** 2 % prime for name, values in thousandths.items() for value in values
    )
    assert readings_digest(pl.DataFrame({"test_key": [7] * 3, **cells})).rows() == [(7, expected)]
