"""`momentc explain`."""

import re

import pytest
import sympy

from momentc.cli import main


@pytest.fixture
def explain(capsys):
    def run(*arguments):
        assert main(["explain", *arguments]) == 0
        return capsys.readouterr().out

    return run


def formula(text, name):
    """The last side of an equation, read back."""
    lines = re.search(rf"^  {re.escape(name)} = .*(\n   .*)*", text, re.MULTILINE)[0]
    return sympy.sympify(" ".join(lines.split()).rpartition("=")[2])


def test_text_has_formulas_moments_and_operations(explain):
    text = explain("skewness", "--bracket", "12^2", "--bracket", "[1,11]")
    normal = {f"mu{k}": 0 if k % 2 else sympy.factorial2(k - 1) for k in range(2, 13)}
    values = [formula(text, name).subs(normal) for name in ("a21", "a22", "a43", "[12^2]")]
    assert values == [6, -36, 1296, 90]
    assert "S2 = [111]/3 + [1122]/8" in text
    assert "[1,11] =" in text
    assert re.search(r"stderr +up to mu6\n", text)
    assert re.search(r"correction +[\d,]+\n", text)
    for stage in ("front end", "calculus", "optimiser", "lowering"):
        assert re.search(rf"{stage} +[\d,]+ ms, [\d,]+ (nodes|operations)\n", text)
    assert max(map(len, text.splitlines())) <= 100


def test_long_formulas_wait_to_be_asked_for(explain):
    assert "--full" in explain("correlation")
    assert "--full" not in explain("correlation", "--full")


@pytest.mark.parametrize(
    ("arguments", "line"),
    [
        (["theil"], r"u +log\(x\), in a subscript"),
        (["sharpe"], "risk_free +a parameter, by default 0"),
        (["log_response_ratio"], r"S1,0 = mu_xx/\(2\*mu_x\^2\)"),
        (["g(mu)"], r"= g1\^2\*mu2"),
        (["mean", "--studentized"], r"= -mu3/\(2\*mu2\^\(3/2\)\)"),
    ],
)
def test_kinds_of_spec(explain, arguments, line):
    assert re.search(line + "$", explain(*arguments), re.MULTILINE)


@pytest.mark.parametrize("name", ["sortino", "relative_lift"])
def test_latex_is_well_formed(explain, name):
    text = explain(name, "--format", "latex")
    plain = re.sub(r"\\[_^&%#${}]", "", text)
    assert plain.count("{") == plain.count("}")
    assert re.findall(r"\\begin(\{\w+\})", text) == re.findall(r"\\end(\{\w+\})", text)
    assert not re.search(r"[_^%#]", "".join(plain.split("$")[::2]))
    mathtext = pytest.importorskip("matplotlib.mathtext")
    a21 = re.search(r"a_\{21\} = [^$]*", text)[0]
    mathtext.MathTextParser("path").parse("$" + re.sub(r"\\[Bb]ig[lr]|\n", " ", a21) + "$")


def test_faults(capsys):
    assert main(["explain", "skewnes"]) == 1
    assert "did you mean 'skewness'" in capsys.readouterr().err
    with pytest.raises(SystemExit, match="2"):
        main(["explain", "skewness", "--bracket", "1;2"])
    assert "not a bracket" in capsys.readouterr().err
