"""Arithmetic on a table: new lines that are functions of its lines."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..frontend.diagnostics import Source, printable
from ..frontend.forms import names_in
from ..frontend.spec import checked
from ..frontend.syntax import parse
from ..frontend.translate import Translator
from ..graph.evaluate import at_rows
from ..graph.gradient import gradient
from ..graph.node import ZERO, Node, Op, factors_of, symbol
from ..graph.symbols import Unspecified
from ..graph.walk import postorder
from ..runtime.outputs.joint import _joint_pvalue
from ..runtime.shared.checks import _one_of, _real
from .cells import place_of
from .covariance import correlation_of
from .curves import Curves, family_of
from .frames import Array, offer, shown
from .outputs import by_output
from .question import CONTRASTS
from .table import Table

# In standard errors. More means that its denominator is hardly known, as with one event.
MOST_BIAS_OF_RATIO = 2 / 3


class Formula:
    """An expression in some names, parsed and differentiated."""

    def __init__(self, origin: str, text: str, known: Sequence[str], noun: str) -> None:
        if not isinstance(text, str):
            raise TypeError(f"{origin} takes an expression as text, not {type(text).__name__}")
        written = [name for name, _ in names_in(parse(Source(origin, "expression", text)))]
        for name in (name for name in written if name not in known and name != "pi"):
            raise ValueError(f"{origin}: there is no {shown(name)}; {offer(name, known, noun)}")
        translator = Translator(checked({"functional": text}, origin))
        translator.values = {name: symbol(Unspecified(name)) for name in written if name in known}
        self.root = translator.root()
        self.names = [leaf.data.name for leaf in gradient(self.root)]
        self.slopes = self._slopes(self.root)
        self.divides = any(self.denominators())

    def _slopes(self, node: Node) -> list[Node]:
        slopes = {leaf.data.name: slope for leaf, slope in gradient(node).items()}
        return [slopes.get(name, ZERO) for name in self.names]

    def _at(self, nodes: Sequence[Node], values: Array) -> Array:
        named = dict(zip(self.names, values, strict=True))
        return np.array([at_rows(node, named) + np.zeros(values.shape[1:]) for node in nodes])

    def __call__(self, values: Array) -> tuple[Array, Array]:
        """Given its names' values along the first axis, returns its own, and its slopes."""
        return self._at([self.root], values)[0], self._at(self.slopes, values)

    def curvature(self, values: Array) -> Array:
        return np.array([self._at(self._slopes(slope), values) for slope in self.slopes])

    def denominators(self) -> Iterator[Any]:
        """Yields each as a function like itself."""
        products = (node for node in postorder([self.root]) if node.op is Op.MUL)
        for base in {base for node in products for base, power in factors_of(node) if power < 0}:
            slopes = self._slopes(base)
            yield lambda x, base=base, slopes=slopes: (self._at([base], x)[0], self._at(slopes, x))


@np.errstate(all="ignore")
def curves_of(formula: Formula, curves: Curves, lines: Array, correlation: Array) -> Curves:
    limits = curves.of_function(lines, correlation, formula).limits
    for denominator in formula.denominators():  # Fieller's limits are then no interval
        ends = curves.of_function(lines, correlation, denominator).limits
        may_be_zero = (ends * ends[:, ::-1] <= 0) & (curves.nodes != 0)
        limits = np.where(may_be_zero, curves.nodes * np.inf, limits)
    return curves._replace(limits=limits)


def covariance_of_table(table: Table, purpose: str) -> Array:
    if table._curves is None:
        raise ValueError(f"{purpose} needs the lines' covariance; give run covariance=True")
    errors = np.asarray(table["stderr"])
    correlation = np.where(np.eye(len(errors), dtype=bool), 1.0, table._correlation)
    return np.asarray(correlation * np.outer(errors, errors))


