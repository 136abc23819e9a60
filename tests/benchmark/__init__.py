"""`make bench`: speed and memory at a large maker's scale. Not part of the tests."""
