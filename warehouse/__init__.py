"""DuckDB schema, migrations, loading, publishing and named queries."""

import transforms.moved  # noqa: F401  (old module names)
