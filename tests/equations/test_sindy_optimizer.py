"""`SINDyOptimizer`, on derivatives that PySINDy computes."""

import functools
import pickle
import subprocess
import sys

import matplotlib
import numpy as np
import pysindy
import pytest
from scipy.integrate import solve_ivp
from sklearn.base import clone

import mcps2

CLEAR = 2  # the margin below which the optimizer warns

# The true terms of each equation, the first state and the duration.
SYSTEMS = {
    "lorenz": (
        [{"x": -10, "y": 10}, {"x": 28, "y": -1, "x z": -1}, {"z": -8 / 3, "x y": 1}],
        (-8, 8, 27),
        10,
    ),
    "van der pol": ([{"y": 1}, {"x": -1, "y": 2, "x^2 y": -2}], (2, 0), 20),
    "lotka-volterra": ([{"x": 1, "x y": -0.1}, {"y": -1.5, "x y": 0.075}], (10, 5), 20),
}
LORENZ = SYSTEMS["lorenz"][0]


@functools.cache
def trajectory(name, dt, start=None):
    true, usual_start, end = SYSTEMS[name]

    def rates(_, state):
        x, y, z = *state[:2], state[-1]
        values = {"x": x, "y": y, "z": z, "x y": x * y, "x z": x * z, "x^2 y": x * x * y}
        return [sum(factor * values[term] for term, factor in terms.items()) for terms in true]

    t, accuracy = np.arange(0, end, dt), {"rtol": 1e-12, "atol": 1e-12}
    return solve_ivp(rates, (0, end), start or usual_start, "LSODA", t, **accuracy).y.T


def identify(states, dt, library=None, optimizer=None, differentiation=None, names="xyz", **data):
    library = library or pysindy.PolynomialLibrary(3)
    model = pysindy.SINDy(optimizer or mcps2.SINDyOptimizer(), library, differentiation)
    count = np.shape(states)[-1] + ("u" in data)
    return model.fit(states, t=dt, feature_names=list(names[:count]), **data)


def assert_terms(model, true, rel=0.1):
    names = model.get_feature_names()
    found = [{names[j]: row[j] for j in np.flatnonzero(row)} for row in model.coefficients()]
    assert found == [pytest.approx(terms, rel=rel) for terms in true]


def regression(m=200, n=8):
    rng = np.random.default_rng(0)
    A = rng.standard_normal((m, n))
    return A, 2 * A[:, 1] - A[:, 4] + 0.01 * rng.standard_normal(m)


@pytest.mark.parametrize("name", SYSTEMS)
@pytest.mark.parametrize("dt", [0.002, 0.01])
@pytest.mark.parametrize("degree", [3, 5])
def test_finds_the_terms_from_finite_differences(name, dt, degree):
    model = identify(trajectory(name, dt), dt, pysindy.PolynomialLibrary(degree))
    assert_terms(model, SYSTEMS[name][0])
    assert model.optimizer.margins_.min() > CLEAR


@pytest.mark.filterwarnings("error::mcps2.FitWarning")
@pytest.mark.parametrize("dt", [0.002, 0.01])
def test_finds_the_terms_from_noisy_states(dt):
    states = trajectory("lorenz", dt)
    noisy = states + 0.01 * states.std(0) * np.random.default_rng(0).standard_normal(states.shape)
    model = identify(noisy, dt, differentiation=pysindy.SmoothedFiniteDifference())
    assert_terms(model, LORENZ, rel=0.35)
    assert model.optimizer.margins_.min() > CLEAR


def test_units_do_not_matter():
    states = trajectory("lorenz", 0.01)
    plain, scaled = identify(states, 0.01), identify(states * [1e6, 1e-5, 1e9], 1e7)
    np.testing.assert_array_equal(scaled.optimizer.ind_, plain.coefficients() != 0)
    np.testing.assert_allclose(scaled.optimizer.margins_, plain.optimizer.margins_, rtol=1e-6)


