"""The calculus as a tool: formulas in SymPy, sampling distributions, and simulation."""

from .derivation import derive
from .moment_brackets import moment_bracket
from .unspecified import expand

__all__ = ["derive", "expand", "moment_bracket"]
