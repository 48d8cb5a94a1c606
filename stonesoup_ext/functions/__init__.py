"""Array maths, batched over a leading axis. Imports NumPy and SciPy only."""
