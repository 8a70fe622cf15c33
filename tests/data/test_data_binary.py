"""Parquet files and workbooks."""

import datetime
import json
import re
import struct
import uuid
import zipfile
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from run_support import assert_refused, run, saved
from support import command


def parquet(folder, table):
    pq.write_table(pa.table(table), folder / "data.bin", row_group_size=2)
    return folder / "data.bin"


def workbook(folder, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(folder / "data.xlsx")
    return folder / "data.xlsx"


def figures(result):
    return result["n"], result["plugin"], result["omitted"]


@pytest.mark.parametrize(
    ("column", "mean"),
    [
        (pa.array([1, None, 2], pa.int8()), 1.5),
        (pa.array([2**64 - 1, None, 2**64 - 1], pa.uint64()), 2.0**64),
        (pa.array([1, float("nan"), 2], pa.float32()), 1.5),
        (pa.array([True, None, False]), 0.5),
        (pa.array([Decimal("0.7"), None, Decimal("0.7")], pa.decimal128(38, 30)), 0.7),
        (pa.array(["1.5", "NA", "2.5"]).dictionary_encode(), 2),
    ],
)
def test_parquet_types(tmp_path, column, mean):
    assert figures(run("mean", parquet(tmp_path, {"id": [1, 2, 3], "X": column})).json) == (
        2,
        mean,
        1,
    )


def test_parquet_keys(tmp_path):
    day = datetime.date(2024, 1, 2)
    path = parquet(
        tmp_path,
        {
            "x": [1, 2, 3],
            "int": [10, None, 9],
            "a.b": pa.array(["b", "a", "b"]).dictionary_encode(),
            "day": [day] * 3,
            "list": [[1]] * 3,
        },
    )
    for by, keys in {"int": ["9", "10", None], "a.b": ["a", "b"], "day": ["2024-01-02"]}.items():
        assert [group["key"] for group in run("mean", path, "--by", by).json] == keys
    assert_refused(run("mean", path, "--by", "list"), "not keys")
    assert_refused(run("mean", path, "--column", "day"), "date32", "not numbers")


def test_keys_that_are_half_floats(tmp_path):
    path = parquet(tmp_path, {"x": [1, 2, 3], "key": np.array([2, np.nan, 0.5], np.float16)})
    groups = run("mean", path, "--by", "key").json
    assert [(each["key"], each["plugin"]) for each in groups] == [("0.5", 3), ("2", 1), (None, 2)]


def test_rows_are_dropped_from_string_views(tmp_path):
    pytest.importorskip("pyarrow", "21", reason="older Arrow writes no string views")
    path = parquet(tmp_path, {"x": pa.array(["1", "2", "three"], pa.string_view())})
    assert figures(run("mean", path, "--drop-lines", "3").json) == (2, 1.5, 0)


def test_parquet_faults(tmp_path):
    path = parquet(tmp_path, {"x": ["1", "2", "three"]})
    assert_refused(run("mean", path), "row 3", "'three'")
    assert figures(run("mean", path, "--drop-lines", "3").json) == (2, 1.5, 0)
    assert_refused(run("mean", saved(tmp_path, path.read_bytes()[:-9])), "cannot be read")
    assert_refused(run("mean", parquet(tmp_path, {"x": pa.array([], pa.int8())})), "no rows")
    twice = parquet(tmp_path, pa.Table.from_arrays([[1, 2], [3, 4]], ["x", "x"]))
    assert_refused(run("mean", twice), "columns 1 and 2")
    assert run("mean", twice, "--column", "2").json["plugin"] == 3.5


def test_the_index_of_pandas_is_not_a_second_column(tmp_path):
    pd.DataFrame({"weight": [1.0, 2.0]}, index=["a", "b"]).to_parquet(tmp_path / "a.parquet")
    assert run("mean", tmp_path / "a.parquet").json["plugin"] == 1.5


def test_a_sheet_as_people_lay_it_out(tmp_path):
    rows = [["Trial"], [], [None, "Site", " X "], [None, "007", 1.234], [], [None, "007", "2,5"]]
    rows += [[None, 7, "#N/A"], [None, 7.0, 4], [None, datetime.datetime(2024, 1, 2), 5]]
    outcome = run("mean", workbook(tmp_path, Data=rows), "--by", "site")
    assert [(group["key"], *figures(group)) for group in outcome.json] == [
        ("007", 2, pytest.approx(1.867), 0), ("7", 1, 4, 1), ("2024-01-02", 1, 5, 0)
    ]  # fmt: skip
    assert "skipped row 1" in outcome.err


@pytest.mark.parametrize("cell", ["n.d.", True, datetime.date(2024, 1, 2), "#DIV/0!", "=A3+1"])
def test_a_fault_has_the_sheets_row(tmp_path, cell):
    path = workbook(tmp_path, Data=[[], ["x"], [1], [], [cell], [2], [3]])
    assert_refused(run("mean", path), "sheet 'Data', row 5", "not a number")
    assert figures(run("mean", path, "--drop-lines", "5").json) == (3, 2, 0)


def uncalculated(folder, *values):
    """As XlsxWriter saves formulas: with 0, or with what its caller gives."""
    path = workbook(folder, Data=[["k", "x"], *(["=1", f"={value}"] for value in values)])
    formula = rb"<f>(\d+)</f><v ?(/>|></v>)"
    return rewritten(path, lambda xml: re.sub(formula, rb"<f>\1</f><v>\1</v>", xml))


def test_formulas_that_were_never_calculated(tmp_path):
    path = uncalculated(tmp_path, 0, 0, 0)
    assert_refused(run("mean", path), "row 2", "no saved value", "open the workbook")
    assert_refused(run("mean", path, "--column=k", "--by=x"), "column 'x' has no saved value")
    saved_since = rewritten(
        path, lambda xml: xml.replace(b"fullCalcOnLoad", b"iterate"), "book.xml"
    )
    assert figures(run("mean", saved_since).json) == (3, 0, 0)
    assert figures(run("mean", uncalculated(tmp_path, 1, 2, 6)).json) == (3, 3, 0)


def test_the_cells_that_an_uncalculated_array_formula_fills(tmp_path):
    path = workbook(tmp_path, Data=[["k", "x", "z"], ["=1", 0, 0], [0, 0, 4]])
    rewritten(path, lambda xml: xml.replace(b"<f>", b'<f t="array" ref="A2:B3">'))
    assert_refused(run("mean", path), "row 2", "no saved value")
    assert figures(run("mean", path, "--column=z").json) == (2, 2, 0)


def test_durations_in_a_sheet(tmp_path):
    laps = [datetime.timedelta(hours=hours) for hours in (1, 30, 30, 100.0001)]
    path = workbook(tmp_path, Data=[["lap", "x"], *zip(laps, [1, 2, 4, 8], strict=True)])
    found = [(group["key"], group["plugin"]) for group in run("mean", path, "--by=lap").json]
    assert found == [("01:00:00", 1), ("30:00:00", 3), ("100:00:00.36", 8)]


def test_several_sheets(tmp_path):
    first, second = [["x"], [1], [2]], [["x"], [3], [4]]
    outcome = run("mean", workbook(tmp_path, Notes=[["Read me"]], Data=first, Empty=[]))
    assert outcome.json["plugin"] == 1.5
    assert "not 'Notes'" in outcome.err
    path = workbook(tmp_path, May=first, June=second)
    assert_refused(run("mean", path), "'May', 'June'", "--sheet")
    assert_refused(run("mean", path, "--sheet", "July"), "'May', 'June'")
    for sheet in ("june", "2"):
        assert run("mean", path, "--sheet", sheet).json["plugin"] == 3.5


def rewritten(path, change, part="sheet1.xml"):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in parts.items():
            archive.writestr(name, change(data) if name.endswith(part) else data)
    return path


def test_a_sheet_that_understates_its_size(tmp_path):
    path = workbook(tmp_path, Data=[["x"], [1], [2], [6]])
    rewritten(path, lambda xml: re.sub(b'ref="A1:A4"', b'ref="A1:A2"', xml))
    assert figures(run("mean", path).json) == (3, 3, 0)


def test_workbooks_that_cannot_be_read(tmp_path):
    assert_refused(run("mean", workbook(tmp_path, Data=[])), "empty")
    path = workbook(tmp_path, Data=[["x"], [1]])
    assert_refused(run("mean", saved(tmp_path, path.read_bytes()[:500])), "damaged")
    assert_refused(run("mean", rewritten(path, lambda xml: xml[:-30])), "damaged")


@pytest.mark.parametrize("kind", [np.float16, np.float32])
def test_a_missing_code_in_a_narrow_column(tmp_path, kind):
    path = parquet(tmp_path, {"x": np.array([1, -99.99, 2], kind)})
    assert figures(run("mean", path, "--missing=-99.99", "--missing=1e300").json) == (2, 1.5, 1)


def test_a_page_whose_checksum_fails(tmp_path):
    path = tmp_path / "a.parquet"
    plain = {"compression": "none", "use_dictionary": False, "write_statistics": False}
    pq.write_table(pa.table({"x": [1.5, 2.5]}), path, write_page_checksum=True, **plain)
    assert run("mean", path).json["plugin"] == 2
    path.write_bytes(path.read_bytes().replace(struct.pack("<d", 2.5), struct.pack("<d", 9.5)))
    assert_refused(run("mean", path), "checksum")


def test_keys_print_as_people_know_them(tmp_path):
    ids = [uuid.UUID(int=2**127 + 5), uuid.UUID(int=2**127 + 6)]
    frame = pd.DataFrame(
        {
            "x": [1, 2, 3],
            "month": pd.PeriodIndex(["2024-01", "2024-02", None], freq="M"),
            "span": pd.to_timedelta(["90min", "2 days 0.5s", None]),
        }
    )
    stored = pa.array([ids[0].bytes, ids[1].bytes, None], pa.binary(16))
    if hasattr(pa, "uuid"):
        stored = pa.ExtensionArray.from_storage(pa.uuid(), stored)
    path = parquet(tmp_path, pa.Table.from_pandas(frame).append_column("id", stored))
    for by, keys in {
        "month": ["2024-01", "2024-02"],
        "span": ["0 days 01:30:00", "2 days 00:00:00.5"],
        "id": [str(each) for each in ids],
    }.items():
        # In a process of its own, since pandas teaches Arrow its types.
        done = command("run", "mean", path, "--column=x", "--by", by, "--format=json")
        assert [group["key"] for group in json.loads(done.stdout)] == [*keys, None]
        assert run("mean", path, "--column=x", "--by", by).out == done.stdout


def test_a_merged_cell_is_a_key_for_its_rows_but_one_value(tmp_path):
    rows = [["site", "x"], ["A", 1], [None, 2], [None, None], [2024, 4], [None, 8], [None, 5]]
    book = openpyxl.load_workbook(path := workbook(tmp_path, Data=rows))
    for cells in ("A2:A4", "A5:A6", "B3:B4"):
        book.active.merge_cells(cells)
    book.save(path)
    found = [(g["key"], g["n"], g["plugin"]) for g in run("mean", path, "--by=site").json]
    assert found == [("2024", 2, 6), ("A", 2, 1.5), (None, 1, 5)]


def test_rows_of_a_sheet_that_are_not_data(tmp_path):
    table = [["k", "x"], [None, "kg"], ["a", 1], ["b", 2]]
    path = workbook(tmp_path, Data=[*table, [], ["Mean", 1.5], ["SD", 0.7]])
    assert_refused(run("mean", path), "--drop-lines 6,7")
    path = workbook(tmp_path, Data=[*table, [], ["Annual"], ["k", "x"], ["c", 3]])
    assert_refused(run("mean", path), "--drop-lines 5-")
    assert figures(run("mean", path, "--drop-lines=5-").json) == (2, 1.5, 0)
    assert_refused(run("mean", workbook(tmp_path, Data=[*table, ["c", "5%"]])), "row 5", "unit")


def test_a_missing_code_that_was_once_a_float32(tmp_path):
    path = parquet(tmp_path, {"x": np.array([1, -99.99, 2**24], np.float32).astype(float)})
    found = run("mean", path, "--missing=-99.99", f"--missing={2**24 + 1}").json
    assert figures(found) == (2, 2**23 + 0.5, 1)


def test_a_merged_cell_is_a_key_in_each_of_its_columns(tmp_path):
    rows = [["region", "site", "x"], ["N", None, 1], [None, None, 2], ["S", "a", 4]]
    book = openpyxl.load_workbook(path := workbook(tmp_path, Data=rows))
    book.active.merge_cells("A2:B3")
    book.save(path)
    found = run("mean", path, "--by=site", "--column=x").json
    assert [(group["key"], group["n"]) for group in found] == [("a", 1), ("N", 2)]
