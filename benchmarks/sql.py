"""`momentc.run` in a database, against the engine's own statistic, tea-tasting, and fetching."""

import sys
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import duckdb
import ibis
import numpy as np
import psycopg
import tea_tasting as tt
from tables import LIFTS, MEANS, events, report
from timing import best_times, heading, row, verdict

import momentc

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "tests"))
import postgres

# A query is always read twice, as a table is whose groups lie far apart.
SOURCES = {"one scan": {"table": "log"}, "two scans": {"query": "select * from log"}}


def compare(
    work: str, own: Callable[..., object], peer: str, theirs: Callable[[], object], *targets: float
) -> None:
    """There is a target for one scan, and then maybe one for two."""
    calls = [partial(own, **source) for source in SOURCES.values()][: len(targets)]
    *times, their_time = best_times(*calls, theirs, least=2)
    for scans, time, most in zip(SOURCES, times, targets, strict=False):
        report(f"{work}, {scans}", peer, time, their_time, most)


def in_duckdb() -> None:
    connection = duckdb.connect()
    connection.register("frame", events(10**7))
    connection.execute("create table log as select * from frame")
    compare(
        "DuckDB: a skewness, 1e7 rows",
        partial(momentc.run, "skewness(m0)", connection),
        "its own `skewness`",
        lambda: connection.execute("select skewness(m0) from log").fetchall(),
        6,
        6,
    )
    log = ibis.duckdb.from_connection(connection).table("log")
    ratios = {name: f"mean({name}) / mean(views)" for name in MEANS}
    peer = tt.Experiment({name: tt.RatioOfMeans(name, "views") for name in ratios}, "arm")
    for work, order, targets in (("", None, (1.7, 3)), (", of order 1", 1, (1,))):
        compare(
            f"DuckDB: lifts of 10 ratios, 3 arms, 1e7 rows{work}",
            partial(momentc.run, ratios, connection, order=order, **LIFTS),
            "tea-tasting",
            lambda: peer.analyze(log, "a", all_variants=True),
            *targets,
        )


def in_postgresql() -> None:
    with postgres.server() as address, psycopg.connect(**address, autocommit=True) as connection:
        for name, rows in (("small", 10**4), ("log", 2 * 10**6)):
            connection.execute(
                f"create table {name} as select -ln(1 - random()) as x, 1 + k % 7 as views, "
                f"chr(97 + k % 3) as arm from generate_series(1, {rows}) as k"
            )
        connection.execute("vacuum analyze")

        def fetched(spec: str, columns: list[str], **options: object) -> object:
            rows = connection.execute(f"select {', '.join(columns)} from log").fetchall()
            data = {name: np.array([own[k] for own in rows]) for k, name in enumerate(columns)}
            return momentc.run(spec, data, **options)

        for work, spec, columns, options in (
            ("a skewness", "skewness(x)", ["x"], {}),
            ("lifts of a ratio, 3 arms", "mean(x) / mean(views)", ["x", "views", "arm"], LIFTS),
        ):
            compare(
                f"PostgreSQL: {work}, 2e6 rows",
                partial(momentc.run, spec, connection, **options),
                "fetching them",
                partial(fetched, spec, columns, **options),
                1,
                1,
            )
        peaks = []
        for name in ("small", "log"):
            tracemalloc.start()
            momentc.run("skewness(x)", connection, table=name)
            peaks.append(tracemalloc.get_traced_memory()[1])
            tracemalloc.stop()
        sizes = f"{peaks[1] / 1e3:.0f} kB", f"{peaks[0] / 1e3:.0f} kB for 1e4 rows"
        ratio = peaks[1] / peaks[0]
        row(
            "PostgreSQL: Python's memory, 2e6 rows",
            *sizes,
            f"{ratio:.2f}x",
            verdict("1x", ratio < 1.1),
        )


if __name__ == "__main__":
    heading("work", "momentc", "peer", "ratio", "target")
    for name in sys.argv[1:] or ("in_duckdb", "in_postgresql"):
        globals()[name]()
