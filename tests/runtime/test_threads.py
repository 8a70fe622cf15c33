"""The C back end with threads, from threads, and after a fork."""

import multiprocessing
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

import momentc

BIG = np.random.default_rng(0).gamma(30, size=2_400_000)
KEYS = np.random.default_rng(1).integers(0, 50, len(BIG))


@pytest.fixture(scope="module")
def skewness():
    return momentc.compile("skewness", backend="c")


@pytest.mark.parametrize(
    "call",
    [
        lambda m, workers: m.summary(BIG, workers=workers),
        lambda m, workers: m.estimate(BIG, method="jackknife", workers=workers),
        lambda m, workers: m.estimate(BIG.reshape(-1, 3), workers=workers),
        lambda m, workers: m.estimate(BIG.reshape(-1, 50), axis=1, workers=workers),
        lambda m, workers: m.grouped(BIG, by=KEYS, workers=workers).estimate(),
        lambda m, workers: m.rolling(BIG[:200_000], window=99, workers=workers).estimate(),
    ],
)
def test_the_same_bits_for_any_number_of_threads(skewness, call):
    alone = call(skewness, 1)
    for workers in (2, 3, 17, None):
        np.testing.assert_array_equal(call(skewness, workers), alone)


def test_the_parts_add_up(skewness):
    assert skewness.estimate(BIG, order=0) == pytest.approx(stats.skew(BIG), rel=1e-13)
    found = skewness.grouped(BIG, by=KEYS).estimate(order=0)[7]
    assert found == pytest.approx(stats.skew(BIG[KEYS == 7]), rel=1e-13)


def test_from_several_python_threads(skewness):
    state = skewness.State()
    with ThreadPoolExecutor(8) as pool:
        assert len(set(pool.map(skewness.estimate, [BIG] * 16))) == 1
        list(pool.map(state.update, np.split(BIG, 600)))
    assert state.n == len(BIG)
    assert state.estimate() == pytest.approx(skewness.estimate(BIG), rel=1e-12)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="no fork")
def test_after_a_fork(skewness):
    expected = skewness.estimate(BIG, workers=4)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(skewness.estimate, [BIG], {"workers": 4}).get(60) == expected


def test_whatever_stops_a_worker_reaches_the_caller(skewness):
    raised, failed = [], threading.Event()

    def task(index):
        if threading.current_thread() is caller and not failed.is_set():
            return failed.wait(60)  # which leaves the other task to the worker
        failed.set()
        raise SystemExit(index)

    def call():
        try:
            skewness._map(task, [0, 1], 2)
        except SystemExit as stop:
            raised.append(stop)

    caller = threading.Thread(target=call, daemon=True)
    caller.start()
    caller.join(60)
    assert len(raised) == 1


@pytest.mark.parametrize("workers", [0, -2, 1.5, "2"])
def test_a_wrong_count(skewness, workers):
    with pytest.raises((ValueError, TypeError), match="workers"):
        skewness.estimate(BIG[:10], workers=workers)
