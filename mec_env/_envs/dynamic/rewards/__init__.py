"""What an agent earns: each reward reads the simulation, and changes nothing in it."""
