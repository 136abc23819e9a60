"""Fields, units, physics, fits, tolerances and statistics. Frames in, frames out."""

import transforms.moved  # noqa: F401  (old module names)
