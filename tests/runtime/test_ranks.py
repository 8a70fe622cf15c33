"""Ranks and quantiles: against their peers, the definition, and each other's back ends."""

import pickle

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from oracle import Oracle, mp
from scipy import stats
from sklearn import metrics
from support import one_warning, public_data

import momentc

RANDOM = np.random.RandomState(0)
SCORE = RANDOM.normal(size=200).round(1)
TRUTH = (RANDOM.random(200) < 1 / (1 + np.exp(-2 * SCORE))) * 1.0
OTHER, COUNTS = SCORE + RANDOM.normal(size=200), RANDOM.randint(0, 4, 200)
SMALL = {
    "y": [1, 0, 1, 1, 0, 0, 1, 0],
    "s": [3, 1, 3, 7, 3, 2, 1.5, 4],
    "z": [2, 5, 1, 9, 4, 4, 3, 8],
}
CARD = {
    "auc": "1/2 + cov(y, rank(s)) / var(y)",
    "precision": "mean(y * cumulative(y, -s) / cumulative(1, -s)) / mean(y)",
    "spearman": "corr(rank(s), rank(z))",
    "L-skewness": "mean(z * (6*rank(z)^2 - 6*rank(z) + 1)) / mean(z * (2*rank(z) - 1))",
    "mixed": "mean(rank(s) * cumulative(z, s) | y)",
}
QUANTILES = {
    "tail": "quantile(s, 0.9)",
    "gap": "median(z | y) - median(z | not y)",
    "skew": "mean(z) - median(z)",
    "capped": "mean(min(z, quantile(z, 0.8)))",
}


def by_definition(name, weights):
    """An output of CARD, on the small rows."""
    (y, s, z), whole = SMALL.values(), sum(weights)

    def mean(*columns):
        return mp.fsum(w * mp.fprod(row) for w, *row in zip(weights, *columns, strict=True)) / whole

    def rank(key):
        return [mean([(a < b) + (a == b) / 2 for a in key]) - 0.5 for b in key]

    if name == "auc":
        pairs = [
            mean([(1 - t) * ((a < b) + (a == b) / 2) for t, a in zip(y, s, strict=True)]) for b in s
        ]
        return mean(y, pairs) / mean(y) / (1 - mean(y))
    if name == "precision":
        return mean(
            y, [mean(y, [a >= b for a in s]) / mean([a >= b for a in s]) for b in s]
        ) / mean(y)
    if name == "spearman":
        return mean(rank(s), rank(z)) / mp.sqrt(mean(rank(s), rank(s)) * mean(rank(z), rank(z)))
    if name == "mixed":
        return mean(
            y, [r + 0.5 for r in rank(s)], [mean(z, [a <= b for a in s]) for b in s]
        ) / mean(y)
    return mean(z, [6 * r * r - 0.5 for r in rank(z)]) / mean(z, rank(z)) / 2


def oracle_of(name, unit, weights):
    def functional(f):
        shares = [f.mean([u == k for u in f.u]) for k in unit]
        return by_definition(name, [share * w for share, w in zip(shares, weights, strict=True)])

    return Oracle(functional, {"u": sorted({*unit})})


def card(backend, outputs=CARD):
    return momentc.compile(outputs, variables=[*SMALL], backend=backend)


def test_rows_have_the_definitions_estimate_error_and_influence(backend):
    module, columns = card(backend), SMALL.values()
    summary, influence = module.summary(*columns), np.transpose(module.influence(*columns))
    for k, name in enumerate(CARD):
        oracle = oracle_of(name, range(8), [1] * 8)
        expected = oracle.estimate(0), oracle.estimate(1), oracle.stderr()
        found = (
            summary.plugin[k],
            module.estimate(*columns, method="factorial")[k],
            summary.stderr[k],
        )
        assert found == pytest.approx(expected, rel=1e-10)
        assert influence[k] == pytest.approx(oracle.influence(0), abs=1e-10)


