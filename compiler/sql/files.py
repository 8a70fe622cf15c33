"""Databases that are one file."""

import os
import re
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from ..databases import KINDS, SIGNATURES
from ..extras import optional
from ..frontend.diagnostics import printable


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
        connection = (_in_sqlite if dialect == "sqlite" else _in_duckdb)(driver, file)
        with closing(connection):
            yield connection
    except driver.Error as error:
        reason = str(error).partition("\n")[0]
        raise ValueError(printable(f"{path}, {KINDS[dialect]}: {reason}")) from None


def _in_sqlite(driver: Any, file: Path) -> Any:
    """A reader in WAL mode makes two files, which only one that may write removes on closing."""
    with file.open("rb") as stream:
        makes_files = stream.read(19)[18:] == b"\2" and not Path(f"{file}-wal").exists()
    may_write = os.access(file, os.W_OK) and os.access(file.parent, os.W_OK)
    mode = "mode=ro" if not makes_files else "mode=rw" if may_write else "immutable=1"
    connection = driver.connect(f"{file.as_uri()}?{mode}", uri=True)
    connection.execute("PRAGMA query_only = 1")
    return connection


def _in_duckdb(driver: Any, file: Path) -> Any:
    try:
        return driver.connect(str(file), read_only=True)
    except driver.ConnectionException:  # this process has it open for writing
        return driver.connect(str(file)).execute("BEGIN TRANSACTION READ ONLY")
