"""`momentc.run` on DuckDB and SQLite. tests/full/test_sql_engines.py has the other engines."""

import datetime
import sqlite3
import sys
from collections import Counter
from contextlib import closing
from dataclasses import replace

import duckdb
import numpy as np
import pandas as pd
import pytest
import sqlalchemy.orm
from scipy import stats
from sql_support import (
    EVENTS,
    LIFTS,
    MORE_QUESTIONS,
    QUESTIONS,
    SCORECARD,
    assert_as_in_memory,
    assert_edges_as_in_memory,
    assert_same,
    assert_skewness_is_scipys,
    filled,
    in_quotes,
    over,
    with_warnings,
)

import momentc
from momentc.sources import planner
from momentc.sql import database, engines
from momentc.sql.engines import ENGINES


@pytest.fixture(scope="module", params=[duckdb, sqlite3], ids=["duckdb", "sqlite"])
def connection(request):
    with closing(filled(request.param.connect(":memory:"))) as connection:
        yield connection


@pytest.fixture
def duck():
    with duckdb.connect() as connection:
        yield connection


class Watched:
    """A DB-API connection of no known kind, which keeps the queries."""

    def __init__(self, connection):
        self.connection, self.queries, self.rows = connection, [], 0

    def cursor(self):
        return self

    def execute(self, query):
        self.queries.append(query)
        self.result = self.connection.execute(query)
        self.description = self.result.description

    def fetchmany(self, count):
        rows = self.result.fetchmany(count)
        self.rows += len(rows)
        return rows

    def close(self):
        pass


@over(QUESTIONS | MORE_QUESTIONS)
def test_the_table_is_that_of_the_frame(connection, spec, options):
    assert_as_in_memory(connection, spec, **options)


def test_many_clusters_take_no_short_cut_that_is_for_rows(connection, monkeypatch):
    monkeypatch.setattr(planner, "_LONG", 0)
    assert_as_in_memory(connection, SCORECARD, **LIFTS, cluster="user")


def test_rows_outside_a_domain(connection):
    assert_edges_as_in_memory(connection)


def test_a_fault_is_of_one_output_and_only_of_rows_that_count(connection):
    outputs = {"log": "mean(log(y))", "plain": "mean(y)"}
    table, doubts = assert_as_in_memory(connection, outputs)
    assert np.isnan(table["plugin"]).tolist() == [True, False]
    assert len(doubts) == 1
    rows = 'select y, cast(y > 0 as integer) as times from "group"'
    table = momentc.run(outputs, connection, query=rows, fweights="times")
    assert table["plugin"][0] == pytest.approx(np.log(EVENTS["y"][EVENTS["y"] > 0]).mean())


def test_decimals_whose_powers_would_overflow(connection):
    assert_skewness_is_scipys(
        connection, 'select cast(big as decimal(30, 4)) as whole from "group";'
    )


def test_clusters_serve_a_functional_that_has_no_state(duck):
    random = np.random.RandomState(0)
    frame = pd.DataFrame(random.normal(size=(300, 12))).add_prefix("q").assign(firm=range(300))
    frame["firm"] //= 5
    duck.register("frame", frame)
    spec = f"slope({', '.join(frame.columns[:12])})"
    found = momentc.run(spec, duck, table="frame", cluster="firm")
    assert_same(found, momentc.run(spec, frame, cluster="firm"))
    with pytest.raises(ValueError, match=r"has no State, and so needs the rows; fetch=True"):
        momentc.run(spec, duck, table="frame")
    assert_same(momentc.run(spec, duck, table="frame", fetch=True), momentc.run(spec, frame))


def test_a_series_is_fetched_in_order_if_that_is_asked(connection):
    rows = 'select x, id from "group" order by id desc'
    with pytest.raises(ValueError, match="a series needs its rows, in order; fetch=True"):
        momentc.run("mean(x)", connection, query=rows, timeseries=True)
    with pytest.raises(ValueError, match="ORDER BY"):
        momentc.run("mean(x)", connection, table="group", timeseries=True, fetch=True)
    found = momentc.run("mean(x)", connection, query=rows, timeseries=True, fetch=True)
    assert_same(found, momentc.run("mean(x)", {"x": EVENTS["x"].to_numpy()[::-1]}, timeseries=True))


