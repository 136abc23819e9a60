"""Stage 3: columns to fields."""
