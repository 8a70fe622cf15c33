"""What `make gen` and `make check` run. Their variables arrive as text, in the environment."""

import glob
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
            return _paths(_quoted(text))
        found.append(" ".join(words[:length]))
        words = words[length:]
    return _paths(found)


def _stripped(words: list[str]) -> list[str]:
    return words[next((i for i, word in enumerate(words) if word), len(words)) :]


def _matches(text: str) -> list[str]:
    """No shell has seen the text, so `~` and wildcards are still in it."""
    if os.path.isfile(text):
        return [text]
    pattern = os.path.expanduser(text)
    return sorted(glob.glob(pattern)) if pattern.endswith(".toml") else []


def _paths(specs: list[str]) -> list[str]:
    return [path for spec in specs for path in _matches(spec) or [spec]]


def _is_spec(text: str) -> bool:
    return bool(_matches(text)) or text in catalogue()


def _quoted(text: str) -> list[str]:
    try:
        words = shlex.split(text)
    except ValueError:
        return [text]
    listed = all(_is_spec(word) or word.endswith(".toml") or word.isidentifier() for word in words)
    return words if listed else [text]


if __name__ == "__main__":
    out, backend, only, shared = (
        os.environ.get(f"MOMENTC_MAKE_{k}", "")
        for k in ("OUT", "BACKEND", "ONLY", "SHARED_RUNTIME")
    )
    options = [f"--out={os.path.expanduser(out)}", f"--backend={backend}"]
    options += [f"--only={only}"] if only else []
    options += ["--shared-runtime"] if shared.lower() not in ("", "0", "no", "false") else []
    specs = specs_in(os.environ["MOMENTC_MAKE_SPEC"])
    for path in (spec for spec in specs if spec.endswith(".toml") and not os.path.isabs(spec)):
        if not os.path.exists(path):
            print(f"momentc: make looks for {path} in {os.getcwd()}", file=sys.stderr)
    sys.exit(main(["gen", *options, *sys.argv[1:], "--", *specs]))
