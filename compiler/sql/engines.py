"""Where SQL engines differ. sqlglot spells their names, literals and types."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any
from uuid import UUID

from ..extras import optional
from ..frontend.diagnostics import suggestion
from ..tables.frames import shown

_IEEE = "CASE WHEN {0} = {0} THEN {0} END"  # where a NaN equals nothing


@dataclass(frozen=True)
class Engine:
    name: str
    infinite: str = "CAST('Infinity' AS {double})"
    nan_as_null: str = "NULLIF({0}, CAST('NaN' AS {double}))"  # in most, a NaN equals itself
    as_number: str = "CAST({0} AS {double})"
    unreadable: str = ""  # whether a value is no number, if the cast would not say so
    # By the driver's name for a type: a "boolean" needs two casts, a "single" comes rounded to its
    # shortest text, and "nanoseconds" would come as microseconds.
    kinds: Mapping[str, str] = field(default_factory=dict)
    same_key: str = "{0} IS NOT DISTINCT FROM {1}"  # or none, if no such join can use a hash
    spelled: Mapping[str, str] = field(default_factory=dict)  # the functions that it lacks
    any_value: str = "MAX"
    not_stored: str = ""  # or else a step that is read twice would be kept whole
    fence: str = ""  # or else a step's expressions would be evaluated again at each use
    raises_on_range: bool = False  # on overflow and underflow
    stops_at_limit: bool = False  # so that a table's first rows cost next to nothing
    most_columns: int = 10_000
    most_bytes: int = 16_000_000  # of a query's text
    tables: str = ""  # the query for their names

    @cached_property
    def _exp(self) -> Any:
        return optional("sqlglot.expressions", "sql")

    @cached_property
    def double(self) -> str:
        return str(self._exp.DataType.build("double").sql(self.name))

    @property
    def infinity(self) -> str:
        return self.infinite.format(double=self.double)

    def real(self, value: str) -> str:
        return f"CAST({value} AS {self.double})"

    def without_nan(self, value: str) -> str:
        return self.nan_as_null.format(value, double=self.double)

    def cast(self, column: str) -> str:
        return self.as_number.format(column, double=self.double)

    def number(self, column: str) -> str:
        return self.without_nan(self.cast(column))

    def quoted(self, name: object) -> str:
        if not isinstance(name, str) or not name:
            raise ValueError(f"a name in a database is some text, not {shown(name)}")
        return str(self._exp.to_identifier(self._checked(name), quoted=True).sql(self.name))

    def literal(self, value: object) -> str:
        if isinstance(value, float) and math.isfinite(value):
            return numeral(value)
        self._checked(str(value))
        return str(self._exp.convert(value).sql(self.name))

    def level(self, value: object) -> str:
        """Returns what equals that value of a column. Text takes on the column's type."""
        is_single = isinstance(value, float) and "single" in self.kinds.values()
        return self.literal(str(value) if is_single or isinstance(value, UUID) else value)

    def _checked(self, text: str) -> str:
        """Spark fills in its variables before it looks at quotes."""
        for mark in ("\0", *["${"] * (self.name in ("spark", "databricks"))):
            if mark in text:
                raise ValueError(f"{shown(text)} holds {mark!r}, which {self.name} cannot quote")
        return text


def numeral(value: float) -> str:
    """With an exponent, since a bare fraction is a decimal."""
    if value.is_integer() and abs(value) < 1e6:
        return str(int(value))
    return repr(value) if "e" in repr(value) else f"{value!r}e0"


_SCHEMA = "SELECT table_name FROM information_schema.tables"
_NULL_FROM_CAST = "{0} IS NOT NULL AND CAST({0} AS DOUBLE) IS NULL"  # outside its ANSI mode
_OF_POSTGRES = {"16": "boolean", "bool": "boolean", "700": "single"}
_TANH = (
    "CASE WHEN ABS({0}) < 1e-3 THEN {0} / (1 + {0} * {0} / 3) WHEN ABS({0}) > 20 THEN SIGN({0}) "
    "ELSE 1 - 2 / (EXP(2 * {0}) + 1) END"
)

_ENGINES = (
    Engine(
        "duckdb",
        infinite="'inf'::DOUBLE",
        nan_as_null="NULLIF({0}, 'NaN'::DOUBLE)",
        kinds={"TIMESTAMP_NS": "nanoseconds"},
        any_value="FIRST",
        not_stored="NOT MATERIALIZED",
        stops_at_limit=True,
        tables=_SCHEMA,
    ),
    Engine(
        "sqlite",
        infinite="9e999",
        nan_as_null="{0}",
        as_number="CAST(NULLIF({0}, '') AS REAL)",  # an imported CSV file has '' for a gap
        unreadable="{0} <> CAST({0} AS NUMERIC) AND {0} <> ''",  # any text is cast, as 0
        same_key="{0} IS {1}",
        not_stored="NOT MATERIALIZED",
        fence="LIMIT -1 OFFSET 0",
        stops_at_limit=True,
        most_columns=2000,
        tables="SELECT name FROM sqlite_master WHERE type IN ('table', 'view')",
    ),
    Engine(
        "postgres",
        infinite="'inf'::FLOAT8",
        nan_as_null="NULLIF({0}, 'NaN')",
        kinds=_OF_POSTGRES,
        same_key="ARRAY[{0}] = ARRAY[{1}]",  # it cannot hash IS NOT DISTINCT FROM
        not_stored="NOT MATERIALIZED",
        fence="OFFSET 0",
        raises_on_range=True,
        stops_at_limit=True,
        most_columns=1600,
        tables=_SCHEMA,
    ),
    Engine("spark", unreadable=_NULL_FROM_CAST),
    Engine("clickhouse", infinite="inf", nan_as_null=_IEEE, most_bytes=262_144),
    Engine(
        "bigquery",
        nan_as_null=_IEEE,
        kinds={"BOOLEAN": "boolean", "BOOL": "boolean"},
        most_bytes=1_000_000,
        raises_on_range=True,
    ),
    Engine(
        "snowflake",
        infinite="CAST('inf' AS {double})",
        kinds={"13": "boolean"},
        most_bytes=1_000_000,
    ),
    Engine("databricks", unreadable=_NULL_FROM_CAST),
    Engine(
        "redshift",
        kinds=_OF_POSTGRES,
        same_key="",
        spelled={"tanh": _TANH},
        raises_on_range=True,
        most_columns=1600,
    ),
    Engine("trino", nan_as_null=_IEEE, same_key="", most_bytes=1_000_000),
    Engine("athena", nan_as_null=_IEEE, same_key="", most_bytes=262_144),
)
ENGINES = {engine.name: engine for engine in _ENGINES}


def engine_named(dialect: str) -> Engine:
    name = str(dialect).lower()
    name = {"postgresql": "postgres", "awsathena": "athena"}.get(name, name)
    if name not in ENGINES:
        hint = suggestion(name, ENGINES) or f"; the dialects are {', '.join(ENGINES)}"
        raise ValueError(f"there is no query for the dialect {shown(dialect)}{hint}")
    return ENGINES[name]
