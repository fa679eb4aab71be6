"""Rows that are zero or depend on others, and signals that do, are no measurements."""

import numpy as np
import pytest
import scipy.sparse
from scipy.signal import butter, filtfilt
from scipy.sparse.linalg import aslinearoperator

import mcps2

pytestmark = pytest.mark.filterwarnings("error::mcps2.FitWarning")

TRUE, STD = [2, 5, 7], 0.3


def lazy(A):
    return pytest.importorskip("dask.array").from_array(A, (max(len(A) // 3, 1), -1))


each_form = pytest.mark.parametrize(
    "form", [np.asarray, scipy.sparse.csr_array, aslinearoperator, lazy]
)


def normal(rng, shape, is_complex=False):
    real = rng.standard_normal(shape)
    return (real + 1j * rng.standard_normal(shape)) / np.sqrt(2) if is_complex else real


def measured(m, n, seed=0, signals=1, is_complex=False):
    rng = np.random.default_rng(seed)
    A, X = normal(rng, (m, n), is_complex), rng.uniform(1, 2, (len(TRUE), signals))
    return A, np.squeeze(A[:, TRUE] @ X + STD * normal(rng, (m, signals), is_complex))


def among_zeros(A, y, m):
    rows = np.sort(np.random.default_rng(1).choice(m, len(A), replace=False))
    padded = [np.zeros((m, *part.shape[1:]), part.dtype) for part in (A, y)]
    padded[0][rows], padded[1][rows] = A, y
    return *padded, rows


@each_form
@pytest.mark.parametrize(
    ("shape", "signals", "is_complex"),
    [((30, 60), 1, False), ((30, 60), 3, True), ((4000, 10), 1, False)],
)
def test_zero_rows_change_nothing(form, shape, signals, is_complex):
    A, y = measured(*shape, signals=signals, is_complex=is_complex)
    masked, zeroed, _ = among_zeros(A, y, 4 * len(A))
    found, expected = mcps2.recover(form(masked), zeroed), mcps2.recover(A, y)
    assert found.support.tolist() == TRUE
    np.testing.assert_allclose(found.x, expected.x, atol=1e-9)
    assert found.noise_std == pytest.approx(expected.noise_std)
    assert found.objective == pytest.approx(expected.objective)
    assert found.confidence == pytest.approx(expected.confidence, abs=0.1)


@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.csr_array])
def test_zero_rows_change_nothing_in_reconstruct(form):
    A, y = measured(30, 60)
    masked, zeroed, _ = among_zeros(A, y, 100)
    found, expected = mcps2.reconstruct(form(masked), zeroed), mcps2.reconstruct(form(A), y)
    np.testing.assert_allclose(found.x, expected.x, atol=1e-9)
    assert found.noise_std == pytest.approx(expected.noise_std)


@pytest.mark.parametrize("form", [np.asarray, lazy])
@pytest.mark.parametrize("m", [40, 4000])
def test_zero_samples_do_not_count_without_an_intercept(form, m):
    X, y = measured(m, 10)
    masked, zeroed, _ = among_zeros(X, y, 4 * m)
    level = mcps2.MCPS2Regressor(fit_intercept=False).fit(X, y).noise_std_
    without = mcps2.MCPS2Regressor(fit_intercept=False).fit(form(masked), zeroed)
    assert without.noise_std_ == pytest.approx(level)


def test_outliers_keep_their_numbers_among_zero_rows():
    A, y = measured(40, 10)
    y[[3, 30]] += 50
    masked, zeroed, rows = among_zeros(A, y, 100)
    np.testing.assert_array_equal(
        mcps2.recover(masked, zeroed, noise="outliers").outliers, rows[[3, 30]]
    )


def test_a_zero_row_of_a_alone_measures_the_noise():
    A, y = measured(30, 10)
    noise = STD * np.random.default_rng(2).standard_normal(300)
    found = mcps2.recover(np.r_[A, np.zeros((300, 10))], np.r_[y, noise])
    assert found.noise_std == pytest.approx(np.sqrt(2 * found.objective / 327))


def projected(A, y, rank):
    """The data after a projection, and the same in a basis of its range."""
    Q = np.linalg.qr(normal(np.random.default_rng(3), (len(A), rank), np.iscomplexobj(A)))[0]
    reduced = Q.conj().T @ A, Q.conj().T @ y
    return (Q @ reduced[0], Q @ reduced[1]), reduced


@pytest.mark.parametrize(
    ("shape", "signals", "is_complex", "form"),
    [
        ((36, 60), 1, False, np.asarray),
        ((36, 60), 1, False, scipy.sparse.csc_array),
        ((36, 60), 1, False, aslinearoperator),
        ((36, 60), 1, False, np.float32),
        ((36, 60), 4, False, np.asarray),
        ((36, 60), 1, True, np.asarray),
        ((80, 40), 1, False, np.asarray),
        ((3000, 40), 1, False, np.asarray),
    ],
)
def test_dependent_rows_count_by_their_rank(shape, signals, is_complex, form):
    (A, y), reduced = projected(*measured(*shape, 0, signals, is_complex), 22)
    found, expected = mcps2.recover(form(A), y, effort=0.3), mcps2.recover(*reduced)
    assert found.support.tolist() == TRUE
    assert found.noise_std == pytest.approx(expected.noise_std, rel=1e-4)
    assert found.confidence == pytest.approx(expected.confidence, abs=0.15)


@pytest.mark.parametrize("is_complex", [False, True])
def test_dependent_rows_do_not_hide_the_noise_from_reconstruct(is_complex):
    (A, y), reduced = projected(*measured(64, 100, is_complex=is_complex), 40)
    found, expected = mcps2.reconstruct(A, y), mcps2.reconstruct(*reduced)
    assert found.noise_std == pytest.approx(expected.noise_std, rel=0.25)
    np.testing.assert_allclose(found.x, expected.x, atol=0.15)


def test_projected_noise_has_no_support():
    rng = np.random.default_rng(0)
    (A, y), _ = projected(rng.standard_normal((36, 60)), rng.standard_normal(36), 22)
    assert mcps2.recover(A, y, effort=0.3).support.size == 0


@pytest.mark.parametrize("kind", ["copies", "factors"])
def test_exact_data_on_dependent_columns_keep_all_their_rows(kind):
    rng = np.random.default_rng(0)
    if kind == "copies":
        A = np.tile(rng.standard_normal((40, 6)), 10)
    else:
        A = np.hstack([np.ones((200, 1)), *np.eye(4)[rng.integers(4, size=(3, 200))]])
    y = A @ rng.uniform(1, 2, A.shape[1])
    np.testing.assert_allclose(A @ mcps2.recover(A, y).x, y)


@pytest.mark.parametrize(("snapshots", "is_complex"), [(40, False), (100, False), (40, True)])
def test_low_passed_snapshots_give_the_support(snapshots, is_complex):
    for seed in range(5):
        rng = np.random.default_rng(seed)
        A, white = normal(rng, (30, 80), is_complex), normal(rng, (33, 400), is_complex)
        smooth = filtfilt(*butter(4, 0.2), white)[:, 150 : 150 + snapshots]
        X, noise = np.split(smooth / smooth.std(), [3])
        found = mcps2.recover(A, A[:, TRUE] @ X + noise, effort=0.3)
        assert found.support.tolist() == TRUE
        fit = np.linalg.lstsq(A[:, TRUE], A[:, TRUE] @ X + noise, rcond=None)[0]
        np.testing.assert_allclose(found.x[TRUE], fit, atol=1e-6)


def test_a_covariance_does_not_confirm_the_false_block_that_it_was_estimated_with():
    for seed in range(30):
        rng = np.random.default_rng(seed)
        A, X = rng.standard_normal((30, 100)), np.sin(np.outer([2, 3, 5], np.linspace(0, 1, 12)))
        noise = filtfilt(*butter(4, 0.25), rng.standard_normal((30, 300)))[:, 150:162]
        found = mcps2.recover(A, A[:, TRUE] @ X + 0.2 * noise, effort=0.2)
        assert found.support.tolist() == TRUE or found.confidence < 0.9


def test_error_bars_hold_for_signals_that_were_reduced_to_components():
    rng = np.random.default_rng(0)
    A, white = rng.standard_normal((40, 80)), rng.standard_normal((43, 900))
    X, noise = np.split(filtfilt(*butter(4, 0.3), white)[:, 100:400], [3])
    found = mcps2.recover(A, A[:, TRUE] @ X + noise, effort=0.3)
    assert np.mean(np.abs(found.x[TRUE] - X) < 2 * found.std[TRUE]) == pytest.approx(0.95, abs=0.04)


@pytest.mark.parametrize(("shape", "rank", "digits"), [((40, 80), 25, 4), ((100, 30), 25, 17)])
@pytest.mark.parametrize("seed", range(4))
def test_a_projection_whose_rank_cannot_be_told_is_reported(shape, rank, digits, seed):
    (A, y), _ = projected(*measured(*shape, seed), rank)
    with pytest.warns(mcps2.FitWarning, match="would fit any Ax"):
        assert mcps2.recover(A.round(digits), y.round(digits), effort=0.3).confidence == 0