def test_several_trajectories():
    model = identify([trajectory("lorenz", 0.01), trajectory("lorenz", 0.01, (1, 1, 20))], 0.01)
    assert_terms(model, LORENZ)
    assert model.complexity == 7
    assert model.score(trajectory("lorenz", 0.01), t=0.01) > 0.9999


def test_a_control_input():
    def control(t):
        return np.sin(1.3 * t) + np.cos(0.4 * t)

    def rates(t, s):
        return [s[1], control(t) - s[0] ** 3 - 0.3 * s[1]]

    t = np.arange(0, 20, 0.01)
    states = solve_ivp(rates, (0, 20), [1, 0], t_eval=t, rtol=1e-10, atol=1e-10).y.T
    model = identify(states, 0.01, names="xyu", u=control(t))
    assert_terms(model, [{"y": 1}, {"y": -0.3, "u": 1, "x^3": -1}], rel=1e-3)


def burgers(x, t):
    """Cole and Hopf's transform of a solution of the heat equation."""
    first, second = np.exp(-0.1 * t), 0.4 * np.exp(-0.4 * t)
    heat = 1.5 + first * np.cos(x) + second * np.sin(2 * x)
    return 0.2 * (first * np.sin(x) - 2 * second * np.cos(2 * x)) / heat


def two_solitons(x, t):
    """Of the KdV equation. The taller one overtakes the other at t = 0."""
    above = 3 + 4 * np.cosh(2 * x - 8 * t) + np.cosh(4 * x - 64 * t)
    return 12 * above / (3 * np.cosh(x - 28 * t) + np.cosh(3 * x - 36 * t)) ** 2


@pytest.mark.filterwarnings("ignore:.*in doubt")  # in weak form, the error looks like a faint term
@pytest.mark.parametrize("weak", [False, True])
@pytest.mark.parametrize(
    ("field", "x", "t", "true"),
    [
        (burgers, np.linspace(0, 6, 150), np.linspace(0, 4, 60), {"u_11": 0.1, "uu_1": -1}),
        (
            two_solitons,
            np.linspace(-5, 5, 250),
            np.linspace(-0.2, 0.2, 100),
            {"u_111": -1, "uu_1": -6},
        ),
    ],
)
def test_partial_differential_equations(field, x, t, true, weak):
    np.random.seed(0)  # noqa: NPY002, since PySINDy draws from the global generator
    grid = np.stack(np.meshgrid(x, t, indexing="ij"), axis=-1)
    functions = pysindy.PolynomialLibrary(2, include_bias=False)
    terms = {"function_library": functions, "derivative_order": 3, "include_bias": True}
    if weak:
        library = pysindy.WeakPDELibrary(spatiotemporal_grid=grid, **terms)
    else:
        library = pysindy.PDELibrary(spatial_grid=x, **terms)
    u = field(grid[..., :1], grid[..., 1:])
    assert_terms(identify(u, t[1] - t[0], library, names="u"), [true])


@pytest.mark.filterwarnings("ignore::mcps2.FitWarning")  # the library lacks a true term
@pytest.mark.parametrize("kind", ["bagging", "library_ensemble"])
def test_inside_an_ensemble(kind):
    np.random.seed(0)  # noqa: NPY002
    ensemble = pysindy.EnsembleOptimizer(mcps2.SINDyOptimizer(), n_models=5, **{kind: True})
    assert_terms(identify(trajectory("lorenz", 0.01), 0.01, optimizer=ensemble), LORENZ)


@pytest.mark.filterwarnings("ignore:the residual")  # too few terms leave a smooth one
@pytest.mark.parametrize(
    ("given", "sizes"),
    [(2, [2, 2, 2]), ([None, 5, 0], [2, 5, 0]), (np.array([1, 14, 2]), [1, 14, 2])],
)
def test_the_size_can_be_overruled(given, sizes):
    optimizer = clone(mcps2.SINDyOptimizer().set_params(n_nonzero_coefs=given))
    model = identify(trajectory("lorenz", 0.01), 0.01, optimizer=optimizer)
    assert np.count_nonzero(model.coefficients(), axis=1).tolist() == sizes
    assert (optimizer.margins_ > 1).tolist() == np.equal(sizes, [2, 3, 2]).tolist()


