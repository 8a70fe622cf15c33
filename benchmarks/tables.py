"""`momentc.run` against the tools that it would replace, in one run."""

import os
import re
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import product

import numpy as np
import polars as pl
import statsmodels.api as sm
import tea_tasting as tt
from timing import best_times, duration, heading, row, share, verdict

import momentc

rng = np.random.default_rng(0)
MEANS = [f"m{k}" for k in range(10)]
METRICS = {name: f"mean({name})" for name in MEANS}
METRICS |= {f"{name} per view": f"mean({name}) / mean(views)" for name in MEANS}
COVARIATES = {name: re.sub(r"\((\w+)\)", r"(\1_before)", text) for name, text in METRICS.items()}
LIFTS = {"compare": "arm", "baseline": "a", "contrast": "lift"}


def report(work: str, peer: str, own: float, theirs: float, most: float) -> None:
    cells = duration(own), f"{peer} {duration(theirs)}", share(own, theirs)
    row(work, *cells, verdict(f"{most}x", own <= most * theirs))


def events(rows: int) -> pl.DataFrame:
    user = rng.integers(0, rows // 10, rows)
    columns = {"user": user, "views": 1 + rng.poisson(3, rows)}
    columns |= {name: rng.exponential(size=rows) for name in MEANS}
    return pl.DataFrame(columns).with_columns(arm=pl.Series(["a", "b", "c"]).gather(user % 3))


def by_tea_tasting(frame: pl.DataFrame, per: str = "") -> object:
    means = {m: tt.RatioOfMeans(m, per) if per else tt.Mean(m) for m in MEANS}
    ratios = {f"{m} per view": tt.RatioOfMeans(m, "views") for m in MEANS}
    return tt.Experiment(means | ratios, variant="arm").analyze(frame, "a", all_variants=True)


def scorecards() -> None:
    log = events(10**7)
    times = best_times(lambda: momentc.run(METRICS, log, **LIFTS), lambda: by_tea_tasting(log))
    report("20 metrics, 3 arms, 1e7 rows", "tea-tasting", *times, 0.4)
    columns = [log[name].to_numpy().view(np.int64) for name in ("views", *MEANS)]
    with ThreadPoolExecutor() as threads:
        (reading,) = best_times(lambda: [*threads.map(np.sum, columns)])
    read = f"reading its columns {duration(reading)}"
    row("the same", duration(times[0]), read, share(times[0], reading), "")

    def by_user() -> object:
        sums = log.group_by("user").agg(pl.first("arm"), pl.sum("views", *MEANS), rows=pl.len())
        return by_tea_tasting(sums, "rows")

    times = best_times(lambda: momentc.run(METRICS, log, cluster="user", **LIFTS), by_user, least=1)
    report("the same, by 1e6 users", "polars and tea-tasting", *times, 0.7)
    log = log.with_columns(segment=pl.col("user") // 3 % 5, weight=1.0 + pl.col("user") % 7)
    for work, more in (("in 5 segments", {"by": "segment"}), ("weighted", {"weights": "weight"})):
        call = partial(momentc.run, METRICS, log, cluster="user", **LIFTS, **more)
        (seconds,) = best_times(call, least=1)
        row(f"by users, {work}", duration(seconds), "with neither", share(seconds, times[0]), "")


def with_pasts(log: pl.DataFrame) -> pl.DataFrame:
    noise = rng.exponential(size=len(log))
    pasts = {f"{name}_before": pl.col(name) + np.roll(noise, k) for k, name in enumerate(MEANS)}
    return log.with_columns(**pasts, views_before=pl.col("views") + noise)


def adjusted() -> None:
    log = with_pasts(events(10**6))
    theirs = {m: tt.Mean(m, f"{m}_before") for m in MEANS}
    theirs |= {f"{m}/": tt.RatioOfMeans(m, "views", f"{m}_before", "views_before") for m in MEANS}
    times = best_times(
        lambda: momentc.run(METRICS, log, covariates=COVARIATES, **LIFTS),
        lambda: tt.Experiment(theirs, variant="arm").analyze(log, "a", all_variants=True),
        least=2,
    )
    report("20 adjusted metrics, 3 arms, 1e6 rows", "tea-tasting", *times, 0.5)


def expectations() -> None:
    x = rng.random(10**7) < 0.3
    for spec, column in product(("risk_ratio", "cohens_kappa"), (x, x * 1, x * 1.0)):
        modules = (momentc.compile(spec, **keys) for keys in ({}, {"expects": {}}))
        calls = (partial(module.summary, column, column[::-1].copy()) for module in modules)
        times = best_times(*calls, seconds=0, least=2)
        report(f"{spec} with its [expects], 1e7 rows of {column.dtype}", "without", *times, 1.1)


def first_table() -> None:
    def first(call: str) -> float:
        start = (
            "import momentc, numpy as np; x = np.random.default_rng(0).exponential(size=10**4); "
        )
        with tempfile.TemporaryDirectory() as cache:
            began, settings = time.perf_counter(), os.environ | {"MOMENTC_CACHE_DIR": cache}
            subprocess.run([sys.executable, "-c", start + call], env=settings, check=True)
            return time.perf_counter() - began

    data = (
        f"dict.fromkeys({MEANS}, x) | {{'views': x[::-1] + 1, 'arm': np.resize([*'abc'], 10**4)}}"
    )
    table = f"momentc.run({METRICS}, {data}, **{LIFTS})"
    one = "momentc.compile('relative_lift').summary(x, x[::-1] + 1, x, x[::-1] + 1)"
    pasts = f"{data} | dict.fromkeys({[f'{m}_before' for m in (*MEANS, 'views')]}, np.roll(x, 1))"
    with_covariates = f"momentc.run({METRICS}, {pasts}, covariates={COVARIATES}, **{LIFTS})"
    times = [min(first(call) for _ in range(2)) for call in (with_covariates, table, one)]
    report("the first such table, 1e4 rows, an empty cache", "one lift", *times[1:], 2)
    report("the same, adjusted", "unadjusted", *times[:2], 2)


def slopes() -> None:
    x = rng.normal(size=(10, 10**6))
    y, names = x.sum(axis=0) + rng.normal(size=10**6), [f"x{k}" for k in range(10)]
    data = dict(zip(names, x, strict=True), y=y)
    times = best_times(
        lambda: momentc.run(f"slopes(y, {', '.join(names)})", data),
        lambda: sm.OLS(y, sm.add_constant(x.T)).fit(cov_type="HC0").conf_int(),
        least=1,
    )
    report("all 10 slopes, 1e6 rows", "statsmodels", *times, 2)


if __name__ == "__main__":
    heading("work", "momentc", "peer", "ratio", "target")
    for name in sys.argv[1:] or ("scorecards", "adjusted", "expectations", "first_table", "slopes"):
        globals()[name]()
