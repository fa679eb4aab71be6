"""Model-order selection: how many terms an equation has, from the residuals of its best subsets.

Numerical derivatives leave an error that is small but not random, so that many false terms are
significant. Their small scale tells them from true ones.
docs/equations.md explains the rule.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from mcps2._input import _design
from mcps2._reduce import _repeats
from mcps2._searches._subsets import Subsets, subsets
from mcps2._types import FloatArray

# Residuals are relative to ‖y‖. The *excess* e of a size is the part of its residual that more
# terms could still explain. The first four constants were tuned on the systems that
# docs/equations.md marks as such.

# A term must divide the excess e that it meets by 1 + _SMALL_TERM / e: by 2 where e is this large.
_SMALL_TERM = 0.05
# The error of a difference formula is a series, whose first term takes e down to about e². So below
# e = _SERIES_LEVEL a term must do this many times better than that.
_BEYOND_SERIES, _SERIES_LEVEL = 5.0, 0.003
# A library explains about this share of an error's square through its bias alone.
_BIAS_SHARE = 0.003
# A residual below this is rounding.
_ROUNDING = 1e-13
# An error counts as spread over this many rows at least, even if it sits at a trajectory's ends.
_FEWEST_ROWS = 30
# The first search goes up to this size. It doubles if the choice lies in its upper half, or its
# last quarter still removes this share of the squared residual.
_FIRST_LIMIT, _STILL_FALLING = 12, 0.2


@dataclass(frozen=True)
class Equation:
    """A choice among `subsets`. The nearest other set of terms scores `margin` times as much."""

    subsets: Subsets
    size: int
    margin: float


class _Scores:
    """The log of each size's score. The lowest wins."""

    def __init__(self, A: FloatArray, y: FloatArray, found: Subsets, n_distinct: int) -> None:
        self._total = found.rss[0]
        self._squares = squares = self._relative(found.rss)
        rows = min(n_distinct, max(_effective_rows(y - A @ found.coefs[:, -1]), _FEWEST_ROWS))

        # The extended BIC finds the size beyond which only noise is fitted.
        bic_penalty = math.log(A.shape[1]) + 0.5 * math.log(rows)
        degrees_of_freedom = rows * (1 - np.arange(1, squares.size) / n_distinct)
        evidence = -0.5 * degrees_of_freedom * np.diff(np.log(squares)) - bic_penalty
        self._n_significant = int(np.argmax(np.append(0, evidence.cumsum())))
        self._noise = squares[self._n_significant]
        self._floor = self._noise * (_BIAS_SHARE + 2 * bic_penalty / rows)

        excess = self._excess(squares)
        against_series = _BEYOND_SERIES / (1 + (excess / _SERIES_LEVEL) ** 3)
        self._penalties = _size_penalties(excess, _SMALL_TERM + against_series)
        self.of_sizes: FloatArray = np.log(excess) + self._penalties
        self.best = int(np.argmin(self.of_sizes))
        # A faint true term and the first term of a series leave the same curve.
        self.best_if_no_series = int(
            np.argmin(np.log(excess) + _size_penalties(excess, _SMALL_TERM))
        )

    def _relative(self, rss: FloatArray) -> FloatArray:
        return np.asarray(np.maximum(rss / self._total, _ROUNDING**2))

    def _excess(self, squares: FloatArray) -> FloatArray:
        return np.asarray(np.sqrt(np.maximum(squares - self._noise, 0) + self._floor))

    def of(self, other: Subsets) -> float:
        """The log score of the largest subset of another search on the same y."""
        size = other.rss.size - 1
        return float(np.log(self._excess(self._relative(other.rss))[size]) + self._penalties[size])

    def need_larger_sizes(self) -> bool:
        limit = self._squares.size - 1
        if self._penalties[limit] + math.log(_ROUNDING) > self.of_sizes[self.best]:
            return False  # not even an exact fit would pay for more terms
        late = 3 * limit // 4
        is_falling = self._squares[limit] < (1 - _STILL_FALLING) * self._squares[late]
        return 2 * self.best > limit or (is_falling and self._n_significant > late)


def _size_penalties(excess: FloatArray, scale: FloatArray | float) -> FloatArray:
    """Per size, the log of the factor by which its terms together must divide the excess."""
    return np.append(0, np.log1p(scale / excess)[:-1].cumsum())


def _effective_rows(residual: FloatArray) -> float:
    """The effective sample size, 3m / kurtosis.

    It is m for Gaussian noise of one level, and less if weights or outliers concentrate the noise.
    """
    if not residual.any():
        return residual.size
    squares = (residual / np.abs(residual).max()) ** 2
    return float(3 * squares.sum() ** 2 / (squares @ squares))


def choose(
    A: FloatArray, y: FloatArray, size: int | None, positive: FloatArray, n_threads: int | None
) -> Equation:
    """The equation for y in the columns of A, with `size` terms at most if that is given.

    `positive` is 1 for the terms whose coefficient may not be negative.
    """
    n = A.shape[1]
    if not y.any():
        return Equation(subsets(A, y, size or 0), 0, math.inf)
    # Bagging repeats rows. Neither a copy nor a row of zeros is further evidence.
    n_zero_rows = int(np.count_nonzero(~A[y == 0].any(axis=1)))
    n_distinct = _repeats.count_distinct(_design.prepare(A)[0], y) - n_zero_rows
    most = max(min(n, n_distinct // 2), size or 1)
    limit = min(max(_FIRST_LIMIT, size or 0), most)
    while True:
        found = subsets(A, y, limit, positive=positive, n_threads=n_threads)
        scores = _Scores(A, y, found, n_distinct)
        if limit == most or not scores.need_larger_sizes():
            break
        limit = min(2 * limit, most)

    size = scores.best if size is None else size
    alternatives: list[float] = list(np.delete(scores.of_sizes, size))
    for term in np.flatnonzero(found.coefs[:, size]) if size < n else ():
        others, signs = np.delete(A, term, axis=1), np.delete(positive, term)
        alternatives.append(
            scores.of(subsets(others, y, size, positive=signs, n_threads=n_threads))
        )
    lacks_rows = size == limit < n and found.rss[size] > _ROUNDING**2 * found.rss[0]
    if lacks_rows or scores.best_if_no_series != size:
        alternatives.append(scores.of_sizes[size])  # a tie, since the data cannot decide
    return Equation(found, size, math.exp(min(alternatives) - scores.of_sizes[size]))
