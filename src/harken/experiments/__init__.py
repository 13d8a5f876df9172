"""The work behind each command: Lightning loops, logs and reports."""
