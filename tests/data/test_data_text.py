"""Text files as people save them: each is read right, or refused with the flag that settles it."""

import bz2
import gzip
import lzma
import random
import statistics

import numpy as np
import pytest
from run_support import assert_refused, run, saved
from support import public_data

from momentc.data.numbers import NumberColumn
from momentc.data.source import open_table
from momentc.data.table import Options, Wanted

CLEAN = "site,x\nZürich,1.5\nBern,-2.25\nZürich,4\nBern,1234.5\n"
VALUES = [1.5, -2.25, 4, 1234.5]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
LONG = "site,x\n" + "Bern,1.5\nGenf,2.5\n" * 40_000  # several blocks; it ends at line 80001


def assert_mean(outcome, values, omitted=0):
    found = outcome.json
    assert (found["n"], found["omitted"]) == (len(values), omitted)
    assert found["plugin"] == pytest.approx(statistics.fmean(values), rel=1e-14)


SAME = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "cp1252": CLEAN.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r").rstrip(),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "semicolons": EUROPEAN,
    "sep line": "sep=;\n" + EUROPEAN,
    "thousands points": EUROPEAN.replace("1234", "1.234"),
    "thousands spaces": EUROPEAN.replace("1234", "1\N{NO-BREAK SPACE}234"),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"'),
    "aligned": "  " + CLEAN.replace(",", " \t  "),
    "spaces": CLEAN.replace(",", " , "),
    "header case": CLEAN.replace("site,x", " Site , X "),
    "title": "Weights, spring 2024\n\n" + CLEAN,
    "padded title": "x,\n,\n" + CLEAN,
    "title with commas": "Weights, spring\nBy A, B\n" + EUROPEAN,
    "title with a quote": '"Raw weights\n' + CLEAN,
    "title with a number": "Results 2024\n\nid x\n" + "".join(f"7 {v}\n" for v in VALUES),
    "comments": "# made 2024\n# 4 rows\n" + CLEAN,
    "savetxt": "# " + CLEAN.replace(",", " "),
    "R": "site x\n" + "".join(f'"{i}" a {v}\n' for i, v in enumerate(VALUES, 1)),
    "blank rows": CLEAN.replace("\nBern", "\n\n , \n  \nBern") + ",\n\n",
    "trailing separators": CLEAN.replace("\n", ",\n").replace("x,", "x"),
    "markdown": "|site|x|\n|---|--:|\n" + "".join(f"| a | {v} |\n" for v in VALUES),
    "minus": CLEAN.replace("-", "\N{MINUS SIGN}"),
    "quoted newline": CLEAN.replace("Bern", '"Be,""\n\nrn"'),
    "semicolons in text": CLEAN.replace("Bern", "a;b").replace("Zürich", "c;d"),
    "one column": "weight in kg\n1.5\n-2.25\n4\n1234.5\n",
    "one column, titled": "Trial 7\n\nweight\n1.5\n-2.25\n4\n1234.5\n",
    "one column, no header": "1.5\n-2.25\n4\n1234.5\n",
    "one column, decimal commas": "weight\n1,5\n-2,25\n4,0\n1234,5\n",
    "one column, decimal commas, no header": "1,5\n-2,25\n4\n1234,5\n",
    "one column, commas in the title": "Weights, spring\nweight\n1,5\n-2,25\n4,0\n1234,5\n",
    "pandas index": ",weight\n0,1.5\n1,-2.25\n2,4\n3,1234.5\n",
}


@pytest.mark.parametrize("form", SAME)
def test_the_same_result_as_from_a_clean_file(tmp_path, form):
    assert_mean(run("mean", saved(tmp_path, SAME[form])), VALUES)


