"""Every function that a node can call, as one record each. Any other call is an error."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from fractions import Fraction
from typing import Any

from .node import ONE, ZERO, Node, Op, Operand, Partial, applied, as_node, hold, sqrt
from .symbols import Kind

Range = tuple[float, float]
ANY: Range = (-math.inf, math.inf)
NONNEGATIVE: Range = (0.0, math.inf)


class Use(Enum):
    """Where a spec may call a function by its name."""

    ANYWHERE = auto()
    ON_DATA = auto()  # it is not smooth
    NOWHERE = auto()  # it is written as an operator, or only the compiler calls it


class Form(Enum):
    """What a function gives. Spelled as an operator, it binds the tighter the later it stands."""

    CHOICE = auto()  # one of its later arguments
    DISJUNCTION = auto()  # a flag
    CONJUNCTION = auto()  # a flag
    TEST = auto()  # a flag
    NUMBER = auto()


@dataclass(frozen=True)
class Function:
    name: str
    arity: int = 1  # 0 for any
    use: Use = Use.NOWHERE
    form: Form = Form.NUMBER
    takes: tuple[Kind, ...] = ()  # those of its first arguments that are no reals
    gives: Kind = Kind.REAL
    operator: str = ""  # how a spec writes it, if not by name
    simplified: Callable[..., Node | None] = lambda *_: None

    # A smooth function needs these two, unless it is a logarithm. Write a root in them with `sqrt`:
    # `call("sqrt", u)` has no derivative.
    derivative: Callable[[Node], Node] | None = None
    difference: Callable[[Node, Node], Node] | None = None  # f(u + d) - f(u), not by subtracting
    logarithm_of: Callable[[Node], Node] | None = None
    must_be_positive: Callable[[Node], Node] | None = None  # else it is undefined

    image: Range = ANY
    increasing_on: Range | None = None
    inverse: str = ""  # of an increasing one, so that limits need not depend on it
    on_numbers: Callable[..., Any] | None = None  # by default, the function of `math` or mpmath
    in_sympy: Callable[..., Any] | None = None  # given the module; by default, by its name
    ufunc: str = ""  # by default, its name

    # In generated code: its spelling in that language, or else a routine made of its definition,
    # or else the function of libm or the ufunc. SQL needs one of the first two.
    spelled: Mapping[str, str] = field(default_factory=dict)
    definition: Callable[..., Node] | None = None
    doc: str = ""
    poles: tuple[tuple[float, float], ...] = ()  # values that libm gives where Python raises


def call(function: str | Partial, *args: Operand) -> Node:
    nodes = tuple(map(as_node, args))
    if isinstance(function, Partial):
        return applied(function, nodes)
    if function not in FUNCTIONS:
        raise ValueError(f"there is no function {function!r}")
    known = FUNCTIONS[function]
    if known.arity not in (0, len(nodes)):
        raise TypeError(f"{function} takes {known.arity} argument(s), not {len(nodes)}")
    nonnegative = known.image == NONNEGATIVE
    return known.simplified(*nodes) or applied(function, nodes, nonnegative=nonnegative)


def function_of(node: Node) -> Function | None:
    return FUNCTIONS[node.data] if node.op is Op.CALL and isinstance(node.data, str) else None


def _everywhere(text: str) -> dict[str, str]:
    return dict.fromkeys(("python", "numpy", "c"), text)


def _in_sql(*cases: str) -> dict[str, str]:
    """Engines raise where IEEE gives an infinity or a NaN. Where no case holds, NULL is the NaN."""
    return {"sql": f"CASE WHEN {' WHEN '.join(cases)} END"}


def _smooth(name: str, **properties: Any) -> Function:
    return Function(name, use=Use.ANYWHERE, **properties)


def _test(name: str, sign: str, holds: Callable[[Any, Any], bool]) -> Function:
    """Of two numbers, as IEEE has it: false if one is a NaN, unless it is `!=`."""

    def simplified(a: Node, b: Node) -> Node | None:
        constant = a.op is Op.CONST and b.op is Op.CONST
        return as_node(int(holds(a.data, b.data))) if constant else None

    in_sql = {"==": "=", "!=": "<>"}.get(sign, sign)
    spelled = {**_everywhere(f"{{}} {sign} {{}}"), "sql": f"{{}} {in_sql} {{}}"}
    return Function(name, 2, form=Form.TEST, simplified=simplified, spelled=spelled)


def _indicator(name: str, sign: str, test: str, ufunc: str) -> Function:
    """A spec's comparison."""

    def definition(a: Node, b: Node) -> Node:
        missing = hold(call("either", call("is_nan", a), call("is_nan", b)), "missing")
        # The sum is then a NaN. Given a constant one, GCC 12 crashes on nested comparisons.
        return call("where", missing, a + b, call("where", call(test, a, b), 1, 0))

    def in_sympy(sympy: Any, a: Any, b: Any) -> Any:
        return sympy.Piecewise((1, sympy.Rel(a, b, sign)), (0, True))

    return Function(
        name,
        2,
        operator=sign,
        image=(0.0, 1.0),
        on_numbers=getattr(operator, name),
        in_sympy=in_sympy,
        ufunc=ufunc,
        definition=definition,
        doc=f"a {sign} b, as 1 or 0. A NaN propagates.",
    )


