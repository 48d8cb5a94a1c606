"""The probabilistic nearest neighbour filter, and the five events built on it."""
