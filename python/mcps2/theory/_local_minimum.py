"""Whether a given point is a local minimum.

The objective is piecewise quadratic on a box. So a point is a local minimum exactly when no
feasible direction has a negative slope, and none of those with slope zero has negative curvature.
"""

from __future__ import annotations

import itertools
import math

import numpy as np

from mcps2._input import _checks
from mcps2._types import ArrayLike, FloatArray
from mcps2.theory import _inputs
from mcps2.theory._condition import Condition, all_of, inequality, snapped

STATEMENT = "x is a local minimum"
_CURVATURE = "no level direction curves downwards"
_AT_BOUND = 1e-12  # an entry this close to d, as a fraction of it, lies on the bound
_FLAT = 1e-11  # curvature that counts as none, once the Hessian's diagonal is at most 1
_MOST_BLOCKS = 1 << 14  # enough for every principal block of 14 tied entries
_TIE_MARGIN = 10  # a slope within this many times the largest violation counts as zero


def _is_copositive(S: FloatArray) -> bool | None:
    """Whether vᵀSv ≥ 0 for all v ≥ 0, or None if deciding it would take too long.

    This is the criterion of Kaplan, "A test for copositive matrices", Linear Algebra and its
    Applications 313 (2000). The solvers have another, in the core, which is a heuristic on a
    large S. A proof must be exact, and share no fault with the solvers that it tests.
    """
    from scipy.sparse.csgraph import connected_components

    if (S.diagonal() < 0).any():
        return False
    holds: bool | None = True
    # Entries between groups are not negative, so they can only add to vᵀSv.
    count, labels = connected_components(S < 0, directed=False)
    for label in range(count):
        group = np.flatnonzero(labels == label)
        if np.linalg.eigvalsh(S[np.ix_(group, group)])[0] >= 0:
            continue
        # A smallest block that is not copositive has a positive eigenvector for its least
        # eigenvalue, which is negative.
        budget = _MOST_BLOCKS
        for size in range(2, group.size + 1):
            budget -= math.comb(group.size, size)
            if budget < 0:
                holds = None
                break
            rows = np.array(list(itertools.combinations(group, size)))
            blocks = S[rows[:, :, None], rows[:, None, :]]
            v = np.abs(np.linalg.eigh(blocks)[1][:, :, 0])
            if (np.einsum("bi,bij,bj->b", v, blocks, v) < 0).any():
                return False
    return holds


def _curvature(columns: FloatArray, concavity: FloatArray, n_free: int) -> Condition:
    """The second-order condition on the critical cone.

    The first `n_free` columns may move either way, and the others forwards only.
    """
    m, size = columns.shape
    if size == 0 or (size > m and not concavity.any()):
        return inequality(_CURVATURE, 0.0 if size else math.inf, strict=False)
    scale = np.sqrt(np.sum(columns**2, axis=0) + concavity)
    scale[scale == 0] = 1
    hessian = (columns / scale).T @ (columns / scale) - np.diag(concavity / scale**2)

    def least(order: int) -> float:
        values = np.linalg.eigvalsh(hessian[:order, :order])
        return float(snapped(values.min(initial=math.inf), _FLAT))

    # The least curvature over the cone lies between that over its span and over its free part.
    low = least(size)
    high = low if n_free == size else min(least(n_free), float(hessian.diagonal().min()))
    high = float(snapped(high, _FLAT))
    if low >= 0 or high < 0:
        return inequality(_CURVATURE, low, high, strict=False)
    hessian += 2 * _FLAT * np.eye(size)
    coupling = hessian[:n_free, n_free:]
    eliminated = np.linalg.solve(hessian[:n_free, :n_free], coupling)
    schur_complement = hessian[n_free:, n_free:] - coupling.T @ eliminated
    holds = _is_copositive(schur_complement)
    return Condition(_CURVATURE, holds, 0.0 if holds else low, 0.0 if holds is False else high)


