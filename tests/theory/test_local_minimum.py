import itertools
from collections import Counter

import numpy as np
import pytest
from oracles import brute_force, objective
from problems import standard, varied

import mcps2
from mcps2 import theory


@pytest.mark.parametrize("penalty", ["mcps2", "lasso"])
def test_minima_pass_and_other_points_fail(penalty):
    rejected = 0
    for seed in range(150):
        (A, y, lam, d), keywords = varied(seed, max_n=5)
        if penalty == "mcps2":
            x = brute_force(A, y, lam, d, **keywords)[1]
        else:
            x = mcps2.lasso(A, y, lam, d, **keywords).x
        keywords["penalty"] = penalty
        assert theory.is_local_minimum(A, y, x, lam, d, **keywords), seed
        # A point is no minimum if a tiny step along one axis lowers the objective.
        other, lowest = 0.9 * x, 0 if keywords["positive"] else -np.asarray(d)
        steps = np.clip(other + 1e-6 * np.vstack([np.eye(x.size), -np.eye(x.size)]), lowest, d)
        values = [objective(point, A, y, lam, d, **keywords) for point in (other, *steps)]
        if min(values) < values[0] - 1e-11:
            assert not theory.is_local_minimum(A, y, other, lam, d, **keywords), seed
            rejected += 1
    assert rejected > 100


def tie(hessian, x, correlations, lam=1.0):
    """A and y with Aᵀ(y − Ax) = λ·correlations, and with AᵀA − λI as the Hessian."""
    A = np.linalg.cholesky(hessian + lam * np.eye(len(x))).T
    return A, A @ x + np.linalg.solve(A.T, lam * correlations), x, lam


def test_ties_agree_with_a_search_of_the_neighbourhood():
    seen, faces = Counter(), list(itertools.product([0, 1], repeat=4))
    for seed in range(500):
        rng = np.random.default_rng(seed)
        hessian = rng.uniform(-0.1, 0.14, (4, 4))
        hessian += hessian.T
        np.fill_diagonal(hessian, rng.uniform(0, 0.3, 4))
        signs, sizes = rng.choice([-1, 1], 4), rng.choice([0, 0, 0.5, 1], 4)
        inwards = signs * np.where(sizes == 1, -1, 1)
        hessian *= np.outer(inwards, inwards)
        A, y, x, lam = tie(hessian, signs * sizes, signs * (1 - sizes))
        # The direction of least curvature in a cone is an eigenvector of one of its faces.
        steps = np.hstack([np.linalg.eigh(hessian * np.outer(face, face))[1] for face in faces]).T
        points = np.clip(x + 0.01 * np.vstack([steps, -steps]), -1, 1)
        values = np.sum((y - points @ A.T) ** 2, 1) / 2 + np.sum(abs(points) - points**2 / 2, 1)
        is_minimum = values.min() > objective(x, A, y, lam) - 1e-13
        found = theory.is_local_minimum(A, y, x, lam)
        assert found.parts["stationary"]
        assert found.parts["pinned"]
        assert found.holds == is_minimum, seed
        seen[found.holds, np.linalg.eigvalsh(hessian)[0] > 0] += 1
    # The interesting minima are those whose Hessian is indefinite.
    assert min(seen[True, True], seen[True, False], seen[False, False]) > 30, seen


def horn(n):
    """Copositive but indefinite, with negative entries that link all rows; Horn's matrix at 5."""
    shift = np.roll(np.eye(n), 1, axis=0)
    return (np.ones((n, n)) - 2 * (shift + shift.T)) / 8


@pytest.mark.parametrize(
    ("hessian", "holds"),
    [
        (horn(5), True),
        (horn(5) - 1e-6 * np.eye(5), False),
        (horn(12), True),
        (np.kron(np.eye(8), horn(5)), True),
        (horn(40) - 1e-6 * np.eye(40), False),
        (horn(40), None),
    ],
)
def test_many_ties_are_decided_or_said_not_to_be(hessian, holds):
    n = len(hessian)
    assert theory.is_local_minimum(*tie(hessian, np.zeros(n), np.ones(n))).holds is holds


def test_a_flat_direction_is_a_minimum_unless_a_tie_bends_it():
    x, correlations = np.array([0.5, 0]), np.array([0.5, 1])
    assert theory.is_local_minimum(*tie(np.diag([0.0, 1]), x, correlations))
    assert not theory.is_local_minimum(*tie(np.array([[0, 0.01], [0.01, 1]]), x, correlations))


def test_a_slope_below_tol_still_pins_an_exact_point():
    assert theory.is_local_minimum([[0.1]], [10 - 1e-7], [0], 1)
    assert not theory.is_local_minimum([[0.1]], [10], [0], 1)


def test_the_solvers_return_local_minima():
    A, y, _ = standard(20)
    for solver in (mcps2.solve, mcps2.admm):
        assert theory.is_local_minimum(A, y[:, None], solver(A, y, 0.05).x, 0.05)


@pytest.mark.parametrize(
    ("y", "x", "keywords", "failing"),
    [
        (2, 1.5, {}, "box"),
        (-1, -1, {"positive": True}, "box"),
        (0.55, 0.5, {}, None),
        (0.55, 0.5001, {}, "stationary"),
        (0.55, 0.5001, {"tol": 0.01}, None),
        (0.11, 0, {}, "pinned"),
        (0.99, 1, {}, "pinned"),
        (1.5, 1 + 1e-15, {}, None),
        (-5, 0, {"positive": True}, None),
        (0, 0, {}, None),
    ],
)
def test_the_part_that_fails_is_named(y, x, keywords, failing):
    found = theory.is_local_minimum([[1]], [y], [x], 0.1, **keywords)
    assert next((name for name, part in found.parts.items() if not part), None) == failing
    assert found.holds == (failing is None)


@pytest.mark.parametrize("form", [list, np.array])
def test_a_sign_constraint_applies_only_to_its_own_column(form):
    def failing(y, x):
        found = theory.is_local_minimum(np.eye(2), y, x, 0.1, positive=form([False, True]))
        return [name for name, part in found.parts.items() if not part]

    assert failing([-0.55, -0.55], [-0.5, 0]) == []
    assert failing([-0.55, -0.55], [0, 0]) == ["pinned"]
    assert failing([-0.55, -0.55], [-0.5, -0.5]) == ["box"]
