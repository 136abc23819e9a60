from tests.order_range import order_lab_fixture  # noqa: F401
from tests.product_range import range_lab_fixture  # noqa: F401
