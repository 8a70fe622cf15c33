"""From syntax to the DAG: names are resolved, and each moment is reduced to those of features."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from fractions import Fraction
from functools import partial, reduce
from itertools import pairwise

from ..errors import SpecError
from ..graph.budget import TooLarge
from ..graph.functional import Pivot, Slope
from ..graph.functions import ANY, FUNCTIONS, Range, Use, call
from ..graph.node import ONE, Node, Op, Partial, add, const, linear, mul, power, symbol
from ..graph.symbols import Depends, Parameter, Pi, Size, Unspecified, Variable
from ..graph.variables import Declared
from ..graph.walk import symbols_in
from . import limits
from .bounds import intersection, range_of
from .conditions import Conditional, connected, truth
from .diagnostics import Source, suggestion
from .expectation import UNPAIRED, Expectations, NotAMoment
from .lacking import NEEDS_VALUES, NUMBERS_ONLY, advice
from .moments import MOMENTS
from .regression import Regression, slopes_in
from .spec import Spec
from .syntax import SHORTHAND as SHORTHAND
from .syntax import Syntax, parse

_UNSPECIFIED_FUNCTION = re.compile(r"[fgh][0-9]*")
_COMPARISONS = {
    f.operator: name for name, f in FUNCTIONS.items() if f.image == (0, 1) and f.operator
}
_OF_SETS = ("sum", "count")
_REGRESSIONS = {
    "resid": "resid(y, z, ...)",
    "slope": "slope(y, x, ...)",
    "intercept": "intercept(y, x, ...)",
}
_OF_ROWS = (*MOMENTS, *_REGRESSIONS, "total")  # which may take a condition
_CALLABLE = (
    *_OF_ROWS,
    *_OF_SETS,
    *(name for name, f in FUNCTIONS.items() if f.use is not Use.NOWHERE),
)
_LATER = ("total", "sinh", "cosh", "asinh", "acosh")  # than `expand`, where they may be names

Value = Node | tuple[Node, ...]
"""An expression in a set has one node for each of its columns."""


class Translator:
    """With `free_functions`, f, g and h are unspecified; with `free_names`, so are functionals.

    Given `filters`, it takes all moments of each of those samples to have that condition.
    """

    def __init__(
        self,
        spec: Spec,
        filters: Mapping[int, Node] = {},
        *,
        free_functions: bool = False,
        free_names: bool = False,
    ) -> None:
        self.spec = spec
        self.free_functions = free_functions
        self.free_names = free_names
        self.expectations = Expectations(
            [name for sample in spec.columns for name in sample], filters
        )
        self.filters = filters
        self.conditions: dict[int, set[Node]] = {}  # by sample, those of its moments
        self.shares: dict[Node, tuple[int, Node]] = {}  # by condition, its sample and its mean
        self.has_only_means = True
        self.has_factors = False
        self.facts: dict[Node, Range] = {}
        self.pivots: list[Pivot] = []
        self.slopes: list[Slope] = []
        self.source = Source(spec.origin, "functional", spec.functional)
        self.tree = parse(self.source)
        self.sources = {k: Source(spec.origin, f"define.{k}", v) for k, v in spec.define.items()}
        self.trees = {name: parse(source) for name, source in self.sources.items()}
        self.values: dict[str, Value] = {name: symbol(Parameter(name)) for name in spec.parameters}
        for index, sample in enumerate(() if free_names else spec.samples):
            for declared in map(Declared.of, sample):
                columns = tuple(symbol(Variable(name, index)) for name in declared.columns)
                self.values[declared.name] = columns if declared.width else columns[0]
        self.defining: list[str] = []
        self.depth = 0

    def root(self) -> Node:
        for name in self.trees:
            self.definition(name)
        root = self.node(self.tree)
        if isinstance(root, tuple):
            message = "this has one value for each column of a set; add them up with sum(...)"
            raise self.error(NEEDS_VALUES if self.has_factors else message, self.tree)
        if root.depends & Depends.ROW:
            raise self.not_in_a_moment()
        if not root.depends & Depends.MOMENT:
            raise self.error("this does not depend on the data; use a moment of them", self.tree)
        return root

    def not_in_a_moment(self) -> SpecError:
        loose = self.loose_row(self.tree) or self.tree
        name = loose.word or "x"
        message = f"'{name}' varies from row to row; put it inside a moment, as in mean({name})"
        return self.error(message, loose)

    def loose_row(self, tree: Syntax) -> Syntax | None:
        if tree.kind == "name" and tree.word in self.values:
            return tree if _flattened([self.values[tree.word]])[0].depends & Depends.ROW else None
        word = tree.operands[0].word if tree.kind == "given" else tree.word * (tree.kind == "call")
        if word in (*_OF_ROWS, "count", "quantile", "median") and word != "resid":
            return None
        return next(filter(None, map(self.loose_row, tree.operands)), None)

    def error(self, message: str, tree: Syntax) -> SpecError:
        return self.source.error(message, tree.start, tree.end)

    @contextmanager
    def blaming(self, tree: Syntax) -> Iterator[None]:
        self.depth += 1
        try:
            if self.depth > 2 * limits.NESTING:
                message = f"the nesting is over {2 * limits.NESTING} operations deep; lower it"
                raise self.error(message, tree)
            yield
        except ZeroDivisionError:
            raise self.error("this divides by zero", tree) from None
        except NotAMoment as reason:
            raise self.error(str(reason), tree) from None
        except TooLarge:
            message = "this is too large to work out; lower its exponents, orders or length"
            raise self.error(message, tree) from None
        finally:
            self.depth -= 1

    def node(self, tree: Syntax) -> Value:
        with self.blaming(tree):
            if tree.kind == "number":
                return const(Fraction(tree.word))
            if tree.kind == "name":
                return self.name(tree)
            if tree.kind == "call":
                return self.call(tree)
            if tree.kind == "given":
                return self.given(*tree.operands)
            if tree.kind == "label":
                raise self.error(NUMBERS_ONLY, tree)
            args = [self.node(operand) for operand in tree.operands]
            if tree.kind == "index":
                return self.column(tree, args[0], int(tree.operands[1].word))
            return self.for_each_column(tree, partial(self.operation, tree), args)

    def for_each_column(
        self, tree: Syntax, build: Callable[[list[Node]], Node], args: Sequence[Value]
    ) -> Value:
        widths = sorted({len(arg) for arg in args if isinstance(arg, tuple)})
        if len(widths) > 1:
            raise self.error(f"this pairs sets of {widths[0]} and {widths[1]} columns", tree)
        found = tuple(
            build([arg[k] if isinstance(arg, tuple) else arg for arg in args])
            for k in range(widths[0] if widths else 1)
        )
        return found if widths else found[0]

    def column(self, tree: Syntax, columns: Value, number: int) -> Node:
        name = tree.operands[0].word
        if not isinstance(columns, tuple):
            raise self.error(f"'{name}' is no set of columns; declare one as in {name}[10]", tree)
        if not 1 <= number <= len(columns):
            raise self.error(f"the columns of '{name}' are 1 to {len(columns)}", tree.operands[1])
        return columns[number - 1]

    def operation(self, tree: Syntax, args: list[Node]) -> Node:
        signs = [1, *(-1 if operator in "-/" else 1 for operator in tree.operators)]
        if tree.kind == "negate":
            return -args[0]
        if tree.kind in ("not", "and", "or"):
            self.require_data(tree, f"'{tree.kind}'", args)
            return connected(tree.kind, args)
        if tree.kind == "sum":
            return linear(zip(signs, args, strict=True))
        if tree.kind == "product":
            product = mul(map(power, args, signs))
            self.slopes += slopes_in(product)
            return product
        if tree.kind == "power":
            return self.power(tree, *args)
        self.require_data(tree, "a comparison", args)
        return mul(
            call(
                _COMPARISONS[operator.replace(">", "<")], *(pair[::-1] if ">" in operator else pair)
            )
            for operator, pair in zip(tree.operators, pairwise(args), strict=True)
        )

    def power(self, tree: Syntax, base: Node, exponent: Node) -> Node:
        if exponent.op is not Op.CONST:
            return call("pow", base, exponent)
        if base.op is Op.CONST and base.data < 0 and exponent.data.denominator > 1:
            raise self.error("this is the root of a negative number", tree)
        if abs(exponent.data) <= limits.EXPONENT:
            result = power(base, exponent.data)
            if result.op is not Op.MUL or max(map(abs, result.data)) <= limits.EXPONENT:
                return result
        message = f"the exponent is above the limit of {limits.EXPONENT}; lower it"
        raise self.error(message, tree.operands[-1])

    def name(self, tree: Syntax) -> Value:
        name = tree.word
        if name in self.defining:
            cycle = " -> ".join([*self.defining[self.defining.index(name) :], name])
            raise self.error(f"the definition is circular: {cycle}", tree)
        if name in self.trees:
            return self.definition(name)
        if name in self.values:
            return self.values[name]
        if name == "pi":
            return symbol(Pi())
        is_free = self.free_names and name in (*_OF_SETS, *_REGRESSIONS, *_LATER)
        if name in _CALLABLE and not is_free:
            raise self.error(f"'{name}' is a function; give it an argument, as in {name}(x)", tree)
        if self.free_names:
            return symbol(Unspecified(name))
        if match := SHORTHAND.fullmatch(name):
            return self.shorthand(tree, match[1], int(match[2] or 1))
        hint = suggestion(name, [*self.values, *self.trees, "pi", "mu", "mu2", "mu3", "kappa4"])
        declared = ", ".join(self.spec.variables)
        hint = (
            hint or f"; declare it in variables or --variables (now {declared}), or as a parameter"
        )
        raise self.error(f"unknown name '{name[:60]}'{hint}", tree)

    def definition(self, name: str) -> Value:
        if name not in self.values:
            outer, self.source = self.source, self.sources[name]
            self.defining.append(name)
            self.values[name] = self.node(self.trees[name])
            self.defining.pop()
            self.source = outer
        return self.values[name]

    def shorthand(self, tree: Syntax, family: str | None, order: int) -> Node:
        first, *others = self.expectations.variables
        if others:
            written = "cumulant" if family == "kappa" else "central"
            example = f"{written}({first}, {order})" if order > 1 else f"mean({first})"
            message = f"'{tree.word}' needs a spec with one variable; write {example}"
            raise self.error(message, tree)
        copies = [symbol(Variable(first, 0))] * self.order(tree, const(order))
        if family == "kappa" or order == 1:  # in the paper, mu1 is the mean
            return self.among(copies).cumulant(copies)
        return self.among(copies).central(copies)

    def among(self, args: Sequence[Node], condition: Node = ONE) -> Expectations:
        """Returns the moments of the rows that meet the condition."""
        samples = {variable.sample for variable in symbols_in([*args, condition], Variable)}
        if len(samples) > 1:
            raise NotAMoment(UNPAIRED)
        for sample in samples:
            self.conditions.setdefault(sample, set()).add(condition)
            if condition is not ONE and sample not in self.filters:
                self.shares[condition] = sample, self.expectations.raw(condition)
                return Conditional(self.expectations, condition)
        return self.expectations

    def given(self, call: Syntax, condition: Syntax) -> Value:
        if call.word not in (*_OF_ROWS, "quantile", "median"):
            raise self.error("only a moment takes a condition, as in mean(y | x > 0)", call)

        def under(node: Node) -> Value:
            if node.depends != Depends.ROW:
                message = "a condition must be of the data alone, with no moment in it"
                raise self.error(message, condition)
            return self.call(call, truth(node))

        conditions = self.node(condition)
        if not isinstance(conditions, tuple):
            return under(conditions)
        values = [*map(under, conditions)]  # each goes with its own column of a set
        if any(isinstance(value, tuple) and len(value) != len(values) for value in values):
            raise self.error("this pairs sets of different widths", condition)
        return (*(v[k] if isinstance(v, tuple) else v for k, v in enumerate(values)),)

    def total(self, tree: Syntax, condition: Node, args: list[Node]) -> Node:
        if len(args) != 1 or not (variables := symbols_in([*args, condition], Variable)):
            raise self.error("total() takes one expression in the data", tree)
        if "unknowns" in self.spec.table():
            raise self.error("beside equations there is no total(); write a mean", tree)
        value = (
            args[0] if condition is ONE else Conditional(self.expectations, condition).masked(*args)
        )
        sample, self.has_only_means = variables[0].sample, False
        first = symbol(Variable(self.spec.columns[sample][0], sample))
        moments = self.among([value])
        return symbol(Size(sample)) * moments.raw(value) / moments.raw(call("one", first))

    def indicators(self, tree: Syntax) -> Value:
        """Without the data, a factor can only be one of 0 and 1. Any other label is undefined."""
        self.has_factors = True
        if len(tree.operands) != 1 or isinstance(label := self.node(tree.operands[0]), tuple):
            raise self.error("factor() takes one column", tree)
        second = label / (call("eq", label, 0) + call("eq", label, 1))
        return 1 - second, second

    def order(self, tree: Syntax, node: Node) -> int:
        if node.op is not Op.CONST or node.data.denominator > 1 or node.data < 1:
            raise self.error("the order of a moment must be a whole number, 1 or more", tree)
        if node.data > limits.MOMENT_ORDER:
            message = f"the moment's order is above the limit of {limits.MOMENT_ORDER}; lower it"
            raise self.error(message, tree)
        return int(node.data)

    def call(self, tree: Syntax, condition: Node = ONE) -> Value:
        name = tree.word
        if name == "factor":
            return self.indicators(tree)
        free = self.free_functions and _UNSPECIFIED_FUNCTION.fullmatch(name)
        if name not in _CALLABLE and not free:
            message = f"unknown function '{name[:60]}'{advice(name) or suggestion(name, _CALLABLE)}"
            raise self.source.error(message, tree.start, tree.start + len(name))
        args = [self.node(operand) for operand in tree.operands]
        if name in _OF_SETS:
            if self.spec.unknowns and len(args) == 1:  # a plain column may stand for a set
                args = [(*_flattened(args),)]
            if len(args) != 1 or not isinstance(args[0], tuple):
                message = f"{name}() takes a set of columns, declared as in q[10]"
                raise self.error(f"{message}; to add up the rows, write total(x)", tree)
            return add(args[0]) if name == "sum" else const(len(args[0]))
        if name in _REGRESSIONS:
            if len(args) < 2:
                raise self.error(f"{len(args)} argument(s) do not fit {_REGRESSIONS[name]}", tree)
            for factor in (o for o in tree.operands if (o.kind, o.word) == ("call", "factor")):
                raise self.error(NEEDS_VALUES, factor)
            leading = 2 if name == "slope" else 1
            build = partial(self.regression, tree, condition, _flattened(args[leading:]))
            return self.for_each_column(tree, build, args[:leading])
        if name in _OF_ROWS:
            build = partial(self.total if name == "total" else self.moment, tree, condition)
            return self.for_each_column(tree, build, args)
        return self.for_each_column(tree, partial(self.function, tree), args)

    def regression(
        self, tree: Syntax, condition: Node, others: list[Node], args: list[Node]
    ) -> Node:
        response, *last = args
        self.has_only_means = False
        regressors = [*others, *last]
        if len(regressors) > limits.REGRESSORS:
            raise self.error(f"this is over the limit of {limits.REGRESSORS} regressors", tree)
        if len(set(regressors)) < len(regressors):
            raise self.error("a regressor is given twice, so the design is singular", tree)
        if not all(column.depends & Depends.ROW for column in (response, *regressors)):
            raise self.error(f"{tree.word}() takes data; the constant is there already", tree)
        fit = Regression(
            moments := self.among([response, *regressors], condition), response, regressors
        )
        self.pivots += fit.pivots
        if not last:
            return fit.intercept() if tree.word == "intercept" else fit.residual()
        slope = fit.last_slope()
        self.slopes += [slope] * (moments is self.expectations)  # whose leverage is over all rows
        return slope.covariance / slope.variance

    def function(self, tree: Syntax, args: list[Node]) -> Node:
        name = tree.word
        if name not in FUNCTIONS:
            if not args or any(arg.depends & Depends.ROW for arg in args):
                raise self.error(f"the unspecified function '{name}' takes moments", tree)
            return call(Partial(name, (0,) * len(args)), *args)
        several = FUNCTIONS[name].arity > 1
        if (len(args) < 2) if several else (len(args) != 1):
            count = "two arguments or more" if several else "one argument"
            raise self.error(f"{name}() takes {count}, not {len(args)}", tree)
        if FUNCTIONS[name].use is Use.ON_DATA:
            self.require_data(tree, f"{name}()", args)
        if several:
            return reduce(lambda a, b: call(name, a, b), args)
        if name == "sqrt":
            return self.power(tree, args[0], const(Fraction(1, 2)))
        if name == "abs" and args[0].depends & Depends.MOMENT and not args[0].depends & Depends.ROW:
            return args[0] if args[0].nonnegative else args[0] * call("sign", args[0])
        return call(name, args[0])

    def require_data(self, tree: Syntax, what: str, args: list[Node]) -> None:
        depends = reduce(int.__or__, (arg.depends for arg in args))
        if depends == Depends.MOMENT:
            message = f"{what} is not smooth, so it applies only to data, inside a moment"
            raise self.error(message, tree)

    def moment(self, tree: Syntax, condition: Node, args: list[Node]) -> Node:
        function = MOMENTS[tree.word]
        self.has_only_means &= tree.word in ("mean", "E")
        if len(args) - function.ordered not in function.counts:
            if len(args) > limits.MOMENT_ORDER:
                self.order(tree, const(len(args)))
            raise self.error(f"{len(args)} argument(s) do not fit {function.usage}", tree)
        if function.ordered:
            args = args[:1] * self.order(tree.operands[1], args[1])
        result = function.build(self.among(args, condition), args)
        is_mean = condition is not ONE and tree.word in ("mean", "E")
        is_of_data = is_mean and not args[0].depends & Depends.MOMENT
        bounds = range_of(args[0], {}, {}) if is_of_data else function.bounds(args)
        self.facts[result] = intersection(bounds, self.facts.get(result, ANY))
        return result


def _flattened(values: Sequence[Value]) -> list[Node]:
    return [node for value in values for node in (value if isinstance(value, tuple) else [value])]
