"""Simulators of the studies' scenarios."""
