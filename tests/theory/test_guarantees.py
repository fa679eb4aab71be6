"""Wherever a guarantee holds, its conclusion does. Each test counts how often it held."""

from collections import Counter

import numpy as np
import pytest
from oracles import brute_force, objective

import mcps2
from mcps2 import theory


def draw(seed, *, max_n=12, binary=False, one_d=True):
    """A small problem near the edges of the guarantees: A, x, lam, d and the noise."""
    rng = np.random.default_rng(seed)
    n = rng.integers(2, max_n + 1)
    m, k = rng.integers(max(n // 2, 2), 2 * n + 2), rng.integers(1, min(n, 3) + 1)
    k = min(k, m)
    A = rng.standard_normal((m, n)) / np.sqrt(m)
    d = 10 ** rng.uniform(-1, 1) * (1 if one_d or seed % 2 else rng.uniform(0.7, 1.4, n))
    x = np.zeros(n)
    x[:k] = rng.choice([-1, 1], k) * (1 if binary else np.minimum(rng.uniform(0.2, 1.2, k), 1))
    if rng.random() < 0.4:
        A[:, k:] *= 10 ** rng.uniform(-2.5, 0, n - k)  # a weak column is cheap to switch on
    lam = 10 ** rng.uniform(-4, 0)
    level = 0 if binary or rng.random() < 0.3 else lam * np.mean(d) * 10 ** rng.uniform(-2, 0.5)
    return A, x * d, lam, d, level * rng.standard_normal(m)


def test_lasso_finds_the_signs():
    seen = Counter()
    for seed in range(1000):
        A, x, lam, d, eta = draw(seed, one_d=False)
        holds = theory.lasso_guarantee(A, x, lam, d, noise=eta).holds
        is_found = (np.sign(mcps2.lasso(A, A @ x + eta, lam, d).x) == np.sign(x)).all()
        assert is_found or not holds, seed
        seen[holds, is_found] += 1
    assert min(seen[True, True], seen[False, False]) > 200, seen


def test_theorem_gives_a_local_minimum():
    seen, rng = Counter(), np.random.default_rng(0)
    for seed in range(1000):
        A, x, lam, d, eta = draw(seed, one_d=False)
        y, point = A @ x + eta, theory.candidate(A, x, lam, d, noise=eta)
        found = theory.theorem1(A, x, lam, d, noise=eta)
        is_minimum = theory.is_local_minimum(A, y, point, lam, d).holds
        if found.parts["lemma1"]:
            assert (np.sign(point) == np.sign(x)).all(), seed
        if found:
            assert is_minimum, seed
            step = 1e-5 * d * rng.standard_normal(x.size)
            nearby = point + np.where(abs(point + step) > d, -step, step)
            assert objective(nearby, A, y, lam, d) > objective(point, A, y, lam, d), seed
        seen[found.holds, is_minimum] += 1
    assert min(seen[True, True], seen[False, False]) > 200, seen


def test_proposition_gives_the_global_minimum():
    seen = Counter()
    for seed in range(300):
        A, x, lam, d, eta = draw(seed, max_n=5)
        holds = theory.proposition1(A, x, lam, d, noise=eta).holds
        if holds:
            best = brute_force(A, A @ x + eta, lam, d)[1]
            point = theory.candidate(A, x, lam, d, noise=eta)
            np.testing.assert_allclose(best, point, atol=1e-7 * d, err_msg=str(seed))
        seen[holds] += 1
    assert min(seen[True], seen[False]) > 50, seen


def test_the_added_hypothesis_excludes_the_failures_of_the_proposition():
    seen = Counter()
    for seed in range(200):
        # Weak columns off the support, with which the noise correlates at up to 0.8·λ.
        rng = np.random.default_rng(seed)
        A, lam = np.eye(3) + 0.05 * rng.standard_normal((3, 3)), 10 ** rng.uniform(-5, -2)
        A[:, 1:] *= np.sqrt(lam) * 10 ** rng.uniform(-1, 0.3, 2)
        x = np.array([rng.uniform(0.5, 1), 0, 0])
        eta = np.linalg.solve(A.T, lam * np.r_[0, rng.uniform(-0.8, 0.8, 2)])
        found = theory.proposition1(A, x, lam, noise=eta)
        if all(part.holds for name, part in found.parts.items() if name != "cone"):
            best = brute_force(A, A @ x + eta, lam)[1]
            seen[found.holds, np.allclose(best, theory.candidate(A, x, lam, noise=eta))] += 1
    assert seen[True, False] == 0
    assert min(seen[True, True], seen[False, False]) > 20, seen


def test_corollary_gives_the_global_minimum_even_without_its_bound_on_lam():
    seen = Counter()
    for seed in range(200):
        A, x, lam, d, _ = draw(seed, max_n=5, binary=True)
        found = theory.corollary1(A, x, lam, d)
        if found.parts["eigenvalue"].holds:
            best = brute_force(A, A @ x, lam, d)[1]
            np.testing.assert_allclose(best, x, atol=1e-7 * d, err_msg=str(seed))
            seen[found.holds] += 1
    assert seen[True] > 80, seen
    assert seen[False] > 5, seen


@pytest.mark.parametrize("penalty", ["mcps2", "lasso"])
def test_the_range_is_where_the_guarantee_holds(penalty):
    guarantee = theory.theorem1 if penalty == "mcps2" else theory.lasso_guarantee
    seen = Counter()
    for seed in range(120):
        A, x, _, d, eta = draw(seed, one_d=False)
        names = list(guarantee(A, x, 1, d).parts)
        parts = None if seed % 3 else [names[seed // 3 % len(names)], "c2"][: 1 + ("c2" in names)]
        intervals = theory.lambda_range(A, x, d, noise=eta, penalty=penalty, parts=parts)
        ends = [end for interval in intervals for end in interval if 0 < end < np.inf]
        probes = [end * factor for end in ends for factor in (1 - 1e-5, 1 + 1e-5)]
        for lam in [*probes, *10 ** np.random.default_rng(seed).uniform(-6, 0.5, 6)]:
            found = guarantee(A, x, lam, d, noise=eta)
            holds = all(found.parts[name] for name in parts or names)
            assert holds == any(low < lam < high for low, high in intervals), (seed, lam)
            seen[holds] += 1
    assert min(seen.values()) > 200, seen


def test_a_range_narrower_than_the_scan_is_found():
    # C3 needs λ > 0.29999, and Lemma 1 needs λ < 0.3.
    ((low, high),) = theory.lambda_range(np.eye(2), [0.3, 0], noise=[0, 0.29999])
    assert (low, high) == pytest.approx((0.29999, 0.3), rel=3e-7)
