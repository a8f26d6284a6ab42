"""One file, or one folder, for each built-in policy."""
