"""Putting text into SQL. This module imports nothing, so that `pumplab sql` starts quickly."""


def literal(text: str) -> str:
    """Text as an SQL string, for the few statements that take no parameters."""
    return "'" + text.replace("'", "''") + "'"
