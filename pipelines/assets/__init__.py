"""The Dagster assets. Each stands for tables of the draft generation; `warehouse` publishes them together."""
