"""The estimators' own bound and grid give way to the data, or else warn."""

import numpy as np
import pytest
import scipy.sparse

import mcps2
from mcps2 import MCPS2Regressor, MCPS2RegressorCV
from mcps2._regressors import _bounds, _cross_validation, _regression

pytestmark = pytest.mark.filterwarnings("error")


def sample(m, n, leading, noise, common=0.0, seed=0):
    """X, y and the true coefficients. `common` is the size of a factor in every feature."""
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((m, n)) + common * rng.standard_normal((m, 1))
    coef = np.r_[leading, np.zeros(n - len(leading))]
    return X, X @ coef + noise * rng.standard_normal(m), coef


@pytest.fixture
def blind_pilot(monkeypatch):
    """The quick fit behind the first bound finds nothing, as it may on a hard problem."""
    search = _regression.search
    monkeypatch.setattr(_regression, "search", lambda A, y, **keys: search(A, 0 * y, **keys))


@pytest.mark.parametrize("common", [30, 3000])
@pytest.mark.parametrize("shape", [(50, 80), (80, 8)])
def test_cross_validation_widens_a_bound_that_hides_the_signal(blind_pilot, common, shape):
    X, y, coef = sample(*shape, [2, -2, 1, -1], 0.01, common)
    model = MCPS2RegressorCV().fit(X, y)
    np.testing.assert_allclose(model.coef_, coef, atol=0.03)
    assert (np.abs(model.coef_) < model.d_).all()


@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.csc_array])
def test_a_given_alpha_widens_a_bound_that_binds(blind_pilot, form):
    X, y, coef = sample(80, 8, [2, -2, 1, -1], 0.01, common=30)
    model = MCPS2Regressor(1e-6).fit(form(X), y)
    np.testing.assert_allclose(model.coef_, coef, atol=0.03)
    assert (np.abs(model.coef_) < model.d_).all()


@pytest.mark.parametrize("model", [MCPS2Regressor(1e-6), MCPS2RegressorCV()])
def test_a_bound_that_cannot_be_widened_enough_warns(blind_pilot, monkeypatch, model):
    monkeypatch.setattr(_bounds, "_MOST_WIDENINGS", 1)
    monkeypatch.setattr(_cross_validation, "_AS_LASSO", 0.1)
    with pytest.warns(mcps2.BoundWarning, match="automatic bound still holds"):
        model.fit(*sample(80, 8, [2, -2, 1, -1], 0.01, common=30)[:2])


@pytest.mark.parametrize("largest", [500, 1e7])
@pytest.mark.parametrize("shape", [(40, 60), (80, 6)])
@pytest.mark.parametrize("is_bounded", [False, True])
def test_the_grid_reaches_small_coefficients_beside_a_large_one(largest, shape, is_bounded):
    X, y, coef = sample(*shape, [largest, -1, 1], 0.01)
    model = MCPS2RegressorCV(2 * largest if is_bounded else None).fit(X, y)
    np.testing.assert_allclose(model.coef_, coef, rtol=0, atol=0.03)
    assert model.alpha_ > model.alphas_[-1]


def test_the_grid_ends_soon_after_the_best_alpha_of_noisy_data():
    X, y, _ = sample(300, 200, [1, -1, 1], 2)
    model = MCPS2RegressorCV(5.0).fit(X, y)
    deep = MCPS2RegressorCV(5.0, alphas=model.alphas_[0] * np.logspace(0, -3, 100)).fit(X, y)
    assert model.n_iter_ == 1
    assert model.alphas_[-1] > 0.1 * deep.alpha_
    assert model.mse_path_.mean(axis=1).min() < 1.005 * deep.mse_path_.mean(axis=1).min()


def test_the_grid_reaches_a_lower_minimum_after_the_error_has_risen():
    X, y, _ = sample(300, 100, [0, 0, 1], 0.3)
    y += X[:, 1]
    X[:, 1] = X[:, 0] + 0.02 * X[:, 1]  # so this pair helps only together, and enters late
    curve = MCPS2RegressorCV(100.0).fit(X, y).mse_path_.mean(axis=1)
    assert (curve / np.minimum.accumulate(curve))[: curve.argmin()].max() > 1.1
    assert curve.min() < 0.2


def test_targets_whose_grids_differ_keep_one_shape():
    X, y, _ = sample(40, 10, [1e5, 1], 0.01)
    model = MCPS2RegressorCV(alphas=20).fit(X, np.c_[y, X[:, 0] + np.sin(y)])
    assert model.mse_path_.shape == (2, 20, 5)
    deep, shallow = model.alphas_[:, -1] / model.alphas_[:, 0]
    assert deep < 1e-2 * shallow


def test_a_grid_that_cannot_go_deep_enough_warns(monkeypatch):
    monkeypatch.setattr(_cross_validation, "_MOST_DECADES", 4)
    with pytest.warns(UserWarning, match="still falling at .* the smallest"):
        MCPS2RegressorCV().fit(*sample(40, 10, [1e7, 1], 0.01)[:2])


@pytest.mark.parametrize(("alphas", "end"), [([0.1, 0.05], "smallest"), ([1e-2, 1e-5], "largest")])
def test_the_callers_alphas_are_kept_with_a_warning(alphas, end):
    X, y, _ = sample(40, 25, [2, 1], 0.1)
    with pytest.warns(UserWarning, match=f"the {end} of the alphas"):
        model = MCPS2RegressorCV(3.0, alphas=alphas).fit(X, y)
    assert model.alphas_.tolist() == alphas


def test_exact_data_end_the_grid_quietly():
    X, y, coef = sample(30, 40, [2, 1, -1], 0)
    np.testing.assert_allclose(MCPS2RegressorCV().fit(X, y).coef_, coef, atol=1e-8)


@pytest.mark.parametrize("make", [lambda d: MCPS2Regressor(1e-2, d), MCPS2RegressorCV])
def test_features_without_a_bound_get_the_automatic_one(make):
    X, y, _ = sample(200, 12, [1, 3], 0.01)
    model = make([0.8, *[np.inf] * 11]).fit(X, y)
    assert model.coef_[0] == model.d_[0] == 0.8
    assert model.coef_[1] == pytest.approx(3, abs=0.05)
    assert model.complexity < 6  # the others are still penalised
    np.testing.assert_array_equal(make(np.inf).fit(X, y).coef_, make(None).fit(X, y).coef_)


def test_a_callers_bound_gets_a_grid_that_reaches_more_entries_than_samples():
    """Entries on the bound use no degree of freedom, so 320 of them show in 280 samples."""
    rng = np.random.default_rng(2)
    X = rng.standard_normal((1280, 400))[:280]
    coef = np.r_[rng.choice([-1, 1], 320), np.zeros(80)]
    model = MCPS2RegressorCV(d=1).fit(X, X @ coef + 0.05 * rng.standard_normal(280))
    np.testing.assert_allclose(model.coef_, coef, atol=0.1)
