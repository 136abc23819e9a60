"""The one expectation that pumplab uses: values lie between two bounds. Importing this imports Great Expectations."""

from great_expectations.expectations import ExpectColumnValuesToBeBetween


def values_between(
    column: str, low: float | None, high: float | None, description: str
) -> ExpectColumnValuesToBeBetween:
    """Both bounds are allowed values. A bound of None leaves that side open."""
    return ExpectColumnValuesToBeBetween(column=column, min_value=low, max_value=high, description=description or None)
