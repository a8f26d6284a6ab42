"""What an agent is shown: each view reads the simulation, and changes nothing in it."""
