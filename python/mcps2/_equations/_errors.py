"""The error of a numerical derivative, as two filters along the rows, estimated from a fit.

*Truncation.* A difference formula returns a moving average of the true rate. In central differences
along the rows that is y = (A + g₁μδA + g₂δ²A + g₃μδ³A + g₄δ⁴A + …)c. The central three-point
formula has g = (0, 1/6, 0, −1/180), a forward difference has g₁ = 1/2, and an exact rate has g = 0.

*Noise.* Differences turn white noise into noise that has little power at low frequencies. The same
filter on y and on the columns of A keeps y = Ac, and one that whitens the noise gives generalised
least squares (Cochrane and Orcutt's iteration).
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg, ndimage, special

from mcps2._equations._terms import ROUNDING
from mcps2._types import FloatArray, IndexArray

# μδ, δ², μδ³ and δ⁴ as weights of five neighbouring rows.
_DIFFERENCES = np.array(
    [[0, -0.5, 0, 0.5, 0], [0, 1, -2, 1, 0], [-0.5, 1, 0, -1, 0.5], [1, -4, 6, -4, 1]]
)
_REACH = _DIFFERENCES.shape[1] // 2
# A step this many times as long as those beside it joins two trajectories, or an input jumps.
_JUMP = 3.0
# The rows between jumps must keep this share of the variance of each chosen term.
_LEAST_VARIANCE = 0.1
# The weights that are fitted, until they are those of a formula: all, the symmetric ones, or g₂.
_FORMULAS = ([0, 1, 2, 3], [1, 3], [1])
# A formula is symmetric or half a step off. A smaller shift g₁ imitates a faint term, and a weight
# near 1 copies the next row.
_LEAST_SHIFT, _LARGEST_WEIGHT = 0.1, 0.75
# The probability that noise alone passes for an error of truncation.
_FALSE_ALARMS = 1e-3
# The autoregression has at most this order, and at least that many rows to each lag.
_MOST_LAGS, _ROWS_PER_LAG = 24, 20
# This much white noise is added, since a smooth residual has singular correlations.
_LOADING = 1e-9


@dataclass(frozen=True)
class Samples:
    """The library and the targets, before the rows are scaled by the roots of their weights."""

    library: FloatArray
    targets: FloatArray  # a column per equation
    roots: FloatArray
    positions: IndexArray  # among the caller's rows, of which some may have been dropped

    def weighted(self, values: FloatArray, rows: IndexArray | slice = slice(None)) -> FloatArray:
        """These rows of a matrix, times the roots of their weights."""
        return values[rows] * self.roots[rows, None]

    @cached_property
    def inner_rows(self) -> IndexArray:
        """The rows whose neighbours on both sides continue the same smooth stretch."""
        if len(self.library) <= 2 * _REACH:
            return np.arange(0)
        spreads = np.ptp(self.library, axis=0)
        steps = np.linalg.norm(
            np.diff(self.library, axis=0) / np.where(spreads > 0, spreads, 1), axis=1
        )
        beside = ndimage.correlate1d(steps, [0.5, 0, 0.5], mode="mirror")
        is_smooth = (steps <= _JUMP * beside) & (np.diff(self.positions) == 1)
        windows = np.lib.stride_tricks.sliding_window_view(is_smooth, 2 * _REACH)
        return np.asarray(_REACH + np.flatnonzero(windows.all(axis=1)))

    def inner_rows_show(self, terms: IndexArray) -> bool:
        """Whether these terms vary on the inner rows too, as a pulse of an input does not."""
        columns = self.library[:, terms]
        inner = columns[self.inner_rows].var(axis=0)
        is_constant = np.ptp(columns, axis=0) == 0
        return bool(np.all(is_constant | (inner >= _LEAST_VARIANCE * columns.var(axis=0))))

    def averaged(self, g: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The library as the formula g sees it, and the targets: weighted, on the inner rows."""
        rows = self.inner_rows
        library = self.library + ndimage.correlate1d(self.library, g @ _DIFFERENCES, axis=0)
        return self.weighted(library, rows), self.weighted(self.targets, rows)


