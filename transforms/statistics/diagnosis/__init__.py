"""What changed, since when and why."""
