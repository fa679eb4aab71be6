"""`Solver`: one factorisation, many right-hand sides."""

import gc
import pickle

import numpy as np
import pytest
from problems import standard

import mcps2


def many_measurements(A, count):
    rng = np.random.default_rng(5)
    n = A.shape[1]
    return A @ (rng.uniform(-1, 1, (n, count)) * (rng.random((n, count)) < 4 / n))


@pytest.mark.parametrize(("m", "n"), [(30, 100), (150, 500)])
@pytest.mark.parametrize("n_threads", [1, 3])
def test_equals_solve(m, n, n_threads):
    A, _, _ = standard(m, n)
    Y = many_measurements(A, 40)
    keywords = {"weights": np.linspace(0.5, 2, n), "n_threads": n_threads}
    solver = mcps2.Solver(A, 0.05, 0.9, **keywords)
    for y, result in zip(Y.T, solver.solve_many(Y), strict=True):
        np.testing.assert_array_equal(result.x, solver.solve(y).x)
        np.testing.assert_allclose(result.x, mcps2.solve(A, y, 0.05, 0.9, **keywords).x, atol=1e-9)


def test_warm_start():
    A, y, _ = standard(30)
    solver = mcps2.Solver(A, 0.05)
    cold = solver.solve(y)
    assert solver.solve(y, cold.x).n_iter < cold.n_iter


@pytest.mark.parametrize(("m", "n"), [(30, 100), (150, 500)])
def test_survives_changes_to_its_arguments(m, n):
    A, y, _ = standard(m, n)
    d = np.ones(n)
    solver = mcps2.Solver(A, 0.05, d)
    before = solver.solve(y)
    A[:], d[:] = np.nan, 0
    del A, d
    gc.collect()
    np.testing.assert_array_equal(solver.solve(y).x, before.x)


def test_keeps_an_uncopied_matrix_alive():
    A, y, x = standard(150, 500)
    solver = mcps2.Solver(A, 0.05, copy=False)
    del A
    gc.collect()
    np.testing.assert_array_equal(solver.solve(y).support, np.flatnonzero(x))


def test_solve_many_warns_once_and_names_bad_input():
    A, _, _ = standard(30)
    Y = many_measurements(A, 6)
    solver = mcps2.Solver(A, 0.05, max_iter=1)
    with pytest.warns(mcps2.ConvergenceWarning) as caught:
        solver.solve_many(Y)
    assert len(caught) == 1
    assert solver.solve_many(Y[:, :0]) == []
    with pytest.raises(ValueError, match=r"Y must have shape \(30, T\)"):
        solver.solve_many(Y.T)
    Y[3, 4] = np.inf
    with pytest.raises(ValueError, match="column 4 of Y contains NaN or infinity"):
        solver.solve_many(Y)


def test_says_that_it_cannot_be_pickled():
    with pytest.raises(TypeError, match="cannot be pickled"):
        pickle.dumps(mcps2.Solver([[1.0]], 0.1))
