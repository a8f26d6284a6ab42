"""Playing any agent in the environment that it was trained in, under any wrappers."""