def finished(like: Table, columns: dict[str, Any], curves: Curves, covariance: Array) -> Table:
    """Returns a table with the settings of another, given all but its limits and tests.

    The column `null` has NaN for a line with no test.
    """
    nulls, omitted, alternative = columns.pop("null"), columns.pop("omitted"), like._alternative
    correlation = correlation_of(np.nan_to_num(covariance))
    family = family_of(correlation, len(nulls), alternative) if like._simultaneous else None
    level = family.level_of_each(like._level) if family else like._level
    columns["bias"] = columns["plugin"] - columns["estimate"]
    columns["stderr"] = np.sqrt(np.maximum(covariance.diagonal(), 0))
    columns["low"], columns["high"] = curves.interval(level, alternative)
    if not np.isnan(nulls).all():
        pvalues = curves.pvalues(nulls, alternative)
        columns["pvalue"] = np.array([*map(family.adjusted, pvalues)]) if family else pvalues
    table = Table(columns | {"omitted": omitted})
    vars(table).update(vars(like), _curves=curves, _correlation=correlation, _nulls=nulls)
    return table


@np.errstate(all="ignore")
def _derived(
    table: Table, purpose: str, parts: Sequence[tuple[Formula, Array]], columns: dict[str, Any]
) -> Table:
    """A part has a formula, and for each of its new lines the places of those that it reads."""
    covariance, curves = covariance_of_table(table, purpose), table._curves
    plugins, estimates, limits, rows = [], [], [], []
    for formula, lines in parts:
        plugin, slopes = formula(values := np.asarray(table["plugin"])[lines.T])
        among = covariance[lines.T[:, None], lines.T[None]]
        bias = np.einsum("ijl,ijl->l", formula.curvature(values), among) / 2
        given = np.asarray(table["estimate"])[lines.T]
        is_corrected = (given != values).any(axis=0) | (not curves.are_rough)  # no quantile is
        estimate = formula(given)[0] - np.where(is_corrected, bias, 0)
        error = np.sqrt(np.einsum("il,ijl,jl->l", slopes, among, slopes))
        plugins.append(plugin := np.where(np.isfinite(plugin), plugin, np.nan))
        most = error * (MOST_BIAS_OF_RATIO if formula.divides else 2)
        estimates.append(np.where(np.abs(estimate - plugin) <= most, estimate, plugin))
        rows.append(np.zeros((len(lines), len(covariance))))
        np.add.at(rows[-1], (np.arange(len(lines))[:, None], lines), slopes.T)
        correlation = table._correlation[lines.T[:, None], lines.T[None]]
        limits.append(curves_of(formula, curves, lines, correlation).limits)
    slopes = np.nan_to_num(np.vstack(rows), posinf=0, neginf=0)
    products = slopes @ np.nan_to_num(covariance) @ slopes.T
    columns |= {"plugin": np.concatenate(plugins), "estimate": np.concatenate(estimates)}
    is_unknown = np.isnan(columns["plugin"]) | (slopes != 0) @ np.isnan(covariance.diagonal())
    products[is_unknown] = products[:, is_unknown] = np.nan
    result = finished(table, columns, curves._replace(limits=np.vstack(limits)), products)
    result._arms, result._sizes, result.warnings = None, None, []
    is_unbounded = np.isinf(result["low"]) & np.isinf(result["high"])
    is_unbounded &= np.concatenate([[f.divides] * len(lines) for f, lines in parts])
    was_known = np.concatenate(
        [~np.isnan(table["plugin"])[lines].any(axis=1) for _, lines in parts]
    )
    for cause, holds in {
        "it is undefined here": np.isnan(result["plugin"]) & was_known,
        "the denominator may be zero": is_unbounded & ~np.isnan(result["plugin"]),
    }.items():
        names = dict.fromkeys(np.array(result["output"], object)[holds])
        result.warnings += [f"{shown(name)}: {cause}" for name in names]
    return result


