"""The dynamic world as environments: what an agent is shown of it, and how it answers."""
