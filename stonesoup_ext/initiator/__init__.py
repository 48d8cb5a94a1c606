"""Initiators."""