# The file, what the refusal says, the flags that settle it, and the values then read.
DOUBTFUL = [
    ("1,5\n2,5\n", ["'1,5'", "--delimiter none"], ["--delimiter", "none"], [1.5, 2.5]),
    ("1,5\n2,5\n", ["--delimiter ,"], ["--decimal", ","], [1.5, 2.5]),
    ("1,5\n2,7\n", ["--delimiter ,"], ["--column", "x=2"], [5, 7]),
    ("10 200\n20 300\n", ["--delimiter space"], ["--delimiter=none"], [10200, 20300]),
    ("x\n1,234\n987\n", ["line 2", "--decimal ."], ["--decimal", "."], [1234, 987]),
    ("x\n1,234\n987\n", ["--decimal ,"], ["--decimal", ","], [1.234, 987]),
    ("k;x\na;1.234\nb;987\n", ["'1.234'", "--decimal"], ["--decimal", ","], [1234, 987]),
    ("k;x\na;1.234\nb;3,5\n", ["line 2", "ambiguous"], ["--decimal", ","], [1234, 3.5]),
    ("k;x\na;1.5\nb;3,5\nc;2\n", ["line 3", "'3,5'"], ["--drop-lines", "3"], [1.5, 2]),
    ("k,x\nid,kg\na,1\nb,2\n", ["line 2", "'kg'", "--drop-lines 2"], ["--drop-lines=2"], [1, 2]),
    ("x\n1\n#DIV/0!\n2\n", ["line 3", "--missing"], ["--missing", "#div/0!"], [1, 2]),
    ("x\nabout 3\n1\n2\n", ["line 2", "'about 3'"], ["--drop-lines", "2"], [1, 2]),
    ("w\n3 kg\n1\n2\n4\n", ["--header"], ["--header=2"], [1, 2, 4]),
    ("x,k\n1,a\n2\n3,b\n", ["line 3", "1 field,", "--pad-rows"], ["--pad-rows"], [1, 2, 3]),
    ("k,x\na,1\nb,2,5\nc,3\n", ["line 3", "3 fields"], ["--drop-lines", "3"], [1, 3]),
    ("k,x\na,1,5\nb,2,5\nc,3,5\n", ["line 2", "3 fields"], None, None),
    ('k,x\na,1\n"b,2\nc,3\n', ["line 3", "--no-quotes"], ["--no-quotes"], [1, 2, 3]),
    ("k,x\na,1\n% check\nc,3\n", ["line 3"], ["--comment", "%"], [1, 3]),
    ("k,x\na,1\nb,2\nTotal,3\n", ["line 4", "--keep-total"], ["--keep-total"], [1, 2, 3]),
    ("k,x\na,1\nb,2\nTotal,3\n", ["--drop-lines 4"], ["--drop-lines", "4"], [1, 2]),
    ("rows,2\nk,x\na,1\nb,3\n", ["--header N"], ["--header", "2"], [1, 3]),
    ("x,x\n1,2\n3,4\n", ["columns 1 and 2", "--column"], ["--column", "x=2"], [2, 4]),
    ("a,b c\n1,2\n3,4\n", ["'a', 'b c'", "--column x=NAME"], ["--column", "x=B_C"], [2, 4]),
    ("1.5 2\n3.5 4\n", ["1 to 2", "--column"], ["--column", "1"], [1.5, 3.5]),
    ("k,2019,2020\na,1,2\nb,3,4\n", ["--column"], ["--column", "x=2020"], [2, 4]),
    ('k,x\n"a\nb",1\nc,one\n', ["line 4", "'one'"], None, None),
    ("x\n1_000\n2\n", ["'1_000'"], None, None),
    ("x\n2\N{SUPERSCRIPT TWO}\n2\n3\n", ["line 2"], None, None),
    ("", ["empty"], None, None),
    ("\n \n", ["empty"], None, None),
    ("k,x\n", ["no rows"], None, None),
    ('[{"x": 1}, {"x": 2}]', ["JSON"], None, None),
    (bytes(range(256)), ["not text"], None, None),
    (b"\xd0\xcf\x11\xe0" + bytes(99), [".xls"], None, None),
    (gzip.compress(CLEAN.encode())[:-9], ["damaged"], None, None),
    (CLEAN.encode("utf-16")[:-1], ["--encoding"], None, None),
]


@pytest.mark.parametrize(
    ("content", "phrases", "flags", "values"), DOUBTFUL, ids=range(len(DOUBTFUL))
)
def test_a_doubt_is_refused_and_a_flag_settles_it(tmp_path, content, phrases, flags, values):
    path = saved(tmp_path, content)
    assert_refused(run("mean", path), *phrases)
    if flags:
        found = run("mean", path, *flags).json
        assert (found["n"], found["plugin"]) == (len(values), pytest.approx(np.mean(values)))


@pytest.mark.parametrize(
    ("content", "values", "note"),
    [
        (SAME["title"], VALUES, "skipped line 1 above the table ('Weights spring 2024')"),
        (SAME["cp1252"], VALUES, "line 2 is not UTF-8"),
        (SAME["one column, no header"], VALUES, "--header 1"),
        (SAME["one column"], VALUES, "x is column 'weight in kg'"),
        ('k,x\na,1\n"b,2\nc",3\nd,5\n', [1, 3, 5], "line 3 runs over what look like rows"),
        ("x\n1\n\n\n2\n", [1, 2], "skipped 2 blank lines (first at line 3)"),
        ("x\n1.234\n2.345\n", [1.234, 2.345], "if that marks thousands, give --decimal ,"),
        ("x;y\n1,234;0,5\n2,345;1,5\n", [1.234, 2.345], "decimal comma"),
        ("x\n1\n2\n3\n4\n10\n", [1, 2, 3, 4, 10], "line 6 of column 'x' is the sum"),
    ],
)
def test_what_is_inferred_is_said(tmp_path, content, values, note):
    outcome = run("mean", saved(tmp_path, content))
    assert_mean(outcome, values)
    assert note in outcome.err


