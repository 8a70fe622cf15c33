"""The tables and the routines from which the runtime finds a statistic of ranks and quantiles."""

from collections.abc import Sequence

from ...graph.equations import Column, Plan, Predictor, System
from ...graph.gradient import slope_of
from ...graph.node import ZERO, Node, Op, symbol
from ...graph.walk import postorder, substitute
from .plan import Entry, row_routine, table_of
from .rules import rules_of_equations

_MESSAGES = {
    "FLAT": "the standard error is zero: the data are constant, or the first derivative vanishes",
    "NOT_SMOOTH": "it is undefined here, as when the data are constant or no row meets a condition",
}
_BAD_LEVEL = "it is undefined here, as when p is not between 0 and 1, or no row counts"


def _derivatives(entries: Sequence[Entry], leaves: Sequence[Node]) -> list[Entry]:
    """Returns those that are not zero. A second derivative comes only with its places in order."""
    slopes = (
        ((*key, k), slope_of(node, leaf))
        for key, node in entries
        for read in [{*postorder([node])}]
        for k, leaf in enumerate(leaves)
        if leaf in read and k >= max(key[1:], default=0)
    )
    return [(key, slope) for key, slope in slopes if slope is not ZERO]


def plan_of_ranks(system: System) -> Plan:
    assert system.ranks
    rankings, quantiles, features = system.ranks
    first = 1 + len(system.columns)
    columns = {
        c: symbol(Column(first + k, f"rank{k + 1}")) for k, c in enumerate(rankings.values())
    }
    terms = [substitute(term, columns) for term in system.equations]
    keys = [*dict.fromkeys([*(r.key for r in rankings), *(q.key for q in quantiles)])]
    given = [*keys, *(ranking.weight for ranking in rankings)]
    given += [node for q in quantiles for node in (q.condition, q.level)]

    leaves = [*columns.values(), *quantiles.values()]
    slopes = _derivatives([((k,), term) for k, term in enumerate(terms)], leaves)
    curvatures = _derivatives(slopes, leaves[: len(rankings)])
    unknowns = {u: symbol(Predictor(k, f"theta{k}")) for k, u in enumerate(system.unknowns)}
    outputs = [substitute(output.root, unknowns) for output in system.outputs]
    of_outputs = _derivatives(
        [((o,), node) for o, node in enumerate(outputs)], [*unknowns.values()]
    )
    of_slopes, of_curvatures = list[Node](), list[Node]()
    tables: dict[str, Sequence[object]] = {
        "ORDERINGS": [*range(len(keys))],
        "RANKINGS": [(keys.index(ranking.key), int(2 * ranking.tied)) for ranking in rankings],
        "QUANTILES": [keys.index(quantile.key) for quantile in quantiles],
        "SLOPES": table_of(slopes, of_slopes),
        "CURVATURES": table_of(curvatures, of_curvatures),
        "OUTPUT_SLOPES": table_of(of_outputs, outputs),
        "OUTPUT_CURVATURES": table_of(
            _derivatives(of_outputs, [*unknowns.values()][: len(terms)]), outputs
        ),
    }
    centred = [substitute(feature, columns) for feature in features.values()]
    routines = (
        row_routine(
            "ingredients", "The keys, the ranks' weights, each quantile's condition and p.", given
        ),
        row_routine("ranked_features", "The quantities whose moments are taken.", centred),
        row_routine("terms", "The monomials, about the features' centres.", terms),
        row_routine("term_slopes", "Their derivatives, by the ranks and the quantiles.", of_slopes),
        row_routine("curvatures", "Their second derivatives, by the ranks.", of_curvatures),
        row_routine(
            "outputs", "Given the means and quantiles: each output, and its derivatives.", outputs
        ),
    )
    constants = [leaf.data.name for leaf in (*quantiles.values(), *features)]
    by_name = {routine.name: routine for routine in routines}
    messages = _MESSAGES
    if any(quantile.level.op is not Op.CONST for quantile in quantiles):
        messages = messages | {"NOT_SMOOTH": _BAD_LEVEL}
    return Plan(system, (), tables, 0, by_name, rules_of_equations(), messages, constants)
