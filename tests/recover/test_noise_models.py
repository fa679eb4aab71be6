"""`recover` with a known noise level, correlated noise, and outliers."""

import numpy as np
import pytest
import scipy.sparse
from problems import standard, support_is_right
from scipy.linalg import cholesky, solve_triangular, toeplitz
from scipy.signal import lfilter
from scipy.sparse.linalg import aslinearoperator

import mcps2

each_form = pytest.mark.parametrize("form", [np.asarray, scipy.sparse.csc_array, aslinearoperator])


def with_noise(shape, std, seed=0):
    A, y, x = standard(*shape, seed=seed, noise=0)
    return A, y + std * np.random.default_rng([seed, 1]).standard_normal(y.size), x


def test_a_known_level_tells_a_signal_from_noise():
    """Without it, two rows to spare cannot show that the fit is better than chance."""
    found = {None: 0, 0.05: 0}
    for seed in range(20):
        A, y, _ = with_noise((8, 6, 6), 0.05, seed)
        for std in found:
            found[std] += mcps2.recover(A, y, noise_std=std).support.size
    assert found[0.05] > 1.2 * found[None]


@pytest.mark.filterwarnings("error")
def test_a_known_level_is_reported_and_sets_what_counts():
    A, y, x = with_noise((40, 100, 5), 0.01)
    result = mcps2.recover(A, y, noise_std=0.01)
    assert support_is_right(result, x)
    assert result.noise_std == 0.01
    assert support_is_right(mcps2.recover(A, A @ x, noise_std=0), x)
    assert support_is_right(mcps2.recover(A, y, noise_std=0.01, k=5), x)


@pytest.mark.parametrize("claimed", [0, 1e-60, 1e-4, 3e-3])
@pytest.mark.parametrize("shape", [(60, 100, 5), (300, 20, 5)])
def test_too_low_a_level_warns_and_is_replaced(claimed, shape):
    A, y, x = with_noise(shape, 0.01)
    with pytest.warns(mcps2.NoiseWarning, match="contradict noise_std"):
        result = mcps2.recover(A, y, noise_std=claimed)
    assert support_is_right(result, x)
    assert result.noise_std == pytest.approx(0.01, rel=0.25)


@pytest.mark.parametrize("claimed", [0.1, 1e60])
@pytest.mark.filterwarnings("error")
def test_too_high_a_level_is_replaced(claimed):
    A, y, x = with_noise((60, 100, 5), 0.01)
    result = mcps2.recover(A, y, noise_std=claimed)
    assert support_is_right(result, x)
    assert result.noise_std == pytest.approx(0.01, rel=0.25)


def time_series(seed, poles, m=200, n=60, std=0.5):
    """Smooth columns, so that smooth noise resembles them."""
    rng = np.random.default_rng(seed)
    A = lfilter([0.44], [1, -0.9], rng.standard_normal((m + 50, n)), axis=0)[50:]
    x = np.zeros(n)
    x[rng.choice(n, 5, replace=False)] = rng.choice([-1, 1], 5) * rng.uniform(0.5, 1, 5)
    noise = lfilter([1], np.poly(poles).real, rng.standard_normal(m + 200))[200:]
    return A, A @ x + std * noise / noise.std(), x


@pytest.mark.parametrize("poles", [[0.9], [0.9 + 0.3j, 0.9 - 0.3j]])
def test_modelling_correlated_noise_finds_more_supports(poles):
    right = {"white": 0, "correlated": 0}
    for seed in range(10):
        A, y, x = time_series(seed, poles)
        for noise in right:
            right[noise] += support_is_right(mcps2.recover(A, y, noise=noise), x)
    assert right["correlated"] >= 9
    assert right["white"] <= 5


@each_form
@pytest.mark.parametrize("k", [None, 5])
def test_correlated_noise_gives_generalised_least_squares(form, k):
    A, y, x = time_series(0, [0.9], m=1000)
    result = mcps2.recover(form(A), y, noise="correlated", k=k)
    assert support_is_right(result, x)
    root = cholesky(toeplitz(0.9 ** np.arange(y.size)), lower=True)
    white = solve_triangular(root, np.c_[A[:, x != 0], y], lower=True)
    expected = np.linalg.lstsq(white[:, :-1], white[:, -1], rcond=None)[0]
    ordinary = np.linalg.lstsq(A[:, x != 0], y, rcond=None)[0]
    assert np.linalg.norm(result.x[x != 0] - expected) < 0.2 * np.linalg.norm(ordinary - expected)
    assert result.noise_std == pytest.approx(0.5, rel=0.1)
    assert result.objective == pytest.approx(0.5 * np.sum((y - A @ result.x) ** 2))
    assert result.outliers is None


@pytest.mark.parametrize("seed", range(5))
def test_lags_of_the_output_do_not_stand_in_for_correlated_noise(seed):
    rng = np.random.default_rng(seed)
    u, e = (lfilter([0.5], [1, -pole], rng.standard_normal(600)) for pole in (0.9, 0.8))
    y = lfilter([1], [1, -0.5], 0.8 * np.roll(u, 2) + np.roll(u, 1) ** 2 + 0.02 * e)
    A = np.column_stack([np.roll(v, lag) for v in (y, u, u**2) for lag in range(1, 5)])
    assert mcps2.recover(A[100:], y[100:], noise="correlated").support.tolist() == [0, 5, 8]


