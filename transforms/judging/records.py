"""What is given to be judged."""

from dataclasses import dataclass, field

import polars as pl

from transforms.catalogue.pump_orders import no_pump_orders


@dataclass(frozen=True)
class Records:
    """Tests as they were read, sorted by test_key."""

    tests: pl.DataFrame  # with arrived_at, if they are stored
    readings: pl.DataFrame  # with point_no, and only the columns in use
    free_readings: pl.DataFrame
    attributes: pl.DataFrame
    pump_orders: pl.DataFrame = field(default_factory=no_pump_orders)

    def only(self, keys: pl.Series) -> "Records":
        is_kept = pl.col("test_key").is_in(keys.implode())
        frames = (self.tests, self.readings, self.free_readings, self.attributes, self.pump_orders)
        return Records(*(frame.filter(is_kept) for frame in frames))
