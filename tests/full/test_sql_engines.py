"""The checks of tests/sql on PostgreSQL, Spark and ClickHouse, and what is their own."""

import shutil
import sys

import numpy as np
import pandas as pd
import postgres
import pytest
from sql_support import (
    EVENTS,
    LIFTS,
    QUESTIONS,
    SCORECARD,
    assert_as_in_memory,
    assert_edges_as_in_memory,
    assert_finishes_as_in_memory,
    assert_same,
    assert_skewness_is_scipys,
    create,
    in_quotes,
    output_of,
    over,
    records,
    with_warnings,
)

import momentc
from momentc.sql.connections import Connection

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def address():
    with postgres.server() as keywords:
        yield keywords


@pytest.fixture(scope="module")
def postgresql(address):
    import psycopg

    with psycopg.connect(**address) as connection:
        connection.execute(create(in_quotes, f="double precision"))
        with connection.cursor().copy('copy "group" from stdin') as copy:
            for row in records():
                copy.write_row(row)
        connection.commit()
        connection.read_only = True
        yield connection


@pytest.fixture(scope="module")
def spark(tmp_path_factory):
    from pyspark.sql import SparkSession

    assert shutil.which("java"), "Java is not installed: see docs/testing.md"
    folder = tmp_path_factory.mktemp("spark")
    EVENTS.set_axis(range(EVENTS.shape[1]), axis=1).rename(columns="c{}".format).to_parquet(
        folder / "events.parquet"
    )
    settings = {
        "spark.driver.host": "127.0.0.1",
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC",
        "spark.ui.enabled": "false",
        "spark.sql.ansi.enabled": "true",
        "spark.sql.shuffle.partitions": "2",
        "spark.sql.warehouse.dir": str(folder),
    }
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SPARK_LOCAL_IP", "127.0.0.1")
        patch.setenv("PYSPARK_PYTHON", sys.executable)
        session = SparkSession.builder.master("local[1]").config(map=settings).getOrCreate()
    events = session.read.parquet(str(folder / "events.parquet"))
    events.toDF(*EVENTS).createTempView("`group`")
    yield session
    session.stop()


@pytest.fixture(scope="module")
def clickhouse(tmp_path_factory):
    from chdb import dbapi

    file = tmp_path_factory.mktemp("clickhouse") / "events.parquet"
    EVENTS.to_parquet(file)
    connection = dbapi.connect()
    connection.cursor().execute(
        f"""create table "group" engine = Memory as from file('{file}') select *"""
    )
    yield connection
    connection.close()


@pytest.fixture(scope="module", params=["postgresql", "spark", "clickhouse"])
def connection(request):
    return request.getfixturevalue(request.param)


@over(QUESTIONS)
def test_the_table_is_that_of_the_frame(connection, spec, options):
    assert_as_in_memory(connection, spec, **options)


def test_rows_outside_a_domain(connection):
    assert_edges_as_in_memory(connection)


def test_decimals_whose_powers_would_overflow(connection):
    name = "`group`" if hasattr(connection, "sql") else '"group"'
    assert_skewness_is_scipys(
        connection, f"select cast(big as decimal(30, 4)) as whole from {name}"
    )


def test_a_nan_is_missing(connection):
    name, kind = ("`group`", "double") if hasattr(connection, "sql") else ('"group"', "float")
    query = f"select case when id < 7 then cast('NaN' as {kind}) else x end as v from {name}"
    table = momentc.run("mean(v > 2)", connection, query=query)
    assert (table["n"][0], table["omitted"][0]) == (593, 7)
    assert table["plugin"][0] == pytest.approx((EVENTS["x"][7:] > 2).mean())


def test_a_power_that_would_underflow_in_postgresql(postgresql):
    rows = "select unnest(array[-1, 1, 1e-40, -2, 2, 0, 1e-300]::float8[]) as x"
    table = momentc.run("var(x)", postgresql, query=rows)
    assert table["estimate"][0] == pytest.approx(10 / 6)


@pytest.mark.parametrize("last", [2.0, 1e200, None])
def test_one_scan_of_a_long_table_in_postgresql(address, last):
    import psycopg

    x = [*np.random.RandomState(0).gamma(2, size=6000).tolist(), last]
    with psycopg.connect(**address) as connection:
        connection.execute("create temporary table t as select unnest(%s::float8[]) as x", [x])
        found, doubts = with_warnings("skewness", connection, table="t")
    expected = with_warnings("skewness", {"x": np.array(x, float)})
    assert_same(found, expected[0])
    assert doubts == expected[1]


def test_a_transaction_is_left_as_it_was(postgresql):
    import psycopg

    postgresql.rollback()
    momentc.run("mean(x)", postgresql, table="public.group")
    assert postgresql.info.transaction_status.name == "IDLE"
    with pytest.raises(psycopg.errors.UndefinedTable):
        momentc.run("mean(x)", postgresql, table="absent")
    postgresql.execute("set local application_name = 'kept'")
    momentc.run("mean(x)", postgresql, table="group")
    assert postgresql.execute("show application_name").fetchone() == ("kept",)
    postgresql.rollback()


