"""`subsets`, against brute force."""

import itertools
import pickle

import dask.array
import matplotlib
import numpy as np
import pytest
from problems import BEST_SUBSETS, real_data, standard, varied
from scipy import sparse
from scipy.optimize import lsq_linear
from scipy.sparse.linalg import aslinearoperator
from sklearn.preprocessing import PolynomialFeatures

import mcps2


def least_rss(A, y, columns, d=np.inf, positive=False):
    if not columns:
        return y @ y
    norms = np.linalg.norm(A[:, columns], axis=0)
    norms[norms == 0] = 1
    unit, upper = A[:, columns] / norms, np.broadcast_to(d, A.shape[1])[columns] * norms
    x = np.linalg.lstsq(unit, y, rcond=None)[0]
    if (np.abs(x) > upper).any() or (positive and (x < 0).any()):
        x = lsq_linear(unit, y, (0 if positive else -upper, upper), method="bvls", tol=1e-14).x
    return np.sum((y - unit @ x) ** 2)


def brute_force(A, y, k, **box):
    """The least residual sum of squares of each size."""
    columns = range(A.shape[1])
    return [
        min(least_rss(A, y, list(chosen), **box) for chosen in itertools.combinations(columns, s))
        for s in range(k + 1)
    ]


def assert_consistent(found, A, y, k):
    assert found.coefs.shape == (A.shape[1], k + 1)
    assert (np.count_nonzero(found.coefs, axis=0) <= np.arange(k + 1)).all()
    assert (np.diff(found.rss) <= 0).all()
    rss = np.sum((y[:, None] - A @ found.coefs) ** 2, axis=0)
    np.testing.assert_allclose(found.rss, rss, rtol=1e-7, atol=1e-22 * (y @ y))


def library(kind, seed):
    """Twelve to fifteen columns, and a y that needs many of them."""
    rng = np.random.default_rng(seed)
    if kind == "correlated":
        A = rng.standard_normal((30, 12)).cumsum(axis=1)
    elif kind == "wide":
        A = rng.standard_normal((8, 13))
    elif kind == "powers":
        A = rng.uniform(0, 3, (60, 1)) ** np.arange(12)
    else:  # monomials near a circle, on which they would be dependent
        angle, radius = rng.uniform(0, 7, 80), rng.normal(1, 0.01, (80, 1))
        A = PolynomialFeatures(4).fit_transform(radius * np.c_[np.cos(angle), np.sin(angle)])
    signal = A @ (rng.standard_normal(A.shape[1]) / np.linalg.norm(A, axis=0))
    return A, signal + 1e-3 * rng.standard_normal(len(A))


@pytest.mark.parametrize("kind", ["correlated", "wide", "powers", "circle"])
@pytest.mark.parametrize("seed", range(3))
def test_every_size_is_the_best(kind, seed):
    A, y = library(kind, seed)
    found = mcps2.subsets(A, y, 4)
    assert_consistent(found, A, y, 4)
    np.testing.assert_allclose(found.rss, brute_force(A, y, 4), rtol=1e-7)


@pytest.mark.parametrize("seed", range(40))
def test_every_size_is_the_best_inside_the_box(seed):
    (A, y, _, d), keywords = varied(seed)
    k, positive = min(A.shape), keywords["positive"]
    found = mcps2.subsets(A, y, k, d, positive=positive)
    assert_consistent(found, A, y, k)
    assert (np.abs(found.coefs.T) <= d).all()
    assert not positive or (found.coefs >= 0).all()
    best = brute_force(A, y, k, d=d, positive=positive)
    np.testing.assert_allclose(found.rss, best, rtol=1e-7, atol=1e-20 * (y @ y))


def test_best_subsets_of_real_data():
    X, y = real_data("diabetes64")
    found = mcps2.subsets(np.c_[X, np.ones(len(X))], y, 5, weights=[1] * 64 + [0])
    least = [BEST_SUBSETS["diabetes64", k][1] for k in (3, 4)]
    np.testing.assert_allclose(found.rss[4:], least, rtol=1e-9)


