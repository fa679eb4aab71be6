"""The scikit-learn estimators."""

import pickle

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from problems import real_data, standard
from sklearn.feature_selection import SelectFromModel
from sklearn.linear_model import LassoCV, LinearRegression
from sklearn.model_selection import GroupKFold, KFold, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

import mcps2
from mcps2 import MCPS2Regressor, MCPS2RegressorCV

MAKERS = [MCPS2Regressor, lambda **k: MCPS2Regressor(0.05, **k), MCPS2RegressorCV]
each_model = pytest.mark.parametrize("make", MAKERS, ids=["recover", "alpha", "cv"])


def mixed_units(m=120, n=15, seed=0):
    rng = np.random.default_rng(seed)
    units = 10 ** rng.uniform(-4, 4, n)
    X = (rng.standard_normal((m, n)) + 3) * units
    coef = np.zeros(n)
    coef[[1, 5, 8]] = np.array([2, -1, 1.5]) / units[[1, 5, 8]]
    return X, X @ coef - 40 + 0.05 * rng.standard_normal(m), coef


@parametrize_with_checks([*(make() for make in MAKERS), MCPS2Regressor(n_nonzero_coefs=3)])
@pytest.mark.filterwarnings("ignore:.*n_nonzero_coefs is")
def test_scikit_learns_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("fit_intercept", [False, True])
def test_alpha_and_d_give_the_papers_problem(fit_intercept):
    A, y, _ = standard(40)
    model = MCPS2Regressor(0.05 / 40, 0.8, fit_intercept=fit_intercept).fit(A, y)
    if fit_intercept:
        assert model.intercept_ == pytest.approx(np.mean(y - A @ model.coef_))
        A, y = A - A.mean(axis=0), y - y.mean()
    np.testing.assert_allclose(model.coef_, mcps2.solve(A, y, 0.05, 0.8).x, atol=1e-9)


@each_model
def test_the_units_of_the_features_do_not_matter(make):
    X, y, coef = mixed_units()
    model = make().fit(X, y)
    std = X.std(axis=0)
    np.testing.assert_allclose(model.coef_ * std, coef * std, atol=0.12)
    rescaled = make().fit(X / std, 1e3 * y)
    np.testing.assert_allclose(rescaled.coef_, 1e3 * model.coef_ * std, rtol=1e-6)


@each_model
def test_d_is_in_the_units_of_coef(make):
    X, y, coef = mixed_units()
    d = np.where(coef != 0, 0.5 * np.abs(coef), 1 / X.std(axis=0))
    with pytest.warns(mcps2.BoundWarning) if make is MCPS2Regressor else np.errstate():
        model = make(d=d).fit(X, y)
    assert np.all(np.abs(model.coef_) <= d)
    assert np.any(np.abs(model.coef_[coef != 0]) == d[coef != 0])


@each_model
@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.csr_array])
def test_a_constant_column_serves_only_without_an_intercept(make, form):
    X = np.random.default_rng(1).standard_normal((200, 6))
    X[:, 0] = 0.1
    y = 2 * X[:, 3] + 2 + 0.01 * np.sin(np.arange(200))
    assert make(fit_intercept=False).fit(form(X), y).coef_[0] == pytest.approx(20, rel=0.05)
    with_intercept = make().fit(form(X), y)
    assert with_intercept.coef_[0] == 0
    assert with_intercept.intercept_ == pytest.approx(2, rel=0.05)


@each_model
@pytest.mark.parametrize("positive", [False, True])
def test_sparse_gives_the_dense_model(make, positive):
    rng = np.random.default_rng(2)
    X = rng.uniform(1, 2, (150, 40)) * (rng.random((150, 40)) < 0.2)
    y = X[:, :3] @ [2, 1, 3] - 5 + 0.01 * rng.standard_normal(150)
    w = rng.uniform(0, 2, 150)
    dense, sparse = (
        make(positive=positive).fit(form, y, w) for form in (X, scipy.sparse.coo_matrix(X))
    )
    np.testing.assert_allclose(sparse.coef_, dense.coef_, atol=1e-6)
    assert sparse.intercept_ == pytest.approx(dense.intercept_, abs=1e-6)
    assert dense.intercept_ == pytest.approx(-5, abs=0.3)


def test_sample_weights_give_weighted_least_squares():
    X, y, coef = mixed_units()
    w = np.random.default_rng(3).uniform(0, 3, y.size)
    y[:10], w[:10] = 1e6, 0
    model = MCPS2Regressor(n_nonzero_coefs=3).fit(X, y, w)
    peer = LinearRegression().fit(X[:, coef != 0] * coef[coef != 0], y, w)
    np.testing.assert_allclose(model.coef_[coef != 0], peer.coef_ * coef[coef != 0], rtol=1e-8)
    assert model.intercept_ == pytest.approx(peer.intercept_)


