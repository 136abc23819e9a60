"""Files as `pumplab export` writes them, read back and matched with the warehouse."""

import io

import openpyxl
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from dashboard.reports.spreadsheets import xlsx_bytes
from pumplab.cli import main

READERS = {
    "csv": pl.read_csv,
    "parquet": pl.read_parquet,
    "xlsx": lambda path: pl.read_excel(path, engine="openpyxl"),
}


@pytest.fixture
def export(tmp_path):
    def run(lab, name, *arguments):
        assert main(["export", *arguments, "-o", str(tmp_path / name), "--home", str(lab.home.root)]) == 0
        return tmp_path / name

    return run


@pytest.mark.parametrize("suffix", READERS)
def test_a_filtered_view_matches_the_warehouse(export, sample_lab, suffix):
    path = export(
        sample_lab,
        f"x.{suffix}",
        "points",
        "--model",
        "cp-65",
        "--verdict",
        "fail",
        "--where",
        "point_no > 2",
    )
    stored = sample_lab.frame(
        """SELECT test_id, point_no, corrected_head_m FROM points
           WHERE test_id IN ('T-C2', 'T-C3') AND point_no > 2 ORDER BY ALL"""
    )
    assert stored.height == 18
    assert_frame_equal(READERS[suffix](path).select(stored.columns), stored, rel_tol=1e-12)


def test_every_view_can_be_exported(export, sample_lab):
    views = sample_lab.rows("SELECT view_name FROM duckdb_views() WHERE NOT internal AND schema_name = 'main'")
    for (view,) in views:
        rows = sample_lab.value(f"SELECT count(*) FROM {view}")
        assert pl.read_csv(export(sample_lab, "x.csv", view), infer_schema=False).height == rows
    assert pl.read_parquet(export(sample_lab, "x.parquet", "runs"))["new_tests"].to_list() == [11]


def test_both_ends_of_a_period_count(export, sample_lab):
    path = export(sample_lab, "x.csv", "tests", "--since", "2026-03-02", "--until", "2026-03-02")
    assert sorted(pl.read_csv(path)["test_id"]) == [f"T-J{number}" for number in range(1, 6)]


def test_a_formula_stays_text(export, awkward_lab):
    arguments = ("tests", "--test", "=1+1")
    cell = openpyxl.load_workbook(export(awkward_lab, "x.xlsx", *arguments)).active["A2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")
    assert pl.read_csv(export(awkward_lab, "x.csv", *arguments)).select("test_id", "serial", "batch").row(0) == (
        "'=1+1",
        "'@x",
        "ཀ",
    )
    assert pl.read_parquet(export(awkward_lab, "x.parquet", *arguments))["test_id"].item() == "=1+1"


def test_awkward_cells_cost_a_worksheet_nothing_else():
    frame = pl.DataFrame(
        {"=a": ["x" * 40_000, "{=1}", ""], "b": [float("nan"), 1.5, 2.5], "c": ["http://x", "-1", None]}
    )
    rows = list(openpyxl.load_workbook(io.BytesIO(xlsx_bytes(frame))).active.values)
    assert rows[:3] == [("=a", "b", "c"), ("x" * 32_766 + "…", None, "http://x"), ("{=1}", 1.5, "-1")]


def test_csv_is_printed_without_a_file(sample_lab):
    lines = sample_lab.command("export", "tests", "--test", "T-C1").stdout.splitlines()
    assert [line.split(",")[0] for line in lines] == ["test_id", "T-C1"]


@pytest.mark.parametrize("units", ["metric", "us"])
def test_an_epanet_curve_runs_in_wntr(export, awkward_lab, units):
    import wntr

    path = export(awkward_lab, "x.inp", "--model", "P-1", "--units", units)
    level = {"metric": 30, "us": 30 / 0.3048}[units]
    network = f"[RESERVOIRS]\nlow 0\nhigh {level}\n[JUNCTIONS]\nj 0 0\n"
    network += "[PIPES]\np j high 1 999 150 0\n[PUMPS]\npump low j HEAD P-1\n"
    network += "[ENERGY]\nPump pump Efficiency P-1_eff\n"
    path.write_text(network + path.read_text())
    model = wntr.network.WaterNetworkModel(str(path))
    median_factor = 1.005  # of 0.935, 1, 1.01 and 1.02; the tests that repeat another's readings are left out
    for flow_m3_s, head_m in model.get_curve("P-1").points:
        assert head_m == pytest.approx(median_factor * (40 - 0.001 * (3600 * flow_m3_s) ** 2), abs=0.01)
    flow_m3_s = wntr.sim.WNTRSimulator(model).run_sim().link["flowrate"]["pump"].iloc[0]
    assert 3600 * flow_m3_s == pytest.approx(100, rel=0.01)


def test_the_catalogues_curve_can_be_chosen(export, demo_lab):
    text = export(demo_lab, "x.inp", "epanet", "--model", "CP-65", "--source", "catalogue").read_text()
    last = [line.split() for line in text.splitlines() if line.startswith("CP-65 ")][-1]
    (given,) = demo_lab.rows(
        """SELECT flow_m3h, value FROM catalogue_points WHERE model = 'CP-65' AND quantity = 'head_m'
           ORDER BY flow_m3h DESC LIMIT 1"""
    )
    assert (float(last[1]), float(last[2])) == pytest.approx(given, rel=0.01)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["nothing"], "The views are: "),
        (["files", "--model", "CP-65"], "has no model"),
        (["tests", "--where", "no_column > 1"], "no_column"),
        (["tests", "--format", "xlsx"], "Make them agree"),
        (["tests", "--units", "us"], "name their own units"),
    ],
)
def test_a_refusal_leaves_the_earlier_file(sample_lab, tmp_path, capsys, arguments, words):
    path = tmp_path / "x.csv"
    path.write_text("earlier")
    assert main(["export", *arguments, "-o", str(path), "--home", str(sample_lab.home.root)]) == 1
    assert words in capsys.readouterr().err
    assert [each.read_text() for each in tmp_path.iterdir()] == ["earlier"]
