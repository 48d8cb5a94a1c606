"""A file or DataFrame to arrays, and back."""
