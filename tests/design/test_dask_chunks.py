"""Dask arrays whose chunks are unknown or not as declared, and Dask's query planning."""

import os
import subprocess
import sys

import dask
import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mcps2

pytestmark = pytest.mark.usefixtures("without_threads")


@pytest.fixture
def without_threads():
    with dask.config.set(scheduler="synchronous"):
        yield


def problem(m, n):
    X = np.random.default_rng(0).standard_normal((m, n))
    return X, 2 * X[:, 1] - X[:, 4], 2 * np.eye(n)[1] - np.eye(n)[4]


def declared_as(parts, shape, axis=0):
    return da.concatenate([da.from_delayed(dask.delayed(p), shape, float) for p in parts], axis)


def unknown(array):
    lazy = da.from_array(array, (len(array) // 2, *array.shape[1:]))
    return lazy[da.from_array(np.ones(len(array), bool), len(array) // 2)]


FITS = {
    "recover": lambda X, y: mcps2.recover(X, y).x,
    "reconstruct": lambda X, y: mcps2.reconstruct(X, y).x,
    "subsets": lambda X, y: mcps2.subsets(X, y, 2).coefs[:, 2],
    "solve": lambda X, y: mcps2.solve(X, y, 1e-3, 3.0).x,
    "path": lambda X, y: mcps2.path(X, y, 3.0, lams=[1, 1e-3]).coefs[:, 1],
    "Solver": lambda X, y: mcps2.Solver(X, 1e-3, 3.0).solve(y).x,
    "encode": lambda X, y: mcps2.Solver(X, 1e-3, 3.0).encode(y[:, None])[:, 0],
    "fit": lambda X, y: mcps2.MCPS2Regressor().fit(X, y).coef_,
    "cv": lambda X, y: mcps2.MCPS2RegressorCV(alphas=[1e-5], cv=2).fit(X, y).coef_,
}
every_fit = pytest.mark.parametrize("fit", FITS.values(), ids=FITS)


def assert_right_or_refused(fit, X, y, x, message):
    try:
        found = fit(X, y)
    except ValueError as error:
        found = str(error)
    if isinstance(found, str):
        assert message in found
    else:
        assert_allclose(found, x, atol=0.01)


@every_fit
@pytest.mark.parametrize(("m", "n"), [(600, 6), (30, 40)], ids=["tall", "wide"])
def test_rows_that_are_split_elsewhere_than_declared(fit, m, n):
    X, y, x = problem(m, n)
    cuts, message = [m // 3 - 1, 2 * m // 3], "but its Dask array declares"
    assert_right_or_refused(fit, declared_as(np.split(X, cuts), (m // 3, n)), y, x, message)
    lazy_y = declared_as(np.split(y, cuts), (m // 3,))
    assert_right_or_refused(fit, da.from_array(X, (m // 2, n)), lazy_y, x, message)


@pytest.mark.parametrize("shape", [(200_000, 6), (1, 6), (300, 7), (300, 1), (1800,)])
def test_a_chunk_of_another_shape_is_named(shape):
    X, y, _ = problem(600, 6)
    lazy, model = declared_as([X[:300], np.ones(shape)], (300, 6)), mcps2.MCPS2Regressor().fit(X, y)
    for call in (model.predict, *(lambda X, f=FITS[name]: f(X, y) for name in ("solve", "fit"))):
        with pytest.raises(ValueError, match=r"chunk \(1, 0\) of [AX] has shape .* \(300, 6\)"):
            call(lazy)


def test_columns_that_are_split_elsewhere_than_declared():
    X, y, _ = problem(30, 40)
    with pytest.raises(ValueError, match="but its Dask array declares"):
        mcps2.recover(declared_as(np.split(X, [19], axis=1), (30, 20), axis=1), y)


@every_fit
def test_chunks_of_unknown_size(fit):
    X, y, x = problem(600, 6)
    assert_allclose(fit(da.from_array(X, (300, 6)), unknown(y)), x, atol=0.01)
    assert_right_or_refused(fit, unknown(X), unknown(y), x, "compute_chunk_sizes")


def test_score_takes_what_fit_takes():
    dd = pytest.importorskip("dask.dataframe")
    X, y, _ = problem(60, 6)
    y, w = y + np.sin(np.arange(60)), np.arange(60.0)
    model = mcps2.MCPS2Regressor().fit(unknown(X), unknown(y), unknown(w))
    errors, spread = (y - X @ model.coef_ - model.intercept_) ** 2, (y - np.average(y, 0, w)) ** 2
    expected = pytest.approx(1 - errors @ w / (spread @ w))
    for lazy in (unknown, lambda v: dd.from_array(v, 30), lambda v: dd.from_array(v, 30).values):
        assert model.score(lazy(X), lazy(y), lazy(w)) == expected
        assert_allclose(mcps2.MCPS2Regressor().fit(lazy(X), lazy(y), lazy(w)).coef_, model.coef_)


UNDER_QUERY_PLANNING = """
import dask.array as da, numpy as np, mcps2
for m, n in ((600, 6), (30, 40)):
    X = np.random.default_rng(0).standard_normal((m, n))
    X[-5:] = X[:5]
    lazy = 2 * da.from_array(X / 2, (m // 2, n // 2))
    y = lazy[:, 1]
    assert mcps2.recover(lazy, y, k=1, max_iter=1).support.tolist() == [1]
model = mcps2.MCPS2Regressor(n_nonzero_coefs=1).fit(lazy, y)
assert np.allclose(model.predict(lazy), X[:, 1])
"""


def test_query_planning():
    env = os.environ | {"DASK_ARRAY__QUERY_PLANNING": "True"}
    subprocess.run([sys.executable, "-c", UNDER_QUERY_PLANNING], env=env, check=True, timeout=120)
