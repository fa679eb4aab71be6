"""Supports so large that the solver iterates, and needs a factor only where that is slow."""

import numpy as np
import pytest
import scipy.sparse
from oracles import assert_local_minimum

import mcps2


@pytest.fixture(scope="module")
def counts():
    """Positive sparse columns, which share a large mean, and a y that needs most of them."""
    rng = np.random.default_rng(0)
    A = scipy.sparse.random(1500, 900, 0.004, "csc", random_state=0)
    return A, A @ rng.standard_normal(900) + 0.1 * rng.standard_normal(1500)


def test_lasso_is_optimal(counts):
    A, y = counts
    result = mcps2.lasso(A, y, 0.02)
    assert result.support.size > 800
    assert_local_minimum(result, A.toarray(), y, 0.02, np.inf, penalty="lasso")


@pytest.mark.parametrize("positive", [False, True])
def test_a_concave_penalty_gives_a_local_minimum(counts, positive):
    A, y = counts
    result = mcps2.solve(A, y, 0.01, 2.0, positive=positive)
    assert_local_minimum(result, A.toarray(), y, 0.01, 2.0, positive=positive)


def test_a_saddle_between_copies_is_left(counts):
    A, y = counts
    j = np.abs(mcps2.solve(A, y, 0.002, 10.0).x).argmax()
    # Two copies that share an entry evenly act as one column with half the weight and twice the
    # bound. So the start is stationary.
    factors = 1 + (np.arange(900) == j)
    x = mcps2.solve(A, y, 0.002, 10.0 * factors, weights=1 / factors, tol=1e-12).x
    doubled, start = scipy.sparse.hstack([A, A[:, [j]]], "csc"), np.append(x, x[j] / 2)
    start[j] /= 2
    result = mcps2.solve(doubled, y, 0.002, 10.0, x0=start)
    assert np.count_nonzero(result.x[[j, -1]]) == 1
    assert_local_minimum(result, doubled.toarray(), y, 0.002, 10.0)


def test_a_path_is_stationary_where_it_forms_no_gram_matrix(counts):
    A, y = counts
    lams = np.geomspace(0.05, 0.002, 6)
    for lam, x in zip(lams, mcps2.path(A, y, 10.0, lams=lams).coefs.T, strict=True):
        g, is_free = A.T @ (y - A @ x), x != 0
        expected = lam * (10 * np.sign(x) - x)
        np.testing.assert_allclose(g[is_free], expected[is_free], atol=1e-6 * lam)
        assert np.abs(g[~is_free]).max() <= 10 * lam


@pytest.mark.parametrize("d", [np.inf, 30.0])
def test_a_support_that_nearly_fills_the_rows_is_factorised_once_sweeps_are_slow(d):
    rng = np.random.default_rng(0)
    A = rng.standard_normal((400, 440))
    A[:, 1:] += 0.8 * A[:, :-1]
    y = A @ rng.standard_normal(440) + 5 * rng.standard_normal(400)
    lam = 1e-3 * np.abs(A.T @ y).max()
    if np.isinf(d):
        result = mcps2.lasso(A, y, lam)
        assert_local_minimum(result, A, y, lam, d, penalty="lasso")
    else:
        result = mcps2.solve(A, y, lam / d, d)
        assert_local_minimum(result, A, y, lam / d, d)
    assert result.support.size > 330
    assert result.n_iter < 300
