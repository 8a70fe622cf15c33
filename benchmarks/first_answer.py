"""A new process with an empty cache, up to its first summary, beside SciPy's bootstrap.

Both may keep their bytecode, as an installed package does.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time

from timing import duration, heading, row, verdict

OURS = """
import sys, momentc
module = momentc.compile(sys.argv[1], backend="c")
import numpy as np
module.summary(*np.random.default_rng(0).gamma(4, size=(len(module.VARIABLES), 1000)))
"""
BOOTSTRAP = """
import numpy as np, scipy.stats
scipy.stats.bootstrap((np.random.default_rng(0).gamma(4, size=1000),), scipy.stats.skew)
"""
TABLE = """
import momentc, numpy as np
x, y = np.random.default_rng(0).gamma(4, size=(2, 2000))
formulas = ["mean(x)", "std(x)", "skewness(x)", "kurtosis(x)", "mean(x) / mean(y)"]
formulas += ["mean(x) / std(x)", "corr(x, y)", "exp(mean(log(x)))"]
momentc.run(formulas, {"x": x, "y": y})
"""
AT_MOST = {"skewness": 0.8, "correlation": 1.25, "partial_correlation": 2.5, "eight formulas": 0.9}


def seconds(program: str, *arguments: str) -> float:
    with tempfile.TemporaryDirectory() as cache:
        start = time.perf_counter()
        line = [sys.executable, "-W", "ignore", "-c", program, *arguments]
        settings = {"MOMENTC_CACHE_DIR": cache, "PYTHONDONTWRITEBYTECODE": ""}
        subprocess.run(line, env=os.environ | settings, check=True)
        return time.perf_counter() - start


def main() -> None:
    heading("spec", "momentc", "SciPy's bootstrap", "ratio", "target")
    for name, most in AT_MOST.items():
        program = TABLE if name == "eight formulas" else OURS
        turns = [(seconds(program, name), seconds(BOOTSTRAP)) for _ in range(5)]
        ours, peer = map(statistics.median, zip(*turns, strict=True))
        target = verdict(f"at most {most}", ours <= most * peer)
        row(name, duration(ours), duration(peer), f"{ours / peer:.2f}x", target)


if __name__ == "__main__":
    main()
