"""Formulas, marginal effects and absorbed groups, and the warnings on a model."""

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pytest
import statsmodels.formula.api as smf
from scipy.special import expit
from support import one_warning, public_data, quietly

import momentc

SLOPES = {"y": "y", "x": ["x", "g"]}


@pytest.fixture(scope="module")
def loans():
    random, n = np.random.RandomState(0), 500
    rows = pd.DataFrame({"debt": random.gamma(4, 0.25, n), "insured": random.randint(0, 2, n)})
    rows["grade"], rows["year"] = random.choice([*"bac"], n), random.randint(1990, 1994, n)
    logit = rows.debt * (1 + rows.insured) - 2 + (rows.grade == "b")
    rows["denied"] = (random.random(n) < expit(logit)) * 1
    rows["person"], rows["w"] = np.arange(n) // 5, random.gamma(5, size=n)
    rows["wage"] = rows.debt + random.normal(size=n // 5).repeat(5) + random.normal(size=n)
    return rows.assign(debt=rows.debt.where(np.arange(n) % 41 != 0)).set_axis(np.arange(n) // 2)


def test_a_formula_gives_statsmodels_fit_and_keeps_the_rows_paired(loans):
    formula = "denied ~ np.log(debt) * insured + C(grade, Treatment('b')) + bs(w, df=3)"
    table = momentc.run("logistic_regression", loans, formula=formula, cluster="person")
    rows = loans.dropna().reset_index(drop=True)
    clusters = {"groups": rows.person, "use_correction": False}
    fit = smf.logit(formula, rows).fit(disp=0, cov_type="cluster", cov_kwds=clusters)
    for name in ("np.log(debt):insured", "C(grade, Treatment('b'))[T.a]"):
        line = table["output"].index(name)
        assert table["plugin"][line] == pytest.approx(fit.params[name], rel=1e-7)
        assert table["stderr"][line] == pytest.approx(fit.bse[name] * (100 / 99) ** 0.5, rel=1e-6)
    assert ({*table["n"]}, {*table["omitted"]}) == ({487}, {13})


def test_a_formula_and_absorb_from_every_source(loans, tmp_path):
    options = {"formula": "wage ~ debt + grade + C(year)", "absorb": "person", "weights": "w"}
    expected = momentc.run("linear_regression", loans, **options)
    pl.from_pandas(loans).write_csv(tmp_path / "loans.csv")
    database = duckdb.connect()
    database.register("t", loans)
    for data, where in (
        (pl.from_pandas(loans).lazy(), {}),
        (tmp_path / "loans.csv", {}),
        (database, {"table": "t", "fetch": True}),
    ):
        table = momentc.run("linear_regression", data, **options, **where)
        assert table["output"] == expected["output"]
        assert table["low"] == pytest.approx(expected["low"], rel=1e-9)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("wage ~ 0 + debt", "its own intercept"),
        ("wage ~ debt - 1", "its own intercept"),
        ("debt + year", "one outcome"),
        ("grade ~ debt", "must be one number"),
        ("wage ~ dept", "no column 'dept'.*did you mean 'debt'"),
        ("wage ~ (debt", "formula: "),
    ],
)
def test_a_formula_that_will_not_do(loans, formula, message):
    with pytest.raises(ValueError, match=message):
        momentc.run("linear_regression", loans, formula=formula)


@pytest.mark.parametrize("lacking", ["y", "w", "unit"])
def test_a_factor_has_the_values_of_the_rows_that_are_used(lacking):
    rows = pd.DataFrame({"y": [9.0, 1, 2, 4, 3, 5, 7, 6], "g": [*"_aaabbbb"], "w": 1.0})
    rows["unit"] = np.arange(8.0)
    rows.loc[0, lacking] = 0 if lacking == "w" else np.nan
    database, design = duckdb.connect(), {"weights": "w", "cluster": "unit"}
    database.register("t", rows)
    with quietly():
        tables = [
            momentc.run("linear_regression", rows, formula="y ~ g", **design),
            momentc.run("linear_regression", rows, columns={"x": ["g"]}, **design),
            momentc.run("slopes(y, g)", rows, **design),
            momentc.run("slopes(y, g)", database, table="t", **design),
        ]
    assert [table["plugin"][-1] for table in tables] == pytest.approx([21 / 4 - 7 / 3] * 4)


