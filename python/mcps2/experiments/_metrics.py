"""Metrics of support recovery, and Wilson's confidence interval for a rate."""

from __future__ import annotations

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np

from mcps2._input import _checks
from mcps2._pickling import public
from mcps2._types import ArrayLike, FloatArray


@public
@dataclass(frozen=True)
class SupportMetrics:
    """The paper's measures of an estimated support.

    Attributes
    ----------
    exact : bool
        Whether it is the true support.
    false_positives, false_negatives : int
        Zeros estimated as non-zeros, and non-zeros estimated as zeros.
    false_positive_rate, false_negative_rate : float
        The same, as fractions of the true zeros and of the true non-zeros; 0 if there are none.

    See Also
    --------
    support_metrics : Returns it.
    """

    exact: bool
    false_positives: int
    false_negatives: int
    false_positive_rate: float
    false_negative_rate: float


def finite_vector(name: str, value: Any) -> FloatArray:
    """A vector, or a single column, of any length."""
    array = _checks.float_array(name, value)
    array = _checks.vector(name, array, len(array) if array.ndim else 1, "columns")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} contains NaN or infinity")
    return array


def support_metrics(estimate: ArrayLike, x: ArrayLike, *, threshold: float = 0.0) -> SupportMetrics:
    """Compare the support of an estimate with that of the true signal `x`.

    Parameters
    ----------
    estimate, x : arrays of shape (n,)
        Signals, not lists of indices.
    threshold : float
        An entry of `estimate` counts as non-zero if its magnitude exceeds this.

    Returns
    -------
    SupportMetrics

    See Also
    --------
    run_study : Collects them over many problems.

    Examples
    --------
    >>> from mcps2 import experiments
    >>> experiments.support_metrics([0.9, 0.2, 0.001], [1, 0, 0], threshold=0.01).false_positives
    1
    """
    found = np.abs(finite_vector("estimate", estimate)) > _checks.non_negative(
        "threshold", threshold
    )
    true = finite_vector("x", x) != 0
    if found.size != true.size:
        raise ValueError(f"estimate has {found.size} entries but x has {true.size}")
    extra, missed, k = int(np.sum(found & ~true)), int(np.sum(true & ~found)), int(true.sum())
    return SupportMetrics(
        extra == missed == 0, extra, missed, extra / max(true.size - k, 1), missed / max(k, 1)
    )


def binomial_interval(successes: int, runs: int, confidence: float = 0.95) -> tuple[float, float]:
    """Wilson's confidence interval for the rate behind `successes` in independent `runs`.

    See Also
    --------
    Study.summary : Gives it for the exact rates of a study.

    Examples
    --------
    >>> from mcps2 import experiments
    >>> [round(end, 3) for end in experiments.binomial_interval(180, 200)]
    [0.851, 0.934]
    """
    successes, runs = _checks.integer("successes", successes, 0), _checks.integer("runs", runs, 1)
    if successes > runs:
        raise ValueError(f"successes is {successes}, but there are only {runs} runs")
    confidence = _checks.number("confidence", confidence)
    if not 0 < confidence < 1:
        raise ValueError(f"confidence must lie strictly between 0 and 1, but is {confidence}")
    z = -NormalDist().inv_cdf((1 - confidence) / 2)
    centre = (successes + z * z / 2) / (runs + z * z)
    half = z * math.sqrt(successes * (runs - successes) / runs + z * z / 4) / (runs + z * z)
    return centre - half if successes else 0.0, centre + half if successes < runs else 1.0