def test_a_long_survey_of_single_rows_is_not_fetched_unasked(connection, monkeypatch):
    monkeypatch.setattr(database, "_LARGEST_SURVEY", len(EVENTS) - 1)
    with pytest.raises(ValueError, match="each row of a survey is a unit"):
        momentc.run("mean(x)", connection, table="group", weights="w")


def test_only_sums_come_back(duck):
    watched = Watched(filled(duck))
    with pytest.raises(ValueError, match="a Watched does not show its database; give dialect="):
        momentc.run("mean(x)", watched, table="group")
    momentc.run(SCORECARD, watched, table="group", dialect="duckdb", cluster="user", **LIFTS)
    assert watched.rows == EVENTS["user"].nunique()
    assert "CTE" not in str(duck.execute(f"explain {watched.queries[-1]}").fetchall())  # stored


def test_sqlite_is_only_read_and_stores_no_step_of_rows():
    with closing(filled(sqlite3.connect(":memory:"))) as connection:
        allowed = sqlite3.SQLITE_SELECT, sqlite3.SQLITE_READ, sqlite3.SQLITE_FUNCTION
        connection.set_authorizer(lambda action, *_: int(action not in allowed))
        watched = Watched(connection)
        momentc.run("mean(log(x))", watched, table="group", by="site", dialect="sqlite")
        plan = connection.execute(f"explain query plan {watched.queries[-1]}").fetchall()
    assert {step[-1] for step in plan if "MATERIALIZE" in step[-1]} <= {"MATERIALIZE centres"}


@pytest.mark.parametrize("name", ["centres", "usable", 'x"; drop table "group"; --', "a.b", "é\n"])
def test_a_name_is_text(connection, name):
    own = in_quotes(name)
    rows = f'select x as {own}, arm as s1_a, weight as "S1_A_" from "group"'
    connection.execute(f"create temporary view {own} as {rows}")
    options = {"columns": {"x": name}, "by": ["s1_a", "S1_A_"]}
    table = momentc.run({name: "mean(x)"}, connection, table=[name], **options)
    expected = EVENTS.groupby(["arm", "weight"])["x"].mean()
    assert [*zip(table["s1_a"], table["S1_A_"], strict=True)] == [*expected.index]
    assert table["plugin"] == pytest.approx(expected.to_numpy())


def test_a_dot_parts_a_schema_from_its_table_unless_a_table_has_that_name(duck):
    duck.execute("create schema a; create table a.b as select 1 + range as x from range(9)")
    duck.execute('create table a."c.d" as select 2 + range as x from range(9)')
    duck.execute('create table "e.f" as select 3 + range as x from range(9)')
    names = "a.b", 'a."c.d"', ("a", "c.d"), "e.f"
    assert [momentc.run("mean", duck, table=name)["plugin"][0] for name in names] == [5, 6, 6, 7]


def test_keys_keep_their_types_and_a_nan_is_no_key(duck):
    duck.execute(
        "create table t as select range as x, date '2024-01-01' + (range % 2)::int as day, "
        "['1.5', 'nan', null]::double[] as keys, keys[1 + range % 3] as size from range(60)"
    )
    table = momentc.run("mean", duck, table="t", by="day")
    assert list(table["day"]) == [datetime.date(2024, 1, 1), datetime.date(2024, 1, 2)]
    table = momentc.run("mean", duck, table="t", by="size")
    assert (table["size"][0], list(table["n"])) == (1.5, [20, 40])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "give table or query; the tables are .*'group'"),
        ({"table": "group", "query": "select 1"}, "either table or query"),
        ({"table": "group", "by": "Site"}, "no column 'Site'; did you mean 'site'"),
        ({"table": "group", "dialect": "postgress"}, "did you mean 'postgres'"),
        ({"table": "group", "fweights": "x"}, "fweights must be whole numbers"),
        ({"table": "group", "weights": "y", "cluster": "user"}, "finite and not negative"),
        ({"table": "group", "cluster": "stratum", "strata": "stratum"}, "stratum '0' has one unit"),
        ({"table": "group", "cluster": "user", "fpc": "year"}, "fpc must be one number"),
        ({"query": 'select * from "group" where id < 0'}, "no rows of data"),
        ({"query": 'select * from "group" where id < 0', "by": "arm"}, "no rows of data"),
        ({"query": 'delete from "group" returning x'}, "one whole SELECT"),
        ({"query": 'select 1 as x; drop table "group"'}, "one whole SELECT"),
        ({"query": "select 1 as x) as t, (select 2"}, "one whole SELECT"),
        ({"query": "select 'x"}, "not closed"),
    ],
)
def test_what_is_refused(connection, options, message):
    with pytest.raises(ValueError, match=message):
        momentc.run("mean(x)", connection, **options)


