"""Episodes that are over quickly."""

BRIEF = {"duration_s": 2}
