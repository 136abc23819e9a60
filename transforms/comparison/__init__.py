"""Comparing models: what the catalogue promises, and what production delivers."""
