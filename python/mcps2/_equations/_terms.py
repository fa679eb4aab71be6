"""Model-order selection: how many terms an equation has, from the residuals of its best subsets.

A systematic error of y or of the library makes many false terms significant. Their small scale
tells them from true ones: with an error of size b, a term that meets the explainable residual e
must divide it by 1 + (b/e)². docs/equations.md has the whole rule.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from mcps2._input import _checks
from mcps2._reduce import _tall
from mcps2._searches._subsets import subsets
from mcps2._types import FloatArray

# Residuals are relative to ‖y‖, and one below this is rounding.
ROUNDING = 1e-13
# A noisy library explains about this share of the squared noise through its bias alone.
_BIAS_SHARE = 0.003
# An error counts as spread over this many rows at least, even if it sits at a trajectory's ends.
_FEWEST_ROWS = 30
# A curve is still falling if its last quarter removes this share of the squared residual.
_STILL_FALLING = 0.2


@dataclass(frozen=True)
class Regression:
    """y ≈ Ac, for a y that is not zero."""

    A: FloatArray
    y: FloatArray
    positive: FloatArray  # 1 for the terms whose coefficient may not be negative
    n_distinct: int  # the rows that are neither copies nor zero
    n_threads: int | None


class Curve:
    """The best subset of each size up to `limit`, and how much of its residual is not noise."""

    def __init__(self, problem: Regression, limit: int) -> None:
        self.problem, self.limit = problem, limit
        self.subsets = subsets(
            problem.A, problem.y, limit, positive=problem.positive, n_threads=problem.n_threads
        )
        self.norms = self._relative(self.subsets.rss)

        # The extended BIC finds the size beyond which only noise is fitted.
        residuals = problem.y - self.subsets.coefs.T @ problem.A.T
        last, m = residuals[-1:], problem.n_distinct
        rows = min(m, max(3 * _effective_rows(last, last)[0], _FEWEST_ROWS))
        steps = _effective_rows(np.diff(residuals, axis=0), residuals[:-1])
        bic_penalty = math.log(problem.A.shape[1]) + 0.5 * math.log(rows)
        degrees_of_freedom = np.clip(steps, rows, m) * (1 - np.arange(1, limit + 1) / m)
        evidence = -degrees_of_freedom * np.diff(np.log(self.norms)) - bic_penalty
        self._log_odds = np.append(0, evidence.cumsum())
        self.n_significant = int(np.argmax(self._log_odds))
        self.noise = float(self.norms[self.n_significant])
        self._floor = self.noise**2 * (_BIAS_SHARE + 2 * bic_penalty / rows)

    def _relative(self, rss: FloatArray) -> FloatArray:
        return np.asarray(np.maximum(np.sqrt(rss / self.subsets.rss[0]), ROUNDING))

    def _excess(self, norms: FloatArray) -> FloatArray:
        """The part of a residual that more terms could still explain."""
        return np.asarray(np.sqrt(np.maximum(norms**2 - self.noise**2, 0) + self._floor))

    def _penalties(self, bias: float) -> FloatArray:
        """Per size, the log of the factor by which its terms together must divide the excess."""
        return np.append(0, np.log1p((bias / self._excess(self.norms[:-1])) ** 2).cumsum())

    def _scores(self, bias: float) -> FloatArray:
        return np.asarray(np.log(self._excess(self.norms)) + self._penalties(bias))

    def best_size(self, bias: float) -> int:
        """The size of least score, if systematic errors are as large as `bias` times ‖y‖."""
        return int(np.argmin(self._scores(bias)))

    def is_too_short(self, bias: float) -> bool:
        """Whether a size beyond the limit might score better."""
        if self._penalties(bias)[-1] + math.log(ROUNDING) > self._scores(bias).min():
            return False  # not even an exact fit would pay for more terms
        late = 3 * self.limit // 4
        is_falling = self.norms[-1] ** 2 < (1 - _STILL_FALLING) * self.norms[late] ** 2
        return self.best_size(bias) > late or (is_falling and self.n_significant > late)

    def margin(self, size: int, bias: float) -> float:
        """The factor by which the next best size, or the exchange of one term, scores worse."""
        # Beyond the significant terms the excess is level, and the odds against them decide.
        scores, last = self._scores(bias), self.n_significant
        scores[last:] += self._log_odds[last] - self._log_odds[last:]
        own = self._excess(self.norms)[size]
        exchanged = self._excess(self._relative(self._exchanges(size)))
        rivals = np.append(np.delete(scores, size), scores[size] + np.log(exchanged / own))
        if size == self.limit < self.problem.A.shape[1] and self.norms[size] > ROUNDING:
            rivals = np.append(rivals, scores[size])  # too few rows to try a larger size
        return math.exp(rivals.min() - scores[size])

    def _exchanges(self, size: int) -> FloatArray:
        """For each term of this size, the least RSS with another term in its place."""
        A, y = self.problem.A, self.problem.y
        is_in = self.subsets.coefs[:, size] != 0
        if is_in.all():
            return np.zeros(0)
        if _tall.is_worth_reducing(A):
            A, y = _tall.for_subsets(A, y, _checks.n_threads(self.problem.n_threads))
        lengths = np.linalg.norm(A, axis=0)
        unit = A / np.where(lengths > 0, lengths, 1)
        least = []
        for place in range(np.count_nonzero(is_in)):
            Q = np.linalg.qr(np.delete(unit[:, is_in], place, axis=1))[0]
            residual, others = (v - Q @ (Q.T @ v) for v in (y, unit[:, ~is_in]))
            squares = np.sum(others**2, axis=0)
            steps = residual @ others / np.where(squares > ROUNDING**2, squares, np.inf)
            steps[(steps < 0) & (self.problem.positive[~is_in] > 0)] = 0
            least.append(np.sum((residual[:, None] - steps * others) ** 2, axis=0).min())
        return np.array(least)


def _effective_rows(term: FloatArray, residual: FloatArray) -> FloatArray:
    """Per row, the sample size that White's (1980) variance of Σ term·residual amounts to.

    It is m for noise of one level, and less if the noise is large where the term is. Of a residual
    with itself it is m over the kurtosis.
    """
    tiny = np.finfo(float).tiny
    t, r = (np.square(v / (np.abs(v).max(axis=1)[:, None] + tiny)) for v in (term, residual))
    return np.asarray(t.sum(axis=1) * r.sum(axis=1) / np.maximum(np.sum(t * r, axis=1), ROUNDING))
