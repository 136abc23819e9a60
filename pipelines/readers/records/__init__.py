"""Stage 5: rows to tests and reference sheets."""
