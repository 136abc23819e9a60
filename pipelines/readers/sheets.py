"""Converted rows to the rows of reference sheets."""

import polars as pl

from pipelines.readers.conversion import Block, convert, findings_of

c = pl.col


def sheet_rows(block: Block) -> tuple[pl.DataFrame, list[pl.DataFrame]]:
    """The good rows, and findings on the others."""
    rows, faults = convert(block)
    places = block.tables.select("table", "file_id", "sheet")
    findings = [findings_of(faults.join(places, on="table"), "error", c("fault_code"), c("fault"))]
    rows = rows.join(faults, on="position", how="anti", maintain_order="left")
    rows = rows.join(faults.filter(c("position").is_null()), on="table", how="anti", maintain_order="left")
    return rows, findings
