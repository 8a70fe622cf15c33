"""Every value of every back end against the definition, on fixed and on random functionals."""

import random

import pytest
from catalogue_definitions import DEFINITIONS, PARAMETERS, columns_for, oracle_for
from oracle import Oracle, mp
from support import OF_MOMENTS, OPTIMISED, X, Y, Z, quietly, slow

import momentc

BACKENDS = ("python", "numpy", "c")
COSTLY = ("partial_correlation", "indirect_effect", "cuped_difference")


def agrees(module, oracle, columns, **parameters):
    # Errors are measured against the statistic and its spread, since either alone may be near 0.
    size = abs(float(oracle.plugin)) + oracle.stderr()

    def close(value):
        return pytest.approx(value, rel=2e-11, abs=2e-11 * size)

    def call(function, **options):
        with quietly():
            return getattr(module, function)(*columns, **options, **parameters)

    orders = range(module.ORDER + 1)
    for order in orders:
        for method in ("factorial", "power"):
            assert call("estimate", order=order, method=method) == close(
                oracle.estimate(order, method)
            )
    assert call("estimate", method="jackknife") == close(oracle.jackknife())
    assert call("stderr") == close(oracle.stderr())
    influences = call("influence")
    for sample, values in enumerate(influences if len(oracle.sizes) > 1 else [influences]):
        assert list(values) == close(oracle.influence(sample))
    for order in (1, 2, 3):
        limits = [oracle.series(p, order) for p in (0.05, 0.95)]
        assert list(call("interval", level=0.9, order=order, method="series")) == close(limits)
    assert list(call("interval", level=0.3, method="abc")) == close(
        [*map(oracle.abc, (0.35, 0.65))]
    )
    summary = call("summary")
    assert summary.n == (tuple(oracle.sizes) if len(oracle.sizes) > 1 else oracle.sizes[0])
    guarded = call("estimate")
    assert any(guarded == close(oracle.estimate(order)) for order in orders)
    plugin = oracle.estimate(0)
    assert summary[1:5] == close((plugin, guarded, plugin - guarded, oracle.stderr()))
    assert summary[5:] == close(call("interval"))


def test_every_catalogue_entry_has_a_definition():
    assert set(DEFINITIONS) == set(OF_MOMENTS)


@pytest.mark.parametrize("name", [name for name in DEFINITIONS if name not in COSTLY])
def test_catalogue(name):
    """`make test-full` tries every entry on every back end."""
    oracle = oracle_for(name)
    for backend in BACKENDS if name in OPTIMISED else ["numpy"]:
        module = momentc.compile(name, backend=backend)
        agrees(module, oracle, columns_for(name), **PARAMETERS.get(name, {}))


def residual_variance(f):
    slope = f.comoment(f.x, f.y) / f.var(f.x)
    return f.var(f.map(lambda x, y: y - slope * x, f.x, f.y))


def every_function(f):
    m, v = f.mean(f.x) / 9, f.var(f.x) / 40
    circular = mp.sin(m) * mp.cos(v) + mp.tan(m * v) + mp.atan(m / v)
    circular += 1 / (1 + mp.exp(v - m)) + mp.log(1 + mp.exp(m * v))
    circular += mp.sinh(m) * mp.cosh(v) + mp.asinh(m - v) + mp.acosh(1 + v)
    return circular + mp.tanh(v) * mp.atanh(m) + mp.log1p(v) - mp.expm1(m) + mp.pi * mp.cbrt(v)


