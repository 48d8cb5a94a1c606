"""What a study says: its file, checked and resolved into cases."""
