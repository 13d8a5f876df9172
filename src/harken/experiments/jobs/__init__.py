"""Starting, watching and resuming jobs."""
