"""The table or query whose rows are summed, and what is known of its columns."""

import re
from collections.abc import Hashable, Sequence
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from ..databases import KINDS
from ..extras import optional
from ..tables.frames import Array, Frame, Keys, keys_of, offer, shown
from .connections import Connection
from .engines import Engine

TableName = str | Sequence[str]  # or its parts, from the catalogue's down
_PART = re.compile(r'"((?:[^"]|"")+)"|([^."]+)')
_MOST_LEVELS = 1000


class Source(NamedTuple):
    text: str  # as it stands after FROM
    title: str
    ordered: str = ""  # the query itself, if it puts its rows in order

    @property
    def is_table(self) -> bool:
        return not self.text.startswith("(")

    @classmethod
    def of(
        cls, engine: Engine, table: TableName | None, query: str | None, tables: Sequence[str] = ()
    ) -> "Source":
        """A name with dots is in a schema, unless it is one of `tables`."""
        if (table is None) == (query is None):
            raise ValueError("give either table or query, to say which rows to read")
        if table is None:
            return cls._of_query(engine, str(query))
        parts = (
            table if not isinstance(table, str) else [table] if table in tables else _parts(table)
        )
        return cls(".".join(map(engine.quoted, parts or [""])), shown(".".join(parts)))

    @classmethod
    def _of_query(cls, engine: Engine, query: str) -> "Source":
        """It is run as a subquery, where no engine lets a statement write."""
        sqlglot = optional("sqlglot", "sql")
        try:
            tokens = sqlglot.Dialect.get_or_raise(engine.name).tokenize(query)
        except sqlglot.errors.TokenError:
            raise ValueError("query has a quotation mark or comment that is not closed") from None
        while tokens and tokens[-1].token_type.name == "SEMICOLON":
            query = query[: tokens.pop().start]
        kinds = [token.token_type.name for token in tokens]
        depths = [*accumulate((kind == "L_PAREN") - (kind == "R_PAREN") for kind in kinds)]
        reads = kinds and kinds[0] in ("SELECT", "WITH", "FROM", "VALUES", "L_PAREN", "TABLE")
        if not reads or "SEMICOLON" in kinds or min(depths) < 0 or depths[-1]:
            raise ValueError("query must be one whole SELECT statement")
        is_ordered = ("ORDER_BY", 0) in zip(kinds, depths, strict=True)
        return cls(f"(\n{query.strip()}\n  )", "a query", query * is_ordered)


def _parts(name: str) -> list[str]:
    """Those in double quotes may hold dots."""
    if "." not in name or not re.fullmatch(rf"(?:{_PART.pattern})(?:\.(?:{_PART.pattern}))*", name):
        return [name]
    return [quoted.replace('""', '"') or bare for quoted, bare in _PART.findall(name)]


class Columns(Frame):
    """Of a table that is out of reach. Any name may be a column, and one of numbers."""

    def __init__(self, names: Sequence[Hashable] = ()) -> None:
        super().__init__(names, dict[Hashable, Any]().__getitem__)
        self.kinds: dict[Hashable, str | None] = {}  # of those that need care: see `Engine.kinds`

    def as_key(self, name: Hashable, engine: Engine) -> str:
        """Without its table, SQLite would take a misspelled name for a string."""
        column = f"t.{engine.quoted(name)}"
        return f"CAST({column} AS VARCHAR)" if self.kinds.get(name) == "nanoseconds" else column

    def typed(self, name: Hashable, values: Any) -> Any:
        """Returns the values that the database has, given those that its driver gave."""
        dtype = {"single": "f4", "nanoseconds": "M8[ns]"}.get(self.kinds.get(name) or "")
        if dtype == "M8[ns]":  # DuckDB 1.1 writes the zeros of a fraction as NUL
            values = [text and text.replace("\0", "0") for text in values]
        return np.array(values, dtype) if dtype else values

    def require(self, name: Hashable, remedy: str = "") -> None:
        pass

    def is_categorical(self, name: Hashable) -> bool:
        return False

    def label(self, name: Hashable, text: str) -> Any:
        return text

    def keys(self, name: Hashable, *, in_order: bool = True) -> Keys:
        raise ValueError(
            f"factor({name}) needs the column's values, and so a connection; or write an "
            f"indicator for each value but one, as in ({name} == 2)"
        )


class LiveColumns(Columns):
    """Only a regressor's values are looked at."""

    def __init__(self, connection: Connection, source: Source) -> None:
        self.connection, self.source = connection, source
        engine, none = connection.engine, f"SELECT * FROM {source.text} AS t LIMIT 0"
        with connection.answer(none) as answer:
            types = [*zip(answer.names, answer.types, strict=True)]
        if engine.name == "duckdb" and "DATETIME" in answer.types:  # any time, to an older driver
            types = [(row[0], row[1]) for row in connection.rows(f"DESCRIBE {none}")]
        super().__init__([name for name, _ in types])
        self.kinds = {name: engine.kinds.get(kind) for name, kind in types}
        self._is_text: dict[Hashable, bool] = {}

    def require(self, name: Hashable, remedy: str = "") -> None:
        Frame.require(self, name, remedy)

    def _values(self, name: Hashable, most: int, which: str = "", tests: str = "") -> list[Any]:
        column = f"t.{self.connection.engine.quoted(name)}"
        rows = f"FROM {self.source.text} AS t WHERE {column} IS NOT NULL{tests} LIMIT {most}"
        return [row[0] for row in self.connection.rows(f"SELECT {which}{column} {rows}")]

    def levels_in_use(
        self, name: Hashable, names: Sequence[Hashable], weights: Sequence[Hashable]
    ) -> Array:
        quoted = self.connection.engine.quoted
        tests = [f" AND t.{quoted(column)} IS NOT NULL" for column in names]
        tests += [f" AND t.{quoted(column)} > 0" for column in weights]
        values = self._values(name, _MOST_LEVELS + 1, "DISTINCT ", "".join(tests))
        return Frame.of({name: values or [None]}).levels(name)

    def label(self, name: Hashable, text: str) -> Any:
        """The column's other values are listed only for an error."""
        engine = self.connection.engine
        rows = (
            f"FROM {self.source.text} AS t WHERE t.{engine.quoted(name)} = {engine.literal(text)}"
        )
        if self.is_categorical(name) and self.connection.rows(f"SELECT 1 {rows} LIMIT 1"):
            return text
        return Frame.of({name: self._values(name, _MOST_LEVELS, "DISTINCT ")}).label(name, text)

    def is_categorical(self, name: Hashable) -> bool:
        if name not in self._is_text:
            self._is_text[name] = any(isinstance(value, str) for value in self._values(name, 1))
        return self._is_text[name]

    def keys(self, name: Hashable, *, in_order: bool = True) -> Keys:
        if name not in self._keys:
            values = self._values(name, _MOST_LEVELS + 1, "DISTINCT ")
            if len(values) > _MOST_LEVELS:
                raise ValueError(f"the factor {shown(name)} has over {_MOST_LEVELS} values")
            self._keys[name] = keys_of(values or [None])
        return self._keys[name]


def source_in(connection: Connection, table: TableName | None, query: str | None) -> Source:
    engine, tables = connection.engine, list[str]()
    is_doubtful = "." in table if isinstance(table, str) else table is query is None
    if engine.tables and is_doubtful:
        tables = sorted(row[0] for row in connection.rows(engine.tables))
    if table is query is None and 0 < len(tables) <= 100:
        kind = KINDS.get(engine.name, "a database")
        raise ValueError(f"for {kind}, give table or query; {offer('', tables, 'tables')}")
    return Source.of(engine, table, query, tables)