def _extreme(name: str, pick: Callable[..., Any], wins: Callable[[Node, Node], Node]) -> Function:
    return Function(
        name,
        2,
        Use.ON_DATA,
        increasing_on=ANY,
        on_numbers=pick,
        in_sympy=lambda sympy, *args: getattr(sympy, name.capitalize())(*args),
        ufunc=f"{name}imum",
        spelled={"numpy": f"np.{name}imum({{}}, {{}})"},
        definition=lambda a, b: call("where", call("either", wins(a, b), call("is_nan", a)), a, b),
        doc="A NaN propagates.",
    )


def _connective(name: str, form: Form, decisive: Node, *signs: str) -> Function:
    def simplified(a: Node, b: Node) -> Node | None:
        if decisive in (a, b):
            return decisive
        return b if a.op is Op.CONST or a is b else a if b.op is Op.CONST else None

    languages = "python", "numpy", "c", "sql"
    spelled = {k: f"{{}} {s} {{}}" for k, s in zip(languages, signs, strict=True)}
    return Function(name, 2, form=form, simplified=simplified, spelled=spelled)


def _of_series(name: str, arity: int, *takes: Kind, gives: Kind = Kind.SERIES) -> Function:
    """The runtime defines these."""
    text = f"series_{name}({', '.join(['{}'] * arity)})"
    spelled = {**_everywhere(f"_{text}"), "c": text}
    return Function(f"series_{name}", arity, takes=takes, gives=gives, spelled=spelled)


def _chosen(condition: Node, then: Node, otherwise: Node) -> Node | None:
    return then if condition is ONE or then is otherwise else {ZERO: otherwise}.get(condition)


def _selected(index: Node, *options: Node) -> Node | None:
    if index.op is Op.CONST:
        return options[int(index.data)]
    return options[0] if len(set(options)) == 1 else None


def _exp_difference(u: Node, d: Node) -> Node:
    return call("exp", u) * call("expm1", d)


def _inverse_hyperbolic_difference(u: Node, d: Node, sign: int) -> Node:
    """Its sinh is ±(v sqrt(u^2 + sign) - u sqrt(v^2 + sign)), whose terms cancel if u v > 0."""
    v = hold(u + d)
    first, second = hold(v * sqrt(u**2 + sign)), hold(u * sqrt(v**2 + sign))
    alike = d * hold(u + v) / hold(first + second)
    return call("asinh", call("where", call("less", 0, u * v), alike, first - second))


def _if_it_holds(name: str, otherwise: Callable[[], Operand], **properties: Any) -> Function:
    """Of a value and a condition. Where that fails, the value need not be defined."""

    def definition(value: Node, condition: Node) -> Node:
        return call("where", call("equal", condition, 0), otherwise(), value * condition)

    return Function(name, 2, definition=definition, **properties)


