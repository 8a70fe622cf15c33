"""Questions drawn from every kind of statistic, design, contrast and option, and their data.

`reference` answers one from the definitions, in plain NumPy.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

ROWS = 360


@cache
def frame():
    """Its keys are awkward, and each kind of column has gaps."""
    random, i = np.random.RandomState(0), np.arange(ROWS)
    user = random.permutation(i) % 90
    arm = np.array(["control", "Treatment", "v10"], object)[user % 3]
    site = np.array(["a, b", 'o"x', "é"], object)[np.minimum(random.randint(0, 5, ROWS) // 2, 2)]
    x = random.normal(size=ROWS) + random.normal(size=90)[user]
    views = 1.0 + random.poisson(3, ROWS)
    spend = views * random.gamma(4, size=ROWS) * np.exp(0.2 * x)
    return pd.DataFrame(
        {
            "x": x,
            "views": views,
            "spend": np.where(i % 29 == 3, np.nan, spend),
            "far": 1e6 + x + random.gamma(3, size=ROWS),
            "bought": (random.random(ROWS) < 0.5 + 0.2 * np.tanh(x)) * 1.0,
            "plan": np.array(["B", "a10", "a9"], object)[random.randint(0, 3, ROWS)],
            "arm": np.where(user == 7, None, arm),
            "site": np.where(site == "é", None, site),
            "user": np.where(i == 11, None, np.char.add("u", user.astype(str))),
            "shop": random.randint(0, 24, ROWS),
            "week": i // 20,
            "region": np.array(["north", "south"], object)[user // 45],
            "population": 100.0 + 50 * (user // 45),
            "w": np.where(i == 17, np.nan, random.gamma(6, size=ROWS)),
            "times": random.randint(0, 4, ROWS),
            "run": i // 180,
        }
    )


def mean(values, w):
    return w @ values / w.sum()


def moment(values, w, power):
    values = values - values.mean()
    return mean((values - mean(values, w)) ** power, w)


def regressors(rows):
    return np.c_[np.ones(len(rows)), rows.x, rows.plan == "a10", rows.plan == "a9"]


def least_squares(rows, w):
    z = regressors(rows)
    return np.linalg.solve(z.T * w @ z, z.T * w @ rows.spend.to_numpy())


def logistic(rows, w):
    z, b = regressors(rows)[:, :2], np.zeros(2)
    for _ in range(7):
        p = 1 / (1 + np.exp(-z @ b))
        b = b + np.linalg.solve(z.T * (w * p * (1 - p)) @ z, z.T * w @ (rows.bought.to_numpy() - p))
    return b


def mean_derivative(rows, w):
    b = logistic(rows, w)
    p = 1 / (1 + np.exp(-b[0] - b[1] * rows.x.to_numpy()))
    return [b[1] * mean(p * (1 - p), w)]


def auc(rows, w):
    y, x = rows.bought.to_numpy(), rows.x.to_numpy()
    return [(w * y) @ (x[:, None] > x) @ (w * (1 - y)) / (w @ y) / (w @ (1 - y))]


def median(rows, w):
    """It has no derivative by the weights, so only its value is checked."""
    order = rows.spend.to_numpy().argsort()
    below = w.real[order].cumsum()
    sides = (np.searchsorted(below, below[-1] / 2, side) for side in ("left", "right"))
    return [rows.spend.to_numpy()[order[[*sides]]].mean()]


class Kind(NamedTuple):
    spec: object
    columns: dict
    outputs: list  # the columns that each fit reads, and its function of some rows and weights
    needs_rows: str = ""  # the refusal of a source of sums


KINDS = {
    "outputs": Kind(
        {"per view": "mean(spend) / mean(views)", "far": "var(far)", "x": "mean(views)"},
        {},
        [
            (["spend"], lambda d, w: [mean(d.spend.values, w) / mean(d.views.values, w)]),
            ([], lambda d, w: [moment(d.far.values, w, 2)]),
            ([], lambda d, w: [mean(d.views.values, w)]),
        ],
    ),
    "means": Kind(
        {"per view": "mean(spend) / mean(views)", "depth": "mean(views)"},
        {},
        [
            (["spend"], lambda d, w: [mean(d.spend.values, w) / mean(d.views.values, w)]),
            ([], lambda d, w: [mean(d.views.values, w)]),
        ],
    ),
    "catalogue": Kind(
        "cv",
        {"x": "spend"},
        [(["spend"], lambda d, w: [moment(d.spend.values, w, 2) ** 0.5 / mean(d.spend.values, w)])],
    ),
    "slopes": Kind(
        "slopes(spend, x, plan)",
        {},
        [(["spend"], lambda d, w: least_squares(d, w)[1:])],
    ),
    "rates": Kind(
        {"bought": "mean(bought)", "of some": "mean(bought | x > -0.5)"},
        {},
        [
            ([], lambda d, w: [mean(d.bought.values, w)]),
            ([], lambda d, w: [mean(d.bought.values, w * (d.x.values > -0.5))]),
        ],
    ),
    "conditions": Kind(
        {"on plan": "mean(spend | plan != 'B')", "gap": "mean(views | x > 0) - mean(x)"},
        {},
        [
            (["spend"], lambda d, w: [mean(d.spend.values, w * (d.plan.values != "B"))]),
            ([], lambda d, w: [mean(d.views.values, w * (d.x.values > 0)) - mean(d.x.values, w)]),
        ],
    ),
    "totals": Kind({"spent": "total(spend)"}, {}, [(["spend"], lambda d, w: [w @ d.spend.values])]),
    "ranks": Kind(
        {"auc": "1/2 + cov(bought, rank(x)) / var(bought)", "depth": "mean(views)"},
        {},
        [([], auc), ([], lambda d, w: [mean(d.views.values, w)])],
        "ranks and quantiles need the rows",
    ),
    "quantiles": Kind(
        "quantile", {"x": "spend"}, [(["spend"], median)], "ranks and quantiles need the rows"
    ),
    "linear": Kind(
        "linear_regression",
        {"y": "spend", "x": ["x", "plan"]},
        [(["spend"], least_squares)],
        "equations need the rows",
    ),
    "effects": Kind(
        "marginal_effects",
        {"y": "bought", "x": ["x"]},
        [([], mean_derivative)],
        "equations need the rows",
    ),
    "logistic": Kind(
        "logistic_regression",
        {"y": "bought", "x": ["x"]},
        [([], logistic)],
        "equations need the rows",
    ),
}
DESIGNS = {
    "rows": {},
    "counts": {"fweights": "times"},
    "users": {"cluster": "user"},
    "shared shops": {"cluster": "shop"},
    "counts in users": {"cluster": "user", "fweights": "times"},
    "two ways": {"cluster": "shop", "cluster2": "week"},
    "weights": {"weights": "w"},
    "survey": {"weights": "w", "cluster": "user", "strata": "region", "fpc": "population"},
    "series": {"timeseries": True},
    "chains": {"timeseries": True, "chain": "run"},
}
CONTRASTS = {
    None: None,
    "difference": lambda a, b: a - b,
    "ratio": lambda a, b: a / b,
    "lift": lambda a, b: (a - b) / (b * np.sign(b.real)),
}
OPTIONS = [
    {},
    {"simultaneous": True},
    {"simultaneous": True, "null": 1.0, "level": 0.9},
    {"null": 0.5, "alternative": "greater"},
    {"order": 1, "null": 1.0},
    {"method": "series", "estimator": "power"},
    {"method": "jackknife"},
    {"covariance": True},
    {"covariates": "far", "allocation": "equal"},
]


class Drawn(NamedTuple):
    kind: str
    design: str
    contrast: str | None
    by: bool
    option: int

    @property
    def options(self):
        options = {"columns": KINDS[self.kind].columns, **DESIGNS[self.design]}
        options |= {"compare": "arm", "contrast": self.contrast} if self.contrast else {}
        is_idle = "covariates" in OPTIONS[self.option] and not self.contrast
        options |= {} if is_idle else OPTIONS[self.option]
        return options | ({"by": "site"} if self.by else {})

    def __str__(self):
        return "-".join(map(str, self))


def drawn(count):
    """Each value of each factor comes up as often as the others."""
    random = np.random.RandomState(0)
    factors = [*KINDS], [*DESIGNS], [*CONTRASTS], [False, False, True], range(len(OPTIONS))
    turns = [
        [values[k] for _ in range(count) for k in random.permutation(len(values))]
        for values in factors
    ]
    return [*dict.fromkeys(map(Drawn._make, [*zip(*turns, strict=False)][:count]))]


def reference(question):
    """Returns the lines' plug-ins, and their covariance but for factors such as n / (n - 1)."""
    data, design = frame(), DESIGNS[question.design]
    data = data.dropna(subset=[v for v in design.values() if v in ("user", "w")])
    data = data.reset_index(drop=True)
    weights = data[design.get("weights", design.get("fweights", "x"))].to_numpy(float)
    weights = weights if {"weights", "fweights"} & {*design} else np.ones(len(data))
    sites = [data.site == "a, b", data.site == 'o"x', data.site.isna()] if question.by else [True]

    def fit(function, chosen):
        """Returns its values, and their derivatives by the logarithm of each row's weight."""
        places = np.flatnonzero(chosen)
        rows, w = data.iloc[places], weights[places]
        values = np.array(function(rows, w))
        scores = np.zeros((len(values), len(data)))
        for k, place in enumerate(places):
            moved = w * (1 + 1e-20j * (np.arange(len(w)) == k))
            scores[:, place] = np.imag(function(rows, moved)) * 1e20
        return values, scores

    plugins, scores = [], []
    for columns, function in KINDS[question.kind].outputs:
        cells = []
        for site in sites:
            chosen = data[columns].notna().all(axis=1) & site
            if not question.contrast:
                cells.append(fit(function, chosen))
                continue
            b, of_b = fit(function, chosen & (data.arm == "Treatment"))  # the first in order
            for a, of_a in (fit(function, chosen & (data.arm == k)) for k in ("control", "v10")):
                rule = CONTRASTS[question.contrast]
                moved = rule(a[:, None] + 1e-20j * of_a, b[:, None] + 1e-20j * of_b)
                cells.append((rule(a, b), moved.imag * 1e20))
        plugins += [values[k] for k in range(len(cells[0][0])) for values, _ in cells]
        scores += [of_rows[k] for k in range(len(cells[0][0])) for _, of_rows in cells]
    return np.array(plugins), covariance(
        np.transpose(scores), data, design, weights, question.kind == "totals"
    )


def covariance(scores, data, design, weights, is_total):
    def between(*keys, rows=slice(None)):
        totals = pd.DataFrame(scores[rows]).groupby([data[k][rows].values for k in keys]).sum()
        return np.atleast_2d(np.cov(totals.T) * len(totals))

    if "timeseries" in design or (is_total and [*design] == ["fweights"]):
        return None
    if is_total and "cluster" not in design:
        return np.atleast_2d(np.cov(scores.T) * len(scores))
    if "cluster" not in design:
        return scores.T @ (
            scores / np.maximum(weights if "fweights" in design else 1, 1).reshape(-1, 1)
        )
    if "cluster2" in design:
        ways = between("shop"), between("week"), between("shop", "week")
        return ways[0] + ways[1] - ways[2]
    if "strata" not in design:
        return between(design["cluster"])
    strata = [data.region.values == name for name in ("north", "south")]
    unsampled = [1 - data.user[rows].nunique() / data.population[rows].max() for rows in strata]
    return sum(f * between("user", rows=rows) for f, rows in zip(unsampled, strata, strict=True))
