"""The tuned local solvers: `solve` and `lasso`."""

from __future__ import annotations

import math
from typing import Any

from mcps2 import _checks, _core, _design
from mcps2._operators import DaskOperator
from mcps2._result import (
    Result,
    build,
    warn_if_stopped,
)
from mcps2._types import ArrayLike, FloatArray, MatrixLike

TOL = 1e-8
MAX_ITER = 100_000


def settings(
    tol: float, max_iter: int, time_limit: float | None, n_threads: int | None
) -> tuple[float, int, float, int]:
    """The local solver's limits, checked."""
    if tol is TOL and max_iter is MAX_ITER and time_limit is None and n_threads is None:
        return TOL, MAX_ITER, math.inf, 0
    return (
        _checks.non_negative("tol", tol),
        _checks.integer("max_iter", max_iter, 1),
        _checks.time_limit(time_limit),
        _checks.n_threads(n_threads),
    )


def problem_rows(
    A: _design.Native, y: Any, m: int, penalty: _checks.Penalty, many: bool = False
) -> tuple[_design.Native, FloatArray]:
    """A and the checked y for the core. Of a tall Dask array, a few rows in their place.

    With `many`, y is a checked matrix with a signal in each column.
    """
    if type(A) is DaskOperator:
        from mcps2 import _tall  # on first use, since it would slow down `import mcps2` by a third

        if _tall.reduces(A, y.shape[1] if many else 1):
            return _tall.condensed(A, y, penalty, many)
    return A, y if many else _checks.vector("y", y, m, "rows")


def solve(
    A: MatrixLike,
    y: ArrayLike,
    lam: float,
    d: ArrayLike = 1.0,
    *,
    weights: ArrayLike | None = None,
    positive: bool = False,
    x0: ArrayLike | None = None,
    tol: float = TOL,
    max_iter: int = MAX_ITER,
    time_limit: float | None = None,
    n_threads: int | None = None,
) -> Result:
    """Find a local minimum of ``½‖y − Ax‖² + lam·Σ wᵢ(dᵢ|xᵢ| − ½xᵢ²)`` over ``|xᵢ| ≤ dᵢ``.

    Parameters
    ----------
    A : array, sparse matrix, linear operator or Dask array of shape (m, n)
        A float64 or float32 array in either memory order is read in place.
    y : array of shape (m,)
        The measurements.
    lam : float
        The strength of the penalty. A column stays at zero while its correlation with the
        residual is below ``lam * d``.
    d : float or array of shape (n,)
        The bound on the entries. It may be infinite where the weight is 0.
    weights : float or array of shape (n,), optional
        Multiplies the penalty; 0 leaves a column unpenalised.
    positive : bool
        Require ``x ≥ 0``.
    x0 : array of shape (n,), optional
        A warm start, clipped to the box. The result's objective is no higher than its.
    tol : float
        How far a coordinate may be from stationarity, as a fraction of its threshold
        ``lam * w * d`` or of ``‖aᵢ‖·‖y‖``, whichever is less.
    max_iter : int
        The most sweeps and exact solves, together.
    time_limit : float, optional
        Seconds.
    n_threads : int, optional
        All cores by default. The result does not depend on it.

    Returns
    -------
    Result
        With status ``"converged"``, `x` is stationary to `tol` and is no saddle. Any other status
        comes with a `ConvergenceWarning`.

    Examples
    --------
    >>> import mcps2
    >>> mcps2.solve([[1, 0, 1], [0, 1, 1]], [1, 1], lam=0.1).x
    array([0., 0., 1.])
    """
    native, m, n = _design.prepare(A)
    penalty = _checks.penalty(True, lam, d, weights, positive, n)
    fields = _core.solve(
        *problem_rows(native, y, m, penalty),
        penalty,
        _checks.start("x0", x0, n),
        *settings(tol, max_iter, time_limit, n_threads),
    )
    return warn_if_stopped(build(Result, fields), "solve")


def lasso(
    A: MatrixLike,
    y: ArrayLike,
    lam: float,
    d: ArrayLike = math.inf,
    *,
    weights: ArrayLike | None = None,
    positive: bool = False,
    x0: ArrayLike | None = None,
    tol: float = TOL,
    max_iter: int = MAX_ITER,
    time_limit: float | None = None,
    n_threads: int | None = None,
) -> Result:
    """Minimise ``½‖y − Ax‖² + lam·Σ wᵢ|xᵢ|`` over ``|xᵢ| ≤ dᵢ``.

    The arguments are those of `solve`, but `d` only bounds the entries and may be infinite.
    scikit-learn's `alpha` is ``lam / m``. The problem is convex, so ``"converged"`` means the
    global minimum.

    Examples
    --------
    >>> import mcps2
    >>> mcps2.lasso([[1, 0], [0, 1]], [1, 0.05], lam=0.1).x
    array([0.9, 0. ])
    """
    native, m, n = _design.prepare(A)
    penalty = _checks.penalty(False, lam, d, weights, positive, n)
    fields = _core.solve(
        *problem_rows(native, y, m, penalty),
        penalty,
        _checks.start("x0", x0, n),
        *settings(tol, max_iter, time_limit, n_threads),
    )
    return warn_if_stopped(build(Result, fields), "lasso")
