import pytest

from transforms.errors import Refusal
from warehouse.queries.user_sql import user_query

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
        "FROM read_csv('{folder}/in.csv')",
        "SET enable_external_access = true",
        "SELEC 1",
    ],
)
def test_a_query_can_only_read_the_warehouse(sample_lab, tmp_path, sql):
    (tmp_path / "in.csv").write_text("a\n1\n")
    with pytest.raises(Refusal), user_query(sample_lab.home, sql.format(folder=tmp_path)) as result:
        result.fetchall()
    assert not (tmp_path / "out.csv").exists()
