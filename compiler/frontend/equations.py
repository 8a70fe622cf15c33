"""The front end for a spec of equations: it becomes a `System`."""

from collections.abc import Iterator
from dataclasses import replace

from ..errors import SpecError
from ..graph.budget import budget
from ..graph.equations import Solved, System, Unknown, without
from ..graph.functions import ANY, Range
from ..graph.node import ONE, ZERO, Node, symbol, terms_of
from ..graph.symbols import Depends
from ..graph.variables import Declared
from ..graph.walk import postorder
from . import limits
from .analyse import fits_a_double
from .bounds import intersection, range_of
from .diagnostics import Source, printable
from .effects import effect_of, effect_of_column
from .expects import expectations_of
from .forms import FITS, sources_of
from .means import Means, unknowns_in
from .spec import Spec
from .syntax import Syntax, parse
from .translate import Translator, Value

_NOT_SMOOTH = (
    "is not smooth in the unknowns or in a moment, and Newton's method and the expansion need its "
    "derivatives; so there is no quantile regression"
)


def analyse_equations(spec: Spec) -> System:
    if len(spec.samples) > 1:
        message = "equations take one sample; tell the samples apart by a column of 0 and 1"
        raise SpecError(f"{spec.origin}: samples: {message}")
    for part in (part for part in spec.only if part in without(is_ranked=False)):
        raise SpecError(f"{spec.origin}: only: {without(is_ranked=False)[part]}")
    with budget(4 * limits.TRANSLATION_STEPS):
        return _Translator(spec).system()


def each_column(value: Value) -> tuple[Node, ...]:
    return value if isinstance(value, tuple) else (value,)


class OutputsTranslator(Translator):
    """Reads the outputs of a system: of equations, or of ranks."""

    def __init__(self, spec: Spec) -> None:
        super().__init__(replace(spec, functional="0"))
        self.spec = spec
        self.labels = {v.name: v.columns for v in map(Declared.of, spec.samples[0])}  # of values
        self.unknowns = [text.partition("[")[0] for text in spec.unknowns]

    def refusal(self, key: str, message: str) -> SpecError:
        return SpecError(f"{self.spec.origin}: {key}: {message}")

    def read(self, source: Source) -> Value:
        self.source, self.tree = source, parse(source)
        value = self.node(self.tree)
        if any(node.depends & Depends.ROW for node in each_column(value)):
            raise self.not_in_a_moment()
        return value

    def outputs(self) -> Iterator[Solved]:
        spec = self.spec
        sources = sources_of(spec)
        if not (spec.functional or spec.outputs):
            sources = {name: Source(spec.origin, "unknowns", name) for name in self.unknowns}
        values = {name: self.read(source) for name, source in sources.items()}
        trees = {name: parse(source) for name, source in sources.items()}
        sets = [name for name, value in values.items() if isinstance(value, tuple)]
        self.find_ranges()
        for name, value in values.items():
            self.source, tree = sources[name], trees[name]
            labels = self.labels[next(self.sets_in(tree))] if name in sets else [name]
            is_bare = tree.word in self.unknowns and (len(sets) == 1 or f"{name}[1]" in labels)
            if name in sets and not (spec.functional or is_bare):
                labels = [f"{name}: {label}" for label in labels]
            for label, root in zip(labels, each_column(value), strict=True):
                if not root.depends & Depends.MOMENT:
                    raise self.error("this depends on neither the unknowns nor the data", tree)
                inferred = range_of(root, {}, self.facts)
                bounds = self.within(inferred, label)
                yield Solved(label, root, bounds, self.is_mapped(root, inferred, bounds))

    def within(self, own: Range, name: str) -> Range:
        low, high = intersection(self.spec.bounds, own)
        if low > high:
            raise self.refusal("bounds", f"{printable(name)[:80]} never lies within them")
        return low, high

    def sets_in(self, tree: Syntax) -> Iterator[str]:
        """Those from which an expression has its several values."""
        if (tree.kind, tree.word) == ("call", "effect"):
            yield "effect()"
        elif tree.kind == "name" and tree.word in self.trees:
            yield from self.sets_in(self.trees[tree.word])
        elif tree.kind == "name" and isinstance(self.values.get(tree.word), tuple):
            yield tree.word
        elif tree.kind != "index" and tree.word not in ("sum", "count"):
            leading = 2 if tree.word == "slope" else 1 if tree.word in FITS else None
            for operand in tree.operands[:leading]:
                yield from self.sets_in(operand)

    def checked_outputs(self) -> list[Solved]:
        outputs = [*self.outputs()]
        if len({output.name for output in outputs}) < len(outputs):
            raise self.refusal("outputs", "two of them have one name")
        return outputs

    def has_outputs(self, outputs: list[Solved]) -> bool:
        return not (self.spec.functional and outputs[0].name == self.spec.name)

    def find_ranges(self) -> None:
        """Adds to `facts` what is known of the unknowns."""

    def is_mapped(self, root: Node, inferred: Range, bounds: Range) -> bool:
        varying = [term.data for _, term in terms_of(root) if term.depends]
        return varying in (["exp"], ["expm1"], ["expit"], ["tanh"]) and inferred == bounds != ANY


