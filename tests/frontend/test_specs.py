"""Spec files and the expression language: what is accepted, and how the rest is refused."""

import codecs
import contextlib
import math
import random
import subprocess
import sys
import textwrap

import numpy as np
import pytest
from support import X, Y

import momentc
from momentc.frontend.analyse import analyse
from momentc.frontend.diagnostics import near_names
from momentc.frontend.files import load
from momentc.pipeline import generate


def value(text, *data, **keys):
    return momentc.compile(text, backend="python", order=0, **keys).estimate(*data)


def refusal(spec, **keys):
    with pytest.raises(momentc.SpecError) as caught:
        generate(load(spec, **keys), ["python"])
    return str(caught.value)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-mu^2", -9),
        ("2^-1*mu", 1.5),
        ("mu^2^3", 3**8),
        ("mu**2 - mu^2 + mu", 3),
        ("mu / 2 / 3", 0.5),
        ("mu - 1 - 1", 1),
        ("1e1 * .5 * mu + 5.", 20),
        ("sqrt((mu - 5)^2)", 2),
        ("((mu - 5)^2)^(3/2)", 8),
        ("sqrt(2) * sqrt(2) * mu1", 6),
        ("sqrt(4 * var(x))", 2 * math.sqrt(3.5)),
        ("pi * E(x)", 3 * math.pi),
        ("raw(x, 2) - central(x, 1) + kappa1", 15.5),
        ("mean(1 < x <= 3) + mean(x == 6) + mean(x >= 6)", 1),
        ("mean(2^x)", 19.5),
        ("mean(x^12)", (1 + 2**12 + 3**12 + 6**12) / 4),
        ("cumulant(2*x + 1, 4)", 16 * (24.5 - 3 * 3.5**2)),
        ("E((x - E(x))^2 * log(x))", (math.log(2) + 9 * math.log(6)) / 4),
        ("skewness(-x)", -4.5 / 3.5**1.5),
        ("mu \N{MINUS SIGN} 2 \N{MULTIPLICATION SIGN}\N{NO-BREAK SPACE}mu", -3),
    ],
)
def test_the_language(text, expected):
    assert value(text, [1, 2, 3, 6]) == pytest.approx(expected, rel=1e-15)


def test_decimals_are_exact():
    assert (
        analyse(load("mu3/mu2^1.5 + 0.1 + 0.2 - 0.3")).output.root
        is analyse(load("skewness(x)")).output.root
    )


def test_a_difference_is_taken_row_by_row():
    y = np.add(X, 1e-9 * np.array(Y))
    assert value("var(x - y)", X, y, variables=["x", "y"]) == pytest.approx(np.var(X - y), 1e-14)


def test_data_in_the_place_of_a_spec(tmp_path):
    (tmp_path / "rows.csv").write_text("x,y\n1,2\n")
    assert "looks like data" in refusal(tmp_path / "rows.csv")


def test_an_error_names_the_file_and_key_and_points_at_the_spot(tmp_path):
    path = tmp_path / "ratio.toml"
    path.write_text('functional = "a / 2"\n[define]\na = "1 + maen(x)"\n')
    assert refusal(path) == (
        f"{path}: define.a: unknown function 'maen'; did you mean 'mean'?\n"
        "    1 + maen(x)\n"
        "        ^^^^"
    )


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("mean(y)", {}, "unknown name 'y'; declare it"),
        ("mean(incmoe)", {"variables": ["income"]}, "did you mean 'income'?"),
        ("median(rank(x))", {}, "takes the data alone"),
        ("sharpe", {"risk_free": 2}, "it is a parameter"),
        ("skewnes", {}, "did you mean 'skewness'?"),
        ("specs/nothing.toml", {}, "no such spec file"),
        ("mean(x", {}, "never closed"),
        ("2 mu", {}, "expected an operator"),
        ("mu +", {}, "the expression ends"),
        ("", {}, "the expression ends"),
        ("x + mu", {}, "'x' varies from row to row"),
        ("1 + 2", {}, "does not depend on the data"),
        ("max(mu, 0)", {}, "not smooth"),
        ("mu > 0", {}, "not smooth"),
        ("E(abs(x - E(x)))", {}, "must enter polynomially"),
        ("E(1 / (x - mu))", {}, "must enter polynomially"),
        ("mean(x > mu)", {}, "must enter polynomially"),
        ("central(x, 2.5)", {}, "whole number"),
        ("cov(x)", {}, "do not fit cov(a, b)"),
        ("mu / (1 - 1)", {}, "divides by zero"),
        ("mu * sqrt(-1)", {}, "root of a negative"),
        ("mu2", {"variables": ["x", "y"]}, "write central(x, 2)"),
        ("cov(x, y)", {"samples": [["x"], ["y"]]}, "independent samples"),
        ("mean(x)", {"samples": [["x"], ["y"]]}, "does not depend on the sample of y"),
        ("a", {"define": {"a": "b", "b": "mu * a"}}, "circular: a -> b -> a"),
        ("mu", {"varaibles": ["x"]}, "varaibles: unknown key; did you mean 'variables'?"),
        ("mu", {"variables": "x"}, "must be a list"),
        ("mu", {"variables": ["x"], "samples": [["x"]]}, "not both"),
        ("mu", {"parameters": {"x": 1}}, "'x' is already declared"),
        ("mu", {"parameters": {"a": "1"}}, "parameters.a: must be a finite number"),
        ("mu", {"parameters": {"lambda": 1}}, "'lambda' is a Python keyword"),
        ("mu", {"variables": ["order"]}, "'order' is an option"),
        ("mu", {"name": "../up"}, "cannot be a name"),
        ("mu", {"name": "math"}, "would hide the C header"),
        ("mu", {"order": True}, "whole number"),
        ("mu", {"bounds": [1, 0]}, "low < high"),
        ("mu2", {"bounds": [-2, -1]}, "never lies within"),
        ("__import__('os').system('true')", {}, "not part of the language"),
        ("mean(x.real)", {}, "not part of the language"),
    ],
)
def test_a_fault_is_named(text, keys, message):
    assert message in refusal(text, **keys)


