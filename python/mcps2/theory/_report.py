"""`report`: every condition of the paper on one problem."""

from __future__ import annotations

from dataclasses import dataclass

from mcps2._input import _checks
from mcps2._pickling import public
from mcps2._types import ArrayLike, FloatArray
from mcps2.theory import _global_minimum, _lasso, _theorem
from mcps2.theory._condition import Condition, all_of
from mcps2.theory._eigenvalue import TIME_LIMIT
from mcps2.theory._instance import Instance
from mcps2.theory._local_minimum import STATEMENT, is_local_minimum
from mcps2.theory._range import theorem_range


def _intervals(intervals: list[tuple[float, float]]) -> str:
    shown = [f"{low:.4g} < λ < {high:.4g}" for low, high in intervals]
    return " or ".join(shown) or "no λ"


@public
@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """What the paper's theory says about one problem. Print it.

    Attributes
    ----------
    lam, irrepresentable_norm : float
    candidate : ndarray of shape (n,) or None
        x*, or None if `lam` is an eigenvalue of ``A_SᵀA_S``.
    lasso_guarantee, theorem1, proposition1, corollary1 : Condition
        As the functions of these names return them.
    is_local_minimum : Condition
        The exact test of x*. It can hold where `theorem1`, which is only sufficient, fails.
    lasso_range, mcps2_range : list of (float, float)
        As `lambda_range` returns them.

    See Also
    --------
    report : Returns it.
    """

    lam: float
    irrepresentable_norm: float
    candidate: FloatArray | None
    lasso_guarantee: Condition
    theorem1: Condition
    proposition1: Condition
    corollary1: Condition
    is_local_minimum: Condition
    lasso_range: list[tuple[float, float]]
    mcps2_range: list[tuple[float, float]]

    def __repr__(self) -> str:
        head = (
            f"λ = {self.lam:.4g}, ‖A_S†A_S̄‖₁ = {self.irrepresentable_norm:.4g}\n"
            f"Lasso's guarantee holds for {_intervals(self.lasso_range)}\n"
            f"Theorem 1 holds for {_intervals(self.mcps2_range)}"
        )
        guarantees = (self.lasso_guarantee, self.theorem1, self.proposition1, self.corollary1)
        return "\n\n".join(
            [head, *map(str, guarantees), f"Exact test at x = x*: {self.is_local_minimum}"]
        )


def report(
    A: ArrayLike,
    x: ArrayLike,
    lam: float,
    d: ArrayLike = 1.0,
    *,
    noise: ArrayLike | None = None,
    mu: float | None = None,
    alpha: float | None = None,
    time_limit: float | None = TIME_LIMIT,
) -> Report:
    """Check every condition of the paper on one problem.

    The arguments are those of `theorem1`. `time_limit` applies to each of the restricted
    eigenvalues, of which there are up to three.

    Returns
    -------
    Report

    See Also
    --------
    theorem1, lasso_guarantee, proposition1, corollary1 : The single guarantees.

    Notes
    -----
    The guarantees are sufficient and not necessary. They need the true signal, so they serve to
    study a design, not to certify an estimate. :doc:`Checking the theory </theory>` has the
    notation.

    References
    ----------
    - Cerone, Fosson, Regruto and Salam (2025), arXiv:2502.10853.

    Examples
    --------
    >>> from mcps2 import theory
    >>> found = theory.report([[1, 0, 0.7], [0, 1, 0.7]], [0.8, -0.9, 0], lam=0.1)
    >>> found.lasso_guarantee.holds, found.theorem1.holds
    (False, True)
    """
    p = Instance(A, x, d, noise)
    lam, seconds = _checks.scale("lam", lam), _checks.time_limit(time_limit)
    lasso, theorem = _lasso.LassoTerms(p), _theorem.TheoremTerms(p, mu)
    guarantee, point = theorem.guarantee(lam, alpha, seconds), theorem.candidate(lam)
    box = guarantee.parts["box"]
    if point is None or not box:
        exact = all_of(STATEMENT, {"box": box})
    else:
        exact = is_local_minimum(p.A, p.A @ p.x + p.noise, point.clip(-p.d, p.d), lam, p.d)
    return Report(
        lam=lam,
        irrepresentable_norm=p.irrepresentable,
        candidate=point,
        lasso_guarantee=lasso.guarantee(lam),
        theorem1=guarantee,
        proposition1=_global_minimum.proposition(p, lam, seconds),
        corollary1=_global_minimum.corollary(p, lam, seconds),
        is_local_minimum=exact,
        lasso_range=lasso.range(_lasso.PARTS),
        mcps2_range=theorem_range(theorem, _theorem.PARTS),
    )
