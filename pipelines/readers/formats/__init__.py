"""File formats: bytes to grids."""