SAVED = 'doc = "Écart"\nfunctional = "mu \N{EN DASH} a"\n\n[parameters]\na = -1.5\n'


@pytest.mark.parametrize(
    "content",
    [
        SAVED.encode("utf-8-sig"),
        SAVED.replace("\n", "\r\n").encode(),
        SAVED.replace("\n", "\r").encode(),
        SAVED.encode("utf-16"),
        codecs.BOM_UTF16_BE + SAVED.encode("utf-16-be"),
        SAVED.encode("utf-16-le"),
        SAVED.replace("-1.5", "\N{MINUS SIGN}1.5").encode(),
    ],
)
def test_a_file_as_people_save_it(content, tmp_path):
    path = tmp_path / "2 my-spec.toml"
    path.write_bytes(content)
    assert (load(path).name, load(path).doc) == ("statistic_2_my_spec", "Écart")
    assert value(path, [1, 2]) == 3


def test_a_guessed_code_page_is_named(tmp_path):
    (tmp_path / "old.toml").write_bytes(SAVED.encode("cp1252"))
    with pytest.warns(UnicodeWarning, match="read as Windows-1252"):
        assert load(tmp_path / "old.toml").doc == "Écart"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"functional = mu2\n", "not valid TOML"),
        (b'[parameters]\nfunctional = "mu"\n', "move it above"),
        (b"\x81\xff\x00", "not a text file"),
        (b"a = " + b"[" * 5000, "nesting"),
        (b"order = " + b"9" * 5000, "not valid TOML"),
        (b"#" * 70_000, "larger than the limit"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_file_that_is_no_spec(content, message, tmp_path):
    (tmp_path / "bad.toml").write_bytes(content)
    assert message in refusal(tmp_path / "bad.toml")


def test_a_file_wins_over_the_catalogue(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mean").write_text('functional = "2 * mu"')
    assert value("mean", [1, 2]) == 3


TEN = [f"x{k}" for k in range(10)]
DOUBLING = {f"a{k + 1}": f"sin(a{k}) + cos(a{k})" for k in range(40)}
OVERSIZED = [
    ("mu * 9^9^9^9", {}),
    ("(((mu + 2^999)^999)^999)", {}),
    ("mu * 1e999999999", {}),
    ("mu * 10^400", {}),
    ("cumulant(x, 400)", {}),
    ("kappa400", {}),
    ("E((x - mu)^900)", {}),
    ("(" * 5000 + "mu" + ")" * 5000, {}),
    ("-" * 5000 + "mu", {}),
    ("mu" + "^2" * 5000, {}),
    ("a0", {"define": {f"a{k}": f"a{k + 1} + 1" for k in range(900)} | {"a900": "mu"}}),
    ("mean(a40)", {"define": {"a0": "x", **DOUBLING}}),
    ("mu", {"order": 400}),
    ("*".join(f"std({x})" for x in TEN), {"variables": TEN, "order": 8}),
    (f"cocumulant({', '.join(TEN)})", {"variables": TEN, "order": 8}),
]


@pytest.mark.skipif(sys.platform != "linux", reason="the memory cap")
def test_an_oversized_spec_is_refused_under_a_memory_cap():
    program = textwrap.dedent("""
        import ast, resource, sys
        import momentc
        resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
        for text, keys in ast.literal_eval(sys.stdin.read()):
            try:
                momentc.compile(text, backend="python", **keys)
            except momentc.SpecError as error:
                print(str(error).splitlines()[0])
    """)
    done = subprocess.run(
        [sys.executable, "-c", program], input=repr(OVERSIZED), capture_output=True, text=True
    )
    assert done.stderr == ""
    assert ["lower" in line for line in done.stdout.splitlines()] == [True] * len(OVERSIZED)


def test_long_but_simple_specs_are_accepted():
    assert value(" + ".join(["mu"] * 3000), [1, 2]) == 4500
    assert value("(" * 60 + "mu" + ")" * 60, [1, 2]) == 1.5
    chain = {f"a{k + 1}": f"(a{k} + a{k}) / 2" for k in range(900)}
    assert value("a900", [1, 2], define={"a0": "mu", **chain}) == 1.5


LEAVES = ["x", "y", "x", "y", "a", "pi", "0", "1", "2", "3", "0.5", "-1", "1e300", "mu", "d"]
FORMS = [
    *(f"({{}} {operator} {{}})" for operator in ["+", "-", "*", "/", "^", "<", "=="]),
    *(f"{name}({{}})" for name in ["mean", "E", "E", "var", "std", "skewness"]),
    *(f"{name}({{}})" for name in ["sqrt", "log", "exp", "abs", "atanh", "-"]),
    *(f"{name}({{}}, {{}})" for name in ["cov", "corr", "raw", "central", "cumulant"]),
    *(f"{name}({{}}, {{}})" for name in ["min", "cocumulant"]),
]
NOISE = [*"()^*,.-+e_'\"\\[]{}#\0\n\N{MINUS SIGN}\N{SUPERSCRIPT TWO}\ud800", "**", "9" * 30, " "]


def random_text(rng, depth):
    if depth == 0 or rng.random() < 0.15:
        return rng.choice(LEAVES)
    form = rng.choice(FORMS)
    return form.format(*(random_text(rng, depth - 1) for _ in range(form.count("{}"))))


KEYS = {"variables": ["x", "y"], "parameters": {"a": 0}, "define": {"d": "x - E(y)"}, "order": 1}


def test_the_parser_gives_nothing_but_spec_errors():
    rng, accepted = random.Random(0), 0
    for _ in range(4000):
        text = list(random_text(rng, 3))
        for _ in range(rng.choice([0, 0, 1, 3])):
            place = rng.randrange(len(text) + 1)
            text[place : place + rng.randrange(2)] = rng.choice(NOISE)
        with contextlib.suppress(momentc.SpecError):
            analyse(load("".join(text), **KEYS))
            accepted += 1
    assert 100 < accepted < 3000


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.slow
def test_whatever_is_accepted_runs_alike_in_python_and_numpy():
    rng, compared = random.Random(1), 0
    while compared < 60:
        text = random_text(rng, 3)
        try:
            modules = [momentc.compile(text, backend=b, **KEYS) for b in ("python", "numpy")]
        except momentc.SpecError:
            continue
        compared += 1
        first, second = (module.summary(np.divide(X, 7), np.divide(Y, 7)) for module in modules)
        assert first[:3] == pytest.approx(second[:3], rel=1e-7, abs=1e-9, nan_ok=True), text
        for module in modules:
            module.estimate(X, Y, method="jackknife")
            module.interval(X, Y, method="abc")


@pytest.mark.parametrize(
    ("written", "offered"),
    [
        ("maen", ["mean"]),
        ("Net_Revenue", ["net revenue"]),
        ("revenue", ["net revenue"]),
        ("skew", ["skewness"]),
        ("corelaton", ["correlation"]),
        ("median", []),
        ("clicks", []),
        ("gini", []),
        ("y", []),
    ],
)
def test_only_near_names_are_offered(written, offered):
    known = ["mean", "net revenue", "skewness", "correlation", "links", "sin", "min", "x"]
    assert near_names(written, known) == offered


def test_a_column_given_as_a_parameter_is_named_as_the_cause():
    with pytest.raises(TypeError, match=r"risk_free must be one number, not a list; .* a variable"):
        momentc.compile("sharpe", backend="numpy").estimate([1, 2, 4], risk_free=[0, 1, 0])
    with pytest.raises(TypeError, match="if it varies by row, put it in the data"):
        momentc.run("sharpe", {"x": [1, 2, 4]}, params={"risk_free": [0, 1, 0]})
