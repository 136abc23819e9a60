"""Doing work side by side: on threads, in worker processes, or on the lab's Dask cluster."""
