"""Runs the command `dagster-daemon` in this Python, whose folder of scripts may not be on the PATH."""

from importlib.metadata import entry_points

if __name__ == "__main__":
    (command,) = entry_points(group="console_scripts", name="dagster-daemon")
    command.load()()
