"""Where a table starts and ends, and the rows in it that are not data."""

import re
import shlex
import statistics

import numpy as np
import pytest
from run_support import assert_refused, run, saved

from momentc.data.coincidences import coincidence
from momentc.data.held import Held

ROWS, VALUES = "A,10\nB,14\nC,9\nD,13\n", [10, 14, 9, 13]
TABLE = "k,x\n" + ROWS
SPACED = "".join(f"{n}.5 {value}\n" for n, value in enumerate(VALUES))
LONG, LONG_VALUES = "k,x\n" + ROWS * 20_000, VALUES * 20_000  # several blocks
STAN = '# model = m\nlp,x,z\n# Adaptation "done\n# 40, 50, 60\n{}# \n#  Elapsed: 0.1 s\n'.format(
    "".join(f"-7.{n},{value},1\n" for n, value in enumerate(VALUES))
)


def assert_values(outcome, values):
    assert outcome.json["n"] == len(values)
    assert outcome.json["plugin"] == pytest.approx(statistics.fmean(values), rel=1e-12)


def advice(outcome, flag):
    """Each use of the flag in the last message, as a shell would split it."""
    last = [line for line in outcome.err.splitlines() if flag in line][-1]
    return [shlex.split(each) for each in re.findall(rf"{flag}[ =](?:'.*?'|\S*[\w-])", last)]


# The file, the column, and a phrase of the note.
READ = {
    "commented row": ("n,x\n1,10\n2,14\n# 3,900\n4,9\n5,13\n", "x", "1 comment line (line 4)"),
    "Stan": (STAN, "x", "4 comment lines"),
    "Stan, by number": (STAN, "2", "headed 'x'"),
    "two marks": ('# made by\n@    title "R"\n@TYPE xy\n@ s0 "a b"\n' + SPACED, "2", "no header"),
    "comment with a comma": (TABLE.replace("C,", "# tired, sorry\nC,"), "x", "1 comment line"),
    "comment with a quote": (TABLE.replace("C,", '# a,"b\nC,'), "x", "1 comment line"),
    "names in a comment": ("#! FIELDS t x\n#! SET min_x -pi\n" + SPACED, "x", ""),
    "long comments": ("# step 1, 2\n" * 3000 + TABLE, "x", "lines 1 to 3000"),
    "running text": ("A set\nName: set one\n\nMade for a test.\nData: t x\n" + SPACED, "2", "'x'"),
    "numbers in the text": (
        "Set one\n\nIt has these parts:\nRows 4\nand they come from a book\nwritten long ago, and"
        "\nchecked by two people\nwho then wrote:\n\nt x\n" + SPACED,
        "2",
        "headed 'x'",
    ),
    "notes below": (TABLE + "\nSource: a survey, May 2024, p. 3\nCopyright\n", "x", "from line 7"),
    "units": ("k,x\n,kg\n" + ROWS, "x", "line 2 ('kg') is taken for part of the header"),
    "units in brackets": ("t x\n(s) (m/s2)\n" + SPACED, "x", "part of the header"),
    "three rows": (
        "Price,x,Volume\nTicker,ABC,ABC\nDate,,\n"
        + "".join(f"2024-01-0{n + 1},{value},7\n" for n, value in enumerate(VALUES)),
        "x",
        "line 3 ('Date')",
    ),
    "years": ("Country,2019,2020\n" + ROWS.replace(",", ",1.5,"), "3", "--no-header"),
    "pandas series": (",0\n" + ROWS, "2", "--no-header"),
    "one name a number": ("k,mass,260\n" + ROWS.replace("\n", ",0.5\n"), "mass", ""),
    "row names": ('"x" "w"\n' + re.sub(r"(\w),(\d+)", r'"car \1" \2 2.5', ROWS), "x", ""),
    "row names, numbers": (
        '"x" "w"\n' + "".join(f'"{3 * n + 2}" {value} 2.5\n' for n, value in enumerate(VALUES)),
        "x",
        "row names",
    ),
    "code with an exponent": ("# fill_value -9.99e+02\n" + TABLE + "E,-999\n", "x", "line 1 says"),
    "row names, tabs": ("x\tw\n" + ROWS.replace(",", "\t").replace("\n", "\t2\n"), "x", ""),
    "percent": ("k,x\n" + ROWS.replace("\n", "%\n"), "x", "read in %: '10%' is 10"),
    "euros": ("k;x\n" + ROWS.replace(",", ";").replace("\n", ",00 €\n"), "x", "read in €"),
    "dollars alone": ("x\n$10\n$14\n$9.00\n$13\n", "x", "read in $"),
    "beside truths": ('"","ok","x"\n' + re.sub(r"\w,", "1,TRUE,", ROWS), "3", "headed 'x'"),
    "Fortran": ("1.0D+01\n1.4d1\n90D-01\n0.13D+02\n", "1", "no header"),
    "declared code": ("Missing data are -99.99.\n\n" + TABLE + "E,-99.99\n", "x", "line 1 says"),
}


