"""Where servers and users are."""
