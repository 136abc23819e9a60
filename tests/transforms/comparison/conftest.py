from tests.product_range import range_lab_fixture  # noqa: F401
