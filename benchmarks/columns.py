"""Order-3 skewness on columns that are not clean doubles. Arguments select benchmarks."""

import sys
import warnings
from functools import partial

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
from scipy import stats
from speed import Work, compare, rng, skewness, x
from timing import heading

import momentc


def in_duckdb(keys: object) -> Work:
    database = duckdb.connect()
    database.from_arrow(pa.table({"key": keys, "x": x})).create("data")
    return lambda: database.sql("select key, skewness(x) from data group by key").fetchnumpy()


def by(keys: object) -> Work:
    return lambda: skewness.grouped(x, by=keys).estimate()


def omitting(column: object) -> Work:
    return lambda: skewness.estimate(column, nan_policy="omit")


def text() -> None:
    keys = pa.array([f"key {k}" for k in range(10_000)]).take(rng.integers(0, 10_000, len(x)))
    frame = pl.DataFrame({"key": keys, "x": x})
    peers: dict[str, Work] = {"polars": lambda: frame.group_by("key").agg(pl.col("x").skew())}
    columns = {"polars": frame["key"], "Arrow": keys, "pandas": keys.to_pandas()}
    for library, column in columns.items():
        compare(f"10,000 text keys, {library}", by(column), peers, within=1)
    compare("10,000 text keys, Arrow", by(keys), {"DuckDB": in_duckdb(keys)}, within=1)
    # A file's reader makes one object for each distinct text; string operations, one for each row.
    separate, series = keys.to_pandas().astype(object), pd.Series(x)
    codes, labels = separate.factorize()
    shared = pd.Series(np.asarray(labels, object)[codes], dtype=object)
    for kind, objects in {"shared": shared, "separate": separate}.items():
        peers = {"pandas": lambda objects=objects: series.groupby(objects).skew()}
        compare(f"10,000 text keys, {kind} objects", by(objects), peers, within=1)


def dates() -> None:
    days = (np.datetime64("2000-01-01") + rng.integers(0, 10_000, len(x))).astype("M8[us]")
    compare("10,000 dates as keys", by(days), {"DuckDB": in_duckdb(days)}, within=1.5)


def sparse() -> None:
    keys = rng.choice(rng.integers(0, 2**63, 10**6), len(x))
    compare("1e6 sparse 64-bit keys", by(keys), {"DuckDB": in_duckdb(keys)}, within=1.2)


def missing() -> None:
    holed = np.where(rng.random(len(x)) < 0.05, np.nan, x)
    compare("5% NaN, omitted", omitting(holed), {"pandas": pd.Series(holed).skew}, within=1)
    series = pl.Series(holed, nan_to_null=True)
    nullable = pd.Series(holed, dtype="Float64")
    columns = {"polars": series, "Arrow": series.to_arrow(), "pandas": nullable}
    for library, column in columns.items():
        compare(f"5% nulls, {library}", omitting(column), {"polars": series.skew}, within=0.7)


def counted() -> None:
    peers: dict[str, Work] = {"unweighted": lambda: skewness.estimate(x)}
    kinds = {"1 to 4": rng.integers(1, 5, len(x)), "a third of them 0": rng.poisson(1, len(x))}
    for kind, counts in kinds.items():
        work = partial(skewness.estimate, x, fweights=counts)
        compare(f"integer fweights, {kind}", work, peers, within=2.5)


def correlation() -> None:
    statistic, y = momentc.compile("correlation", backend="c"), x + rng.normal(size=len(x))
    frame = pl.DataFrame({"x": x, "y": y})
    peers: dict[str, Work] = {"polars": lambda: frame.select(pl.corr("x", "y"))}
    compare("a correlation", lambda: statistic.estimate(x, y), peers, within=1)


def inference() -> None:
    samples, series = x.reshape(-1, 50), pd.Series(x[: 10**6])
    compare(
        "pvalue, 200,000 samples of 50",
        lambda: skewness.pvalue(samples, null=1, axis=1),
        {"summary": lambda: skewness.summary(samples, axis=1)},
        within=2,
    )
    compare(
        "summary, 1e6 rows, window 250",
        lambda: skewness.rolling(x[: 10**6], window=250).summary(),
        {"pandas": lambda: series.rolling(250).skew()},
        within=3,
    )


def results() -> None:
    """No peer has an interval, so each is set against the peers' plain skewness."""
    samples, series = x.reshape(-1, 50), pl.Series(x)
    for name in ("estimate", "interval", "summary"):
        compare(
            f"{name}, 1e7 rows",
            partial(getattr(skewness, name), x),
            {"polars": series.skew},
            within=1,
        )
    for name in ("estimate", "interval", "summary"):
        work = partial(getattr(skewness, name), samples, axis=1)
        peers: dict[str, Work] = {"SciPy": partial(stats.skew, samples, axis=1)}
        compare(f"{name}, 200,000 samples of 50", work, peers, within=1)


def layouts() -> None:
    chunked = pl.concat([pl.Series(part) for part in np.split(x, 100)], rechunk=False)
    columns = {
        "float32": pl.Series(x.astype(np.float32)),
        "int64": pl.Series((1000 * x).astype(np.int64)),
        "100 chunks": chunked,
    }
    for name, column in columns.items():
        compare(name, lambda c=column: skewness.estimate(c), {"polars": column.skew}, within=1)
    for order in ("C", "F"):
        matrix = np.asarray(x.reshape(-1, 10), order=order)
        peers: dict[str, Work] = {  # each is given the matrix, which polars copies if in C order
            "polars": lambda matrix=matrix: pl.DataFrame(matrix).select(pl.all().skew()),
            "pandas": lambda matrix=matrix: pd.DataFrame(matrix, copy=False).skew(),
        }
        compare(f"ten columns, {order} order", partial(skewness.estimate, matrix), peers, within=1)


if __name__ == "__main__":
    warnings.simplefilter("ignore", RuntimeWarning)
    heading("work", "momentc", "peers", "ratio", "target")
    for benchmark in (
        text,
        dates,
        sparse,
        missing,
        counted,
        correlation,
        inference,
        results,
        layouts,
    ):
        if benchmark.__name__ in sys.argv or len(sys.argv) == 1:
            benchmark()
