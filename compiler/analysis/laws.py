"""The moments of a statistic's features, under a SciPy distribution, a sample or a mapping."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial
from typing import Any, Protocol

import numpy as np

from ..graph.evaluate import at_rows
from ..graph.functional import Functional
from ..graph.node import Node, Rational, terms_of
from ..graph.symbols import Central, Feature, Mean, Monomial, Symbol, Variable
from ..graph.walk import symbols_in
from .names import Names, definition
from .numeric import Array, Number, checked_parameters, mp, parameter_values
from .points import Column, NoMoment, Points
from .quadrature import is_univariate, points_of


class MissingMoment(ValueError):
    """The law lacks a moment that is needed. The message names it."""


class _Source(Protocol):
    """The joint law of some variables, which are independent of all others."""

    def mean(self, feature: Feature) -> Number: ...

    def central(self, monomial: Monomial) -> Number: ...


class Law:
    """Called with a leaf of a formula, it gives that moment or parameter."""

    def __init__(self, functional: Functional, law: Any, parameters: Mapping[str, Any]) -> None:
        self.functional = functional
        self.names = Names(functional)
        self.sizes: list[int | None] = []  # of each sample that is given as data
        self._sources: dict[Feature, _Source] = {}
        self._sums: dict[Feature, list[tuple[Rational, Feature]]] = {}
        self._moment = cache(self._work_out)
        self._given: dict[str, Number] | None = None
        variables = [name for sample in functional.samples for name in sample]
        if isinstance(law, Mapping) and not any(name in law for name in variables):
            self._given = self._checked_moments(law)
            own = {k: float(v) for k, v in self._given.items() if k in functional.parameters}
            parameters = {**own, **parameters}
        self.parameters = checked_parameters(functional, parameters)
        self._known = parameter_values(self.parameters)
        if self._given is None:
            for sample, each in enumerate(_by_sample(law, functional.samples)):
                self._add_sample(sample, each)

    def __call__(self, leaf: Symbol) -> Number:
        if leaf not in self._known:
            assert isinstance(leaf, Mean | Central)
            monomial = (leaf.feature,) if isinstance(leaf, Mean) else leaf.monomial
            try:
                self._known[leaf] = self._moment(monomial)
            except NoMoment as reason:
                name = self.names.moment(monomial)
                raise MissingMoment(f"{name} = {definition(monomial)} {reason}") from None
        return self._known[leaf]

    def require(self, roots: Sequence[Node]) -> None:
        """Take the moments from the lowest up, so that an error names the first that is missing."""
        central = sorted(symbols_in(roots, Central), key=lambda m: (len(m.monomial), m.monomial))
        for leaf in (*symbols_in(roots, Mean), *central):
            self(leaf)

    def _work_out(self, monomial: Monomial) -> Number:
        if self._given is not None:
            value = self._given.get(self.names.moment(monomial))
            if value is None:
                raise NoMoment("is not among the moments given")
            if not mp.isfinite(value):
                raise NoMoment(f"is given as {value}")
            if value < 0 and Central(monomial).nonnegative:
                raise NoMoment("cannot be negative")
            return value
        for k, feature in enumerate(monomial):
            if feature in self._sums:
                others = monomial[:k] + monomial[k + 1 :]
                return mp.fsum(
                    float(weight) * self._moment(tuple(sorted([variable, *others])))
                    for weight, variable in self._sums[feature]
                )
        if len(monomial) == 1:
            return self._sources[monomial[0]].mean(monomial[0])
        parts: defaultdict[int, Monomial] = defaultdict(tuple)
        for feature in monomial:
            parts[id(self._sources[feature])] += (feature,)
        return mp.fprod(self._sources[part[0]].central(part) for part in parts.values())

    def _checked_moments(self, moments: Mapping[Any, Any]) -> dict[str, Number]:
        checked = {}
        for key, value in moments.items():
            name = str(key)
            if not re.fullmatch(r"mu(\d*|_\w+)", name) and name not in self.functional.parameters:
                example = self.names.moment((next(iter(self.functional.features)),) * 2)
                raise ValueError(f"{name!r} is not the name of a moment, as {example!r} is")
            try:
                exact = hasattr(value, "denominator") and not isinstance(value, np.integer)
                checked[name] = (
                    mp.mpf(value.numerator) / value.denominator if exact else mp.mpf(float(value))
                )
            except (TypeError, ValueError):
                raise TypeError(f"{name} must be a number, not {value!r:.60}") from None
        return checked

    def _add_sample(self, sample: int, law: Any) -> None:
        variables = self.functional.samples[sample]
        features = {f: self.functional.features[f] for f in self.functional.features_of(sample)}
        size = None
        if type(law).__name__ == "multivariate_normal_frozen":
            features = self._without_sums(features)
            self._sources |= dict.fromkeys(features, _Gaussian(law, variables, list(features)))
        elif marginals := _marginals(law, variables):
            laws = dict(zip(variables, marginals, strict=True))
            self._add_independent(laws, self._without_sums(features))
        else:
            data = _columns(law, variables)
            size = len(data[variables[0]])
            given: dict[str, Array | float] = {**self.parameters, **data}
            columns = {f: Column(at_rows(node, given)) for f, node in features.items()}
            self._sources |= dict.fromkeys(features, Points(np.zeros(size), columns))
        self.sizes.append(size)

    def _without_sums(self, features: Mapping[Feature, Node]) -> dict[Feature, Node]:
        """The moments of a feature such as x - y follow from those of its variables."""
        variables = [name for sample in self.functional.samples for name in sample]
        kept = {}
        for feature, node in features.items():
            terms = terms_of(node)
            if len(terms) == 1 or not all(isinstance(term.data, Variable) for _, term in terms):
                kept[feature] = node
                continue
            self._sums[feature] = []
            for weight, term in terms:
                own = Feature(feature.sample, variables.index(term.data.name), term.data.name)
                self._sums[feature].append((weight, own))
                kept[own] = term
        return kept

    def _add_independent(self, laws: Mapping[str, Any], features: Mapping[Feature, Node]) -> None:
        own: defaultdict[str, dict[Feature, Callable[[Array], Array] | None]] = defaultdict(dict)
        for feature, node in features.items():
            name, *others = (variable.name for variable in symbols_in([node], Variable))
            if others:
                raise MissingMoment(
                    f"the moments of {feature.text}, a function of several variables, "
                    "can be taken only from a sample or a mapping"
                )
            own[name][feature] = None if feature.text == name else partial(self._at, node, name)
        for name, functions in own.items():
            self._sources |= dict.fromkeys(functions, points_of(laws[name], functions))

    def _at(self, node: Node, name: str, values: Array) -> Array:
        return at_rows(node, {**self.parameters, name: values})


class _Gaussian:
    """Joint moments by Isserlis's theorem."""

    def __init__(self, law: Any, variables: Sequence[str], features: list[Feature]) -> None:
        if law.dim != len(variables):
            raise ValueError(f"the law has {law.dim} variables, not {len(variables)}")
        for feature in features:
            if feature.text not in variables:
                raise MissingMoment(
                    f"the moments of {feature.text} under a multivariate normal law "
                    "can be taken only from a sample or a mapping"
                )
        self.law = law
        self.index = {feature: variables.index(feature.text) for feature in features}
        self._pairings = cache(self._sum_over_pairings)

    def mean(self, feature: Feature) -> Number:
        return mp.mpf(float(self.law.mean[self.index[feature]]))

    def central(self, monomial: Monomial) -> Number:
        return self._pairings(tuple(self.index[feature] for feature in monomial))

    def _sum_over_pairings(self, indices: tuple[int, ...]) -> Number:
        if not indices:
            return mp.one
        first, rest = indices[0], indices[1:]
        return mp.fsum(
            float(self.law.cov[first, other]) * self._pairings(rest[:k] + rest[k + 1 :])
            for k, other in enumerate(rest)
        )


