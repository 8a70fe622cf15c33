"""Why a result is doubtful or undefined. Every language gets the same codes and words.

The numbers are part of the C API. Of two causes that hold at once, the larger is reported.
"""

from functools import partial, reduce

from .functions import call
from .node import Node, symbol
from .symbols import Status

_LEFT_OUT = "is constant, so its uncertainty is left out"

# One code for each of the first samples, when it alone is constant. Python names its variables.
CONSTANT_SAMPLE = tuple(
    Status(f"CONSTANT_SAMPLE_{k}", 4 + k, f"sample {k} {_LEFT_OUT}") for k in range(1, 5)
)

OF_DATA = (
    Status("OK", 0, "no problem"),
    Status("IMPRECISE", 1, "rounding swamps the expansion's higher terms, so they are left out"),
    Status("BREAKDOWN", 2, "the expansion has broken down on these rows; coverage may be poor"),
    Status(
        "FLAT", 3, "the first derivative vanishes here, or nearly, so the expansion is unreliable"
    ),
    Status("STOPPED", 4, "the corrections go astray, and stop early; try the jackknife"),
    *CONSTANT_SAMPLE,
    Status("CONSTANT_SAMPLES", 9, "samples are constant, so their uncertainty is left out"),
    Status("NOT_SMOOTH", 10, "a derivative of the functional is infinite here, or overflows"),
    Status("OVERFLOW", 11, "a value overflows the range of a double"),
    Status("NEGATIVE_ROOT", 12, "the functional takes a root (sqrt) of a negative number"),
    Status(
        "LOG_DOMAIN", 13, "a log of zero or a negative number, atanh outside (-1, 1), or abs of 0"
    ),
    Status("ZERO_DENOMINATOR", 14, "a denominator is zero, or lost in rounding"),
    Status("CONSTANT", 15, "the data are constant, so a zero variance leaves it undefined"),
    Status("LEAVE_OUT", 16, "the statistic is undefined when one of the rows is left out"),
    Status("TOO_FEW_ROWS", 17, "there are too few rows"),
    Status("BAD_FEATURE", 18, "a function of the data is undefined or infinite on some row"),
    Status("INFINITE", 19, "the data hold an infinite value"),
    Status("MISSING", 20, "the data hold a NaN"),
    # Given only where none of 10 to 20 holds.
    Status(
        "UNRESOLVED", 21, "the standard error is lost to rounding, or the first derivative vanishes"
    ),
    Status(
        "SINGULAR", 22, "the design is singular: a regressor is constant, or follows from others"
    ),
    # These come with a value. They are set last, and so need no place in the order.
    Status("ROUNDED", 24, "it divides by a variance that is only the rounding of the data"),
    Status(
        "LEVERAGE",
        25,
        "a regressor rests on few rows or clusters, whose residuals hide their error; "
        "use an exact or permutation test",
    ),
    Status("FEW_MEET", 26, "too few rows meet a condition for the error to be trusted"),
)

# The plain C functions keep their warnings below 10, where no code is left.
REPORTED_AS = {"ROUNDED": "IMPRECISE", "LEVERAGE": "BREAKDOWN", "FEW_MEET": "BREAKDOWN"}

OF_CALLS = (
    Status("BAD_ARGUMENT", 30, "an argument is null or out of range"),
    Status("MISMATCH", 31, "the states have different parameters"),
    Status("NO_MEMORY", 32, "out of memory"),
)

_BY_NAME = {each.name: each for each in OF_DATA}


def status(name: str) -> Node:
    return symbol(_BY_NAME[name])


OK = status("OK")


def worst(*statuses: Node) -> Node:
    possible = [each for each in dict.fromkeys(statuses) if each is not OK]
    return reduce(partial(call, "worse"), possible) if possible else OK