def test_a_table_needs_a_database():
    with pytest.raises(ValueError, match="need a database"):
        momentc.run("mean(x)", EVENTS, table="group")


def test_the_extra_is_named(connection, monkeypatch):
    monkeypatch.setitem(sys.modules, "sqlglot", None)
    with pytest.raises(ImportError, match="needs sqlglot, from the extra 'sql'"):
        momentc.run("mean(x)", connection, query="select 1 as x")


def test_sqlite_does_not_take_text_for_zero():
    with closing(sqlite3.connect(":memory:")) as connection:
        connection.execute("create table t (x text)")
        connection.executemany("insert into t values (?)", [["1"], ["2.5"], ["5.5e0"], [""]] * 5)
        for fetch in (False, True):
            table = momentc.run("mean", connection, table="t", fetch=fetch)
            assert (table["plugin"][0], table["omitted"][0]) == (3, 5)
        connection.execute("insert into t values ('7 apples')")
        for fetch in (False, True):
            with pytest.raises(ValueError, match="holds something other than numbers"):
                momentc.run("mean", connection, table="t", fetch=fetch)


def test_through_sqlalchemy(tmp_path):
    filled(sqlite3.connect(tmp_path / "events")).close()
    engine = sqlalchemy.create_engine(f"sqlite:///{tmp_path / 'events'}")
    spec, options = QUESTIONS["odd names"]
    with engine.connect() as connection, sqlalchemy.orm.Session(engine) as session:
        for each in (engine, connection, session):
            assert_as_in_memory(each, spec, **options)
        assert not connection.in_transaction()
    engine.dispose()


def test_outputs_that_are_too_many_for_one_query(connection, monkeypatch):
    for name in ("duckdb", "sqlite"):
        narrow = replace(engines.ENGINES[name], most_columns=30)
        monkeypatch.setitem(engines.ENGINES, name, narrow)
    assert_as_in_memory(connection, SCORECARD, **LIFTS, fweights="times")
    assert_as_in_memory(connection, SCORECARD, **MORE_QUESTIONS["shared clusters"][1])


CHANGING = "select value(k) as x from places"


def changing(first, second):
    """In CHANGING, x has the first values once, and then the second."""
    connection = sqlite3.connect(":memory:")
    reads = Counter()

    def value(k):
        """SQLite reads one row for the second scan before it starts the first, so that is NULL."""
        reads[k] += 1
        values = first if reads[k] == 1 else second
        return values[k - 1] if 0 < k <= len(values) else None

    connection.create_function("value", 1, value)
    connection.execute("create table places (k)")
    connection.executemany("insert into places values (?)", [[k] for k in range(201)])
    return closing(connection)


def test_a_table_that_changes_between_the_scans():
    x = EVENTS["x"].to_numpy()[:200]
    with changing(x[:50] * 0.7 + 2, x) as connection:
        table = momentc.run("skewness", connection, query=CHANGING)
    assert table["plugin"][0] == pytest.approx(stats.skew(x), rel=1e-12)
    assert_same(table, momentc.run("skewness", {"x": np.r_[np.nan, x]}))
    for first in (x + 1e6, []):
        with changing(first, x) as connection, pytest.raises(ValueError, match="between the two"):
            momentc.run("skewness", connection, query=CHANGING)


LATER = {
    "the same": (lambda x: x, 1),
    "a gap": (lambda x: np.r_[x[1:], np.nan], 2),
    "an infinity": (lambda x: np.r_[x[1:], np.inf], 2),
    "an outlier": (lambda x: np.r_[x[1:], 1e200], 2),
    "a constant group": (lambda x: np.full(len(x), 1e9 + 1.1), 2),
    "a far group": (lambda x: x + 1e5, 2),
}


@pytest.mark.parametrize(("later", "queries"), LATER.values(), ids=LATER)
def test_a_long_table_takes_one_scan_unless_its_first_rows_mislead(duck, later, queries):
    x, views = 1e9 + np.random.RandomState(0).gamma(2, size=(2, 7000))
    frame = pd.DataFrame({"gaps": np.r_[x[:6000], later(x[6000:])], "views": views})
    frame["day"] = frame.index // 6000
    duck.register("frame", frame)
    watched, options = Watched(duck), {"by": "day"}
    found, doubts = with_warnings(SCORECARD, watched, table="frame", dialect="duckdb", **options)
    expected = with_warnings(SCORECARD, frame, **options)
    assert_same(found, expected[0])
    assert doubts == expected[1]
    assert sum("LIMIT" not in query for query in watched.queries) == queries


