"""Batch statistics and signals."""

import dagster as dg

STATISTICS_ASSETS: list[dg.AssetsDefinition] = []
