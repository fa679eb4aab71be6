"""Long records: a banded A with many non-zeros, and correlated noise on many rows."""

import numpy as np
import pytest
import scipy.sparse
from scipy.signal import fftconvolve, lfilter
from scipy.sparse.linalg import LinearOperator

import mcps2

TIMES = np.arange(-18, 19) / 3
RICKER = (1 - TIMES**2) * np.exp(-(TIMES**2) / 2)
CHIRP = np.sin(np.arange(31) ** 2 / 12 + 1)


def convolution(kernel, n):
    offsets = kernel.size // 2 - np.arange(kernel.size)
    return scipy.sparse.diags(kernel, offsets, (n, n), format="csc")


def spikes(n, count, seed):
    rng = np.random.default_rng(seed)
    x = np.zeros(n)
    x[rng.choice(n, count, replace=False)] = rng.choice([-1, 1], count) * rng.uniform(1, 2, count)
    return x


def noise(n, std, seed=0):
    return std * np.random.default_rng([seed, 1]).standard_normal(n)


def assert_is_least_squares_on_the_support(result, A, y, x):
    support = np.flatnonzero(x)
    np.testing.assert_array_equal(result.support, support)
    B = A[:, support].toarray()
    np.testing.assert_allclose(result.x[support], np.linalg.lstsq(B, y, rcond=None)[0], atol=1e-9)
    return B


def by_fft(kernel, n):
    return LinearOperator(
        (n, n),
        lambda v: fftconvolve(v.ravel(), kernel, "same"),
        lambda v: fftconvolve(v.ravel(), kernel[::-1], "same"),
        dtype=float,
    )


@pytest.mark.parametrize("form", ["sparse", "dense", "operator"])
def test_a_noiseless_spike_train_is_exact_and_certain(form):
    A, x = convolution(RICKER, 3000), spikes(3000, 130, 0)
    given = {"sparse": lambda: A, "dense": A.toarray, "operator": lambda: by_fft(RICKER, 3000)}
    result = mcps2.recover(given[form](), A @ x)
    assert_is_least_squares_on_the_support(result, A, A @ x, x)
    assert result.confidence > 0.9
    assert [list(members) for members in result.credible_sets] == [[j] for j in result.support]


def test_error_bars_are_those_of_least_squares_with_a_baseline():
    A = scipy.sparse.hstack([np.ones((4000, 1)), convolution(CHIRP, 4000)], format="csc")
    x = np.r_[3, spikes(4000, 200, 1)]
    y = A @ x + noise(4000, 0.02)
    result = mcps2.recover(A, y, weights=np.arange(4001) > 0)
    B = assert_is_least_squares_on_the_support(result, A, y, x)
    assert result.noise_std == pytest.approx(0.02, rel=0.05)
    errors = 0.02 * np.sqrt(np.diag(np.linalg.inv(B.T @ B)))
    np.testing.assert_allclose(result.std[result.support], errors, rtol=0.25)
    assert result.inclusion[0] == 1


def test_columns_may_be_shuffled_and_scaled_and_rows_missing():
    rng = np.random.default_rng(2)
    both = scipy.sparse.hstack([convolution(CHIRP, 3000), convolution(CHIRP[::-1], 3000)]).tocsr()
    scales = 10 ** rng.uniform(-3, 3, 6000)
    A = both[rng.random(3000) < 0.8][:, rng.permutation(6000)] @ scipy.sparse.diags(scales)
    x = spikes(6000, 150, 2) / scales
    np.testing.assert_allclose(mcps2.recover(A, A @ x).x * scales, x * scales, atol=1e-9)


def test_a_few_far_entries_are_not_overlooked():
    """The last columns of a circular convolution reach into the first rows."""
    first = np.r_[CHIRP, np.zeros(2000 - CHIRP.size)]
    A = scipy.sparse.csc_array(np.array([np.roll(first, j) for j in range(2000)]).T)
    x = spikes(2000, 130, 3)
    x[-3] = 1
    assert_is_least_squares_on_the_support(mcps2.recover(A, A @ x), A, A @ x, x)


def test_silent_stretches_and_bounds():
    A, x = convolution(CHIRP, 6000), np.abs(np.sign(spikes(6000, 400, 4)))
    x[1500:4500] = 0
    result = mcps2.recover(A, A @ x, d=1, positive=True)
    np.testing.assert_allclose(result.x, x, atol=1e-9)


def test_a_faint_early_echo_does_not_take_the_place_of_a_spike():
    A, x = (
        convolution(np.r_[1e-6 * CHIRP, np.zeros(270), CHIRP, np.zeros(301)], 3000),
        spikes(3000, 200, 10),
    )
    result = mcps2.recover(A, A @ x + noise(3000, 0.02))
    np.testing.assert_array_equal(result.support, np.flatnonzero(x))


@pytest.mark.parametrize("start", [0, 1000, 2850])
def test_a_dense_burst_is_not_taken_for_noise(start):
    x = spikes(3000, 150, 11)
    x[start : start + 150] = spikes(150, 150, 12)
    result = mcps2.recover(scipy.sparse.identity(3000, format="csc"), x + noise(3000, 0.05))
    assert set(result.support) >= set(np.flatnonzero(x))
    assert result.noise_std == pytest.approx(0.05, rel=0.1)


