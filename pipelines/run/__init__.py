"""One run, and the processes that it uses."""