@pytest.mark.parametrize(
    "rows",
    ['1,"line one\nline two",3\n', '1,"one, 2\n\nthree, four, five",3\n', '1,"a\n",3\n'],
)
def test_a_field_of_several_lines_is_ordinary(tmp_path, rows):
    outcome = run("mean", saved(tmp_path, f"id,text,x\n{rows}2,b,4\n3,c,8\n"))
    assert_mean(outcome, [3, 4, 8])
    assert "note" not in outcome.err


@pytest.mark.parametrize("word", ["\\N", "\\\\N", "..", ":", "#NV", "#N/D"])
def test_other_words_for_no_value(tmp_path, word):
    assert_mean(run("mean", saved(tmp_path, f"id\tx\n1\t2\n2\t{word}\n3\t4\n")), [2, 4], 1)
    assert_mean(run("mean", saved(tmp_path, f"x\n2\n{word}\n4\n")), [2, 4], 1)


def test_missing_values_are_counted(tmp_path):
    path = saved(tmp_path, "k,x\na,\nb,NA\nc,1\nd,n/a\ne,NaN\nf,-999.0\ng,2\n")
    assert_mean(run("mean", path, "--missing=-999"), [1, 2], omitted=5)
    assert_mean(run("mean", saved(tmp_path, 'x\n1\n""\n2\n')), [1, 2], omitted=1)
    assert_mean(run("mean", saved(tmp_path, "NA\n1\n2\n")), [1, 2], omitted=1)


@pytest.mark.parametrize(
    ("content", "flags", "values", "omitted"),
    [
        ("a,z,\nb,z,1\nc,z,2\nd,z,4\n", ["--column=3"], [1, 2, 4], 1),
        ("Room 12\t1\nRoom 14\t2\n", ["--column=2"], [1, 2], 0),
        ("7,\n8,1\n9,2\n", ["--column=2"], [1, 2], 1),
        ("2,2\n1,3\n", ["--column=2"], [2, 3], 0),
    ],
)
def test_a_first_row_of_data_is_not_taken_for_a_title(tmp_path, content, flags, values, omitted):
    assert_mean(run("mean", saved(tmp_path, content), *flags), values, omitted)


@pytest.mark.parametrize("first", ["a\tabout 2\t1", "a\t2\t1\t0"])
def test_a_flawed_first_row_is_not_taken_for_a_title(tmp_path, first):
    path = saved(tmp_path, first + "\nb\t3\t2\nc\t4\t7\nd\t5\t3\n")
    assert_refused(run("mean", path, "--column=2"), "line 1", "--drop-lines")


def test_an_infinity_is_reported_with_its_line(tmp_path):
    outcome = run("mean", saved(tmp_path, "x\n1\n1e999\n2\n"))
    assert outcome.json["plugin"] is None
    assert "infinite in line 3" in outcome.err


@pytest.mark.parametrize("delimiter", [",", "  "])
@pytest.mark.parametrize("last", ["Bern,oops", "Bern,1,2", "Bern", 'Bern,"1,5"', "Total,320001"])
def test_a_fault_met_late_has_the_editors_line(tmp_path, delimiter, last):
    content = ("Title\n\n" + LONG + '\n"a\nb",1\n').replace(",", delimiter)
    content += LONG.partition("\n")[2].replace(",", delimiter) + last.replace(",", delimiter, 1)
    assert_refused(run("mean", saved(tmp_path, content)), "line 160007:")


def test_a_legacy_byte_met_late(tmp_path):
    path = saved(tmp_path, ("site,x\nZürich,1\n" + LONG[7:]).encode() + b"Z\xfcrich,3\n")
    outcome = run("mean", path, "--by", "site")
    assert [(g["key"], g["n"]) for g in outcome.json] == [
        ("Bern", 40_000), ("Genf", 40_000), ("Zürich", 2)
    ]  # fmt: skip
    assert "line 80003 is not UTF-8" in outcome.err
    assert_refused(run("mean", path, "--encoding", "utf-8"), "line 80003", "--encoding")


def test_another_code_page_matters_only_to_keys(tmp_path):
    path = saved(tmp_path, "k,x\nМосква,1\nМосква,2\n".encode("cp1251"))  # noqa: RUF001
    assert_mean(run("mean", path), [1, 2])
    assert_refused(run("mean", path, "--by", "k"), "--encoding")
    assert run("mean", path, "--by", "k", "--encoding", "cp1251").json[0]["key"] == "Москва"


