"""`reconstruct` where message passing fails: coherent, ill-conditioned and structured matrices."""

import time

import numpy as np
import pytest
from scipy import fft, optimize
from scipy.ndimage import gaussian_filter1d
from scipy.sparse.linalg import LinearOperator

import mcps2

pytestmark = pytest.mark.filterwarnings("ignore::mcps2.FitWarning")


def error(estimate, x):
    return np.linalg.norm(estimate - x) / np.linalg.norm(x)


def smooth_trace(offset):
    """A sensor of zeros and ones, a spectrum that decays smoothly, and its true sizes."""
    rng, sizes = np.random.default_rng(0), np.exp(-np.arange(200) / 20)
    x = sizes * rng.standard_normal(200)
    x[0] = offset
    A = (rng.random((80, 200)) < 0.1) @ fft.dct(np.eye(200), norm="ortho")
    return A, A @ x, x, np.r_[offset, sizes[1:]]


@pytest.mark.parametrize("offset", [1, 100])
def test_a_smooth_decay_is_learned_beside_any_mean_level(offset):
    A, y, x, sizes = smooth_trace(offset)
    oracle = sizes * np.linalg.lstsq(A * sizes, y, rcond=None)[0]
    result = mcps2.reconstruct(A, y)
    assert np.linalg.norm(result.x - x) < 2 * np.linalg.norm(oracle - x)
    assert np.mean(abs(result.x - x) <= 2 * result.std) > 0.85
    assert np.linalg.norm(result.std) < 3 * np.linalg.norm(result.x - x)


def test_a_given_noise_level_is_believed():
    A, y, _, _ = smooth_trace(1)
    result = mcps2.reconstruct(A, y, noise_std=1e-5)
    assert result.noise_std == 1e-5
    assert np.std(y - A @ result.x) < 0.01 * np.std(y)


def test_weak_directions_are_not_taken_for_noise():
    """The peer is exact basis pursuit on the orthonormal rows, which is told there is no noise."""
    rng = np.random.default_rng(1)
    rows = np.linalg.qr(rng.standard_normal((200, 80)))[0].T
    A = np.linalg.qr(rng.standard_normal((80, 80)))[0] * np.logspace(0, -4, 80) @ rows
    x = rng.permutation(rng.choice([-1, 1], 200) / np.arange(1, 201))
    parts = optimize.linprog(np.ones(400), A_eq=np.c_[rows, -rows], b_eq=rows @ x).x
    assert error(mcps2.reconstruct(A, A @ x).x, x) < 1.25 * error(parts[:200] - parts[200:], x)


@pytest.mark.parametrize("positive", [False, True, np.arange(60) < 40])
def test_nearly_equal_columns_predict_as_well_as_non_negative_least_squares(positive):
    rng, bands = np.random.default_rng(2), np.linspace(0, 1, 80)[:, None]
    A = 1 + 0.3 * np.exp(-(((bands - rng.random(60)) / rng.uniform(0.05, 0.3, 60)) ** 2))
    clean = A @ rng.random(60) ** 4
    y, seen = clean + 1e-3 * rng.standard_normal(80), np.arange(80) % 4 != 2
    x = mcps2.reconstruct(A[seen], y[seen], positive=positive).x
    peer = optimize.nnls(A[seen], y[seen], maxiter=10_000)[0]
    assert (x >= 0)[np.broadcast_to(positive, 60)].all()
    assert error(A @ x, clean) < 1.5 * error(A @ peer, clean)


def gather(delay=0.0):
    """Three dipping events in a narrow band, with half of the traces missing, in the f-k domain."""
    rng, trace, sample = np.random.default_rng(3), np.arange(32)[:, None], np.arange(128)
    phases = [(sample - start - dip * trace) / 3 for start, dip in ((20, 0.7), (60, -0.5), (90, 0))]
    data = sum((1 - 2 * u**2) * np.exp(-(u**2)) for u in phases) + 0j
    seen = np.sort(rng.choice(32, 16, replace=False))

    def forward(x):
        A.products += 1
        time.sleep(delay)
        return fft.ifft2(x.reshape(32, 128), norm="ortho")[seen].ravel()

    def adjoint(r):
        A.products += 1
        full = np.zeros(data.shape, complex)
        full[seen] = r.reshape(16, 128)
        return fft.fft2(full, norm="ortho").ravel()

    A = LinearOperator((16 * 128, data.size), forward, adjoint, dtype=complex)
    A.products = 0
    y = data[seen].ravel() + 0.01 * rng.standard_normal(16 * 128)
    return A, y, fft.fft2(data, norm="ortho").ravel()


def test_missing_traces_are_filled_as_well_as_by_a_tuned_lasso():
    A, y, x = gather()
    result = mcps2.reconstruct(A, y)
    assert A.products < 2000

    def lasso(threshold):
        z = np.zeros_like(x)
        for _ in range(200):
            z += A.H @ (y - A @ z)
            z *= np.maximum(1 - threshold / np.maximum(abs(z), 1e-300), 0)
        return z

    assert error(result.x, x) < min(error(lasso(t), x) for t in (0.01, 0.03, 0.1))
    assert np.mean(abs(result.x - x) <= 2 * result.std) > 0.85
    assert np.linalg.norm(result.std) < 3 * np.linalg.norm(result.x - x)


@pytest.mark.filterwarnings("ignore::mcps2.ConvergenceWarning")
@pytest.mark.parametrize("limit", [0, 0.05, 0.1, 0.2])
def test_the_answer_at_any_time_limit_is_no_worse_than_zero(limit):
    A, y, x = gather(delay=1e-3)
    result = mcps2.reconstruct(A, y, time_limit=limit)
    assert error(result.x, x) <= 1
    assert np.isfinite(result.std).all()


def blurred_spikes(seed):
    rng = np.random.default_rng(seed)
    x = rng.standard_normal(4096) * (rng.random(4096) < 0.1)

    def blur(v):
        return gaussian_filter1d(v.ravel(), 2.0, mode="wrap")

    std = 0.02 * blur(x).std()
    A = LinearOperator((4096, 4096), blur, blur, dtype=float)
    return A, blur(x) + std * rng.standard_normal(4096), x, std


@pytest.mark.parametrize("seed", range(2))
def test_the_error_bars_of_blurred_spikes_are_of_the_size_of_the_errors(seed):
    A, y, x, std = blurred_spikes(seed)
    result = mcps2.reconstruct(A, y, noise_std=std)
    assert np.linalg.norm(result.x - x) < 2 * np.linalg.norm(result.std)


def test_an_operator_refutes_a_noise_level_of_zero():
    A, y, _, _ = blurred_spikes(0)
    with pytest.warns(mcps2.NoiseWarning):
        mcps2.reconstruct(A, y, noise_std=0)


def test_what_an_operator_has_filtered_out_is_not_amplified():
    rng = np.random.default_rng(0)
    x = rng.standard_normal(4096) * (rng.random(4096) < 0.06)
    A = LinearOperator(
        (4096, 4096),
        lambda v: gaussian_filter1d(fft.idct(v.ravel(), norm="ortho"), 3.0, mode="wrap"),
        lambda r: fft.dct(gaussian_filter1d(r.ravel(), 3.0, mode="wrap"), norm="ortho"),
        dtype=float,
    )
    y = A @ x + 0.02 * (A @ x).std() * rng.standard_normal(4096)
    assert np.linalg.norm(mcps2.reconstruct(A, y).x - x) < np.linalg.norm(x)
