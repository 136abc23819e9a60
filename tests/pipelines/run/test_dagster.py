"""The job as Dagster's page, schedule and sensor see it."""

import dagster as dg
import pytest

from expectations.engine import SUITES
from pipelines.definitions import build_definitions
from pipelines.ingestion import TRIGGER_TAG
from pipelines.run.dagster_state import IN_PROCESS, dagster_state
from tests.lab import catalogue, pump_file
from transforms.errors import Refusal
from warehouse.home import HOME_VARIABLE, Home
from warehouse.storage.generations import current_generation


def job_of_home():
    return build_definitions(Home.find()).resolve_job_def("ingest")


def failed_checks(result):
    checks = {check.check_name: check.passed for check in result.get_asset_check_evaluations()}
    assert set(checks) == {*SUITES, "readable"}
    return {name for name, passed in checks.items() if not passed}


def test_checks_and_row_counts_describe_the_stored_data_until_it_is_mended(lab):
    lab.drop("hot.csv", pump_file(above={"Water temperature [°C]": 55}))
    lab.drop("broken.xlsx", b"PK\x03\x04 and no more")
    lab.drop("backwards.csv", pump_file("T-2").replace("26.000", "-26.000"))
    definitions = build_definitions(lab.home)
    dg.Definitions.validate_loadable(definitions)
    assert all(spec.freshness_policy for spec in definitions.resolve_all_asset_specs())
    job = definitions.resolve_job_def("ingest")
    for _ in ("a run with work", "an idle run"):
        result = job.execute_in_process()
        assert failed_checks(result) == {"conditions", "ranges", "readable"}
        shown = {e.asset_key.path[0]: e.materialization.metadata for e in result.get_asset_materialization_events()}
        rows = {name: shown[name]["dagster/row_count"].value for name in ("files", "readings", "tests")}
        assert rows == {"files": 3, "readings": 11, "tests": 1}
        assert "verdict" in [column.name for column in shown["tests"]["dagster/column_schema"].schema.columns]
    lab.drop("backwards.csv", pump_file("T-2"))
    assert failed_checks(job.execute_in_process()) == {"conditions", "readable"}


def test_no_part_of_a_run_can_publish(lab, tmp_path, monkeypatch):
    monkeypatch.setenv(HOME_VARIABLE, str(lab.home.root))
    lab.drop("catalogue.csv", catalogue(grade="2B"))
    lab.drop("a.csv", pump_file(head_factor=0.96))
    monkeypatch.setattr("pipelines.parallel.workers.stop_workers", lambda: None)  # other tests use them
    job = dg.reconstructable(job_of_home)
    with dg.DagsterInstance.local_temp(str(tmp_path), {"telemetry": {"enabled": False}}) as instance:
        whole = dg.execute_job(job, instance)
        assert whole.success and lab.value("SELECT verdict FROM tests") == "pass"
        generation = current_generation(lab.home)
        lab.configure("[judging.grades.2B]\nflow_pct = [-1, 1]\nhead_pct = [-1, 1]")
        for steps in (["warehouse"], ["files", "readings", "warehouse"], ["batches*"]):
            again = dg.ReexecutionOptions(whole.run_id, steps)
            part = dg.execute_job(job, instance, reexecution_options=again)
            assert not part.success and "all or nothing" in str(instance.all_logs(part.run_id))
        some = job_of_home().execute_in_process(asset_selection=[dg.AssetKey("warehouse")], raise_on_error=False)
        assert not some.success and current_generation(lab.home) == generation
        assert dg.execute_job(job, instance, reexecution_options=dg.ReexecutionOptions(whole.run_id)).success
    assert lab.value("SELECT verdict FROM tests") == "fail"


def test_runs_of_the_command_line_show_in_dagster_where_the_home_has_it(lab):
    with dagster_state(lab.home), dg.DagsterInstance.from_config(str(lab.home.dagster)) as instance:
        killed = instance.add_run(dg.DagsterRun("ingest", tags=IN_PROCESS, status=dg.DagsterRunStatus.STARTED))
        lab.drop("a.csv", pump_file())
        lab.ingest()
        lab.configure("settle = 1")
        with pytest.raises(Refusal):
            lab.ingest()
        failed, succeeded, closed = instance.get_runs()
        assert [run.status.value for run in (failed, succeeded, closed)] == ["FAILURE", "SUCCESS", "FAILURE"]
        assert (closed.run_id, succeeded.tags[TRIGGER_TAG]) == (killed.run_id, "command")
        events = instance.all_logs(succeeded.run_id)
        assert "Judged 1 tests." in [event.user_message for event in events]
        assert any(event.dagster_event_type == dg.DagsterEventType.ASSET_CHECK_EVALUATION for event in events)
    lab.configure("")
    (lab.home.dagster / "history/runs.db").write_bytes(b"not a database" * 100)
    assert lab.ingest().record.status == "succeeded"


def test_the_schedule_is_on_at_the_set_time_and_the_sensor_fires_once(lab):
    lab.configure("[schedule]\ntime = '3:15'\ntimezone = 'Asia/Kolkata'\nsensor = true\n[lab]\nnme = 'mistyped'")
    definitions = build_definitions(lab.home)
    schedule, sensor = (
        definitions.resolve_schedule_def("nightly"),
        definitions.resolve_sensor_def("new_files"),
    )
    assert (schedule.cron_schedule, schedule.execution_timezone) == ("15 3 * * *", "Asia/Kolkata")
    assert (schedule.default_status.value, sensor.default_status.value) == ("RUNNING", "RUNNING")
    context = dg.build_sensor_context()
    assert isinstance(sensor(context), dg.SkipReason)
    lab.drop("a.csv", pump_file())
    assert isinstance(sensor(context), dg.RunRequest)
    assert isinstance(sensor(context), dg.SkipReason)
