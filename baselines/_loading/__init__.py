"""From what users hand over, be it a model, an agent or a saved run, to a policy."""
