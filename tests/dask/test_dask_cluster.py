"""momentc.dask on worker processes that have never seen the spec."""

import os
import signal

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import scipy.stats
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose

import momentc

RANDOM = np.random.default_rng(6)
FRAME = pd.DataFrame({"x": RANDOM.gamma(2.0, size=4000), "key": RANDOM.choice([*"abc"], 4000)})
PARTS = ["estimate", "grouped"]


@pytest.fixture(scope="module")
def cold_cache(tmp_path_factory):
    return tmp_path_factory.mktemp("cold")


@pytest.fixture(scope="module")
def client(cold_cache, tmp_path_factory):
    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=str(tmp_path_factory.mktemp("workers")),
        env={"MOMENTC_CACHE_DIR": str(cold_cache)},
    )
    with cluster, Client(cluster, set_as_default=False) as connected:
        yield connected


def test_cold_workers_and_empty_partitions(client, cold_cache):
    module = momentc.compile("skewness", backend="c", only=PARTS)
    frame = dd.from_pandas(FRAME.assign(row=FRAME.index), npartitions=10)
    frame, rows = frame[frame["row"].between(900, 2999)], FRAME[900:3000]
    whole = momentc.dask.state(module, frame["x"])
    groups = momentc.dask.grouped(module, frame["x"], by=frame["key"], split_every=3)
    whole, groups = client.gather(client.compute([whole, groups]))
    assert isinstance(whole, module.State)
    assert_allclose(whole.estimate(order=0), scipy.stats.skew(rows["x"]), rtol=1e-12)
    expected = rows.groupby("key")["x"].agg(scipy.stats.skew)
    assert list(groups.keys) == list(expected.index)
    assert_allclose(groups.estimate(order=0), expected, rtol=1e-12)
    assert list(cold_cache.rglob("skewness_c.py"))


def test_a_worker_lost_in_mid_run(client, tmp_path):
    marker = tmp_path / "killed"

    def die_once(block, block_id=None):
        if block_id == (20,) and not marker.exists():
            marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return block

    x = da.from_array(FRAME["x"].to_numpy(), chunks=100).map_blocks(die_once, meta=np.empty(0))
    lazy = momentc.dask.state(
        momentc.compile("skewness", backend="c", only=PARTS), x, split_every=2
    )
    found = client.compute(lazy).result()
    assert marker.exists()
    assert found.n == len(FRAME)
    assert_allclose(found.estimate(order=0), scipy.stats.skew(FRAME["x"]), rtol=1e-12)
