"""The cone, and proved bounds on the restricted eigenvalue.

Both notions follow Bickel, Ritov and Tsybakov, "Simultaneous analysis of Lasso and Dantzig
selector", Annals of Statistics 37 (2009). Here the quotient is by all of ‖v‖², as in the paper.
"""

from __future__ import annotations

import itertools
import math
import time
from dataclasses import dataclass

import numpy as np

from mcps2._input import _checks
from mcps2._pickling import public
from mcps2._types import ArrayLike, FloatArray, IndexArray
from mcps2.theory import _inputs
from mcps2.theory._condition import Condition, inequality, snapped
from mcps2.theory._inputs import EPSILON, largest

TIME_LIMIT = 10.0  # seconds, by default
_MOST_SIGNS = 12  # the largest k whose 2ᵏ⁻¹ sign patterns are all tried
_MOST_COLUMNS = 1000  # the largest n for which the whole of A is factorised
# A convex problem is solved on a working set: the columns added in a round, the most non-zeros,
# and the most rounds. They limit the cost of `nnls`; stopping early only loosens the bounds.
_NEW_COLUMNS, _MOST_ACTIVE, _ROUNDS = 100, 300, 10
# The upper bound is a local minimum, so the few best vectors each get some inverse iterations.
_STARTS, _INVERSE_ITERATIONS = 4, 20
_CONSTRAINT_WEIGHT = 1e3  # the weight of the row that stands for the cone's constraint
_NNLS_ITERATIONS = 10  # per unknown; SciPy's default is 3
_LEAST_PROGRESS = 1e-6  # inverse iteration ends at a smaller relative decrease
# Allowances for rounding. A vector is shrunk this fraction further than the cone asks. The bound
# from a projection needs A_S this well conditioned, and enlarges α by this fraction.
_CONE_SLACK, _LEAST_SINGULAR_RATIO, _PROJECTION_SLACK = 1e-12, 1e-8, 1e-6
_LEAST_NORM = 1e-140  # the square of a smaller norm is close to underflow


@public
@dataclass(frozen=True, eq=False, repr=False)
class EigenvalueBounds:
    """Proved bounds on the restricted eigenvalue φ.

    Attributes
    ----------
    lower, upper : float
        ``lower ≤ φ ≤ upper``, up to rounding.
    vector : ndarray of shape (n,)
        A unit vector in the cone with ``‖A @ vector‖² = upper``. If the support is empty the cone
        holds only zero; then this is zero and both bounds are infinite.

    See Also
    --------
    restricted_eigenvalue : Returns it.
    """

    lower: float
    upper: float
    vector: FloatArray

    def __repr__(self) -> str:
        return f"EigenvalueBounds(lower={self.lower:.4g}, upper={self.upper:.4g})"


def exceeds(statement: str, bounds: EigenvalueBounds, level: float) -> Condition:
    """The condition φ > level."""
    return inequality(statement, bounds.lower - level, bounds.upper - level)


