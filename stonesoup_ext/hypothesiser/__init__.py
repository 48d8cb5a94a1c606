"""Hypothesisers."""
