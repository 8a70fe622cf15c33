"""Simulated experiments: the coverage of adjusted lifts and of a table's arithmetic, and power."""

import warnings
from collections.abc import Callable

import numpy as np
from timing import heading, row

import momentc

rng = np.random.default_rng(2)
_AT_ONCE = 100  # experiments in one table, each a group


def users(sizes: tuple[int, ...], lifts: tuple[float, ...], sessions: float = 0) -> dict:
    """Revenue is skewed, and nothing for two in five rows."""
    arm = np.tile(np.repeat(np.arange(len(sizes)), sizes), _AT_ONCE)
    appetite = rng.lognormal(0, 0.7, len(arm))
    user = np.repeat(np.arange(len(arm)), 1 + rng.poisson(sessions, len(arm)))
    views = 1 + rng.poisson(3, len(user))

    def spent() -> np.ndarray:
        return appetite[user] * rng.gamma(views) * (rng.random(len(user)) < 0.6)

    columns = {"revenue": spent() * (1 + np.take(lifts, arm[user])), "before": spent()}
    return columns | {"views": views, "arm": arm[user], "user": user, "trial": user // sum(sizes)}


def coverage(name: str, table_of: Callable[[], momentc.Table], truth: float) -> None:
    tables = [table_of() for _ in range(20)]
    row(name, f"{np.mean([(t['low'] <= truth) & (truth <= t['high']) for t in tables]):.3f}")


def adjusted_lifts() -> None:
    options = {"compare": "arm", "by": "trial", "contrast": "lift", "covariates": "before"}
    for name, metric, sizes, sessions in (
        ("a mean, 100 an arm", "mean(revenue)", (100, 100), 0),
        ("a mean, 400 against 100", "mean(revenue)", (100, 400), 0),
        ("a mean, 100 against 400", "mean(revenue)", (400, 100), 0),
        ("a ratio, 100 an arm", "mean(revenue) / mean(views)", (100, 100), 0),
        ("a ratio, 100 clusters an arm", "mean(revenue) / mean(views)", (100, 100), 3),
    ):
        design = {"cluster": "user"} if sessions else {}
        coverage(
            f"adjusted lift: {name}",
            lambda m=metric, s=sizes, k=sessions, d=design: momentc.run(
                m, users(s, (0, 0.3), k), **options, **d
            ),
            0.3,
        )


def arithmetic() -> None:
    def table(**options: str) -> momentc.Table:
        data = users((100,) * 4, (0, 0.5, 0.2, 0.8))
        data |= {"arm": data["arm"] % 2, "segment": data["arm"] // 2}
        metrics = {"revenue": "mean(revenue)", "views": "mean(views)"}
        outputs = "mean(revenue)" if options else metrics
        by = ["trial", "segment"] + ["arm"] * (not options)
        data = (
            data if options else {k: v[data["segment"] + data["arm"] == 0] for k, v in data.items()}
        )
        return momentc.run(outputs, data, by=by, covariance=True, **options)

    mean = np.exp(0.7**2 / 2) * 4 * 0.6
    coverage(
        "a difference of differences", lambda: table(compare="arm").compare("segment"), mean / 10
    )
    coverage(
        "a difference of lifts", lambda: table(compare="arm", contrast="lift").compare("segment"), 0
    )
    coverage("a ratio of outputs", lambda: table().combine("revenue / views"), mean / 4)


def power() -> None:
    def skewed(n: int, shape: float) -> np.ndarray:
        return rng.beta(shape, 5, n)

    effect = 2 * 3.4 * np.sqrt(7.6) / (8.6 * np.sqrt(8)) - 2 * 3 * np.sqrt(8) / (9 * np.sqrt(10))
    n = momentc.power("skewness", {"x": skewed(10**6, 2)}, effect=effect)["n"][0] // 2
    arms = {"arm": np.repeat([0, 1], 2000 * n), "trial": np.arange(4000 * n) % 2000}
    arms["x"] = np.r_[skewed(2000 * n, 2), skewed(2000 * n, 1.6)]
    pvalues = momentc.run("skewness", arms, compare="arm", by="trial")["pvalue"]
    row(f"power, planned at 0.8: a skewness, n = {2 * n}", f"{np.mean(pvalues < 0.05):.3f}")

    ratio, options = "mean(revenue) / mean(views)", {"contrast": "lift", "cluster": "user"}
    n = momentc.power(ratio, users((3000,), (0,), 3), effect=0.15, **options)["n"][0] // 2
    tables = (
        momentc.run(ratio, users((n, n), (0, 0.15), 3), compare="arm", by="trial", **options)
        for _ in range(15)
    )
    found = np.mean([table["pvalue"] < 0.05 for table in tables])
    row(f"power, planned at 0.8: a clustered ratio, n = {2 * n}", f"{found:.3f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    heading("case", "share of about 2,000 experiments")
    adjusted_lifts()
    arithmetic()
    power()