def test_stretches_of_noise_alone_do_not_lower_the_confidence():
    A, x = convolution(CHIRP, 12_000), np.zeros(12_000)
    x[:1000], x[6000:7000] = spikes(1000, 70, 13), spikes(1000, 70, 14)
    result = mcps2.recover(A, A @ x + noise(12_000, 0.02))
    np.testing.assert_array_equal(result.support, np.flatnonzero(x))
    assert result.confidence > 0.3


def test_an_operator_is_asked_for_products_in_proportion_to_the_non_zeros():
    calls = []

    def decay(v):
        calls.append(1)
        return lfilter([1], [1, -0.8], v.ravel())

    A = LinearOperator((20_000, 20_000), decay, lambda r: decay(r[::-1])[::-1], dtype=float)
    x = np.abs(spikes(20_000, 600, 5))
    result = mcps2.recover(A, decay(x) + noise(20_000, 0.05), positive=True)
    assert np.linalg.norm(result.x - x) < 0.04 * np.linalg.norm(x)
    assert len(calls) < 3 * 600


def test_no_run_fetches_all_the_columns_of_a_long_operator():
    A, fetched = convolution(np.array([1.0, 4, 6, 4, 1]), 16_000), []

    def apply(v):
        fetched.append(np.count_nonzero(v) == 1)
        return A @ v

    x = np.zeros(16_000)
    x[10::20] = spikes(800, 800, 0)
    y = A @ x + noise(16_000, 0.01)
    result = mcps2.recover(LinearOperator(A.shape, apply, A.T.dot, dtype=float), y)
    np.testing.assert_array_equal(result.support, np.flatnonzero(x))
    assert sum(fetched) < 2 * 800


def test_the_faint_head_of_a_tiny_column_is_no_error():
    A, x = convolution(np.exp(-(TIMES**2)), 3000), np.zeros(3000)
    x[10::20] = spikes(150, 150, 0)
    result = mcps2.recover(1e-70 * A, A @ x + noise(3000, 0.001))
    np.testing.assert_allclose(1e-70 * result.x, x, atol=0.01)


def test_threads_do_not_change_the_answer():
    A = convolution(RICKER, 3000)
    y = A @ spikes(3000, 130, 6) + noise(3000, 0.1)
    one, two = (mcps2.recover(A, y, n_threads=count) for count in (1, 2))
    np.testing.assert_array_equal(one.x, two.x)
    np.testing.assert_array_equal(one.inclusion, two.inclusion)


def test_a_limit_on_the_runs_holds_for_each_window():
    A, x = convolution(CHIRP, 6000), spikes(6000, 400, 7)
    result = mcps2.recover(A, A @ x + noise(6000, 0.02), max_iter=20)
    np.testing.assert_array_equal(result.support, np.flatnonzero(x))
    assert result.n_iter <= 20


def test_correlated_noise_on_a_spike_train():
    A, x = convolution(CHIRP, 3000), spikes(3000, 130, 8)
    y = A @ x + lfilter([1], [1, -0.95], noise(3000, 0.05))
    result = mcps2.recover(A, y, noise="correlated")
    np.testing.assert_array_equal(result.support, np.flatnonzero(x))
    assert result.noise_std == pytest.approx(0.05 / np.sqrt(1 - 0.95**2), rel=0.2)


@pytest.mark.parametrize("memory", [0, 0.8])
def test_a_long_record_tells_lags_of_y_from_the_memory_of_the_noise(memory):
    """An effect too weak to show in a stretch, and a column that is zero there, are found too."""
    rng = np.random.default_rng(9)
    inputs = rng.standard_normal((30_000, 8))
    inputs[5000:, 7] = 0
    drive = inputs @ [1, -0.5, 0, 0, 0.03, 0, 0, 0.5]
    y = lfilter([1], [1, -0.6], drive + lfilter([1], [1, -memory], rng.standard_normal(30_000)))
    A = np.c_[y[1:-1], y[:-2], inputs[2:], inputs[1:-1]]
    result = mcps2.recover(A, y[2:], noise="correlated")
    np.testing.assert_array_equal(result.support, [0, 2, 3, 6, 9])
    np.testing.assert_allclose(result.x[result.support], [0.6, 1, -0.5, 0.03, 0.5], atol=0.03)


def test_inputs_that_rest_in_the_middle_of_a_record_bring_no_false_lags():
    rng = np.random.default_rng(15)
    u = rng.standard_normal(20_000)
    u[6000:14_000] = 0
    y = lfilter([1], [1, -1.2, 0.5], lfilter([1, 0.5], [1], u) + rng.standard_normal(20_000))
    A = np.column_stack([np.roll(v, lag) for v in (y, np.roll(u, -1)) for lag in range(1, 6)])
    result = mcps2.recover(A[5:-1], y[5:-1], noise="correlated")
    np.testing.assert_array_equal(result.support, [0, 1, 5, 6])
