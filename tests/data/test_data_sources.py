"""Archives, Feather, JSON Lines, folders of parts, and several files at once."""

import gzip
import io
import sqlite3
import zipfile
from contextlib import closing

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from run_support import assert_refused, run, saved

FRAME = pd.DataFrame({"g": ["007", "a b/c", "007", None], "x": [1.0, 2.0, 5.0, 9.0]})
GROUPS = [("007", 2, 3), ("a b/c", 1, 2), (None, 1, 9)]


def groups(*arguments):
    return [(g["key"], g["n"], g["plugin"]) for g in run("mean", *arguments, "--by", "g").json]


def zipped(**members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return content.getvalue()


def write_stream(path):
    table = pa.Table.from_pandas(FRAME)
    with pa.ipc.new_stream(str(path), table.schema) as writer:
        writer.write(table)


LINES = FRAME.to_json(orient="records", lines=True).encode()
WRITERS = {
    "zip": lambda path: path.write_bytes(
        zipped(**{"d/a.csv": FRAME.to_csv(index=False), "__MACOSX/d/._a.csv": "x"})
    ),
    "zipped Parquet": lambda path: path.write_bytes(zipped(a=FRAME.to_parquet())),
    "Feather": FRAME.to_feather,
    "Arrow stream": write_stream,
    "JSON Lines": lambda path: path.write_bytes(LINES),
    "JSON Lines, gzip": lambda path: path.write_bytes(gzip.compress(LINES)),
    "partitions": lambda path: pq.write_to_dataset(pa.Table.from_pandas(FRAME), path, ["g"]),
}


@pytest.mark.parametrize("form", WRITERS)
def test_the_same_groups_from_each_form(tmp_path, form):
    WRITERS[form](tmp_path / "data")
    assert groups(tmp_path / "data") == GROUPS


def test_json_lines_as_programs_write_them(tmp_path):
    text = '{"g": "2024-01-02", "x": 1.234}\n\n{"x": "NA", "g": 7}\n{"g": 7, "x": 2, "z": [1]}\n'
    path = saved(tmp_path, text + '{"g": 7}\n{"g": 7, "x": NaN}\n')
    assert groups(path) == [("7", 1, 2), ("2024-01-02", 1, 1.234)]
    assert_refused(run("mean", saved(tmp_path, text + '{"g": 7, "x"\n')), "line 5", "JSON")
    assert run("mean", saved(tmp_path, '{"x": true}\n{"x": false}\n')).json["plugin"] == 0.5


def test_parts_are_matched_by_name(tmp_path):
    pq.write_table(pa.table({"x": [1, 2], "y": [0, 0]}), tmp_path / "a.parquet")
    pq.write_table(pa.table({"z": [7.0], "x": [4.5]}), tmp_path / "b.parquet")
    pq.write_table(pa.table({"x": pa.array([], pa.int8())}), tmp_path / "c.parquet")
    saved(tmp_path, "", "_SUCCESS")
    assert run("mean", tmp_path).json["plugin"] == 2.5
    assert_refused(run("mean", tmp_path, "--column=y"), "b.parquet", "no column 'y'")
    saved(tmp_path, "x\n1\n", "d.csv")
    assert_refused(run("mean", tmp_path), "d.csv", "Parquet")


def test_comments_among_json_lines(tmp_path):
    text = "# exported today\n" * 100 + '\n// by us\n{"x": 1}\n# next\n{"x": 2}\n{"x": 6}\n'
    outcome = run("mean", saved(tmp_path, text))
    assert (outcome.json["n"], outcome.json["plugin"]) == (3, 3)
    assert "102 comment lines" in outcome.err


@pytest.mark.parametrize(
    ("log", "system"),
    [
        ("_delta_log/00000000000000000000.json", "Delta Lake"),
        ("metadata/v1.metadata.json", "Iceberg"),
        (".hoodie/hoodie.properties", "Hudi"),
        ("snapshot/LATEST", "Paimon"),
    ],
)
def test_a_table_with_a_log_is_refused_from_any_level(tmp_path, log, system):
    part = tmp_path / "sales" / "data" / "year=2024" / "a.parquet"
    part.parent.mkdir(parents=True)
    FRAME.to_parquet(part)
    assert groups(tmp_path) == GROUPS
    (tmp_path / "sales" / log).parent.mkdir()
    saved(tmp_path / "sales", "{}", log)
    for path in (part, *part.parents[:4]):
        assert_refused(run("mean", path, "--column=x"), f"a table of {system}")


def test_a_database_is_named(tmp_path):
    with closing(sqlite3.connect(tmp_path / "data")) as database:
        FRAME.to_sql("rows", database)
    assert_refused(run("mean", tmp_path / "data", "--column=x"), "an SQLite database")


def test_an_empty_folder(tmp_path):
    assert_refused(run("mean", tmp_path), "no Parquet files")


def test_several_files_are_pooled(tmp_path):
    first = saved(tmp_path, FRAME[:2].to_csv(index=False), "a.csv")
    FRAME[2:][["x", "g"]].to_parquet(tmp_path / "b.parquet")
    assert groups(first, tmp_path / "b.parquet") == GROUPS
    assert run("mu2", first, tmp_path / "b.parquet").json["plugin"] == pytest.approx(
        np.var(FRAME.x)
    )


def test_pooled_files_are_split_into_samples(tmp_path):
    paths = saved(tmp_path, "k,x\nb,1\nb,3\n", "b.csv"), saved(tmp_path, "k,x\na,7\nb,2\na,9\n")
    found = run("mean_difference", *paths, "--split=k").json
    assert (found["n"], found["plugin"]) == ([2, 3], 6)


def test_pooled_files_must_agree_on_what_a_column_is(tmp_path):
    paths = saved(tmp_path, "a,b\n1,2\n3,4\n", "a.csv"), saved(tmp_path, "b,a\n5,6\n7,8\n")
    assert_refused(run("mean", *paths, "--column=1"), "'a'", "'b'", "--column")
    assert run("mean", *paths, "--column=a").json["plugin"] == 4.5
    assert_refused(run("mean", paths[0], paths[0], "--column=a"), "twice")


@pytest.mark.parametrize(
    ("write", "name"),
    [
        (lambda file: FRAME[["x"]].to_stata(file), "Stata"),
        (lambda file: FRAME[["x"]].to_stata(file, version=118), "Stata"),
        (lambda file: np.save(file, [1.0]), "NumPy"),
        (lambda file: np.savez(file, a=[1.0], b=[2.0]), "NumPy"),
        (lambda file: file.write(b"$FL2@(#) IBM SPSS STATISTICS"), "SPSS"),
        (lambda file: file.write(bytes(12) + b"\xc2\xea\x81\x60\xb3\x14\x11\xcf"), "SAS"),
        (lambda file: file.write(bytes(range(8)) + b"DUCK@" + bytes(99)), "DuckDB"),
        (lambda file: file.write(b"Obj\x01\x04\x16avro.schema"), "Avro"),
        (lambda file: file.write(zipped(a="x\n1\n", b="x\n2\n")), "holds 'a', 'b'"),
        (lambda file: file.write(zipped(a="x\n1\n")[:-30]), "damaged"),
        (lambda file: file.write(b"ARROW1\0\0 and no more"), "Feather file cannot be read"),
    ],
)
def test_what_cannot_be_read_is_named(tmp_path, write, name):
    with open(tmp_path / "data", "wb") as file:
        write(file)
    assert_refused(run("mean", tmp_path / "data"), name)