def test_weighted_clusters_have_the_definitions(array_backend):
    unit, weights = [0, 1, 2, 0, 3, 4, 5, 2], [1, 2, 1.5, 1, 3, 2, 1, 1]
    fit = card(array_backend).weighted(*SMALL.values(), weights=weights, cluster=unit)
    for k, name in enumerate(CARD):
        oracle = oracle_of(name, unit, weights)
        assert fit.estimate(method="factorial")[k] == pytest.approx(oracle.estimate(1), rel=1e-10)
        assert fit.stderr()[k] == pytest.approx(oracle.stderr() * (6 / 5) ** 0.5, rel=1e-10)


def test_the_catalogue_has_its_peers_values():
    data, x = {"truth": TRUTH, "score": SCORE, "w": COUNTS / 3 + 0.1}, np.exp(SCORE)
    for name, peer in (("auc", "roc_auc_score"), ("average_precision", "average_precision_score")):
        theirs = getattr(metrics, peer)(TRUTH, SCORE, sample_weight=data["w"])
        assert momentc.run(name, data, weights="w")["plugin"] == pytest.approx([theirs], rel=1e-13)
    table = momentc.run("spearman", {"x": SCORE, "y": OTHER})
    assert table["plugin"] == pytest.approx([stats.spearmanr(SCORE, OTHER)[0]], rel=1e-13)
    gini = np.abs(x - x[:, None]).mean() / x.mean() / 2
    assert momentc.run("gini", {"x": x})["plugin"] == pytest.approx([gini], rel=1e-13)


def test_the_aucs_error_is_delongs_and_it_has_no_bias(backend):
    wins = np.sign(SCORE[TRUTH == 1, None] - SCORE[TRUTH == 0]) / 2
    variance = sum(wins.mean(axis=k).var() / wins.shape[1 - k] for k in (0, 1))  # with n, not n - 1
    summary = card(backend).summary(TRUTH, SCORE, OTHER)
    assert (summary.stderr[0], summary.bias[0]) == pytest.approx((variance**0.5, 0), abs=1e-14)
    moved = card(backend).summary(TRUTH, np.exp(SCORE) - 5, OTHER)
    assert np.array_equal(moved, summary)


@pytest.mark.parametrize("outputs", [CARD, QUANTILES])
def test_counts_are_repeated_rows_and_the_back_ends_agree(outputs, backend):
    columns = TRUTH[:90], SCORE[:90], OTHER[:90]
    expected = card("numpy", outputs).summary(*(column.repeat(COUNTS[:90]) for column in columns))
    found = card(backend, outputs).summary(*columns, fweights=COUNTS[:90])
    assert np.array(found) == pytest.approx(np.array(expected), rel=1e-9, abs=1e-13)


