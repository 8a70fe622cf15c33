"""See `templates/python/`: `types`, `statuses` and `rules`."""

from typing import Any, TypeAlias

from ...graph import equations, statuses

_Data: TypeAlias = Any
_Result: TypeAlias = Any
_Real: TypeAlias = Any
_Record: TypeAlias = Any

_OK, _NOT_SMOOTH, _OVERFLOW, _TOO_FEW_ROWS, _BAD_FEATURE = 0, 10, 11, 17, 18
_INFINITE, _MISSING, _SINGULAR, _BAD_START, _NO_CONVERGENCE = 19, 20, 22, 26, 27
_SEPARATION, _NOT_MINIMUM, _BAD_ARGUMENT, _NO_MEMORY = 28, 29, 30, 32
_CAUSES = {s.code: s.message for s in statuses.OF_DATA if s.code not in (_OK, _MISSING)}
_CAUSES_OF_ROOTS = {s.code: s.message for s in equations.STATUSES.values()}
_SHORT_SERIES = ""
_DOUBTS: tuple[str, ...] = ()
_PIECES, _SLICES, _LEAST_PIVOT = 4, 4, 1e-13
_CURVE_NODES = equations.CURVE_NODES