class _ConeProblems:
    """Convex problems on the cone. Their solutions bound φ from above, their duals from below."""

    def __init__(self, A: FloatArray, support: IndexArray, alpha: float, deadline: float) -> None:
        self.A, self.support, self.alpha, self.deadline = A, support, alpha, deadline
        self.rest = _inputs.outside(support, A.shape[1])
        norms = np.sqrt(np.einsum("ij,ij->j", A, A))
        self.scale = max(largest(norms[support]), _inputs.SMALLEST)
        self.rounding = 4 * len(A) * EPSILON * (self.scale + alpha * largest(norms[self.rest]))

    def is_out_of_time(self) -> bool:
        return time.monotonic() >= self.deadline

    def on_support(self, values: ArrayLike) -> FloatArray:
        v = np.zeros(self.A.shape[1])
        v[self.support] = values
        return v

    def feasible_point(self, v: FloatArray) -> tuple[float, FloatArray]:
        """‖Av‖² and v, once v is shrunk into the cone and has length 1."""
        v = v.copy()
        allowed = self.alpha * np.abs(v[self.support]).sum() * (1 - _CONE_SLACK)
        used = np.abs(v[self.rest]).sum()
        if used > allowed:
            v[self.rest] *= allowed / used
        if not v.any():
            return math.inf, v
        v /= largest(v)
        v /= np.linalg.norm(v)
        return float(np.sum((self.A @ v) ** 2)), v

    def _solve(self, start: FloatArray, signs: FloatArray, columns: IndexArray) -> FloatArray:
        """Non-negative least squares in |v_S|, the two halves of v on `columns`, and a slack."""
        from scipy.optimize import nnls

        k, unit = signs.size, min(self.alpha, 1.0)
        indices = np.concatenate([self.support, columns, columns])
        factors = np.concatenate([signs, np.repeat([unit, -unit], columns.size)])
        system = np.zeros((len(self.A) + 2, indices.size + 1))
        system[:-2, :-1] = self.A[:, indices] * (factors / self.scale)
        system[-2] = _CONSTRAINT_WEIGHT
        system[-2, :k] *= -1
        system[-2, k:-1] *= unit / self.alpha
        # The problem is homogeneous, so asking only roughly for startᵀv = 1 just rescales v.
        system[-1, :-1] = start[indices] * factors
        target = np.zeros(len(system))
        target[-1] = 1
        try:
            solution = nnls(system, target, maxiter=_NNLS_ITERATIONS * system.shape[1])[0]
        except (RuntimeError, np.linalg.LinAlgError):
            return start  # both bounds are valid for any vector
        return np.bincount(indices, solution[:-1] * factors, start.size).astype(np.float64)

    def minimise(self, start: FloatArray) -> tuple[FloatArray, float]:
        """Minimises ‖Av‖ over the cone with ``startᵀv`` fixed and the signs of `start` on S.

        Also returns a lower bound on ‖Av‖/‖v_S‖₁ over all of the cone with those signs.
        """
        signs = np.where(start[self.support] < 0, -1.0, 1.0)
        v, columns = start, self.rest[:0]
        for n_rounds in range(_ROUNDS + 1):
            image = self.A @ v
            correlations = image @ self.A
            off = np.abs(correlations[self.rest])
            active = self.rest[(v[self.rest] != 0) | (start[self.rest] != 0)]
            is_solved = largest(off) <= largest(correlations[columns])
            is_at_limit = n_rounds == _ROUNDS or active.size > _MOST_ACTIVE or self.is_out_of_time()
            if (n_rounds and is_solved) or is_at_limit:
                break
            columns = np.union1d(active, self.rest[np.argsort(off)[-_NEW_COLUMNS:]])
            v = self._solve(start, signs, columns)
        # For a unit u, ‖Av‖ ≥ uᵀAv ≥ ‖v_S‖₁·(minᵢ sᵢaᵢᵀu − α‖A_S̄ᵀu‖∞), however u was found.
        gain = float((signs * correlations[self.support]).min()) - self.alpha * largest(off)
        length = float(np.linalg.norm(image))
        return v, max(gain / length - self.rounding, 0.0) if length > _LEAST_NORM else 0.0

    def inverse_iteration(self, value: float, v: FloatArray) -> tuple[float, FloatArray]:
        """Inverse iteration within the cone, for as long as it lowers ‖Av‖² at ‖v‖ = 1."""
        for _ in range(_INVERSE_ITERATIONS):
            if not self.rounding**2 < value < math.inf:
                break
            lowered, moved = self.feasible_point(self.minimise(v)[0])
            if not lowered < value * (1 - _LEAST_PROGRESS):
                break
            value, v = lowered, moved
        return value, v


def _smallest_singular(A: FloatArray) -> tuple[float, FloatArray]:
    """A lower bound on min ‖Av‖ at ‖v‖ = 1, and that v."""
    m, n = A.shape
    used = min(n, m + 1)  # that many columns are already dependent
    _, sigma, Vt = np.linalg.svd(A[:, :used], full_matrices=used > m)
    bound = max(float(sigma[-1] - 8 * n * EPSILON * sigma[0]), 0.0) if m >= n else 0.0
    return bound, np.pad(Vt[-1], (0, n - used))


def _bound_from_projection(cone: _ConeProblems, sigma: float) -> float:
    """A lower bound on φ from ‖Av‖ ≥ σ·‖v_S + A_S†A_S̄·v_S̄‖, where σ = σ_min(A_S)."""
    if sigma <= _LEAST_SINGULAR_RATIO * cone.scale:
        return 0.0
    A, k, alpha = cone.A, cone.support.size, cone.alpha
    fits = np.abs(np.linalg.pinv(A[:, cone.support]) @ A)[:, cone.rest]
    safe_alpha = alpha * (1 + _PROJECTION_SLACK)
    in_l2 = max(1 - safe_alpha * math.sqrt(k * largest((fits**2).sum(axis=0))), 0)
    in_l1 = max(1 - safe_alpha * largest(fits.sum(axis=0)), 0)
    return sigma**2 * max(in_l2**2 / (1 + k * alpha**2), in_l1**2 / (k * (1 + alpha**2)))


