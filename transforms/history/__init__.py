"""Which records count, and which pump each belongs to."""
