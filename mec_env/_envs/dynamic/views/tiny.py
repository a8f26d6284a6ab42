"""The floor under a divisor that may be 0."""

TINY = 1e-99
"""It is far below any real rate, gain or charge, and a quotient by it is still finite."""
