"""The parts of the paper that hold formulas, and what their letters stand for."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Place:
    name: str
    start: str  # the words at which it begins; it ends where the next begins
    functionals: Mapping[str, str] = field(default_factory=dict)  # none if it is passed over
    abstract: bool = False  # T is made of unspecified functionals
    law: str = "any"
    orders: tuple[int, ...] = (0,)  # the values that are tried for a general r


_MEAN = {"T": "g(mu)"}
_QUOTIENT = {"T": "U*g(S)"}
_ANY_R = (4, 5, 6)
_RELATIVE = {"T": "mu{r}/mu^{r}", "U": "mu{r}", "S": "mu1"}

PLACES = [
    Place("Section 2", r"Applying (\ref{2.1}) gives", {"T": "g(S1,S2)"}, True),
    Place("", "and so on, where $S_{a"),
    Place("Corollary 2.1", r"\begin{corollary}", {"T": "g(S1,S2)"}, True),
    Place("", "and so on, where"),
    Place("Section 3", "The most important are", _MEAN),
    Place("", "where\n"),
    Place("Theorem 3.1", "Under regularity conditions", _MEAN),
    Place("Theorem 3.2", "The `reduced'", _MEAN),
    Place("", "In particular, for $Y_n$"),
    Place("Example 3.1", "Then\n", {"T": "g(S)"}, True),
    Place("", "This example gives bracket functions for a product"),
    Place("Example 3.2", "Then\n", {"T": "S1*S2"}, True),
    Place("", "for a Studentized function"),
    Place("Example 3.4", "Then\n", _QUOTIENT, True),
    Place("", "Further terms are given"),
    Place("Example 4.1", "Example 3.1 implies", _MEAN),
    Place("", "For example, an estimate of"),
    Place("Corollary 4.1", "Some particular cases of the theorem", {"T": "mu{r}"}, orders=_ANY_R),
    Place("Corollary 4.2", r"\end{corollary}", {"T": "mu2"}),
    Place("After Corollary 4.2, T = μr", r"\mu_r$,", {"T": "mu{r}"}, orders=_ANY_R),
    Place("After Corollary 4.2, T = μ2", "For $r=2$ this gives", {"T": "mu2"}),
    Place("After Corollary 4.2, T = μ3", "and for $r=3$ this gives", {"T": "mu3"}),
    Place("Example 4.2", "Suppose that $r$ is an odd", {"T": "mu3"}, law="symmetric"),
    Place("Example 4.2, normal", "For $F$ normal this gives", {"T": "mu3"}, law="normal"),
    Place("", "This example is about standardized"),
    Place("Example 4.3", "and the bracket functions", {"U": "mu{r}", "S": "mu2"}, orders=_ANY_R),
    Place("Example 4.3, symmetric", "for $r$ odd and", {"T": "mu3/mu2^(3/2)"}, law="symmetric"),
    Place("", "For $F$ normal this is in agreement"),
    Place("Example 4.4", "the other non-zero leading terms", _RELATIVE, orders=_ANY_R),
    Place("Example 4.4, r = 2", "For $r=2$, this reduces", _RELATIVE, orders=(2,)),
    Place("", "This example is about the coefficient"),
    Place("Example 4.5", "so the terms needed", {"T": "sqrt(mu2)/mu", "U": "1/mu", "S": "mu2"}),
    Place("Appendix A", r"\section*{Appendix A}", _QUOTIENT, True),
    Place("", r"\section*{Appendix B}"),
    Place("Appendix B", "For each $N$, we order", {"T": "mu2"}),
    Place("", r"\newpage"),
]

UNNAMED = ("\\mu^{-2r}\\left(r^{2}", "T(F)^{2}(\\mu_{4}")
"""How two formulas for a21 begin, which the paper names only in words."""

FIXES = {
    ("Corollary 2.1", "T_{·12345}"): [("Σ^4", "Σ^5")],
    ("Corollary 2.1", "[11]_T"): [("g_{·i}g_{·j}", "g_{·ij}")],
    ("Corollary 2.1", "[111]_T"): [("g_{·ijk}Σ^3", "g_{·ijk}")],
    ("Corollary 2.1", "[1122]_T"): [("[11]_{S_i}[11]_{S_j}", "[11]_{S_{i_1}}[11]_{S_{i_2}}")],
    ("Theorem 3.1", "a_{13}"): [("+[1122]_T/12", "-[1122]_T/8+[11122]_T/12")],
    ("Example 3.1", "T_{·12345}"): [("Σ^4", "Σ^5")],
    ("Example 3.1", "[1,122]_T"): [("[111]_S", "[11]_S")],
    ("Example 3.2", "T_{·1}"): [("S_1S_{1·1}", "S_2S_{1·1}")],
    ("Example 3.2", "T_{·12}"): [("+S_1S_{2·12})", "+S_{1·1}S_{2·2})")],
    ("Example 3.2", "T_{·1234}"): [("S_{1·2}S_{2·34}", "S_{1·12}S_{2·34}")],
    ("Example 3.2", "[1^3]_T"): [("3S_2^2", "3S_1S_2^2")],
    ("Corollary 4.1", "μ_{r·12…r-1}"): [("(-1)^{r-1}", "(-1)^r")],
    ("Corollary 4.1", "μ_{r·12…r}"): [("(-1)^r", "(-1)^{r-1}")],
    ("Corollary 4.1", "μ_{r·1^p}"): [("h_1^r-μ_{r-p+1}h_1^{p-1}", "(h_1^r-μ_{r-p+1}h_1^{p-1})")],
    ("Corollary 4.2", "μ_{5·123}"): [("60h_1h_2h_3", "60h_1h_2h_3μ_2")],
    ("Corollary 4.2", "μ_{5·1234}"): [("60", "-60")],
    ("Example 4.4", "a_{21}"): [("2rμ^{-2r-1}", "2rμ^{-2r-1}μ_r"), ("(μ_4-μ_2^2)", "μ_2")],
    ("Appendix A", "[1,122]_T"): [("2g_1g_3", "g_1g_3")],
    ("Appendix A", "[1,2^2,12]_T"): [("2g_1^4", "g_1^4"), ("2g_1^3g_2", "g_1^3g_2")],
    ("Appendix A", "[1,2,13,23]_T"): [
        ("g_0^3g_1^2", "g_0^2g_1^2"),
        ("2g_0g_1U(", "2g_0g_1^3U("),
        ("U_{·12}]U[", "U_{·12}]+U["),
    ],
    ("Appendix A", "[1,2,3,123]_T"): [
        ("[U_{·1}S_{·1}S_{·3}U_{·123}]", "[U_{·1}S_{·2}S_{·3}U_{·123}]"),
        ("[1]_S^2", "[1^2]_S"),
    ],
}
"""What to replace, where that is clearer than the engine's own form. Each is checked."""
