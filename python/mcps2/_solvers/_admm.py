"""`admm`: the paper's Algorithm 1, the alternating direction method of multipliers (ADMM)."""

from __future__ import annotations

import warnings
from dataclasses import dataclass

from mcps2 import _core
from mcps2._input import _blocks, _checks, _design
from mcps2._result import ConvergenceWarning, Result, Status, build, public, warn_if_stopped
from mcps2._solvers import _local
from mcps2._types import ArrayLike, FloatArray, NumberArray

_AT_A_SADDLE = "it rests at a saddle; change z0, or pass x to solve as x0, which leaves saddles"


@public
@dataclass(frozen=True, eq=False)
class AdmmHistory:
    """One entry per iteration t.

    Attributes
    ----------
    objective : ndarray
        The objective at ``z_t``.
    primal_residual : ndarray
        ``‖x_t − z_t‖``.
    dual_residual : ndarray
        ``rho·‖z_t − z_{t−1}‖``.

    See Also
    --------
    admm : Keeps it with ``history=True``.
    """

    objective: FloatArray
    primal_residual: FloatArray
    dual_residual: FloatArray


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AdmmResult(Result):
    """The `Result` of `admm`, whose `x` is the algorithm's last ``z``.

    Attributes
    ----------
    rho : float
        The penalty parameter that was used.
    u : ndarray shaped like x
        The last dual iterate. Passing ``z0=x, u0=u, rho=rho`` continues the run.
    history : AdmmHistory or None
        Kept on request.

    See Also
    --------
    admm : Returns it.
    Result : The fields that it inherits.
    """

    rho: float
    u: NumberArray
    history: AdmmHistory | None


def admm(
    A: ArrayLike,
    y: ArrayLike,
    lam: float,
    d: ArrayLike = 1.0,
    *,
    penalty: str = "mcps2",
    weights: ArrayLike | None = None,
    positive: ArrayLike = False,
    groups: ArrayLike | None = None,
    rho: float | None = None,
    z0: ArrayLike | None = None,
    u0: ArrayLike | None = None,
    tol: float = 1e-6,
    max_iter: int = 10_000,
    time_limit: float | None = None,
    history: bool = False,
) -> AdmmResult:
    """Run the paper's Algorithm 1 on one cached Cholesky factorisation.

    This is the reference and the baseline for timings. `solve` is faster and more robust.

    Parameters
    ----------
    A, y, lam, d, weights, positive, groups, time_limit
        As in `solve`, with a dense `A`.
    penalty : {"mcps2", "lasso"}
        ``"lasso"`` is the paper's baseline: no curvature term, threshold ``lam / rho``, same box.
    rho : float, optional
        The penalty parameter of the augmented Lagrangian. By default the mean squared norm of the
        columns, and for ``"mcps2"`` at least ``8 * lam`` times the largest weight.
    z0, u0 : arrays shaped like x, optional
        The primal and dual starts; zero by default.
    tol : float
        As in `solve`, tested every fifth iteration. With 0 all `max_iter` iterations run.
    max_iter : int
        The most iterations. The algorithm cannot leave a saddle, and runs to this limit there.
    history : bool
        Keep the objective and the residuals of each iteration.

    Returns
    -------
    AdmmResult

    See Also
    --------
    solve : The same problem by faster methods.

    Notes
    -----
    The alternating direction method of multipliers repeats these steps, where soft is soft
    thresholding::

        x ← (AᵀA + (rho − lam)·I)⁻¹ (Aᵀy + rho·z − u)
        z ← clip(soft(x + u/rho, lam·d/rho), −d, d)
        u ← u + rho·(x − z)

    References
    ----------
    - Cerone, Fosson, Regruto and Salam (2025), arXiv:2502.10853.
    - Boyd, Parikh, Chu, Peleato and Eckstein (2011). Distributed optimization and statistical
      learning via the alternating direction method of multipliers.

    Examples
    --------
    >>> import mcps2
    >>> mcps2.admm([[1, 0, 1], [0, 1, 1]], [1, 1], lam=0.1).support
    array([2])
    """
    prepared = _design.prepare_dense(A, "admm")
    concave = _checks.choice("penalty", penalty, ("mcps2", "lasso")) == "mcps2"
    arguments = _local.problem(A, prepared, y, concave, lam, d, weights, positive, groups)
    columns = _design.columns(A, prepared)
    fields, used_rho, u, *records = _core.admm(
        *arguments,
        None if rho is None else _checks.scale("rho", rho),
        _blocks.start("z0", z0, columns, arguments[2]),
        _blocks.start("u0", u0, columns, arguments[2]),
        _checks.non_negative("tol", tol),
        _checks.integer("max_iter", max_iter, 1),
        _checks.time_limit(time_limit),
        _checks.flag("history", history),
    )
    kept = AdmmHistory(*records) if history else None
    result = build(AdmmResult, fields, rho=used_rho, u=u, history=kept)
    if tol == 0 and result.status == Status.MAX_ITER:
        message = "admm ran to max_iter and did not test for convergence, because tol is 0"
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
        return result
    return warn_if_stopped(result, "admm", on_stall=_AT_A_SADDLE)
