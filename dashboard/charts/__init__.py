"""Altair charts, shared by pages and reports. Nothing here imports Streamlit."""