def test_marginal_effects_follow_interactions_and_factors(loans):
    formula, rows = "denied ~ debt * insured + I(debt**2) + grade", loans.dropna()
    table = momentc.run("marginal_effects", loans, formula=formula)
    fit = smf.logit(formula, rows.reset_index()).fit(disp=0)

    def chance(**values):
        return fit.predict(rows.assign(**values).reset_index()).mean()

    assert dict(zip(table["output"], table["plugin"], strict=True)) == pytest.approx(
        {
            "debt": (chance(debt=rows.debt + 1e-5) - chance(debt=rows.debt - 1e-5)) / 2e-5,
            "insured": chance(insured=1) - chance(insured=0),
            "grade[b]": chance(grade="b") - chance(grade="a"),
            "grade[c]": chance(grade="c") - chance(grade="a"),
        },
        rel=1e-6,
    )
    with pytest.raises(ValueError, match="not smooth in 'debt'"):
        momentc.run("marginal_effects", loans, formula="denied ~ I(debt > 1)")


@pytest.mark.builds_c
def test_marginal_effects_of_columns_and_of_a_module(loans, backend):
    rows = loans.dropna().reset_index()
    fit = smf.logit("denied ~ debt + insured", rows).fit(disp=0)
    table = momentc.run("marginal_effects", rows, columns={"y": "denied", "x": ["debt", "insured"]})
    assert table["plugin"] == pytest.approx(fit.get_margeff(dummy=True).margeff, rel=1e-7)
    module = momentc.compile("marginal_effects", backend=backend)
    summary = module.summary(rows.denied, rows[["debt", "insured"]].values.tolist())
    for name in ("plugin", "estimate", "stderr"):
        assert getattr(summary, name) == pytest.approx(table[name], rel=1e-8)


def test_a_saturated_factors_effect_is_the_difference_of_its_rates():
    rows = {"g": np.repeat([*"abc"], 100), "y": np.arange(300) % 100 < np.repeat([40, 99, 50], 100)}
    table = momentc.run("marginal_effects", rows, columns={"x": ["g"]})
    assert table["plugin"] == pytest.approx([0.59, 0.1])
    assert table["stderr"][0] == pytest.approx(np.sqrt((0.4 * 0.6 + 0.99 * 0.01) / 100))
    with one_warning("use marginal_effects"):
        momentc.run("average_marginal_effect", rows, columns={"x": ["g"]})


def test_absorb_is_the_fit_with_an_indicator_for_each_group(loans):
    rows = loans.dropna().reset_index().eval("firm = person // 4").eval("born = person / 7")
    options = {"absorb": "person", "weights": "w", "cluster": "firm"}
    with one_warning("left out 'born', which never varies within a group of 'person'"):
        table = momentc.run("linear_regression", rows, formula="wage ~ debt + born", **options)
    clusters = {"groups": rows.firm, "use_correction": False}
    fit = smf.wls("wage ~ debt + C(person)", rows, weights=rows.w).fit(
        cov_type="cluster", cov_kwds=clusters
    )
    assert table["output"] == ["debt"]
    assert table["plugin"] == pytest.approx([fit.params["debt"]])
    assert table["stderr"] == pytest.approx([fit.bse["debt"] * (25 / 24) ** 0.5])
    with pytest.raises(ValueError, match="must lie within one of cluster's"):
        momentc.run("linear_regression", rows, formula="wage ~ w", absorb="firm", cluster="person")
    with pytest.raises(ValueError, match="absorb is for linear_regression"):
        momentc.run("logistic_regression", rows, formula="denied ~ w", absorb="firm")


