"""The sizes in which generated code cuts up its work, and the stack that follows from them."""

from typing import NamedTuple

from ..graph.parts import is_least, results_in
from ..graph.symbols import Kind
from .program import Lowered

LONG_ROUTINE = 4000  # operations, past which a C compiler is told not to optimise
_VECTOR_ROUTINE = 1700  # and up to which it is worth compiling again, for several series at once

LEAST_PIVOT = 1e-13  # of a sum of squares, below which a direction is rounding

_UNROLLED = 200  # moments
_IN_REGISTERS = 26  # sums, of the 32 vectors that AVX-512 and NEON have
_WORTH_SPARING = 12  # moments
_UNITS = 128  # in a batch
_BUFFERED = 8192  # doubles, in a block's columns and weights
_DEEPEST = 13  # levels of `reduce`, at 16 parts to a level, for 2^53 rows
_FOR_LIBRARIES = 8 * 1024  # libm, the dynamic linker, and frames of a fixed size


class Tuning(NamedTuple):
    columns: int  # the most in a sample
    block: int  # rows at a time in C
    units: int  # of them in a batch of a contraction
    tile: int  # series at a time in C
    stack: int  # bytes
    numpy_block: int  # values at a time
    series: int  # truncated series that the functional makes, along one line
    directions: int  # lines at a time in NumPy
    is_unrolled: bool  # C names each moment, where otherwise it loops over them
    second_pass: int  # the first moment that the C kernel leaves to one; 0 for none
    batch: int  # series whose results are found together, from Python


def vectorised(lowered: Lowered) -> list[str]:
    """The results that C is to find for eight series at once."""
    if is_least(lowered.formulas.parts):
        return []
    return [
        part
        for part in results_in(lowered.formulas.parts)
        if f"{part}_of" in lowered.routines
        and sum(each.operations for each in lowered.reached_from(f"{part}_of")) <= _VECTOR_ROUTINE
    ]


def may_spare_moments(lowered: Lowered) -> bool:
    """Whether the proof in `runtime/cffi/negligible.py` holds here, and would save much."""
    formulas, layout = lowered.formulas, lowered.formulas.layout
    degrees = formulas.degrees.get("estimate", ())
    if len(degrees) < 4 or len(layout.columns) > 1 or degrees[-2] not in layout.tiers:
        return False
    # No term of the last correction has two moments above this degree.
    known = (len(degrees) - 1) * degrees[0]
    features = range(layout.width)
    has_norms = all(tuple(known * (f == g) for g in features) in layout.index for f in features)
    spared = layout.count(degrees[-1]) - layout.count(known)
    return degrees[-2] == known and known % 2 == 0 and has_norms and spared >= _WORTH_SPARING


def tuning(lowered: Lowered, backend: str) -> Tuning:
    layout = lowered.formulas.layout
    columns, moments = max(map(len, layout.columns)), len(layout.exponents)
    block = max(64, 1 << (_BUFFERED // (columns + 1)).bit_length() - 1)
    tile = 8 if moments <= 96 else 1
    record = 2 + 3 * layout.width + moments
    programs = [*lowered.routines.values(), *(p for e in lowered.row_routines.values() for p in e)]
    longest = max(len(program.steps) for program in programs)
    series = coordinates = 0
    if contraction := lowered.formulas.contraction:
        series = sum(value.kind is Kind.SERIES for value in lowered.routines["series_of"].values)
        coordinates = contraction.starts[-1]
    doubles = (
        (columns + 1) * block  # the block
        + block // 2  # a strip's keys or results
        + _DEEPEST * (tile + 3) * record
        + (3 * len(layout.columns) + 8) * record
        + 64 * record  # the kernel's vectors, where it is not optimised
        + 2 * coordinates
        + (columns * _UNITS if contraction and contraction.is_sole_way else 0)  # a cubature's batch
        + 2 * sum(sorted(len(program.steps) for program in programs)[-4:])  # they may be inlined
    )
    # They should stay in cache; but with under a thousand, NumPy's time goes to its calls.
    each = 5 * series + 4 * coordinates + 1
    directions = min(max(2**21 // each, min(2**25 // each, 2048), 256), 8192)
    return Tuning(
        columns=columns,
        block=block,
        units=min(block, _UNITS),
        tile=tile,
        stack=-(-(8 * doubles + _FOR_LIBRARIES) // 4096) * 4096,
        numpy_block=min(max(2**18 // moments, 512), 24_576),
        series=series,
        directions=directions,
        is_unrolled=moments <= _UNROLLED,
        second_pass=moments // 2 + 1 if _IN_REGISTERS < moments <= 2 * _IN_REGISTERS else 0,
        batch=min(2**16 // record if backend == "c" else 2**22 // max(longest, record), 4096),
    )
