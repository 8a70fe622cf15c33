"""Fits of a spec's outputs to some data, and the public classes that hold them."""
