"""The totals of the units of a design: from a survey's rows, or from groups."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..arrays.keys import _missing
from ..arrays.membership import _rows_of_domains
from ..arrays.plans import _design, _domains, _Survey, _surveys_by_sample
from ..arrays.pooled import _pooled
from ..arrays.tables import _Table, _tables
from ..arrays.totals import (
    _Design,
    _in_domains,
    _in_series,
    _plain,
    _Totals,
    _totals_of,
    _warn_of_common_keys,
)
from ..arrays.two_way import _each_way, _two_way
from ..outputs.units import _products_of_designs, _products_of_groups
from ..printed.constants import _Result
from ..printed.queries import _Query
from ..printed.switches import BACKEND, HAS_CORRELATION, PARTS, SEVERAL_SAMPLES
from ..shared.checks import _whole
from ..shared.records import _Output, _Spec
from ..shared.types import _Answer, _Array, _Options, _Parameters, _Samples
from .fits import _Asked, _OfMoments, _parameters_of, _side_by_side, _sizes, _tables_of
from .group_sums import _GroupSums

if TYPE_CHECKING or BACKEND != "c":
    from ..numpy.designs import _from_rows_of_units
    from ..numpy.records import _workers
else:
    from ..cffi.designs import _from_rows_of_units
    from ..cffi.threads import _workers


class _OfUnits(_OfMoments):
    """Results from the totals of independent units. The estimate is of order 2 at most."""

    clusters: Any
    if HAS_CORRELATION:
        unit_products: Any = None
        most_freedom = math.inf

    def __init__(self, spec: _Spec, p: _Parameters, totals: Sequence[_Totals]) -> None:
        super().__init__(spec, p)
        self.totals, self.records = totals, [each.contracted.records for each in totals]

    def answer_of(self, k: int, result: str, options: _Asked) -> _Answer:
        if "estimate" in PARTS and result == "estimate":
            order, most = options["order"], min(self.spec.outputs[k].stat.order, 2)
            order = most if order is None else _whole("order", order, 0, most)
            options = options | {"order": order}
        return super().answer_of(k, result, options)

    def evaluate(self, k: int, query: _Query) -> _Answer:
        return self.totals[k].answer(query, self.keys)

    def design_effect(self) -> _Result:
        effects: list[_Answer] = [([_plain(each.design_effect)], []) for each in self.totals]
        return _side_by_side(self.spec, effects)[0][0]

    if HAS_CORRELATION:

        def products(self) -> Any:
            if self.unit_products is None:
                raise ValueError("there were too many groups and outputs to keep their covariance")
            return self.unit_products

        def freedoms(self, sizes: Sequence[Any]) -> Any:
            least: Any = self.most_freedom
            for (stat, *_), totals in zip(self.spec.outputs, self.totals):
                by_sample = totals.contracted.brackets[..., stat.freedom_at :][..., : stat.samples]
                least = np.minimum(least, by_sample.min(axis=-1))
            return np.ravel(least).tolist()


def _warn_of_common_clusters(spec: _Spec, keys: Any) -> None:
    """Given those of each sample. Only samples that an output reads together count."""
    for samples in {output.samples for output in spec.outputs if output.samples[1:]}:
        _warn_of_common_keys(spec.name, [keys[sample] for sample in samples])


def _unit_sums(
    spec: _Spec,
    survey: _Survey,
    by: Any,
    data: _Samples,
    p: _Parameters,
    options: _Options,
    totals_of: Callable[..., _Array] | None = None,
) -> _OfUnits:
    """A caller that has summed the rows elsewhere gives its own way to `totals_of` the units."""
    (whole, shape), workers = _tables(spec, data, options, p), _workers(options)
    sum_units = totals_of or _from_rows_of_units
    surveys = zip(_surveys_by_sample(spec, survey), whole)
    planned = [_design(spec, own, table, data) for own, table in surveys]
    designs, rows = [design for design, _, _ in planned], [own for _, _, own in planned]
    if SEVERAL_SAMPLES:
        _warn_of_common_clusters(spec, [labels for _, labels, _ in planned])
    tables = [table.part(np.s_[:], own) for table, own in zip(whole, rows)]
    is_two_way = any(design.second is not None for design in designs)
    ways = list(zip(*map(_each_way, designs))) if is_two_way else [tuple(designs)]

    def add_up(output: _Output, way: Sequence[_Design], parts: list[_Table]) -> _Array:
        stat, given = output.stat, ([way[s] for s in output.samples], _parameters_of(output, p))
        return _in_series(
            stat, lambda part: sum_units(stat, part, *given), _tables_of(output, parts), workers
        )

    keys, columns, domains = (
        (None, [], []) if by is None else _domains(spec, by, whole, data, options)
    )
    count = 1 if keys is None else len(keys)
    sizes = len(ways), count, math.prod(shape)
    by_output = [np.empty((*sizes, output.stat.totals_size)) for output in spec.outputs]
    members = [_rows_of_domains(domain[own], count) for domain, own in zip(domains, rows)]
    for w, way in enumerate(ways):
        cuts = [(way, tables)] if keys is None else _cut(way, tables, members)
        for d, (cut, parts) in enumerate(cuts):
            for output, records in zip(spec.outputs, by_output):
                records[w, d] = add_up(output, cut, parts)
    totals, axes = [], shape if keys is None else (count, *shape)
    for output, records in zip(spec.outputs, by_output):
        stat, is_crossed = output.stat, any(designs[s].second is not None for s in output.samples)
        joined = _two_way(stat, records) if is_crossed else records[0]
        joined = joined.reshape(*axes, stat.totals_size)
        totals.append(_totals_of(stat, joined, _parameters_of(output, p)))
    fit = _OfUnits(spec, p, totals)
    fit.keys, fit.columns = keys, columns
    fit.clusters = _sizes([min(way[s].units for way in ways) for s in range(len(designs))])
    if HAS_CORRELATION and spec.blocks:
        fit.unit_products = _products_of_designs(fit, whole, shape, [*zip(designs, rows)], domains)
    return fit


def _cut(
    way: Sequence[_Design], tables: list[_Table], members: list[list[_Array]]
) -> Iterator[tuple[Sequence[_Design], list[_Table]]]:
    """The designs and the rows of each domain."""
    cuts = list(map(_in_domains, way))
    for chosen in zip(*members):
        parts = [table.part(np.s_[:], rows) for table, rows in zip(tables, chosen)]
        yield [cut(rows) for cut, rows in zip(cuts, chosen)], parts


def _pooled_groups(sums: _GroupSums) -> _OfUnits:
    if _missing(sums.keys[-1:]).any():
        raise ValueError("some rows have no key, and so no cluster; leave them out by nan_policy")
    spec, totals, clusters = sums.spec, [], dict[int, _Array]()
    for output, records, p in zip(spec.outputs, sums.records, sums.parameters):
        own, keys = _pooled(output.stat, sums.keys, records, p)
        totals.append(own)
        clusters = dict(zip(output.samples, keys)) | clusters
    if SEVERAL_SAMPLES:
        _warn_of_common_clusters(spec, clusters)
    fit = _OfUnits(spec, sums.p, totals)
    fit.clusters = _sizes([len(clusters[s]) for s in range(len(spec.samples))])
    if HAS_CORRELATION and sums.cross:
        fit.unit_products = _products_of_groups(fit, sums, sums.cross)
    return fit
