import itertools

import numpy as np
import pytest
import scipy.optimize
from problems import standard

from mcps2 import theory


def exact(A, k, alpha):
    """φ for S = {0, ..., k − 1}: the minimiser is an eigenvector on some face of the cone."""
    best = np.inf
    for pattern in itertools.product([-1, 0, 1], repeat=A.shape[1]):
        signs = np.array(pattern)
        if not signs[:k].any():
            continue
        basis = np.diag(signs)[:, signs != 0]
        wall = np.where(np.arange(signs.size) < k, -alpha, 1)[signs != 0]
        for face in (basis, basis @ np.linalg.svd(wall[None])[2][1:].T):
            values, vectors = np.linalg.eigh(face.T @ A.T @ A @ face)
            for value, v in zip(values, abs(face @ vectors).T, strict=True):
                if v[k:].sum() <= alpha * v[:k].sum() + 1e-12:
                    best = min(best, value)
    return best


def assert_witness(bounds, A, support, alpha):
    on = abs(bounds.vector[support]).sum()
    assert abs(np.delete(bounds.vector, support)).sum() <= alpha * on
    assert theory.in_cone(bounds.vector, support, alpha)
    assert np.linalg.norm(bounds.vector) == pytest.approx(1)
    assert np.sum((A @ bounds.vector) ** 2) == pytest.approx(bounds.upper, rel=1e-9, abs=1e-20)
    assert 0 <= bounds.lower <= bounds.upper


def test_the_bounds_enclose_the_exact_value():
    positive = attained = 0
    for seed in range(80):
        rng = np.random.default_rng(seed)
        m, k, alpha = rng.integers(2, 6), rng.integers(1, 4), 10 ** rng.uniform(-2, 0.7)
        A = rng.standard_normal((m, 4)) * 10 ** rng.uniform(-0.5, 0.5, 4)
        phi, bounds = exact(A, k, alpha), theory.restricted_eigenvalue(A, range(k), alpha)
        assert bounds.lower - 1e-10 <= phi <= bounds.upper + 1e-10, seed
        assert_witness(bounds, A, list(range(k)), alpha)
        if phi > 1e-8:
            assert bounds.lower >= 0.999 * phi / (k * (1 + alpha**2)), seed
            positive += 1
            attained += bounds.upper < 1.01 * phi
    assert positive > 50
    assert attained > 0.8 * positive


def test_a_working_set_reaches_the_bound_of_all_columns():
    A, alpha = standard(40, n=400)[0], 1.2
    # With one entry in S, the problem is the distance from its column to a polytope.
    points = A[:, [0]] + alpha * np.hstack([A[:, 1:], -A[:, 1:]])
    weights = scipy.optimize.nnls(np.vstack([points, np.ones(798)]), np.eye(41)[-1])[0]
    distance = np.linalg.norm(points @ weights / weights.sum())
    lower = theory.restricted_eigenvalue(A, [0], alpha).lower
    assert lower == pytest.approx(distance**2 / (1 + alpha**2), rel=1e-4)


def test_a_large_support_is_not_enumerated():
    A, _, x = standard(200, n=220, k=60)
    bounds = theory.restricted_eigenvalue(A, x != 0, 0.01, time_limit=None)
    assert_witness(bounds, A, np.flatnonzero(x), 0.01)
    assert bounds.lower > bounds.upper / 2


def test_running_out_of_time_only_widens_the_bounds():
    A, _, x = standard(30, n=40, k=3)
    hurried = theory.restricted_eigenvalue(A, x != 0, 1, time_limit=0)
    patient = theory.restricted_eigenvalue(A, x != 0, 1)
    assert hurried.lower < patient.lower < patient.upper < hurried.upper
    assert_witness(hurried, A, np.flatnonzero(x), 1)


@pytest.mark.parametrize("scale", [1e-40, 1, 1e40])
@pytest.mark.parametrize(
    ("A", "support", "alpha", "phi"),
    [
        (np.diag([3, 2, 1]), [0, 1], 0, 4),
        (np.diag([3, 2, 1]), [0, 1, 2], 5, 1),
        (np.diag([3, 2, 1]), [0], 1e60, 1),
        ([[2, 1]], [0], 1e-60, 4),
        ([[1, 1, 0], [2, 2, 1]], [0, 1], 1, 0),
        ([[1, 2, 3]], [0, 2], 1, 0),
        ([[1, 1]], [0], 1, 0),
        (np.zeros((2, 3)), [1], 1, 0),
        (np.eye(2), [], 1, np.inf),
    ],
)
def test_edge_cases(A, support, alpha, phi, scale):
    bounds = theory.restricted_eigenvalue(scale * np.array(A), support, alpha)
    found = [bounds.lower / scale**2, bounds.upper / scale**2]
    assert found == pytest.approx([phi, phi], rel=1e-5, abs=1e-10)


def test_the_cone_is_closed():
    assert theory.in_cone([1, -1, 2], {0, 1}, 1).holds
    assert theory.in_cone([1, -1, 2], [0, 1], 0.75).margin == -0.5
    assert not theory.in_cone([0, 1], [], 1)
