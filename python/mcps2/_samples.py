"""The samples of one target as an estimator holds them: row by row, or summed up."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from mcps2 import _design
from mcps2._regression import Moments, Regression, RowRegression, moments, significant
from mcps2._summary import Summary
from mcps2._tall import Table
from mcps2._types import FloatArray


@dataclass(frozen=True)
class Rows:
    """Samples in memory."""

    X: Any
    y: FloatArray
    w: FloatArray

    def __getitem__(self, rows: Any) -> Rows:
        return Rows(self.X[rows], self.y[rows], self.w[rows])

    @property
    def n_features(self) -> int:
        """The columns of X."""
        return int(self.X.shape[1])

    def regression(self, fit_intercept: bool, positive: bool) -> Regression:
        """As a problem for the solvers."""
        return RowRegression(self.X, self.y, self.w, fit_intercept, positive)

    def moments(self) -> tuple[FloatArray, FloatArray]:
        """Each feature's mean and spread."""
        X, w = self.X if self.w.all() else self.X[self.w > 0], self.w
        X = _design.canonical_csc(X) if _design.is_sparse(X) else X
        with np.errstate(over="ignore", invalid="ignore"):
            return moments(X, w[w > 0] / w.sum(), centred=True)

    def errors(self, coefs: FloatArray, intercepts: FloatArray) -> FloatArray:
        """The mean squared error of the model in each column."""
        squared = (self.y[:, None] - self.X @ coefs - intercepts) ** 2
        return np.asarray(np.average(squared, axis=0, weights=self.w))


@dataclass(frozen=True)
class Summed:
    """The same from a summary, which `merged` has made of a table or of one of its folds."""

    table: Table
    summary: Summary
    target: int

    @property
    def n_features(self) -> int:
        """The columns of X."""
        return self.table.n

    def regression(self, fit_intercept: bool, positive: bool) -> Regression:
        """As a problem for the solvers. That of a fold can only be solved, not searched."""
        return SummedRegression(self, fit_intercept, positive)

    def moments(self) -> tuple[FloatArray, FloatArray]:
        """Each feature's mean and spread."""
        mean, deviation = (values[: self.n_features] for values in self.summary.moments())
        return mean, significant(deviation, mean)

    def errors(self, coefs: FloatArray, intercepts: FloatArray) -> FloatArray:
        """The mean squared error of the model in each column."""
        rows, n = self.summary.averaged(0), self.n_features
        residuals = rows[:, [1 + n + self.target]] - rows[:, 1 : 1 + n] @ coefs
        residuals[0] -= intercepts
        return np.asarray(np.square(residuals).sum(axis=0))


class SummedRegression(Regression):
    """The first row of `A` holds the means, or what centring leaves of them."""

    def __init__(self, samples: Summed, fit_intercept: bool, positive: bool) -> None:
        n, summary = samples.n_features, samples.summary
        self._samples = samples
        mean, spread = summary.moments()
        self._origin = mean if fit_intercept else np.zeros(mean.size)
        spread = significant(spread, mean) if fit_intercept else np.hypot(mean, spread)
        y = n + samples.target
        largest = np.abs(mean) + spread
        super().__init__(
            Moments(self._origin[:n], spread[:n], largest[:n].max()),
            Moments(self._origin[[y]], spread[[y]], largest[y]),
            fit_intercept,
            positive,
        )
        self._columns = [*range(1, 1 + n), *[0] * fit_intercept, 1 + y]
        self._varies = np.append(self._extended(spread[:n] > 0, 1), spread[y] > 0)
        Ay = self._restate(summary)
        self.A, self.y = Ay[:, :-1], Ay[:, -1]

    def _restate(self, summary: Summary) -> FloatArray:
        return np.asfortranarray(summary.averaged(self._origin)[:, self._columns] * self._varies)

    @property
    def noise_unit(self) -> float:
        return float(self.n_distinct**-0.5)

    @cached_property
    def n_distinct(self) -> int:
        return self._samples.table.observations(self._samples.target, None).count

    def _about_rows(self, has_size: bool) -> dict[str, Any]:
        restate: Callable[[Summary], FloatArray] | None = None if has_size else self._restate
        return {"observations": self._samples.table.observations(self._samples.target, restate)}


Samples: TypeAlias = Rows | Summed


def rows_of(table: Table) -> list[Rows]:
    """Each target's samples, of a table in memory."""
    X = table.X.astype(np.float64, copy=False)
    w = np.ones(table.m) if table.w is None else table.w
    return [Rows(X, y, w) for y in table.Y.T]


def summed(table: Table, summary: Summary) -> list[Summed]:
    """Each target's samples, in the summary of a table."""
    return [Summed(table, summary, target) for target in range(table.Y.shape[1])]
