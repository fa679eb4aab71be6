"""The model of the derivative's error: what it gains, and that it does no harm."""

import functools

import numpy as np
import pysindy
import pytest
from scipy.integrate import solve_ivp

import mcps2

pytestmark = pytest.mark.filterwarnings("error::mcps2.FitWarning")

DT = 0.01
LORENZ = np.zeros((3, 20))
LORENZ[0, [1, 2]], LORENZ[1, [1, 2, 6]], LORENZ[2, [3, 5]] = (-10, 10), (28, -1, -1), (-8 / 3, 1)


def solved(rates, start, end):
    t = np.arange(0, end, DT)
    return solve_ivp(rates, (0, end), start, "DOP853", t, rtol=1e-12, atol=1e-12).y.T


@functools.cache
def lorenz():
    def rates(_, s):
        return [10 * (s[1] - s[0]), s[0] * (28 - s[2]) - s[1], s[0] * s[1] - 8 / 3 * s[2]]

    return solved(rates, [-8, 8, 27], 10)


def library(x):
    return np.asarray(pysindy.PolynomialLibrary(3).fit_transform(x))


def differences(x, t=DT, **options):
    return np.asarray(pysindy.FiniteDifference(**options)(x, t))


def fitted(A, Y, weights=None):
    return mcps2.SINDyOptimizer().fit(A, Y, weights).coef_


def least_squares(A, Y):
    """On the true terms, with no model of the error."""
    coefs = np.zeros_like(LORENZ)
    for row, true, y in zip(coefs, LORENZ != 0, Y.T, strict=True):
        row[true] = np.linalg.lstsq(A[:, true], y, rcond=None)[0]
    return coefs


def error(coefs):
    np.testing.assert_array_equal(coefs != 0, LORENZ != 0)
    return np.linalg.norm(coefs - LORENZ) / np.linalg.norm(LORENZ)


@pytest.mark.parametrize(
    "options", [{}, {"drop_endpoints": True}, {"order": 1}, {"order": 4}], ids=str
)
def test_the_error_of_a_difference_formula_is_taken_out(options):
    A, Y = library(lorenz()), differences(lorenz(), **options)
    assert error(fitted(A, Y)) < error(least_squares(A[2:-2], Y[2:-2])) / 10


@pytest.mark.parametrize("length", [12, 250])
def test_the_seams_between_trajectories_are_left_out(length):
    pieces = [lorenz()[start : start + length] for start in range(0, 1000 - length, length + 7)]
    model = pysindy.SINDy(mcps2.SINDyOptimizer(), pysindy.PolynomialLibrary(3))
    assert error(model.fit(pieces[::-1], t=DT).coefficients()) < 1e-4


def test_rows_keep_their_neighbours_under_weights_and_gaps():
    A, Y = library(lorenz()), differences(lorenz())
    weights = np.random.default_rng(0).lognormal(0, 1, len(A))
    weights[::50], A[::50] = 0, 1e6
    assert error(fitted(A, Y, weights)) < 1e-4


@pytest.mark.parametrize("kind", ["shuffled", "bagged", "exact", "exact with noise"])
def test_without_a_formula_to_find_the_fit_is_plain_least_squares(kind):
    rng, A = np.random.default_rng(0), library(lorenz())
    Y = A @ LORENZ.T if "exact" in kind else differences(lorenz())
    if kind == "exact with noise":
        Y = Y + 0.3 * rng.standard_normal(Y.shape)
    if "exact" not in kind:
        rows = rng.choice(len(A), len(A), replace=kind == "bagged")
        A, Y = A[rows], Y[rows]
    np.testing.assert_allclose(fitted(A, Y), least_squares(A, Y), rtol=1e-8)


@pytest.mark.parametrize("kind", ["uneven", "smoothed", "weak"])
def test_other_derivatives_are_not_harmed(kind):
    x, t = lorenz(), DT * np.arange(1000)
    if kind == "uneven":
        kept = np.random.default_rng(0).random(1000) < 0.8
        A, Y = library(x[kept]), differences(x[kept], t[kept])
    elif kind == "smoothed":
        method = pysindy.SmoothedFiniteDifference()
        Y = np.asarray(method(x, t))
        A = library(method.smoothed_x_)
    else:
        np.random.seed(0)  # noqa: NPY002, since PySINDy draws from the global generator
        terms = pysindy.WeakPDELibrary(pysindy.PolynomialLibrary(3), spatiotemporal_grid=t, K=100)
        A, Y = np.asarray(terms.fit_transform(x)), np.asarray(terms.convert_u_dot_integral(x))
    assert error(fitted(A, Y)) < 1.1 * error(least_squares(A, Y))


def test_differenced_noise_is_whitened():
    x = lorenz() + 0.1 * np.random.default_rng(0).standard_normal((1000, 3))
    A, Y = library(x), differences(x, order=4)
    assert error(fitted(A, Y)) < error(least_squares(A, Y)) / 2


def test_a_faint_term_shows_once_the_error_is_out():
    x = solved(lambda _, s: [s[1], -2 * s[0] - s[0] ** 3 - 0.003 * s[1]], [1, 0], 20)
    true = np.zeros((2, 10))
    true[0, 2], true[1, [1, 2, 6]] = 1, (-2, -0.003, -1)
    np.testing.assert_allclose(fitted(library(x), differences(x)), true, rtol=1e-4)


def test_a_term_that_the_library_lacks_is_reported():
    with pytest.warns(mcps2.FitWarning) as caught:
        fitted(library(lorenz())[:, :4], differences(lorenz()))
    assert any("may lack a term" in str(warning.message) for warning in caught)
