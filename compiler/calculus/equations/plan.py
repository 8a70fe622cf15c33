"""The tables and the routines from which the runtime solves a system, and finds its brackets."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache

from ...errors import SpecError
from ...graph.budget import TooLarge, budget
from ...graph.equations import Form, Plan, Predictor, System
from ...graph.functions import FUNCTIONS
from ...graph.gradient import gradient
from ...graph.node import ZERO, Node, Op, symbol
from ...graph.routine import PARAMETERS, ROW, Case, Routine
from ...graph.symbols import Variable
from ...graph.text import text_of
from ...graph.walk import fold, postorder, rebuild
from .blocks import blocks_of
from .forms import Columns, Linear, anchors_of, terms_in, up_to_a_factor
from .rules import rules_of_equations

_STEPS, _MOST_ENTRIES = 3_000_000, 40_000
Entry = tuple[tuple[int, ...], Node]  # which function, and by what; and that derivative


def plan_of(system: System, origin: str) -> Plan:
    try:
        with budget(_STEPS):
            return _plan_of(system, origin)
    except TooLarge:
        message = "their derivatives are too large to work out; use fewer unknowns, or sums of them"
        raise SpecError(f"{origin}: equations: {message}") from None


def _derivatives(functions: Sequence[Node]) -> Iterator[list[Entry]]:
    """Those of the orders 0 to 3 that are not zero. Each is derived once, whatever its order."""

    @cache
    def slopes(node: Node) -> dict[int, Node]:
        found = {leaf.data.place: slope for leaf, slope in gradient(node).items()}
        return {k: found[k] for k in sorted(found) if found[k] is not ZERO}

    entries: dict[tuple[int, ...], Node] = {(t,): node for t, node in enumerate(functions)}
    for _ in range(3):
        yield [*entries.items()]
        every = {(*key, k): d for key, node in entries.items() for k, d in slopes(node).items()}
        if len(every) > _MOST_ENTRIES:
            raise TooLarge
        entries = {key: every.get((key[0], *sorted(key[1:])), d) for key, d in every.items()}
    yield [*entries.items()]


def row_routine(name: str, doc: str, values: Sequence[Node]) -> Routine:
    results = {str(k): value for k, value in enumerate(values or [ZERO])}
    return Routine(name, doc, [PARAMETERS, ROW], [Case(results)], divides=True)


def table_of(entries: list[Entry], slots: list[Node]) -> list[tuple[int, ...]]:
    """Each entry ends with its place among the routine's values, which gain those that are new."""
    places = {node: k for k, node in enumerate(slots)}
    for _, node in entries:
        if node not in places:
            places[node] = len(slots)
            slots.append(node)
    return [(*key, places[node]) for key, node in entries]


class _Features:
    """A feature is one column less another times the centre of a third."""

    def __init__(self, columns: Columns) -> None:
        self.place, self.found = columns.place, dict[tuple[int, int, int], int]()

    def centred(self, form: Linear, anchors: Mapping[int, tuple[int, Node]]) -> Form:
        entries = []
        for k in sorted({*form, *(k for k, (anchor, _) in anchors.items() if anchor in form)}):
            anchor, centre = anchors.get(k, (-1, ZERO))
            shift = (self.place(form[anchor]), self.place(centre)) if anchor in form else (0, 0)
            key = self.place(form.get(k, ZERO)), *shift
            entries.append((k, self.found.setdefault(key, len(self.found))))
        return tuple(entries)

    def shifts(self, anchors: Mapping[int, tuple[int, Node]]) -> list[tuple[int, int, int]]:
        return [(k, anchor, self.place(centre)) for k, (anchor, centre) in sorted(anchors.items())]


def _in_columns(nodes: Sequence[Node], columns: Mapping[Node, Node]) -> list[Node]:
    known = dict(columns)
    return [fold(node, rebuild, known) for node in nodes]


def _text_if_partial(node: Node, system: System) -> str:
    """Of a column that finite data may leave undefined."""
    is_partial = any(
        (n.op is Op.CALL and not FUNCTIONS[n.data].operator)
        or (n.op is Op.MUL and any(p < 0 or p.denominator > 1 for p in n.data))
        for n in postorder([node])
    )
    return (system.definitions.get(node) or text_of(node)) if is_partial else ""


