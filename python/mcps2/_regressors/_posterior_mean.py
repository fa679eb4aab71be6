"""The posterior mean as an estimate of the coefficients, checked against its data.

`recover` gives the mean of each entry by itself. Among nearly dependent columns, small errors in
these undo the cancellations between large coefficients, and together they then fit badly. The true
mean cannot: by Jensen's inequality, its residual sum of squares is at most the expected one, m·σ².
So the estimate goes from the best support's fit x̂ towards the mean as far as that bound allows.
"""

from __future__ import annotations

import numpy as np

from mcps2._regressors._regression import Regression
from mcps2._searches._recover import RecoveryResult
from mcps2._types import FloatArray

# A residual sum of squares below this fraction of ‖y‖² counts as an exact fit.
_EXACT = 1e-12


def _longest_step(residual: FloatArray, change: FloatArray, most_rss: float) -> float:
    """The largest t ≤ 1 with ‖residual − t·change‖² ≤ most_rss, which holds at t = 0."""
    a, b = float(np.vdot(change, change)), float(np.vdot(change, residual))
    room = most_rss - float(np.vdot(residual, residual))
    return 1.0 if a - 2 * b <= room else float(b + np.sqrt(b * b + a * room)) / a


def posterior_mean(
    result: RecoveryResult, regression: Regression, d: FloatArray | None
) -> tuple[FloatArray, FloatArray]:
    """The estimate, and its posterior root-mean-square error."""
    best, mean, std = result.x, np.asarray(result._mean), np.asarray(result.std)
    towards_mean = regression.clipped(mean, d) - best
    # Outliers would make room for any step.
    inliers = np.ones(len(regression.y), bool)
    inliers[[] if result.outliers is None else result.outliers] = False
    y, m = regression.y[inliers], regression.n_distinct - int(np.count_nonzero(~inliers))
    residual = y - (regression.A @ best)[inliers]
    expected_rss = float(np.vdot(residual, residual)) * max(m / max(m - result.support.size, 1), 1)
    most_rss = expected_rss + _EXACT * float(np.vdot(y, y))
    step = _longest_step(residual, (regression.A @ towards_mean)[inliers], most_rss)
    estimate = regression.clipped(best + step * towards_mean, d)
    # E(x − c)² = Var x + (E x − c)² for any c, and `std` is its root at c = x̂.
    variance = np.maximum(std**2 - (mean - best) ** 2, 0)
    return estimate, np.sqrt(variance + (mean - estimate) ** 2)
