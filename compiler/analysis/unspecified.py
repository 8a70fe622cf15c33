"""`momentc.expand`: the chain rule, for functions and functionals known only by name."""

from ..calculus.bases import UnspecifiedBasis
from ..calculus.chain import ChainRule
from ..calculus.notation import Point, parse_bracket
from ..frontend.analyse import analyse_unspecified
from .names import plain_name
from .requests import limited, text, whole
from .symbolic import Expr, Writer
from .tidy import tidy


def expand(functional: str, bracket: str | int) -> Expr:
    """A bracket of an expression such as "U*g(S)", in terms of the brackets of U and S.

    f, g and h are unspecified functions, and any other name is an unspecified functional. In the
    result, `g2` is the second derivative of g, and `[U_{1} S_{2} U_{12}]` is the expectation of
    U(X1) S(X2) U(X1, X2). An integer r in place of the bracket gives the derivative T(x1, ..., xr).
    """
    root = analyse_unspecified(text("the functional", functional, "U*g(S)"))
    rule = ChainRule(root, UnspecifiedBasis(root))
    with limited(f"the expansion of {bracket!r}"):
        if isinstance(bracket, str):
            result = rule.bracket(parse_bracket(bracket))
        else:
            order = whole("the order of a derivative", bracket, 1, 9)
            result = rule.derivative(tuple(map(Point, range(1, order + 1))))
        return Writer(plain_name, root).collected(tidy(result))
