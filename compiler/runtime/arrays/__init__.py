"""What the NumPy back end and the wrapper of the C have in common."""
