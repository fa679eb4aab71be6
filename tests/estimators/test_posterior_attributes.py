"""`estimate="mean"`, `coef_std_` and `credible_sets_`."""

import dask.array as da
import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import LinearRegression
from sklearn.utils.estimator_checks import parametrize_with_checks

import mcps2
from mcps2 import MCPS2Regressor
from mcps2._regressors import _regression

UNITS = np.array([1, 1e3, 1, 1e-3, 1, 1, 1, 1])
each_estimate = pytest.mark.parametrize("estimate", ["support", "mean"])


def clear(m=80):
    """Features 1 and 3 matter beyond doubt, in units of their own and beside offsets."""
    rng = np.random.default_rng(0)
    X = rng.standard_normal((m, 8)) + 0.5
    return X * UNITS, 2 * X[:, 1] + X[:, 3] + 7 + 0.1 * rng.standard_normal(m)


def twins(m=80):
    """Feature 4 is a copy of feature 1, so either has the coefficient 2, with even odds."""
    X, y = clear(m)
    X = X / UNITS
    X[:, 4] = X[:, 1]
    return X, y


@parametrize_with_checks([MCPS2Regressor(estimate="mean")])
@pytest.mark.filterwarnings("ignore:alpha is ignored")
def test_scikit_learns_checks(estimator, check):
    check(estimator)


@each_estimate
@pytest.mark.parametrize("m", [80, 6000])
@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.csr_array, da.from_array])
@pytest.mark.parametrize("is_weighted", [False, True])
def test_a_clear_model_has_the_errors_of_least_squares(estimate, m, form, is_weighted):
    X, y = clear(m)
    w = np.geomspace(1, 100 if is_weighted else 1, m)
    y = y + np.random.default_rng(1).standard_normal(m) * 2 / np.sqrt(w) * is_weighted
    model = MCPS2Regressor(estimate=estimate).fit(form(X), y, w)
    B = np.c_[X[:, [1, 3]], np.ones(m)] * np.sqrt(w)[:, None]
    coef, (rss,), *_ = np.linalg.lstsq(B, np.sqrt(w) * y, rcond=None)
    std = np.sqrt(np.diag(np.linalg.inv(B.T @ B)) * rss / (m - 3))
    assert_allclose(model.coef_std_[[1, 3]], std[:2], rtol=0.15)
    assert (np.abs([*model.coef_[[1, 3]], model.intercept_] - coef) < 0.5 * std).all()
    assert [s.tolist() for s in model.credible_sets_] == [[1], [3]]
    assert np.average(y - model.predict(X), weights=w) == pytest.approx(0, abs=0.1 * std[2])


@pytest.mark.parametrize("m", [80, 6000])
@pytest.mark.parametrize(
    "keywords",
    [{}, {"positive": True}, {"d": 2.5}, {"noise": "outliers"}, {"noise": "correlated"}],
    ids=str,
)
def test_the_mean_shares_a_coefficient_among_copies(m, keywords):
    X, y = twins(m)
    best, mean = (MCPS2Regressor(estimate=e, **keywords).fit(X, y) for e in ("support", "mean"))
    assert_allclose(np.sort(best.coef_[[1, 4]]), [0, 2], atol=0.05)
    assert_allclose(mean.coef_[[1, 4]], 1, atol=0.15)
    # Each is 0 or 2: that is 1 away from the mean, and √2 from either value in the mean square.
    assert_allclose(mean.coef_std_[[1, 4]], 1, atol=0.1)
    assert_allclose(best.coef_std_[[1, 4]], 2**0.5, atol=0.15)
    assert_allclose(mean.predict(X), best.predict(X), atol=0.05)
    assert_array_equal(mean.inclusion_, best.inclusion_)
    assert [s.tolist() for s in mean.credible_sets_] == [[1, 4], [3]]


@pytest.mark.filterwarnings("ignore::mcps2.BoundWarning", "ignore::mcps2.FitWarning")
def test_the_mean_obeys_signs_and_bounds():
    X, y = twins()
    coef = MCPS2Regressor(d=0.8, positive=True, estimate="mean").fit(X, y - 0.5 * X[:, 0]).coef_
    assert coef.min() >= 0
    assert 0.7 < coef.max() <= 0.8


