"""What each test was told of its order by the other tests of its pump. A run compares with it to see what changed."""

from transforms.catalogue.pump_orders import PUMP_ORDERS
from warehouse.schema.tables import Table

PUMP_ORDERS_TABLE = Table("pump_orders", PUMP_ORDERS)
