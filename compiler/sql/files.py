"""Databases that are one file."""

import re
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from ..extras import optional
from ..frontend.diagnostics import printable

SIGNATURES = {"sqlite": rb"SQLite format 3\x00", "duckdb": rb"(?s).{8}DUCK..\x00{6}"}
KINDS = {"sqlite": "an SQLite database", "duckdb": "a DuckDB database"}


def dialect_of_file(path: str) -> str | None:
    """If it is a database. A pipe is not looked at, as that would use up its first bytes."""
    if not Path(path).is_file():
        return None
    with open(path, "rb") as file:
        start = file.read(32)
    return next((name for name, mark in SIGNATURES.items() if re.match(mark, start)), None)


@contextmanager
def opened(path: str, dialect: str) -> Iterator[Any]:
    """A connection that can only read. The engine's errors become ours."""
    driver = optional({"sqlite": "sqlite3"}.get(dialect, dialect), "sql")
    file = Path(path).resolve()
    try:
        if dialect == "sqlite":
            connection = driver.connect(f"{file.as_uri()}?mode=ro", uri=True)
        else:
            connection = driver.connect(str(file), read_only=True)
        with closing(connection):
            yield connection
    except driver.Error as error:
        reason = str(error).partition("\n")[0]
        raise ValueError(printable(f"{path}, {KINDS[dialect]}: {reason}")) from None
