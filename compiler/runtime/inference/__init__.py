"""The loops over moments and units. They serve floats and arrays alike."""
