"""The script that Streamlit runs."""

from dashboard.shell import run

if __name__ == "__main__":
    run()
