"""Readers, Dagster assets, the demo lab and the command line."""
