"""A column is dependent only within its own rounding error, and then it gets no coefficient."""

import numpy as np
import pytest
from scipy.optimize import nnls

import mcps2


def oversampled_lags(step):
    """Five lags of a smooth record and three unrelated columns, with the record's next value."""
    rng, t = np.random.default_rng(0), step * np.arange(306)
    record = np.sin(np.outer(t, [0.3, 0.7, 1.1, 1.7]) + rng.uniform(0, 6, 4)).sum(axis=1)
    lags = [record[5 - lag : 305 - lag] for lag in range(5)]
    return np.column_stack([*lags, rng.standard_normal((300, 3))]), record[6:]


def polynomial(degree):
    t = np.linspace(0, 1, 200)
    noise = 1e-6 * np.random.default_rng(0).standard_normal(200)
    return np.vander(t, degree + 1), np.cos(14 * t) + noise


def rss(A, y, x):
    return np.sum((y - A @ x) ** 2)


@pytest.mark.filterwarnings("ignore::mcps2.FitWarning")
@pytest.mark.parametrize(
    "problem", [oversampled_lags(0.04), oversampled_lags(0.02), polynomial(11), polynomial(14)]
)
def test_nearly_dependent_columns_reach_least_squares(problem):
    A, y = problem
    n, Q = A.shape[1], np.linalg.qr(A)[0]
    least = rss(Q, y, Q.T @ y)
    assert mcps2.subsets(A, y, n).rss[-1] == pytest.approx(least, rel=0.01, abs=0)
    for options in ({"k": n}, {"weights": 0}, {"groups": np.arange(n) // 2, "k": (n + 1) // 2}):
        assert rss(A, y, mcps2.recover(A, y, **options).x) == pytest.approx(least, rel=0.01, abs=0)


@pytest.mark.filterwarnings("ignore::mcps2.FitWarning")
@pytest.mark.parametrize("groups", [None, np.arange(8) // 2])
def test_without_k_every_lag_that_matters_is_kept(groups):
    assert set(range(5)) <= set(mcps2.recover(*oversampled_lags(0.02), groups=groups).support)


def test_signs_hold_among_nearly_dependent_columns():
    rng = np.random.default_rng(0)
    A = rng.standard_normal((60, 6))
    A[:, 1], A[:, 3] = 1e-7 * A[:, 1] - A[:, 0], 1e-7 * A[:, 3] - A[:, 2]
    y = 1e7 * (A[:, 0] + A[:, 1] - A[:, 2] - A[:, 3]) + A[:, 4] + 0.1 * rng.standard_normal(60)
    found = mcps2.subsets(A, y, 6, positive=True)
    assert found.coefs.min() == 0
    assert found.rss[-1] == pytest.approx(nnls(A, y)[1] ** 2, rel=1e-6)


@pytest.mark.parametrize("seed", range(12))
def test_dependent_columns_get_no_coefficients_that_only_cancel(seed):
    rng = np.random.default_rng(seed)
    B = rng.standard_normal((40, 5)) * 10 ** rng.uniform(-2, 2, 5)
    A, y = np.c_[B, B @ rng.standard_normal((5, 4)), B[:, 0]], rng.standard_normal(40)
    least = np.linalg.lstsq(B, y, rcond=None)[1][0]
    for x in (mcps2.subsets(A, y, 9).coefs[:, -1], mcps2.recover(A, y, k=9).x):
        assert np.count_nonzero(x) == 5
        assert rss(A, y, x) == pytest.approx(least, rel=1e-9)
