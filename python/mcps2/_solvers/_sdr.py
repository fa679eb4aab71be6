"""`sdr`: a lower bound on the global minimum from Shor's semidefinite relaxation."""

from __future__ import annotations

import math
import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias

from mcps2 import _core
from mcps2._input import _blocks, _checks, _design
from mcps2._result import ConvergenceWarning, Fields, Result, Status, build, public, warn_if_stopped
from mcps2._solvers import _mosek
from mcps2._types import ArrayLike, FloatArray

# The fields, lower_bound, gap, relaxed_x, and the shortfall: an estimate of how far the bound lies
# below the relaxation's optimum, as a fraction of the objective.
Outcome: TypeAlias = tuple[Fields, float, float, FloatArray, float]

# A smaller shortfall is not worth a warning, whatever tol asked for.
_HARMLESS_SHORTFALL = 1e-5


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SdrResult(Result):
    """The `Result` of `sdr`, whose `n_iter` counts interior-point iterations.

    Attributes
    ----------
    relaxed_x : ndarray of shape (n,)
        The relaxation's own point. It lies in the box and has no exact zeros as a rule.

    See Also
    --------
    sdr : Returns it.
    Result : The fields that it inherits.
    """

    relaxed_x: FloatArray


def sdr(
    A: ArrayLike,
    y: ArrayLike,
    lam: float,
    d: ArrayLike = 1.0,
    *,
    backend: str = "native",
    weights: ArrayLike | None = None,
    positive: ArrayLike = False,
    tol: float = 1e-7,
    max_iter: int = 200,
    time_limit: float | None = None,
    n_threads: int | None = None,
    mosek_params: Mapping[str, int | float | str] | None = None,
) -> SdrResult:
    """Bound the global minimum by the Shor relaxation, and descend from the relaxation's point.

    Parameters
    ----------
    A, y, lam, d, weights, positive, time_limit, n_threads
        As in `solve`, with a dense `A`, real data, one `y` and a finite `d`. Time grows as n³ and
        memory as n².
    backend : {"native", "mosek"}
        ``"native"`` is the package's own interior-point method. ``"mosek"`` needs a licence.
    tol : float
        The relative accuracy to which the relaxation is solved.
    max_iter : int
        The most interior-point iterations.
    mosek_params : dict, optional
        MOSEK's parameters by their Fusion names. They override `tol` and the limits.

    Returns
    -------
    SdrResult
        `lower_bound` is valid whatever the status. `x` is the local minimum that `solve` reaches
        from `relaxed_x`. The status is ``"optimal"`` if their `gap` is at most 1e-6, and
        ``"converged"`` if the relaxation was solved and a gap remains.

    Raises
    ------
    ImportError, MosekError
        With ``backend="mosek"``, if MOSEK is not installed; if it has no licence or fails.
    RuntimeError
        If the bound exceeds the objective of a feasible point, which shows its certificate faulty.

    See Also
    --------
    solve_global : Closes the gap by branching.
    write_sdr_task : The same model as a file for MOSEK.

    Notes
    -----
    A matrix ``X ⪰ xxᵀ`` stands for ``xxᵀ``, which is the first order of Lasserre's hierarchy. The
    bound is certified from the multipliers, with an allowance for rounding.
    :doc:`The relaxation </relaxation>` has the formulation.

    References
    ----------
    - Cerone, Fosson, Regruto and Salam (2025), arXiv:2502.10853.
    - Shor (1987). Quadratic optimization problems.
    - Lasserre (2001). Global optimization with polynomials and the problem of moments.
    - Helmberg, Rendl, Vanderbei and Wolkowicz (1996). An interior-point method for semidefinite
      programming.

    Examples
    --------
    >>> import mcps2
    >>> result = mcps2.sdr([[1, 0, 1], [0, 1, 1]], [1, 1], lam=0.1)
    >>> print(result.status, result.x, round(result.lower_bound, 6))
    optimal [0. 0. 1.] 0.05
    """
    is_native = _checks.choice("backend", backend, ("native", "mosek")) == "native"
    if is_native and mosek_params is not None:
        raise ValueError('mosek_params needs backend="mosek", but backend is "native"')
    parameters = _mosek.check_parameters(mosek_params)
    tol, max_iter = _checks.non_negative("tol", tol), _checks.integer("max_iter", max_iter, 1)
    seconds, threads = _checks.time_limit(time_limit), _checks.n_threads(n_threads)
    problem = _checked("sdr", A, y, lam, d, weights, positive)
    fusion = None if is_native else _mosek.load()

    relaxation = _core.PreparedRelaxation(*problem, seconds, threads)
    if fusion is None:
        outcome = relaxation.solve(tol, max_iter)
    else:

        def current_parameters() -> _mosek.Parameters:
            left = seconds - relaxation.elapsed()
            return _mosek.limits(tol, max_iter, left, relaxation.threads()) + parameters

        q, duals, why, n_iter = _mosek.solve(fusion, relaxation.conic_form, current_parameters)
        outcome = relaxation.finish(q, duals, list(Status).index(why), n_iter)

    fields, lower_bound, gap, relaxed_x, shortfall = outcome
    result = build(SdrResult, fields, lower_bound=lower_bound, gap=gap, relaxed_x=relaxed_x)
    if result.status == Status.CONVERGED and shortfall > max(2 * tol, _HARMLESS_SHORTFALL):
        warnings.warn(
            f"sdr could solve the relaxation only to about {shortfall:.1g} of the objective, so "
            "lower_bound is valid but may be loose. Rounding does this when the objective is tiny "
            "beside ‖aᵢ‖²·dᵢ² for some columns",
            ConvergenceWarning,
            stacklevel=2,
        )
    is_overridden = dict(parameters).keys() & {"intpntMaxIterations", "optimizerMaxTime"}
    who = "sdr, whose limits mosek_params overrides," if is_overridden else "sdr"
    return warn_if_stopped(result, who)