def eigenvalue_bounds(
    A: FloatArray, support: IndexArray, alpha: float, time_limit: float
) -> EigenvalueBounds:
    """`restricted_eigenvalue` for checked arguments."""
    deadline = time.monotonic() + time_limit
    (m, n), k = A.shape, support.size
    if k == 0:
        return EigenvalueBounds(math.inf, math.inf, np.zeros(n))
    is_tall = m >= n and n <= _MOST_COLUMNS
    reduced = np.asarray(np.linalg.qr(A, mode="r")) if is_tall else A  # with the same ‖Av‖
    cone = _ConeProblems(reduced, support, alpha, deadline)
    sigma, weakest = _smallest_singular(A[:, support])
    found = [cone.feasible_point(cone.on_support(weakest))]
    if alpha == 0 or k == n or sigma == 0:
        return EigenvalueBounds(min(sigma**2, found[0][0]), *found[0])

    lower = _bound_from_projection(cone, sigma)
    if is_tall:
        overall, direction = _smallest_singular(cone.A)
        lower = max(lower, overall**2)
        found.append(cone.feasible_point(direction))
        # Or reach the cone by adding to v_S, which costs little when α is large.
        direction[support] += np.copysign(np.abs(direction).sum() / (alpha * k), direction[support])
        found.append(cone.feasible_point(direction))
    if k <= _MOST_SIGNS:
        # ‖v‖² ≤ (1 + α²)·‖v_S‖₁² on the cone, and v and −v are alike.
        least = math.inf
        for signs in itertools.product((1.0, -1.0), repeat=k - 1):
            v, bound = cone.minimise(cone.on_support((1.0, *signs)))
            least = min(least, bound)
            found = sorted([*found, cone.feasible_point(v)], key=lambda pair: pair[0])[:_STARTS]
            if cone.is_out_of_time() or found[0][0] <= cone.rounding**2:
                least = 0.0  # the patterns not seen are bounded by nothing
                break
        lower = max(lower, least**2 / (1 + alpha**2))
    upper, vector = min((cone.inverse_iteration(*pair) for pair in found), key=lambda pair: pair[0])
    return EigenvalueBounds(min(lower, upper), upper, vector)


def restricted_eigenvalue(
    A: ArrayLike, support: ArrayLike, alpha: float, *, time_limit: float | None = TIME_LIMIT
) -> EigenvalueBounds:
    """Bounds on φ, the least ``‖Av‖²/‖v‖²`` over the cone ``‖v_S̄‖₁ ≤ alpha·‖v_S‖₁``.

    The upper bound is attained by a vector in the cone. The lower bound is proved, never sampled:
    by duality in one convex problem for each pattern of signs on S, if S has at most 12 entries,
    and otherwise by weaker formulas.

    Parameters
    ----------
    A : array of shape (m, n)
    support : array of int, or boolean mask of shape (n,)
    alpha : float
        Zero or more.
    time_limit : float, optional
        Seconds after which no further convex problem is begun. The bounds stay valid, but are
        further apart.

    Returns
    -------
    EigenvalueBounds

    See Also
    --------
    in_cone : Tests a vector.

    References
    ----------
    - Cerone, Fosson, Regruto and Salam (2025), arXiv:2502.10853.
    - Bickel, Ritov and Tsybakov (2009). Simultaneous analysis of Lasso and Dantzig selector.

    Examples
    --------
    >>> from mcps2 import theory
    >>> theory.restricted_eigenvalue([[1, 0], [0, 0]], [0], alpha=2)
    EigenvalueBounds(lower=0.2, upper=0.2)
    """
    matrix = _inputs.matrix(A)
    return eigenvalue_bounds(
        matrix,
        _inputs.support(support, matrix.shape[1]),
        _checks.scale("alpha", alpha, also=0),
        _checks.time_limit(time_limit),
    )


def in_cone(v: ArrayLike, support: ArrayLike, alpha: float) -> Condition:
    """Whether ``‖v_S̄‖₁ ≤ alpha·‖v_S‖₁``, with the right side minus the left as the margin.

    See Also
    --------
    restricted_eigenvalue : The least curvature over this cone.

    Examples
    --------
    >>> from mcps2 import theory
    >>> theory.in_cone([1, -2, 0.5], [0], alpha=3).margin
    0.5
    """
    array = _checks.float_array("v", v)
    sizes = np.abs(_inputs.vector("v", array, len(array) if array.ndim else 1, "columns"))
    indices = _inputs.support(support, sizes.size)
    allowed = _checks.scale("alpha", alpha, also=0) * sizes[indices].sum()
    used = sizes[_inputs.outside(indices, sizes.size)].sum()
    margin = snapped(allowed - used, 8 * EPSILON * used)
    return inequality("‖v_S̄‖₁ ≤ α‖v_S‖₁", margin, strict=False)
