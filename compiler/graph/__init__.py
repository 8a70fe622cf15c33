"""The interned DAG and the types that the three stages hand to each other."""
