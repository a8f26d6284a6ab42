"""What commands and scripts read from a terminal, and show on it."""
