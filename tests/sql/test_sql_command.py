"""`momentc sql`, `momentc run --sums`, and a database that is a file."""

import csv
import json
import sqlite3
from contextlib import closing

import duckdb
import pytest
import sqlglot
from sql_support import (
    EVENTS,
    LIFTS,
    ODD,
    SCORECARD,
    assert_finishes_as_in_memory,
    assert_same,
    filled,
    output_of,
)

import momentc
from momentc.cli import main
from momentc.sql.engines import ENGINES

LIFT_FLAGS = [f"--{name}={value}" for name, value in LIFTS.items()]


@pytest.fixture(scope="module")
def duck():
    with filled(duckdb.connect()) as connection:
        yield connection


@pytest.fixture
def scorecard(tmp_path):
    lines = (f'{name} = "{text}"' for name, text in SCORECARD.items())
    (tmp_path / "scorecard.toml").write_text("\n".join(["[outputs]", *lines]))
    return str(tmp_path / "scorecard.toml")


@pytest.fixture
def export(duck, capsys, tmp_path):
    """The file in which DuckDB saves the rows of the printed query."""

    def export(spec, *flags, name="sums.csv", where="true"):
        query = output_of(capsys, "sql", spec, f'--query=from "group" where {where}', *flags)
        duck.execute(f"copy ({query}) to '{tmp_path / name}'")
        return tmp_path / name

    return export


def refusal(capsys, *arguments):
    try:
        assert main([*map(str, arguments)]) == 1
    except SystemExit as exit:
        assert exit.code == 2
    return capsys.readouterr().err


def rewritten(path, change):
    with open(path, newline="") as file:
        header, *rows = csv.reader(file)
    with open(path, "w", newline="") as file:
        csv.writer(file).writerows([header, *([*map(change, header, row)] for row in rows)])
    return path


def to_digits(count):
    return lambda name, text: (
        f"{float(text):.{count}g}" if name[:3] in ("s1_", "mom") and name != "momentc" else text
    )


@pytest.mark.parametrize("name", ["sums.csv", "sums.parquet", "sums.json", "sums.csv.gz"])
def test_the_rows_say_what_was_asked(export, capsys, name):
    file = export("skewness", f"--column=x={ODD}", "--by=site", "--by=weight", name=name)
    options = {"columns": {"x": ODD}, "by": ["site", "weight"]}
    assert_finishes_as_in_memory(capsys, "skewness", [file], **options)


@pytest.mark.parametrize(
    "options",
    [
        {"fweights": "times", "simultaneous": True},
        {"cluster": "visit", "weights": "w", "strata": "stratum", "fpc": "population"},
    ],
)
def test_a_scorecard_of_several_days(export, capsys, scorecard, options):
    flags = [f"--{k}" if v is True else f"--{k}={v}" for k, v in options.items()] + LIFT_FLAGS
    days = "id < 100", "id >= 100 and arm <> 'blue'", "id >= 100 and arm = 'blue'"
    files = [export(scorecard, *flags, name=f"{k}.csv", where=day) for k, day in enumerate(days)]
    assert_finishes_as_in_memory(capsys, scorecard, files, **LIFTS, **options)
    assert_finishes_as_in_memory(capsys, scorecard, files, *flags, **LIFTS, **options)


def test_keys_may_be_pooled_or_compared_afterwards(export, capsys):
    file = export("skewness(far)", "--by=year", "--by=arm")
    assert_finishes_as_in_memory(capsys, "skewness(far)", [file], "--by=arm", by="arm")
    flags, options = ["--by=arm", "--level=0.8", "--null=0"], {"level": 0.8, "null": 0}
    assert_finishes_as_in_memory(capsys, "skewness(far)", [file], *flags, by="arm", **options)
    file = export("mean(far)", "--by=year", "--by=arm")
    assert_finishes_as_in_memory(
        capsys, "mean(far)", [file], "--compare=arm", by="year", compare="arm"
    )


def test_keys_survive_csv(capsys, duck, tmp_path):
    keys = [None, "", "007", "08", "7", "NULL", "Total", "a", 'a,"b"\n']
    listed = ", ".join("null" if key is None else f"'{key}'" for key in keys)
    rows = f'select x, [{listed}][1 + id % 9] as key from "group"'
    query = output_of(capsys, "sql", "mean", "--query", rows, "--by=key")
    duck.execute(f"copy ({query}) to '{tmp_path / 'sums.csv'}' (nullstr '\\N')")
    lines = json.loads(
        output_of(capsys, "run", "mean", tmp_path / "sums.csv", "--sums", "--format=json")
    )
    assert [line["key"] for line in lines] == [*keys[1:], None]
    assert lines[-1]["plugin"] == pytest.approx(EVENTS["x"][::9].mean())


@pytest.mark.filterwarnings("always")
def test_an_export_may_have_fifteen_digits_but_not_few(export, capsys):
    file = rewritten(export("mean(far)", "--compare=arm"), to_digits(15))
    assert_finishes_as_in_memory(capsys, "mean(far)", [file], compare="arm")
    assert main(["run", "mean(far)", str(rewritten(file, to_digits(10))), "--sums"]) == 0
    assert "warning: the sums were saved with about 10 digits" in capsys.readouterr().err
    assert "too few" in refusal(capsys, "run", "mean(far)", rewritten(file, to_digits(6)), "--sums")


