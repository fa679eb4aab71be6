"""Centring: how the estimators treat the intercept, constant features and large offsets.

With an intercept, y and the features are centred at their weighted means, a constant feature is set
to zero, and a column of ones is appended. The intercept is restored as ȳ + x₀ − μᵀx, for the means
μ that were subtracted and the coefficient x₀ of the ones. Among outliers, medians serve as means.

Without one nothing is centred, unless a feature is constant and another has a large offset. A fit
with an alpha then runs as if with an intercept, and credits it to that feature. `recover` does the
same in the core.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from mcps2._input import _design
from mcps2._reduce._summary import Summary
from mcps2._types import FloatArray, IndexArray

# A standard deviation this small beside the mean is rounding, so the column or target is constant.
_CONSTANT = 1e-13
# Beyond a mean of this many standard deviations, a feature needs so large a coefficient on the
# constant column that the penalty on the two would keep the feature out.
_LARGE_OFFSET = 10


class Moments(NamedTuple):
    """Each column's mean and its root mean square about that, and roughly their largest entry.

    The mean is 0 if the columns are not to be centred. Otherwise a constant column has an rms of 0.
    """

    mean: FloatArray
    rms: FloatArray
    largest: float


def _zero_if_constant(std: FloatArray, mean: FloatArray) -> FloatArray:
    return np.where(std > _CONSTANT * np.abs(mean), std, 0)


def moments_of_rows(X: Any, shares: FloatArray, centred: bool) -> Moments:
    """The moments of a dense or CSC matrix, under weights that sum to 1."""
    with np.errstate(over="ignore", invalid="ignore"):
        mean = X.T @ shares if centred else np.zeros(X.shape[1])
        if _design.is_sparse(X):
            column = np.repeat(np.arange(X.shape[1]), np.diff(X.indptr))
            rows = shares[X.indices]
            stored = np.bincount(column, rows * (X.data - mean[column]) ** 2, X.shape[1])
            is_full = np.diff(X.indptr) == X.shape[0]
            absent = np.where(is_full, 0, np.maximum(1 - np.bincount(column, rows, X.shape[1]), 0))
            variance = stored + absent * mean**2
        else:
            deviations = X - mean
            variance = np.einsum("i,ij,ij->j", shares, deviations, deviations)
        return Moments(mean, _zero_if_constant(np.sqrt(variance), mean), abs(X).max())


def at_medians(X: Any, moments: Moments) -> Moments:
    """The moments with medians for the means, which a fill value would swamp.

    That of a target is of its distinct values, since a fill value may be most of it.
    """
    if X.ndim == 1:
        distinct = np.unique(X)
        return moments._replace(mean=distinct[distinct.size // 2][None])
    if not _design.is_sparse(X):
        return moments._replace(mean=np.median(X, axis=0))
    medians, is_full = np.zeros(X.shape[1]), 2 * np.diff(X.indptr) > X.shape[0]
    medians[is_full] = np.median(X[:, np.flatnonzero(is_full)].toarray(), axis=0)
    return moments._replace(mean=medians)


def moments_of_summary(summary: Summary, centred: bool) -> tuple[Moments, Moments]:
    """The moments of the features and of the one target in a `merged` summary."""
    mean, std = summary.moments()
    origin = mean if centred else np.zeros(mean.size)
    rms = _zero_if_constant(std, mean) if centred else np.hypot(mean, std)
    largest = np.abs(mean) + rms
    return (
        Moments(origin[:-1], rms[:-1], largest[:-1].max()),
        Moments(origin[-1:], rms[-1:], largest[-1]),
    )


def centred_matrix(
    X: Any, features: Moments, root_weights: FloatArray, with_ones: bool
) -> tuple[Any, FloatArray]:
    """The weighted matrix [X − μ, 1] or X − μ, with its constant features zeroed, and μ.

    Of a CSC matrix only the columns that are over half stored are centred, which at most doubles
    their entries. The others have a mean below their standard deviation.
    """
    (m, n), varies = X.shape, features.rms > 0
    if not _design.is_sparse(X):
        A = np.empty((m, n + with_ones), order="F")
        np.subtract(X, features.mean, out=A[:, :n])
        A[:, n:] = 1
        A *= root_weights[:, None]
        A[:, np.flatnonzero(~varies)] = 0
        return A, features.mean
    subtracted = np.where(2 * np.diff(X.indptr) > m, features.mean, 0)
    ones = scipy.sparse.csc_array(np.ones((m, 1)))
    A = _design.canonical_csc(X - ones @ scipy.sparse.csc_array(subtracted[None]))
    A.data *= root_weights[A.indices] * np.repeat(varies, np.diff(A.indptr))
    if with_ones:
        A = scipy.sparse.hstack([A, scipy.sparse.csc_array(root_weights[:, None])], format="csc")
    return A, subtracted


def intercept_column(
    features: Moments, d: FloatArray | None, groups: IndexArray | None
) -> int | None:
    """A constant feature with no bound or group, if another feature has a large offset."""
    mean, std, _ = features
    is_usable = (std == 0) & (mean != 0) & (True if d is None else np.isinf(d))
    if groups is not None:
        is_usable &= np.bincount(groups)[groups] == 1
    has_offset = (std > 0) & (np.abs(mean) > _LARGE_OFFSET * std)
    return int(is_usable.argmax()) if is_usable.any() and has_offset.any() else None
