"""Writing the pieces of an export as CSV, xlsx or Parquet."""

from collections.abc import Iterator
from typing import IO

import polars as pl

from dashboard.reports.spreadsheets import XLSX_ROWS, csv_bytes, xlsx_bytes


def write_rows(pieces: Iterator[pl.DataFrame], file_format: str, file: IO[bytes], *, has_byte_order_mark: bool) -> int:
    """Returns the number of rows. The first piece is empty, and gives the columns. Only CSV has a byte-order mark."""
    columns, count = next(pieces), 0
    if file_format == "csv":
        header = csv_bytes(columns)
        file.write(header if has_byte_order_mark else header.decode("utf-8-sig").encode())
        for piece in pieces:
            file.write(csv_bytes(piece, has_header=False))
            count += piece.height
    elif file_format == "parquet":
        from pyarrow.parquet import ParquetWriter

        with ParquetWriter(file, columns.to_arrow().schema) as writer:
            for piece in pieces:
                writer.write_table(piece.to_arrow())
                count += piece.height
    else:
        rows = columns
        for piece in pieces:
            rows = rows.vstack(piece)
            if rows.height > XLSX_ROWS:  # `xlsx_bytes` will refuse it, so the rest need not be read
                break
        file.write(xlsx_bytes(rows))
        count = rows.height
    return count
