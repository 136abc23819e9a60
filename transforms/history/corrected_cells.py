"""Which tests of a file a corrected cell bears on."""

import polars as pl

c = pl.col


def cells_of_tests(cells: pl.DataFrame, readings: pl.DataFrame) -> pl.DataFrame:
    """test_key, source_row and message. Both frames have file_id, sheet and source_row.

    A cell in a reading belongs to that reading's test. Any other cell belongs to the tests just above and below it,
    or to all if it stands above them all or on a sheet of its own. That may name a test too many, but never too few.
    """
    is_same_sheet = c("sheet").eq_missing(c("sheet_reading"))
    row, reading_row = c("source_row"), c("source_row_reading")
    above = reading_row.filter(is_same_sheet, reading_row <= row).max().over("cell")
    below = reading_row.filter(is_same_sheet, reading_row >= row).min().over("cell")
    is_beside = is_same_sheet & (above.is_null() | (reading_row == above) | (reading_row == below))
    return (
        cells.with_row_index("cell")
        .join(readings, on="file_id", suffix="_reading")
        .filter(is_beside | ~is_same_sheet.any().over("cell"))
        .select("test_key", "source_row", "message")
        .unique()
        .sort(pl.all())
    )
