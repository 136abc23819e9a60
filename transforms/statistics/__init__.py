"""Batch statistics: yields, control charts, capability, and what changed, since when and why."""
