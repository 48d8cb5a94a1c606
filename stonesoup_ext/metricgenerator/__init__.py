"""Metric generators."""