def test_columns_of_weight_zero_come_first():
    A, y = library("correlated", 0)
    forced, others = [2, 5, 9], [0, 1, 3, 4, 6, 7, 8, 10, 11]
    found = mcps2.subsets(A, y, 5, weights=np.isin(range(12), others))
    assert_consistent(found, A, y, 5)
    larger = [
        min(least_rss(A, y, [*forced, *more]) for more in itertools.combinations(others, s))
        for s in (1, 2)
    ]
    np.testing.assert_allclose(found.rss, [*brute_force(A[:, forced], y, 3), *larger], rtol=1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_weights_are_prior_odds(seed):
    rng = np.random.default_rng(seed)
    A, y, weights = rng.standard_normal((20, 9)), rng.standard_normal(20), rng.uniform(0.2, 1, 9)

    def cost(chosen):
        fit = 0.5 * (20 - len(chosen)) * np.log(least_rss(A, y, list(chosen)))
        return fit + np.log(10) * np.sum(weights[list(chosen)] - 1)

    found = mcps2.subsets(A, y, 3, weights=weights)
    assert_consistent(found, A, y, 3)
    for size in (1, 2, 3):
        best = min(itertools.combinations(range(9), size), key=cost)
        assert tuple(np.flatnonzero(found.coefs[:, size])) == best


@pytest.mark.parametrize("weights", [None, [1, 1, 1, 1, 0]])
def test_a_large_offset_beside_a_constant_column(weights):
    rng = np.random.default_rng(0)
    A = np.c_[rng.integers(-50, 50, (100, 4)), np.ones(100)]
    y = 2 * A[:, 0] + A[:, 1] + rng.standard_normal(100)
    expected = [least_rss(A, y, columns) for columns in ([0, 4], [0, 1, 4])]
    A[:, 0] += 1e9
    found = mcps2.subsets(A, y, 3, weights=weights)
    np.testing.assert_allclose(found.rss[2:], expected, rtol=1e-9)
    np.testing.assert_allclose(np.sum((y - A @ found.coefs[:, 3]) ** 2), expected[1], rtol=1e-5)


def test_offsets_that_cannot_be_centred_bring_a_warning():
    centred = np.random.default_rng(0).standard_normal((100, 3))
    with pytest.warns(UserWarning, match="offset is too large"):
        mcps2.subsets(centred + 1e9, centred[:, 0] - centred[:, 1], 2)


def test_an_exact_fit_takes_no_further_columns():
    A, y, x = standard(20, 40, 3, noise=0)
    found = mcps2.subsets(A, y, 6)
    np.testing.assert_array_equal(found.coefs[:, 3:].T != 0, [x != 0] * 4)


@pytest.mark.parametrize(
    "kind", [sparse.csr_array, aslinearoperator, dask.array.from_array, np.asfortranarray]
)
def test_each_kind_of_matrix_gives_the_best_subsets(kind):
    A, y = library("correlated", 1)
    np.testing.assert_allclose(mcps2.subsets(kind(A), y, 3).rss, brute_force(A, y, 3), rtol=1e-9)


def test_a_matrix_too_large_for_a_dense_copy():
    rng = np.random.default_rng(0)
    m, n = 3000, 40_000
    entries = rng.standard_normal(8 * n), (rng.integers(m, size=8 * n), np.arange(8 * n) // 8)
    A, x = sparse.csc_array(entries, (m, n)), np.zeros(n)
    x[rng.choice(n, 6, replace=False)] = rng.uniform(1, 2, 6)
    y = A @ x + 1e-3 * rng.standard_normal(m)
    found = mcps2.subsets(A, y, 8)
    assert_consistent(found, A, y, 8)
    np.testing.assert_array_equal(found.coefs[:, 6] != 0, x != 0)


def test_threads_change_nothing():
    A, y, _ = standard(60, 200, 10, noise=0.1)
    one, three = (mcps2.subsets(A, y, 12, n_threads=count) for count in (1, 3))
    np.testing.assert_array_equal(one.coefs, three.coefs)


@pytest.mark.parametrize(
    ("A", "y", "k", "rss"),
    [
        (np.eye(2), [0, 0], 2, [0, 0, 0]),
        (np.eye(2), [1, 2], 0, [5]),
        (np.zeros((2, 2)), [1, 2], 2, [5, 5, 5]),
        ([[1, 2], [0, 0]], [0, 3], 2, [9, 9, 9]),
        ([[1, 1], [0, 0]], [4, 3], 2, [25, 9, 9]),
    ],
)
def test_degenerate_problems(A, y, k, rss):
    found = mcps2.subsets(A, y, k)
    assert_consistent(found, np.array(A), np.array(y), k)
    np.testing.assert_allclose(found.rss, rss)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"k": 4}, "k is 4, but A has only 3 columns"),
        ({"k": -1}, "k must be at least 0"),
        ({"k": None}, "k must be an integer"),
        ({"y": [1, np.nan, 0]}, "y contains NaN"),
        ({"d": 0}, "d must be positive"),
        ({"weights": 0}, "weights is 0 for 3 columns"),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises((ValueError, TypeError), match=message):
        mcps2.subsets(**{"A": np.eye(3), "y": [1, 2, 3], "k": 2, **changes})


def test_plot_and_pickle():
    matplotlib.use("agg")
    found = pickle.loads(pickle.dumps(mcps2.subsets(np.eye(3), [4, 0, 3], 3)))
    ax = found.plot()
    np.testing.assert_allclose(ax.lines[0].get_ydata(), [1, 0.6, 0, 0], atol=1e-15)
    assert min(ax.lines[0].get_ydata()) > 0
    assert ax.get_yscale() == "log"


@pytest.mark.parametrize("k", [3, 5])
def test_a_close_pair_is_found_among_few_rows(k):
    for seed in range(40):
        rng = np.random.default_rng(seed)
        A, gap = rng.standard_normal((30, 8)), 10.0 ** -rng.integers(3, 10)
        y = A[:, 1] + A[:, 4] + 0.1 * rng.standard_normal(30)
        least = np.linalg.lstsq(A[:, [0, 1, 4]], y, rcond=None)[1][0]
        A[:, 1] = A[:, 0] + gap * A[:, 1]
        assert mcps2.subsets(A, y, k).rss[3] == pytest.approx(least, rel=1e-3)