def with_outliers(shape, count, size, std=0.005, seed=0):
    A, y, x = with_noise(shape, std, seed)
    rng = np.random.default_rng([seed, 2])
    rows = np.sort(rng.choice(y.size, count, replace=False))
    y[rows] += size * rng.choice([-1, 1], count) * rng.uniform(1, 3, count)
    return A, y, x, rows


@each_form
@pytest.mark.parametrize("size", [0.1, 3, 1e9])
@pytest.mark.parametrize("std", [0, 0.005])
def test_outliers_are_named_and_left_out(form, size, std):
    A, y, x, rows = with_outliers((80, 150, 6), 10, size, std)
    result = mcps2.recover(form(A), y, noise="outliers")
    assert support_is_right(result, x)
    np.testing.assert_array_equal(result.outliers, rows)
    clean = np.linalg.lstsq(np.delete(A, rows, 0)[:, x != 0], np.delete(y, rows), rcond=None)[0]
    np.testing.assert_allclose(result.x[x != 0], clean, atol=0.1 * std + 1e-9)
    assert result.noise_std == pytest.approx(std, rel=0.25, abs=1e-9)


@pytest.mark.parametrize("given", [{}, {"k": 4}, {"noise_std": 0.001}, {"d": 1}])
def test_a_tall_table_with_many_outliers(given):
    A, y, x, rows = with_outliers((5000, 12, 4), 1500, 0.05, 0.001)
    result = mcps2.recover(A, y, noise="outliers", **given)
    assert support_is_right(result, x)
    assert set(rows) <= set(result.outliers)
    assert result.outliers.size < 1.01 * rows.size


@pytest.mark.parametrize("noise", ["correlated", "outliers"])
@pytest.mark.parametrize("std", [0, 0.01])
def test_white_noise_stays_white(noise, std):
    A, y, _ = with_noise((60, 100, 5), std)
    np.testing.assert_allclose(mcps2.recover(A, y, noise=noise).x, mcps2.recover(A, y).x, atol=1e-9)


@pytest.mark.parametrize("noise", ["correlated", "outliers"])
@pytest.mark.parametrize("m", [1, 2, 3, 12])
@pytest.mark.parametrize("make_y", [np.zeros, np.ones, np.arange, lambda m: np.eye(m)[0]])
def test_degenerate_measurements_give_finite_answers(noise, m, make_y):
    A = np.c_[np.ones(m), np.zeros(m), np.random.default_rng(0).standard_normal((m, 3))]
    result = mcps2.recover(A, make_y(m), noise=noise, weights=[0, 1, 1, 1, 1])
    assert np.isfinite([*result.x, *result.inclusion, result.noise_std, result.confidence]).all()


@pytest.mark.parametrize("noise", ["correlated", "outliers"])
def test_limits_hold_across_the_alternation_of_noise_and_support(noise):
    A, y, _ = standard(20, noise=1)
    with pytest.warns(mcps2.ConvergenceWarning, match="max_iter"):
        assert mcps2.recover(A, y, noise=noise, max_iter=30).n_iter == 30
    with pytest.warns(mcps2.ConvergenceWarning, match="time limit"):
        assert mcps2.recover(A, y, noise=noise, time_limit=0).n_iter == 0


def test_the_estimator_names_outliers_among_all_its_samples():
    A, y, x, rows = with_outliers((120, 20, 4), 8, 50)
    w = np.r_[np.zeros(rows[1]), np.ones(120 - rows[1])]
    model = mcps2.MCPS2Regressor(noise="outliers", noise_std=0.005).fit(A, y + 7, w)
    np.testing.assert_array_equal(np.flatnonzero(model.outliers_), rows[1:])
    np.testing.assert_allclose(model.coef_, x, atol=0.02)
    assert model.intercept_ == pytest.approx(7, abs=0.005)
    assert model.noise_std_ == pytest.approx(0.005)


def test_the_estimator_takes_correlated_noise():
    A, y, x = time_series(0, [0.9])
    model = mcps2.MCPS2Regressor(noise="correlated").fit(A, y + 3)
    np.testing.assert_array_equal(model.coef_ != 0, x != 0)
    with pytest.warns(UserWarning, match="noise and noise_std are ignored"):
        mcps2.MCPS2Regressor(0.1, noise="correlated").fit(A, y)


@pytest.mark.parametrize("noise", ["correlated", "outliers"])
def test_tall_data_give_the_same_answer_reduced_as_on_their_rows(noise):
    """An operator is never reduced."""
    A, y, x = time_series(0, [0.8, -0.4], m=3000, n=12)
    y[::100] += 30 * (noise == "outliers")
    reduced, on_rows = (mcps2.recover(form, y, noise=noise) for form in (A, aslinearoperator(A)))
    assert reduced.inclusion[x != 0].min() > 0.99
    np.testing.assert_allclose(reduced.x, on_rows.x, atol=1e-4)
    np.testing.assert_allclose(reduced.std, on_rows.std, rtol=0.2, atol=2e-3)
