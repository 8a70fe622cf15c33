"""Error messages that name the file and key, and point at the spot."""

from collections.abc import Iterable
from dataclasses import dataclass

from ..errors import SpecError

_CONTEXT = 60


def printable(text: str) -> str:
    """Control characters would move the caret, or the user's terminal."""
    return "".join(c if c.isprintable() else " " if c.isspace() else "?" for c in text)


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or nothing."""
    from difflib import get_close_matches  # a cached `compile` has no use for it

    by_folded = {candidate.lower(): candidate for candidate in known}
    near = get_close_matches(name[:100].lower(), by_folded, n=1, cutoff=0.6)
    return f"; did you mean '{by_folded[near[0]]}'?" if near else ""


@dataclass(frozen=True)
class Source:
    """The text under one key of a spec."""

    origin: str
    key: str
    text: str

    def error(self, message: str, start: int, end: int | None = None) -> SpecError:
        first = max(0, start - _CONTEXT)
        shown = printable(self.text[first : start + _CONTEXT])
        lead = "..." if first else ""
        trail = "..." if start + _CONTEXT < len(self.text) else ""
        width = max(1, min((end or start) - start, _CONTEXT))
        caret = " " * (len(lead) + start - first) + "^" * width
        return SpecError(
            f"{self.origin}: {self.key}: {message}\n    {lead}{shown}{trail}\n    {caret}"
        )
