"""The files of a spec of several outputs: each stands alone, and the plain C agrees with NumPy."""

import importlib
import pickle
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

import momentc
from momentc.cli import main

NAMES = ["per view", 'odd "*/ ??/ \\ \N{GRINNING FACE}', "items: q[1]", "items: q[2]"]
SPEC = """
variables = ["revenue", "views", "q[2]"]
order = 1
[parameters]
shift = 1
[outputs]
"per view" = "mean(revenue) / mean(views)"
"odd \\"*/ ??/ \\\\ \N{GRINNING FACE}" = "var(log(revenue + shift))"
items = "mean(q) / mean(views)"
"""
RANDOM = np.random.RandomState(0)
VIEWS = 1.0 + RANDOM.poisson(3, 120)
DATA = VIEWS * RANDOM.exponential(size=120), VIEWS, RANDOM.normal(3, 1, (120, 2)) + VIEWS[:, None]
USER, NULL = np.arange(120) // 4, np.array([1.0, 0.5, 1.7, 1.8])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    root = tmp_path_factory.mktemp("outputs")
    (root / "card.toml").write_text(SPEC, "utf-8")
    assert main(["gen", str(root / "card.toml"), "-o", str(root)]) == 0
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(root / "card")
        yield root / "card"


def test_the_files_stand_alone_and_agree(folder):
    compiled = momentc.compile(folder.parent / "card.toml", backend="numpy")
    assert "momentc" not in "".join(
        line for file in folder.glob("*.py") for line in file.open() if "import " in line
    )
    for suffix in ("py", "np", "c"):
        module = importlib.import_module(f"card_{suffix}")
        assert list(module.OUTPUTS) == NAMES
        state = pickle.loads(pickle.dumps(module.State().update(*DATA)))
        assert_allclose(state.summary(), compiled.summary(*DATA), rtol=1e-9, atol=1e-14)
        assert_allclose(state.covariance(), compiled.covariance(*DATA), rtol=1e-9)
        assert_allclose(state.joint_pvalue(null=NULL), compiled.joint_pvalue(*DATA, null=NULL))
        with pytest.warns(RuntimeWarning, match="card: 'odd .* undefined"):
            module.stderr(*DATA, shift=-5)
        if suffix != "py":
            groups = pickle.loads(pickle.dumps(module.grouped(*DATA, by=USER)))
            expected = compiled.clustered(*DATA, cluster=USER).covariance()
            assert_allclose(groups.pooled().covariance(), expected, rtol=1e-9)
            assert module.rolling(*DATA, window=50).covariance().shape == (120, 4, 4)
    assert_allclose(
        momentc.run(module, {"revenue": DATA[0], "views": VIEWS}, columns={"q": ["revenue"] * 2})[
            "plugin"
        ][0],
        state.summary().plugin[0],
    )