_OF_SPECS = (
    # The DAG holds it as a power.
    _smooth("sqrt", spelled={"python": "_sqrt({})", **_in_sql("{0} >= 0 THEN SQRT({0})")}),
    _smooth(
        "exp",
        inverse="log",
        derivative=lambda u: call("exp", u),
        difference=_exp_difference,
        image=NONNEGATIVE,
        increasing_on=(-math.inf, 700.0),
        spelled=_in_sql("{0} > 709.78 THEN {inf}", "{0} < -708 THEN 0 ELSE EXP({0})"),
    ),
    _smooth(
        "log",
        inverse="exp",
        logarithm_of=lambda u: u,
        must_be_positive=lambda u: u,
        increasing_on=NONNEGATIVE,
        spelled=_in_sql("{0} > 0 THEN LN({0})", "{0} = 0 THEN -{inf}"),
        poles=((0.0, -math.inf),),
    ),
    _smooth(
        "log1p",
        inverse="expm1",
        logarithm_of=lambda u: 1 + u,
        must_be_positive=lambda u: 1 + u,
        increasing_on=(-1.0, math.inf),
        in_sympy=lambda sympy, u: sympy.log(1 + u),
        spelled=_in_sql(
            "ABS({0}) < 1e-4 THEN {0} * (1 - {0} * (0.5 - {0} / 3))",
            "{0} > -1 THEN LN(1 + {0})",
            "{0} = -1 THEN -{inf}",
        ),
        poles=((-1.0, -math.inf),),
    ),
    _smooth(
        "expm1",
        inverse="log1p",
        derivative=lambda u: call("exp", u),
        difference=_exp_difference,
        image=(-1.0, math.inf),
        increasing_on=(-math.inf, 700.0),
        in_sympy=lambda sympy, u: sympy.exp(u) - 1,
        spelled=_in_sql(
            "ABS({0}) < 1e-4 THEN {0} * (1 + {0} * (0.5 + {0} / 6))",
            "{0} > 709.78 THEN {inf}",
            "{0} < -708 THEN -1 ELSE EXP({0}) - 1",
        ),
    ),
    _smooth(
        "sin",
        derivative=lambda u: call("cos", u),
        difference=lambda u, d: 2 * call("cos", u + d / 2) * call("sin", d / 2),
        image=(-1.0, 1.0),
        spelled=_in_sql("ABS({0}) < {inf} THEN SIN({0})"),
    ),
    _smooth(
        "cos",
        derivative=lambda u: -call("sin", u),
        difference=lambda u, d: -2 * call("sin", u + d / 2) * call("sin", d / 2),
        image=(-1.0, 1.0),
        spelled=_in_sql("ABS({0}) < {inf} THEN COS({0})"),
    ),
    _smooth(
        "tan",
        derivative=lambda u: 1 + call("tan", u) ** 2,
        difference=lambda u, d: call("sin", d) / (call("cos", u) * call("cos", u + d)),
        spelled=_in_sql("ABS({0}) < {inf} THEN TAN({0})"),
    ),
    _smooth(
        "atan",
        inverse="tan",
        derivative=lambda u: 1 / (1 + u**2),
        difference=lambda u, d: call("atan2", d, 1 + u * (u + d)),
        image=(-math.pi / 2, math.pi / 2),
        increasing_on=ANY,
        ufunc="arctan",
        spelled={"sql": "ATAN({})"},
    ),
    _smooth(
        "tanh",
        inverse="atanh",
        derivative=lambda u: 1 - call("tanh", u) ** 2,
        difference=lambda u, d: call("tanh", d) * (1 - call("tanh", u) * call("tanh", u + d)),
        image=(-1.0, 1.0),
        increasing_on=ANY,
        spelled={"sql": "TANH({})"},
    ),
    _smooth(
        "atanh",
        inverse="tanh",
        derivative=lambda u: 1 / ((1 - u) * (1 + u)),
        difference=lambda u, d: call("atanh", d / ((1 - u) * (1 + u) - u * d)),
        must_be_positive=lambda u: 1 - call("abs", u),
        increasing_on=(-1.0, 1.0),
        ufunc="arctanh",
        spelled=_in_sql(
            "ABS({0}) < 1e-5 THEN {0}",
            "ABS({0}) < 1 THEN LN((1 + {0}) / (1 - {0})) / 2",
            "ABS({0}) = 1 THEN {0} * {inf}",
        ),
        poles=((-1.0, -math.inf), (1.0, math.inf)),
    ),
    _smooth(
        "sinh",
        inverse="asinh",
        derivative=lambda u: call("cosh", u),
        difference=lambda u, d: 2 * call("cosh", u + d / 2) * call("sinh", d / 2),
        increasing_on=(-700.0, 700.0),
        spelled=_in_sql(
            "ABS({0}) < 1e-9 THEN {0} WHEN ABS({0}) < 1e-3 THEN {0} * (1 + {0} * {0} / 6)",
            "ABS({0}) > 708 THEN {0} * {inf} ELSE (EXP({0}) - EXP(-{0})) / 2",
        ),
    ),
    _smooth(
        "cosh",
        derivative=lambda u: call("sinh", u),
        difference=lambda u, d: 2 * call("sinh", u + d / 2) * call("sinh", d / 2),
        image=(1.0, math.inf),
        spelled=_in_sql("ABS({0}) > 708 THEN {inf} ELSE (EXP({0}) + EXP(-{0})) / 2"),
    ),
    _smooth(
        "asinh",
        inverse="sinh",
        derivative=lambda u: (1 + u**2) ** Fraction(-1, 2),
        difference=lambda u, d: _inverse_hyperbolic_difference(u, d, 1),
        increasing_on=ANY,
        ufunc="arcsinh",
        spelled=_in_sql(
            "ABS({0}) < 1e-9 THEN {0} WHEN ABS({0}) < 1e-3 THEN {0} * (1 - {0} * {0} / 6)",
            "ABS({0}) > 1e9 THEN SIGN({0}) * (LN(ABS({0})) + 0.6931471805599453e0) "
            "ELSE SIGN({0}) * LN(ABS({0}) + SQRT({0} * {0} + 1))",
        ),
    ),
    _smooth(
        "acosh",
        derivative=lambda u: ((u - 1) * (u + 1)) ** Fraction(-1, 2),
        difference=lambda u, d: _inverse_hyperbolic_difference(u, d, -1),
        must_be_positive=lambda u: u - 1,
        image=NONNEGATIVE,
        increasing_on=(1.0, math.inf),
        ufunc="arccosh",
        spelled=_in_sql(
            "{0} > 1e9 THEN LN({0}) + 0.6931471805599453e0",
            "{0} >= 1 THEN LN({0} + SQRT(({0} - 1) * ({0} + 1)))",
        ),
    ),
    Function(
        "pow",  # to an exponent that is no constant
        2,
        on_numbers=operator.pow,
        in_sympy=lambda sympy, *args: sympy.Pow(*args),
        ufunc="power",
        spelled=_in_sql(
            "{0} = 1 OR {1} = 0 THEN 1",
            "{0} = 0 THEN CASE WHEN {1} > 0 THEN 0 WHEN {1} < 0 THEN {inf} END",
            "{0} < 0 AND {1} <> ROUND({1}) THEN NULL",
            "{1} * LN(ABS({0})) > 709.78 THEN POWER(SIGN({0}), {1}) * {inf}",
            "{1} * LN(ABS({0})) < -708 THEN 0 ELSE POWER({0}, {1})",
        ),
        poles=((0.0, math.inf),),
    ),
    Function(
        "abs",  # of a function of moments u, the DAG holds it as u sign(u)
        use=Use.ANYWHERE,
        image=NONNEGATIVE,
        on_numbers=abs,
        in_sympy=lambda sympy, u: sympy.Abs(u),
        spelled={**_everywhere("abs({})"), "c": "fabs({})", "sql": "ABS({})"},
    ),
    Function(
        "sign",
        derivative=lambda u: ZERO,
        difference=lambda u, d: call("sign", u + d) - call("sign", u),
        must_be_positive=lambda u: call("abs", u),
        image=(-1.0, 1.0),
        on_numbers=lambda u: u / abs(u),
        definition=lambda u: u / call("abs", u),
        doc="It is undefined at 0, where abs has no derivative.",
    ),
    _extreme("min", min, lambda a, b: call("less", a, b)),
    _extreme("max", max, lambda a, b: call("less", b, a)),
    _smooth(
        "expit",
        derivative=lambda u: call("expit", u) * call("expit", -u),
        difference=lambda u, d: call("expit", u) * call("expit", -u - d) * call("expm1", d),
        image=(0.0, 1.0),
        in_sympy=lambda sympy, u: 1 / (1 + sympy.exp(-u)),
        definition=lambda u: 1 / (1 + call("exp", -u)),
        doc="The logistic function. Where exp overflows, this is still right.",
    ),
    _smooth(
        "softplus",
        derivative=lambda u: call("expit", u),
        difference=lambda u, d: call("log1p", call("expit", u) * call("expm1", d)),
        image=NONNEGATIVE,
        in_sympy=lambda sympy, u: sympy.log(1 + sympy.exp(u)),
        definition=lambda u: call("max", u, 0) + call("log1p", call("exp", -call("abs", u))),
        doc="log(1 + exp(u)), without overflow.",
    ),
    _indicator("lt", "<", "less", "less"),
    _indicator("le", "<=", "at_most", "less_equal"),
    _indicator("eq", "==", "equal", "equal"),
    _indicator("ne", "!=", "unequal", "not_equal"),
    _if_it_holds("masked", lambda: 0, doc="It is 0 where the condition fails."),
    _if_it_holds("only_if", lambda: call("nan"), operator="|", doc="Only some rows have it."),
    Function(
        "one",  # in every row; see `Feature.is_weight`
        image=(1.0, 1.0),
        ufunc="ones_like",
        spelled={"python": "1.0", "c": "((void){}, 1.0)", "sql": "1"},
    ),
)

