"""The wrapper of the C."""
