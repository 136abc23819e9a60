"""What was guaranteed to a customer."""

import polars as pl

from transforms.catalogue.orders import review_orders
from transforms.catalogue.stated_ratings import ORDERED
from transforms.fields import MAXIMA
from transforms.sheets import SheetKind

ORDERS = SheetKind(
    name="orders",
    description="What an order guarantees, by serial or order number; a row for each duty point",
    fields=(
        "order_no",
        "serial",
        "model",
        "customer",
        "stages",
        "impeller_diameter",
        "duty_point",
        *ORDERED,
        "guaranteed_grade",
        "guaranteed_standard",
        "rated_speed",
        "rated_frequency",
        "rated_npshr",
        "rated_shut_off_head",
        "rated_head_rise",
        *(limit.name for limit in MAXIMA),
    ),
    key=("order_no", "serial", "model"),
    recognised_by=tuple(
        (key, name) for key in ("order_no", "serial") for name in ("guaranteed_flow", "guaranteed_head")
    ),
    extra_columns={"is_faulty": pl.Boolean},
    rejudges="test",
    review=review_orders,
)
