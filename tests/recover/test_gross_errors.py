"""Outliers as tables have them: fill values, wild cells, and a target that is mostly one value."""

import numpy as np
import pytest
import scipy.sparse
from scipy.sparse.linalg import aslinearoperator

import mcps2

pytestmark = pytest.mark.filterwarnings("error::mcps2.FitWarning")

TRUE = [2, 9, 14]


def table(m=200, n=20, offset=0):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((m, n)) + offset
    return X, 10 + X[:, TRUE] @ [2, -1.5, 1] + 0.3 * rng.standard_normal(m), rng


def assert_is_clean_fit(coef, intercept, X, y, spoiled):
    clean = np.delete(np.c_[X[:, TRUE], np.ones(len(y)), y], spoiled, axis=0)
    expected = np.linalg.lstsq(clean[:, :-1], clean[:, -1], rcond=None)[0]
    assert np.flatnonzero(coef).tolist() == TRUE
    np.testing.assert_allclose(np.r_[coef[TRUE], intercept], expected, rtol=0.01)


@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.csr_array])
@pytest.mark.parametrize(("fill", "count"), [(1e20, 1), (9.97e36, 20), (-999, 60), (0, 60)])
def test_a_fill_value_in_y(form, fill, count):
    X, y, rng = table()
    y += 20
    y[rows := np.sort(rng.choice(200, count, replace=False))] = fill
    model = mcps2.MCPS2Regressor(noise="outliers").fit(form(X), y)
    assert_is_clean_fit(model.coef_, model.intercept_, X, y, rows)
    assert model.outliers_[rows].all()
    assert model.noise_std_ == pytest.approx(0.3, rel=0.15)


@pytest.mark.parametrize("k", [None, 4])
def test_a_fill_value_beside_large_offsets(k):
    X, y, _ = table(offset=100)
    y[[7, 70]] = 1e20
    found = mcps2.recover(np.c_[X, np.ones(200)], y + 500, noise="outliers", k=k)
    assert_is_clean_fit(found.x[:-1], found.x[-1], X, y + 500, [7, 70])


def test_a_fill_value_in_most_of_y():
    X, y, rng = table()
    y[rows := rng.choice(200, 120, replace=False)] = 1e20
    with pytest.warns(mcps2.FitWarning, match="fills 60% of y"):
        model = mcps2.MCPS2Regressor(noise="outliers").fit(X, y)
    assert_is_clean_fit(model.coef_, model.intercept_, X, y, rows)


@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.csc_array])
@pytest.mark.parametrize("wild", [-999, 1e20])
@pytest.mark.parametrize("shape", [(200, 20), (60, 100)])
def test_wild_cells_in_x(form, wild, shape):
    X, y, _ = table(*shape)
    X[[0, 1, 2, 3, 4], [2, 2, 9, 14, 5]] = wild
    model = mcps2.MCPS2Regressor(noise="outliers").fit(form(X), y)
    assert_is_clean_fit(model.coef_, model.intercept_, X, y, [0, 1, 2, 3])
    assert model.outliers_[:5].tolist() == [True] * 4 + [False]


def test_a_wild_cell_in_an_operator_beside_a_fill_value():
    X, y, _ = table()
    X[0, 2], y[1] = -999, 1e20
    found = mcps2.recover(aslinearoperator(np.c_[X, np.ones(200)]), y, noise="outliers")
    assert_is_clean_fit(found.x[:-1], found.x[-1], X, y, [0, 1])


def test_a_far_row_that_obeys_the_model_is_kept():
    X, y, _ = table()
    X[0, 2] += 1000
    y[0] += 2000
    model = mcps2.MCPS2Regressor(noise="outliers").fit(X, y)
    assert not model.outliers_[0]
    assert model.coef_[2] == pytest.approx(2, abs=1e-3)


