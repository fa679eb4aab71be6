"""The answer depends on the data, and not on their units, their order or how they are stored."""

import numpy as np
import pytest
import scipy.sparse
from scipy.sparse.linalg import aslinearoperator

import mcps2

pytestmark = [
    pytest.mark.filterwarnings("error::mcps2.FitWarning"),
    pytest.mark.parametrize("seed", range(8)),
]


def problem(seed):
    """A wide or tall problem with one or three signals, and its answer."""
    rng = np.random.default_rng(seed)
    m, n = [(30, 60), (2000, 8)][seed % 2]
    A, signals = rng.standard_normal((m, n)), [1, 3][seed // 2 % 2]
    if seed >= 4:
        A = A + 1j * rng.standard_normal((m, n))
    true = np.sort(rng.choice(n, 3, replace=False))
    noise = 0.05 * rng.standard_normal((m, signals, 2)) @ [1, 1j if seed >= 4 else 0]
    y = np.squeeze(A[:, true] @ rng.uniform(1, 2, (3, signals)) + noise)
    expected = mcps2.recover(A, y)
    np.testing.assert_array_equal(expected.support, true)
    return rng, A, y, expected


def test_scaling_columns_and_y(seed):
    rng, A, y, expected = problem(seed)
    scales = 10 ** rng.uniform(-12, 12, A.shape[1])
    found = mcps2.recover(A * scales, 1e-9 * y)
    np.testing.assert_allclose((found.x.T * scales).T, 1e-9 * expected.x, rtol=1e-7)
    assert found.noise_std == pytest.approx(1e-9 * expected.noise_std)
    assert found.confidence == pytest.approx(expected.confidence, abs=0.1)


def test_permuting_rows_and_columns(seed):
    rng, A, y, expected = problem(seed)
    rows, columns = map(rng.permutation, A.shape)
    found = mcps2.recover(A[rows][:, columns], y[rows])
    np.testing.assert_allclose(found.x, expected.x[columns], rtol=1e-7)
    np.testing.assert_allclose(found.inclusion, expected.inclusion[columns], atol=0.1)


def test_adding_zero_rows_and_columns(seed):
    _, A, y, expected = problem(seed)
    found = mcps2.recover(np.pad(A, ((50, 7), (0, 5))), np.pad(y, [(50, 7), (0, 0)][: y.ndim]))
    np.testing.assert_allclose(found.x[:-5], expected.x, rtol=1e-7)
    assert found.noise_std == pytest.approx(expected.noise_std)


def test_copying_every_column(seed):
    _, A, y, expected = problem(seed)
    found = mcps2.recover(np.tile(A, 4), y)
    assert found.support.size == 3
    np.testing.assert_allclose(sum(np.split(found.x, 4)), expected.x, rtol=1e-7)
    np.testing.assert_allclose(sum(np.split(found.inclusion, 4)), expected.inclusion, atol=0.15)


def test_every_form_of_a(seed):
    _, A, y, expected = problem(seed)
    lazy = pytest.importorskip("dask.array").from_array(A, (len(A) // 2, -1))
    for form in (np.asfortranarray(A), scipy.sparse.csr_array(A), aslinearoperator(A), lazy):
        found = mcps2.recover(form, y)
        np.testing.assert_allclose(found.x, expected.x, rtol=1e-7)
        assert found.noise_std == pytest.approx(expected.noise_std)
