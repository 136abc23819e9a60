"""The days whose tests are compared, and the catalogue rows that go with them."""

from datetime import date, datetime, time, timedelta
from typing import NamedTuple

import polars as pl

from transforms.catalogue.ratings import EVER

# Present production is the half year up to a model's last test: short enough to follow a drift, and long enough
# to hold several batches. A model that is seldom built reaches further back, for a median that means something.
RECENT_DAYS = 180
LEAST_RECENT_UNITS = 10


class Period(NamedTuple):
    """Both days count. Without a start, it is present production: the recent units of the present design."""

    start: date | None = None
    end: date | None = None

    @property
    def bounds(self) -> dict[str, object]:
        """`start` and `end` for a query; None where open."""
        return {
            "start": datetime.combine(self.start, time.min) if self.start else None,
            "end": self.last_moment if self.end else None,
        }

    @property
    def last_moment(self) -> datetime:
        return datetime.combine(self.end or date.today(), time.max)

    def before(self) -> "Period":
        """The period of the same length that ends the day before this one starts."""
        assert self.start and self.end
        return Period(self.start - (self.end - self.start) - timedelta(1), self.start - timedelta(1))


PRESENT = Period()


def in_force(rows: pl.DataFrame, period: Period, *group: str) -> pl.DataFrame:
    """The rows of each group that are valid at the end of the period.

    If the period has no end and all rows of a group lie in the future, its earliest rows count.
    """
    since = pl.col("valid_from").fill_null(EVER)
    current = pl.when(since <= period.last_moment).then(since).max().over(group)
    return rows.filter(since == (current if period.end else current.fill_null(since.min().over(group))))