def _keys(table: Table, names: Sequence[str]) -> list[tuple[Hashable, ...]]:
    """Returns each line's keys in these columns. A missing one equals itself."""
    columns = ([key if key == key else None for key in table[name]] for name in names)
    return [*zip(*columns, strict=True)] or [()] * len(table["output"])


def _taken(table: Table, names: Sequence[str], lines: Array) -> dict[str, Any]:
    columns = ((name, table[name]) for name in names)
    return {k: [v[i] for i in lines] if isinstance(v, list) else v[lines] for k, v in columns}


def compared(table: Table, column: str, baseline: object, contrast: str) -> Table:
    _one_of("contrast", contrast, (*CONTRASTS,))
    covariance_of_table(table, "compare")
    if column not in table._labels:
        raise ValueError(f"there is no key {shown(column)}; {offer(column, table._labels, 'keys')}")
    keys = [key for (key,) in _keys(table, [column])]
    values = [key for key in dict.fromkeys(keys) if key is not None]
    baseline = values[place_of(baseline, values, column)]
    others = _keys(table, [name for name in table._labels if name != column])
    bases = {others[line]: line for line, key in enumerate(keys) if key == baseline}
    pairs = [
        (line, bases[others[line]])
        for line, key in enumerate(keys)
        if key is not None and key != baseline and others[line] in bases
    ]
    if not pairs:
        raise ValueError(f"no line differs from one of {shown(baseline)} in {shown(column)} alone")
    rule, lines = CONTRASTS[contrast], np.array(pairs)

    def table_of(text: str, null: float) -> Table:
        formula = Formula("compare", text.format("a", "b"), ["a", "b"], "names")
        columns = _taken(table, table._labels, lines[:, 0])
        joined = np.max if column == "output" else np.sum  # outputs have the same rows
        columns |= {name: joined(table[name][lines], axis=1) for name in ("n", "omitted")}
        read = lines[:, ["ab".index(name) for name in formula.names]]
        columns["null"] = np.full(len(lines), null)
        return _derived(table, "compare", [(formula, read)], columns)

    result = table_of(rule.formula, rule.no_effect)
    if contrast != "difference":  # there is one test of no effect, whatever the denominator
        is_same = (contrast == "lift") | (table["plugin"][lines[:, 1]] >= 0)
        is_same |= table._alternative not in ("less", "greater")
        pvalues = table_of(CONTRASTS["difference"].formula, 0.0)["pvalue"]
        result["pvalue"] = np.where(is_same, pvalues, 1 - pvalues)
    result.baseline = baseline.item() if isinstance(baseline, np.number | np.bool_) else baseline
    earlier = f", of the {table._measure}" * bool(table._caption)
    result._measure = f"{rule.words} {baseline}{earlier}"
    return result


def combined(table: Table, expressions: str | Sequence[str] | Mapping[str, str]) -> Table:
    covariance_of_table(table, "combine")
    listed = [expressions] if isinstance(expressions, str) else expressions
    texts = listed if isinstance(listed, Mapping) else {text: text for text in listed}
    if not texts:
        raise ValueError("combine needs an expression")
    cells, known = _keys(table, table._labels[1:]), [*dict.fromkeys(table["output"])]
    places = {pair: line for line, pair in enumerate(zip(table["output"], cells, strict=True))}
    parts, names = [], []
    for name, text in texts.items():
        formula = Formula(printable(repr(name))[:80], text, known, "outputs")
        lines = np.array(
            [[places[k, cell] for k in formula.names] for cell in dict.fromkeys(cells)]
        )
        parts.append((formula, lines))
        names += [name] * len(lines)
    columns = _taken(table, table._labels, np.concatenate([lines[:, 0] for _, lines in parts]))
    for name in ("n", "omitted"):
        columns[name] = np.concatenate([table[name][lines].max(axis=1) for _, lines in parts])
    columns |= {"output": names, "null": np.full(len(names), np.nan)}
    result = _derived(table, "combine", parts, columns)
    result._measure = f"of the {table._measure}" if table._caption else table._measure
    return result


