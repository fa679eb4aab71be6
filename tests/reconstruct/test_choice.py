"""The answer is the best method's, where held-out rows or a budget could mislead the choice."""

import time

import numpy as np
import pytest
from scipy import fft, sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator, spsolve

import mcps2

pytestmark = pytest.mark.filterwarnings("error::mcps2.NoiseWarning")

BLUR = sparse.diags([0.25, 0.5, 1, 0.5, 0.25], range(-2, 3), shape=(3000, 3000)).tocsc()


def error(estimate, x):
    return np.linalg.norm(estimate - x) / np.linalg.norm(x)


def compressible(rng, n, power):
    return rng.permutation(rng.choice([-1, 1], n) / np.arange(1, n + 1) ** power)


def spikes(A, noise):
    """The measurements of 300 spikes, those, and the error of least squares on their support."""
    rng, x = np.random.default_rng(5), np.zeros(A.shape[1])
    support = rng.choice(len(x), 300, replace=False)
    x[support] = rng.standard_normal(300)
    y, columns = A @ x + noise * rng.standard_normal(A.shape[0]), A[:, support]
    return y, x, error(spsolve((columns.T @ columns).tocsc(), columns.T @ y), x[support])


@pytest.mark.parametrize("shape", [(22, 20), (23, 20), (42, 40)])
def test_an_exact_system_with_rows_to_spare_is_solved(shape):
    for seed in range(12):
        rng = np.random.default_rng(seed)
        A, x = rng.standard_normal(shape), rng.standard_normal(shape[1])
        assert error(mcps2.reconstruct(A, A @ x).x, x) < 1e-7


def test_a_time_limit_keeps_the_answer_of_the_messages(monkeypatch):
    """The call is held up past its limit at the first step of sparse Bayesian learning."""
    rng = np.random.default_rng(0)
    A, x = rng.standard_normal((200, 500)), compressible(rng, 500, 1)
    y, stages = A @ x + 0.04 * rng.standard_normal(200), []
    unlimited, reconstruct = mcps2.reconstruct(A, y), mcps2._core.reconstruct

    def report(stage, *_):
        stages.append(stage)
        if stage == "variances" and stages.count(stage) == 1:
            time.sleep(1)

    monkeypatch.setattr(mcps2._core, "reconstruct", lambda *given: reconstruct(*given[:-1], report))
    with pytest.warns(mcps2.ConvergenceWarning):
        result = mcps2.reconstruct(A, y, time_limit=1)
    assert "variances" in stages
    assert error(result.x, x) < 1.2 * error(unlimited.x, x)
    assert np.mean(abs(result.x - x) <= 2 * result.std) > 0.85


def test_the_weak_rows_of_an_operator_are_resolved():
    rng = np.random.default_rng(1)
    A = sparse.random(1600, 4000, 0.01, random_state=1, data_rvs=rng.standard_normal)
    A = (sparse.diags(np.logspace(0, -2, 1600)) @ A).tocsc()
    y, x, oracle = spikes(A, 1e-4)
    assert error(mcps2.reconstruct(aslinearoperator(A), y).x, x) < 3 * oracle


@pytest.mark.parametrize(
    ("form", "noise"), [(BLUR, 0), (BLUR, 4e-3), (aslinearoperator(BLUR), 4e-3)]
)
def test_spikes_under_a_mild_blur_are_resolved(form, noise):
    y, x, oracle = spikes(BLUR, noise)
    assert error(mcps2.reconstruct(form, y).x, x) < 2 * oracle + 1e-12


def test_several_signals_under_a_mild_blur_are_resolved():
    rng, X = np.random.default_rng(6), np.zeros((3000, 2))
    support = rng.choice(3000, 200, replace=False)
    X[support] = rng.standard_normal((200, 1)) * rng.standard_normal((200, 2))
    Y, columns = BLUR @ X + 3e-3 * rng.standard_normal(X.shape), BLUR[:, support]
    oracle = error(spsolve((columns.T @ columns).tocsc(), columns.T @ Y), X[support])
    assert error(mcps2.reconstruct(aslinearoperator(BLUR), Y).x, X) < 2 * oracle


@pytest.mark.parametrize("n", [64, 3000])
@pytest.mark.parametrize("power", [0, 0.5])
def test_a_given_noise_level_is_believed_of_an_orthonormal_basis(n, power):
    rng = np.random.default_rng(2)
    forward, adjoint = (lambda v, f=f: f(v.ravel(), norm="ortho") for f in (fft.dct, fft.idct))
    A, x = LinearOperator((n, n), forward, adjoint, dtype=float), compressible(rng, n, power)
    x *= rng.standard_normal(n)
    noise = 0.01 * np.std(x)
    y = A @ x + noise * rng.standard_normal(n)
    assert error(mcps2.reconstruct(A, y, noise_std=noise).x, x) < 1.5 * error(adjoint(y), x)


@pytest.mark.filterwarnings("error::mcps2.FitWarning")
@pytest.mark.parametrize("seed", range(4))
def test_the_right_noise_level_draws_no_warning(seed):
    rng = np.random.default_rng(seed)
    A, x = rng.standard_normal((30, 60)), compressible(rng, 60, 1.2)
    y = A @ x + 0.01 * rng.standard_normal(30)
    assert mcps2.reconstruct(A, y, noise_std=0.01).noise_std == 0.01


