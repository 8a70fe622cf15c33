"""Finding a spec (a file, a catalogue name or a bare expression) and reading it."""

import codecs
import os
import re
import tomllib
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..errors import SpecError
from ..resources import folder
from . import limits
from .diagnostics import printable, suggestion
from .spec import RANKS, Spec, checked

SpecLike = str | os.PathLike[str]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DATA_FILE = re.compile(r"\.(csv|tsv|parquet|feather|jsonl|xlsx|gz|zip)$", re.IGNORECASE)
_PASTED = str.maketrans(
    {
        "\N{MINUS SIGN}": "-",
        "\N{EN DASH}": "-",
        "\N{NO-BREAK SPACE}": " ",
        "\N{LEFT DOUBLE QUOTATION MARK}": '"',
        "\N{RIGHT DOUBLE QUOTATION MARK}": '"',
    }
)


def catalogue() -> dict[str, Path]:
    return {path.stem: path for path in sorted(folder("specs").glob("*.toml"))}


def load(spec: SpecLike | Mapping[str, str], **keys: Any) -> Spec:
    """An existing file wins, then the catalogue. Keywords replace the spec's own keys."""
    if isinstance(spec, Mapping):
        found = checked({"outputs": spec, **keys}, "<outputs>")
        entries = catalogue()
        for name in (name for name, text in spec.items() if text in entries):
            raise SpecError(f"<outputs>: {name!r:.80}: write an expression, not a spec's name")
        return found
    if not isinstance(spec, str | os.PathLike):
        raise TypeError(
            f"a spec is a path, a catalogue name, an expression or a dict, not {spec!r:.60}"
        )
    text = os.fspath(spec)
    if os.path.isfile(text):
        path, origin = Path(text), printable(text)
    elif text in (entries := catalogue()):
        path, origin = entries[text], text
    elif not isinstance(spec, str) or text.lower().endswith(".toml"):
        hint = suggestion(Path(text).stem, entries)
        raise SpecError(f"{printable(text)}: there is no such spec file{hint}")
    elif _is_misspelt_entry(text, keys):
        hint = suggestion(text, entries) or "; `momentc list` shows the catalogue"
        raise SpecError(f"{text[:80]}: not a file, a catalogue name or an expression{hint}")
    else:
        return checked({"functional": text, **keys}, "<expression>")
    try:
        table = _read(path, origin)
    except SpecError:
        if _DATA_FILE.search(text):
            raise SpecError(f"{origin}: this looks like data, where a spec should come") from None
        raise
    return checked(_overridden(table, keys), origin, _name_from(path.stem))


def is_for_a_table(spec: SpecLike) -> bool:
    """Whether it is a file or a catalogue entry with `[outputs]`, equations or ranks."""
    text = os.fspath(spec)
    text = text if os.path.isfile(text) else str(catalogue().get(text, ""))
    if not os.path.isfile(text) or _DATA_FILE.search(text):
        return False
    keys = _read(Path(text), printable(text), warns=False)
    return bool(
        {"outputs", "unknowns"} & {*keys}
        or RANKS.search(f"{keys.get('functional')} {keys.get('define')}")
    )


def _is_misspelt_entry(text: str, keys: dict[str, Any]) -> bool:
    one_word = re.fullmatch(r"(?!(mu|kappa)\d*$)[A-Za-z_]\w*", text)
    return bool(one_word) and not {"define", "unknowns"} & {*keys}


def _name_from(stem: str) -> str:
    name = re.sub(r"[^A-Za-z0-9_]+", "_", stem).strip("_")
    return (name if name[:1].isalpha() else f"statistic_{name}".rstrip("_"))[: limits.NAME_LENGTH]


def _overridden(table: dict[str, Any], keys: dict[str, Any]) -> dict[str, Any]:
    merged = {**table, **keys}
    for pair in (("variables", "samples"), ("functional", "outputs"), ("equations", "minimize")):
        for given, displaced in (pair, pair[::-1]):
            if given in keys and displaced not in keys:
                merged.pop(displaced, None)
    replaced = {"equations", "minimize"} if "unknowns" in table else {"functional", "outputs"}
    if replaced & {*keys} and "expects" not in keys:
        merged.pop("expects", None)  # they were of another statistic
    for key in ("parameters", "define", "start"):
        if isinstance(table.get(key), dict) and isinstance(keys.get(key), dict):
            merged[key] = {**table[key], **keys[key]}
    return merged


def _read(path: Path, origin: str, *, warns: bool = True) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            raw = file.read(limits.SPEC_BYTES + 1)
    except OSError as error:
        raise SpecError(f"{origin}: cannot be read: {error.strerror}") from None
    if len(raw) > limits.SPEC_BYTES:
        raise SpecError(f"{origin}: larger than the limit of {limits.SPEC_BYTES} bytes; shorten it")
    try:
        text = re.sub(r"\r\n?", "\n", _decode(raw, origin if warns else None))
    except UnicodeDecodeError:
        raise SpecError(f"{origin}: not a text file; save it as UTF-8") from None
    # Typography is undone only in a file that is not valid with it, so a doc keeps its own.
    for attempt in (text, text.translate(_PASTED)):
        try:
            return tomllib.loads(attempt)
        except RecursionError:
            raise SpecError(f"{origin}: the nesting of its lists is too deep; lower it") from None
        except ValueError as error:
            reason = str(error)
    raise SpecError(f"{origin}: not valid TOML: {reason}{_pointer(text, reason)}")


def _decode(raw: bytes, origin: str | None) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return raw.decode(encoding)
    if 0 in raw[:2]:
        return raw.decode("utf-16-be" if raw[0] == 0 else "utf-16-le")
    try:
        return raw.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = raw.decode("cp1252")
    if origin:
        message = f"{origin}: not UTF-8, so read as Windows-1252; save it as UTF-8 to be sure"
        warnings.warn(message, UnicodeWarning, stacklevel=5)
    return text


def _pointer(text: str, reason: str) -> str:
    place = re.search(r"line (\d+), column (\d+)", reason)
    if not place or int(place[2]) > 200:
        return ""
    line = text.split("\n")[int(place[1]) - 1]
    return f"\n    {printable(line[:200])}\n    {' ' * (int(place[2]) - 1)}^"
