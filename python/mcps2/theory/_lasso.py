"""When Lasso finds the support: the paper's Section 3.

The irrepresentable condition is that of Zhao and Yu, "On model selection consistency of Lasso",
Journal of Machine Learning Research 7 (2006), here for the worst signs and with noise.
"""

from __future__ import annotations

import math

import numpy as np

from mcps2._input import _checks
from mcps2._types import ArrayLike
from mcps2.theory._condition import Condition, all_of, inequality, snapped
from mcps2.theory._inputs import largest
from mcps2.theory._instance import Instance

PARTS = ("signs", "irrepresentable", "box")


class LassoTerms:
    """The parts of Lasso's guarantee. Each is linear in λ."""

    def __init__(self, instance: Instance) -> None:
        self.instance = p = instance
        inverse = (p.V / p.eigenvalues) @ p.V.T
        self.inverse_norm = largest(np.abs(inverse).sum(axis=1))
        self.zeta = largest(((p.U @ (p.noise @ p.U) - p.noise) @ p.A)[p.rest])
        # Lasso's solution on S is x_S + noise_shift − λ·shrinkage.
        self.noise_shift, self.shrinkage = inverse @ p.noise_on, inverse @ p.signs

    def irrepresentable(self, lam: float, *, strict: bool) -> Condition:
        p = self.instance
        return inequality(
            f"‖A_S†A_S̄‖₁ + ‖ζ‖∞/λ {'<' if strict else '≤'} 1",
            snapped(1 - p.irrepresentable - self.zeta / lam, p.rounding),
            strict=strict,
        )

    def guarantee(self, lam: float) -> Condition:
        p = self.instance
        error = self.inverse_norm * (largest(p.noise_on) + lam)
        box = p.box_margins(self.noise_shift - lam * self.shrinkage).min(initial=math.inf)
        parts = {
            "signs": inequality(
                "‖(A_SᵀA_S)⁻¹‖∞ (‖A_Sᵀη‖∞ + λ) < min |x_S|",
                snapped(p.smallest_entry - error, p.rounding * error),
            ),
            "irrepresentable": self.irrepresentable(lam, strict=True),
            "box": inequality("Lasso's solution on S lies in the box", box, strict=False),
        }
        return all_of("Lasso has one minimiser, with the signs of x", parts)

    def range(self, parts: tuple[str, ...]) -> list[tuple[float, float]]:
        """Where all the parts hold. Each is a set of inequalities ``offset + slope·λ > 0``."""
        p = self.instance
        sign_margin = p.smallest_entry - self.inverse_norm * largest(p.noise_on)
        slopes = snapped(self.shrinkage, p.rounding * largest(self.shrinkage))
        lines = {
            "signs": [(sign_margin, -self.inverse_norm)],
            "irrepresentable": [(-self.zeta, float(snapped(1 - p.irrepresentable, p.rounding)))],
            "box": list(zip(p.box_margins(self.noise_shift), [*slopes, *-slopes], strict=True)),
        }
        low, high = 0.0, math.inf
        for name in parts:
            for offset, slope in lines[name]:
                if slope > 0:
                    low = max(low, -float(offset) / float(slope))
                elif slope < 0:
                    high = min(high, -float(offset) / float(slope))
                elif offset < 0 or (offset == 0 and name != "box"):
                    return []
        return [(low, high)] if low < high else []


def lasso_condition(
    A: ArrayLike, x: ArrayLike, lam: float, *, noise: ArrayLike | None = None
) -> Condition:
    """Lasso's irrepresentable condition ``‖A_S† A_S̄‖₁ + ‖ζ‖∞/lam ≤ 1``, alone.

    Here ``ζ = A_S̄ᵀ(A_S A_S† − I)·noise``. It promises nothing without the other parts of
    `lasso_guarantee`.

    Parameters
    ----------
    A : array of shape (m, n)
    x : array of shape (n,)
        The true signal. Its non-zeros are S, and those columns must be linearly independent.
    lam : float
    noise : array of shape (m,), optional
        ``y − A @ x``; zero by default.

    Returns
    -------
    Condition
        Its margin is 1 minus the left side.

    See Also
    --------
    mcps2_condition : The paper's weaker condition.

    References
    ----------
    - Cerone, Fosson, Regruto and Salam (2025), arXiv:2502.10853.
    - Zhao and Yu (2006). On model selection consistency of Lasso.

    Examples
    --------
    >>> from mcps2 import theory
    >>> theory.lasso_condition([[1, 0, 0.5], [0, 1, 0.25]], [1, -1, 0], lam=0.1).margin
    0.25
    """
    terms = LassoTerms(Instance(A, x, math.inf, noise, unbounded=True))
    return terms.irrepresentable(_checks.scale("lam", lam), strict=False)


def lasso_guarantee(
    A: ArrayLike,
    x: ArrayLike,
    lam: float,
    d: ArrayLike = math.inf,
    *,
    noise: ArrayLike | None = None,
) -> Condition:
    """Conditions under which `mcps2.lasso` has one minimiser, and that has the signs of `x`.

    The arguments are those of `lasso_condition`, and the bound `d`.

    Returns
    -------
    Condition
        With the parts ``"signs"``, ``"irrepresentable"`` and ``"box"``. The paper omits the last
        and allows equality in the first; the conclusion can fail either way.

    See Also
    --------
    lambda_range : The values of `lam` at which it holds.

    References
    ----------
    - Cerone, Fosson, Regruto and Salam (2025), arXiv:2502.10853.
    - Zhao and Yu (2006). On model selection consistency of Lasso.

    Examples
    --------
    >>> from mcps2 import theory
    >>> theory.lasso_guarantee([[1, 0, 0.5], [0, 1, 0.25]], [1, -1, 0], lam=0.1).holds
    True
    """
    terms = LassoTerms(Instance(A, x, d, noise, unbounded=True))
    return terms.guarantee(_checks.scale("lam", lam))
