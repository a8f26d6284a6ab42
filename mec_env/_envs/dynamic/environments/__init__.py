"""The dynamic ids, single and as vectors, around a batch of episodes."""