def _is_scipy(law: Any) -> bool:
    return is_univariate(law) or hasattr(law, "rvs")


def _by_sample(law: Any, samples: Sequence[Sequence[str]]) -> list[Any]:
    if len(samples) == 1 or _is_scipy(law) or isinstance(law, Mapping) or hasattr(law, "columns"):
        return [law] * len(samples)
    if not isinstance(law, list | tuple) or len(law) != len(samples):
        raise ValueError(f"give a list of {len(samples)} laws, one for each sample")
    return list(law)


def _marginals(law: Any, variables: Sequence[str]) -> list[Any]:
    """The laws of independent variables; none if this is data."""
    if is_univariate(law):
        return [law] * len(variables)
    if _is_scipy(law):
        raise TypeError("of SciPy's joint laws only multivariate_normal is known; give a sample")
    if isinstance(law, Mapping):
        law = [law.get(name) for name in variables]
    if not isinstance(law, list | tuple) or not law or not is_univariate(law[0]):
        return []
    if len(law) != len(variables) or not all(map(is_univariate, law)):
        raise ValueError(f"give one law for each of {', '.join(variables)}")
    return list(law)


def _columns(data: Any, variables: Sequence[str]) -> dict[str, Array]:
    """From named columns, a sequence of columns, or a matrix with a column for each variable."""
    listed = ", ".join(variables)
    if isinstance(data, Mapping) or hasattr(data, "columns"):
        known = data if isinstance(data, Mapping) else list(data.columns)
        if not all(name in known for name in variables):
            raise ValueError(f"the sample needs the columns {listed}")
        data = [data[name] for name in variables]
    if any(map(np.ma.is_masked, data if isinstance(data, list | tuple) else [data])):
        raise ValueError("the sample has masked values; leave those rows out")
    try:
        table = np.asarray(data)
    except ValueError:
        raise ValueError(f"the lengths of {listed} differ") from None
    if table.dtype.kind not in "biuf" or not table.ndim:
        raise TypeError(
            "a law is a SciPy distribution, a sample of numbers or a mapping of moments, "
            f"not {data!r:.60}"
        )
    table = np.atleast_2d(table.astype(float))
    by_columns = isinstance(data, list | tuple) and len(table) == len(variables)
    if table.shape[1] == len(variables) and not by_columns:
        table = table.T
    if table.ndim != 2 or len(table) != len(variables):
        raise ValueError(f"the sample must have a column for each of {listed}, and no other")
    if table.shape[1] < 2:
        raise ValueError("a sample needs two rows or more")
    if not np.isfinite(table).all():
        raise ValueError("the sample holds NaN or infinity; leave those rows out")
    return dict(zip(variables, table, strict=True))
