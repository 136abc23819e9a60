"""What the assets do: scan, take in, admit, load, invalidate, judge, statistics."""