@pytest.mark.parametrize("noise", [0, 0.01])
def test_an_equation_of_many_terms(noise):
    A, _ = regression(300, 30)
    y = A[:, :17].sum(axis=1) + noise * np.random.default_rng(1).standard_normal(300)
    assert np.flatnonzero(mcps2.SINDyOptimizer().fit(A, y).coef_).tolist() == list(range(17))


def test_exact_rates_reveal_a_tiny_term():
    A, _ = regression()
    coefs = mcps2.SINDyOptimizer().fit(A, A[:, 0] + 1e-6 * A[:, 3]).coef_
    np.testing.assert_allclose(coefs, [[1, 0, 0, 1e-6, 0, 0, 0, 0]], rtol=1e-6)


def test_neither_zero_nor_noise_has_terms():
    A, _ = regression()
    rates = np.c_[np.zeros(200), np.random.default_rng(1).standard_normal((200, 5))]
    with pytest.warns(UserWarning, match="equation 1 and 2 and 3 and 4 and 5 "):
        assert not mcps2.SINDyOptimizer().fit(A, rates).coef_.any()


def test_a_duplicated_term_warns():
    A, y = regression()
    with pytest.warns(UserWarning, match="equation 1 .* in doubt"):
        optimizer = mcps2.SINDyOptimizer().fit(np.c_[A, 3 * A[:, 4]], np.c_[A[:, 0], y])
    assert optimizer.margins_[1] == pytest.approx(1)


def test_a_faint_term_that_could_be_the_error_of_differences_warns():
    A, _ = regression()
    y = A[:, 0] + 1e-3 * A[:, 3] + 1e-5 * np.random.default_rng(1).standard_normal(200)
    with pytest.warns(UserWarning, match="in doubt"):
        optimizer = mcps2.SINDyOptimizer().fit(A, y)
    assert optimizer.complexity == 1


def test_coarse_sampling_is_corrected_and_a_coarser_one_warns():
    assert_terms(identify(trajectory("lorenz", 0.04), 0.04), LORENZ, rel=0.02)
    with pytest.warns(mcps2.FitWarning) as caught:
        model = identify(trajectory("lorenz", 0.12), 0.12)
    assert any("in doubt" in str(warning.message) for warning in caught)
    assert model.complexity != 7


def test_too_few_samples_warn():
    A, _ = regression(4, 8)
    with pytest.warns(UserWarning, match="in doubt"):
        mcps2.SINDyOptimizer().fit(A, A[:, :3] @ [1, 0.1, 0.01])


def test_sample_weights_give_weighted_least_squares():
    A, y = regression()
    weights = np.random.default_rng(1).lognormal(0, 2, 200)
    y[:50], weights[:50] = A[:50, 7], 0
    y[50] = np.nan  # as PySINDy marks the ends of a trajectory
    before = A.copy(), y.copy(), weights.copy()
    coefs = mcps2.SINDyOptimizer().fit(A, y, sample_weight=weights).coef_[0]
    roots, expected = np.sqrt(weights[51:]), np.zeros(8)
    expected[[1, 4]] = np.linalg.lstsq(roots[:, None] * A[51:, [1, 4]], roots * y[51:], rcond=None)[
        0
    ]
    np.testing.assert_allclose(coefs, expected, rtol=1e-9)
    np.testing.assert_equal((A, y, weights), before)


def test_an_integer_library_does_not_round_the_rates():
    A = np.random.default_rng(0).integers(-5, 5, (40, 3))
    np.testing.assert_allclose(mcps2.SINDyOptimizer().fit(A, A[:, 1] / 8).coef_, [[0, 0.125, 0]])


