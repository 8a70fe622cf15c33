"""placeholder"""

from ..graph.formulas import Routine
from .limits import *


def nested_limit(bounds: tuple[float, float]) -> Routine:
    return Routine("nested_limit", "x", series_limit().stages)


def strain() -> Routine:
    return Routine("strain", "x", ({"strain": term("c0") * Z * 0 + term("c0") * Z / 1000},))