@pytest.mark.parametrize("is_weighted", [False, True])
def test_a_censored_y_keeps_its_features(is_weighted):
    X, y, rng = table()
    w = rng.uniform(0.3, 2, 200) if is_weighted else None
    model = mcps2.MCPS2Regressor(noise="outliers")
    assert (
        np.flatnonzero(model.fit(X, np.maximum(y, np.quantile(y, 0.45)), w).coef_).tolist() == TRUE
    )
    with pytest.warns(mcps2.FitWarning, match="fills 60% of y"):
        model.fit(X, np.maximum(y, np.quantile(y, 0.6)), w)
    assert np.flatnonzero(model.coef_).tolist() == TRUE


def test_a_constant_with_spikes_is_that_constant():
    X, y, _ = table()
    y[:] = 5
    y[[3, 50, 90]] = 40, -7, 12
    model = mcps2.MCPS2Regressor(noise="outliers").fit(X, y)
    assert not model.coef_.any()
    assert model.intercept_ == pytest.approx(5)
    assert np.flatnonzero(model.outliers_).tolist() == [3, 50, 90]


def test_the_zeros_of_exact_sparse_data_are_no_fill_value():
    rng = np.random.default_rng(0)
    A = rng.standard_normal((150, 40)) * (rng.random((150, 40)) < 0.08)
    y = A[:, TRUE] @ [2, -1.5, 1]
    y[[5, 60]] += 9, -4
    found = mcps2.recover(A, y, noise="outliers")
    np.testing.assert_allclose(found.x[TRUE], [2, -1.5, 1])
    assert found.outliers.tolist() == [5, 60]


@pytest.mark.parametrize("seed", range(6))
def test_a_column_is_preferred_to_calling_its_rows_outliers(seed):
    A = 1.0 * (np.random.default_rng(seed).random((100, 40)) < 0.08)
    y = A[:, TRUE] @ [2, 1, 3]
    y[[3, 50]] += 7
    found = mcps2.recover(A, y, noise="outliers")
    assert (found.support.tolist(), found.outliers.tolist()) == (TRUE, [3, 50])


def test_rounded_zeros_that_a_sparse_design_explains_raise_nothing():
    rng = np.random.default_rng(0)
    A = rng.standard_normal((200, 40)) * (rng.random((200, 40)) < 0.08)
    y = np.round(A[:, TRUE] @ [2, -1.5, 1] + 0.01 * rng.standard_normal(200), 1)
    assert mcps2.recover(A, y, noise="outliers").support.tolist() == TRUE


@pytest.mark.parametrize("fill", [-999, 9.97e36])
def test_fill_values_in_most_rows_but_few_of_the_true_columns(fill):
    X, y, rng = table()
    X[rng.random(X.shape) < 0.08] = fill
    model = mcps2.MCPS2Regressor(noise="outliers").fit(X, y)
    spoiled = np.flatnonzero((X[:, TRUE] == fill).any(axis=1))
    assert_is_clean_fit(model.coef_, model.intercept_, X, y, spoiled)


@pytest.mark.parametrize(("seed", "k"), [(0, None), (1, None), (2, None), (0, 30)])
def test_short_pulses_are_not_taken_for_outliers(seed, k):
    rng, x = np.random.default_rng(seed), np.zeros(1500)
    A = scipy.sparse.diags(np.ones(7), np.arange(-3, 4), (1500, 1500), format="csc")
    x[25::50] = rng.choice([-1, 1], 30) * rng.uniform(0.4, 0.8, 30)
    y = A @ x + 0.02 * rng.standard_normal(1500)
    spoiled = np.arange(0, 1500, 100)
    y[spoiled] += rng.choice([-1, 1], 15) * rng.uniform(5, 15, 15)
    result = mcps2.recover(A, y, k=k, noise="outliers")
    np.testing.assert_allclose(result.x, x, atol=0.04)
    assert set(spoiled) <= set(result.outliers)


def test_rare_levels_are_found_and_fill_values_are_none():
    rng, x = np.random.default_rng(0), np.r_[np.zeros(20), np.full(6, 15.0), np.zeros(3)]
    levels = np.r_[np.repeat(np.arange(20, 26), 2), 26, 27, 28, rng.integers(0, 20, 1985)]
    A = np.eye(29)[levels]
    y = A @ x + rng.standard_normal(2000)
    y[12:215] = -999
    np.testing.assert_allclose(mcps2.recover(A, y, noise="outliers").x, x, atol=2.5)