def _messages(system: System, has_instruments: bool) -> dict[str, str]:
    """Only a link function can separate, and only an instrument be weak."""
    functions = {node.data for node in postorder(system.equations) if node.op is Op.CALL}
    has_link = functions & {"expit", "softplus", *["exp"] * (not system.is_gradient)}
    messages = {} if has_link else {"SEPARATION": "an unknown runs off to infinity; try `start`"}
    weak = "the equations barely settle the unknowns, so the error may be understated"
    return messages | ({} if has_instruments else {"WEAK": weak})


def _plan_of(system: System, origin: str) -> Plan:
    blocks, declared = blocks_of(system, origin), len(system.names)
    block = dict(enumerate(blocks.block[:declared]))
    data = [symbol(Variable(name, 0)) for name in system.columns]
    columns = Columns(data, system.unknowns)
    terms = terms_in(blocks.equations, [block.get(k, k) for k in range(len(blocks.block))])
    functions = [columns.in_predictors(r) for _, r in terms]
    objective = [columns.in_predictors(system.objective)] if system.objective else []
    values, slopes, curvatures, thirds = _derivatives(functions)

    def is_own_instrument(t: int) -> bool:
        form, within = terms[t][0], blocks.block[min(terms[t][0])]
        read = (columns.predictors[key[1]] for key, _ in slopes if key[0] == t)
        own = [
            up_to_a_factor(x for k, x in each.items() if block.get(k) == within) for each in read
        ]
        return not any(own) or up_to_a_factor(form.values()) in own

    owners = [block.get(min(form)) for form, _ in terms]
    instrumented = {b for t, b in enumerate(owners) if b is not None and not is_own_instrument(t)}
    instrumented = set() if system.is_gradient else instrumented
    features, of_unknowns = _Features(columns), anchors_of(columns.predictors, block)
    of_equations = of_unknowns if system.is_gradient else anchors_of([z for z, _ in terms], block)

    unknowns = {u: symbol(Predictor(k, f"theta{k}")) for k, u in enumerate(system.unknowns)}
    outputs = _in_columns([output.root for output in system.outputs], unknowns)
    of_outputs = [*_derivatives(outputs)][1:]
    first, second, third = [node for _, node in values], list[Node](), list[Node]()
    tables: dict[str, Sequence[object]] = {
        "PREDICTORS": [features.centred(form, of_unknowns) for form in columns.predictors],
        "TERMS": [features.centred(form, of_equations) for form, _ in terms],
        "FEATURES": [*features.found],
        "SHIFTS": features.shifts(of_unknowns),
        "BLOCKS": blocks.block,
        "STAGES": blocks.stages,
        "SLOPES": table_of(slopes, first),
        "CURVATURES": table_of(curvatures, second),
        "THIRDS": table_of(thirds, third),
        "INSTRUMENTED": [t for t, owner in enumerate(owners) if owner in instrumented],
        "OUTPUT_SLOPES": table_of(of_outputs[0], outputs),
        "OUTPUT_CURVATURES": table_of(of_outputs[1], outputs),
        "OUTPUT_THIRDS": table_of(of_outputs[2], outputs),
    }
    derived = [*columns.places][1 + len(data) :]
    routines = (
        row_routine("derive", "The columns that follow from the data.", derived),
        row_routine(
            "terms", "Each term's function, their slopes, any objective.", first + objective
        ),
        row_routine("curvatures", "The terms' second derivatives.", second),
        row_routine("thirds", "The terms' third derivatives.", third),
        row_routine(
            "start", "The starting values, given the means.", _in_columns(system.start, unknowns)
        ),
        row_routine(
            "outputs", "Given the unknowns: each output, and then its derivatives.", outputs
        ),
    )
    has_instruments = any(
        len(form) > 1 for form, _ in terms if block.get(min(form)) in instrumented
    )
    texts = [_text_if_partial(node, system) for node in derived]
    return Plan(
        system,
        texts,
        tables,
        blocks.first_start,
        {r.name: r for r in routines},
        rules_of_equations(),
        _messages(system, has_instruments),
    )
