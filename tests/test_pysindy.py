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
