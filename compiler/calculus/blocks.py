"""How a time series is cut into blocks, whose totals then serve as independent units.

Each block is made of a few pieces. What is left of the dependence between blocks is taken to be an
AR(1) in the pieces, and removed by prewhitening. So that it does not matter where the
blocks begin, one begins at every slice of a piece, and each counts for its share.
docs/method.md has the formulas.
"""

from fractions import Fraction

from ..graph.functions import call
from ..graph.logic import all_of, at_most, less, where
from ..graph.node import const, hold, sqrt
from ..graph.routine import Case, Routine, argument
from ..graph.symbols import Record

PIECES = 4  # in a block
SLICES = 4  # in a piece
_LEAST_BLOCKS = 8
_OVERLAP = Fraction(3, 2)  # blocks at every offset are worth so many times those end to end
# Of successive pieces: the correlation past which blocks are doubled, and the range that is
# removed. They were chosen on the table `series-design` of benchmarks/dependent_coverage.py.
_TOO_SHORT = Fraction(3, 10)
_LEAST_CORRELATION, _MOST_CORRELATION = Fraction(-1, 2), Fraction(3, 5)


def block_rules() -> list[Routine]:
    n = argument("n")
    wanted = Fraction(2, 5) * call("pow", n, Fraction(2, 3))
    wanted = hold(call("min", call("max", wanted, _LEAST_BLOCKS), call("max", n, 1)), "blocks")
    multiple = call("max", call("power_of_two", wanted / _LEAST_BLOCKS), 1)
    plan = {"blocks": wanted, "multiple": multiple}

    squares, products, blocks = map(argument, ("squares", "products", "blocks"))
    r = hold(products * call("inverse", squares), "r")
    note = "Kendall's correction of its bias."
    r = hold(r + (1 + 3 * r) / (PIECES * blocks), "unbiased", note)
    doubles = all_of([less(_TOO_SHORT, r), at_most(2 * _LEAST_BLOCKS, blocks)])
    kept = hold(call("max", call("min", r, _MOST_CORRELATION), _LEAST_CORRELATION), "kept")
    spread = hold((_OVERLAP * blocks - 1) / call("max", blocks - 1, 1), "spread")
    whitening = {
        "correlation": r,
        "carried": kept / (1 - kept),
        "doubles": where(doubles, 1, 0),
        "share": const(_OVERLAP / (PIECES * SLICES)),
        "scale": sqrt(spread) / _OVERLAP,
    }
    return [
        Routine(
            "blocks_for",
            "As many as the EWC variance has terms. Rounded down to a multiple, they halve well.",
            [n],
            [Case(plan)],
            Record("plan", tuple(plan)),
        ),
        Routine(
            "whitening_of",
            "From the pieces' influence: how much of a block's last piece belongs to it and not to "
            "the next, and whether the blocks are too short. Each counts as `share` of a unit, and "
            "times `scale` they then have the variance of blocks end to end.",
            [squares, products, blocks],
            [Case(whitening)],
            Record("whitening", tuple(whitening)),
            divides=True,
        ),
    ]
