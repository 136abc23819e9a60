"""Tables that are made from the log of what people did."""

import polars as pl

from warehouse.schema.tables import Table, typed

_TIME = pl.Datetime("us")  # UTC

CERTIFICATES = Table(
    "certificates",
    {
        **typed(pl.String, "number model serial batch"),
        "issued_at": _TIME,
        **typed(pl.String, "issued_by sha256 replaces state"),
        "state_reason": pl.String,
        "kind": pl.String,  # "batch", or the kind of test of a pump's certificate
        **typed(pl.String, "order_no customer"),
        "test_key": pl.Int64,  # of the certified test as it is now; for a batch, of its first pump
        "unit_key": pl.Int64,
    },
)

AUDIT_LOG = Table("audit_log", {"done_at": _TIME, **typed(pl.String, "done_by action subject note")})
