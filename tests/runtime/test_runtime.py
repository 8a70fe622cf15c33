"""The runtime as source, given records that are written out here. Nothing is generated."""

import importlib
import math
import re
import threading
from fractions import Fraction
from graphlib import TopologicalSorter
from itertools import pairwise
from pathlib import Path

import mpmath
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import momentc.runtime
from momentc.runtime.arrays import chains, key_codes, keys, plans, report, slices, tables
from momentc.runtime.cffi import spans, threads
from momentc.runtime.holders import saved
from momentc.runtime.inference import contraction, moments, series
from momentc.runtime.numpy import factors as numpy_factors
from momentc.runtime.printed import constants
from momentc.runtime.python import columns as python_columns
from momentc.runtime.python import factors as python_factors
from momentc.runtime.shared import arguments, causes, checks, scalars
from momentc.runtime.shared.records import _Spec, _Statistic

ROWS = [Fraction(k, 4) for k in (5, 10, 11, 16, 30, 52, 2)]
SPEC = _Spec("mean", samples=(("x",),))
MEAN = _Statistic(
    order=3, degrees={}, rows_needed=(), width=1, feature_columns=((0,),), features=(("x",),),
    exponents=((0,), (1,), (2,), (3,), (4,)), degree=4, counts=(1, 2, 3, 4, 5), variances=(2,),
    halves=((1, 1), (2, 1), (2, 2)), nodes=(0.0, 2.5, -2.5, 1.4375, -1.625),
    tail_at=3, scale_at=4, moment_at=5, size=10,
)  # fmt: skip


def about(centre):
    return [sum((x - centre) ** k for x in ROWS) / len(ROWS) for k in range(5)]


def test_every_module_imports_and_none_in_a_circle():
    folder, imports = Path(momentc.runtime.__file__).parent, {}
    for path in folder.glob("*/[a-z]*.py"):
        name = f"{path.parent.name}.{path.stem}"
        assert importlib.import_module(f"momentc.runtime.{name}").__doc__
        text = re.sub(r"if TYPE_CHECKING:\n(    .*\n)+", "", path.read_text())
        found = re.findall(r"from \.(?:\.(\w+)\.)?(\w+) import", text)
        imports[name] = {f"{package or path.parent.name}.{module}" for package, module in found}
    assert len(list(TopologicalSorter(imports).static_order())) > 50


@pytest.mark.parametrize("value", [None, pd.NA, np.ma.masked])
def test_a_missing_cell_is_nan(value):
    assert math.isnan(checks._cell("x", value))


@pytest.mark.parametrize("value", ["1", b"1", 1j, np.datetime64(1, "D"), np.str_("1")])
def test_a_cell_that_is_no_number_is_refused(value):
    with pytest.raises(TypeError, match="x must hold real numbers"):
        checks._cell("x", value)


def test_a_column_of_pure_python():
    assert python_columns._column("x", pd.Series([1, 2])) == [1.0, 2.0]
    assert python_columns._column("x", iter([10**400, Fraction(1, 2)])) == [math.inf, 0.5]


def test_scalars_give_what_c_gives():
    with np.errstate(all="ignore"):
        for a, b in [(1.0, 0.0), (1.0, -0.0), (-2.0, 0.0), (0.0, 0.0), (1.0, 4.0)]:
            np.testing.assert_equal(scalars._divide(a, b), np.float64(a) / b)
    log = scalars._as_in_c(math.log, (0.0, -math.inf))
    np.testing.assert_equal([log(0.0), log(-1.0), log(1.0)], [-np.inf, np.nan, 0])
    assert scalars._as_in_c(math.exp)(1e3) == math.inf


def test_weights_go_to_their_samples():
    both, second = [[[1]], [[2]]], [[None], [[2]]]
    assert arguments._given(both, ([3], None), "rows") == [(0, [3]), (1, None)]
    assert arguments._given(second, [3, 4], "state") == [(1, [3, 4])]
    assert arguments._given([[[1]]], [[3]], "rows") == [(0, [[3]])]
    with pytest.raises(ValueError, match="fweights needs 2 entries"):
        arguments._given(both, [3, 4], "state")


