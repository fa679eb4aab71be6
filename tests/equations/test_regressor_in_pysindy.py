"""The estimator as PySINDy's optimizer."""

import numpy as np
import pysindy
import pytest
from scipy.integrate import solve_ivp

import mcps2


def lorenz(_, s):
    x, y, z = s
    return np.array([10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z])


@pytest.mark.parametrize("fit_intercept", [True, False])
@pytest.mark.parametrize("seed", range(3))
def test_finds_exactly_the_lorenz_system(fit_intercept, seed):
    t, rng = np.arange(0, 10, 0.002), np.random.default_rng(seed)
    states = solve_ivp(lorenz, (0, 10), rng.normal([-8, 8, 27]), t_eval=t, rtol=1e-8).y
    rates = lorenz(t, states).T
    noisy = rates + 0.01 * rates.std(axis=0) * rng.standard_normal(rates.shape)
    optimizer = mcps2.MCPS2Regressor(fit_intercept=fit_intercept)
    model = pysindy.SINDy(optimizer, pysindy.PolynomialLibrary(degree=3))
    model.fit(states.T, t=t, x_dot=noisy, feature_names=["x", "y", "z"])

    names = model.get_feature_names()
    found = [{names[j]: row[j] for j in np.flatnonzero(row)} for row in model.coefficients()]
    true = [{"x": -10, "y": 10}, {"x": 28, "y": -1, "x z": -1}, {"z": -8 / 3, "x y": 1}]
    assert found == [pytest.approx(terms, rel=0.02) for terms in true]
    assert model.complexity == 7
    assert model.score(states.T, t=t, x_dot=rates) > 0.9999


def test_a_single_equation():
    t = np.linspace(0, 3, 200)
    x = 2 * np.exp(-t)[:, None]
    optimizer = mcps2.MCPS2Regressor(fit_intercept=False)
    model = pysindy.SINDy(optimizer, pysindy.PolynomialLibrary(degree=3))
    model.fit(x, t=t, x_dot=1 - x)
    np.testing.assert_allclose(model.coefficients(), [[1, -1, 0, 0]], atol=1e-10)
    np.testing.assert_allclose(model.simulate([2.0], t)[:, 0], 1 + np.exp(-t), atol=1e-5)


@pytest.mark.parametrize(
    "make", [mcps2.MCPS2Regressor, lambda: mcps2.MCPS2Regressor(1e-6), mcps2.MCPS2RegressorCV]
)
@pytest.mark.parametrize("ensemble", [None, "bagging", "library_ensemble"])
def test_the_constant_term_reaches_the_equation(make, ensemble):
    np.random.seed(0)  # noqa: NPY002, since PySINDy draws from the global generator
    x = np.random.default_rng(0).uniform(-2, 2, (100, 2))
    rates = np.c_[3 - x[:, 0], x[:, 0] * x[:, 1]]
    optimizer = make()
    if ensemble:
        optimizer = pysindy.EnsembleOptimizer(optimizer, n_models=13, **{ensemble: True})
    model = pysindy.SINDy(optimizer, pysindy.PolynomialLibrary(degree=2)).fit(x, t=1, x_dot=rates)
    true = [[3, -1, 0, 0, 0, 0], [0, 0, 0, 0, 1, 0]]
    np.testing.assert_allclose(model.coefficients(), true, atol=1e-4)
    np.testing.assert_allclose(model.predict(x), rates, atol=1e-3)


def test_an_ensemble_loses_no_intercept_when_the_library_has_no_constant():
    x = np.random.default_rng(0).uniform(1, 2, (100, 1))
    rates = 3 + x
    optimizer = pysindy.EnsembleOptimizer(
        mcps2.MCPS2Regressor(n_nonzero_coefs=1), bagging=True, replace=False, n_subset=100
    )
    library = pysindy.PolynomialLibrary(degree=1, include_bias=False)
    model = pysindy.SINDy(optimizer, library).fit(x, t=1, x_dot=rates)
    np.testing.assert_allclose(model.coefficients(), np.linalg.lstsq(x, rates, rcond=None)[0])


T = np.linspace(0, 10, 501)
STATES = np.exp(-0.1 * T)[:, None] * np.c_[np.cos(2 * T), np.sin(2 * T)] + [1, 0]
OSCILLATOR = np.array([[0.1, -0.1, -2], [-2, 2, -0.1]])
OPTIMIZERS = {
    "alone": mcps2.MCPS2Regressor,
    "cv": lambda: mcps2.MCPS2RegressorCV(alphas=[1e-8], cv=2),
    "wrapped": lambda: pysindy.WrappedOptimizer(mcps2.MCPS2Regressor()),
    "wrapped and normalised": lambda: pysindy.WrappedOptimizer(
        mcps2.MCPS2Regressor(1e-8), normalize_columns=True, unbias=False
    ),
}


@pytest.mark.filterwarnings("ignore:::pysindy")
@pytest.mark.parametrize("make", OPTIMIZERS.values(), ids=OPTIMIZERS)
@pytest.mark.parametrize("form", ["weak", "without the ends"])
def test_pysindys_own_derivatives_give_the_whole_equations(make, form):
    np.random.seed(0)  # noqa: NPY002
    library, method = pysindy.PolynomialLibrary(1), pysindy.FiniteDifference(drop_endpoints=True)
    if form == "weak":
        library, method = pysindy.WeakPDELibrary(library, spatiotemporal_grid=T, K=40), None
    model = pysindy.SINDy(make(), library, method).fit([STATES, STATES], t=[T, T])
    np.testing.assert_allclose(model.coefficients(), OSCILLATOR, atol=0.02)


def test_the_equations_are_the_model_that_predicts_and_other_callers_keep_their_intercept():
    x = np.random.default_rng(0).uniform(1, 2, (100, 1))
    library, optimizer = pysindy.PolynomialLibrary(1, include_bias=False), mcps2.MCPS2Regressor()
    model = pysindy.SINDy(optimizer, library).fit(x, t=1, x_dot=3 + x)
    np.testing.assert_allclose(model.predict(x), x @ model.coefficients().T)
    assert optimizer.fit(x, 3 + x[:, 0]).intercept_ == pytest.approx(3)
    with pytest.raises(ValueError, match="NaN"):
        optimizer.fit(x, np.r_[np.nan, x[1:, 0]])
