"""Models: absorbed groups against pyfixest, the coverage of marginal effects, and idle warnings."""

import sys
import warnings
from itertools import product

import numpy as np
import pandas as pd
from scipy.special import expit
from timing import best_times, duration, heading, row, share

import momentc

rng = np.random.default_rng(3)


def absorbed() -> None:
    import pyfixest

    person, year = np.divmod(np.arange(10**6), 20)
    x = rng.normal(size=(2, 10**6)) + rng.normal(size=50_000)[person]
    y = x.sum(axis=0) + year / 10 + rng.normal(size=10**6)
    panel = pd.DataFrame({"y": y, "a": x[0], "b": x[1], "year": year + 2000, "person": person})
    formula = "y ~ a + b + C(year)"
    ours, theirs = best_times(
        lambda: momentc.run("linear_regression", panel, formula=formula, absorb="person"),
        lambda: pyfixest.feols(f"{formula} | person", panel, vcov={"CRV1": "person"}),
        seconds=0,
        least=1,
    )
    row("absorb, 1e6 rows, 50,000 groups", f"{duration(ours)}, {share(ours, theirs)} of pyfixest")


def effects(samples: int = 1000) -> None:
    def drawn(count: int) -> dict:
        x, t = rng.gamma(4, 0.5, count), rng.integers(0, 2, count)
        return {"x": x, "t": t, "y": rng.random(count) < expit(x * (0.5 + t) - 2)}

    x, t, _ = drawn(4 * 10**6).values()
    p = expit(x * (0.5 + t) - 2)
    truths = np.mean([(0.5 + t) * p * (1 - p), expit(1.5 * x - 2) - expit(x / 2 - 2)], axis=1)
    data = drawn(150 * samples) | {"sample": np.arange(150 * samples) // 150}
    table = momentc.run("marginal_effects", data, formula="y ~ x * t", by="sample")
    truth = truths.repeat(samples)
    covers = ((table["low"] <= truth) & (truth <= table["high"])).reshape(2, -1).mean(axis=1)
    row("coverage of a derivative and of a step, 150 rows", ", ".join(f"{c:.3f}" for c in covers))


def idle_warnings(samples: int = 200) -> None:
    """The regressors are normal or skewed, and the logits have a standard deviation of 1."""
    shares: dict[str, list[float]] = {}
    for n, is_skewed in product((60, 200, 2000), (False, True)):
        for _ in range(samples):
            x = rng.gamma(2, 0.7, (n, 2)) - 1.4 if is_skewed else rng.normal(size=(n, 2))
            eta = x @ [0.8, 0.6]
            t = rng.random(n) < expit(eta - 0.5)
            for name, given in {
                "aipw": (eta + t + rng.normal(size=n), t),
                "poisson_regression": (rng.poisson(np.exp(eta / 2)),),
                "logistic_regression": (t,),
                "linear_regression": (eta + rng.standard_t(5, n),),
            }.items():
                with warnings.catch_warnings(record=True) as caught:
                    warnings.simplefilter("always")
                    momentc.compile(name).summary(*given, x)
                shares.setdefault(name, []).append(bool(caught))
    for name, warned in shares.items():
        worst = np.reshape(warned, (-1, samples)).mean(axis=1).max()
        row(f"warnings of {name}: in all, and at worst", f"{np.mean(warned):.1%}, {worst:.1%}")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    heading("case", "result")
    for name in sys.argv[1:] or ("absorbed", "effects", "idle_warnings"):
        globals()[name]()
