"""One record of a pump: a test that counts, a voided one, or one that could not be read."""

from datetime import datetime
from typing import NamedTuple

import polars as pl

from transforms.frames import Schema, conform
from transforms.kinds import kinds

PASS, FAIL, INCONCLUSIVE, UNRATED = "pass", "fail", "inconclusive", "unrated"
VOIDED, UNREADABLE = "voided", "unreadable"


class Record(NamedTuple):
    test_key: int
    verdict: str
    test_type: str | None = "centrifugal"  # null where even that could not be read
    is_performance: bool = True  # see `Kind.is_performance`
    is_sweep: bool = True  # its readings trace curves against flow
    unit_key: int | None = None  # the pump that it is counted with; null for an unreadable record
    test_id: str | None = None
    serial: str | None = None
    model: str | None = None
    batch: str | None = None
    rig_key: str | None = None
    source_file: str = ""
    source_row: int | None = None
    tested_at: datetime | None = None
    # The runs in which it arrived. They differ where it was corrected later, or where it copies an older record.
    first_run_id: int = 0
    last_run_id: int = 0
    arrived_at: datetime | None = None
    # Set if a faulty rig may have caused this pass or fail.
    suspect_reason: str | None = None
    suspect_run_id: int | None = None
    is_marked_void: bool = False  # its file says so, and nobody has confirmed the test
    # Signed decisions: that it came last, and that its guarantee takes the place of earlier ones.
    came_last_no: int | None = None
    came_last_run_id: int | None = None
    new_guarantee_run_id: int | None = None

    @property
    def is_decided(self) -> bool:
        return self.verdict in (PASS, FAIL)

    @property
    def doubt_run_id(self) -> int:
        """The run since which it speaks against a pump. A fail does so before its rig is found at fault."""
        return self.suspect_run_id if self.suspect_run_id and self.verdict == PASS else self.last_run_id

    def was_seen_by(self, decision_run_id: int | None, decided: "Record") -> bool:
        """Whether this record was there when a person decided on the other one.

        A record that arrives in the same run as the decision was not on the page, unless both records came then.
        """
        if decision_run_id is None:
            return False
        return self.last_run_id < decision_run_id or self.last_run_id == decision_run_id == decided.last_run_id


# The fields of a Record, as columns.
RECORD: Schema = {
    "test_key": pl.Int64,
    **dict.fromkeys(("verdict", "test_type"), pl.String),
    **dict.fromkeys(("is_performance", "is_sweep"), pl.Boolean),
    "unit_key": pl.Int64,
    **dict.fromkeys(("test_id", "serial", "model", "batch", "rig_key", "source_file"), pl.String),
    "source_row": pl.Int64,
    "tested_at": pl.Datetime("us"),
    **dict.fromkeys(("first_run_id", "last_run_id"), pl.Int64),
    "arrived_at": pl.Datetime("us"),
    "suspect_reason": pl.String,
    "suspect_run_id": pl.Int64,
    "is_marked_void": pl.Boolean,
    **dict.fromkeys(("came_last_no", "came_last_run_id", "new_guarantee_run_id"), pl.Int64),
}


def with_kind_flags(tests: pl.DataFrame) -> pl.DataFrame:
    """Adds is_performance and is_sweep."""
    sweeps = [kind.name for kind in kinds().values() if kind.is_flow_sweep]
    others = [kind.name for kind in kinds().values() if not kind.is_performance]
    test_type = pl.col("test_type")
    return tests.with_columns(is_performance=~test_type.is_in(others), is_sweep=test_type.is_in(sweeps))


def as_records(rows: pl.DataFrame) -> list[Record]:
    rows = conform(rows, RECORD).with_columns(
        pl.col("first_run_id", "last_run_id").fill_null(0), pl.col("source_file").fill_null("")
    )
    return [Record(*row) for row in rows.iter_rows()]
