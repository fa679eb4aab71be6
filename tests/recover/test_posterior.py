"""`inclusion` and `confidence`, against a posterior that is enumerated and against the truth."""

import io
import itertools

import matplotlib
import numpy as np
import pytest
from problems import standard, support_is_right
from scipy.signal import lfilter
from scipy.special import logsumexp
from spike_and_slab import gaussian, slab_mixture, support_prior

import mcps2


def enumerated_posterior(A, y, noise):
    """Every support and its probability, with Monte Carlo in place of the core's approximations."""
    n, A = A.shape[1], A / np.linalg.norm(A, axis=0)
    supports, logs = np.array(list(itertools.product([False, True], repeat=n))), []
    for support in supports:
        size, B = support.sum(), A[:, support]
        covariance = noise**2 * np.linalg.inv(B.T @ B)
        x = covariance @ B.T @ y / noise**2
        log = -0.5 * np.sum((y - B @ x) ** 2) / noise**2
        if size:
            draws = np.random.default_rng(0).multivariate_normal(x, covariance, 300)
            weights, densities = slab_mixture(draws, noise)
            log += np.log(weights @ densities.prod(axis=2).mean(axis=1))
            log += 0.5 * np.linalg.slogdet(2 * np.pi * covariance)[1]
        logs.append(log + np.log(support_prior(size, n)))
    return supports, np.exp(logs - logsumexp(logs))


def orthogonal_posterior(z, noise, support):
    """The exact probability of a support, given z = Aᵀy for orthonormal columns.

    Within a component of the slab the Bayes factor of a support is the product of its columns'. The
    sum over all supports of size s is then the coefficient of tˢ in Π (1 + t · factor).
    """
    weights, densities = slab_mixture(z, noise, blur=noise)
    factors, priors = (
        densities / gaussian(z, 0, noise),
        support_prior(np.arange(z.size + 1), z.size),
    )
    total = weights @ [np.poly(-row) @ priors for row in factors]
    return priors[support.size] * weights @ factors[:, support].prod(axis=1) / total


def correlated_table(seed, m, n, rho, x, noise):
    rng = np.random.default_rng(seed)
    A = lfilter([np.sqrt(1 - rho**2)], [1, -rho], rng.standard_normal((m, n + 20)))[:, 20:]
    return A, A @ x + noise * rng.standard_normal(m)


@pytest.mark.parametrize("rho", [0, 0.8])
def test_inclusion_and_confidence_match_an_enumerated_posterior(rho):
    inclusion_errors, confidence_biases = [], []
    for seed in range(5):
        A, y = correlated_table(seed, 200, 6, rho, np.array([0.5, 0, 0, -0.25, 0, 0.15]), 0.7)
        supports, probabilities = enumerated_posterior(A, y, 0.7)
        results = [mcps2.recover(A, y, noise_std=0.7, seed=chain) for chain in range(16)]
        inclusion = np.array([result.inclusion for result in results]) - probabilities @ supports
        confidence = [
            result.confidence - probabilities[(supports == (result.x != 0)).all(axis=1)].item()
            for result in results
        ]
        assert abs(confidence[0]) < 0.15
        # One sample is good to about 0.04, so the mean of sixteen leaves little but the bias.
        assert np.abs(inclusion.mean(axis=0)).max() < 0.07
        inclusion_errors.append(np.abs(inclusion))
        confidence_biases.append(np.mean(confidence))
    assert np.mean(inclusion_errors) < 0.03
    assert np.abs(confidence_biases).max() < 0.07
    assert abs(np.mean(confidence_biases)) < 0.025


@pytest.mark.parametrize("n", [40, 100])
def test_confidence_matches_the_exact_posterior_of_orthogonal_columns(n):
    """The first pool of candidate columns can hold all of 40, but not of 100."""
    x, claimed, exact = np.r_[6, -8, 5.5, 10, -6, 7, -6.5, 8.5, np.zeros(n - 8)], 0, 0
    for seed in range(12):
        y = x + np.random.default_rng(seed).standard_normal(n)
        result = mcps2.recover(np.eye(n), y, noise_std=1)
        claimed += result.confidence
        exact += orthogonal_posterior(y, 1, result.support)
    assert claimed == pytest.approx(exact, rel=0.2)


@pytest.mark.laborious
def test_inclusion_is_calibrated():
    inclusion, truth = [], []
    for seed in range(80):
        rng = np.random.default_rng([seed, 1])
        x = (rng.random(30) < rng.uniform(0.05, 0.3)) * rng.standard_normal(30)
        inclusion.append(mcps2.recover(*correlated_table(seed, 50, 30, 0.7, x, 0.8)).inclusion)
        truth.append(x != 0)
    inclusion, truth = np.ravel(inclusion), np.ravel(truth)
    for low, high in itertools.pairwise([0, 0.1, 0.4, 0.9, 1.01]):
        inside = (low <= inclusion) & (inclusion < high)
        claimed = inclusion[inside].mean()
        error = np.sqrt(claimed * (1 - claimed) / inside.sum())
        assert abs(truth[inside].mean() - claimed) < 3 * error + 0.02


