"""Every route that can take a question gives one table, with one set of warnings.

Any other gives a refusal that docs/combinations.md lists. `MOMENTC_TEST_QUESTIONS` sets how many.
"""

import json
import os
import re
import sqlite3
import warnings
from functools import partial

import dask.dataframe as dd
import duckdb
import numpy as np
import polars as pl
import pyarrow as pa
import pytest
from combinations import DESIGNS, KINDS, OPTIONS, Drawn, drawn, frame, reference
from sql_support import assert_same, output_of, with_warnings
from support import ROOT, quietly

import momentc
from momentc.sources import planner
from momentc.tables.question import NeedsRows

QUESTIONS = drawn(int(os.environ.get("MOMENTC_TEST_QUESTIONS", 33)))
# Only these reach the products of a long frame's columns.
QUESTIONS += [Drawn("means", "rows", "lift", True, 7), Drawn("means", "rows", "ratio", False, 8)]
PAGE = (ROOT / "docs" / "combinations.md").read_text()
LISTED = re.findall(r'(?m)^\| .* \| "(.+)" \|', PAGE)


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    """Each with its options, and the routes from it."""
    data, folder, both = frame(), tmp_path_factory.mktemp("sources"), ("rows", "sums")
    data.to_csv(folder / "data.csv", index=False)
    data.to_parquet(folder / "data.parquet", row_group_size=100)
    arrow = pa.Table.from_pandas(data.assign(position=range(len(data))))
    duck, lite = duckdb.connect(), sqlite3.connect(":memory:")
    duck.register("t", arrow)
    arrow.to_pandas().to_sql("t", lite)
    ordered = {"query": "select * from t order by position"}
    yield {
        "pandas": (data, {}, ["sums"]),
        "arrow": (arrow, {}, ["rows"]),
        "polars": (pl.from_arrow(arrow).lazy(), {}, ["rows"]),
        "dask": (dd.from_pandas(data, 3), {}, both),
        "csv": (folder / "data.csv", {}, both),
        "parquet": (folder / "data.parquet", {}, both),
        "duckdb": (duck, ordered, both),
        "sqlite": (lite, ordered, ["sums"]),
    }
    duck.close()
    lite.close()


def refusal_of_any_route(question):
    option, design = OPTIONS[question.option], DESIGNS[question.design]
    if (question.kind, question.design) == ("totals", "counts") and (
        question.by or question.contrast
    ):
        return "does not go with"
    is_solved = "equations" in KINDS[question.kind].needs_rows
    if question.kind in ("ranks", "quantiles"):
        is_of_means = question.kind == "ranks" or question.contrast
        if option.get("method") == "jackknife" and "timeseries" in design and is_of_means:
            return "a series has no jackknife"
        return "have one kind of interval" if option.get("method") == "series" else None
    is_linearised = is_solved and question.contrast
    if option.get("method") == "jackknife" and "timeseries" in design:
        return None if is_solved and not is_linearised else "a series has no jackknife"
    if option.get("method") == "series" and is_solved and not is_linearised:
        return '"series" of equations' if {"strata", "cluster2", "timeseries"} & {*design} else None
    return None


def refusals_of_sums(question, source):
    option, design, kind = OPTIONS[question.option], DESIGNS[question.design], KINDS[question.kind]
    is_database, has_units = source in ("duckdb", "sqlite"), "cluster" in design
    applies = {
        "a series needs its rows": "timeseries" in design,
        "each row of a survey is a unit": not has_units
        and ("weights" in design or (question.kind == "totals" and not design)),
        "the jackknife leaves out each row": "jackknife" in option.values() and not has_units,
        kind.needs_rows: True,
        "only a database sums with weights": "weights" in design and not is_database,
        "the lines' correlation needs the rows": {"simultaneous", "covariance", "covariates"}
        & {*question.options}
        and not (has_units or is_database)
        and (source, question.kind, question.design) != ("pandas", "means", "rows"),
        "a factor's values are not known": source in ("csv", "parquet") and "plan" in repr(kind),
    }
    return [words for words, holds in applies.items() if words and holds]


def answer(question, data, route, monkeypatch, **where):
    monkeypatch.setattr("momentc.sources.run.rows_of", partial(planner.rows_of, route=route))
    return with_warnings(KINDS[question.kind].spec, data, **where, **question.options)


