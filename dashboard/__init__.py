"""Streamlit pages, Altair charts and printed reports."""

import transforms.moved  # noqa: F401  (old module names)