@pytest.mark.parametrize("form", READ)
def test_read_with_no_flag_but_the_column(tmp_path, form):
    content, column, note = READ[form]
    outcome = run("mean", saved(tmp_path, content), "--column", column)
    assert_values(outcome, VALUES)
    assert note in outcome.err


@pytest.mark.parametrize(
    ("content", "values"),
    [
        ("x\nTrue\nFALSE\nNA\ntrue\n", [1, 0, 1]),
        ("True\nFalse\nTrue\n", [1, 0, 1]),
        ('k,x\na,"-$1,200.50"\nb,$-3\nc,0\n', [-1200.5, -3, 0]),
        (LONG + "# A note\n@ another\n" + ROWS, LONG_VALUES + VALUES),
        (LONG + "\nThe end\n", LONG_VALUES),
    ],
    ids=range(5),
)
def test_other_values(tmp_path, content, values):
    assert_values(run("mean", saved(tmp_path, content)), values)


ORDINARY = {
    "colours": ["#ff0000", "#00ff00", "#0000ff", "#ffffff"],
    "handles": ["ann", "@bob", "cy", "dee"],
    "ranks": ["#1", "#2", "#3", "#4"],
    "sheet errors": ["1", "#N/A", "#REF!", "4"],
    "sheet errors abroad": ["#NV", "2", "#N/D", "4"],
    "other errors abroad": ["1", "#¡VALOR!", "#ЗНАЧ!", "4"],
    "rooms": ["DLX", "STE", "STD", "STD"],
    "one room": ["DLX", "STE", "DLX", "STD"],
    "losses": ["Partial", "Partial", "Total", "Total"],
    "many empty labels": ["North", "", "South", ""],
    "states": ["NY", "TX", "SE", "SD"],
    "names": ["Min", "Ann", "All Saints", "Max"],
    "ratings": ["Average", "Good", "Poor", "Average"],
    "ratings last": ["Poor", "Good", "Average", "Average"],
    "one rating": ["Poor", "Good", "Average", "Superb"],
    "analytes": ["Total protein", "Albumin", "Total cholesterol", "Urea"],
    "a mark within quotes": ['"a\n# b"', "c", '"d\n\n@ e"', "f"],
}


@pytest.mark.parametrize("form", ORDINARY)
def test_ordinary_labels_raise_no_doubt(tmp_path, form):
    rows = "".join(f"{key},{value}\n" for key, value in zip(ORDINARY[form], VALUES, strict=True))
    outcome = run("mean", saved(tmp_path, "k,x\n" + rows))
    assert_values(outcome, VALUES)
    assert "note" not in outcome.err


def test_names_and_years_that_are_what_they_seem(tmp_path):
    assert_values(run("mean", saved(tmp_path, "5%,95%\n1,2\n3,4\n"), "--column=2"), [2, 4])
    spans = saved(tmp_path, "a,2001,2002\nb,2003,2009\n")
    assert_values(run("mean", spans, "--column=3"), [2002, 2009])
    assert_values(run("mean", saved(tmp_path, "Missing: 0\n\nx\n0\n2\n")), [0, 2])


