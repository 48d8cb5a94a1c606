"""Monte Carlo studies: runner, statistics and report."""
