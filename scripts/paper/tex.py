"""From the paper's TeX to equations, and from each side of one to SymPy."""

import re
from collections.abc import Iterator
from itertools import permutations, product

import sympy

from . import atoms
from .atoms import Expr

_MATH = re.compile(r"\\begin\{eqnarray\*?\}(.*?)\\end\{eqnarray\*?\}|\$(.*?)\$", re.DOTALL)
_CLEANING = [
    (r"\\\\|\\(left|right|Bigg|nonumber|qquad|label\{.*?\}|\s)|&", " "),
    (r"\\mbox\{.*?\}", ";"),
    (r"\\\{", "("),
    (r"\\\}", ")"),
    (r"\\cdots", "…"),
    (r"\\cdot", "·"),
    (r"\\mu", "μ"),
    (r"\\nu", "\N{GREEK SMALL LETTER NU}"),
    (r"\\sum", "Σ"),
    (r"\s", ""),
    (r"(?<=[_^])\{(\w)\}", r"\1"),
    (r"(?<![_^])\{([\d,]+)\}", r"\1"),
]
_INDEX = r"i_\d|[ijkl]"


class Unreadable(Exception):
    pass


def equations(tex: str) -> Iterator[list[str]]:
    """The sides of each chain of equalities. A parenthesis that closes nothing is dropped."""
    for match in _MATH.finditer(tex):
        text = match[1] or match[2]
        for pattern, replacement in _CLEANING:
            text = re.sub(pattern, replacement, text)
        depth, current = 0, ""
        for character in text + ";":
            if character == ";" or (character in ",.:" and not depth):
                if "=" in current:
                    yield re.split(r"=(?![^{]*\})", current)
                depth, current = 0, ""
            elif character != ")" or depth:
                depth += (character in "([") - (character in ")]")
                current += character


def parse(text: str, r: int = 0, *, tensor: bool = False) -> Expr:
    """Where the paper has a general k or p, it is 3. With `tensor`, g has two arguments."""
    text = _written_out(text, r)
    if not tensor:
        return _Parser(text, r).whole()
    total = 0
    for term in re.split(r"\+(?![^(]*\))", text):
        indices = sorted(set(re.findall(_INDEX, term)), reverse=True)
        for values in product("12", repeat=len(indices)):
            concrete = term
            for index, value in zip(indices, values, strict=True):
                concrete = concrete.replace(index, value)
            total += _Parser(re.sub(r"S_\{(\d)\}", r"S_\1", concrete), r).whole()
    return total


def _written_out(text: str, r: int) -> str:
    def run(pattern: str, first: int, last: int) -> str:
        return "".join(pattern.replace("#", str(k)) for k in range(first, last + 1))

    for short, full in {
        "·12…r-1": "·" + run("#", 1, r - 1),
        "·12…r": "·" + run("#", 1, r),
        "h_2…h_{r-1}": run("h_#", 2, r - 1),
        "h_1…h_r": run("h_#", 1, r),
        "h_1…h_p": run("h_#", 1, 3),
        "·1^p": "·111",
        "·1…p": "·123",
        "·1…5": "·12345",
        "[1…1]": "[111]",
        "[1^k]": "[1^3]",
        "i_1…i_4": run("i_#", 1, 4),
        "i_1…i_5": run("i_#", 1, 5),
        "S_{·1}…S_{·5}": run("S_{·#}", 1, 5),
        "S_{i_1·1}…S_{i_5·5}": run("S_{i_#·#}", 1, 5),
        "S_{i_1·1}…S_{i_k·1}": run("S_{i_#·1}", 1, 3),
        "g_{·i_1}…g_{·i_k}": run("g_{·i_#}", 1, 3),
    }.items():
        text = text.replace(short, full)
    return text


