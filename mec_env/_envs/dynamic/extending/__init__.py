"""Running a scenario's extensions, in the pauses of its simulations."""