@pytest.mark.parametrize(
    ("size", "weights", "message"),
    [
        (9, None, "n_nonzero_coefs is 9, but the library has 8 terms"),
        ([1, 2], None, "n_nonzero_coefs has 2 entries but there are 1 equations"),
        (1.5, None, "n_nonzero_coefs must be an integer"),
        (-1, None, "n_nonzero_coefs must be at least 0"),
        (None, [1, 2], "sample_weight has shape"),
        (None, -np.ones(200), "sample_weight must be finite and not negative"),
    ],
)
def test_bad_input(size, weights, message):
    with pytest.raises((ValueError, TypeError), match=message):
        mcps2.SINDyOptimizer(size).fit(*regression(), sample_weight=weights)


def test_a_pickled_optimizer_plots_its_choice():
    matplotlib.use("agg")
    A, y = regression()
    ax = pickle.loads(pickle.dumps(mcps2.SINDyOptimizer().fit(A, y))).plot(names=["_$x$"])
    residual = np.sqrt(np.linalg.lstsq(A[:, [1, 4]], y, rcond=None)[1][0] / (y @ y))
    np.testing.assert_allclose(ax.lines[1].get_xydata(), [[2, residual]])
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["_$x$"]


def test_pysindy_is_optional():
    code = """
import sys, mcps2
mcps2.subsets
assert "pysindy" not in sys.modules
sys.modules["pysindy"] = None
from mcps2 import *
SINDyOptimizer()
"""
    errors = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr
    assert errors.splitlines()[-1].startswith("ImportError: SINDyOptimizer needs PySINDy")


@pytest.mark.parametrize("weights", [None, 1.0, np.ones(50), np.full(50, 3), np.arange(50.0)])
def test_theta_is_that_of_pysindys_own_optimizers(weights):
    A = np.random.default_rng(0).standard_normal((50, 4))
    roots = np.sqrt(np.broadcast_to(1 if weights is None else weights, 50))
    found = mcps2.SINDyOptimizer().fit(A, 2 * A[:, 1], weights)
    np.testing.assert_allclose(found.Theta_, roots[:, None] * A)
    if weights is None or np.all(weights == 1):
        assert found.subsets_[0].rss[0] == pytest.approx(4 * A[:, 1] @ A[:, 1])


def test_signs_by_term_and_by_equation():
    u, v = np.random.default_rng(0).standard_normal((2, 50))
    A, Y = np.c_[u, -u, v], np.c_[2 * u - v, -3 * u - v]
    both = mcps2.SINDyOptimizer(2, positive=[True, True, False]).fit(A, Y)
    np.testing.assert_allclose(both.coef_, [[2, 0, -1], [0, 3, -1]], atol=1e-9)
    each = clone(both).set_params(positive=[[True, True, False], [True] * 3]).fit(A, Y)
    np.testing.assert_allclose(each.coef_[0], [2, 0, -1], atol=1e-9)
    np.testing.assert_allclose(each.coef_[1], [0, 3 + u @ v / (u @ u), 0], atol=1e-9)
    with pytest.raises(ValueError, match="1 rows but there are 2 equations"):
        each.set_params(positive=[[True] * 3]).fit(A, Y)


@pytest.mark.filterwarnings("ignore::mcps2.FitWarning")
def test_an_input_that_acts_only_in_short_pulses_is_kept():
    t = np.arange(600) * 0.1
    u = 1.0 * ((np.arange(600) - 20) % 50 < 3)

    def rate(time, x):
        return [x[1], -x[0] - 0.1 * x[1] - x[0] ** 3 + np.interp(time, t, u)]

    x = solve_ivp(rate, (0, t[-1]), [2, 0], t_eval=t, rtol=1e-8, atol=1e-8, max_step=0.05).y.T
    model = pysindy.SINDy(mcps2.SINDyOptimizer(), pysindy.PolynomialLibrary(3)).fit(x, t=0.1, u=u)
    assert model.coefficients()[1, 3] == pytest.approx(1, abs=0.25)