# The first advice of each message must lead to the values.
DROPPED = {
    "mean and SD": (TABLE + "Mean,11.5\nSD,2.38\nn,4\n", VALUES),
    "SD and mean, set apart": (TABLE + "\nSD,2.38\nMean,11.5\n", VALUES),
    "rounded total and source": (TABLE + "Total,46.1\nSource: a survey,\n", VALUES),
    "total first": ("k,x\nTotal,46\n" + ROWS, VALUES),
    "mean first": ("k,x\nAverage,11.5\n" + ROWS, VALUES),
    "all first": ("k,x\nAll regions,46\n" + ROWS, VALUES),
    "subtotals": ("k,x\nA,10\nB,14\nSubtotal,24\nC,9\nD,13\nSubtotal,22\nTotal,46\n", VALUES),
    "named subtotals": ("k,x\nA,10\nB,14\nEast total,24\nC,9\nD,13\nWest total,22\n", VALUES),
    "subtotals above": ("g,k,x\nE,Total,24\nE,a,10\nE,b,14\nW,Total,22\nW,a,9\nW,b,13\n", VALUES),
    "means of groups": ("k,x\nA,10\nB,14\nMean,12\nC,9\nD,13\nMean,11\n", VALUES),
    "total of rates first": ("k,x\nTotal,11.9\n" + ROWS, VALUES),
    "unlabelled, first": ("k,x\nFrance,138\n" + ROWS * 3, VALUES * 3),
    "late total": (LONG + "Total,920000\nSource,\n", LONG_VALUES),
    "second table": (f"Monthly\n\n{TABLE}\n Annual\nk,x\nY,46\n\nCopyright\n", VALUES),
    "second header": (TABLE + "\nk,y\nY,46\n", VALUES),
    "wider second table": (TABLE + "\nk,y,z\nY,46,1\n", VALUES),
    "late second table": (LONG + "\nAnnual\n" + LONG.replace("1", "7"), LONG_VALUES),
    "flawed first row": ("k,x\nA,ND\n" + ROWS, VALUES),
    "a person above the total": (TABLE.replace("D,", "Max,") + "Total,46\n", VALUES),
    "a state above the mean": (TABLE.replace("D,", "SD,") + "Mean,11.5\n", VALUES),
    "a state above mean and SD": (TABLE.replace("D,", "SD,") + "Mean,11.5\nSD,2.38\n", VALUES),
    "a person below the total": ("k,x\nTotal,46\n" + ROWS.replace("A,", "Max,"), VALUES),
    "a person below a subtotal": ("k,x\nA,10\nB,14\nSum,24\nMin,9\nD,13\nSum,22\n", VALUES),
    "an analyte among the terms": (TABLE.replace("B,", "Total protein,") + "Total,46\n", VALUES),
    "statistics of groups": (
        "k,x\nA,10\nB,14\nMean,12\nSD,2.8\nC,9\nD,13\nMean,11\nSD,2.8\n",
        VALUES,
    ),
    "too many rows for the mean to tell": (
        "k,x\n" + ROWS * 500 + "Min,9\nMax,14\nSD,2.06\nMean,11.5\n",
        VALUES * 500,
    ),
    "and a state among them": (
        "k,x\n" + ROWS * 499 + ROWS.replace("D,", "SD,") + "Mean,11.5\n",
        VALUES * 500,
    ),
    "a person above Min and total": (TABLE.replace("D,", "Max,") + "Min,9\nTotal,46\n", VALUES),
    "total, mean and SD": (TABLE + "Total,46\nSD,2.38\nMean,11.5\n", VALUES),
    "a total that is out of date": (TABLE + "Total,33\n", VALUES),
    "years below the header": ("k,x\n,2021\n" + ROWS, VALUES),
    "a row without its number": ("id,x\n,100\n11,10\n12,14\n13,9\n14,13\n", VALUES),
    "a footer": ("t x\n" + SPACED + "Scans: 32\n", VALUES),
    "a late footer": ("t x\n" + SPACED * 20_000 + "Scans: 32\n", LONG_VALUES),
    "a late empty label": (LONG + ",32\n" + ROWS, LONG_VALUES + VALUES),
    "note that touches": (TABLE + "Copyright\n", VALUES),
}


@pytest.mark.parametrize("column", ["x", "last"])
@pytest.mark.parametrize("form", DROPPED)
def test_following_the_advice_gives_the_right_answer(tmp_path, form, column):
    content, values = DROPPED[form]
    column = column if column == "x" else "3" if content.startswith("g,") else "2"
    command = ["mean", saved(tmp_path, content), "--column", column]
    settled = run(*command, *advice(run(*command), "--drop-lines")[0])
    assert_values(settled, values)
    assert "--drop-lines" not in settled.err


