"""The Poisson multi-Bernoulli mixture filter."""