@pytest.mark.filterwarnings("ignore:.*too short")
def test_the_plain_c(folder):
    module, form = importlib.import_module("card_np"), importlib.import_module("card_c")
    ffi, lib = form._ffi, form._lib
    rows = [*(ffi.from_buffer("double[]", each) for each in DATA), 120]
    null, cluster = ffi.from_buffer("double[]", NULL), ffi.from_buffer("int64_t[]", USER)
    assert [ffi.string(lib.card_output_name(k)).decode() for k in range(4)] == NAMES

    def results(function, *given, shape=(4,), count=1):
        found = np.full((count, *shape), np.nan)
        assert getattr(lib, function)(*given, *(ffi.from_buffer("double[]", f) for f in found)) < 3
        return found[0] if count == 1 else found

    state, other = ffi.new("card_state *"), ffi.new("card_state *")
    for own, part in ((state, np.s_[:7]), (other, np.s_[7:])):
        columns = [ffi.from_buffer("double[]", each[part]) for each in DATA]
        assert (
            lib.card_state_init(own, 2.0)
            == lib.card_state_update(own, *columns, len(VIEWS[part]))
            == 0
        )
    assert lib.card_state_merge(state, other) == 0
    clustered, survey, series = (ffi.new("card_totals *") for _ in range(3))
    weights, strata = 1 + VIEWS % 3, np.arange(30) // 10
    held = ffi.from_buffer("double[]", weights), ffi.from_buffer("int64_t[]", strata)
    population = ffi.new("double[]", [15, 20, 99])
    design = ffi.new("card_design *", (cluster, 30, *held, 3, population))
    assert lib.card_clustered(*rows, 2.0, cluster, 30, clustered) == 0
    assert (
        lib.card_weighted(*rows, 2.0, design, survey)
        == lib.card_timeseries(*rows, 2.0, series)
        == 0
    )
    of_survey = {"cluster": USER, "strata": USER // 10, "fpc": np.take([15, 20, 99], USER // 10)}
    for prefix, given, expected in [
        ("card_", [*rows, 2.0], module.State(shift=2).update(*DATA)),
        ("card_state_", [state], module.State(shift=2).update(*DATA)),
        ("card_totals_", [clustered], module.clustered(*DATA, cluster=USER, shift=2)),
        ("card_totals_", [survey], module.weighted(*DATA, weights=weights, shift=2, **of_survey)),
        ("card_totals_", [series], module.timeseries(*DATA, shift=2)),
    ]:
        for name, options, keywords, wanted in [
            ("estimate", [1, lib.CARD_GUARDED], {}, expected.estimate()),
            ("stderr", [], {}, expected.stderr()),
            ("interval", [0.9, 3, lib.CARD_NESTED, 0], {"count": 2}, expected.interval(level=0.9)),
            ("pvalue", [null, 0], {}, expected.pvalue(null=NULL)),
            ("covariance", [], {"shape": (4, 4)}, expected.covariance()),
            ("simultaneous_interval", [0.95], {"count": 2}, expected.interval(simultaneous=True)),
            ("simultaneous_pvalue", [null], {}, expected.pvalue(null=NULL, simultaneous=True)),
            ("joint_pvalue", [null], {"shape": (1,)}, expected.joint_pvalue(null=NULL)),
        ]:
            assert_allclose(results(prefix + name, *given, *options, **keywords), wanted, rtol=1e-7)
    found = results("card_influence", *rows, 1.0, shape=(4, 120))
    assert_allclose(found.T, module.influence(*DATA), atol=1e-12)
    reports = ffi.new("card_report[4]")
    assert lib.card_summary(*rows, -5.0, 0.95, reports) == lib.CARD_BAD_FEATURE
    assert [each.low > 0 for each in reports] == [True, False, True, True]
    assert lib.card_stderr(ffi.NULL, *rows[1:], 1.0, null) == lib.CARD_BAD_ARGUMENT
    assert lib.card_state_init(other, 3.0) == 0
    assert lib.card_state_merge(state, other) == lib.CARD_MISMATCH


@pytest.mark.parametrize(
    "only", ["estimate", "influence", "joint_pvalue", "State,stderr", "pvalue,clustered,covariance"]
)
def test_less_can_be_asked_of_several_samples(tmp_path, only):
    spec = 'samples = [["x"], ["y"]]\norder = 1\n[outputs]\na = "mean(y)"\nb = "mean(x) - mean(y)"'
    (tmp_path / "two.toml").write_text(spec)
    assert (
        main(["gen", str(tmp_path / "two.toml"), "-o", str(tmp_path), "--only", only, "--no-build"])
        == 0
    )
    flags = ["-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror", "-c", "-O0"]
    subprocess.run(["cc", *flags, "two.c"], cwd=tmp_path / "two", check=True)
    code = f"import two_py, two_np; two_np.{only.split(',')[0]}"
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path / "two", check=True)


def test_wide_and_narrow_forms_link(tmp_path):
    spec = """samples = [["y", "q[7]"], ["z"]]
    [outputs]
    share = "sum(var(q)) / var(sum(q))"
    gap = "mean(y) - mean(log(z))"
    """
    (tmp_path / "mix.toml").write_text(spec)
    assert main(["gen", str(tmp_path / "mix.toml"), "-o", str(tmp_path), "--no-build"]) == 0
    flags = ["-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror", "-fsyntax-only"]
    subprocess.run(["cc", *flags, "mix.c"], cwd=tmp_path / "mix", check=True)
