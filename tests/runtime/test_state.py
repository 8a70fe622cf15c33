"""Streams: updating, merging, saving and opening."""

import copy
import json
import math
import pickle
import random

import numpy as np
import pytest
from support import ROOT, X, Y, Z, one_warning, quietly

import momentc
from momentc.frontend.analyse import analyse
from momentc.frontend.files import load

BACKENDS = ("python", "numpy", "c")
STORED = sorted((ROOT / "tests" / "stored").glob("*.json"))


def flat(summary):
    return [*np.ravel(summary.n), *summary[1:]]


@pytest.mark.parametrize("name", ["kurtosis", "sortino", "correlation", "relative_lift"])
def test_merging_in_any_order_gives_the_whole(name, backend):
    module, rng = momentc.compile(name, backend=backend), random.Random(0)
    data = np.random.default_rng(0).gamma(3, size=(len(module.VARIABLES), 400)) - 1
    data[0].sort()
    for _ in range(3):
        cuts = sorted(rng.choices(range(401), k=20))
        states = [module.State().update(*part) for part in np.split(data, [0, *cuts], axis=1)]
        while len(states) > 1:
            rng.shuffle(states)
            states[0].merge(states.pop())
        assert flat(states[0].summary()) == pytest.approx(flat(module.summary(*data)), rel=1e-11)


def test_row_by_row_and_with_itself(backend):
    module = momentc.compile("cv", backend=backend)
    state = module.State()
    for value in X:
        assert state.update(value) is state
    assert state.merge(state) is state
    assert state.n == 14
    assert state.estimate() == pytest.approx(module.estimate(X * 2), rel=1e-13)
    assert state.pvalue(null=1) == pytest.approx(module.pvalue(X * 2, null=1), rel=1e-11)


def test_samples_are_updated_alone(backend):
    module = momentc.compile("relative_lift", backend=backend)
    state = module.State().update(y0=Z[:5], d0=Y[2:], fweights=[1] * 5)
    assert state.n == (0, 5)
    with one_warning("too few rows"):
        assert math.isnan(state.estimate())
    assert state.update(y1=X, d1=Y).estimate() == pytest.approx(module.estimate(X, Y, Z[:5], Y[2:]))
    with pytest.raises(TypeError, match="d1"):
        state.update(y1=X)


def test_a_failed_update_changes_nothing(backend):
    state = momentc.compile("cohens_d", backend=backend).State().update(X, Y)
    before = state.to_dict()
    for options in ({"y": [1.0, "two"]}, {"y": [math.nan], "nan_policy": "raise"}):
        with pytest.raises((TypeError, ValueError)):
            state.update(x=X, **options)
    assert state.to_dict() == before


@pytest.mark.parametrize("rows", [[], X, [*X, math.nan], [math.inf], [1e308, -1e308]])
@pytest.mark.parametrize("reader", BACKENDS)
def test_the_saved_form_is_the_same_everywhere(backend, reader, rows):
    state = momentc.compile("sortino", backend=backend).State(target=3).update(rows)
    saved = json.loads(json.dumps(state.to_dict(), allow_nan=False))
    opened = momentc.compile("sortino", backend=reader).State.from_dict(saved)
    assert opened.to_dict() == saved == pickle.loads(pickle.dumps(state)).to_dict()
    with quietly():
        assert opened.summary() == pytest.approx(state.summary(), rel=1e-12, nan_ok=True)


def test_a_state_of_many_series(array_backend):
    module, x = momentc.compile("std", backend=array_backend), np.array([X, Y, Z]).T
    state = module.State().update(x[:3]).update(x[3:]).merge(module.State())
    opened = module.State.from_dict(json.loads(json.dumps(state.to_dict())))
    assert opened.n.tolist() == [7, 7, 7]
    np.testing.assert_allclose(opened.estimate(order=0), x.std(axis=0), rtol=1e-14)
    with pytest.raises(ValueError, match="shapes differ"):
        state.update(X)


