"""Moved to one_file."""

from pipelines.readers.one_file import FileReader, FileReading, failed

__all__ = ["FileReader", "FileReading", "failed"]