class _Translator(OutputsTranslator):
    def __init__(self, spec: Spec) -> None:
        super().__init__(spec)
        variables = {v.name: v for v in map(Declared.of, spec.samples[0])}
        self.objective: Node | None = None
        self.declared: dict[Node, str] = {}
        for name, text in zip(self.unknowns, spec.unknowns, strict=True):
            followed = variables.get(text.partition("[")[2].rstrip("]"))
            own = followed or Declared.of(text)
            nodes = [symbol(Unknown(len(self.declared) + k)) for k in range(len(own.columns))]
            self.labels[name], self.values[name] = own.columns, (*nodes,) if own.width else nodes[0]
            names = [f"{name}[{column}]" for column in own.columns] if followed else own.columns
            self.declared |= zip(nodes, names, strict=True)
        self.expectations = self.means = Means(spec.columns[0], len(self.declared))

    def call(self, tree: Syntax, condition: Node = ONE) -> Value:
        if tree.word == "slopes":
            raise self.error("beside equations, write a slope(y, x, ...) for each regressor", tree)
        return self.effects(tree) if tree.word == "effect" else super().call(tree, condition)

    def effects(self, tree: Syntax) -> Value:
        expression, columns = map(self.node, tree.operands) if len(tree.operands) == 2 else ((), ())
        if isinstance(expression, tuple) or tree.operands[1].word not in self.spec.variables:
            raise self.error("effect() takes an expression, and then a set of regressors", tree)
        if not self.spec.effects:
            self.labels["effect()"] = self.labels[tree.operands[1].word]
            return (*(effect_of_column(expression, x, self.means) for x in each_column(columns)),)

        def node_of(text: str) -> Node:
            return each_column(self.node(parse(Source(self.spec.origin, "effects", text))))[0]

        self.labels["effect()"] = Declared("effect", len(self.spec.effects)).columns
        changes = (
            [{node_of(column): node_of(value) for column, value in side.items()} for side in change]
            for change in self.spec.effects
        )
        return (*(effect_of(expression, change) for change in changes),)

    def require_data(self, tree: Syntax, what: str, args: list[Node]) -> None:
        if any(arg.depends & Depends.MOMENT for arg in args):
            raise self.error(f"{what} {_NOT_SMOOTH}", tree)

    def function(self, tree: Syntax, args: list[Node]) -> Node:
        if tree.word == "abs" and any(arg.depends & Depends.ROW for arg in args):
            self.require_data(tree, "abs()", args)
        return super().function(tree, args)

    def system(self) -> System:
        for name in self.trees:
            self.definition(name)
        equations, start, outputs = self.equations(), [*self.start()], self.checked_outputs()
        roots = [*equations, *start, *(output.root for output in outputs)]
        means = [each for each in self.means.reached_from(*roots) if each not in self.declared]
        equations += [self.means.means[mean] - mean for mean in means]
        if len(equations) > limits.UNKNOWNS:
            count = f"{len(equations)}, with the means, are over the limit of {limits.UNKNOWNS}"
            raise self.refusal("unknowns", f"{count}; use fewer")
        if not all(map(fits_a_double, postorder([*roots, *equations]))):
            raise self.refusal("equations", "a constant is beyond the range of a double")
        unknowns = {name: self.values[name] for name in self.unknowns}
        return System(
            columns=self.spec.columns[0],
            parameters=self.spec.parameters,
            definitions={
                node: f"{name} = {' '.join(text.split())}"
                for name, text in self.spec.define.items()
                for node in each_column(self.values[name])
            },
            unknowns=[*self.declared, *means],
            names=[*self.declared.values()],
            equations=equations,
            start=start,
            is_gradient=not self.spec.equations,
            objective=self.objective,
            outputs=outputs,
            has_outputs=self.has_outputs(outputs),
            expects=expectations_of(self.spec, unknowns, len(self.declared)),
        )

    def equations(self) -> list[Node]:
        spec, key = self.spec, "equations" if self.spec.equations else "minimize"
        texts = spec.equations or [spec.minimize]
        found = [
            node
            for text in texts
            for node in each_column(self.read(Source(spec.origin, key, text)))
        ]
        for node in postorder([*found, *map(self.means.of_a_row, self.means.reached_from(*found))]):
            if node.data == "sign" and self.means.needs_declared(node):
                raise self.refusal(key, f"abs() {_NOT_SMOOTH}")
        if not spec.equations:
            if len(found) > 1:
                raise self.error(
                    "this has a value for each column; add them with sum(...)", self.tree
                )
            with self.blaming(self.tree):
                slopes = self.means.gradient(found[0])
            of_a_row = self.means.of_a_row(found[0])
            found = [slopes.get(unknown, ZERO) for unknown in self.declared]
            read = self.means.reached_from(*map(self.means.of_a_row, found))
            known = {*self.declared, *(m for m in read if not self.means.needs_declared(m))}
            self.objective = of_a_row if known >= {*read, *unknowns_in(of_a_row)} else None
        if len(found) != len(self.declared):
            counts = f"there are {len(found)} equations for {len(self.declared)} unknowns"
            raise self.refusal(key, f"{counts}; one in a set counts for each column")
        if not any(each in self.means.means for each in self.means.reached_from(*found)):
            raise self.refusal(key, "this does not depend on the data; use a moment of them")
        return [self.means.of_a_row(each) for each in found]

    def find_ranges(self) -> None:
        for mean, of in self.means.means.items():
            self.facts[mean] = intersection(self.facts.get(mean, ANY), range_of(of, {}, self.facts))

    def start(self) -> Iterator[Node]:
        for name in self.unknowns:
            source = Source(self.spec.origin, f"start.{name}", self.spec.start.get(name, "0"))
            value, width = self.read(source), len(self.labels[name])
            if isinstance(value, tuple) and len(value) != width:
                raise self.error(f"this has {len(value)} values, and {name} has {width}", self.tree)
            if any(map(self.means.needs_declared, each_column(value))):
                raise self.error("a starting value cannot depend on the unknowns", self.tree)
            yield from value if isinstance(value, tuple) else [value] * width