def is_local_minimum(
    A: ArrayLike,
    y: ArrayLike,
    x: ArrayLike,
    lam: float,
    d: ArrayLike = 1.0,
    *,
    penalty: str = "mcps2",
    weights: ArrayLike | None = None,
    positive: ArrayLike = False,
    tol: float = 1e-6,
) -> Condition:
    """Test whether `x` is a local minimum, strict or not, by necessary and sufficient conditions.

    The test also settles ties, where an entry at zero or at its bound could move with slope zero.
    That is NP-hard in general, and may be left undecided if more than 14 tied entries interact.

    Parameters
    ----------
    A, y, lam, d, weights, positive
        As in `mcps2.solve`, with a dense `A`.
    x : array of shape (n,)
        The point to test. Only exact zeros count as zeros.
    penalty : {"mcps2", "lasso"}
    tol : float
        How far `x` may be from stationarity, measured as in `mcps2.solve`.

    Returns
    -------
    Condition
        With the parts ``"box"``; ``"stationary"``, for the entries that can move both ways
        smoothly; ``"pinned"``, for those at zero or at a bound; and ``"curvature"``. Parts that an
        earlier failure leaves undefined are absent.

    See Also
    --------
    theorem1 : A sufficient condition, from the true signal.

    Examples
    --------
    Two equal columns that share their coefficient are a saddle.

    >>> from mcps2 import theory
    >>> test = theory.is_local_minimum([[1, 1]], [0.875], [0.375, 0.375], lam=0.2)
    >>> test.parts["stationary"].holds, test.holds
    (True, False)
    """
    A = _inputs.matrix(A)
    m, n = A.shape
    y, x = _inputs.vector("y", y, m, "rows"), _inputs.vector("x", x, n, "columns")
    concave = _checks.choice("penalty", penalty, ("mcps2", "lasso")) == "mcps2"
    _, lam, d, weights, signs = _checks.penalty(concave, lam, d, weights, positive, n)
    tol = _checks.non_negative("tol", tol)
    if tol >= 1:
        raise ValueError(f"tol must be below 1, but is {tol}")
    bound, strength = np.zeros(n) + d, np.zeros(n) + lam * weights
    slope = strength * np.where(strength > 0, bound, 0) if concave else strength
    concavity = strength if concave else np.zeros(n)

    to_bound = snapped(bound - np.abs(x), _AT_BOUND * np.abs(x))
    is_positive = np.zeros(n) + signs > 0
    inside = min(to_bound.min(), x[is_positive].min(initial=math.inf))
    parts = {"box": inequality("x lies in the box", inside, strict=False)}
    if not parts["box"]:
        return all_of(STATEMENT, parts)

    # The slope of the objective as each entry rises and as it falls; ∞ where the box forbids it.
    smooth = (A @ x - y) @ A - concavity * x
    up = np.where((to_bound == 0) & (x > 0), math.inf, smooth + np.where(x >= 0, slope, -slope))
    is_lowest = ((to_bound == 0) & (x < 0)) | ((x == 0) & is_positive)
    down = np.where(is_lowest, math.inf, np.where(x <= 0, slope, -slope) - smooth)
    norms, y_norm = np.sqrt(np.einsum("ij,ij->j", A, A)), math.hypot(*y)
    unit = np.minimum(np.where(slope > 0, slope, math.inf), norms * y_norm)
    rounding = _inputs.ROUNDING * (norms * (y_norm + norms @ np.abs(x)) + slope * (x != 0))
    slack = np.minimum(up, down) + rounding + tol * unit
    is_smooth = np.isfinite(up + down) & ((x != 0) | (slope == 0))
    for name, statement, chosen in (
        ("stationary", "the free entries have slope 0", is_smooth),
        ("pinned", "the other entries have no negative slope", ~is_smooth),
    ):
        parts[name] = inequality(statement, slack[chosen].min(initial=math.inf), strict=False)
    if slack.min() < 0:
        return all_of(STATEMENT, parts)

    # A tie is a slope that x is too inexact to tell from zero. That may be far less than tol.
    violation = -(np.minimum(up, down) + rounding)
    inexactness = _inputs.largest(violation[violation > 0] / unit[violation > 0])
    tie_tolerance = rounding + min(tol, max(_TIE_MARGIN * inexactness, _FLAT)) * unit
    rises, falls = (up <= tie_tolerance) | is_smooth, (down <= tie_tolerance) | is_smooth
    free, tied = np.flatnonzero(rises & falls), np.flatnonzero(rises ^ falls)
    moving = np.concatenate([free, tied])
    columns = A[:, moving] * np.where(rises[moving], 1, -1)
    parts["curvature"] = _curvature(columns, concavity[moving], free.size)
    return all_of(STATEMENT, parts)
