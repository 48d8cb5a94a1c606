"""Data associators and track-to-track associators."""
