"""What the catalogue promises, matched to tests."""
