"""What users may have stored: every kind of holder, and what the command prints.

Run with a release installed, this writes that release's files into the folder that it is given.
`test_released.py` reads them. Add folders to `tests/stored/`, and never change one.
"""

import contextlib
import gzip
import importlib
import io
import json
import pickle
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np

import momentc
from momentc.cli import main

SPECS = {
    "spread": 'variables = ["x"]\nfunctional = "a * std(x)"\norder = 2\n[parameters]\na = 1.0',
    "gap": 'samples = [["x"], ["y"]]\nfunctional = "mean(x) - mean(y)"\norder = 1',
    "card": """variables = ["x", "y"]
        order = 1
        [parameters]
        a = 1.0
        [outputs]
        ratio = "mean(x) / mean(y)"
        scale = "mean(log(y + a))"
        inverse = "mean(y) / mean(x)"
        """,
    "arms": """samples = [["x"], ["y"]]
        order = 1
        [outputs]
        gap = "mean(x) - mean(y)"
        second = "mean(y)"
        """,
    "line": """variables = ["x", "y"]
        unknowns = ["b", "c"]
        equations = ["mean(y - b - c * x)", "mean((y - b - c * x) * x)"]
        """,
    "centre": """variables = ["x"]
        unknowns = ["b"]
        equations = ["mean(x - b)"]
        functional = "exp(b)"
        """,
}
ROW = np.arange(120)
X = 1 + ROW * 37 % 101 / 16
Y = X / 2 + ROW * 53 % 89 / 32
ARM, USER = np.array(["a", "b"])[ROW // 4 % 2], ROW // 4


def holders(module):
    """Each kind that the module has and that pickles."""
    data, options = [X, Y][: len(module.VARIABLES)], {"a": 2.0} if module.PARAMETERS else {}
    made = {"summary": module.summary(*data, **options)}
    if hasattr(module, "State"):
        made["state"] = module.State(**options).update(*data)
    if hasattr(module, "rolling"):
        by = (ARM, np.full(120, "b")) if module.SAMPLES[1:] else (ARM, USER % 3 == 0)
        made["groups"] = module.grouped(*data, by=by, jackknife=True, **options)
        made["windows"] = module.rolling(*data, window=60, min_periods=50, **options)
    elif hasattr(module, "grouped"):
        made["groups"] = module.grouped(*data, by=ARM)
        made["clusters"] = module.clustered(*data, cluster=USER)
        made["survey"] = module.weighted(*data, weights=1 + ROW % 3, cluster=USER, by=ARM)
    return made


def table():
    data = {"x": X, "y": Y, "arm": ARM}
    return momentc.run({"ratio": "mean(x) / mean(y)"}, data, compare="arm", level=0.9)


def write_specs(folder):
    for name, text in SPECS.items():
        (folder / f"{name}.toml").write_text(text)
    return [str(folder / f"{name}.toml") for name in SPECS]


COMMANDS = [
    ["mean(x)"],
    ["ratio_of_means", "--by", "arm", "--level", "0.9"],
    ["mean(x)", "--cluster", "user"],
    ["mean(x)", "--timeseries"],
    ["mean_difference", "--split", "arm", "--column", "x=x", "--column", "y=x"],
    ["mean(y)", "--compare", "arm", "--contrast", "lift"],
    ["mean(y)", "--null", "3", "--by", "arm"],
    ["linear_regression"],
]


def printed(folder):
    """By command line."""
    lines = (f"{x},{y},{arm},{user}\n" for x, y, arm, user in zip(X, Y, ARM, USER, strict=True))
    (folder / "rows.csv").write_text("x,y,arm,user\n" + "".join(lines))
    texts = {}
    for (spec, *flags), form in ((c, f) for c in COMMANDS for f in ("table", "csv", "json")):
        with contextlib.chdir(folder), contextlib.redirect_stdout(io.StringIO()) as output:
            assert main(["run", spec, "rows.csv", *flags, "--format", form]) == 0
        texts[" ".join([spec, *flags, "--format", form])] = output.getvalue()
    return texts


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    target, pickles = Path(sys.argv[1]), {"table": pickle.dumps(table(), 4)}
    target.mkdir()
    with tempfile.TemporaryDirectory() as scratch:
        paths = write_specs(Path(scratch))
        assert main(["gen", *paths, "-o", scratch]) == 0
        for name, path in zip(SPECS, paths, strict=True):
            sys.path.append(f"{scratch}/{name}")
            for backend, suffix in (("python", "py"), ("numpy", "np"), ("c", "c")):
                vendored = importlib.import_module(f"{name}_{suffix}")
                compiled = momentc.compile(path, backend=backend)
                pickles[f"{name} {backend} vendored"] = pickle.dumps(holders(vendored), 4)
                pickles[f"{name} {backend} compiled"] = pickle.dumps(holders(compiled), 4)
        (target / "printed.json").write_text(json.dumps(printed(Path(scratch)), indent=0) + "\n")
    (target / "pickles.gz").write_bytes(gzip.compress(pickle.dumps(pickles, 4), mtime=0))
