import pickle

import numpy as np
import pytest
import scipy.stats
import sklearn.metrics

from mcps2.experiments import SupportMetrics, binomial_interval, support_metrics


@pytest.mark.parametrize("seed", range(5))
def test_counts_agree_with_a_confusion_matrix(seed):
    rng = np.random.default_rng(seed)
    x, estimate = rng.standard_normal((2, 40)) * (rng.random((2, 40)) < 0.4)
    (tn, fp), (fn, tp) = sklearn.metrics.confusion_matrix(x != 0, abs(estimate) > 0.3)
    expected = SupportMetrics(False, fp, fn, fp / (fp + tn), fn / (fn + tp))
    assert support_metrics(estimate, x, threshold=0.3) == expected


def test_the_threshold_is_strict_and_spares_the_true_signal():
    assert support_metrics([0.1, -1], [0, 1e-9], threshold=0.1).exact
    assert not support_metrics([1e-300, -1], [0, 1]).exact


def test_empty_and_full_supports():
    assert support_metrics([1, 0], [0, 0]) == SupportMetrics(False, 1, 0, 0.5, 0)
    assert support_metrics([1, 0], [1, 1]) == SupportMetrics(False, 0, 1, 0, 0.5)


def test_a_column_is_not_broadcast():
    metrics = support_metrics(np.array([[1], [0]], ">f4"), [1, 0])
    assert metrics.exact
    assert b"_metrics" not in pickle.dumps(metrics)


@pytest.mark.parametrize(
    ("estimate", "message"),
    [
        ([1], "estimate has 1 entries but x has 2"),
        ([1, np.nan], "estimate contains NaN"),
        (np.eye(2), "must be a vector"),
        (1.0, "must be a vector"),
        (np.ma.array([1, 0], mask=[0, 1]), "masked"),
    ],
)
def test_bad_estimates_are_named(estimate, message):
    with pytest.raises(ValueError, match=message):
        support_metrics(estimate, [1, 0])


@pytest.mark.parametrize("confidence", [0.5, 0.95, 0.999])
@pytest.mark.parametrize(("successes", "runs"), [(0, 1), (1, 1), (0, 200), (7, 20), (999, 1000)])
def test_intervals_agree_with_scipy(successes, runs, confidence):
    expected = scipy.stats.binomtest(successes, runs).proportion_ci(confidence, "wilson")
    assert binomial_interval(successes, runs, confidence) == pytest.approx(tuple(expected))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [((3, 2), "only 2 runs"), ((0, 0), "runs must be"), ((1, 2, 95), "confidence must lie")],
)
def test_bad_counts_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        binomial_interval(*arguments)