@pytest.mark.filterwarnings("always")
def test_an_export_that_was_cut_short(export, capsys):
    file = export("mean", "--cluster=user")
    file.write_text("".join(file.read_text().splitlines(keepends=True)[:51]))
    assert main(["run", "mean", str(file), "--sums"]) == 0
    assert "a query gave 90 rows, and only 50 of them" in capsys.readouterr().err


def test_keys_that_are_dates_in_json(tmp_path, capsys):
    duckdb.connect(file := str(tmp_path / "days.duckdb")).close()
    rows = "--query=select range as x, date '2024-05-01' as day from range(9)"
    lines = json.loads(output_of(capsys, "run", "mean", file, rows, "--by=day", "--format=json"))
    assert [(line["day"], line["plugin"]) for line in lines] == [("2024-05-01", 4)]


@pytest.mark.parametrize(
    ("spec", "flags", "message"),
    [
        ("mean(y > c) / mean(x)", [], "sums of another spec"),
        ("mean(x) / mean(y > c)", [], "sums of another spec"),
        ("skewness", [], "sums of another spec"),
        ("mean(x > c) / mean(y)", ["--param=c=3"], "other columns or parameters"),
        ("mean(x > c) / mean(y)", ["--column=x=far"], "other columns or parameters"),
        ("mean(x > c) / mean(y)", ["--by=arm"], "not taken by 'arm'; the keys are 'site'"),
        ("mean(x > c) / mean(y)", ["--cluster=user"], "not taken with that --cluster"),
        ("mean(x > c) / mean(y)", ["--timeseries"], "a series needs its rows"),
    ],
)
def test_sums_for_something_else_are_refused(export, capsys, spec, flags, message):
    file = export("mean(x > c) / mean(y)", "--param=c=2", "--by=site")
    assert message in refusal(capsys, "run", spec, file, "--sums", *flags)


def test_files_that_are_no_sums_or_do_not_go_together(export, capsys, tmp_path):
    first, other = export("mean", "--by=arm"), export("mean", "--by=site", name="other.csv")
    assert "of another query" in refusal(capsys, "run", "mean", first, other, "--sums")
    assert "given twice" in refusal(capsys, "run", "mean", first, first, "--sums")
    assert "give --sums" in refusal(capsys, "run", "mean", first, "--column=s1_a1")
    EVENTS[["x", "y"]].to_csv(tmp_path / "rows.csv")
    assert "no column momentc" in refusal(capsys, "run", "mean", tmp_path / "rows.csv", "--sums")
    rewritten(first, lambda name, text: "" if name == "s1_a3" else text)
    assert "s1_a3 has a gap" in refusal(capsys, "run", "mean", first, "--sums")
    other.write_text(other.read_text().replace("s1_a4", "fourth"))
    assert "lacks the column s1_a4" in refusal(capsys, "run", "mean", other, "--sums")


@pytest.mark.parametrize("dialect", ENGINES)
def test_each_dialect_gets_one_select_that_names_only_its_table(capsys, dialect):
    name = f"{ODD}\n*/ select 1; \\"
    flags = f"--table={name}", f"--column=x={name}", f"--by={name}", f"--dialect={dialect}"
    query = output_of(capsys, "sql", "mean(x * log1p(x))", *flags, "--cluster=group")
    assert query.startswith("-- Sums of powers over")
    (tree,) = sqlglot.parse(query, dialect)
    steps = {step.alias for step in tree.ctes}
    assert isinstance(tree, sqlglot.exp.Select)
    assert {table.name for table in tree.find_all(sqlglot.exp.Table)} - steps == {name}
    assert tree.named_selects[1:3] == [name, "group"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["mean"], "--table --query is required"),
        (["mean", "--table=t", "--dialect=oracle"], "the dialects are duckdb, sqlite"),
        (["mean", "--table=t", "--timeseries"], "a series needs its rows"),
        (["mean", "--table=t", "--weights=w"], "each row of a survey is a unit"),
        (["slopes(y, factor(k))", "--table=t"], "needs the column's values"),
        (["mean", "--table=${a}", "--dialect=spark"], "which spark cannot quote"),
    ],
)
def test_what_has_no_query(capsys, arguments, message):
    assert message in refusal(capsys, "sql", *arguments)


@pytest.mark.parametrize("driver", [duckdb, sqlite3], ids=["duckdb", "sqlite"])
def test_a_file_that_is_a_database(driver, tmp_path, capsys, scorecard):
    with closing(filled(driver.connect(str(file := tmp_path / "my #1 events.db")))):
        pass
    before, expected = file.read_bytes(), momentc.run(SCORECARD, EVENTS, **LIFTS)
    flags = "--table=group", "--format=json", *LIFT_FLAGS
    for more in ([], ["--fetch"]):
        lines = json.loads(output_of(capsys, "run", scorecard, file, *flags, *more))
        assert_same({name: [line[name] for line in lines] for name in lines[0]}, expected)
    assert_same(momentc.run(SCORECARD, file, table="group", **LIFTS), expected)
    assert "the tables are 'group'" in refusal(capsys, "run", "mean", file)
    assert "absent" in refusal(capsys, "run", "mean", file, "--table=absent")
    assert "; --fetch" in refusal(capsys, "run", "mean", file, "--table=group", "--timeseries")
    assert "give it alone" in refusal(capsys, "run", "mean", file, scorecard)
    assert "for one DuckDB or SQLite" in refusal(capsys, "run", "mean", scorecard, "--table=group")
    assert file.read_bytes() == before