def test_the_other_advice_of_those_messages(tmp_path):
    path = saved(tmp_path, TABLE + "\nSecond day\n" + TABLE)
    assert_values(
        run(
            "mean", path, "--column=x", *advice(run("mean", path, "--column=x"), "--drop-lines")[1]
        ),
        VALUES * 2,
    )
    assert_refused(run("mean", path, "--pad-rows", "--missing=y"), "second table")
    path = saved(tmp_path, "k,x\nTotal,46\n" + ROWS)
    assert_values(run("mean", path, "--keep-total"), [46, *VALUES])
    path = saved(tmp_path, "# -999 is missing\n" + TABLE + "E,-999\n")
    assert_values(run("mean", path, *advice(run("mean", path), "--drop-lines")[0]), [*VALUES, -999])
    path = saved(tmp_path, "# Missing values are -1\n" + TABLE + "E,-1\n")
    assert_values(run("mean", path, *advice(run("mean", path), "--missing")[0]), VALUES)
    path = saved(tmp_path, TABLE + "# E,900\n")
    assert_values(run("mean", path, *advice(run("mean", path), "--comment")[0]), VALUES)


def test_advice_on_a_title_that_passes_for_a_header(tmp_path):
    command = ["mean", saved(tmp_path, "Trial results\n10,a\n14,b\n9,c\n13,d\n"), "--column=1"]
    assert_values(run(*command, *advice(run(*command), "--drop-lines")[0]), VALUES)


def test_a_short_row_below_a_gap_is_not_a_note(tmp_path):
    command = ["mean", saved(tmp_path, "k,j,x,z\na,b,1,2\nc,d,2,3\n\ne,f,6\n"), "--column=x"]
    assert_refused(run(*command), "line 5", "--pad-rows")
    assert_values(run(*command, "--pad-rows"), [1, 2, 6])


def test_quoted_line_breaks_within_a_large_block(tmp_path):
    odd = '"a\n9,9\nb",1\n' * 30_000
    path = saved(tmp_path, LONG + ROWS * 60_000 + odd + ROWS * 60_000 + "E,oops\n")
    assert_refused(run("mean", path), "line 650002:")
    assert_values(run("mean", path, "--drop-lines=650002"), VALUES * 140_000 + [1] * 30_000)


def test_many_totals_are_set_apart_by_their_column(tmp_path):
    path = saved(tmp_path, "sex,x\n" + "F,1\nM,2\nTotal,3\n" * 300)
    outcome = run("mean", path, *advice(run("mean", path), "--by")[0])
    assert [(g["key"], g["plugin"]) for g in outcome.json] == [("F", 1), ("M", 2), ("Total", 3)]


def test_advice_on_one_file_leaves_the_others_whole(tmp_path):
    paths = saved(tmp_path, TABLE + "Total,46\n", "a b.csv"), saved(tmp_path, TABLE + ROWS)
    assert_values(run("mean", *paths, *advice(run("mean", *paths), "--drop-lines")[0]), VALUES * 3)


@pytest.mark.parametrize("cells", ["5%,0.05", "0.05,5%", "$5,€5", "True,2", "2,True", "5%,$5%"])
def test_a_column_has_one_unit(tmp_path, cells):
    first, second = cells.split(",")
    for count in (2, 80_000):
        path = saved(tmp_path, "k,x\n" + f"a,{first}\n" * count + f"b,{second}\n")
        assert_refused(run("mean", path), f"line {count + 2}", f"'{second}'")


def test_several_comment_marks(tmp_path):
    path = saved(tmp_path, TABLE + "%a,1\n!b,2\n")
    assert_values(run("mean", path, "--comment=%", "--comment=!"), VALUES)


@pytest.mark.parametrize("heading", ["k,y\n", "Annual\nk,x\n"])
def test_advice_on_a_second_table_that_touches_the_first(tmp_path, heading):
    command = ["mean", saved(tmp_path, TABLE + heading + "Y,46\n")]
    assert_values(run(*command, *advice(run(*command), "--drop-lines")[1]), VALUES)


def test_advice_on_a_row_that_is_commented_out_with_no_space(tmp_path):
    command = ["mean", saved(tmp_path, TABLE.replace("C,", "#E,900\nC,"))]
    assert_values(run(*command, *advice(run(*command), "--comment")[0]), VALUES)


EUROPE, ASIA = [8312, 6771, 5903, 1049], [14120, 2731, 12470, 978, 5163]
AGGREGATES = {
    "world": [*EUROPE, sum(EUROPE + ASIA), *ASIA],
    "rounded world": [*EUROPE, sum(EUROPE + ASIA) + 2, *ASIA],
    "regions above": [sum(EUROPE), *EUROPE, sum(ASIA), *ASIA],
    "rounded regions below": [*EUROPE, sum(EUROPE) + 1, *ASIA, sum(ASIA) - 1],
    "mean and SD": [*EUROPE, *ASIA, 6388.56, 4657.06],
}


