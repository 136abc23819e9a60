"""Eductors: their makers' charts, and choosing one for a duty."""