@pytest.mark.parametrize(
    ("by", "expected"),
    [([[1], [2]], True), (((1,), (2,)), True), ([(1,), (2,)], False), (["ab"], False), ([], False)],
)
def test_a_list_of_tuples_or_text_holds_keys(by, expected):
    assert arguments._lists_columns(by) is expected


def test_one_warning_names_every_cause_at_the_callers_line():
    with pytest.warns(RuntimeWarning) as caught:
        statuses = 1 << constants._TOO_FEW_ROWS | 1 << constants._INFINITE
        eval(
            "warn('mean', why)",
            {"warn": causes._warn, "why": causes._causes(MEAN, statuses, (2, 3))},
        )
    assert causes._causes(MEAN, 1 << constants._MISSING, (1,)) == []
    ((message, file),) = [(str(each.message), each.filename) for each in caught]
    assert message.endswith(
        "infinite value; there are too few rows: at least 2 and 3 rows are needed"
    )
    assert file == "<string>"  # the first frame that has no record's class


def test_the_binomial_shift_is_exact():
    assert moments._shifted(MEAN, about(3), [Fraction(5, 7)]) == about(3 - Fraction(5, 7))


def test_a_cubature_has_the_moments(monkeypatch):
    monkeypatch.setattr(contraction, "_inverse", lambda spread: 1 / spread)
    central = [float(each) for each in about(sum(ROWS) / len(ROWS))]
    spread = math.sqrt(central[2])
    weights = contraction._cubature_weights(
        MEAN, moments._Moments(7, 0, [], [], [], central), [spread]
    )
    points = spread * np.array(MEAN.nodes)
    assert [weights @ points**k for k in range(5)] == pytest.approx(central, rel=1e-13, abs=1e-13)


def test_series_follow_taylor():
    """Of exp(a) * b, with a = (2 + 3t) / (1 + t/2) and b = 5 - t."""
    a = series._series_input([2.0, 0.5], 0, 1, 2.0)
    exp = series._series_compose(a, 1.0, *(math.exp(2) / math.factorial(k) for k in range(5)))
    found = series._series_product(exp, (5.0, -1.0, 0.0, 0.0, 0.0))
    with mpmath.workdps(30):
        expected = mpmath.taylor(lambda t: mpmath.exp((2 + 3 * t) / (1 + t / 2)) * (5 - t), 0, 4)
    assert found == pytest.approx([float(each) for each in expected], rel=1e-14)


@pytest.mark.parametrize("signed", [False, True])
def test_a_factor_gives_back_its_sum_of_squares(signed):
    vectors = np.random.default_rng(0).normal(size=(9, 3)) @ [
        [1, 0, 1, 0],
        [0, 1, 1, 0],
        [0, 0, 0, 1],
    ]
    counts = np.r_[-0.1 if signed else 0.0, 1:9]
    one_by_one, at_once = (m._SumOfSquares(4, signed) for m in (python_factors, numpy_factors))
    for vector, count in zip(vectors.tolist(), counts, strict=True):
        one_by_one.add(vector, count)
    at_once.add(list(vectors.T[:, None]), counts[None])
    for factor in (np.array(one_by_one.factor()), at_once.factor()[0]):
        np.testing.assert_allclose(factor.T @ factor, vectors.T * counts @ vectors, atol=1e-12)


@pytest.mark.parametrize("length", [1, 2**21, 2**21 + 1, 10**8, 10**11])
def test_parts_cover_the_rows_once(length):
    parts = slices._parts(length)
    assert (parts[0].start, parts[-1].stop) == (0, length)
    assert all(a.stop == b.start for a, b in pairwise(parts))
    assert len(parts) <= 64


def test_threads_keep_the_order_and_raise_what_a_task_does():
    together = threading.Barrier(2, timeout=30)
    assert threads._map(lambda k: (together.wait() * 0, k), [5, 6], 2) == [(0, 5), (0, 6)]
    with pytest.raises(ZeroDivisionError):
        threads._map(lambda k: 1 / k, [3, 2, 0, 1], 3)


