"""Spreading work over cores and machines, with results that do not depend on how."""