_OF_RULES = (
    Function("atan2", 2, ufunc="arctan2"),
    Function("gamma", spelled={"python": "math.gamma({})", "c": "tgamma({})"}),  # on scalars
    Function("erfc", spelled={"python": "math.erfc({})", "numpy": "_each(math.erfc, {})"}),
    Function(
        "normal_cdf",
        definition=lambda z: call("erfc", Fraction(-math.sqrt(0.5)) * z) / 2,
        doc="The standard normal distribution function.",
    ),
    Function(
        "normal_quantile",
        spelled={"python": "_normal_quantile({})", "numpy": "_each(_normal_quantile, {})"},
    ),
    Function(
        "student_quantile",  # given the normal quantile, and the freedom: see calculus/student.py
        2,
        spelled={"python": "_student_quantile({}, {})", "numpy": "_each_student({}, {})"},
    ),
    # C has these two of its own, since a call of libm's would keep a formula from vectorising.
    Function(
        "inverse_cbrt",  # from 1 up
        spelled={"python": "_pow({}, -1 / 3)", "numpy": "np.power({}, -1 / 3)"},
    ),
    Function("expm1_below_0", spelled={"python": "_expm1({})", "numpy": "np.expm1({})"}),
    Function("power_of_two", spelled=dict.fromkeys(("python", "numpy"), "_power_of_two({})")),
    Function(
        "inverse",
        definition=lambda scale: call("where", call("less", 0, scale), 1 / scale, 0),
        doc="A constant feature has the scale 0, and its deviations stay 0.",
    ),
    Function("nan", 0, spelled={**_everywhere("math.nan"), "c": "NAN", "sql": "NULL"}),
    Function("infinity", 0, spelled={**_everywhere("math.inf"), "c": "INFINITY", "sql": "{inf}"}),
    _test("less", "<", operator.lt),
    _test("at_most", "<=", operator.le),
    _test("equal", "==", operator.eq),
    _test("unequal", "!=", operator.ne),
    Function(
        "is_finite",
        form=Form.TEST,
        spelled={
            "python": "math.isfinite({})",
            "numpy": "np.isfinite({})",
            "c": "isfinite({})",
            "sql": "ABS({}) < {inf}",
        },
    ),
    Function(
        "is_nan",
        form=Form.TEST,
        spelled={
            "python": "math.isnan({})",
            "numpy": "np.isnan({})",
            "c": "isnan({})",
            "sql": "{} IS NULL",
        },
    ),
    Function(
        "is_whole",
        form=Form.TEST,
        spelled={
            "python": "float.is_integer({})",
            "numpy": "np.floor({0}) == {0}",
            "c": "floor({0}) == {0}",
        },
    ),
    _connective("both", Form.CONJUNCTION, ZERO, "and", "&", "&&", "AND"),
    _connective("either", Form.DISJUNCTION, ONE, "or", "|", "||", "OR"),
    Function(
        "where",
        3,
        form=Form.CHOICE,
        simplified=_chosen,
        spelled={
            "python": "{1} if {0} else {2}",
            "numpy": "_where({}, {}, {})",
            "c": "{} ? {} : {}",
            **_in_sql("{} THEN {} ELSE {}"),
        },
    ),
    Function(
        "select",  # by an index that is the same for every series
        0,
        simplified=_selected,
        spelled={**_everywhere("({rest})[{0}]"), "c": "((const double[]){{{rest}}})[{0}]"},
    ),
    Function(
        "larger",  # of two that are not NaN; unlike max, it keeps a formula from vectorising
        2,
        spelled={
            "python": "max({}, {})",
            "numpy": "np.maximum({}, {})",
            "c": "fmax({}, {})",
            **_in_sql("{0} < {1} THEN {1} ELSE {0}"),
        },
    ),
    Function(
        "worse",
        2,
        spelled={"python": "max({}, {})", "numpy": "np.maximum({}, {})"},
        definition=lambda a, b: call("where", call("less", a, b), b, a),
        doc="Of two statuses that hold at once, the larger is reported.",
    ),
)

_OF_SERIES = (
    _of_series("input", 4, Kind.DIRECTION, Kind.WHOLE, Kind.WHOLE),
    _of_series("value", 1, gives=Kind.REAL),
    _of_series("affine", 3),
    _of_series("add", 3),
    _of_series("product", 2),
    _of_series("add_product", 4),
    _of_series("compose", 7),
    _of_series("pair", 2),
)

FUNCTIONS = {function.name: function for function in (*_OF_SPECS, *_OF_RULES, *_OF_SERIES)}
