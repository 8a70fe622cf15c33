"""Rewrites that shorten the derived formulas, and leave their values alone but for rounding."""
