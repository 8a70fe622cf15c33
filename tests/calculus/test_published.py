"""Real data, against published answers and peers."""

import re

import numpy as np
import pytest
import statsmodels.datasets
import statsmodels.regression.linear_model
from scipy import stats
from support import estimator, public_data, quietly, reference_case

import momentc

NIST = ["Lew", "Lottery", "Mavro", "Michelso", "NumAcc1", "NumAcc2", "NumAcc3", "NumAcc4"]


def table(name):
    return np.loadtxt(public_data(f"data/{name}.csv"), delimiter=",", skiprows=1, unpack=True)


def nist(name):
    header, rows = re.split(
        r"-{5,}\s*\n(?!.*-{5})", public_data(f"data/{name}.dat").read_text(), flags=re.S
    )
    certified = [float(re.search(rf"Sample {k}.*:\s*(\S+)", header)[1]) for k in ("Mean", "Stand")]
    return np.array(rows.split(), float), *certified


def test_engel_food_expenditure(backend):
    frame = statsmodels.datasets.engel.load_pandas().data
    income, food = frame["income"], frame["foodexp"]

    def compiled(name):
        return momentc.compile(name, backend=backend)

    assert compiled("skewness").estimate(income, order=0) == pytest.approx(
        stats.skew(income), 1e-13
    )
    assert estimator("fourth_cumulant", backend=backend)(income) == pytest.approx(
        stats.kstat(income, 4), 1e-11
    )
    fit = statsmodels.regression.linear_model.OLS(food, np.c_[income**0, income]).fit(
        cov_type="HC0"
    )
    slope = compiled("regression_slope")
    assert slope.estimate(income, food, order=0) == pytest.approx(fit.params.iloc[1], 1e-13)
    assert slope.stderr(income, food) == pytest.approx(fit.bse.iloc[1], 1e-12)


@pytest.mark.parametrize("name", NIST)
def test_nist_certified_values(name, backend):
    x, mean, deviation = nist(name)
    assert momentc.compile("mean", backend=backend).estimate(x) == pytest.approx(mean, rel=1e-14)
    # The certified values are of the decimals; reading those as doubles moves each by half an ulp.
    allowed = np.spacing(abs(x).max()) / 2 + 1e-14 * deviation
    variance = momentc.compile("variance", backend=backend).estimate(x)
    assert variance**0.5 == pytest.approx(deviation, rel=0, abs=allowed)


def test_numacc4_variance_is_one_hundredth(backend):
    x = np.array([10000000.2, *[10000000.1, 10000000.3] * 500])
    assert momentc.compile("variance", backend=backend).estimate(x) == pytest.approx(0.01, rel=2e-8)


def test_kstatistics_examples(backend):
    k3 = estimator("third_cumulant", backend=backend)(table("kstatistics_uni"))
    assert k3 == pytest.approx(-1.44706, abs=5e-6)
    k21 = estimator("cocumulant(x, x, y)", variables=["x", "y"], backend=backend)
    assert k21(*table("kstatistics_bi")) == pytest.approx(-23.7379, abs=5e-5)


def test_r_abc_limits_and_jackknife(backend):
    correlation = momentc.compile("correlation", backend=backend)
    with quietly():
        limits = correlation.interval(*table("bigcity"), method="abc")
    assert limits == pytest.approx((0.94937, 0.99307), abs=1e-4)
    assert correlation.estimate(*table("law"), order=0) == pytest.approx(0.7763745, abs=5e-8)
    jackknifed = correlation.estimate(*table("law"), method="jackknife")
    assert jackknifed == pytest.approx(0.7828481, abs=5e-8)


# The functionals of reference.json, by the names under which other tests have built them.
REFERENCE = ["skewness", "kurtosis", "cv", "log(mean(x)) - mean(log(x))", "ratio_of_means"]
REFERENCE += ["correlation", "cohens_d"]


@pytest.mark.parametrize(("index", "spec"), list(enumerate(REFERENCE)))
def test_reference_values(index, spec, backend):
    case = reference_case(index)
    module, data = momentc.compile(spec, backend=backend), case["data"]

    def close(value):
        return pytest.approx(value, rel=1e-11, abs=1e-13)

    assert [module.estimate(*data, order=k, method="factorial") for k in range(4)] == close(
        case["estimate_by_order"]
    )
    assert module.estimate(*data, method="jackknife") == close(case["jackknife"])
    with quietly():
        assert module.stderr(*data) == close(case["stderr"])
        for order, limits in case["series_90_by_order"].items():
            found = module.interval(*data, level=0.9, order=int(order), method="series")
            assert list(found) == close(limits)
    if "influence" in case:
        assert list(module.influence(*data)) == close(case["influence"])
