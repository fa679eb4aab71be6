"""`credible_sets`, `std` and the posterior mean, against enumeration and the truth."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import softmax
from spike_and_slab import slab_mixture, support_prior

import mcps2


def enumerated_moments(A, y, noise):
    """Every support of the unit columns, its probability, and the means of x and x² given it."""
    n = A.shape[1]
    supports = np.array(list(itertools.product([False, True], repeat=n)))
    logs, (first, second) = np.zeros(2**n), np.zeros((2, 2**n, n))
    for i, support in enumerate(supports):
        B = A[:, support]
        covariance = noise**2 * np.linalg.inv(B.T @ B)
        x = covariance @ B.T @ y / noise**2
        logs[i] = np.log(support_prior(x.size, n)) - 0.5 * np.sum((y - B @ x) ** 2) / noise**2
        if x.size:
            draws = np.random.default_rng(0).multivariate_normal(x, covariance, 600)
            weights, densities = slab_mixture(draws, noise)
            prior = weights @ densities.prod(axis=2)
            logs[i] += np.log(prior.mean()) + 0.5 * np.linalg.slogdet(2 * np.pi * covariance)[1]
            first[i, support], second[i, support] = (
                prior @ v / prior.sum() for v in (draws, draws**2)
            )
    return supports, softmax(logs), first, second


@pytest.mark.parametrize("seed", range(4))
def test_sets_and_std_match_an_enumerated_posterior(seed):
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((150, 6))
    A[:, 1:3] = A[:, :1] + 0.25 * A[:, 1:3]
    A /= np.linalg.norm(A, axis=0)
    y = A @ [7, 0, 0, -8, 2.5, 0] + rng.standard_normal(150)
    supports, probability, first, second = enumerated_moments(A, y, 1)
    result = mcps2.recover(A, y, noise_std=1)

    mean = probability @ first
    error = np.sqrt(probability @ second - 2 * mean * result.x + result.x**2)
    assert_allclose(result.std, error, rtol=0.2, atol=0.1)
    assert_allclose(result._mean, mean, atol=0.5)
    assert [members[-1] < 3 for members in result.credible_sets[:2]] == [True, False]
    for members in result.credible_sets:
        assert probability @ supports[:, members].any(axis=1) > 0.92
        for left_out in range(members.size):
            assert probability @ supports[:, np.delete(members, left_out)].any(axis=1) < 0.98


def test_sets_and_error_bars_cover_the_truth():
    """Two standard deviations of a zero reach its entry only from an inclusion of ¼."""
    sets, bars, error, claimed = [], [], 0, 0
    for seed in range(60):
        rng = np.random.default_rng(seed)
        A = np.repeat(rng.standard_normal((60, 10)), 3, axis=1) + 0.3 * rng.standard_normal(
            (60, 30)
        )
        x = np.zeros(30)
        x[rng.choice(30, 3, replace=False)] = rng.standard_normal(3)
        result = mcps2.recover(A, A @ x + 0.5 * rng.standard_normal(60), effort=0.2)
        members = np.concatenate([[], *result.credible_sets])
        assert members.size == np.unique(members).size
        sets += [x[s].any() for s in result.credible_sets]
        bars += list((abs(result.x - x) <= 2 * result.std)[(x != 0) & (result.inclusion > 0.25)])
        error += np.sum((result.x - x) ** 2)
        claimed += np.sum(result.std**2)
    assert len(sets) > 110
    assert np.mean(sets) > 0.93
    assert np.mean(bars) > 0.92
    # A few wrong choices make most of the error, so sixty problems give the ratio only roughly.
    assert 0.5 < error / claimed < 1.5


def standard_errors(columns, noise):
    """Of least squares, from a QR factorisation, which large offsets do not spoil."""
    return noise * np.linalg.norm(np.linalg.inv(np.linalg.qr(columns)[1]), axis=1)


@pytest.mark.parametrize("offset", [0, 50, 1e6])
@pytest.mark.parametrize(("intercept", "weight"), [(5e6, 0), (5e6, 1), (0, 1)])
def test_a_clear_support_has_the_errors_of_least_squares(offset, intercept, weight):
    rng = np.random.default_rng(0)
    A = np.c_[np.ones(200), rng.standard_normal((200, 20)) + offset * (np.arange(20) == 0)]
    y = intercept + A[:, 1:4] @ [2, -1, 3] + 0.1 * rng.standard_normal(200)
    result = mcps2.recover(A, y, weights=np.r_[weight, np.ones(20)])
    support = np.arange(intercept == 0, 4)
    assert [s.tolist() for s in result.credible_sets] == support[:, None].tolist()
    expected = standard_errors(A[:, support], result.noise_std)
    if intercept == 0 and offset > 0:
        # A little doubt about the intercept is much beside what the offset tells of its column.
        assert expected[0] <= result.std[1] < 0.3 * standard_errors(A[:, :4], 0.1)[1]
        support, expected = support[1:], expected[1:]
    assert_allclose(result.std[support], expected, rtol=0.15)
    assert_allclose(A @ result._mean, A @ result.x, atol=0.02)


@pytest.mark.parametrize("kind", ["repeated", "shared noise", "complex", "groups"])
def test_error_bars_follow_the_signals_and_the_order_of_groups(kind):
    rng = np.random.default_rng(1)
    A, X = rng.standard_normal((300, 12)), np.zeros((12, 3))
    X[[1, 7]] = rng.uniform(1, 2, (2, 3))
    mixing = {
        "repeated": np.array([[1, 0, 5], [0, 1, 0], [0, 0, 0]]),
        "shared noise": np.array([[1, 3, 9], [0, 0.5, 0], [0, 0, 1]]),
        "complex": np.array([[1], [1j], [0]]),
        "groups": np.eye(3),
    }[kind]
    Y = (A @ X + 0.1 * rng.standard_normal((300, 3))) @ mixing
    result = mcps2.recover(A, Y, groups=np.arange(12) % 6 if kind == "groups" else None)
    expected = [[1, 7]] if kind == "groups" else [[1], [7]]
    assert [s.tolist() for s in result.credible_sets] == expected
    assert result.std.shape == result._mean.shape == result.x.shape
    errors = np.outer(standard_errors(A[:, [1, 7]], 0.1), np.linalg.norm(mixing, axis=0))
    assert_allclose(result.std[[1, 7]].reshape(errors.shape), errors, rtol=0.2)
    assert_allclose(result._mean, result.x, atol=0.02)


def test_error_bars_allow_for_outliers():
    rng = np.random.default_rng(2)
    A, noise = rng.standard_normal((100, 10)), 0.1 * rng.standard_normal(100)
    noise[:10] = 30
    result = mcps2.recover(A, A[:, :2] @ [1, -2] + noise, noise="outliers", effort=0.3)
    assert_allclose(result.std[:2], standard_errors(A[10:, :2], 0.1), rtol=0.25)


def test_no_signal_has_no_sets():
    A = np.random.default_rng(3).standard_normal((50, 21))
    assert mcps2.recover(A[:, 1:], A[:, 0]).credible_sets == ()
    zero = mcps2.recover(A, np.zeros(50))
    assert zero.credible_sets == ()
    assert not zero.std.any()


def test_the_result_says_when_the_chains_end_without_agreement():
    rng = np.random.default_rng(4)
    A = np.repeat(rng.standard_normal((60, 10)), 3, axis=1) + 0.1 * rng.standard_normal((60, 30))
    y = A[:, [0, 9, 20]].sum(axis=1) + rng.standard_normal(60)
    hurried = mcps2.recover(A, y, effort=0.01)
    assert hurried.sampling_error > 0.04
    assert "chains disagree" in repr(hurried)
    assert "chains disagree" not in repr(mcps2.recover(A, y))


def test_exact_copies_share_their_error_bars_in_their_own_units():
    rng = np.random.default_rng(0)
    A, factors = rng.standard_normal((50, 40)), rng.choice([-2, 1, 3], 30)
    y = A[:, 0] - A[:, 35] + 0.1 * rng.standard_normal(50)
    A[:, :30] = A[:, :1] * factors
    result = mcps2.recover(A, y)
    unchosen = result.x[:30] == 0
    np.testing.assert_allclose((result.std[:30] * abs(factors))[unchosen], 30**-0.5, rtol=0.1)


def test_given_k_a_constant_beside_offsets_is_no_more_certain_than_its_data():
    for seed in range(12):
        rng = np.random.default_rng(seed)
        A = np.c_[np.ones(50), 100 + rng.standard_normal((50, 23))]
        y = A[:, 1:5] @ [1, -1, 2, 1] + 0.2 * rng.standard_normal(50)
        for k in (5, 8):
            result = mcps2.recover(A, y, k=k)
            assert result.inclusion[0] < 0.95
            assert result.std[0] > 0


def test_two_samples_leave_every_coefficient_uncertain():
    X = np.random.default_rng(0).standard_normal((2, 8))
    assert mcps2.MCPS2Regressor().fit(X, X[:, 0]).coef_std_.min() > 0.01


def test_a_column_near_the_span_of_the_support_is_less_known_than_others():
    rng = np.random.default_rng(0)
    A = rng.standard_normal((200, 10))
    A[:, 9] = A[:, :4].sum(axis=1) / 2 + 0.05 * A[:, 9]
    result = mcps2.recover(A, A[:, :4] @ [1, -2, 3, -4] + 1e-4 * rng.standard_normal(200))
    assert result.support.tolist() == [0, 1, 2, 3]
    assert result.std[9] > 5 * np.median(result.std[4:9])
