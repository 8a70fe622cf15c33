"""Specs of equations through `momentc.run` and the command."""

import io

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import special
from support import command, one_warning, public_data

import momentc

RANDOM = np.random.default_rng(0)
FRAME = pd.DataFrame(
    {
        "age": RANDOM.normal(40, 10, 600),
        "arm": RANDOM.choice(["a", "b", "c"], 600),
        "site": RANDOM.integers(1, 4, 600),
        "clinic": RANDOM.integers(0, 40, 600),
    }
)
FRAME["cured"] = 1 * (RANDOM.random(600) < special.expit((FRAME.age - 40) / 9 + (FRAME.arm == "b")))
COLUMNS = {"y": "cured", "x": ["age", "arm", "factor(site)"]}
NAMES = ["intercept", "age", "arm[b]", "arm[c]", "site[2]", "site[3]"]


def close(expected, rel=1e-7):
    return pytest.approx(np.array(expected, float), rel=rel)


def test_factors_and_clusters():
    table = momentc.run("logistic_regression", FRAME, columns=COLUMNS, cluster="clinic", null=0)
    options = {"groups": FRAME.clinic, "use_correction": False}
    peer = smf.logit("cured ~ age + arm + C(site)", FRAME).fit(
        disp=0, cov_type="cluster", cov_kwds=options
    )
    order = [0, 5, 1, 2, 3, 4]
    assert table["output"] == NAMES
    assert table["plugin"] == close(peer.params.iloc[order])
    assert table["stderr"] == close(peer.bse.iloc[order] * np.sqrt(40 / 39))
    assert ((table["pvalue"] < 0.05) == (table["low"] * table["high"] > 0)).all()


def test_groups_missing_values_and_a_module():
    data = FRAME.assign(age=FRAME.age.where(FRAME.clinic > 1), cured=FRAME.cured * (FRAME.site < 3))
    module = momentc.compile("logistic_regression", variables=["y", "x[1]"], backend="numpy")
    with one_warning(r"separation: see intercept \(in the group 3\)"):
        table = momentc.run(
            module, data, columns={"y": "cured", "x": "age"}, by="site", null={"age": 0}
        )
    assert (table["output"], [*table["site"]]) == (["intercept"] * 3 + ["age"] * 3, [1, 2, 3] * 2)
    own = data[data.site == 2]
    assert table["omitted"][1] == own.age.isna().sum() > 0
    expected = module.summary(own.cured, own.age, nan_policy="omit")
    assert np.array([table[name][1::3] for name in expected._fields]) == close(expected)
    assert [*np.isnan(table["pvalue"])] == [True, True, True, False, False, True]


