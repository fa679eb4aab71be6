"""A lower bound on the noise shortens the search, and hides no signal."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.signal import lfilter

import mcps2


def alike_columns(rng, m, n, correlation):
    return lfilter([1], [1, -correlation], rng.standard_normal((m, n + 200)))[:, 200:]


@pytest.mark.parametrize("seed", range(3))
def test_strong_noise_among_near_copies_takes_few_runs(seed):
    rng = np.random.default_rng(seed)
    A = alike_columns(rng, 300, 400, 0.99)
    clean = A[:, 100] - A[:, 300]
    y = clean + 1.5 * clean.std() * rng.standard_normal(300)
    result = mcps2.recover(A, y, n_threads=1)
    assert result.n_iter < 66  # half of the runs that are planned
    assert min(result.inclusion[70:130].sum(), result.inclusion[270:330].sum()) > 0.95
    assert_array_equal(mcps2.recover(A, y, n_threads=2).inclusion, result.inclusion)


@pytest.mark.parametrize(("m", "n", "k"), [(60, 150, 20), (120, 100, 70)])
@pytest.mark.parametrize("seed", range(3))
def test_many_entries_are_not_taken_for_noise(m, n, k, seed):
    rng = np.random.default_rng(seed)
    A, true = alike_columns(rng, m, n, 0.95), np.sort(rng.choice(n, k, replace=False))
    y = A[:, true] @ rng.choice([-1, 1], k) + 1e-3 * rng.standard_normal(m)
    assert_array_equal(mcps2.recover(A, y).support, true)


def test_columns_that_cancel_are_not_taken_for_noise():
    """A common offset with coefficients that sum to zero hides the size of the signal."""
    exact = 0
    for seed in range(20):
        rng = np.random.default_rng(seed)
        A, x = rng.uniform(1, 2, (100, 150)), np.zeros(150)
        x[rng.choice(150, 40, replace=False)] = np.resize([1, -1], 40)
        exact += np.allclose(mcps2.recover(A, A @ x).x, x)
    assert exact >= 16
