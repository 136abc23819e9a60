"""Streamlit pages, Altair charts and printed reports."""
