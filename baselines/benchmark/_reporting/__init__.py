"""What a comparison found, and its tables, plots and files. Nothing here plays a policy."""