@pytest.mark.parametrize("form", AGGREGATES)
def test_an_aggregate_with_a_name_of_its_own(tmp_path, form):
    rows = "".join(f"place {n},{value}\n" for n, value in enumerate(AGGREGATES[form]))
    command = ["mean", saved(tmp_path, "k,x\n" + rows)]
    settled = run(*command, *advice(run(*command), "--drop-lines")[0])
    assert_values(settled, EUROPE + ASIA)
    assert "--drop-lines" not in settled.err


def test_ordinary_columns_seldom_seem_to_hold_an_aggregate():
    random, found = np.random.default_rng(0), []
    for size in [6, 12, 40, 300] * 25:
        for values in (
            random.poisson(1, size),
            random.negative_binomial(0.5, 0.05, size),
            random.lognormal(3, 1.5, size).round(1),
            random.choice([4.5, 9.99, 10, 20, 30, 50, 100], size),
            np.resize(np.arange(1, 11), size),
            2 ** np.arange(min(size, 30)),
        ):
            held = Held()
            held.update(values.astype(float), np.arange(len(values)))
            found.append(coincidence(held, "x") is not None)
    assert np.mean(found) < 0.01


@pytest.mark.parametrize("below", ["", "\nHere -999 means missing\n"])
def test_advice_on_a_code_that_nothing_above_declares(tmp_path, below):
    command = ["mean", saved(tmp_path, TABLE + "E,-999\n" + below)]
    assert_values(run(*command, *advice(run(*command), "--missing")[0]), VALUES)
    assert "--missing" not in run("mean", saved(tmp_path, TABLE + "E,-99\nF,-71\n")).err


def test_a_word_alone_is_no_cause_to_refuse(tmp_path):
    outcome = run("mean", saved(tmp_path, TABLE.replace("D,", "Somme,")))
    assert_values(outcome, VALUES)
    assert "line 5 is labelled 'Somme'" in outcome.err


@pytest.mark.parametrize(
    "codes", [[-666666666], [-666666666, -222222222], [9999], [1e20, 1e20], [-32768, -32768]]
)
@pytest.mark.parametrize("times", [1, 20_000])
def test_a_code_far_from_the_others_is_named(tmp_path, codes, times):
    rows = "".join(f"E,{code}\n" for code in codes)
    command = ["mean", saved(tmp_path, "k,x\n" + ROWS * times + rows + ROWS)]
    outcome = run(*command)
    assert outcome.json["n"] == 4 * times + 4 + len(codes)
    assert f"(line {4 * times + 2})" in outcome.err
    flags = re.findall(r"--missing=\S+", outcome.err)
    # Far down a long column, one code may hide the next.
    flags += re.findall(r"--missing=\S+", run(*command, *flags).err) if times > 1 else []
    assert_values(run(*command, *flags), VALUES * (times + 1))


def test_ordinary_extremes_are_no_codes(tmp_path):
    for extremes in ([5000], [55, 55], [99, 40], [0, 0], [-3, -3]):
        rows = "".join(f"E,{value}\n" for value in extremes)
        assert "--missing" not in run("mean", saved(tmp_path, TABLE + rows)).err


@pytest.mark.parametrize("heading", ["depth", "Depth_m"])
def test_a_code_that_is_declared_for_one_column(tmp_path, heading):
    table = f"{heading},balance\n4,-99\n-99,12\n6,40\n7,-3\n"
    path = saved(tmp_path, "Depth (m) is -99 where missing\n\n" + table)
    assert_values(run("mean", path, "--column=1"), [4, 6, 7])
    outcome = run("mean", path, "--column=balance")
    assert_values(outcome, [-99, 12, 40, -3])
    assert "called missing in line 1; if it stands for a missing value, give --missing=-99" in (
        outcome.err
    )


def test_a_first_value_in_brackets_is_not_a_unit(tmp_path):
    path = saved(tmp_path, "k,x\nE,(5)\n" + ROWS)
    assert_refused(run("mean", path, "--column=2"), "line 2", "--header N")
    assert_refused(run("mean", path, "--column=2", "--header=1"), "'(5)'", "--drop-lines 2")
    assert_values(run("mean", path, *advice(run("mean", path), "--drop-lines")[0]), VALUES)