@pytest.mark.parametrize("design", [{}, {"cluster": "user"}])
@pytest.mark.parametrize("spoilt", [np.nan, np.inf])
def test_an_undefined_line_leaves_the_simultaneous_level_as_in_memory(duck, design, spoilt):
    x, user = np.random.RandomState(0).normal(size=600), np.arange(600) // 2
    frame = pd.DataFrame({"x": np.where(user % 3 == 1, spoilt, x), "arm": user % 3, "user": user})
    duck.register("events", frame)
    options = {"compare": "arm", "simultaneous": True, **design}
    found, _ = with_warnings("mean(x)", duck, table="events", **options)
    assert_same(found, with_warnings("mean(x)", frame, **options)[0])


def test_a_relation_is_told_to_come_as_a_query(duck):
    relation = duck.sql("FROM range(101) AS t(x)")
    with pytest.raises(TypeError, match=r"its connection and query=data\.sql_query\(\)"):
        momentc.run("mean(x)", relation)
    assert momentc.run("mean(x)", duck, query=relation.sql_query())["plugin"][0] == 50


@pytest.mark.parametrize(
    ("spec", "params", "message"),
    [
        ("mean(log(y - k))", {"k": np.nan}, "^k must be finite"),
        ("mean(log(y - k))", {"k": "1"}, "^k must be a number"),
        ("sum(y)", {}, r"^'sum\(y\)': sum\(\) takes a set[^\n]*$"),
    ],
)
def test_an_error_is_in_the_callers_names(connection, spec, params, message):
    for data, options in ((EVENTS, {}), (connection, {"table": "group"})):
        with pytest.raises((TypeError, ValueError, momentc.SpecError), match=message):
            momentc.run(spec, data, params=params, **options)


def test_a_pending_result_of_duckdb_is_kept():
    connection = duckdb.connect()
    connection.execute("create temporary table t as select range as x from range(5000)")
    connection.execute("select x, 'row ' || x as label from t").fetchone()
    assert momentc.run("mean(x)", connection, table="t")["plugin"][0] == 2499.5
    assert [column[0] for column in connection.description] == ["x", "label"]
    assert connection.fetchall() == [(x, f"row {x}") for x in range(1, 5000)]


def test_a_duckdb_file_that_is_open_for_writing(tmp_path):
    with duckdb.connect(tmp_path / "t.duckdb") as writer:
        writer.execute("create table t as select range as x from range(50)")
        assert momentc.run("mean(x)", tmp_path / "t.duckdb", table="t")["plugin"][0] == 24.5
        writer.execute("insert into t values (1)")


def test_a_sqlite_file_in_wal_mode_gains_no_files(tmp_path):
    with closing(sqlite3.connect(path := tmp_path / "t.db")) as writer:
        writer.executescript(
            "pragma journal_mode = wal; create table t as select 1 x union select 4"
        )
    before = path.read_bytes()
    assert momentc.run("mean(x)", path, table="t")["plugin"][0] == 2.5
    assert ([*tmp_path.iterdir()], path.read_bytes()) == ([path], before)


def test_what_other_engines_need_gives_the_same_table(duck, monkeypatch):
    """They have windows for the join, a tanh that is written out, and short queries."""
    changes = {"same_key": "", "spelled": ENGINES["redshift"].spelled, "most_bytes": 5000}
    monkeypatch.setitem(ENGINES, "duckdb", replace(ENGINES["duckdb"], **changes))
    outputs = {**SCORECARD, "tanh": "mean(tanh(x - 2))", "small": "mean(tanh(x / 4000))"}
    watched, options = Watched(filled(duck)), {"by": ["site", "weight"]}
    found, _ = with_warnings(outputs, watched, table="group", dialect="duckdb", **options)
    assert_same(found, with_warnings(outputs, EVENTS, **options)[0], 1e-9)
    queries = [query for query in watched.queries if "row_count" in query]
    assert len(queries) > 1
    assert not any("JOIN" in query or "TANH" in query for query in queries)