class _Parser:
    def __init__(self, text: str, r: int) -> None:
        self.text, self.r = text, r

    def take(self, pattern: str) -> re.Match[str] | None:
        if match := re.match(pattern, self.text):
            self.text = self.text[match.end() :]
        return match

    def whole(self) -> Expr:
        value = self.sum()
        if self.text:
            raise Unreadable(self.text)
        return value

    def inner(self, text: str) -> Expr:
        return _Parser(text, self.r).whole()

    def script(self, mark: str) -> str | None:
        """The text of a subscript or superscript, if one comes next."""
        match = self.take(re.escape(mark) + r"(?:\{([^{}]*)\}|(\w))")
        return (match[1] or match[2]) if match else None

    def sum(self) -> Expr:
        total = 0 if self.text.startswith("-") else self.term()
        while sign := self.take("[+-]"):
            total += self.term() * (1 if sign[0] == "+" else -1)
        return total

    def term(self) -> Expr:
        value = self.power()
        while self.text and self.text[0] not in "+-)]":
            value = value / self.power() if self.take("/") else value * self.power()
        return value

    def power(self) -> Expr:
        if self.take("Σ"):
            return self.symmetrised(self.script("^"))
        value = self.atom()
        if self.take("!"):
            value = sympy.factorial(value)
        return value ** self.inner(exponent) if (exponent := self.script("^")) else value

    def symmetrised(self, count: str | None) -> Expr:
        """So many like terms: labels are permuted and, after (count), the functionals swapped."""
        if count is None:
            raise Unreadable(self.text)
        term = self.term()
        labels = atoms.points_in(term)
        swaps = [{}, {"S1": "S2", "S2": "S1", "U": "S", "S": "U"}][: 1 + count.startswith("(")]
        images = [
            atoms.renamed(term, dict(zip(labels, order, strict=True)), swap)
            for order in permutations(labels)
            for swap in swaps
        ]
        return self.inner(count) * sympy.Add(*images) / len(images)

    def atom(self) -> Expr:
        if match := self.take(r"\(((?:\d+_\d(?:\^\d)?)+)\)"):
            found = re.findall(r"(\d+)_(\d)(?:\^(\d))?", match[1])
            return atoms.bracket([(f"mu{r}", at) for at, r, k in found for _ in range(int(k or 1))])
        if match := self.take(r"\[([\dUST][^]]*)\]"):
            return self.bracket(match[1], (self.script("_") or "T").replace("_", ""))
        if self.take(r"[(\[]"):
            value = self.sum()
            if not self.take(r"[)\]]"):
                raise Unreadable(self.text)
            return sympy.ff(value, self.inner(terms)) if (terms := self.script("_")) else value
        if match := self.take(r"\d+"):
            return sympy.Integer(match[0])
        if match := self.take("[kp]" + "|r" * (self.r > 0)):
            return sympy.Integer(self.r if match[0] == "r" else 3)
        if match := self.take("[μ\N{GREEK SMALL LETTER NU}aghUSTABC]"):
            return self.letter(match[0], self.script("_") or "")
        raise Unreadable(self.text)

    def letter(self, letter: str, subscript: str) -> Expr:
        which, dot, labels = subscript.partition("·")
        if self.take(r"\(F\)"):
            return sympy.Symbol(f"{letter}_{which}{labels}" if subscript else letter)
        if letter == "g" and dot:
            return sympy.Symbol(f"g_d{labels.count('1')}_{labels.count('2')}")
        index = self.inner(which) if which else ""
        name = f"{'mu' if letter == 'μ' else letter}{index}"
        if dot:
            return atoms.derivative(name, labels)
        if letter == "\N{GREEK SMALL LETTER NU}":
            return atoms.moment(index) / atoms.moment(2) ** (index / 2)
        return atoms.moment(index) if letter == "μ" and which else sympy.Symbol(name)

    def bracket(self, text: str, owner: str) -> Expr:
        pattern = r"(?:([UST])_\{(\d?)·(\d+)\}|(\d+))(?:\^(\d))?,?"
        if re.sub(pattern, "", text):
            raise Unreadable(text)
        return atoms.bracket(
            [
                (letter + which or owner, labels or own)
                for letter, which, labels, own, power in re.findall(pattern, text)
                for _ in range(int(power or 1))
            ]
        )