@pytest.mark.parametrize("seed", range(3))
def test_pure_noise_is_not_fitted(seed):
    y = np.random.default_rng(seed).standard_normal(3000)
    result = mcps2.reconstruct(aslinearoperator(BLUR), y)
    assert np.linalg.norm(BLUR @ result.x) < 0.25 * np.linalg.norm(y)


def test_tight_bounds_on_each_column_are_used():
    rng = np.random.default_rng(2)
    A, x = rng.standard_normal((60, 150)), compressible(rng, 150, 0.7)
    y = A @ x + 0.02 * rng.standard_normal(60)
    assert error(mcps2.reconstruct(A, y, d=1.05 * abs(x)).x, x) < 0.15


def test_a_sharp_fit_that_needs_all_the_rows_is_kept():
    """Message passing and the folds' searches fail here, and `recover` does not."""
    found = []
    for seed in range(10):
        rng, x = np.random.default_rng(seed), np.zeros(100)
        x[:11] = rng.choice([-1, 1], 11)
        A = rng.standard_normal((25, 100))
        y = A @ x + 0.03 * rng.standard_normal(25)
        if error(mcps2.recover(A, y).x, x) < 0.05:
            found.append(error(mcps2.reconstruct(A, y).x, x) < 0.05)
    assert len(found) >= 3
    assert all(found)


@pytest.mark.filterwarnings("ignore::mcps2.ConvergenceWarning")
def test_rows_with_uneven_gains_are_resolved():
    """The peer is `reconstruct` on the same rows without their gains, where VAMP is at home."""
    rng, m, n = np.random.default_rng(3), 3200, 8192
    rows, signs = np.sort(rng.choice(n, m, replace=False)), rng.choice([-1, 1], n)
    x = compressible(rng, n, 1)

    def error_with(gains):
        def forward(v):
            return gains * fft.dct(signs * v.ravel(), norm="ortho")[rows]

        def adjoint(r):
            return signs * fft.idct(np.bincount(rows, gains * r.ravel(), n), norm="ortho")

        A = LinearOperator((m, n), forward, adjoint, dtype=float)
        return error(mcps2.reconstruct(A, A @ x + 1e-4 * rng.standard_normal(m)).x, x)

    assert error_with(np.logspace(0, -2, m)) < 3 * error_with(np.ones(m))


@pytest.mark.parametrize(("m", "n", "k"), [(80, 200, 6), (600, 2000, 100)])
def test_half_the_noise_level_of_a_sparse_signal_is_noticed(m, n, k):
    rng, x = np.random.default_rng(7), np.zeros(n)
    x[rng.choice(n, k, replace=False)] = rng.standard_normal(k)
    A, noise = rng.standard_normal((m, n)), 0.03 * np.linalg.norm(x)
    with pytest.warns(mcps2.NoiseWarning):
        result = mcps2.reconstruct(A, A @ x + noise * rng.standard_normal(m), noise_std=noise / 2)
    assert result.noise_std == pytest.approx(noise, rel=0.25)


@pytest.mark.parametrize("n", [2, 3, 10, 30])
def test_a_square_system_without_noise_is_solved(n):
    rng = np.random.default_rng(n)
    A, x = rng.standard_normal((n, n)), rng.standard_normal(n)
    assert error(mcps2.reconstruct(A, A @ x, noise_std=0).x, x) < 1e-6


def test_no_noise_is_believed_of_a_long_compressible_signal():
    rng = np.random.default_rng(8)
    A, x = rng.standard_normal((600, 1500)), compressible(rng, 1500, 1)
    assert mcps2.reconstruct(A, A @ x, noise_std=0).noise_std == 0


@pytest.mark.parametrize("beside", [0, 0.02])
def test_the_error_bars_of_a_nearly_diagonal_matrix_are_those_of_least_squares(beside):
    rng = np.random.default_rng(9)
    A, x = np.eye(60) + beside * np.eye(60, k=1), rng.standard_normal(60)
    result = mcps2.reconstruct(A, A @ x + 0.01 * rng.standard_normal(60), noise_std=0.01)
    assert 0.007 < np.median(result.std) < 0.025


def test_centring_a_wide_table_costs_little():
    """Centred rows are dependent, so the folds hold out combinations of them."""
    ratios = []
    for seed in range(4):
        rng = np.random.default_rng(seed)
        X = rng.standard_normal((240, 4)) @ rng.standard_normal((4, 80))
        X += 0.3 * rng.standard_normal(X.shape)
        y = X @ compressible(rng, 80, 1) + 0.3 * rng.standard_normal(240)
        A, b = X[:40], y[:40]
        plain, centred = mcps2.reconstruct(A, b), mcps2.reconstruct(A - A.mean(0), b - b.mean())
        ratios.append(np.linalg.norm(centred.std) / np.linalg.norm(plain.std))
        assert error(X @ centred.x, y) < 1.25 * error(X @ plain.x, y)
    assert max(ratios) < 2
