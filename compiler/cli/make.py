"""What `make gen` and `make check` run. Their variables arrive as text, in the environment."""

import os
import shlex
import sys

from ..frontend.files import catalogue
from . import main


def specs_in(text: str) -> list[str]:
    """A list of files and catalogue names, whose paths may hold spaces; or else one expression."""
    found: list[str] = []
    words = text.split(" ")
    while words := _stripped(words):
        lengths = range(len(words), 0, -1)
        length = next((k for k in lengths if _is_spec(" ".join(words[:k]))), 0)
        if not length:
            return _quoted(text)
        found.append(" ".join(words[:length]))
        words = words[length:]
    return found


def _stripped(words: list[str]) -> list[str]:
    return words[next((i for i, word in enumerate(words) if word), len(words)) :]


def _is_spec(text: str) -> bool:
    return os.path.isfile(text) or text in catalogue()


def _quoted(text: str) -> list[str]:
    try:
        words = shlex.split(text)
    except ValueError:
        return [text]
    listed = all(_is_spec(word) or word.endswith(".toml") or word.isidentifier() for word in words)
    return words if listed else [text]


if __name__ == "__main__":
    options = [f"--{key}={os.environ[f'MOMENTC_MAKE_{key.upper()}']}" for key in ("out", "backend")]
    specs = specs_in(os.environ["MOMENTC_MAKE_SPEC"])
    sys.exit(main(["gen", *options, *sys.argv[1:], "--", *specs]))