def test_a_decimal_mark_met_late(tmp_path):
    whole = "k;x\n" + "a;1\n" * 100_000
    assert_mean(run("mean", saved(tmp_path, whole + "a;2,5\n")), [1] * 100_000 + [2.5])
    assert_refused(run("mean", saved(tmp_path, whole + "a;2,500\n")), "line 100002", "--decimal")


def test_quoted_fields_in_a_long_file(tmp_path):
    rows = '"a, ""b""","1.5"\nc,2.5\n' * 30_000
    outcome = run("mean", saved(tmp_path, "k,x\n" + rows + '"",""\n' + rows), "--by", "k")
    found = [(group["key"], group["n"], group["plugin"]) for group in outcome.json]
    assert found == [('a, "b"', 60_000, 1.5), ("c", 60_000, 2.5)]
    assert "1 blank line (line 60002)" in outcome.err


def test_quoted_newlines_across_blocks(tmp_path):
    path = saved(tmp_path, "k,x\n" + '"a\n9,9\n9,9\nb",1\n' * 50_000)
    assert_mean(run("mean", path), [1] * 50_000)


@pytest.mark.parametrize("mark", ".,")
def test_numbers_are_rounded_as_python_rounds_them(tmp_path, mark):
    draw = random.Random(1)
    texts = ["2.2250738585072011e-308", "9007199254740993", "4.9e-324", "1.7976931348623157e308"]
    texts += ["1.00000000000000011102230246251565404236316680908203126", "+.5", "5.", "1e23"]
    texts += [f"0.{draw.getrandbits(90)}e{draw.randint(-300, 300)}" for _ in range(20_000)]
    path = saved(tmp_path, "x\n" + "\n".join(texts).replace(".", mark))
    with open_table(str(path), Options(say=print), Wanted(["x"], 1)) as table:
        column = NumberColumn(table, 0)
        read = [column.read(chunk) for chunk in table.chunks([0])]
    assert np.concatenate(read).tolist() == [float(text) for text in texts]


def test_damaged_text_gives_a_result_or_a_message(tmp_path):
    draw, pieces = random.Random(2), [*',;\t "\n\n.-#|1230xe\0é', "---", "NA", "sep=", "x\n"]
    for _ in range(300):
        text = list(draw.choice([CLEAN, EUROPEAN, "1\n2\n", ""]))
        for _ in range(draw.randint(1, 8)):
            text.insert(draw.randint(0, len(text)), draw.choice(pieces))
        path = saved(tmp_path, "".join(text))
        outcome = run("mean", path, *draw.choice([[], ["--by", "1", "--column", "2"]]))
        assert outcome.status == 0 or outcome.err.splitlines()[-1].startswith(f"momentc: {path}")


@pytest.mark.parametrize(
    "name", ["Lew", "Lottery", "Mavro", "Michelso", "NumAcc1", "NumAcc2", "NumAcc3", "NumAcc4"]
)
def test_nist_files_give_their_certified_values(name):
    path = public_data(f"data/{name}.dat")
    lines = path.read_text().splitlines()

    def certified(label):
        return float(
            next(line for line in lines if line.startswith(label)).split(":")[1].split()[0]
        )

    outcome = run("mean", path)
    assert outcome.json["n"] == certified("Number of Observations")
    assert outcome.json["plugin"] == pytest.approx(certified("Sample Mean"), rel=1e-14)
    if name in ("Lottery", "NumAcc1"):
        assert "autocorrelation" not in outcome.err
    else:
        assert f"autocorrelation of {certified('Sample Autocorr'):.2f}" in outcome.err


@pytest.mark.parametrize(
    ("above", "rows", "whole", "second"),
    [
        ("", "7,57%\n8,12%\n", [7.57, 8.12], [57, 12]),
        ("Shares\n", "7,57%\n8,12%\n", [7.57, 8.12], [57, 12]),
        ("Years\n", "1,2000\n2,1990\n3,2010\n", [1.2, 2.199, 3.201], [2000, 1990, 2010]),
        ("Years\n\n", "7,2000\n2,1990\n", [7.2, 2.199], [2000, 1990]),
        ("# years\n", "7,2000\n2,1990\n", [7.2, 2.199], [2000, 1990]),
        ("", "7,2000\nNA\n2,1990\n", [7.2, 2.199], [2000, 1990]),
        ("", "7,2000\n4\n2,1990\n", [7.2, 4, 2.199], [2000, 1990]),
    ],
)
def test_two_columns_are_not_taken_for_one(tmp_path, above, rows, whole, second):
    path = saved(tmp_path, above + rows)
    assert_refused(run("mean", path), "--delimiter none", "--delimiter ,")
    assert run("mean", path, "--delimiter=none").json["plugin"] == pytest.approx(np.mean(whole))
    assert run("mean", path, "--delimiter=,", "--column=2", "--pad-rows").json[
        "plugin"
    ] == pytest.approx(np.mean(second))
