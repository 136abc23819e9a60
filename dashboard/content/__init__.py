"""What pages and reports say. Nothing here imports Streamlit."""
