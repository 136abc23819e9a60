import pytest

from tests.lab import copy_of
from transforms.errors import Refusal
from warehouse.queries.user_sql import user_frame, user_query
from warehouse.storage.snapshot import open_snapshot

PROMISED = {
    "tests": "test_id, test_type, serial, model, family, batch, rig, tested_at, verdict, "
    "head_dev_pct, npsh3_m, source_file",
    "points": "test_id, point_no, source_file, source_row, flow_m3h, head_m, dlwl_m, power_kw, efficiency_pct, "
    "corrected_flow_m3h, corrected_head_m, corrected_dlwl_m, corrected_power_kw",
    "criteria": "test_id, criterion, value, lower_limit, upper_limit, outcome",
    "batches": "model, batch, units, first_pass_yield_pct, final_yield_pct",
    "signals": "model, batch, metric, rule",
    "files": "path, status, reason",
    "findings": "source_file, source_row, test_id, severity, message",
    "runs": "run_id, started_at, finished_at, status",
}


def test_every_view_is_there_on_first_use(lab):
    for view, columns in PROMISED.items():
        with user_query(lab.home, f"SELECT {columns} FROM {view}") as result:
            assert result.fetchall() == []


@pytest.mark.parametrize(
    "sql",
    [
        "DELETE FROM store.tests",
        "SELECT 1; DROP VIEW tests",
        "COPY tests TO '{folder}/out.csv'",
        "EXPLAIN ANALYZE COPY tests TO '{folder}/out.csv'",
        "EXPLAIN ANALYZE COPY tests TO '.tmp/out.csv'",
        "COPY (PIVOT tests ON verdict USING count(*) GROUP BY model) TO '.tmp/out.csv'",
        "CREATE TABLE made AS PIVOT tests ON verdict USING count(*) GROUP BY model",
        "EXPLAIN (ANALYZE) COPY tests TO '{generation}' (FORMAT csv, USE_TMP_FILE false)",
        "FROM read_text('.tmp/in.csv')",
        "FROM read_csv('{folder}/in.csv')",
        "SET enable_external_access = true",
        "SELEC 1",
    ],
)
def test_a_query_can_only_read_the_warehouse(sample_lab, tmp_path, monkeypatch, sql):
    lab = copy_of(sample_lab, tmp_path / "home")
    monkeypatch.chdir(tmp_path)
    for folder in (tmp_path, tmp_path / ".tmp"):
        folder.mkdir(exist_ok=True)
        (folder / "in.csv").write_text("a\n1\n")
    generation = open_snapshot(lab.home).path
    stored = generation.read_bytes()
    with pytest.raises(Refusal), user_query(lab.home, sql.format(folder=tmp_path, generation=generation)) as result:
        result.fetchall()
    assert not list(tmp_path.rglob("out.csv")) and generation.read_bytes() == stored


def test_a_query_can_pivot(sample_lab):
    sql = (
        "PIVOT (FROM (VALUES ('a', 'pass'), ('a', 'pass'), ('a', 'fail')) t(model, verdict)) ON verdict USING count(*)"
    )
    with user_query(sample_lab.home, sql) as result:
        assert result.fetchall() == [("a", 1, 2)]
    assert user_frame(sample_lab.home, sql).to_dicts() == [{"model": "a", "fail": 1, "pass": 2}]


def test_a_query_can_be_explained(sample_lab):
    with user_query(sample_lab.home, "EXPLAIN ANALYZE SELECT count(*) FROM points") as result:
        assert "points" in str(result.fetchall())
