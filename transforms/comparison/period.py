"""The days whose tests are compared, and the catalogue rows that go with them."""

from datetime import date, datetime, time
from typing import NamedTuple

import polars as pl

from transforms.catalogue.ratings import EVER


class Period(NamedTuple):
    """Both days count. Without a start, only units held to the same rated point as the newest one count."""

    start: date | None = None
    end: date | None = None

    @property
    def first_moment(self) -> datetime | None:
        return datetime.combine(self.start, time.min) if self.start else None

    @property
    def last_moment(self) -> datetime:
        return datetime.combine(self.end or date.today(), time.max)


ALL_TIME = Period()


def in_force(rows: pl.DataFrame, period: Period, *group: str) -> pl.DataFrame:
    """Each group's rows at the period's end. With an open end, a group that has none yet gives its first."""
    since = pl.col("valid_from").fill_null(EVER)
    current = pl.when(since <= period.last_moment).then(since).max().over(group)
    return rows.filter(since == (current if period.end else current.fill_null(since.min().over(group))))
