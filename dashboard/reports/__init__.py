"""Printed reports and exported files. Nothing here imports Streamlit."""
