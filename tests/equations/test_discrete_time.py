"""`SINDyOptimizer` on maps and sampled plants."""

import numpy as np
import pysindy
import pytest

import mcps2

pytestmark = pytest.mark.filterwarnings("error::mcps2.FitWarning")

# The terms of each next state, the first state, the input's range and hold, and the process noise.
PLANTS = {
    "logistic": ([{"x": 3.8, "x^2": -3.8}], [0.3], None, 1e-3),
    "Hénon": ([{"1": 1, "y": 1, "x^2": -1.4}, {"x": 0.3}], [0.1, 0.1], None, 1e-3),
    "heater": ([{"1": 0.35, "x": 0.9835, "u": 0.01}], [21], (0, 80, 100), 0.01),
    "heater in kelvins": ([{"1": 4.85, "x": 0.9835, "u": 0.01}], [294], (0, 80, 100), 0.01),
    "bilinear": ([{"x": 0.99, "u": 0.02, "x u": -0.01}], [0], (0, 1, 30), 3e-4),
    "fast": ([{"x": 0.999, "u": 0.001, "x^3": -0.001}], [-2], (-6, 6, 150), 1e-5),
    "Duffing": (
        [{"x": 1, "y": 0.01}, {"x": -0.01, "y": 0.997, "u": 0.01, "x^3": -0.01}],
        [1, 0],
        (-2, 2, 100),
        1e-3,
    ),
}


def simulated(name, process=0, measurement=0, m=1500):
    """The states, and the input if there is one."""
    true, start, inputs, level = PLANTS[name]
    rng = np.random.default_rng(0)
    u = np.repeat(rng.uniform(*inputs[:2], m // inputs[2]), inputs[2]) if inputs else np.zeros(m)
    states = np.tile(np.array(start, float), (m, 1))
    for k in range(m - 1):
        x, y = states[k, 0], states[k, -1]
        values = {"1": 1, "x": x, "y": y, "u": u[k], "x^2": x**2, "x^3": x**3, "x u": x * u[k]}
        states[k + 1] = [sum(c * values[term] for term, c in terms.items()) for terms in true]
        states[k + 1] += process * level * rng.standard_normal(len(start))
    states += measurement * states.std(axis=0) * rng.standard_normal(states.shape)
    return states, u[:, None] if inputs else None


def assert_finds(name, x, u, optimizer=None, rel=0.1):
    names = list("xy"[: np.shape(x)[-1]]) + ["u"] * (u is not None)
    model = pysindy.DiscreteSINDy(optimizer or mcps2.SINDyOptimizer(), pysindy.PolynomialLibrary(3))
    terms = model.fit(x, t=1, u=u, feature_names=names).get_feature_names()
    found = [{terms[j]: row[j] for j in np.flatnonzero(row)} for row in model.coefficients()]
    assert found == [pytest.approx(true, rel=rel) for true in PLANTS[name][0]]


@pytest.mark.parametrize("name", PLANTS)
@pytest.mark.parametrize(("process", "measurement"), [(0, 0), (1, 0), (0, 0.002)])
def test_finds_the_terms(name, process, measurement):
    rel = 0.1 if process or measurement else 1e-6
    assert_finds(name, *simulated(name, process, measurement), rel=rel)


def test_several_trajectories():
    x, u = simulated("heater", 1)
    assert_finds("heater", np.split(x, 30)[::-1], np.split(u, 30)[::-1])


@pytest.mark.filterwarnings("ignore::mcps2.FitWarning")  # one sample of five may be in doubt
def test_bagging():
    np.random.seed(0)  # noqa: NPY002, since PySINDy draws from the global generator
    ensemble = pysindy.EnsembleOptimizer(mcps2.SINDyOptimizer(), bagging=True, n_models=5)
    assert_finds("heater", *simulated("heater", 1), ensemble)


@pytest.mark.parametrize("increments", [False, True])
def test_process_noise_is_not_taken_for_the_error_of_a_difference(increments):
    x, u = simulated("heater", 10)
    A = np.c_[np.ones(1499), x[:-1] / 7, u[:-1], u[:-1] ** 2]  # no column holds the next state
    y = x[1:, 0] - increments * x[:-1, 0]
    expected = np.append(np.linalg.lstsq(A[:, :3], y, rcond=None)[0], 0)
    np.testing.assert_allclose(mcps2.SINDyOptimizer().fit(A, y).coef_[0], expected, rtol=1e-8)


@pytest.mark.parametrize("column", [0, 1])
@pytest.mark.parametrize("factor", [1, 30, 1e3, 1e6])
def test_the_size_does_not_depend_on_one_large_term(column, factor):
    rng = np.random.default_rng(0)
    A = np.c_[np.ones(300), rng.standard_normal((300, 9))]
    y = factor * A[:, column] + A[:, 3] - 0.5 * A[:, 6] + 0.02 * rng.standard_normal(300)
    assert np.flatnonzero(mcps2.SINDyOptimizer().fit(A, y).coef_).tolist() == [column, 3, 6]
