"""Graphs of dependent parts. Each reader gives a `Draft`, which becomes a checked `Graph`."""
