"""The morning digest: its words and its delivery."""
