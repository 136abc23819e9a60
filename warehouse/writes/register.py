"""Making the certificates' states and the audit log, from the log of deeds and from the decisions."""

from collections.abc import Sequence

import polars as pl

from transforms.core.keys import joined_key
from transforms.fields import MAXIMA
from transforms.frames import conform, shown, stack
from transforms.pumps.certificates import CITED, GROUNDS, IN_DOUBT, REPLACED, VALID, WITHDRAWN, doubts
from warehouse.home import Home
from warehouse.schema.tables import KEY_STRIDE
from warehouse.schema.tables.register import AUDIT_LOG, CERTIFICATES
from warehouse.settings import Settings
from warehouse.storage.connection import Database
from warehouse.storage.draft import Draft
from warehouse.storage.generations import current_generation, prune
from warehouse.storage.log import ISSUE, RATE, WITHDRAW, Deed, log_size, read_deeds
from warehouse.writes.corrected_cells import corrected_cells

c = pl.col
FOR_BATCH = "batch"

_GROUNDS = f"""
WITH found AS MATERIALIZED (
    -- A file that is read again may number its tests anew.
    SELECT number, cited.test_key, cited.test_id, cited.serial, r.readings_digest,
           coalesce(r.replaced_by, r.test_key) AS present_key
    FROM cited JOIN store.records r
      ON r.file_id = cited.test_key // {KEY_STRIDE} AND r.test_id = cited.test_id
     AND r.serial IS NOT DISTINCT FROM cited.serial
    QUALIFY row_number() OVER (PARTITION BY number, cited.test_key ORDER BY abs(r.test_key - cited.test_key)) = 1),
pumps AS MATERIALIZED (
    SELECT test_key, unit_key, model_key, batch, serial_key, status, decision, verdict, head_dev_pct, order_no,
           judged_by, count(*) FILTER (verdict = 'fail') OVER (PARTITION BY unit_key) AS failures
    FROM store.tests_of_units
    WHERE unit_key IN (SELECT unit_key FROM store.unit_tests WHERE test_key IN (SELECT present_key FROM found)))
SELECT number, found.test_key, found.test_id, found.serial, present_key, p.* EXCLUDE (test_key, batch),
       r.readings_digest <> found.readings_digest AS is_corrected, lot_decision,
       coalesce(disposition IN ('held', 'reopened'), false) AS is_held,
       present_key IN (SELECT test_key FROM store.findings WHERE code = 'calibration_lapsed') AS is_calibration_lapsed,
       failed_units + undecided_units + suspect_units + unrated_units + set_aside_tests AS batch_faults
FROM found JOIN pumps p ON p.test_key = present_key JOIN store.records r ON r.test_key = present_key
LEFT JOIN batches b ON b.model_key = p.model_key AND b.batch = p.batch
"""
# Named here, so that a new column of the guarantees does not put every certificate in doubt.
_GUARANTEED = (
    *("rated_flow_m3h", "rated_head_m", "rated_dlwl_m", "rated_power_kw", "rated_motor_input_kw"),
    *("rated_efficiency_pct", "rated_overall_efficiency_pct", "max_current_a", "rated_npshr_m"),
    *("rated_shut_off_head_m", "rated_head_rise_pct", "rated_speed_rpm", "max_discharge_pressure_kpa"),
)


def grounds(database: Database, cited: pl.DataFrame) -> pl.DataFrame:
    """The present GROUNDS of the CITED tests that are still on record, with their present_key and unit_key."""
    found = database.frame(_GROUNDS, cited=conform(cited, CITED))
    points = database.frame(
        "FROM store.guarantees WHERE test_key IN (SELECT present_key FROM found) ORDER BY test_key, duty_point",
        found=found.select("present_key"),
    )
    duty = (shown(c(name)).fill_null("") for name in _GUARANTEED)
    maxima = (pl.format(f"{limit.name} {{}}", shown(c(limit.column))) for limit in MAXIMA)
    point = pl.concat_str(*duty, c("grade").fill_null(""), *maxima, separator=" ", ignore_nulls=True)
    figures = points.group_by(present_key="test_key").agg(figures=point.str.join("; "))
    cells = corrected_cells(database, found["present_key"]).group_by(present_key="test_key")
    found = found.join(cells.agg(corrected_cells=c("message").str.join(" ")), on="present_key", how="left")
    return found.join(figures, on="present_key", how="left").with_columns(
        guarantee=pl.concat_str("judged_by", "figures", separator=": ", ignore_nulls=True),
        order_key=joined_key(c("order_no")),
    )


