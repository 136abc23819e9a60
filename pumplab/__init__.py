"""The front door: the Python API and the command line."""

from pumplab.lab import Lab

__all__ = ["Lab"]
