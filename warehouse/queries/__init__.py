"""Named queries. Each takes a snapshot and returns frames or plain values."""