def test_a_query_cannot_write(postgresql, address):
    import psycopg

    query = 'with gone as (delete from "group" returning x) select x from gone'
    with psycopg.connect(**address, autocommit=True) as writer:
        with pytest.raises(psycopg.errors.FeatureNotSupported):
            momentc.run("mean(x)", writer, query=query)
        assert writer.execute('select count(*) from "group"').fetchone() == (len(EVENTS),)


def test_other_ways_to_postgresql(postgresql, address):
    import psycopg
    import sqlalchemy

    spec, options = QUESTIONS["odd names"]
    engine = sqlalchemy.create_engine("postgresql+psycopg://", connect_args=address)
    assert_as_in_memory(engine, spec, **options)
    engine.dispose()
    with psycopg.connect(**address, row_factory=psycopg.rows.dict_row) as connection:
        assert_as_in_memory(connection, spec, **options)


def test_the_printed_query_through_psql(postgresql, address, run, capsys, tmp_path):
    flags = "--table=group", "--dialect=postgres", "--by=site", "--compare=shown"
    query = output_of(capsys, "sql", "mean(far)", *flags)
    options = " ".join(f"{key}={value}" for key, value in address.items())
    (tmp_path / "sums.csv").write_text(run("psql", "-X", "--csv", options, input=query))
    options = {"by": "site", "compare": "shown"}
    assert_finishes_as_in_memory(capsys, "mean(far)", [tmp_path / "sums.csv"], **options)


@pytest.mark.parametrize("dialect", ["spark", "clickhouse"])
def test_the_printed_query_elsewhere(request, dialect, capsys, tmp_path):
    flags = "--table=group", f"--dialect={dialect}", "--by=site", "--compare=shown"
    query = output_of(capsys, "sql", "mean(far)", *flags)
    with Connection(request.getfixturevalue(dialect), dialect).answer(query) as answer:
        rows = [row for batch in answer.batches for row in batch]
    pd.DataFrame(rows, columns=answer.names).to_csv(tmp_path / "sums.csv", index=False)
    options = {"by": "site", "compare": "shown"}
    assert_finishes_as_in_memory(capsys, "mean(far)", [tmp_path / "sums.csv"], **options)


def test_text_is_not_left_out_where_spark_would_cast_it_to_null(spark):
    spark.conf.set("spark.sql.ansi.enabled", "false")
    try:
        assert_as_in_memory(spark, SCORECARD, **LIFTS)
        with pytest.raises(ValueError, match="'arm' holds something other than numbers"):
            momentc.run("mean(arm)", spark, table="group")
    finally:
        spark.conf.set("spark.sql.ansi.enabled", "true")


@pytest.fixture(params=["psycopg", "pg8000", "adbc", "session", "alchemy", "raw"])
def client(request, address, postgresql):
    """A connection that has yet to do anything, and its way to run a statement."""
    import adbc_driver_postgresql.dbapi as adbc
    import pg8000.dbapi
    import psycopg
    from sqlalchemy import create_engine, orm, text

    where = f"/postgres?host={address['host']}&user=test"
    engine = create_engine(f"postgresql+psycopg://{where}")
    socket = f"{address['host']}/.s.PGSQL.5432"
    given = {
        "psycopg": lambda: psycopg.connect(**address),
        "pg8000": lambda: pg8000.dbapi.connect("test", unix_sock=socket, database="postgres"),
        "adbc": lambda: adbc.connect(f"postgresql://{where}"),
        "session": lambda: orm.Session(engine),
        "alchemy": engine.connect,
        "raw": engine.raw_connection,
    }[request.param]()
    if hasattr(given, "cursor"):
        yield given, lambda statement: given.cursor().execute(statement)
    else:
        yield given, lambda statement: given.execute(text(statement))
    given.close()
    engine.dispose()


def test_a_connection_is_left_as_it_was_found(client, postgresql):
    def states():
        others = "pid <> pg_backend_pid() and backend_type = 'client backend'"
        rows = postgresql.execute(f"select state from pg_stat_activity where {others}").fetchall()
        postgresql.rollback()
        return {state for (state,) in rows}

    def ask_and_fail():
        assert momentc.run("mean(x)", given, table="group")["n"][0] == len(EVENTS)
        with pytest.raises(Exception, match="absent"):
            momentc.run("mean(x)", given, table="absent")

    given, execute = client
    ask_and_fail()
    assert states() == {"idle"}
    execute("create temporary table uncommitted as select generate_series(1, 50) as x")
    if not hasattr(given, "adbc_connection"):  # which lets nothing mend a transaction
        ask_and_fail()
    assert "idle in transaction" in states()
    assert momentc.run("mean(x)", given, table="uncommitted")["plugin"][0] == 25.5


@pytest.mark.parametrize("fetch", [False, True])
def test_the_types_of_postgresql(client, fetch):
    query = """select (i % 3 / 10.0)::real as f, i % 4 = 0 as b, md5((i % 2)::text)::uuid as u,
        i % 3 * 5 + i % 2 * 7 + sin(i) as y from generate_series(1, 120) as i"""
    outputs = {"above": "mean(f > 0.1)", "b": "mean(b)", "s": "slopes(y, factor(f), factor(u))"}
    table = momentc.run(outputs, client[0], query=query, fetch=fetch)
    assert table["plugin"][:2] == pytest.approx([2 / 3, 1 / 4])  # as a single, 0.1 is over 0.1
    assert np.abs(table["plugin"][2:]) == pytest.approx([5, 10, 7], abs=0.1)
