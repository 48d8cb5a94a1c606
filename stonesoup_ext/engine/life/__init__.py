"""Track life: how tracks start, are confirmed and end."""
