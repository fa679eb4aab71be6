"""`solve_global`: the global minimum with a proof, by branch and bound."""

from __future__ import annotations

import warnings
from dataclasses import replace

from mcps2 import _core, _progress
from mcps2._input import _blocks, _checks, _design
from mcps2._result import ConvergenceWarning, Result, Status, build, warn_if_stopped
from mcps2._types import ArrayLike


def _gap(objective: float, lower_bound: float) -> float:
    return (objective - lower_bound) / objective if objective > 0 else 0.0


def _show_proof(bar: _progress.Bar, n_nodes: int, objective: float, lower_bound: float) -> None:
    bar.show(n_nodes, f"objective {objective:.6g}, gap {_gap(objective, lower_bound):.2g}")


def solve_global(
    A: ArrayLike,
    y: ArrayLike,
    lam: float,
    d: ArrayLike = 1.0,
    *,
    gap: float = 1e-4,
    time_limit: float | None = 60.0,
    weights: ArrayLike | None = None,
    positive: ArrayLike = False,
    x0: ArrayLike | None = None,
    max_iter: int | None = None,
    n_threads: int | None = None,
    progress: bool = False,
) -> Result:
    """Find the global minimum of the problem that `solve` solves locally, and prove it.

    The problem is NP-hard. The proof is quick where the measurements pin the signal down, and
    grows exponentially as they become too few or the signal has many more non-zeros.

    Parameters
    ----------
    A, y, lam, d, weights, positive, n_threads
        As in `solve`, with a dense `A`, real data, one `y` and a finite `d`.
    gap : float
        Stop once no point can be lower than the result by more than this fraction of its
        objective. Anything below 1e-9 counts as 1e-9.
    time_limit : float or None
        Seconds.
    x0 : array of shape (n,), optional
        A good point, if one is known.
    max_iter : int, optional
        The most nodes. Unlike a time limit, it gives the same result on every run.
    progress : bool
        Show the nodes, the objective and the gap on standard error.

    Returns
    -------
    Result
        With status ``"optimal"`` if the gap closed. Otherwise it warns and holds the best point
        found; `lower_bound` and `gap` are valid either way.

    See Also
    --------
    solve : A local minimum, far faster.
    sdr : A lower bound in polynomial time.

    Notes
    -----
    The method is spatial branch and bound. On each box the penalty is replaced by its convex
    envelope, which leaves a weighted Lasso. The proof concerns the objective: with very few
    measurements, its global minimum need not have the true support.

    References
    ----------
    - Cerone, Fosson, Regruto and Salam (2025), arXiv:2502.10853.
    - Falk and Soland (1969). An algorithm for separable nonconvex programming problems.

    Examples
    --------
    >>> import mcps2
    >>> result = mcps2.solve_global([[1, 0, 1], [0, 1, 1]], [1, 1], lam=0.1)
    >>> print(result.status, result.x)
    optimal [0. 0. 1.]
    """
    native, m, n = prepared = _design.prepare_dense(A, "solve_global")
    columns = _design.columns(A, prepared)
    _, d, weights, positive = _blocks.by_column(columns, None, d, weights, positive)
    _design.require_real(native, "solve_global")
    wanted = _checks.non_negative("gap", gap)
    if wanted >= 1:
        raise ValueError(f"gap is a fraction of the objective and must be below 1, but is {gap}")
    max_nodes = _checks.optional_limit("max_iter", max_iter)
    arguments = (
        native,
        _blocks.real_vector("solve_global", y, m),
        _checks.penalty(True, lam, d, weights, positive, n, box=True),
        _blocks.start("x0", x0, columns, None),
        wanted,
        max_nodes,
        _checks.time_limit(time_limit),
        _checks.n_threads(n_threads),
    )
    wants_bar = _checks.flag("progress", progress)
    with _progress.callback(
        "solve_global", wants_bar, _show_proof, unit=" nodes", unit_scale=True
    ) as report:
        fields, lower_bound = _core.solve_global(*arguments, report)
    result = build(Result, fields, lower_bound=lower_bound, gap=_gap(fields[2], lower_bound))
    if result.status == Status.OPTIMAL and lower_bound == 0:
        return replace(result, gap=0.0)  # the objective is zero but for rounding
    if result.status == Status.MAX_ITER and result.n_iter < max_nodes:
        warnings.warn(
            f"solve_global could close the gap only to {result.gap:.2g}, because the objective is "
            "as small as the rounding errors across the box; a smaller d or a larger gap helps",
            ConvergenceWarning,
            stacklevel=2,
        )
        return result
    return warn_if_stopped(result, "solve_global")