@pytest.mark.parametrize("outputs", [CARD, QUANTILES])
def test_the_twins_agree_on_long_surveys_and_series(outputs):
    random, i = np.random.RandomState(1), np.arange(9000)
    columns = (
        random.randint(0, 2, 9000),
        random.normal(size=9000).round(2),
        random.gamma(3, size=9000),
    )
    design = {"weights": 1 + i % 7, "cluster": i % 900, "strata": i % 3, "fpc": 500 + i % 3}
    for call in (
        lambda m: m.summary(*columns),
        lambda m: m.weighted(*columns, **design, by=i % 2).summary(),
        lambda m: m.clustered(*columns, cluster=i % 50, cluster2=i // 300).summary(),
        lambda m: pickle.loads(pickle.dumps(m.grouped(*columns, by=i % 4))).pvalue(null=0.5),
        lambda m: m.timeseries(*columns).summary(),
    ):
        ours, theirs = (np.array(call(card(backend, outputs))) for backend in ("c", "numpy"))
        assert ours == pytest.approx(theirs, rel=1e-8, abs=1e-12)


def test_a_quantile_is_numpys_and_its_limits_lie_between_the_exact_ones(backend):
    module, ordered = momentc.compile("quantile", backend=backend), np.sort(OTHER)
    for p, n in ((0.5, 200), (0.5, 31), (0.07, 100), (0.25, 200), (0.9, 200)):
        assert module.estimate(OTHER[:n], p=p) == np.quantile(
            OTHER[:n], p, method="averaged_inverted_cdf"
        )
    for p in (0.1, 0.5, 0.9):
        low, high = module.interval(OTHER, p=p)
        first, last = stats.binom(200, p).ppf([0.025, 0.975]).astype(int)
        assert ordered[first - 2] <= low <= ordered[first + 1]
        assert ordered[last - 2] <= high <= ordered[last + 1]
        assert module.pvalue(OTHER, p=p, null=high) == pytest.approx(0.05)
    low, high = module.interval(OTHER[:50], p=0.99)
    assert np.isfinite(low)
    assert high == np.inf
    assert module.interval([3] * 90 + [2, 4] * 5) == (3, 3)


def test_a_perfect_score_has_an_interval_with_width(backend):
    module = momentc.compile("auc", backend=backend)
    for positives in (5, 25):
        columns = np.arange(30) >= 30 - positives, np.arange(30)
        summary = module.summary(*columns)
        assert (summary.plugin, summary.high) == (1, 1)
        assert summary.low == pytest.approx(5 / (5 + 1.959964**2))
        assert module.pvalue(*columns, null=summary.low) == pytest.approx(0.05)
    with one_warning("undefined here, as when the data are constant"):
        assert np.isnan(module.estimate([1, 1, 1], [1, 2, 3]))
    assert np.isnan(module.estimate([1, 0, 1], [1, np.nan, 3]))
    with one_warning("infinite value"):
        module.estimate([1, 0, 1], [1, np.inf, 3])


def test_two_models_on_the_same_rows():
    data = {"truth": TRUTH, "a": SCORE, "b": OTHER, "user": np.arange(200) % 60}
    table = momentc.run("auc", data, columns={"score": ["a", "b"]}, cluster="user", covariance=True)
    text = "(cov(truth, rank(b)) - cov(truth, rank(a))) / var(truth)"
    direct, derived = momentc.run(text, data, cluster="user"), table.compare("output")
    for name in ("plugin", "stderr"):
        assert derived[name] == pytest.approx(direct[name], rel=1e-9)


def test_a_difference_of_quantiles_keeps_each_sides_shape():
    data = {"x": np.exp(OTHER), "arm": np.arange(200) % 2}
    table = momentc.run({"tail": "quantile(x, 0.8)", "mean": "mean(x)"}, data, compare="arm")
    (q0, q1), (low0, low1), (high0, high1) = (table.arms[k][:2] for k in ("plugin", "low", "high"))
    assert table["plugin"][0] == table["estimate"][0] == q1 - q0
    mover = q1 - q0 - np.hypot(q1 - low1, high0 - q0), q1 - q0 + np.hypot(high1 - q1, q0 - low0)
    assert (table["low"][0], table["high"][0]) == pytest.approx(mover, rel=1e-9)
    assert table["low"][1] == momentc.run("mean(x)", data, compare="arm")["low"][0]


def test_published_values():
    schools, loans = (pd.read_csv(public_data(f"data/{name}.csv")) for name in ("apiclus1", "hmda"))
    table = momentc.run("median(api00)", schools, cluster="dnum", weights="pw", fpc="fpc")
    assert table["plugin"] == [652]
    assert (table["low"][0], table["high"][0]) == pytest.approx((561, 714), abs=8)
    table = momentc.run("auc", {"truth": loans.deny == "yes", "score": loans.pirat})
    assert table["plugin"] == pytest.approx([0.649451], abs=1e-6)


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("mean(x > median(x))", {}, "not continuous in a rank or a quantile"),
        ("mean(x | x < median(x))", {}, "not continuous"),
        ("mean(rank(x - mean(x)) * x)", {}, "takes the data alone"),
        ("quantile(x, 95)", {}, "above 0 and below 1"),
        ("rank(x)", {}, "inside a moment"),
        ("median(x)", {"only": ["State"]}, "needs the rows, to sort them"),
        ("median(x) - median(y)", {"samples": [["x"], ["y"]]}, "take one sample"),
    ],
)
def test_what_is_refused(text, keys, message):
    with pytest.raises(momentc.SpecError, match=message):
        momentc.compile(text, backend="python", **keys)


