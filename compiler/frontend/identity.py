"""The identity that a saved state carries. It is a stored format, and must never change.

It digests the parsed text, before any simplification, so it does not depend on how a release
reduces a functional. Spacing, the spelling of numbers, and the spec's name, doc, order and bounds
leave it alone. A definition counts as its body.
"""

import json
from collections.abc import Mapping
from hashlib import sha256

from .syntax import Syntax


def identity_of(
    tree: Syntax, definitions: Mapping[str, Syntax], samples: tuple[tuple[str, ...], ...]
) -> str:
    defined: dict[str, str] = {}

    def digest(part: Syntax) -> str:
        if part.kind == "name" and part.word in definitions:
            return defined[part.word]
        word = "mean" if (part.kind, part.word) == ("call", "E") else part.word
        return _digest([part.kind, word, part.operators, [digest(p) for p in part.operands]])

    for name, body in definitions.items():  # each comes after those that it uses
        defined[name] = digest(body)
    return _digest([samples, digest(tree)])[:32]


def _digest(value: object) -> str:
    return sha256(json.dumps(value).encode()).hexdigest()
