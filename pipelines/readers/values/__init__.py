"""Stage 4: text to typed values."""
