"""Trackers on arrays. It imports NumPy and SciPy only, and neither reads nor prints."""