def test_a_copy_is_independent(backend):
    state = momentc.compile("mean", backend=backend).State().update(X)
    assert copy.copy(state).update(Y).n == 14
    assert state.n == 7


def test_only_the_same_functional_is_accepted(backend):
    def state(spec, backend=backend, **keys):
        return momentc.compile(spec, backend=backend, **keys).State

    std = state("std")().update(X)
    respelt = state("((std( x )))", "python", name="other", order=3)
    assert std.merge(respelt().update(Y)).n == 14
    assert state("std", "python", order=1).from_dict(std.to_dict()).n == 14
    with pytest.raises(ValueError, match="another functional"):
        state("variance").from_dict(std.to_dict())
    with pytest.raises(ValueError, match="another functional"):
        std.merge(state("variance")())
    with pytest.raises(ValueError, match="parameters differ"):
        state("sharpe")().merge(state("sharpe")(risk_free=0.1))
    with pytest.raises(TypeError, match="cannot merge"):
        std.merge(X)
    with pytest.raises(ValueError, match="format version 2"):
        state("std").from_dict({**std.to_dict(), "version": 2})
    with pytest.raises(ValueError, match="jackknife needs the rows"):
        std.estimate(method="jackknife")


def test_the_saved_form_owes_nothing_to_order(backend):
    module = momentc.compile("correlation", backend=backend)
    state = module.State().update(X, Z)
    saved = json.loads(json.dumps(state.to_dict(), sort_keys=True))
    saved["samples"][0]["moments"].reverse()
    assert module.State.from_dict(saved).to_dict() == state.to_dict()


@pytest.mark.parametrize("path", STORED, ids=lambda path: path.stem)
def test_stored_states_still_open(path, backend):
    """These files are what users have on disk: add to them, and never change one."""
    stored = json.loads(path.read_text())
    keys = dict(stored["spec"])
    module = momentc.compile(keys.pop("functional"), backend=backend, **keys)
    opened = module.State.from_dict(stored["state"])
    fresh = module.State(**stored["state"]["parameters"]).update(*stored["data"])
    with quietly():
        assert flat(opened.summary()) == pytest.approx(flat(fresh.summary()), rel=1e-11)
        assert opened.merge(fresh).n == fresh.merge(fresh).n
    assert pickle.loads(bytes.fromhex(stored["pickle"])).to_dict() == stored["state"]


def test_catalogue_entries_keep_their_identity_and_features():
    """If an entry changed either, the states saved from it would no longer open."""
    for line in (ROOT / "tests" / "stored" / "catalogue.txt").read_text().splitlines():
        name, *stored = line.split("\t")
        functional = analyse(load(name))
        assert [functional.identity, *(feature.text for feature in functional.features)] == stored


JUNK = [None, True, -1, 0.3, 10**400, 1e308, math.nan, "", "x", [], [[]], {}, {"x": []}, [0, 0]]


def damaged(value, rng):
    if not isinstance(value, dict | list) or not value or rng.random() < 0.1:
        return rng.choice(JUNK)
    value, key = (
        copy.copy(value),
        rng.choice(list(value if isinstance(value, dict) else range(len(value)))),
    )
    if isinstance(value, dict) and "samples" in value and rng.random() < 0.7:
        key = "samples"
    if rng.random() < 0.1:
        del value[key]
    else:
        value[key] = damaged(value[key], rng)
    return value


def test_a_damaged_state_gives_nothing_but_value_error(backend):
    module, rng = momentc.compile("sortino", backend=backend), random.Random(1)
    saved, refused = module.State(target=3).update(X).to_dict(), 0
    for _ in range(1500):
        try:
            state = module.State.from_dict(damaged(saved, rng))
        except ValueError:
            refused += 1
            continue
        with quietly():
            state.merge(state).summary()
            state.pvalue(null=0)
        repr(state)
    assert 1000 < refused < 1500
