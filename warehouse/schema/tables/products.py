"""Tables of what is known of each model as a product."""

import polars as pl

from transforms.energy.estimates import ENERGY as ENERGY_COLUMNS
from warehouse.schema.tables import Table, typed

COMPETITORS = Table("competitors", typed(pl.String, "model_key model maker"))
ENERGY = Table("energy", {**ENERGY_COLUMNS, "fingerprint": pl.String})