def write_sdr_task(
    path: str | os.PathLike[str],
    A: ArrayLike,
    y: ArrayLike,
    lam: float,
    d: ArrayLike = 1.0,
    *,
    weights: ArrayLike | None = None,
    positive: ArrayLike = False,
    mosek_params: Mapping[str, int | float | str] | None = None,
) -> None:
    """Write the relaxation as a MOSEK task file without solving it. This needs no licence.

    The task's optimal value is the `lower_bound` of `sdr`.

    Parameters
    ----------
    path : str or path
        Its extension chooses the format: ``.task`` keeps everything, and ``.ptf`` is readable.
    A, y, lam, d, weights, positive, mosek_params
        As in `sdr`.

    Raises
    ------
    ValueError
        If the objective is so small that MOSEK would drop entries of it.

    See Also
    --------
    sdr : Solves the relaxation.

    Notes
    -----
    :doc:`The page on MOSEK </mosek>` describes the file and the installation.
    """
    if not isinstance(path, (str, os.PathLike)):
        raise TypeError(f"path must be a string or a path, not {path!r}")
    name = os.fsdecode(path)
    if not name or "\0" in name:
        raise ValueError(f"path must name a file, but is {name!r}")
    parameters = _mosek.check_parameters(mosek_params)
    problem = _checked("write_sdr_task", A, y, lam, d, weights, positive)
    fusion = _mosek.load()
    relaxation = _core.PreparedRelaxation(*problem, math.inf, 0)
    form = _mosek.in_units(relaxation.conic_form(), relaxation.unit())
    _mosek.write_task(fusion, form, parameters, name)


def _checked(
    who: str,
    A: ArrayLike,
    y: ArrayLike,
    lam: float,
    d: ArrayLike,
    weights: ArrayLike | None,
    positive: ArrayLike,
) -> tuple[_design.Native, FloatArray, _checks.Penalty]:
    native, m, n = prepared = _design.prepare_dense(A, who)
    _, d, weights, positive = _blocks.by_column(
        _design.columns(A, prepared), None, d, weights, positive
    )
    _design.require_real(native, who)
    measurements = _blocks.real_vector(who, y, m)
    return native, measurements, _checks.penalty(True, lam, d, weights, positive, n, box=True)
