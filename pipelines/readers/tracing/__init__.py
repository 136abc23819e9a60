"""Curves from the charts of a PDF. Lengths are in points, from the top left corner of the page."""
