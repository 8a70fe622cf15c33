"""The language-neutral form: its table of functions, its signatures, and its printed lines."""

import re

import pytest

from momentc.backends.inputs import Inputs
from momentc.backends.lower import lower
from momentc.frontend.analyse import analyse
from momentc.frontend.files import load
from momentc.graph.functions import call
from momentc.graph.moment_layout import Layout
from momentc.graph.routine import Case, Routine, argument
from momentc.pipeline import generate


def test_an_unknown_call_is_an_error():
    with pytest.raises(ValueError, match="no function 'arcsec'"):
        call("arcsec", 1)
    with pytest.raises(TypeError, match="where takes 3"):
        call("where", 1, 2)


def test_a_routine_reads_only_its_signature():
    functional, a, b = analyse(load("mean")), argument("a"), argument("b")
    with pytest.raises(TypeError, match=r"total reads \['b'\]"):
        lower(Routine("total", "", [a], [Case(a + b)]), Inputs(functional, Layout(functional, [])))


@pytest.mark.parametrize("name", ["kurtosis", "sortino", "fisher_z", "cohens_d"])
def test_no_formula_is_broken_inside_a_parenthesis(name):
    for file, text in generate(load(name), ["python", "numpy", "c"]).items():
        formulas = re.search(r"(?s)The central moment mu2_1.*?\n(# |/\* )----", text)
        if file.endswith(("_py.py", "_np.py", ".c")):
            # Lines of an expression, and not those that open or close a whole statement.
            lines = re.findall(r"(?m)^ {8,}[^\s)].*[^(\n]$", formulas[0])
            assert len(lines) > 50
            assert [line for line in lines if line.count("(") != line.count(")")] == []
