"""`recover` on the matrices and scales that occur in practice."""

import numpy as np
import pytest
from problems import standard
from sklearn.preprocessing import PolynomialFeatures

import mcps2


def with_signal(A, k, noise, rng):
    """y with that much relative noise, and the support."""
    support = np.sort(rng.choice(A.shape[1], k, replace=False))
    sizes = rng.choice([-1, 1], k) * rng.uniform(0.5, 1, k) / np.linalg.norm(A[:, support], axis=0)
    y = A[:, support] @ sizes
    return y + noise * y.std() * rng.standard_normal(y.size), support


@pytest.mark.parametrize("k", [None, 5])
@pytest.mark.parametrize("seed", range(4))
def test_finds_the_support_in_a_polynomial_library(k, seed):
    rng = np.random.default_rng(seed)
    A = PolynomialFeatures(5).fit_transform(rng.uniform(1, 2, (6000, 3)))
    y, support = with_signal(A, 5, 1e-6, rng)
    np.testing.assert_array_equal(mcps2.recover(A, y, k=k).support, support)


@pytest.mark.parametrize("n", [3000, 11_000])
@pytest.mark.parametrize("seed", range(3))
def test_neighbouring_columns_that_are_nearly_alike(n, seed):
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((n, 100))
    for j in range(1, n):
        A[j] = 0.95 * A[j - 1] + np.sqrt(1 - 0.95**2) * A[j]
    y, support = with_signal(A.T, 10, 1e-3, rng)
    np.testing.assert_array_equal(mcps2.recover(A.T, y).support, support)


@pytest.mark.parametrize("n", [400, 6000])
@pytest.mark.parametrize("distance", [0, 1e-4])
def test_a_duplicate_column_halves_the_confidence_at_any_size(n, distance):
    rng = np.random.default_rng(0)
    A = rng.standard_normal((200, n))
    A[:, 1] = A[:, 0] + distance * rng.standard_normal(200)
    result = mcps2.recover(A, A[:, 0] + A[:, 5] + 0.1 * rng.standard_normal(200))
    assert result.support.size == 2
    assert result.confidence == pytest.approx(0.5, abs=0.1)


def test_many_features_that_all_matter():
    rng = np.random.default_rng(1)
    A, x = rng.standard_normal((50, 30)), rng.standard_normal(30)
    result = mcps2.recover(A, A @ x + rng.standard_normal(50))
    assert np.sum((result.x - x) ** 2) < 0.2 * np.sum(x**2)


@pytest.mark.parametrize("shape", [(30, 100, 5), (250, 4500, 25)])
def test_an_offset_goes_to_the_intercept(shape):
    A, y, x = standard(*shape, noise=0.03)
    A, weights = np.c_[A, np.ones(y.size)], np.r_[np.ones(x.size), 0]
    result = mcps2.recover(A, y + 1e6, weights=weights)
    np.testing.assert_array_equal(result.support, [*np.flatnonzero(x), x.size])


@pytest.mark.parametrize("d", [10, 1e9])
def test_a_loose_bound_does_no_harm(d):
    A, y, x = standard(30, noise=0.03)
    np.testing.assert_array_equal(mcps2.recover(A, y, d).support, np.flatnonzero(x))


def test_max_iter_counts_runs():
    with pytest.warns(mcps2.ConvergenceWarning, match="max_iter"):
        result = mcps2.recover(*standard(7)[:2], max_iter=20)
    assert (result.status, result.n_iter) == ("max_iter", 20)


def test_more_non_zeros_than_one_solve_can_find():
    problems = [standard(100, 500, 29, seed) for seed in range(12)]

    def successes(solver):
        return sum(np.array_equal(solver(A, y).x != 0, x != 0) for A, y, x in problems)

    assert successes(lambda A, y: mcps2.solve(A, y, 0.05)) <= 6
    assert successes(lambda A, y: mcps2.recover(A, y, 1)) >= 10


@pytest.mark.parametrize("seed", range(3))
def test_error_bars_stay_in_scale_among_nearly_dependent_columns(seed):
    """Smooth spectra, and a y that needs large coefficients which cancel."""
    rng = np.random.default_rng(seed)
    grid = np.linspace(0, 1, 60)
    bands = np.cos(np.pi * np.arange(20)[:, None] * grid) * 0.55 ** np.arange(20)[:, None]
    amounts = rng.standard_normal((120, 20))
    A = amounts @ bands + 1e-6 * rng.standard_normal((120, 60))
    y = amounts[:, :12] @ rng.standard_normal(12) + 0.1 * rng.standard_normal(120)
    result = mcps2.recover(A, y, effort=0.3)
    assert result.std.max() < 10 * np.abs(result.x).max()
    assert np.std(y - A @ result._mean) < 0.2