@each_estimate
@pytest.mark.parametrize("shared", [False, True])
def test_several_targets_and_groups(estimate, shared):
    X, y = clear()
    Y = np.c_[y, 3 - y + 0.1 * np.random.default_rng(1).standard_normal(80)]
    model = MCPS2Regressor(feature_groups=2, shared_support=shared, estimate=estimate)
    model.fit(X / UNITS, Y)
    peer = LinearRegression().fit((X / UNITS)[:, :4], Y)
    assert model.coef_std_.shape == model.coef_.shape == (2, 8)
    assert (np.abs(model.coef_[:, :4] - peer.coef_) < 0.5 * model.coef_std_[:, :4]).all()
    assert_allclose(model.intercept_, peer.intercept_, atol=0.01)
    assert [[s.tolist() for s in own] for own in model.credible_sets_] == [[[0, 1], [2, 3]]] * 2


def test_without_an_intercept_the_attributes_are_recovers():
    X, y = twins()
    model, result = MCPS2Regressor(fit_intercept=False).fit(X, y - 7), mcps2.recover(X, y - 7)
    assert_allclose(np.sort(model.coef_std_), np.sort(result.std), rtol=0.2, atol=1e-3)
    assert [s.tolist() for s in model.credible_sets_] == [s.tolist() for s in result.credible_sets]


def test_the_mean_predicts_better_where_the_support_is_in_doubt():
    errors = {"support": 0, "mean": 0}
    for seed in range(5):
        rng = np.random.default_rng(seed)
        X = rng.standard_normal((1040, 40)) + 2 * rng.standard_normal((1040, 1))
        y = X[:, :6].sum(axis=1)
        for estimate in errors:
            noisy = y[:40] + 2 * np.random.default_rng(seed + 9).standard_normal(40)
            model = MCPS2Regressor(estimate=estimate, effort=0.3).fit(X[:40], noisy)
            errors[estimate] += np.mean((model.predict(X[40:]) - y[40:]) ** 2)
    assert errors["mean"] < 0.9 * errors["support"]


@pytest.mark.parametrize("error", [0.1, 1e10])
def test_a_mean_that_the_data_refute_gives_way_to_the_best_support(monkeypatch, error):
    def spoilt(*arguments, **keywords):
        result, findings = search(*arguments, **keywords)
        result._mean[0] += error
        return result, findings

    search = _regression.search
    monkeypatch.setattr(_regression, "search", spoilt)
    X, y = clear()
    best, mean = (
        np.sum((MCPS2Regressor(estimate=e).fit(X, y).predict(X) - y) ** 2)
        for e in ("support", "mean")
    )
    assert mean == pytest.approx(best * 80 / 77, rel=0.02)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"estimate": "median"}, "estimate must be"),
        ({"estimate": "mean", "feature_groups": 2, "d": 9}, "cannot keep to d or positive"),
        ({"estimate": "mean", "feature_groups": 2, "positive": True}, "cannot keep to d or"),
        ({"estimate": "mean", "n_nonzero_coefs": 2}, "n_nonzero_coefs must be None"),
    ],
)
def test_refused_parameters(keywords, message):
    with pytest.raises(ValueError, match=message):
        MCPS2Regressor(**keywords).fit(*clear())


def test_the_mean_overrides_alpha():
    with pytest.warns(UserWarning, match="alpha is ignored"):
        model = MCPS2Regressor(100.0, estimate="mean").fit(*clear())
    assert_array_equal(model.coef_, MCPS2Regressor(estimate="mean").fit(*clear()).coef_)


def test_a_fit_with_alpha_has_no_posterior():
    model = MCPS2Regressor().fit(*clear()).set_params(alpha=0.01).fit(*clear())
    assert not hasattr(model, "credible_sets_")
    with pytest.raises(AttributeError, match="coef_std_ comes from a fit without alpha"):
        _ = model.coef_std_
