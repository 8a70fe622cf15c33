"""A lazy frame gives what it gives once collected, though each evaluation reorders its rows."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose

import momentc

RANDOM = np.random.default_rng(0)
USER = np.arange(4000) // 2
LOG = pd.DataFrame({"user": USER, "arm": np.where(USER % 2, "b", "a"), "x": RANDOM.random(4000)})
LOG["y"] = USER % 2 + LOG.x + RANDOM.normal(size=4000)
SITES = pd.DataFrame({"user": np.arange(2000), "site": RANDOM.integers(40, size=2000)})
QUESTIONS = [
    ("mean(y)", {"compare": "arm"}),
    ("mean(y)", {"compare": "arm", "cluster": "site"}),
    ("slopes(y, x, arm)", {}),
    ("linear_regression", {"columns": {"x": ["x", "factor(arm)"]}}),
]


def assert_same(question, lazy, collected):
    found, expected = (momentc.run(question[0], data, **question[1]) for data in (lazy, collected))
    for name in ("n", "plugin", "stderr"):
        assert_allclose(found[name], expected[name], rtol=1e-9)


@pytest.mark.parametrize("question", QUESTIONS)
def test_polars_after_a_join_and_a_group_by(question):
    joined = pl.from_pandas(LOG).lazy().join(pl.from_pandas(SITES).lazy(), on="user")
    users = joined.group_by("user", "arm", "site").agg(pl.col("x", "y").mean())
    assert_same(question, users, users.collect())


@pytest.mark.parametrize("question", QUESTIONS)
def test_dask_after_a_shuffle(question):
    frame = dd.from_pandas(LOG.merge(SITES), 4)
    reordered = frame.map_partitions(lambda part: part.sample(frac=1), meta=frame._meta)
    assert_same(question, reordered.shuffle("user"), frame.compute())


def test_a_lazy_frame_is_evaluated_once():
    evaluations = []

    def counted(rows):
        evaluations.append(len(rows))
        return rows

    lazy = pl.from_pandas(LOG).lazy().map_batches(counted)
    momentc.run("slopes(y, x, arm)", lazy, cluster="user")
    assert evaluations == [4000]


def test_shuffled_columns_that_are_given_apart_get_a_warning():
    frame = dd.from_pandas(LOG, 4).shuffle("user")
    with pytest.warns(RuntimeWarning, match="Dask shuffles each anew"):
        momentc.run("corr(x, y)", {"x": frame.x, "y": frame.y})
