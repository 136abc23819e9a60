"""Showing how a file was read."""
