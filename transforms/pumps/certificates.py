"""Whether an issued certificate still says what the records say.

What a certificate rests on is written down when it is issued. Any difference from that puts it in doubt.
"""

import polars as pl

from transforms.frames import Schema, conform

c = pl.col
VALID, IN_DOUBT, REPLACED, WITHDRAWN = "valid", "in doubt", "replaced", "withdrawn"
# Finds a certified test again, also after its file was read anew.
CITED: Schema = {"number": pl.String, "test_key": pl.Int64, "test_id": pl.String, "serial": pl.String}
# What a certificate rests on: a row for each of its pumps.
GROUNDS: Schema = {
    **CITED,
    **dict.fromkeys(("status", "decision", "verdict", "model_key", "serial_key", "order_key"), pl.String),
    "guarantee": pl.String,  # its figures, grade and standard
    "head_dev_pct": pl.Float64,
    "is_corrected": pl.Boolean,
    "corrected_cells": pl.String,  # in words
    "is_held": pl.Boolean,
    "is_calibration_lapsed": pl.Boolean,  # on the day of the test
    "failures": pl.Int64,  # of the pump
    "batch_faults": pl.Int64,  # its batch's pumps that do not conform, and tests that were set aside
    "lot_decision": pl.String,
}
# A new release may move a figure by less than this, which is under the usual scatter of one reading.
_SAME_DEVIATION_PCT = 0.5


def doubts(issued: pl.DataFrame, now: pl.DataFrame) -> pl.DataFrame:
    """number and `doubt` of the certificates whose GROUNDS have changed. `issued` also has `is_for_batch`."""

    def changed(*names: str) -> pl.Expr:
        return pl.any_horizontal(c(name).ne_missing(c(f"{name}_now")) for name in names)

    def grew(name: str) -> pl.Expr:
        return c(f"{name}_now") > c(name)

    has_moved = (c("head_dev_pct") - c("head_dev_pct_now")).abs() > _SAME_DEVIATION_PCT
    is_lot_lost = changed("lot_decision") & c("lot_decision_now").is_in(["reject", "incomplete"])
    pump = pl.coalesce("serial", "test_id")
    cases = [
        (c("status_now").is_null(), pl.format("test {} is no longer on record", "test_id")),
        (c("verdict_now") == "voided", pl.format("test {} was voided", "test_id")),
        (changed("status"), pl.format("the status of pump {} is now {}", pump, "status_now")),
        (c("decision_now") == "scrap", pl.format("pump {} was scrapped", pump)),
        (changed("decision"), pl.format("the decision on pump {} has changed", pump)),
        (grew("failures"), pl.format("pump {} has failed another test", pump)),
        (c("is_held_now"), pl.lit("its batch is on hold, or was reopened")),
        (
            c("is_calibration_lapsed_now") & ~c("is_calibration_lapsed").fill_null(False),
            pl.format("the rig's calibration proves to have lapsed before test {}", "test_id"),
        ),
        (changed("guarantee", "order_key"), pl.format("the guarantee of pump {} has changed", pump)),
        (
            c("is_corrected_now") | has_moved | changed("verdict", "model_key", "serial_key", "corrected_cells"),
            pl.format("test {} has changed", "test_id"),
        ),
        (c("is_for_batch") & grew("batch_faults"), pl.lit("another test of the batch has failed or is in doubt")),
        (c("is_for_batch") & is_lot_lost, pl.lit("the sampling plan does not accept the lot")),
    ]
    # A batch certificate lists a scrapped pump as such, and says nothing more of it.
    stays_scrapped = (c("decision") == "scrap") & (c("decision_now") == "scrap")
    return (
        issued.join(conform(now, GROUNDS), on=["number", "test_key"], how="left", suffix="_now", maintain_order="left")
        .filter(~stays_scrapped.fill_null(False))
        .select("number", doubt=pl.coalesce(pl.when(applies).then(words) for applies, words in cases))
        .drop_nulls()
        .unique("number", keep="first", maintain_order=True)
    )
