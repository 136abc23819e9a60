"""Files in, a `Readout` out. Reading is a pure function of bytes, path and profiles."""

from pipelines.readers.reading import read_sources

__all__ = ["read_sources"]