def update_register(draft: Draft, home: Home, settings: Settings) -> None:
    """After everything else of a run, since a certificate rests on all of it."""
    deeds = read_deeds(home)
    draft.replace(CERTIFICATES, _certificates(draft, deeds))
    draft.replace(AUDIT_LOG, _audit_log(draft, deeds, settings.schedule.zone_name))


def publish_register(home: Home, settings: Settings) -> None:
    """Shows the latest deeds without a run. Needs the writer's lock, and a generation in the present schema."""
    size = log_size(home)
    draft = Draft(home, current_generation(home))
    try:
        update_register(draft, home, settings)
        draft.set_facts({"log": size})
        draft.publish()
    finally:
        draft.close()
    prune(home, settings.ingest.keep_generations)


def _certificates(database: Database, deeds: Sequence[Deed]) -> pl.DataFrame:
    issued = [
        {**deed.details, "number": deed.subject, "issued_at": deed.done_at, "issued_by": deed.done_by}
        for deed in deeds
        if deed.action == ISSUE and deed.details
    ]
    if not issued:
        return pl.DataFrame()
    pumps = [
        {**pump, "number": each["number"], "is_for_batch": each["kind"] == FOR_BATCH}
        for each in issued
        for pump in each["pumps"]
    ]
    then = pl.DataFrame(pumps, {**GROUNDS, "is_for_batch": pl.Boolean})
    now = grounds(database, then)
    states = {number: (IN_DOUBT, f"Since it was issued, {doubt}.") for number, doubt in doubts(then, now).iter_rows()}
    for deed in deeds:
        if deed.action == WITHDRAW:
            states[deed.subject] = (WITHDRAWN, f"Withdrawn by {deed.done_by}: {deed.note}")
        elif deed.action == ISSUE and deed.details and deed.details["replaces"]:
            states[deed.details["replaces"]] = (REPLACED, f"Replaced by {deed.subject}: {deed.details['reason']}")
    for each in issued:
        each["state"], each["state_reason"] = states.get(each["number"], (VALID, None))
    tests = now.sort("test_key").unique("number", keep="first").select("number", "unit_key", test_key="present_key")
    rows = pl.DataFrame(issued, CERTIFICATES.schema).drop("test_key", "unit_key")
    return rows.join(tests, on="number", how="left", maintain_order="left")


def _audit_log(database: Database, deeds: Sequence[Deed], zone_name: str) -> pl.DataFrame:
    logged = pl.DataFrame([deed[: len(AUDIT_LOG.schema)] for deed in deeds], AUDIT_LOG.schema, orient="row")
    decided = database.frame(
        """SELECT decided_at, seen_at, decided_by AS done_by, decision AS action, note,
                  concat_ws(', ', model, 'batch ' || batch, 'serial ' || serial, 'test ' || test_id,
                            'test ' || other_test_id, alarm) AS subject
           FROM decisions JOIN (SELECT file_id, seen_at FROM store.files) USING (file_id) ORDER BY decision_no"""
    )
    # A decision is dated by the lab's clock, unless it gave no time and took that of its arrival.
    in_utc = c("decided_at").dt.replace_time_zone(zone_name, ambiguous="earliest", non_existent="null")
    in_utc = in_utc.dt.convert_time_zone("UTC").dt.replace_time_zone(None)
    decided = decided.with_columns(
        done_at=pl.coalesce(pl.when(c("decided_at") != c("seen_at")).then(in_utc), "decided_at")
    )
    # A sheet of ratings that was dropped in the inbox has no name to it.
    typed = [deed.details["path"] for deed in deeds if deed.action == RATE and deed.details]
    dropped = database.frame(
        """SELECT seen_at AS done_at, string_agg(DISTINCT model, ', ' ORDER BY model) AS subject, path AS note
           FROM store.sheet_ratings JOIN store.files USING (file_id) GROUP BY file_id, seen_at, path ORDER BY file_id"""
    )
    dropped = dropped.filter(~c("note").is_in(typed)).with_columns(action=pl.lit(RATE))
    return stack([logged, decided, dropped], AUDIT_LOG.schema).sort("done_at", maintain_order=True)
