"""Ranks and quantiles. They give a `_Solution`, as equations do. `c/ranks/` is the twin of this."""
