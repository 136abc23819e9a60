"""DuckDB schema, migrations, loading, publishing and named queries."""