@np.errstate(all="ignore")
def transformed(table: Table, function: str) -> Table:
    is_name = isinstance(function, str) and function.isidentifier() and function != "t"
    formula = Formula("transform", f"{function}(t)" if is_name else function, ["t"], "names")
    plugin, estimate, low, high = (table[k] for k in ("plugin", "estimate", "low", "high"))
    # An open end is looked at a long way out.
    reach = 8 * np.nan_to_num(table["stderr"])
    first, last = (
        np.where(np.isinf(low), plugin - reach, low),
        np.where(np.isinf(high), plugin + reach, high),
    )
    grid = np.sort(np.vstack([np.linspace(first, last, 65), plugin, estimate]), axis=0)
    values = formula(grid[None])[0]
    steps, is_known = np.diff(values, axis=0), ~np.isnan(grid).any(axis=0)
    rounding = 1e-12 * np.nan_to_num(np.abs(values[1:]), posinf=0)
    rises, falls = (steps > rounding).any(axis=0), (steps < -rounding).any(axis=0)
    if (is_wrong := is_known & ((rises & falls) | np.isnan(values).any(axis=0))).any():
        name = shown(table["output"][int(is_wrong.argmax())])
        raise ValueError(
            f"transform: {function} is not defined and monotone in the interval of {name}"
        )

    def mapped(values: Array) -> Array:
        return formula(values[None])[0]

    def in_order(limits: Array, z: Array) -> Array:
        """Where the function ends, as a log does, the limit is infinite."""
        images, signs = mapped(limits), np.where(falls, -1, 1)[:, None]
        images = np.where(np.isnan(images) & ~np.isnan(limits), signs * z * np.inf, images)
        return np.where(falls[:, None], images[:, ::-1], images)

    result = Table(table, plugin=mapped(plugin), estimate=mapped(estimate))
    vars(result).update(vars(table), _arms=None, warnings=[])
    result["bias"] = result["plugin"] - result["estimate"]
    result["stderr"] = table["stderr"] * np.abs(formula(plugin[None])[1][0])
    result["low"], result["high"] = in_order(np.c_[low, high], np.array([-1, 1])).T
    result._nulls = None if table._nulls is None else mapped(table._nulls)
    result._measure = f"{function} of the {table._measure}"
    if falls.any():
        result._alternative = {"less": "greater", "greater": "less"}.get(*[table._alternative] * 2)
    if table._curves is not None:
        nodes, signs = table._curves.nodes, np.where(falls, -1, 1)
        result._curves = table._curves._replace(limits=in_order(table._curves.limits, nodes))
        result._correlation = table._correlation * np.outer(signs, signs)
    return result


def joint_test(table: Table, null: Any) -> float:
    covariance_of_table(table, "joint_pvalue")
    names = [*dict.fromkeys(table["output"])]
    if null is None or isinstance(null, Mapping):
        by_name = dict(zip(names, by_output("null", null, names, np.nan), strict=True))
        nulls = np.array([by_name[name] for name in table["output"]], float)
        nulls = np.where(np.isnan(nulls), table._nulls, nulls)
    elif np.ndim(null) and len(null) != len(table["output"]):
        raise ValueError("null must be a number, a dict by output, or one for each line")
    else:
        nulls = np.array([_real("null", v) for v in np.broadcast_to(null, len(table["output"]))])
    if np.isnan(nulls).any():
        raise ValueError("joint_pvalue needs null, since some lines have none of their own")
    errors = np.asarray(table["stderr"])
    scores = (table["plugin"] - nulls) / np.where(errors > 0, errors, np.inf)
    pvalues = table._curves.pvalues(nulls, "two-sided")
    given = scores.tolist(), pvalues.tolist(), table._correlation.tolist()
    return _joint_pvalue(*given, table._freedom)
