"""A pair of factors that several products hold is multiplied once, the commonest pair first."""

from collections import defaultdict
from heapq import heapify, heappop, heappush
from itertools import combinations

from .values import Value, Values

_Pair = tuple[Value, Value]


def share_products(values: Values, every: list[Value]) -> None:
    """The products are changed in place, so nothing more may be lowered with `values`."""
    holders: defaultdict[_Pair, list[Value]] = defaultdict(list)
    for product in every:
        if product.operation == "product" and not product.per_row:
            for pair in _pairs(product.args):
                holders[pair].append(product)
    queue = [(-len(found), k, pair) for k, (pair, found) in enumerate(holders.items())]
    made, queue = len(queue), [entry for entry in queue if entry[0] < -1]
    heapify(queue)
    while queue:
        count, turn, pair = heappop(queue)
        holders[pair] = found = [p for p in dict.fromkeys(holders[pair]) if _holds(p, pair)]
        if len(found) < 2:
            continue
        if len(found) < -count:
            heappush(queue, (-len(found), turn, pair))
            continue
        shared = next((p for p in found if len(p.args) == 2), None) or values.fresh_product(pair)
        new: defaultdict[_Pair, list[Value]] = defaultdict(list)
        for product in (p for p in found if len(p.args) > 2):
            others = list(product.args)
            others.remove(pair[0])
            others.remove(pair[1])
            numbers = [factor for factor in others if factor.operation == "number"]
            product.args = (*numbers, shared, *others[len(numbers) :])
            for each in _pairs(product.args):
                if shared in each:
                    new[each].append(product)
        for each, products in new.items():
            holders[each] += products
            if len(holders[each]) > 1:
                heappush(queue, (-len(holders[each]), made := made + 1, each))


def _pairs(factors: tuple[Value, ...]) -> dict[_Pair, None]:
    """A multiple reads better repeated, and so a number is in none."""
    ordered = sorted((f for f in factors if f.operation != "number"), key=lambda f: f.rank)
    return dict.fromkeys(combinations(ordered, 2))


def _holds(product: Value, pair: _Pair) -> bool:
    a, b = pair
    return product.args.count(a) > 1 if a is b else a in product.args and b in product.args
