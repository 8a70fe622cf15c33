"""The databases that are one file, which the readers of data files refuse and `sql/` opens."""

SIGNATURES = {"sqlite": rb"SQLite format 3\x00", "duckdb": rb"(?s).{8}DUCK..\x00{6}"}
KINDS = {"sqlite": "an SQLite database", "duckdb": "a DuckDB database"}
