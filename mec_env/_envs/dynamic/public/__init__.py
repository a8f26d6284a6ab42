"""`State` and `Decision`: what a user's own code reads, and what it answers."""
