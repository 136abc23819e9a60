"""What Dagster loads: the assets, their job, the nightly schedule and the inbox sensor."""

import hashlib
from collections.abc import Iterator
from datetime import timedelta

import dagster as dg
import polars as pl

from pipelines.assets.checks import checks
from pipelines.ingestion import ASSETS, JOB, TRIGGER_TAG, resources
from pipelines.parallel import workers
from pipelines.run.context import Run
from pipelines.run.dagster_internals import leaves_out_a_step, tag_of
from pipelines.steps.scan import inbox_folders, list_files, open_for_writing
from pipelines.steps.take_in import changed_entries
from transforms.errors import Refusal
from warehouse.home import Home
from warehouse.schema.tables.arrivals import ARRIVAL
from warehouse.settings import usable_settings
from warehouse.storage.generations import Busy, writer_lock
from warehouse.storage.snapshot import published
from warehouse.writes.loading import latest_versions


def _finished_arrivals(home: Home) -> str | None:
    """A fingerprint of the files that a run would take now; None if there are none."""
    snapshot = published(home)
    known = latest_versions(snapshot) if snapshot else pl.DataFrame(schema=ARRIVAL)
    entries = list_files(home, inbox_folders(home, usable_settings(home).ingest.inboxes))
    being_written = open_for_writing()
    ready = [entry for entry in changed_entries(entries, known) if entry.location not in being_written]
    return hashlib.sha256(repr(ready).encode()).hexdigest() if ready else None


def build_definitions(home: Home) -> dg.Definitions:
    # Even if another setting is wrong, the night's run must start. It then fails where people see it.
    schedule = usable_settings(home).schedule

    @dg.resource(description="The lock, draft generation and log entry that one run's assets share")
    def run(context: dg.InitResourceContext) -> Iterator[Run]:
        launched = context.run
        if launched and leaves_out_a_step(launched, {asset.op.name for asset in ASSETS}):
            raise dg.Failure("A run is all or nothing. Materialize all assets; those with nothing to do are quick.")
        trigger = tag_of(launched, TRIGGER_TAG) if launched else None
        this_run = Run(home, trigger or "dagster")
        try:
            with this_run:
                yield this_run
        finally:
            workers.stop_workers()
            if this_run.outcome.undelivered and context.log:
                context.log.warning(this_run.outcome.undelivered)

    nightly = dg.ScheduleDefinition(
        name="nightly",
        job=JOB,
        cron_schedule=f"{schedule.time.minute} {schedule.time.hour} * * *",
        execution_timezone=schedule.zone_name,
        default_status=dg.DefaultScheduleStatus.RUNNING,
        tags={TRIGGER_TAG: "schedule"},
    )

    @dg.sensor(
        job=JOB,
        minimum_interval_seconds=schedule.sensor_interval_s,
        default_status=dg.DefaultSensorStatus.RUNNING if schedule.sensor else dg.DefaultSensorStatus.STOPPED,
    )
    def new_files(context: dg.SensorEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        """Starts a run when the inboxes hold files that no run has taken."""
        try:
            with writer_lock(home.create(), wait_s=0):
                arrivals = _finished_arrivals(home)
        except Busy:
            return dg.SkipReason("A run is under way.")
        except Refusal as problem:
            arrivals = str(problem)  # start one run, which meets the same problem and reports it
        is_new = arrivals is not None and arrivals != context.cursor
        context.update_cursor(arrivals or "")
        return dg.RunRequest(tags={TRIGGER_TAG: "sensor"}) if is_new else dg.SkipReason("Nothing new.")

    # Dagster's page calls the data stale at the same age as the dashboard's banner does.
    freshness = dg.FreshnessPolicy.time_window(fail_window=timedelta(hours=schedule.stale_after_h, minutes=1))
    return dg.Definitions(
        assets=dg.map_asset_specs(lambda spec: spec.replace_attributes(freshness_policy=freshness), ASSETS),
        asset_checks=[checks],
        jobs=[JOB],
        schedules=[nightly],
        sensors=[new_files],
        resources=resources(home, run),
        executor=dg.in_process_executor,
    )


defs = build_definitions(Home.find())
