"""`MCPS2RegressorCV` chooses between a concave penalty and Lasso's."""

import numpy as np
import pytest
from sklearn.linear_model import Lasso, LassoCV
from sklearn.model_selection import cross_val_score

from mcps2 import MCPS2Regressor, MCPS2RegressorCV


def standardised(X):
    return (X - X.mean(axis=0)) / X.std(axis=0)


def noisy_copies(seed):
    """Sixty noisy readings of the target. Their average predicts it, and no few of them do."""
    rng = np.random.default_rng(seed)
    y = rng.standard_normal(50)
    return standardised(y[:, None] + 0.5 * rng.standard_normal((50, 60))), y


def sparse(seed, m, n, k, noise):
    rng = np.random.default_rng(seed)
    X, coef = rng.standard_normal((m, n)), np.r_[rng.uniform(0.5, 1, k), np.zeros(n - k)]
    return standardised(X), X @ coef + noise * rng.standard_normal(m)


@pytest.mark.parametrize("seed", range(3))
def test_many_similar_features_get_lasso(seed):
    X, y = noisy_copies(seed)
    model = MCPS2RegressorCV().fit(X, y)
    lasso = Lasso(model.alpha_ * model.d_[0], tol=1e-10, max_iter=10**5).fit(X, y)
    assert np.linalg.norm(model.coef_ - lasso.coef_) < 0.05 * np.linalg.norm(lasso.coef_)


def test_sparse_models_get_a_concave_penalty():
    problems = [sparse(seed, 60, 100, 4, 0.1) for seed in range(10)]
    ours, lassos = (
        np.array([model.fit(X, y).coef_ for X, y in problems])
        for model in (MCPS2RegressorCV(), LassoCV(alphas=np.geomspace(1, 1e-3, 30)))
    )
    assert ours[:, :4].all()
    assert np.count_nonzero(ours[:, 4:]) < 0.6 * np.count_nonzero(lassos[:, 4:])


def test_folds_that_are_too_small_to_show_the_support_do_not_choose_lasso():
    fits = [MCPS2RegressorCV().fit(*sparse(seed, 30, 100, 6, 0.01)) for seed in range(12)]
    assert sum(model.d_[0] / model.concavity_ < 3 for model in fits) >= 10


def test_the_attributes_belong_to_the_chosen_concavity():
    X, y = noisy_copies(0)
    model = MCPS2RegressorCV(alphas=20).fit(X, y)
    assert model.mse_path_.shape == (20, 5)
    best = model.mse_path_.mean(axis=1).argmin()
    assert model.alpha_ == model.alphas_[best]
    plain = MCPS2Regressor(model.alpha_ * model.concavity_, model.d_ / model.concavity_)
    np.testing.assert_allclose(model.coef_, plain.fit(X, y).coef_, atol=1e-6)
    errors = -cross_val_score(plain, X, y, scoring="neg_mean_squared_error")
    np.testing.assert_allclose(model.mse_path_[best], errors, rtol=1e-5)


@pytest.mark.parametrize("alphas", [50, np.geomspace(1, 1e-5, 30)])
def test_the_chosen_alpha_sets_the_same_threshold_in_the_plain_estimator(alphas):
    X, y = noisy_copies(0)
    model = MCPS2RegressorCV(alphas=alphas).fit(X, y)
    assert model.concavity_ < 0.1

    def threshold(fit):
        """The correlation with the residual at which a feature enters, from the KKT conditions."""
        curvature = model.alpha_ * getattr(fit, "concavity_", 1)
        slopes = np.abs(X.T @ (y - fit.predict(X))) / len(y) + curvature * np.abs(fit.coef_)
        return slopes[fit.coef_ != 0].mean()

    assert threshold(model) == pytest.approx(model.alpha_ * model.d_[0])
    same, automatic = (MCPS2Regressor(model.alpha_, d).fit(X, y) for d in (model.d_, None))
    assert threshold(same) == pytest.approx(threshold(model))
    assert threshold(automatic) == pytest.approx(threshold(model), rel=0.2)


def test_a_bounded_feature_keeps_its_threshold_when_the_others_get_lasso():
    X, y = noisy_copies(0)
    model = MCPS2RegressorCV(np.r_[np.ones(5), np.full(55, np.inf)]).fit(X, y)
    assert model.concavity_ < 0.1
    slopes = np.abs(X.T @ (y - model.predict(X))) / len(y)
    assert (slopes <= (1 + 1e-6) * model.alpha_ * model.d_).all()
    assert model.d_[:5].tolist() == [1] * 5


def test_a_given_bound_fixes_the_concavity():
    model = MCPS2RegressorCV(0.2).fit(*noisy_copies(0))
    assert (model.d_ == 0.2).all()
    assert model.concavity_ == 1
    assert np.abs(model.coef_).max() <= 0.2