def test_what_holds_no_rows_says_so():
    module = momentc.compile("auc", backend="numpy")
    for name in ("State", "rolling"):
        with pytest.raises(AttributeError, match="needs the rows, to sort them"):
            getattr(module, name)
    column = dd.from_pandas(pd.Series(TRUTH), 2)
    with pytest.raises(TypeError, match="needs the rows, to sort them"):
        momentc.dask.state(module, column, column)


@pytest.mark.parametrize("kind", ["continuous", "tied", "gaps", "sorted by cluster", "periodic"])
def test_a_lone_quantile_of_many_rows_is_that_of_the_full_sort(kind):
    random, rows = np.random.default_rng(1), 16384 * 5
    x, cluster = random.normal(size=rows), random.integers(0, 50, rows)
    x = {
        "continuous": x,
        "tied": x.round(),
        "gaps": np.where(random.random(rows) < 0.1, np.nan, x),
        "sorted by cluster": x + cluster,  # whose limits lie outside the band
        "periodic": x + 10 * (np.arange(rows) % 5 == 0),  # whose probes mislead
    }[kind]
    kept, tables = random.random(rows) < 0.7, []
    for backend in ("c", "numpy"):
        module = momentc.compile("quantile(x, 0.9 | k)", variables=["x", "k"], backend=backend)
        clusters = module.clustered(x, kept, cluster=cluster, nan_policy="omit")
        tables.append([*module.summary(x, kept, nan_policy="omit"), *clusters.summary()])
    assert tables[0] == pytest.approx(tables[1], rel=1e-9)
    assert tables[0][1] == np.nanquantile(x[kept], 0.9, method="averaged_inverted_cdf")


def test_a_conditional_rate_with_no_events_counts_its_own_rows(backend):
    """Wilson's upper limit for 0 of n is z^2 / (n + z^2)."""
    y, c = 1 + np.arange(400) / 800, np.arange(400) % 20 == 0
    outputs = {"rate": "mean(y > 2 | c == 1)", "median": "median(y)"}
    low, high = momentc.compile(outputs, variables=["y", "c"], backend=backend).interval(y, c)
    assert (low[0], high[0]) == pytest.approx((0, 1.96**2 / (20 + 1.96**2)), abs=0.002)


@pytest.mark.parametrize("p", [0.1, 0.5, 0.9])
def test_arithmetic_on_quantiles_keeps_an_open_limit(p):
    """Six rows cannot bound an outer quantile, so neither can they its difference."""
    data = {"x": OTHER, "arm": np.arange(200) < 6}
    asked = {"spec": f"quantile(x, {p})", "data": data}
    later = momentc.run(**asked, by="arm", covariance=True).compare("arm")
    at_once = momentc.run(**asked, compare="arm")
    for name in ("estimate", "low", "high", "pvalue"):
        assert later[name] == pytest.approx(at_once[name])
    assert np.isinf([later["low"][0], later["high"][0]]).tolist() == [p == 0.1, p == 0.9]


@pytest.mark.parametrize(("contrast", "least"), [("lift", -1), ("ratio", 0)])
def test_a_baseline_with_no_upper_limit_leaves_its_ratio_open_to_zero(contrast, least):
    data = {"x": np.exp(OTHER), "arm": np.arange(200) % 2}
    table = momentc.run("quantile(x, 0.99)", data, compare="arm", contrast=contrast)
    assert (table["low"][0], table["high"][0]) == pytest.approx((least, np.inf))


def test_covariates_leave_a_tied_quantile_alone():
    data = {"x": OTHER, "y": np.round(OTHER / 2 + SCORE / 4), "arm": np.arange(200) % 2}
    outputs = ["median(y)", "median(y + x)"]
    plain = momentc.run(outputs, data, compare="arm")
    adjusted = momentc.run(outputs, data, compare="arm", covariates="x")
    for name in ("estimate", "low", "high"):
        assert adjusted[name][0] == pytest.approx(plain[name][0])
    assert adjusted["stderr"][1] < 0.9 * plain["stderr"][1]
