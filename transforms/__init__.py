"""Fields, units, physics, fits, tolerances and statistics. Frames in, frames out."""
