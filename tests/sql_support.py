"""What every engine must give: the table that the same rows give in memory, and its warnings."""

import json
import warnings

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy import stats

import momentc
from momentc.cli import main
from momentc.graph.functions import FUNCTIONS, Use

ODD = 'a "b"; `c` \\ %s -- \'d'
SCORECARD = {"ratio": "mean(gaps) / mean(views)", "depth": "mean(views)", "lost": "mean(gaps)"}
LIFTS = {"compare": "arm", "baseline": "control", "contrast": "lift"}


def _events(count=600):
    random = np.random.RandomState(0)
    user = random.randint(0, 90, count)
    x = random.gamma(2, size=count) + random.gamma(1, size=90)[user]

    def with_gaps(values, gap=np.nan):
        return np.where(random.uniform(size=count) < 0.1, gap, values)

    arms = np.array(["control", "blue", "it's \\ green"], object)
    columns = {
        "id": np.arange(count),
        "user": user,
        "arm": arms[user % 3],
        "shown": with_gaps(arms[random.randint(0, 3, count)], None),
        "site": with_gaps(np.array(["a", "b; drop table events"], object)[user % 2], None),
        "visit": with_gaps(user // 2),
        "year": random.randint(0, 12, count),
        "stratum": user % 4,
        "population": 100.0 + 10 * (user % 4),
        "x": x,
        "y": x + random.normal(size=count),
        "far": 1e9 + x,
        "tiny": 1e-40 * x,
        "huge": 1e40 * x,
        "big": (x * 2e17).astype(np.int64),
        "gaps": with_gaps(x),
        "views": 1 + random.poisson(3, count),
        "times": with_gaps(random.poisson(2, count)),
        "w": with_gaps(random.gamma(3, size=count) * (user != 7)),
        "converted": x > 3,
        "constant": np.full(count, 0.1),
        # One group for each value, on and about the edges of the functions' domains.
        "edge": np.take([0, 1, -1, -2.5, 0.5, 1e-9, 800, -800, 1e-200, np.inf], user % 10),
        "which": user % 10,
        ODD: x,
        "weight": user % 2,
    }
    return pd.DataFrame(columns)


EVENTS = _events()
TYPES = {"f": "double", "i": "bigint", "b": "boolean", "O": "text"}


def create(quoted, **types):
    """The statement that makes an empty table for the events, called `group`."""
    columns = (f"{quoted(name)} {(TYPES | types)[EVENTS[name].dtype.kind]}" for name in EVENTS)
    return f"create table {quoted('group')} ({', '.join(columns)})"


def filled(connection):
    """Of DuckDB or SQLite."""
    if hasattr(connection, "register"):
        connection.register("events", pa.Table.from_pandas(EVENTS))
        connection.execute('create table "group" as from events')
        connection.unregister("events")
    else:
        connection.execute(create(in_quotes))
        connection.executemany(
            f'insert into "group" values ({", ".join("?" * EVENTS.shape[1])})', records()
        )
        connection.commit()
    return connection


def records():
    return EVENTS.astype(object).where(EVENTS.notna(), None).values.tolist()


def in_quotes(name):
    return '"' + name.replace('"', '""') + '"'


def with_warnings(*arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return momentc.run(*arguments, **options), sorted(str(each.message) for each in caught)


def assert_same(found, expected, tolerance=1e-6):
    assert list(found) == list(expected)
    for name in expected:
        if name in ("plugin", "estimate", "bias", "stderr", "low", "high", "pvalue"):
            own, other = (np.array(each[name], float) for each in (found, expected))
            # Against the standard error too, since a value far from zero would hide any fault.
            size = np.fmax(np.nan_to_num(np.array(expected["stderr"], float)), 1e-8 * np.abs(other))
            size = 1e-3 + other if name == "pvalue" else size
            is_open = np.isinf(other) & (own == other)
            own, other = (np.where(is_open, np.nan, values) for values in (own, other))
            assert (np.isnan(own) == np.isnan(other)).all(), (name, own, other)
            assert not (np.abs(own - other) > tolerance * size).any(), (name, own, other)
        else:
            own, other = ([None if pd.isna(v) else v for v in t[name]] for t in (found, expected))
            assert own == other, name


def assert_as_in_memory(connection, spec, **options):
    expected, doubts = with_warnings(spec, EVENTS, **options)
    found, own = with_warnings(spec, connection, table="group", **options)
    assert_same(found, expected)
    assert own == doubts
    return found, own


QUESTIONS = {
    "hard numbers": ({k: f"skewness({k})" for k in ("x", "far", "tiny", "huge", "big")}, {}),
    "null keys": (SCORECARD, {"by": ["site", "weight"], "null": 1}),
    "lifts": (SCORECARD, LIFTS | {"by": "site", "fweights": "times"}),
    "far from zero": ("mean(far)", {"compare": "shown"}),
    "odd names": ("mean(q)", {"columns": {"q": [ODD, "converted", "constant"]}, "by": "site"}),
    "factors": ("slopes(y, shown)", {}),
    "clusters": (SCORECARD, LIFTS | {"cluster": "user", "by": "site"}),
    "a survey": (
        SCORECARD,
        {"cluster": "visit", "weights": "w", "strata": "stratum", "fpc": "population"},
    ),
}
MORE_QUESTIONS = {
    "shared clusters": (SCORECARD, LIFTS | {"compare": "shown", "cluster": "visit", "by": "site"}),
    "strata and arms": (
        SCORECARD,
        LIFTS | {"cluster": "user", "strata": "stratum", "weights": "w"},
    ),
    "two ways": ("skewness(far)", {"cluster": "user", "cluster2": "year"}),
    "counted clusters": (SCORECARD, {"cluster": "user", "fweights": "times"}),
    "few clusters": (SCORECARD, {"cluster": "stratum"}),
    "weights alone": (SCORECARD, {"weights": "w", "by": "site"}),
    "all at once": (SCORECARD, LIFTS | {"simultaneous": True, "by": "site", "fweights": "times"}),
    "clusters at once": (SCORECARD, LIFTS | {"simultaneous": True, "cluster": "user"}),
    "two samples": ("cohens_d", {"columns": {"x": "gaps", "y": "y"}, "by": "site"}),
    "two arms": ("cohens_d", {"columns": {"x": "gaps"}, "compare": "shown"}),
    "two arms of clusters": (
        "cohens_d",
        {"columns": {"x": "x"}, "compare": "arm", "cluster": "user"},
    ),
    "a set": ("cronbach_alpha", {"columns": {"q": ["x", "y", "gaps"]}}),
    "a parameter": ("mean(x > level)", {"params": {"level": 2.5}}),
    "small groups": ("skewness(gaps)", {"by": ["user", "year"]}),
}
_SLOW_TO_COMPILE = ("two ways", "clusters at once", "two arms of clusters", "a set", "two samples")


def over(questions):
    cases = [
        pytest.param(*case, id=name, marks=[pytest.mark.slow] * (name in _SLOW_TO_COMPILE))
        for name, case in questions.items()
    ]
    return pytest.mark.parametrize(("spec", "options"), cases)


# Each takes the edges to 0, an infinity or a NaN on its way; `atan` brings an infinity back.
OF_EDGES = [
    *(
        f"atan({name}({'edge, 0.5' if function.arity == 2 else 'edge'}))"
        for name, function in FUNCTIONS.items()
        if function.use is not Use.NOWHERE
    ),
    "log(edge)",
    "atan(1 / edge)",
    "atan(edge^-1.5)",
    "atan(edge^edge)",
    "atan(exp(edge / 2)^3 - edge^2.5 + edge^3)",
    "exp(-edge) * edge",
    "atan(exp(edge) - exp(2 * edge))",
    "atan(edge * sin(edge))",
    "(log(edge) < 0) + (edge == 0.5)",
    "max(log(edge), -3) / ((edge >= 0) + (edge != 1))",
    "1e9 * log1p(edge / 1000)",
]


def assert_edges_as_in_memory(connection, expressions=OF_EDGES):
    """One output for each, with x to give it a spread."""
    outputs = {text: f"mean({text} + x)" for text in expressions}
    found, doubts = assert_as_in_memory(connection, outputs, by="which")
    assert (found["n"] == np.tile(EVENTS["which"].value_counts().sort_index(), len(outputs))).all()
    assert any("undefined or infinite on some row" in text for text in doubts)


def assert_skewness_is_scipys(connection, query):
    """`query` gives `whole`, a column of integers or decimals, from `big`."""
    table = momentc.run("skewness(whole)", connection, query=query)
    assert table["plugin"][0] == pytest.approx(stats.skew(EVENTS["big"] / 1e17), rel=1e-9)


def output_of(capsys, *arguments):
    status = main([*map(str, arguments)])
    out, err = capsys.readouterr()
    assert status == 0, err
    return out


def assert_finishes_as_in_memory(capsys, spec, files, *flags, **options):
    lines = json.loads(output_of(capsys, "run", spec, *files, "--sums", "--format=json", *flags))
    found = {name: [line[name] for line in lines] for name in lines[0]}
    assert_same(found, momentc.run(spec, EVENTS, **options))