def filtered(values: FloatArray, taps: FloatArray) -> FloatArray:
    """Σₖ tapsₖ·values[i − k], for the rows i that have all those predecessors."""
    if taps.size == 1:
        return values
    whole = ndimage.correlate1d(values, taps[::-1], axis=0)
    return np.asarray(whole[taps.size // 2 :][: len(values) - taps.size + 1])


def low_passed(values: FloatArray) -> FloatArray:
    """A sum under Hann's window, in which differenced noise cancels and white noise is kept."""
    window = np.hanning(2 * min(_MOST_LAGS, len(values) // _ROWS_PER_LAG) + 3)[1:-1]
    return filtered(values, window / linalg.norm(window))


def whitening_filter(residual: FloatArray) -> FloatArray:
    """The taps (1, −φ₁, …, −φₚ) of the Yule–Walker autoregression whose order has the least BIC.

    They are (1) unless the residual has less than half of its mean power at frequency 0. A smoother
    one may be a systematic error rather than noise, and whitening would hide it.
    """
    m, none = residual.size, np.ones(1)
    if not residual.any():
        return none
    r = residual / linalg.norm(residual)
    lags = np.arange(min(_MOST_LAGS, m // _ROWS_PER_LAG) + 1)
    correlations = linalg.toeplitz([r[lag:] @ r[: m - lag] for lag in lags])
    # Row p of the inverse factor is the filter of order p, over the deviation that it leaves.
    inverse = np.linalg.inv(np.linalg.cholesky(correlations + _LOADING * np.eye(lags.size)))
    order = np.argmin(lags * math.log(m) - 2 * m * np.log(np.diag(inverse)))
    taps = inverse[order, order::-1]
    return taps / taps[0] if taps.sum() ** 2 > 2 else none


@dataclass(frozen=True)
class Fit:
    """What the estimate of g needs of one equation."""

    coef: FloatArray
    instruments: IndexArray  # the other terms that explain most of its residual
    taps: FloatArray


@dataclass(frozen=True)
class Truncation:
    """The weights g, and the share that they leave of the residual that terms could explain."""

    weights: FloatArray
    unexplained: float


def estimate_truncation(samples: Samples, fits: Sequence[Fit]) -> Truncation | None:
    """One g for all equations, by two-stage least squares, if the data call for one.

    The residual is regressed on the differences of Ac. The next row may share its noise with y, so
    only their parts along other terms of the same row are used. These are also the parts that would
    be taken for terms.
    """
    rows = samples.inner_rows
    if 2 * rows.size <= len(samples.library):
        return None
    if not samples.inner_rows_show(np.flatnonzero(np.any([fit.coef for fit in fits], axis=0))):
        return None
    n, count = samples.library.shape[1], len(_DIFFERENCES)
    explained, whole = [np.zeros((0, count + 1))], [np.zeros((0, count + 1))]
    for fit, y in zip(fits, samples.targets.T, strict=True):
        support = np.flatnonzero(fit.coef)
        terms = np.append(support, fit.instruments)
        rate = samples.library @ fit.coef
        differences = [ndimage.correlate1d(rate, weights) for weights in _DIFFERENCES]
        columns = np.column_stack([samples.library[:, terms], *differences, y])
        columns = filtered(samples.weighted(columns, rows), fit.taps)
        if not support.size or len(columns) < 2 * columns.shape[1]:
            continue
        # Below the rows of the support, R holds what the support leaves of the last columns.
        left = np.asarray(np.linalg.qr(columns, mode="r"))[support.size :, terms.size :]
        noise = max(linalg.norm(left[:, -1]), ROUNDING * linalg.norm(columns[:, -1]))
        whole.append(left * math.sqrt(len(columns)) / noise)
        explained.append(whole[-1][: fit.instruments.size])
    along, everywhere = np.vstack(explained), np.vstack(whole)

    def gain(part: FloatArray, g: FloatArray) -> float:
        return float(np.sum(part[:, -1] ** 2 - (part[:, -1] - part[:, :-1] @ g) ** 2))

    # Of pure noise the library explains a χ² with n degrees of freedom an equation. Where steps are
    # uneven, the differences are mostly jitter, and the whole residual grows.
    chance = special.chdtri(n * len(fits), _FALSE_ALARMS)
    for free in _FORMULAS:
        g = np.zeros(count)
        g[free] = np.linalg.lstsq(along[:, free], along[:, -1], rcond=None)[0]
        is_formula = np.abs(g).max() <= _LARGEST_WEIGHT and not 0 < abs(g[0]) < _LEAST_SHIFT
        if is_formula and min(gain(along, g), gain(everywhere, g)) > chance:
            return Truncation(g, math.sqrt(max(1 - gain(along, g) / np.sum(along[:, -1] ** 2), 0)))
    return None
