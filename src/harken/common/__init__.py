"""What every layer uses: options, files, messages, process groups and old names."""
