"""What widely used systems export opens with no flag. The data are invented."""

import pytest
from run_support import run, saved

IMPORT = ",".join(f'"{{""ImportId"":""{name}""}}"' for name in ("progress", "QID1", "QID2"))
METADATA = (
    '"CDID","AB12"\n"Source dataset ID","XY"\n"PreUnit",""\n"Unit","%"\n'
    '"Release date","17-01-2024"\n"Next release","14 February 2024"\n"Important notes",\n'
)

# The text before the rows, the form of a row, and the text after them. The column is `x`.
EXPORTS = {
    "Qualtrics": (f'Progress,x,Q2\nProgress,"1. How\nwell?",2 more\n{IMPORT}\n', "100,{},\n", ""),
    "USGS": ("# Daily values\n#\nagency\tsite\tx\n5s\t15s\t14n\n", "USGS\t01000001\t{}\n", ""),
    "ONS": (f'"Title","x"\n{METADATA}', '"2020 Q1","{}"\n', ""),
    "US Census": (
        '"GEO_ID","NAME","x",\n"Geography","Area","2022 Estimate!!Total",\n',
        '"0400000US01","A","{}",\n',
        "",
    ),
    "Eurostat": ("unit,geo\\TIME_PERIOD\t2020 \tx \n", "PC,AT\t4.8 \t{} bp\n", "PC,BE\t1 \t: c\n"),
    "Statistics Canada": (
        '"Labour force"\n"Table: 14-10"\n\n"Geography","x","People"\n"","Percent","Persons"\n',
        '"Ontario","{}","1,300.5"\n',
        '"Yukon","..","31.0"\n\n"Symbol legend:"\n\nFootnotes:\n1,"Of all ages."\n2,"As above."\n',
    ),
    "World Bank": (
        '"Data Source","Indicators",\n\n"Last Updated Date","2024-06-28",\n\n"Name","Code","x",\n',
        '"Chad","TCD","{}",\n',
        "",
    ),
    "Canvas": ("Student,ID,x\n,,Manual Posting\n    Points Possible,,100\n", "A,11,{}\n", ""),
    "psql": (" name | x\n------+----\n", " a    | {}\n", "(4 rows)\n\n"),
    "psql, wide": (" name | x\n" + "-" * 2000 + "+----\n", " a | {}\n", "(4 Zeilen)\n"),
    "psql, unaligned": ("name|x\n", "a|{}\n", "(4 rows)\n"),
    "psql, one column": (" x\n----\n", " {}\n", "(4 rows)\n"),
    "MySQL": ("+---+---+\n| k | x |\n+---+---+\n", "| a | {} |\n", "+---+---+\n4 rows in set\n"),
    "SQL Server": ("k    x\n---- ----\n", "a    {}\n", "\n(4 rows affected)\n"),
}


@pytest.mark.parametrize("column", ["x", "by number"])
@pytest.mark.parametrize("system", EXPORTS)
def test_an_export(tmp_path, system, column):
    above, row, below = EXPORTS[system]
    if column != "x":
        before = row.partition("{}")[0]
        column = str(1 + (before.count("\t") or sum(map(before.count, ",|")) or "k  " in above))
    path = saved(tmp_path, above + "".join(map(row.format, [10, 14, 9, 13])) + below)
    outcome = run("mean", path, "--column", column)
    assert (outcome.json["n"], outcome.json["plugin"]) == (4, 11.5)
    assert "--drop-lines" not in outcome.err


def test_a_count_of_rows_below_a_long_column(tmp_path):
    path = saved(tmp_path, "x\n" + "10\n14\n" * 30_000 + "(60000 rows)\n")
    assert run("mean", path).json["plugin"] == 12
