"""`momentc run skewness --by` on a CSV of 1e7 rows against DuckDB, each as a whole process."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl
from timing import best_times, duration, heading, row, verdict

ROWS, TARGET = 10**7, 1.5
QUERY = "select site, skewness(x) from read_csv(?) group by site"
DUCKDB = f"import duckdb, sys; duckdb.execute({QUERY!r}, sys.argv[1:]).fetchall()"


def python(*arguments: str | Path) -> None:
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True)


def main() -> None:
    heading("text keys", "momentc", "DuckDB", "ratio", "target")
    random = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data.csv")
        for count in (100, 10_000):
            names = pl.Series([f"site{number}" for number in range(count)])
            sites = names.gather(random.integers(0, count, ROWS))
            pl.DataFrame({"site": sites, "x": random.gamma(4.0, size=ROWS)}).write_csv(path)
            own, peer = best_times(
                partial(python, "-m", "momentc", "run", "skewness", path, "--by", "site"),
                partial(python, "-c", DUCKDB, path),
            )
            target = verdict(f"at most {TARGET}x", own <= TARGET * peer)
            row(f"{count:,}", duration(own), duration(peer), f"{own / peer:.2f}x", target)


if __name__ == "__main__":
    main()