def test_simultaneous_lines():
    columns = {"y": "cured", "x": ["age"]}
    table = momentc.run("logistic_regression", FRAME, columns=columns, simultaneous=True, null=0)
    module = momentc.compile("logistic_regression", variables=["y", "x[1]"], backend="numpy")
    assert table["low"] == close(module.interval(FRAME.cured, FRAME.age, simultaneous=True).low)
    assert table["pvalue"] == close(
        module.pvalue(FRAME.cured, FRAME.age, null=0, simultaneous=True)
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": {"y": "cured"}}, "x is a set; list its columns"),
        ({"columns": {"y": "cured", "x": ["agee"]}}, "did you mean 'age'"),
        ({"columns": {"y": "cured", "x": ["age", "age"]}}, "a column twice"),
        ({"columns": {"why": "cured"}}, "the spec has no 'why'"),
        ({"null": {"ag": 0}}, "there is no output 'ag'"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        momentc.run("logistic_regression", FRAME, **{"columns": COLUMNS} | options)


def test_the_command(tmp_path):
    FRAME.assign(slope="text").to_csv(tmp_path / "trial.csv", index=False)
    flags = "--column y=cured --column x=age,arm,factor(site) --cluster clinic --format csv"
    done = command("run", "logistic_regression", tmp_path / "trial.csv", *flags.split())
    assert (done.returncode, done.stderr) == (0, "")
    found = pd.read_csv(io.StringIO(done.stdout))
    assert [*found.output] == NAMES
    expected = momentc.run("logistic_regression", FRAME, columns=COLUMNS, cluster="clinic")
    assert found.low.to_numpy() == close(expected["low"])


NHANES = {"weights": "WTMEC2YR", "cluster": "SDMVPSU", "strata": "SDMVSTRA"}
SCHOOLS = {"weights": "pw", "fpc": "fpc"}

# The line of the table, and what R's svyglm or sandwich, or statsmodels, gives for it.
PEERS = [
    (
        "logistic",
        "nhanes",
        "HI_CHOL",
        ["factor(race)", "RIAGENDR"],
        NHANES,
        4,
        0.2318381568,
        0.0767609405,
    ),
    (
        "logistic",
        "nhanes",
        "HI_CHOL",
        ["factor(race)"],
        NHANES | {"by": "RIAGENDR"},
        3,
        0.5514318382,
        0.1563167210,
    ),
    (
        "linear",
        "apistrat",
        "api00",
        ["ell", "meals"],
        SCHOOLS | {"strata": "stype"},
        1,
        -0.5057255519,
        0.3879165163,
    ),
    (
        "poisson",
        "apiclus1",
        "api.stu",
        ["ell", "meals"],
        SCHOOLS | {"cluster": "dnum"},
        2,
        -0.0026906166,
        0.00171132,
    ),
    (
        "linear",
        "petersen",
        "y",
        ["x"],
        {"cluster": "firm", "cluster2": "year"},
        1,
        1.0348334,
        0.0535526658,
    ),
]


@pytest.mark.parametrize(("model", "name", "y", "x", "design", "line", "root", "error"), PEERS)
def test_public_designs(model, name, y, x, design, line, root, error):
    data = pd.read_csv(public_data(f"data/{name}.csv"))
    table = momentc.run(f"{model}_regression", data, columns={"y": y, "x": x}, **design)
    assert [table["plugin"][line], table["stderr"][line]] == close([root, error])


def test_warp_breaks():
    columns = {"y": "breaks", "x": ["wool", "tension"]}
    table = momentc.run("poisson_regression", public_data("data/warpbreaks.csv"), columns=columns)
    assert table["output"][1] == "wool[B]"
    assert [table["plugin"][1], table["stderr"][1]] == close([-0.205988, 0.104321], 5e-6)


def test_endometrial_cancer_is_separated():
    columns = {"y": "HG", "x": ["PI", "NV", "EH"]}
    path = public_data("data/endometrial.csv")
    with one_warning(r"separation: see slope\[NV\]"):
        table = momentc.run("logistic_regression", path, columns=columns)
    assert np.isnan(table["plugin"]).all()


def returns_to_schooling(data, instruments):
    controls = [*data.columns.drop(["lwage", "educ", *instruments])]
    columns = {"y": "lwage", "x": ["educ", *controls], "z": [*instruments, *controls]}
    table = momentc.run("instrumental_variables", data, columns=columns)
    return [table["plugin"][1], table["stderr"][1]]


def test_cards_instrument_is_weak():
    data = pd.read_csv(public_data("data/card.csv"))
    with one_warning("instruments are weak.*educ"):
        found = returns_to_schooling(data, ["nearc4"])
    assert found == close([0.1315038, 0.0539995], 1e-6)


def test_mrozs_instruments_are_strong():
    """The usual standard error takes the first stage for known."""
    data = pd.read_csv(public_data("data/mroz.csv"))
    instruments = [*data.columns.drop(["lwage", "educ", "exper", "expersq"])]
    assert returns_to_schooling(data, instruments)[0] == close(0.0803918, 1e-6)
    fit = smf.ols(f"educ ~ exper + expersq + {' + '.join(instruments)}", data).fit().fittedvalues
    found = returns_to_schooling(data.drop(columns=instruments).assign(fit=fit), ["fit"])
    assert found == pytest.approx([0.0803918, 0.0216016], abs=5e-8)  # as they are printed
