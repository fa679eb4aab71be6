"""The tuned local solvers: `solve`, `lasso` and `Solver`."""

from __future__ import annotations

import math
import warnings
from copy import deepcopy
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcps2 import _checks, _core, _design
from mcps2._containers import unwrapped
from mcps2._operators import Operator
from mcps2._result import (
    STALL_ADVICE,
    STALLED,
    STATUSES,
    ConvergenceWarning,
    Result,
    build,
    public,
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
    fields = _core.solve(
        native,
        _checks.vector("y", y, m, "rows"),
        _checks.penalty(True, lam, d, weights, positive, n),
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
    fields = _core.solve(
        native,
        _checks.vector("y", y, m, "rows"),
        _checks.penalty(False, lam, d, weights, positive, n),
        _checks.start("x0", x0, n),
        *settings(tol, max_iter, time_limit, n_threads),
    )
    return warn_if_stopped(build(Result, fields), "lasso")


@public
class Solver:
    """`solve` for many `y` with one `A`, which is checked and measured once.

    A dense `A` of up to a few thousand columns also has its Gram matrix cached. Several threads
    may use one Solver at the same time. It can be pickled, and so sent to joblib or Dask workers.

    Parameters
    ----------
    A, lam, d, weights, positive, tol, max_iter, n_threads
        As in `solve`.
    time_limit : float, optional
        Seconds for each call of a method.
    copy : bool, optional
        Whether to keep a private copy of `A`, so that later changes to it have no effect. By
        default an array in memory is copied and a memory-mapped one is not. Operators and Dask
        arrays never are. What is not copied must not change.

    Examples
    --------
    >>> import mcps2
    >>> solver = mcps2.Solver([[1, 0, 1], [0, 1, 1]], lam=0.1)
    >>> [result.support.tolist() for result in solver.solve_many([[1, 1], [1, 0]])]
    [[2], [0]]
    >>> solver.encode([[1, 1], [1, 0]]).T
    array([[0., 0., 1.],
           [1., 0., 0.]])
    """

    def __init__(
        self,
        A: MatrixLike,
        lam: float,
        d: ArrayLike = 1.0,
        *,
        weights: ArrayLike | None = None,
        positive: bool = False,
        tol: float = TOL,
        max_iter: int = MAX_ITER,
        time_limit: float | None = None,
        n_threads: int | None = None,
        copy: bool | None = None,
    ) -> None:
        native, self._m, self._n = _design.prepare(A)
        penalty = _checks.penalty(True, lam, d, weights, positive, self._n)
        limits = settings(tol, max_iter, time_limit, n_threads)
        if isinstance(native, Operator):
            limits = (*limits[:3], 1)  # a user's operator need not be safe for threads
        if not isinstance(unwrapped(A), np.memmap) if copy is None else _checks.flag("copy", copy):
            native = _design.private_copy(native)
        self._solver = _core.PreparedSolver(native, penalty, *limits)
        self._native = native
        self._keywords = deepcopy(
            {
                "lam": lam,
                "d": d,
                "weights": weights,
                "positive": positive,
                "tol": tol,
                "max_iter": max_iter,
                "time_limit": time_limit,
                "n_threads": n_threads,
            }
        )

    def solve(self, y: ArrayLike, x0: ArrayLike | None = None) -> Result:
        """Solve for one `y`, from the warm start `x0` if there is one."""
        fields = self._solver.solve(
            _checks.vector("y", y, self._m, "rows"), _checks.start("x0", x0, self._n)
        )
        return warn_if_stopped(build(Result, fields), "Solver.solve")

    def _signals(self, Y: ArrayLike) -> FloatArray:
        """Y, checked, with a signal in each row."""
        array = _checks.real_array("Y", Y)
        if array.ndim != 2 or array.shape[0] != self._m:
            raise ValueError(f"Y must have shape ({self._m}, T), but has shape {array.shape}")
        return _checks.float_array("Y", array.T)

    def solve_many(self, Y: ArrayLike) -> list[Result]:
        """Solve for each column of `Y`, which has shape (m, T), on all cores.

        Each result is that of the method `solve`. Its `solve_time` is a share of the call's.
        """
        solved = self._solver.solve_many(self._signals(Y))
        _warn_of_stops("Solver.solve_many", np.array([fields[3] for fields in solved]))
        return [build(Result, fields) for fields in solved]

    def encode(self, Y: ArrayLike) -> FloatArray:
        """The coefficients of `solve_many`, as an array of shape (n, T). It is the fastest way.

        Every column is a local minimum, unless a `ConvergenceWarning` says otherwise.
        """
        coefs, codes = self._solver.encode(self._signals(Y))
        _warn_of_stops("Solver.encode", codes)
        return coefs

    def __getstate__(self) -> dict[str, Any]:
        return {"A": _design.source(self._native), "keywords": self._keywords}

    def __setstate__(self, state: dict[str, Any]) -> None:
        # The caches are made again, which is about as quick as sending them.
        Solver.__init__(self, state["A"], **state["keywords"], copy=False)


def _warn_of_stops(who: str, codes: NDArray[Any]) -> None:
    """One warning for each reason that kept columns of Y from converging."""
    for code in np.unique(codes[codes != 0]).tolist():
        stopped = np.flatnonzero(codes == code)
        where = f"on {stopped.size} columns of Y from column {stopped[0]}"
        message = f"{who} stopped at its {STATUSES[code]} {where}; raise {STATUSES[code]}"
        if code == STALLED:
            message = f"{who} stalled {where}: {STALL_ADVICE}"
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
