"""Readers, Dagster assets, the digest and the demo lab."""

import transforms.moved  # noqa: F401  (old module names)