LANGUAGE = {
    "moments inside moments": (
        "var(y - beta*x)",
        {"variables": ["x", "y"], "define": {"beta": "cov(x, y)/var(x)"}},
        [{"x": X[:6], "y": Z[:6]}],
        residual_variance,
    ),
    "every smooth function": (
        "sin(m)*cos(v) + tan(m*v) + atan(m/v) + tanh(v)*atanh(m)"
        " + log1p(v) - expm1(m) + pi*v^(1/3) + expit(m - v) + softplus(m*v)"
        " + sinh(m)*cosh(v) + asinh(m - v) + acosh(1 + v)",
        {"define": {"m": "mu/9", "v": "mu2/40"}},
        [{"x": X[:6]}],
        every_function,
    ),
    "exponents that are not numbers": (
        "mean(x^p)^(1/p) + mean(x)^(var(x)/20)",
        {"parameters": {"p": 1.5}},
        [{"x": X[:6]}],
        lambda f: (
            f.mean([x**1.5 for x in f.x]) ** (mp.mpf(2) / 3) + f.mean(f.x) ** (f.var(f.x) / 20)
        ),
    ),
    "rough functions of the data": (
        "mean((2 < x <= 7.5) * max(x, y, 3)) / mean(abs(x - y) + (x != 4))",
        {"variables": ["x", "y"]},
        [{"x": X[:6], "y": Z[:6]}],
        lambda f: (
            f.mean(f.map(lambda x, y: (2 < x <= 7.5) * max(x, y, 3), f.x, f.y))
            / f.mean(f.map(lambda x, y: abs(x - y) + (x != 4), f.x, f.y))
        ),
    ),
    "three unlike samples": (
        "cov(x, y) / std(z) + E((w - mean(z))^2) * mean(log(w))",
        {"samples": [["x", "y"], ["z"], ["w"]]},
        [{"x": X[:5], "y": Y[:5]}, {"z": Z[:4]}, {"w": Y[3:]}],
        lambda f, g, h: (
            f.comoment(f.x, f.y) / g.std(g.z)
            + h.mean([(w - g.mean(g.z)) ** 2 for w in h.w]) * h.mean(h.map(mp.log, h.w))
        ),
    ),
}


@pytest.mark.parametrize("case", LANGUAGE)
def test_language(case):
    text, keys, samples, functional = LANGUAGE[case]
    oracle = Oracle(functional, *samples)
    columns = [column for sample in samples for column in sample.values()]
    for backend in BACKENDS:
        agrees(momentc.compile(text, backend=backend, **keys), oracle, columns)


def random_functional(rng, depth):
    """Spec text and the same as a function of a law. Every value is positive, to stay in domain."""
    if depth == 0:
        return rng.choice([
            ("mean(x)", lambda f: f.mean(f.x)),
            ("E(y)", lambda f: f.mean(f.y)),
            ("var(y)", lambda f: f.var(f.y)),
            ("std(x)", lambda f: f.std(f.x)),
            ("central(x, 3)", lambda f: f.central(f.x, 3)),
            ("cov(x, y)", lambda f: f.comoment(f.x, f.y)),
            ("E(x*y)", lambda f: f.mean(f.map(lambda x, y: x * y, f.x, f.y))),
            ("mean(sqrt(y))", lambda f: f.mean(f.map(mp.sqrt, f.y))),
        ])  # fmt: skip
    (a, first), (b, second) = (random_functional(rng, d) for d in (depth - 1, rng.randrange(depth)))
    return rng.choice([
        (f"({a} + 2*{b})", lambda f: first(f) + 2 * second(f)),
        (f"({a} * {b})", lambda f: first(f) * second(f)),
        (f"({a} / {b})", lambda f: first(f) / second(f)),
        (f"sqrt({a} + {b})", lambda f: mp.sqrt(first(f) + second(f))),
        (f"log(1 + {a} / {b})", lambda f: mp.log(1 + first(f) / second(f))),
        (f"({a}^-1.5 * {b})", lambda f: first(f) ** -1.5 * second(f)),
    ])  # fmt: skip


@pytest.mark.parametrize("seed", [0, 1, *map(slow, range(2, 6))])
def test_random_functional(seed):
    text, functional = random_functional(random.Random(seed), 2)
    oracle = Oracle(functional, {"x": X[:6], "y": Y[:6]})
    for backend in BACKENDS:
        agrees(momentc.compile(text, variables=["x", "y"], backend=backend), oracle, [X[:6], Y[:6]])


def test_order_four(backend):
    samples, functional = DEFINITIONS["cv"]
    oracle = Oracle(functional, {"x": X[:5]})
    module = momentc.compile("cv", order=4, backend=backend)
    assert module.estimate(samples[0]["x"][:5], method="factorial") == pytest.approx(
        oracle.estimate(4), rel=1e-11
    )
