"""Which corrected cells each test rests on."""

import polars as pl

from transforms.findings import CELL_CORRECTED
from transforms.history.corrected_cells import cells_of_tests
from warehouse.schema.tables import KEY_STRIDE
from warehouse.storage.connection import Database


def corrected_cells(database: Database, test_keys: pl.Series) -> pl.DataFrame:
    """test_key, source_row and message."""
    cells = database.frame(
        """SELECT file_id, sheet, source_row, message FROM store.findings SEMI JOIN wanted USING (file_id)
           WHERE code = ? ORDER BY ALL""",
        [CELL_CORRECTED],
        wanted=(test_keys // KEY_STRIDE).unique().to_frame("file_id"),
    )
    if cells.is_empty():
        return pl.DataFrame(schema={"test_key": pl.Int64, "source_row": pl.Int64, "message": pl.String})
    # The range lets DuckDB skip most of the readings.
    readings = database.frame(
        """SELECT test_key, file_id, sheet, x.source_row FROM store.readings x JOIN store.records USING (test_key)
           WHERE file_id IN (SELECT file_id FROM cells) AND test_key >= $first_key""",
        {"first_key": cells["file_id"][0] * KEY_STRIDE},
        cells=cells,
    )
    return cells_of_tests(cells, readings).filter(pl.col("test_key").is_in(test_keys.implode()))
