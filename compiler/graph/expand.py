"""Multiplying out, into a sum of products of powers."""

from .budget import TooLarge, spend
from .node import ONE, Node, Op, Terms, factors_of, linear, mul, power, terms_of
from .walk import postorder


class _Outgrown(TooLarge):
    pass


def expand_if_short(root: Node, most_terms: int) -> Node:
    """The expansion, or the node unchanged if some part of it would pass `most_terms` terms."""
    try:
        return expand(root, most_terms)
    except _Outgrown:
        return root


def expand(root: Node, most_terms: int | None = None) -> Node:
    """Calls, held values and the bases of roots and reciprocals are left as they are.

    Raises TooLarge as soon as some part passes `most_terms` terms.
    """

    def checked(node: Node) -> Node:
        if most_terms is not None and len(node.args) > most_terms:
            raise _Outgrown
        return node

    def times(left: Terms, right: Terms) -> Terms:
        spend(len(left) * len(right))
        return terms_of(checked(linear((a * b, mul([s, t])) for a, s in left for b, t in right)))

    done: dict[Node, Node] = {}
    for node in postorder([root], lambda node: node.op in (Op.ADD, Op.MUL, Op.GROUP)):
        if node.op is Op.GROUP:
            done[node] = done[node.args[0]]
        elif node.op is Op.ADD:
            done[node] = checked(linear((c, done.get(t, t)) for c, t in terms_of(node)))
        elif node.op is Op.MUL:
            atoms, sums = [], []
            for base, exponent in factors_of(node):
                if exponent.denominator > 1 or exponent < 0:
                    atoms.append(power(base, exponent))
                elif len(terms_of(done[base])) > 1:
                    sums += [terms_of(done[base])] * exponent.numerator
                else:
                    atoms.append(power(done[base], exponent))
            product: Terms = terms_of(mul(atoms)) if atoms else [(1, ONE)]
            for terms in sums:
                product = times(product, terms)
            done[node] = linear(product)
        else:
            done[node] = node
    return done[root]
