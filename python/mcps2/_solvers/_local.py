"""`solve` and `lasso`: local minima by the core's working-set coordinate descent."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from mcps2 import _core
from mcps2._input import _blocks, _checks, _design
from mcps2._input._blocks import UNLABELLED
from mcps2._input._operators import DaskOperator
from mcps2._result import Result, build, warn_if_stopped
from mcps2._types import ArrayLike, MatrixLike, NumberArray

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
    A: _design.Native,
    y: Any,
    blocks: _blocks.Layout | None,
    m: int,
    penalty: _checks.Penalty,
    many: bool = False,
) -> tuple[_design.Native, NumberArray]:
    """A and the checked y for the core. A tall, real Dask array is reduced to a few rows.

    With `many`, y is a checked matrix with a signal in each column.
    """
    if blocks is not None and not _blocks.is_one_real_signal(blocks):
        return A, y
    if type(A) is DaskOperator:
        # On first use, since it would slow down `import mcps2` by a third.
        from mcps2._reduce import _tall

        if _tall.is_worth_reducing(A, y.shape[1] if many else 1):
            return _tall.for_solve(A, y, penalty, many)
    return A, y if many else _checks.vector("y", y, m, "rows")


def problem(
    A: MatrixLike,
    prepared: tuple[_design.Native, int, int],
    y: ArrayLike,
    concave: bool,
    lam: Any,
    d: Any,
    weights: Any,
    positive: Any,
    groups: ArrayLike | None,
) -> tuple[_design.Native, NumberArray, _blocks.Layout | None, _checks.Penalty]:
    """The leading arguments of the core's local solvers, for A and what `prepare` made of it."""
    native, m, n = prepared
    grouped = None
    # The usual arguments stand in the order of the columns already.
    is_in_order = (
        type(d) in UNLABELLED and type(weights) in UNLABELLED and type(positive) in UNLABELLED
    )
    if not (is_in_order and groups is None and type(A) is np.ndarray):
        columns = _design.columns(A, prepared)
        grouped, d, weights, positive = _blocks.by_column(columns, groups, d, weights, positive)
    penalty = _checks.penalty(concave, lam, d, weights, positive, n)
    measured, blocks = _blocks.measurements(native, y, m, grouped, penalty[4])
    native, measured = problem_rows(native, measured, blocks, m, penalty)
    return native, measured, blocks, penalty


def solve(
    A: MatrixLike,
    y: ArrayLike,
    lam: float,
    d: ArrayLike = 1.0,
    *,
    weights: ArrayLike | None = None,
    positive: ArrayLike = False,
    groups: ArrayLike | None = None,
    x0: ArrayLike | None = None,
    tol: float = TOL,
    max_iter: int = MAX_ITER,
    time_limit: float | None = None,
    n_threads: int | None = None,
) -> Result:
    """Find a local minimum of ``½‖y − Ax‖² + lam·Σ wᵢ(dᵢ|xᵢ| − ½xᵢ²)`` over ``|xᵢ| ≤ dᵢ``.

    Here ``|xᵢ|`` is the norm of a block of entries that are zero together: a real or complex
    number, a row of x if there are several signals, or all the rows of a group.

    Parameters
    ----------
    A : array, sparse matrix, linear operator or Dask array of shape (m, n)
        Real or complex. An array in single or double precision, and in either memory order, is
        read in place.
    y : array of shape (m,) or (m, T)
        The measurements, real or complex. Several columns are signals that share one support. An
        operator's own dimensions may take the place of m.
    lam : float
        The strength of the penalty. A column stays at zero while its correlation with the
        residual is below its threshold, ``lam * weights * d``.
    d : float or array of shape (n,)
        The bound on the entries. It may be infinite where the weight is 0.
    weights : float or array of shape (n,), optional
        Multiplies the penalty; 0 leaves a column unpenalised.
    positive : bool or array of shape (n,)
        Require ``x ≥ 0``, of all the columns or of those that are marked True. For real data.
    groups : array of shape (n,), optional
        A label for each column, in any order. A group is zero or non-zero as a whole. Its columns
        have equal `d`, `weights` and `positive`, which may also be given per group, by sorted
        label. A Series is matched by its index to these labels, or to a data frame's columns.
    x0 : array shaped like x, optional
        A warm start, clipped to the box. The result's objective is no higher than its.
    tol : float
        How far a coordinate may be from stationarity, as a fraction of its threshold or of
        ``‖aᵢ‖·‖y‖``, whichever is less.
    max_iter : int
        The most iterations: sweeps, gradient steps and exact solves all count.
    time_limit : float, optional
        Seconds.
    n_threads : int, optional
        All cores by default. The result does not depend on it.

    Returns
    -------
    Result
        With status ``"converged"``, `x` is stationary to `tol` and is no saddle. Any other status
        comes with a `ConvergenceWarning`.

    See Also
    --------
    path : Many values of `lam`.
    Solver : Many `y` with one `A`.
    solve_global : The global minimum, with a proof.
    recover : The support, with no `lam` to choose.

    Notes
    -----
    The penalty is the minimax concave penalty (MCP), on the box where it has not yet turned flat.
    The objective is not convex, so the result can depend on `x0`. :doc:`The methods </method>` are
    an active set on the Gram matrix for a small problem; coordinate descent on working sets for a
    large one, with Anderson acceleration, truncated Newton steps and safe screening; and FISTA with
    conjugate gradients for a large support on an operator. :doc:`The guide </guide>` says how to
    choose `lam` and `d`.

    References
    ----------
    - Cerone, Fosson, Regruto and Salam (2025), arXiv:2502.10853.
    - Zhang (2010). Nearly unbiased variable selection under minimax concave penalty.
    - Bertrand and Massias (2021). Anderson acceleration of coordinate descent.
    - Beck and Teboulle (2009). A fast iterative shrinkage-thresholding algorithm for linear inverse
      problems.

    Examples
    --------
    >>> import mcps2
    >>> mcps2.solve([[1, 0, 1], [0, 1, 1]], [1, 1], lam=0.1).x
    array([0., 0., 1.])
    """
    prepared = _design.prepare(A)
    arguments = problem(A, prepared, y, True, lam, d, weights, positive, groups)
    fields = _core.solve(
        *arguments,
        None if x0 is None else _blocks.start("x0", x0, _design.columns(A, prepared), arguments[2]),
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
    positive: ArrayLike = False,
    groups: ArrayLike | None = None,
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

    Returns
    -------
    Result

    See Also
    --------
    solve : The concave penalty, which shrinks large entries less.

    Notes
    -----
    With `groups` this is the group Lasso, and with several columns in `y` the multi-task Lasso.

    References
    ----------
    - Tibshirani (1996). Regression shrinkage and selection via the lasso.
    - Yuan and Lin (2006). Model selection and estimation in regression with grouped variables.

    Examples
    --------
    >>> import mcps2
    >>> mcps2.lasso([[1, 0], [0, 1]], [1, 0.05], lam=0.1).x
    array([0.9, 0. ])
    """
    prepared = _design.prepare(A)
    arguments = problem(A, prepared, y, False, lam, d, weights, positive, groups)
    fields = _core.solve(
        *arguments,
        None if x0 is None else _blocks.start("x0", x0, _design.columns(A, prepared), arguments[2]),
        *settings(tol, max_iter, time_limit, n_threads),
    )
    return warn_if_stopped(build(Result, fields), "lasso")
