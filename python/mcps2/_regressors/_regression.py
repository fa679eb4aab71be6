"""A regression with an intercept and sample weights, restated as y = Ax for the solvers."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcps2._diagnostics import Findings
from mcps2._input import _checks, _design
from mcps2._input._labels import Columns
from mcps2._reduce import _repeats
from mcps2._regressors import _centring
from mcps2._regressors._centring import Moments
from mcps2._searches import _options
from mcps2._searches._recover import RecoveryResult, search
from mcps2._solvers._path import Path, path
from mcps2._types import ArrayLike, FloatArray, IndexArray

# An automatic bound is this many times an estimate of the largest coefficient.
BOUND_MARGIN = 1.25
# It is at least this fraction of the target's standard deviation, even if nothing predicts that.
_LEAST_BOUND = 0.01
# The pilot fit that sets it needs only the rough size of the coefficients.
_PILOT_RUNS = 2
# Columns and targets stay between these scales, so that the bounds, weights and alphas derived
# from their squares and ratios stay within what `_checks.scale` accepts.
_SMALLEST, _LARGEST = 1e-30, 1e30


@dataclass(frozen=True)
class Box:
    """The bounds on the coefficients, and the weights of their penalties."""

    d: FloatArray
    weights: FloatArray
    is_automatic: NDArray[np.bool_] | bool = False  # which bounds are ours, and not the caller's
    concavity: float = 1.0  # the curvature of their penalties, over that of the nominal box

    def widened(self, factor: float) -> Box:
        """The box with its automatic bounds multiplied by the factor."""
        return replace(self, d=np.where(self.is_automatic, factor * self.d, self.d))

    def with_concavity(self, concavity: float) -> Box:
        """The box with the same thresholds, so that an alpha keeps its meaning.

        The automatic bounds widen as their weights fall. The concavity 1 gives the nominal box.
        """
        factor = np.where(self.is_automatic, concavity / self.concavity, 1)
        return replace(self, d=self.d / factor, weights=self.weights * factor, concavity=concavity)


class Options(NamedTuple):
    """What an estimator asks of a regression."""

    fit_intercept: bool
    positive: _checks.PerColumn
    groups: IndexArray | None = None  # a number for each feature, from 0 up
    is_penalised: bool = False  # the fit has an alpha, and `recover` serves only to set a bound
    has_outliers: bool = False  # so that means and standard deviations say nothing


class Regression(ABC):
    """Weighted least squares for one target, or for several that share a support.

    The weights sum to 1, so that the solvers' λ is scikit-learn's alpha.

    With an intercept, the last column of `A` carries it. The others are centred as well, which
    leaves that column nothing to do but count as a degree of freedom.
    """

    A: Any
    y: FloatArray

    def __init__(self, features: Moments, target: Moments, options: Options) -> None:
        fit_intercept, positive, self._groups, _, has_outliers = options
        for name, (_, sizes, largest) in (("X", features), ("y", target)):
            # A fill value may be larger, and no bound or alpha is derived from it.
            is_workable = (sizes == 0) | ((sizes > _SMALLEST) & (has_outliers | (sizes < _LARGEST)))
            if not is_workable.all() or 0 < largest < _SMALLEST:
                raise ValueError(f"{name} has a scale outside 1e-30 to 1e30; rescale it")
        self.n_features = features.mean.size
        self.fit_intercept = fit_intercept
        self.subtracted, self.rms = features.mean, features.rms
        self.y_mean: Any = target.mean if target.mean.size > 1 else float(target.mean[0])
        self._y_rms = float(np.linalg.norm(target.rms))
        self._positive = positive

    def _extended(self, values: ArrayLike, for_intercept: float) -> FloatArray:
        per_feature = np.broadcast_to(np.asarray(values, dtype=np.float64), self.n_features)
        return np.append(per_feature, [for_intercept] * self.fit_intercept)

    def keywords(self, box: Box) -> dict[str, Any]:
        """What `solve`, `path` and `recover` need besides A and y."""
        groups = self._groups
        return {
            "groups": None if groups is None else self._extended(groups, -1),
            "d": self._extended(box.d, np.inf),
            "weights": self._extended(box.weights, 0),
            "positive": self._positive is not False and self._extended(self._positive, 0),
        }

    def block_sums(self, values: FloatArray) -> FloatArray:
        """For each feature, the sum over its group and the targets. An intercept is left out."""
        sums = values[: self.n_features].reshape(self.n_features, -1).sum(axis=1)
        groups = self._groups
        return np.asarray(sums if groups is None else np.bincount(groups, sums)[groups], np.float64)

    def norms(self, x: FloatArray) -> FloatArray:
        """For each feature, the norm that its bound applies to."""
        if self._groups is None and x.ndim == 1:
            return np.abs(x[: self.n_features])
        return np.sqrt(self.block_sums(np.square(x)))

    def clipped(self, x: FloatArray, d: FloatArray | None) -> FloatArray:
        """x with each entry held to its sign and its bound."""
        high = self._extended(np.inf if d is None else d, np.inf)
        return np.clip(x.T, np.where(self._extended(self._positive, 0), 0, -high), high).T

    @property
    def total_ss(self) -> float:
        """The total sum of squares, ‖y‖²."""
        return float(np.vdot(self.y, self.y))

    def coef_and_intercept(self, x: FloatArray) -> tuple[FloatArray, Any]:
        """The coefficients and the intercept of a solution, or of one at each last index."""
        coef = x[: self.n_features]
        if not self.fit_intercept:
            return coef, np.zeros(x.shape[1:])
        return coef, (self.y_mean + x[-1].T - coef.T @ self.subtracted).T

    def _search(
        self,
        d: FloatArray | None,
        k: int | None,
        noise: _options.Noise,
        settings: _options.Settings,
    ) -> tuple[RecoveryResult, Findings]:
        native, m, n = _design.prepare(self.A)
        bounds = np.full(self.n_features, np.inf) if d is None else d
        return search(
            native,
            self.y,
            prior=_options.prior(
                Columns(n), **self.keywords(Box(bounds, np.ones(self.n_features)))
            ),
            k=None if k is None else min(k + self.fit_intercept, m),
            noise=noise,
            settings=settings,
            **self._row_keywords(k is not None),
        )

    @abstractmethod
    def _row_keywords(self, has_size: bool) -> dict[str, Any]:
        """What `search` must be told of the rows of A, with or without a k."""

    @property
    @abstractmethod
    def n_distinct(self) -> int:
        """The number of samples that are no copies."""

    @property
    @abstractmethod
    def noise_unit(self) -> float:
        """The noise that `search` sees per unit of noise in a sample of average weight."""

    def recover(
        self, d: FloatArray | None, k: int | None, noise: _options.Noise, effort: float
    ) -> tuple[RecoveryResult, Findings]:
        """The best support, of `k` features or groups at most if that is given, and its check."""
        return self._search(d, k, noise, _options.settings(effort=effort))

    def path(self, box: Box, alphas: ArrayLike, **settings: Any) -> Path:
        """The warm-started solutions for these alphas, or for that many."""
        return path(self.A, self.y, lams=alphas, **settings, **self.keywords(box))

    @cached_property
    def pilot(self) -> RecoveryResult:
        """A quick sparse fit without bounds."""
        settings = _options.settings(max_iter=_PILOT_RUNS)
        return self._search(None, None, _options.noise(), settings)[0]

    def box(self, d: FloatArray | None) -> Box:
        """The caller's finite bounds, and one bound for the other coefficients, standardised.

        That bound holds the best single predictor, and with a margin a quick sparse pilot fit. A
        group is standardised as a whole, and its bound grows as the root of its size.
        """
        d = np.full(self.n_features, np.inf) if d is None else d
        is_automatic = np.isinf(d)
        if not is_automatic.any():
            return Box(d, np.ones(self.n_features), is_automatic)
        sizes = np.maximum(self.block_sums(np.sign(self.rms)), 1)
        rms = self.norms(self.rms) / np.sqrt(sizes)
        rms[rms == 0] = 1
        marginal = self.norms(self.A.T @ self.y) / (rms * np.sqrt(sizes))
        pilot = self.norms(self.pilot.x) * rms / np.sqrt(sizes)
        bound = max(marginal.max(), BOUND_MARGIN * pilot.max(), _LEAST_BOUND * self._y_rms) or 1.0
        weights = np.where(is_automatic, rms**2, 1)
        return Box(np.where(is_automatic, bound * np.sqrt(sizes) / rms, d), weights, is_automatic)


class RowRegression(Regression):
    """Row i of `A` is the i-th sample whose weight is not 0."""

    def __init__(self, X: Any, y: FloatArray, w: FloatArray, options: Options) -> None:
        fit_intercept = options.fit_intercept
        if not w.all():
            X, y, w = X[w > 0], y[w > 0], w[w > 0]
        if options.is_penalised and (options.groups is not None or y.ndim == 2):
            # The solver picks its steps on blocks by their cost. So the number of rows could
            # change which local minimum it reaches, and a copy would not equal a weight of 2.
            copies = _repeats.find_copies(_design.prepare(X)[0], y)
            if copies is not None:
                X, y, w = X[copies.originals], y[copies.originals], copies.merged_weights(w)
        X = _design.canonical_csc(X) if _design.is_sparse(X) else X
        self._shares = shares = np.maximum(w / w.sum(), np.finfo(np.float64).tiny)
        features = _centring.moments_of_rows(X, shares, fit_intercept)
        target = _centring.moments_of_rows(y.reshape(len(y), -1), shares, fit_intercept)
        if options.has_outliers and fit_intercept:
            features, target = _centring.at_medians(X, features), _centring.at_medians(y, target)
        super().__init__(features, target, options)
        roots = np.sqrt(shares)
        self.A, self.subtracted = _centring.centred_matrix(X, features, roots, fit_intercept)
        self.y = np.ascontiguousarray((roots * ((y - self.y_mean) * (target.rms > 0)).T).T)

    def _row_keywords(self, has_size: bool) -> dict[str, Any]:
        return {"row_weights": self._shares}

    @property
    def noise_unit(self) -> float:
        return float(len(self.y) ** -0.5)

    @cached_property
    def n_distinct(self) -> int:
        return _repeats.count_distinct(_design.prepare(self.A)[0], self.y, self._shares)
