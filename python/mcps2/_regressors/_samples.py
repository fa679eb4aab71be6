"""The samples of one target as an estimator holds them: row by row, or as a summary."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from mcps2._diagnostics import Findings, check_residual
from mcps2._input import _design
from mcps2._reduce import _residuals
from mcps2._reduce._summary import Summary
from mcps2._reduce._tall import Dataset
from mcps2._regressors._centring import Moments, moments_of_rows, moments_of_summary
from mcps2._regressors._regression import Options, Regression, RowRegression
from mcps2._types import FloatArray


@dataclass(frozen=True)
class Rows:
    """Samples in memory. Targets that share a support are the columns of y."""

    X: Any
    y: FloatArray
    w: FloatArray

    def __getitem__(self, rows: Any) -> Rows:
        return Rows(self.X[rows], self.y[rows], self.w[rows])

    @property
    def n_features(self) -> int:
        """The number of columns of X."""
        return int(self.X.shape[1])

    def regression(self, options: Options) -> Regression:
        """The problem for the solvers."""
        return RowRegression(self.X, self.y, self.w, options)

    def moments(self) -> Moments:
        """Each feature's mean and standard deviation."""
        X, w = self.X if self.w.all() else self.X[self.w > 0], self.w
        X = _design.canonical_csc(X) if _design.is_sparse(X) else X
        return moments_of_rows(X, w[w > 0] / w.sum(), centred=True)

    def errors(self, trained: Regression, solutions: FloatArray) -> FloatArray:
        """The mean squared error on these samples of each solution of the regression `trained`."""
        coefs, intercepts = trained.coef_and_intercept(solutions)
        count = coefs.shape[-1]
        targets = self.y.reshape(self.w.size, -1).T
        coefs, intercepts = coefs.reshape(len(coefs), -1, count), intercepts.reshape(-1, count)
        errors = [
            np.average((y[:, None] - self.X @ coefs[:, t] - intercepts[t]) ** 2, 0, self.w)
            for t, y in enumerate(targets)
        ]
        return np.asarray(np.mean(errors, axis=0))

    def check(self, coef: FloatArray, intercept: Any) -> Findings:
        """Tests the residual of a fit."""
        residual = _residuals.of_rows(self.X, self.y, coef, intercept)
        n_fitted = np.count_nonzero(coef.reshape(len(coef), -1).any(axis=1)) + np.any(intercept)
        return check_residual(self.y, residual, int(n_fitted), self.w if np.ptp(self.w) else None)


class Summarised:
    """Samples as a `merged` summary, of a whole dataset or of one side of a fold."""

    def __init__(self, data: Dataset, summary: Summary, target: int) -> None:
        self.data, self.target, self.n_features = data, target, data.n
        self._of_all_targets = summary

    @property
    def summary(self) -> Summary:
        """The summary of X and this target alone."""
        return self._of_all_targets.of_target(self.n_features, self.target)

    def regression(self, options: Options) -> Regression:
        """The problem for the solvers. That of a fold can be given to `path`, not to `recover`."""
        return SummarisedRegression(self, options)

    def moments(self) -> Moments:
        """Each feature's mean and standard deviation."""
        return moments_of_summary(self.summary, centred=True)[0]

    def errors(self, trained: Regression, solutions: FloatArray) -> FloatArray:
        """The mean squared error on these samples of each solution of the regression `trained`."""
        # Centred on the training means: an intercept that cancels large offsets has been rounded.
        rows = self.summary.normalised(np.append(trained.subtracted, trained.y_mean))
        Ay = _in_order(rows, trained.fit_intercept)
        return np.asarray(np.square(Ay[:, -1:] - Ay[:, :-1] @ solutions).sum(axis=0))

    def check(self, coef: FloatArray, intercept: Any) -> Findings:
        """Tests the residual of a fit to the whole dataset."""
        origin = self.summary.origin
        constant = origin[-1] - origin[:-1] @ coef - intercept
        residual = self.summary.normalised(origin) @ np.r_[constant, -coef, 1]
        return _residuals.check(self.data, self.target, coef, intercept, float(residual @ residual))


def _in_order(rows: FloatArray, fit_intercept: bool) -> FloatArray:
    """From [1, X, y] to [X, 1, y], or to [X, y]."""
    return np.hstack([rows[:, 1:-1], rows[:, : int(fit_intercept)], rows[:, -1:]])


class SummarisedRegression(Regression):
    """The first row of `A` holds the means, or what centring leaves of them."""

    def __init__(self, samples: Summarised, options: Options) -> None:
        self._samples, summary = samples, samples.summary
        features, target = moments_of_summary(summary, options.fit_intercept)
        super().__init__(features, target, options)
        self._origin = np.append(features.mean, target.mean)
        self._varies = np.r_[True, features.rms > 0, target.rms > 0]
        Ay = self._as_problem(summary)
        self.A, self.y = Ay[:, :-1], Ay[:, -1]

    def _as_problem(self, summary: Summary) -> FloatArray:
        rows = summary.normalised(self._origin) * self._varies
        return np.asfortranarray(_in_order(rows, self.fit_intercept))

    @property
    def noise_unit(self) -> float:
        return float(self.n_distinct**-0.5)

    @cached_property
    def n_distinct(self) -> int:
        return self._samples.data.n_distinct(self._samples.target)

    def _row_keywords(self, has_size: bool) -> dict[str, Any]:
        as_problem = None if has_size else self._as_problem
        return {"observations": self._samples.data.observations(self._samples.target, as_problem)}


Samples: TypeAlias = Rows | Summarised


def rows_of(data: Dataset) -> list[Rows]:
    """Each target's samples, of a dataset in memory. Those that share a support count as one."""
    X = data.X.astype(np.float64, copy=False)
    w = np.ones(data.m) if data.w is None else data.w
    return [Rows(X, y, w) for y in ([data.Y] if data.shares_support else data.Y.T)]


def summaries_of(data: Dataset, summary: Summary) -> list[Summarised]:
    """Each target's samples, in the summary of a dataset."""
    return [Summarised(data, summary, target) for target in range(data.Y.shape[1])]