@each_model
@pytest.mark.parametrize("n_targets", [1, 2])
def test_each_target_is_fitted_by_itself(make, n_targets):
    X, y, _ = mixed_units()
    Y = np.c_[y, X[:, 2] / X[:, 2].std() + 0.1 * np.sin(y)][:, :n_targets]
    model = make().fit(X, Y)
    assert model.predict(X).shape == Y.shape
    np.testing.assert_allclose(model.coef_, [make().fit(X, target).coef_ for target in Y.T])


def test_names_selection_pipelines_and_pickles():
    X, y, _ = mixed_units()
    frame = pd.DataFrame(X, columns=[f"f{j}" for j in range(15)])
    pipeline = make_pipeline(StandardScaler(), SelectFromModel(MCPS2Regressor()), MCPS2Regressor())
    y = y + 50 * X[:, 1] / X[:, 1].std()  # so that two coefficients are below the mean
    copy = pickle.loads(pickle.dumps(pipeline.fit(frame, y)))
    assert copy[:-1].get_feature_names_out().tolist() == ["f1", "f5", "f8"]
    np.testing.assert_array_equal(copy.predict(frame), pipeline.predict(frame))


@pytest.mark.filterwarnings("ignore:the cross-validated error is still falling")
def test_cross_validation_reports_the_errors_of_plain_fits():
    A, y, _ = standard(90, 12, 3, noise=0.2)
    groups, alphas = np.arange(90) % 3, [1e-5, 1e-3, 1e-4]
    model = MCPS2RegressorCV(1.0, alphas=alphas, cv=GroupKFold(3), n_jobs=2).fit(
        A, y, groups=groups
    )
    assert model.alphas_.tolist() == [1e-3, 1e-4, 1e-5]
    for alpha, errors in zip(model.alphas_, model.mse_path_, strict=True):
        plain = MCPS2Regressor(alpha, 1.0)
        scores = cross_validate(
            plain, A, y, groups=groups, cv=GroupKFold(3), scoring="neg_mean_squared_error"
        )
        np.testing.assert_allclose(errors, -scores["test_score"])
    assert model.alpha_ == model.alphas_[model.mse_path_.mean(axis=1).argmin()]
    np.testing.assert_allclose(model.coef_, MCPS2Regressor(model.alpha_, 1.0).fit(A, y).coef_)


def error_and_size(model, X, y):
    scores = cross_validate(
        make_pipeline(StandardScaler(), model),
        X,
        y,
        cv=KFold(5, shuffle=True, random_state=0),
        scoring="neg_mean_squared_error",
        return_estimator=True,
    )
    sizes = [np.count_nonzero(fitted[-1].coef_) for fitted in scores["estimator"]]
    return -scores["test_score"].mean(), np.mean(sizes)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("name", ["wine", "diabetes64", "digits"])
def test_sparser_than_lasso_on_real_data(name):
    ours, theirs = (error_and_size(m, *real_data(name)) for m in (MCPS2RegressorCV(), LassoCV()))
    assert ours[0] <= 1.1 * theirs[0]
    assert ours[1] < theirs[1]


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (MCPS2Regressor(0), "alpha must be positive"),
        (MCPS2Regressor(n_nonzero_coefs=-1), "n_nonzero_coefs must be at least 0"),
        (MCPS2Regressor(d=[1, 2]), "d has 2 entries"),
        (MCPS2RegressorCV(alphas=[0.1, -1]), r"alphas\[1\]"),
    ],
)
def test_bad_parameters(model, message):
    with pytest.raises(ValueError, match=message):
        model.fit(*mixed_units()[:2])


def test_n_nonzero_coefs_overrides_alpha():
    X, y, coef = mixed_units()
    with pytest.warns(UserWarning, match="alpha is ignored"):
        model = MCPS2Regressor(100.0, n_nonzero_coefs=3).fit(X, y)
    np.testing.assert_array_equal(model.coef_ != 0, coef != 0)


def test_n_nonzero_coefs_beyond_the_features_takes_them_all():
    A, y, _ = standard(30, 4, 4, noise=0.1)
    with pytest.warns(UserWarning, match="n_nonzero_coefs is 5, but X has only 4"):
        model = MCPS2Regressor(n_nonzero_coefs=5).fit(A, y)
    np.testing.assert_allclose(model.coef_, LinearRegression().fit(A, y).coef_)


def test_every_sample_of_a_categorical_design_counts():
    rng = np.random.default_rng(4)
    level = rng.integers(0, 6, 5000)
    y = rng.random(5000) < np.array([0.2, 0.2, 0.8, 0.2, 0.5, 0.2])[level]
    model = MCPS2Regressor().fit(np.eye(6)[level], y)
    np.testing.assert_allclose(model.coef_, [0, 0, 0.6, 0, 0.3, 0], atol=0.05)


def test_a_bootstrap_sample_is_not_fitted_exactly():
    rng = np.random.default_rng(5)
    X = rng.standard_normal((30, 40))
    y, drawn = 2 * X[:, 3] + 0.1 * rng.standard_normal(30), rng.integers(30, size=60)
    assert np.flatnonzero(MCPS2Regressor().fit(X[drawn], y[drawn]).coef_).tolist() == [3]
