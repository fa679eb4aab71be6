"""A problem instance (A, x, noise), split at the support, and its irrepresentable norm."""

from __future__ import annotations

import math

import numpy as np

from mcps2._input import _checks
from mcps2._types import ArrayLike, FloatArray, IndexArray
from mcps2.theory import _inputs
from mcps2.theory._condition import snapped
from mcps2.theory._inputs import largest

# Beyond this condition number of A_S, its Gram matrix is singular in double precision.
_WORST_CONDITIONING = 1e8


class SupportSplit:
    """A's columns split into S and S̄, with ``A_SᵀA_S = V·diag(eigenvalues)·Vᵀ``."""

    def __init__(self, A: FloatArray, support: IndexArray) -> None:
        (m, n), k = A.shape, support.size
        if k > m:
            raise ValueError(
                f"the support has {k} entries but A has only {m} rows, so A_S lacks full rank"
            )
        self.A, self.support, self.rest = A, support, _inputs.outside(support, n)
        self.U, sigma, Vt = np.linalg.svd(A[:, support], full_matrices=False)
        if k and not sigma[-1] * _WORST_CONDITIONING > sigma[0]:
            raise ValueError(
                "A_S must have full rank, but the columns on the support are linearly dependent, "
                f"or nearly so: their singular values run from {sigma[0]:.3g} to {sigma[-1]:.3g}"
            )
        if k and sigma[-1] < _inputs.SMALLEST:
            raise ValueError("the columns on the support are too small; rescale the problem")
        self.V, self.eigenvalues = Vt.T, sigma**2
        self.smallest_eigenvalue = float(self.eigenvalues.min(initial=math.inf))
        # The relative error of whatever is computed from this factorisation.
        self.rounding = _inputs.ROUNDING * (float(sigma[0] / sigma[-1]) if k else 1.0)
        coefficients = (self.V / sigma) @ (self.U.T @ A)
        self.irrepresentable = largest(np.abs(coefficients).sum(axis=0)[self.rest])


class Instance(SupportSplit):
    """``y = Ax + noise`` with x in the box. Only Lasso's box may be `unbounded`."""

    def __init__(
        self,
        A: ArrayLike,
        x: ArrayLike,
        d: ArrayLike,
        noise: ArrayLike | None,
        *,
        unbounded: bool = False,
    ) -> None:
        matrix = _inputs.matrix(A)
        m, n = matrix.shape
        self.x = _inputs.vector("x", x, n, "columns")
        self.d = np.zeros(n) + _checks.per_column("d", d, n, math.inf if unbounded else None)
        self.noise = np.zeros(m) if noise is None else _inputs.vector("noise", noise, m, "rows")
        for i in np.flatnonzero(np.abs(self.x) > self.d)[:1]:
            raise ValueError(f"x[{i}] is {self.x[i]}, outside the box: d is {self.d[i]}")
        super().__init__(matrix, np.flatnonzero(self.x))
        self.x_S, self.d_S = self.x[self.support], self.d[self.support]
        self.signs = np.sign(self.x_S)
        self.smallest_entry = float(np.abs(self.x_S).min(initial=math.inf))
        correlations = self.noise @ matrix
        self.noise_on = correlations[self.support]  # A_Sᵀη
        self.noise_off = largest(correlations[self.rest])  # ‖A_S̄ᵀη‖∞

    def box_margins(self, shift: FloatArray) -> FloatArray:
        """How far ``x_S + shift`` is from each of its 2k bounds, along the last axis."""
        margins = np.concatenate([self.d_S - self.x_S - shift, self.d_S + self.x_S + shift], -1)
        return snapped(margins, self.rounding * np.abs(shift).max(-1, initial=0, keepdims=True))


def irrepresentable_norm(A: ArrayLike, support: ArrayLike) -> float:
    """``‖A_S† A_S̄‖₁``. The (ω, S) irrepresentable condition says that it is below 1/ω.

    Parameters
    ----------
    A : array of shape (m, n)
    support : array of int, or boolean mask of shape (n,)
        The columns S, which must be linearly independent.

    Returns
    -------
    float
        The largest ℓ₁ norm among the coefficients that fit another column by those in S. It is 0
        if S is empty or holds every column.

    See Also
    --------
    lasso_condition, mcps2_condition : The conditions that bound it.

    References
    ----------
    - Cerone, Fosson, Regruto and Salam (2025), arXiv:2502.10853.
    - Zhao and Yu (2006). On model selection consistency of Lasso.

    Examples
    --------
    >>> from mcps2 import theory
    >>> theory.irrepresentable_norm([[1, 0, 0.5], [0, 1, 0.25]], [0, 1])
    0.75
    """
    matrix = _inputs.matrix(A)
    return SupportSplit(matrix, _inputs.support(support, matrix.shape[1])).irrepresentable
