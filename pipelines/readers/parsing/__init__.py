"""Cells, numbers, dates and names: used by all stages."""