@pytest.mark.laborious
def test_a_missed_non_zero_among_correlated_features_lowers_the_confidence():
    x = np.r_[np.ones(5), np.zeros(295)]
    results = [mcps2.recover(*correlated_table(s, 60, 300, 0.7, x, 1.6)) for s in range(20)]
    wrong = [result.confidence for result in results if not support_is_right(result, x)]
    assert len(wrong) >= 10
    assert max(wrong) < 0.9


@pytest.mark.parametrize("shape", [(30, 100, 5), (250, 6000, 25)])
@pytest.mark.parametrize("noise", [0, 1e-3, 0.2])
@pytest.mark.parametrize("knows_k", [False, True])
def test_the_probabilities_agree_with_each_other(shape, noise, knows_k):
    A, y, x = standard(*shape, noise=noise)
    zero, forced = np.flatnonzero(x == 0)[:2]
    A[:, zero], weights = 0, np.where(np.arange(x.size) == forced, 0, 1)
    y = y + A[:, forced]
    result = mcps2.recover(A, y, weights=weights, k=shape[2] + 1 if knows_k else None, effort=0.2)
    inclusion = result.inclusion
    assert (inclusion[zero], inclusion[forced]) == (0, 1)
    assert 0 <= inclusion.min() <= inclusion.max() <= 1
    # To be exactly right, the support must be right in each column.
    assert result.confidence <= np.where(result.x != 0, inclusion, 1 - inclusion).min() + 0.01
    if knows_k:
        assert inclusion.sum() == pytest.approx(shape[2] + 1, abs=0.1)


@pytest.mark.parametrize("A", [[[1, 2, 3]], [[1, 1.7e9, 0.3], [1, 1.7e9 + 60, -1]]])
def test_too_few_rows_give_no_confidence(A):
    assert mcps2.recover(A, [0.4, -0.5][: len(A)]).confidence <= 0.5


def test_three_equal_columns_share_one_place():
    A, y, x = standard(30)
    copied = np.flatnonzero(x)[0]
    result = mcps2.recover(np.c_[A, A[:, [copied, copied]]], y)
    assert result.support.size == 5
    np.testing.assert_allclose(result.inclusion[[copied, 100, 101]], 1 / 3, atol=0.1)


def test_a_sample_does_not_depend_on_the_threads():
    A, y, _ = standard(40, noise=0.25)
    one, three = (mcps2.recover(A, y, 1, n_threads=count) for count in (1, 3))
    assert 0 < one.confidence < 0.9
    np.testing.assert_array_equal(one.inclusion, three.inclusion)
    assert not np.array_equal(one.inclusion, mcps2.recover(A, y, 1, seed=1).inclusion)


def test_the_plot_shows_coefficients_and_inclusion():
    matplotlib.use("agg")
    A, y, _ = standard(30, noise=0.2)
    result = mcps2.recover(A, y)
    stems, bars = result.plot().figure.axes
    np.testing.assert_array_equal(
        stems.lines[-1].get_data(), [result.support, result.x[result.support]]
    )
    heights = {round(bar.get_center()[0]): bar.get_height() for bar in bars.patches}
    assert set(np.flatnonzero(result.inclusion > 0.01)) <= set(heights)
    assert heights == {j: result.inclusion[j] for j in heights}

    names = [f"_$x_{j}^$" for j in range(100)]
    ax = result.plot(names=names)
    ax.figure.savefig(io.BytesIO())
    assert {names[j] for j in result.support} <= {text.get_text() for text in ax.get_xticklabels()}
    with pytest.raises(ValueError, match="names has 2 entries"):
        result.plot(names=["a", "b"])
    assert mcps2.recover(A, 0 * y).plot().lines[-1].get_xdata().size == 0


def test_the_estimator_reports_the_inclusion_of_its_features():
    A, y, _ = standard(40, 30, 4, noise=0.3)
    model = mcps2.MCPS2Regressor(fit_intercept=False, effort=2).fit(A, y)
    result = mcps2.recover(A, y, effort=2)
    np.testing.assert_allclose(model.inclusion_, result.inclusion, atol=0.1)
    assert model.n_iter_ == result.n_iter
    assert model.noise_std_ == pytest.approx(result.noise_std)
    assert mcps2.MCPS2Regressor().fit(A, np.c_[y, -y]).inclusion_.shape == (2, 30)
