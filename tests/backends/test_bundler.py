"""The bundler, on small modules: it keeps what is reached, and never changes what code means."""

import random
from textwrap import dedent

import pytest

from momentc.backends.bundler import python
from momentc.backends.bundler.folding import folded
from momentc.backends.bundler.reach import BundleError, reached


def bundle(*roots, **sources):
    modules = [python.read(dedent(text), f"pack.{name}") for name, text in sources.items()]
    names = reached([each for module in modules for each in module.definitions], roots)
    python.check(modules, names, declared="spec")
    return python.text(modules, names).removeprefix("from __future__ import annotations\n\n")


def values_of(text):
    exec(text, found := {})
    return found


def test_what_is_reached_is_kept_with_its_comments_and_imports():
    low = '''
        """Not copied."""
        import os
        from math import floor, pi, sqrt

        # Touches the constant.
        _TURN = 2 * pi  # after it
        # Touches what is not reached.
        _HERE = os.getcwd()
    '''
    high = """
        import numpy as np
        from functools import cache
        from math import sqrt
        from .low import _TURN
        @cache
        def root(np: float) -> float:
            # Inside.
            return sqrt(_TURN * np)
        def other(): return np.pi
    """
    expected = """\
        from functools import cache
        from math import pi, sqrt

        # Touches the constant.
        _TURN = 2 * pi  # after it


        @cache
        def root(np: float) -> float:
            # Inside.
            return sqrt(_TURN * np)
    """
    assert bundle("root", low=low, high=high) == dedent(expected)


def test_a_string_may_have_text_at_the_margin():
    usage = "\nimport os\n# no comment\n\n\n\ndef f(): _gone\n"
    text = f'def usage():\n    return """{usage}"""\n_gone = 1\n'
    found = values_of(bundle("usage", module=text))
    assert found["usage"]() == usage
    assert "_gone" not in found


def test_an_import_may_stand_inside_try():
    text = """
        try:
            from no_such_library import cbrt
        except ImportError:
            def cbrt(x): return x ** (1 / 3)
        try:
            import no_such_library
        finally:
            pass
        a = 1; b = 8
        side = cbrt(b)
    """
    assert values_of(bundle("side", module=text))["side"] == 2


def test_annotations_and_every_kind_of_scope_are_read():
    text = """
        _A = _B = int
        _C = 1
        _D = 2
        _E = 3
        _unused = k = 4
        class Box:
            size: _A = _C
            def get(self, d=_D) -> _B:
                _unused = [f"{_E}" for k in (1,)]
                return lambda: _unused
    """
    found = values_of(bundle("Box", module=text))
    assert found["Box"]().get()() == ["3"]
    assert "_unused" not in found


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        ("def _f(): pass", "_f = 1", "_f is defined twice: by pack.first and by pack.second"),
        ("_f = 1\n_f = 2", "", "_f is defined twice"),
        ("from math import sqrt", "from cmath import sqrt", "sqrt is defined twice"),
        ("import numbers", "numbers = ()", "numbers is defined twice"),
        ("main = _f", "", "pack.first needs _f, which nothing here defines"),
        ("from .switches import ON\nmain = [ON]", "", "needs ON"),
        ("from .third import _f\nmain = _f", "_f = 1", "from pack.third, but pack.second has it"),
        ("from .second import _f as _g", "_f = 1", "by its own name"),
    ],
)
def test_a_fault_is_an_error(first, second, message):
    with pytest.raises(BundleError, match=message):
        bundle("main", first=first, second=second)


def test_a_folded_branch_keeps_its_comments_and_its_strings():
    text = '''
        class A:
            # Goes with its branch.
            if OFF:
                x = 1

            if "b" in PARTS:

                def b(self, y):
                    """One.

                    Two.
                    """
                    if not OFF and (z := y):  # stays
                        # Stays too.
                        return """é
                text""", (1 if OFF else z)
            else:
                b = None
    '''
    expected = '''
        class A:

            def b(self, y):
                """One.

                Two.
                """
                if z := y:  # stays
                    # Stays too.
                    return """é
                text""", (z)
    '''
    assert folded(dedent(text), {"OFF": False, "PARTS": ("a", "b")}) == dedent(expected)


def test_a_switch_takes_no_elif():
    with pytest.raises(SyntaxError, match="line 3: a test of a switch takes no elif"):
        folded("if a:\n    f()\nelif ON:\n    g()\n", {"ON": True})


@pytest.mark.parametrize("seed", range(4))
def test_folding_changes_no_result(seed):
    rng = random.Random(seed)

    def test(depth):
        if not depth or rng.random() < 0.3:
            return rng.choice(["ON", "OFF", "not ON", "KIND == 'c'", "a", "b", "not a", "note(b)"])
        operands = [test(depth - 1) for _ in range(rng.randint(2, 3))]
        return rng.choice([" and ", " or "]).join(
            rng.choice(["{}", "({})"]).format(o) for o in operands
        )

    def block(depth, indent):
        yield f"{indent}note({rng.randrange(99)} if {test(2)} else (-1, {test(1)}))"
        for _ in range(depth and rng.randint(1, 2)):
            yield f"{indent}if {test(2)}:"
            yield from block(depth - 1, indent + "    ")
            if rng.random() < 0.5:
                yield f"{indent}else:"
                yield from block(depth - 1, indent + "    ")

    def notes(text, a, b):
        found = []
        exec(text, {**switches, "a": a, "b": b, "note": lambda x: found.append(x) or x})
        return found

    switches = {"ON": True, "OFF": False, "KIND": "c"}
    for _ in range(25):
        text = "\n".join(block(2, "")) + "\n"
        shorter = folded(text, switches)
        for a, b in [(0, 0), (0, 5), (3, 0), (3, 5)]:
            assert notes(shorter, a, b) == notes(text, a, b), text
