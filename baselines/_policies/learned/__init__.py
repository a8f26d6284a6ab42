"""The shipped network: `graph.py` is its input, `network.py` the network, `policy.py` its use."""