@pytest.mark.parametrize("question", QUESTIONS, ids=str)
def test_one_table(question, sources, monkeypatch, capsys):
    if words := refusal_of_any_route(question):
        assert any(words in listed for listed in LISTED)
        with pytest.raises(ValueError, match=re.escape(words)):
            answer(question, frame(), "rows", monkeypatch)
        return
    expected, doubts = answer(question, frame(), "rows", monkeypatch)
    assert doubts == sorted(expected.warnings)
    if "covariates" not in question.options:
        assert_is_of_the_definition(expected, question)
    for name, (data, where, routes) in sources.items():
        for route in routes:
            if route == "sums" and (reasons := refusals_of_sums(question, name)):
                with pytest.raises(NeedsRows) as refused:
                    answer(question, data, route, monkeypatch, **where)
                (words, *_) = (words for words in reasons if words in str(refused.value))
                assert any(words in listed for listed in LISTED)
                continue
            table, warned = answer(question, data, route, monkeypatch, **where)
            warned = [text for text in warned if not text.startswith(os.sep)]  # a file's notes
            assert warned == doubts, (name, route)
            assert_same(table, expected)
            assert table.baseline == expected.baseline
            if "covariance" in question.options:
                assert table._correlation == pytest.approx(expected._correlation, abs=1e-6)
            if "allocation" in question.options:
                with quietly():
                    assert_same(table.arms, expected.arms)
    if question.contrast or question.kind != "catalogue":  # else the command prints a summary
        for name in ("low", "high"):  # JSON has no infinity
            expected[name] = np.where(np.isinf(expected[name]), np.nan, expected[name])
        assert_same(of_the_command(question, sources["csv"][0], capsys), expected)


def assert_is_of_the_definition(table, question):
    plugins, covariance = reference(question)
    assert table["plugin"] == pytest.approx(plugins, rel=1e-8)
    if covariance is None or (covariance.diagonal() <= 0).any():
        return
    errors = np.sqrt(covariance.diagonal())
    is_exact = "cluster" in DESIGNS[question.design] and not (
        question.contrast and question.design.endswith("users")  # whose arms each have a factor
    )
    assert table["stderr"] == pytest.approx(errors, rel=1e-7 if is_exact else 0.02)
    if table._correlation is not None and np.linalg.eigvalsh(covariance).min() > 0:
        correlation = covariance / np.outer(errors, errors)
        assert table._correlation == pytest.approx(correlation, abs=1e-7 if is_exact else 0.01)


def of_the_command(question, path, capsys):
    spec, options = KINDS[question.kind].spec, question.options
    if isinstance(spec, dict):
        lines = (f'"{name}" = "{text}"' for name, text in spec.items())
        text = "\n".join(
            ['variables = ["spend", "views", "far", "x", "bought", "plan"]', "[outputs]", *lines]
        )
        (spec := path.with_name("outputs.toml")).write_text(text)
    columns = (
        (k, v if isinstance(v, str) else ",".join(v)) for k, v in options.pop("columns").items()
    )
    options.pop("covariance", None)
    flags = [f"--column={name}={column}" for name, column in columns]
    flags += [
        f"--{name}" if value is True else f"--{name}={value}" for name, value in options.items()
    ]
    with warnings.catch_warnings(action="ignore"):
        lines = json.loads(output_of(capsys, "run", spec, path, "--format=json", *flags))
    return {name: [line[name] for line in lines] for name in lines[0]}


def test_every_kind_design_and_option_is_drawn():
    assert {question.kind for question in QUESTIONS} == {*KINDS}
    assert {question.design for question in QUESTIONS} == {*DESIGNS}
    assert {question.option for question in QUESTIONS} == {*range(len(OPTIONS))}


@pytest.mark.parametrize(
    ("row", "spec", "keys"),
    [
        ("moments", "cv", {}),
        ("five regressors, or six items", "cronbach_alpha", {"variables": ["q[6]"]}),
        ("equations", "logistic_regression", {}),
        ("ranks and quantiles", "auc", {}),
        ("NumPy, and C from Python", "cv", {"backend": "c"}),
        ("pure Python", "cv", {"backend": "python"}),
    ],
)
def test_a_module_has_the_parts_that_the_page_says(row, spec, keys):
    module = momentc.compile(spec, **{"backend": "numpy"} | keys)
    lines = {line.split(" | ")[0][2:]: line.split(" | ")[1:5] for line in PAGE.splitlines()}
    for parts, answer in zip(lines["has"], lines[row], strict=True):
        for part in re.findall(r"\w+", parts):
            assert hasattr(module, part) == (answer == "yes"), part
    for part in ("estimate", "stderr", "interval", "pvalue", "summary", "influence"):
        assert hasattr(module, part)


def test_the_page_lists_no_refusal_that_the_product_lacks():
    sources = " ".join(path.read_text() for path in (ROOT / "compiler").rglob("*.py"))
    assert len(LISTED) > 10
    assert [words for words in LISTED if words not in sources] == []
