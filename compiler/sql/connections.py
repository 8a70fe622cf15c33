"""Running a query on a DB-API connection, through SQLAlchemy, or in Spark."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from itertools import islice
from typing import Any, NamedTuple

from .engines import ENGINES, engine_named

_BATCH = 10_000  # rows
# By the package that a connection's class is from.
_DIALECTS = {
    "_duckdb": "duckdb", "sqlite3": "sqlite", "pysqlite3": "sqlite", "psycopg": "postgres",
    "psycopg2": "postgres", "pg8000": "postgres", "pyspark": "spark", "chdb": "clickhouse",
    "clickhouse_connect": "clickhouse", "clickhouse_driver": "clickhouse",
    "google.cloud.bigquery": "bigquery", "redshift_connector": "redshift", "pyathena": "athena",
    **{name: name for name in ENGINES},
}  # fmt: skip


class DatabaseOptions(NamedTuple):
    table: str | Sequence[str] | None = None
    query: str | None = None
    dialect: str | None = None
    fetch: bool = False


class Answer(NamedTuple):
    names: list[str]
    types: list[str]  # as the driver names or numbers them
    batches: Iterator[Sequence[Sequence[Any]]]


def _is_from(value: object, package: str) -> bool:
    return any(f"{kind.__module__}.".startswith(f"{package}.") for kind in type(value).__mro__)


def is_connection(data: object) -> bool:
    kind = type(data)
    if _is_from(data, "sqlalchemy") and (hasattr(kind, "connect") or hasattr(kind, "execute")):
        return True
    return hasattr(kind, "cursor") or (hasattr(kind, "sql") and hasattr(kind, "createDataFrame"))


@contextmanager
def borrowed(given: Any, dialect: str | None) -> Iterator["Connection"]:
    """The caller's is left as it was found, whatever happens: in its transaction, or in none."""
    with ExitStack() as stack:
        if _is_from(given, "sqlalchemy"):
            given = _of_alchemy(given, stack)
        is_in_transaction = _is_in_transaction(given)
        if is_in_transaction is False:
            stack.callback(given.rollback)
        elif _is_duckdb(given) and (columns := given.description) and (rows := given.fetchall()):
            stack.callback(_restore, given, [column[0] for column in columns], rows)
        connection = Connection(given, dialect)
        if is_in_transaction and connection.engine.name == "postgres":  # an error would abort it
            connection.rows("SAVEPOINT momentc")
            stack.callback(_return_to_savepoint, connection)
        yield connection


def _return_to_savepoint(connection: "Connection") -> None:
    # After an error ADBC runs nothing more, and that error is the one to show.
    given = connection.given
    with suppress(*[given.ProgrammingError] if hasattr(given, "adbc_connection") else []):
        connection.rows("ROLLBACK TO SAVEPOINT momentc")
        connection.rows("RELEASE SAVEPOINT momentc")


def _of_alchemy(given: Any, stack: ExitStack) -> Any:
    """Returns a connection, of SQLAlchemy's or of the driver's."""
    given = given() if hasattr(given, "session_factory") else given  # a scoped session
    if hasattr(given, "get_bind"):  # a session
        given = given.connection() if given.in_transaction() else given.get_bind()
    if hasattr(given, "exec_driver_sql"):
        return given
    return getattr(given, "driver_connection", None) or stack.enter_context(given.connect())


def _is_in_transaction(given: Any) -> bool | None:
    """Returns None if reading starts none, or if the driver does not say."""
    if hasattr(given, "exec_driver_sql"):
        commits = getattr(given.connection.driver_connection, "autocommit", False)
        return given.in_transaction() and (None if commits else True)
    if hasattr(given, "adbc_connection"):
        with suppress(given.Error):
            state = given.adbc_connection.get_option("adbc.postgresql.transaction_status")
            return bool(state != "idle") or (None if given._autocommit else False)
    if _is_from(given, "pg8000") or _is_from(given, "redshift_connector"):
        return getattr(given, "_in_transaction", getattr(given, "in_transaction", None))
    status = getattr(getattr(given, "info", None), "transaction_status", None)  # psycopg's
    return None if status is None else bool(status)


def _is_duckdb(given: Any) -> bool:
    return _is_from(given, "duckdb") or _is_from(given, "_duckdb")


def _restore(given: Any, names: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    """A connection of DuckDB has one result at a time, so the rows that waited are selected anew.

    Its cursor would be another connection, with no temporary table and no part in a transaction.
    """
    columns = ", ".join(f"unnest(?) AS {ENGINES['duckdb'].quoted(name)}" for name in names)
    given.execute(f"SELECT {columns}", [*map(list, zip(*rows, strict=True))])


class Connection:
    def __init__(self, given: Any, dialect: str | None) -> None:
        self.given, self.is_alchemy = given, hasattr(given, "exec_driver_sql")
        self.engine = engine_named(self._dialect() if dialect is None else dialect)
        is_doubtful = dialect is None and self.engine.name == "postgres"  # they share drivers
        if is_doubtful and "Redshift" in self.rows("SELECT version()")[0][0]:
            self.engine = ENGINES["redshift"]

    def _dialect(self) -> str:
        if self.is_alchemy:
            return str(self.given.dialect.name)
        if hasattr(self.given, "adbc_get_info"):
            return str(self.given.adbc_get_info()["vendor_name"])
        for package, dialect in _DIALECTS.items():
            if _is_from(self.given, package):
                return dialect
        raise ValueError(
            f"a {type(self.given).__name__} does not show its database; give dialect=, "
            f"as one of {', '.join(ENGINES)}"
        )

    @contextmanager
    def answer(self, query: str) -> Iterator[Answer]:
        with ExitStack() as stack:
            if self.is_alchemy or hasattr(self.given, "cursor"):
                cursor, description = self._executed(query, stack)
                names, types = ([column[k] for column in description or ()] for k in (0, 1))
                yield Answer(names, [*map(str, types)], _batches(cursor) if names else iter(()))
            else:
                frame = self.given.sql(query)
                yield Answer(frame.columns, [""] * len(frame.columns), _of_spark(frame))

    def rows(self, query: str) -> list[Sequence[Any]]:
        with self.answer(query) as answer:
            return [row for batch in answer.batches for row in batch]

    def _executed(self, query: str, stack: ExitStack) -> tuple[Any, Any]:
        given = self.given
        if self.is_alchemy:
            # Or else a % in a name would be taken for a parameter.
            result = given.exec_driver_sql(query, execution_options={"no_parameters": True})
            return stack.enter_context(result), result.cursor and result.cursor.description
        if _is_duckdb(given):
            return given.execute(query), given.description
        cursor = stack.enter_context(closing(given.cursor()))
        cursor.execute(query)
        return cursor, cursor.description


def _batches(cursor: Any) -> Iterator[Sequence[Sequence[Any]]]:
    while rows := cursor.fetchmany(_BATCH):
        yield [tuple(row.values()) for row in rows] if isinstance(rows[0], Mapping) else rows


def _of_spark(frame: Any) -> Iterator[Sequence[Sequence[Any]]]:
    rows: Iterable[Any] = iter(frame.collect())
    while batch := list(islice(rows, _BATCH)):
        yield batch