def test_published_models():
    ships, wages, loans = (
        pd.read_csv(public_data(f"data/{name}.csv")) for name in ("ships", "wagepan", "hmda")
    )
    with quietly():
        formula, exposure = "incidents ~ type + construction + operation", {"exposure": "service"}
        table = momentc.run("poisson_rates", ships, formula=formula, columns=exposure)
    assert (table["plugin"][-1], table["stderr"][-1]) == pytest.approx((0.383859, 0.099429), 1e-5)
    formula = "lwage ~ union + married + expersq + C(year)"
    table = momentc.run("linear_regression", wages, formula=formula, absorb="nr")
    assert (table["plugin"][0], table["stderr"][0]) == pytest.approx((0.0800019, 0.022717), 1e-5)
    table = momentc.run(
        "marginal_effects", loans, formula="I(deny == 'yes') ~ pirat + lvrat + insurance"
    )
    assert table["plugin"][-1] == pytest.approx(0.753667, abs=1e-6)


def test_no_confident_wrong_answer():
    random = np.random.RandomState(0)
    x = random.normal(size=500)
    t, counts = random.random(500) < expit(3 * x), random.poisson(np.exp(1 + x / 4))
    cases = [
        ("overlap poorly", "aipw", {"y": x + t * x**2 + random.normal(size=500), "t": t}, {}),
        (
            "cannot be negative.* 8 of 500",
            "poisson_regression",
            {"y": np.r_[[-9] * 8, counts[8:]]},
            {},
        ),
        ("rests on one row", "poisson_regression", {"y": counts, "x": np.r_[x[1:], 1000]}, {}),
        (
            "give the trials as weights",
            "logistic_regression",
            {"y": random.binomial(50, expit(x)) / 50, "trials": [50] * 500},
            {"fweights": "trials"},
        ),
    ]
    for words, spec, rows, design in cases:
        with one_warning(words):
            momentc.run(spec, {"x": x} | rows, columns={"x": ["x"]}, **design)


def test_a_refusal_names_its_cause_at_once():
    rows = {"y": np.arange(2000.0), "x": np.arange(2000.0) % 7, "g": np.arange(2000).astype(str)}
    with pytest.raises(ValueError, match="regressor 'g' has 2000 values"):
        momentc.run("linear_regression", rows, columns=SLOPES)
    with pytest.raises(ValueError, match="too few instruments"):
        momentc.run("instrumental_variables", rows, columns={"x": ["x", "y"], "z": ["x"]})
    wide = {str(k): rows["x"] for k in range(2000)}
    with pytest.raises(ValueError, match="2000 columns, and may have 1024"):
        momentc.run("mean(q)", wide, columns={"q": [*wide]})


@pytest.mark.parametrize("term", ["I(debt - debt.mean())", "I(debt / debt.max())", "debt.rank()"])
def test_an_effect_is_refused_where_a_term_reads_other_rows(loans, term):
    with pytest.raises(ValueError, match="only their row"):
        momentc.run("marginal_effects", loans, formula=f"denied ~ {term}")


def test_a_row_that_lacks_a_value_is_in_no_term(loans):
    gappy = loans.assign(w=loans.w.where(np.arange(len(loans)) % 9 > 0))
    options = {"formula": "wage ~ center(w) + I(w > w.median())"}
    table = momentc.run("linear_regression", gappy, **options)
    complete = momentc.run("linear_regression", gappy.dropna(subset=["w", "wage"]), **options)
    assert table["estimate"] == pytest.approx(complete["estimate"])
    assert table["omitted"][0] >= gappy.w.isna().sum()
    filled = momentc.run("linear_regression", gappy, formula="wage ~ I(w.fillna(0))")
    assert filled["n"][0] == gappy.wage.notna().sum()


def test_the_effect_of_a_comparison_with_text(loans):
    rows = loans.dropna().assign(is_b=lambda rows: rows.grade == "b")
    table = momentc.run("marginal_effects", rows, formula="denied ~ I(grade == 'b')")
    rates = rows.groupby("is_b").denied.mean()
    assert table["plugin"][table["output"].index("grade[b]")] == pytest.approx(rates.diff().iloc[1])
