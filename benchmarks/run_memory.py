"""Peak memory and time of `momentc run` at n and 10 n rows, for each format.

    python benchmarks/run_memory.py [--rows N]

A sheet holds about a million rows at most, so xlsx gets a twentieth as many as the others.
"""

import argparse
import csv
import multiprocessing
import os
import subprocess
import sys
import tempfile
from pathlib import Path

FORMATS = {
    "CSV": "plain.csv",
    "CSV, quoted": "quoted.csv",
    "whitespace": "spaced.txt",
    "standard input": "plain.csv",
    "Parquet": "data.parquet",
    "xlsx": "data.xlsx",
}
COMMAND = [sys.executable, "-m", "momentc", "run", "skewness"]


def write(path: Path, rows: int) -> None:
    import numpy as np
    import pandas as pd

    random = np.random.default_rng(0)
    sites = np.array([f"site{number}" for number in range(100)])
    frame = pd.DataFrame({"site": random.choice(sites, rows), "x": random.gamma(4.0, size=rows)})
    if path.suffix == ".parquet":
        frame.to_parquet(path, row_group_size=rows)  # one row group is the hardest case
    elif path.suffix == ".xlsx":
        frame.to_excel(path, index=False)
    else:
        quoting = csv.QUOTE_NONNUMERIC if path.stem == "quoted" else csv.QUOTE_MINIMAL
        frame.to_csv(path, index=False, sep=" " if path.stem == "spaced" else ",", quoting=quoting)


def measure(path: Path, rows: int, from_stdin: bool) -> tuple[float, float]:
    """Megabytes, and seconds of processor time."""
    # A child's peak starts from its parent's size, so the file is made in another process.
    writer = multiprocessing.Process(target=write, args=(path, rows))
    writer.start()
    writer.join()
    with path.open("rb") as file:
        line = [*COMMAND, "-" if from_stdin else str(path), "--by", "site", "--no-progress"]
        process = subprocess.Popen(line, stdin=file, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"momentc run failed on {path.name}")
    unit = 1 if sys.platform == "darwin" else 1024
    return usage.ru_maxrss * unit / 1e6, usage.ru_utime + usage.ru_stime


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--rows", type=int, default=500_000, help="n (default: %(default)s)")
    rows = parser.parse_args().rows
    compiling = [sys.executable, "-c", "import momentc; momentc.compile('skewness')"]
    subprocess.run(compiling, check=True)
    print("| format | n | MB at n | MB at 10 n | CPU seconds at 10 n |\n|---|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        for label, name in FORMATS.items():
            n = rows // 20 if label == "xlsx" else rows
            (small, _), (large, seconds) = (
                measure(Path(folder, name), count, label == "standard input")
                for count in (n, 10 * n)
            )
            print(f"| {label} | {n:,} | {small:.0f} | {large:.0f} | {seconds:.1f} |", flush=True)


if __name__ == "__main__":
    main()
