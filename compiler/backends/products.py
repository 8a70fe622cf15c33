"""The order in which factors are multiplied: shared pairs first, and all so as to stay in range.

Data of size 1e140 have a square, but no cube. So each value is given its units, as a power of the
data's, and no partial product is to have more than it must.
"""

from collections import defaultdict
from heapq import heapify, heappop, heappush
from itertools import accumulate, combinations

from ..graph.walk import postorder
from .values import Operation, Value

_Pair = tuple[Value, Value]
_WITH_UNITS = (".mean[", ".tail[", ".scale[")


def arrange_products(first: list[Value], later: list[Value]) -> None:
    """Those under these roots, in place. The first owe nothing to the later."""
    units: dict[Value, float] = {}
    _arrange(list(postorder(first)), [], units)
    settled = list(postorder(first))
    pairs = [value for value in settled if _is_product(value) and len(value.args) == 2]
    _arrange(list(postorder(later, seen=set(settled))), pairs, units)


def _arrange(values: list[Value], pairs: list[Value], units: dict[Value, float]) -> None:
    """The values are in postorder, and may use the `pairs` that are already multiplied."""
    for value in values:
        units[value] = _units(value, [units[arg] for arg in value.args])
    for value in values:
        if value.operation == "quotient" and not value.per_row:
            _divide_early(value, units)
    products = list(filter(_is_product, values))
    _share_pairs(pairs + products, units)
    for product in products:
        if len(product.args) > 2 and sum(units[factor] != 0 for factor in product.args) > 2:
            product.args = _balanced(product.args, units)


def _is_product(value: Value) -> bool:
    return value.operation == "product" and not value.per_row


def _units(value: Value, args: list[float]) -> float:
    match value.operation:
        case "product":
            return sum(args)
        case "quotient":
            return args[0] - args[1]
        case "input":
            return any(field in value.data.access for field in _WITH_UNITS)
        case "call" if value.data == "sqrt":
            return args[0] / 2
        case "call" if value.data == "where":
            return max(args[1:], key=abs)
        case "call" if value.data not in ("abs", "max"):
            return 0
    return max(args, key=abs, default=0)


def _divide_early(quotient: Value, units: dict[Value, float]) -> None:
    """a b / c becomes (a / c) b, if b is a scale, which changes no bit, or if a b is a cube."""
    top, bottom = quotient.args
    if top.operation != "product" or not 0 < units[bottom] < units[top]:
        return
    early, late = _factors(top), []

    def defer(factor: Value) -> None:
        early.remove(factor)
        late.append(factor)

    for factor in filter(_is_scale, _factors(top)):
        if sum(units[each] for each in early) > units[bottom]:
            defer(factor)
    while units[bottom] <= 2 < sum(units[each] for each in early) and len(early) > 1:
        defer(min((each for each in early if units[each] > 0), key=units.__getitem__))
    if late:
        top = _new("product", tuple(early), units) if len(early) > 1 else early[0]
        quotient.operation = "product"
        quotient.args = (_new("quotient", (top, bottom), units), *late)


def _is_scale(value: Value) -> bool:
    return value.operation == "input" and ".scale[" in value.data.access


def _factors(value: Value) -> list[Value]:
    """With each power of a scale written out."""
    if value.operation != "product":
        return [value]
    opened = ((arg, _factors(arg)) for arg in value.args)
    return [f for arg, own in opened for f in (own if all(map(_is_scale, own)) else [arg])]


def _new(operation: Operation, args: tuple[Value, ...], units: dict[Value, float]) -> Value:
    value = Value(operation, args, None, False, (True, True, 0, "", -len(units)))
    units[value] = _units(value, [units[arg] for arg in args])
    return value


def _balanced(factors: tuple[Value, ...], units: dict[Value, float]) -> tuple[Value, ...]:
    def peak(order: tuple[Value, ...]) -> float:
        return max(map(abs, accumulate(units[factor] for factor in order)))

    left, order, so_far = list(factors), [], 0.0
    while left:
        order.append(min(left, key=lambda factor: abs(so_far + units[factor])))
        left.remove(order[-1])
        so_far += units[order[-1]]
    return min(factors, tuple(order), key=peak)


def _share_pairs(products: list[Value], units: dict[Value, float]) -> None:
    """A pair that several products hold is multiplied once, the commonest first."""

    def pairs_of(product: Value) -> dict[_Pair, None]:
        """A multiple reads better repeated, and so a number is in none."""
        factors = sorted((f for f in product.args if f.operation != "number"), key=lambda f: f.rank)
        return {(a, b): None for a, b in combinations(factors, 2) if units[a] * units[b] <= 0}

    holders: defaultdict[_Pair, list[Value]] = defaultdict(list)
    for product in products:
        for pair in pairs_of(product):
            holders[pair].append(product)
    queue = [(-len(each), k, pair) for k, (pair, each) in enumerate(holders.items()) if each[1:]]
    heapify(queue)
    turns = len(holders)
    while queue:
        count, turn, pair = heappop(queue)
        holders[pair] = found = [p for p in dict.fromkeys(holders[pair]) if _holds(p, pair)]
        if len(found) < 2:
            continue
        if len(found) < -count:
            heappush(queue, (-len(found), turn, pair))
            continue
        shared = next((product for product in found if len(product.args) == 2), None)
        shared = shared or _new("product", pair, units)
        new: defaultdict[_Pair, list[Value]] = defaultdict(list)
        for product in (product for product in found if len(product.args) > 2):
            factors = list(product.args)
            factors[factors.index(pair[0])] = shared
            factors.remove(pair[1])
            product.args = tuple(factors)
            for each in pairs_of(product):
                if shared in each:
                    new[each].append(product)
        for each, more in new.items():
            holders[each] += more
            heappush(queue, (-len(holders[each]), turns := turns + 1, each))


def _holds(product: Value, pair: _Pair) -> bool:
    a, b = pair
    return product.args.count(a) > 1 if a is b else a in product.args and b in product.args