def test_spans_stay_within_chunks_and_nulls_become_weights():
    size = spans._SPAN
    column = pa.chunked_array([np.zeros(size + 5), np.zeros(size // 2)])
    assert [(s.start, s.stop) for s in spans._spans(column)] == list(
        pairwise([0, size, size + 5, len(column)])
    )
    table = spans._table_of_spans(0, ["x"], [pa.array([9, 1, None, 3])[1:]], omit=True)
    assert table.weights.tolist() == [[1, 0, 1]]
    assert table.columns[0][0, ::2].tolist() == [1, 3]


def test_a_table_is_series_by_rows_and_no_copy():
    x = np.arange(24).reshape(2, 3, 4)
    (table,), shape = tables._tables(SPEC, [[x]], (-1, "omit", None), ())
    assert (shape, table.length, table.omit) == ((2, 3), 4, True)
    assert np.shares_memory(table.columns[0], x)
    (table,), shape = tables._tables(SPEC, [[x]], ((0, 2), "propagate", None), ())
    assert table.columns[0].tolist() == [x[:, k].ravel().tolist() for k in range(3)]


@pytest.mark.parametrize(
    "by",
    [
        [3, 1, 3, 2],
        np.array([2**62, -5, 2**62, 0]),
        ["c", "a", "c", "b"],
        pd.Categorical(["lo", "hi", "lo", "mid"], ["hi", "mid", "lo"], ordered=True),
        [0.5, -1.0, 0.5, 0.0],
        (["b", "a", "b", "a"], [0, 1, 0, 2]),
    ],
)
def test_keys_of_any_kind_get_their_ranks(by):
    coded = key_codes._coded(by, 1)
    used, rows = np.unique(coded.at(), return_inverse=True)
    _, (places,) = keys._joint_keys([coded.labels[used]], keys._described(by))
    assert places[rows].tolist() == [2, 0, 2, 1]


def test_a_key_gives_way_to_a_field_of_its_name():
    fields = {"n": np.array([3, 4]), "plugin": np.array([0.5, 1.5])}
    table = report._report(fields, [("n", np.array([7, 8]))], None)
    assert {name: list(values) for name, values in table.items()} == {
        "n_": [7, 8], "n": [3, 4], "plugin": [0.5, 1.5]
    }  # fmt: skip


def test_clusters_count_within_their_strata():
    data = [[np.ones(6)]]
    (table,), _ = tables._tables(SPEC, data, (0, "propagate", None), ())
    survey = plans._Survey([1, 2, 2, 1, 2, 3], None, list("aaabbb"), [9, 9, 9, 3, 3, 3])
    design, _, _ = plans._design(SPEC, survey, table, data)
    assert design.unit.tolist() == [0, 1, 1, 2, 3, 4]
    assert (design.stratum.tolist(), design.population.tolist()) == ([0, 0, 1, 1, 1], [9, 3])
    with pytest.raises(ValueError, match="the stratum 'a' has one unit"):
        plans._design(SPEC, survey._replace(cluster=[1, 1, 1, 1, 2, 3]), table, data)


def test_the_cosine_variance_is_its_definition():
    x, t = np.random.default_rng(0).normal(size=50), (np.arange(50) + 0.5) / 50
    expected = np.mean([2 * (np.cos(np.pi * j * t) @ x) ** 2 for j in range(1, 6)])
    assert chains._cosine_variance(x[None], 5) == pytest.approx([expected], rel=1e-13)


def test_a_saved_record_opens_whole():
    record = np.array([7, 0, 4.5, 1e-17, 2, 1, 0, 1.5, -0.25, 6])
    state = saved._saved(MEAN, [record], ())
    assert state["samples"][0]["moments"][1] == {"powers": {"x": 3}, "value": -0.25}
    assert saved._opened(MEAN, state)[0][0].tolist() == record.tolist()
    state["samples"][0]["moments"].pop()
    with pytest.raises(ValueError, match="lacks the moment"):
        saved._opened(MEAN, state)
