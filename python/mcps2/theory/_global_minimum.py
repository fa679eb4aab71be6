"""When the candidate x* is the global minimum: the paper's Proposition 1 and Corollary 1."""

from __future__ import annotations

import math

import numpy as np

from mcps2._input import _checks
from mcps2._types import ArrayLike
from mcps2.theory._condition import Condition, all_of, inequality, snapped
from mcps2.theory._eigenvalue import TIME_LIMIT, eigenvalue_bounds, exceeds
from mcps2.theory._inputs import largest
from mcps2.theory._instance import Instance
from mcps2.theory._theorem import TheoremTerms


def _one_bound(p: Instance) -> dict[str, Condition]:
    """A part that fails if d differs between columns, which neither statement covers."""
    margin = p.d.min() - p.d.max()
    return {"one_d": inequality("all columns have one d", margin, strict=False)} if margin else {}


def proposition(p: Instance, lam: float, time_limit: float) -> Condition:
    """`proposition1` for checked arguments."""
    statement = "Proposition 1: x* is the only global minimum"
    terms = TheoremTerms(p)
    shift = terms.shift(lam)
    sign_margin = -math.inf if shift is None else (p.signs * (p.x_S + shift)).min(initial=math.inf)
    error = 0.0 if shift is None else p.rounding * largest(shift)
    parts = {
        **_one_bound(p),
        "signs": inequality("x* has the signs of x", snapped(sign_margin, error)),
        "box": terms.conditions(lam)["box"],
    }
    if shift is None or "one_d" in parts:
        return all_of(statement, parts)

    slope = lam * terms.d
    correlations = (p.noise - p.A[:, p.support] @ shift) @ p.A
    theta, theta_off = largest(correlations), largest(correlations[p.rest])
    parts["theta"] = inequality("θ < λd", snapped(slope - theta, p.rounding * slope))
    parts["cone"] = inequality(
        "θ_S̄ < λd/2, which the paper omits", snapped(slope / 2 - theta_off, p.rounding * slope)
    )
    if not parts["theta"]:
        return all_of(statement, parts)  # no α will do

    alpha = (2 * slope + theta) / (slope - theta)
    if parts["cone"]:
        # Any point as low as x* differs from it by a vector in the cone of this α.
        alpha = max(alpha, slope / (slope - 2 * theta_off))
    # Theorem 1's proof makes x* the only minimum within ε, with λd − θ_S̄ for its bound q.
    epsilon = (slope - theta_off) / lam * alpha / (1 + alpha)
    needed = lam + 2 * (theta + 2 * slope) * math.sqrt(p.support.size) / epsilon
    bounds = eigenvalue_bounds(p.A, p.support, alpha, time_limit)
    parts["eigenvalue"] = exceeds(f"φ > λ at α = {alpha:.4g}", bounds, lam)
    parts["radius"] = exceeds(f"φ > λ + 2(θ + 2λd)√k/ε at ε = {epsilon:.4g}", bounds, needed)
    return all_of(statement, parts)


def corollary(p: Instance, lam: float, time_limit: float) -> Condition:
    """`corollary1` for checked arguments."""
    bounds = eigenvalue_bounds(p.A, p.support, 2.0, time_limit)
    needed = lam * (1 + 6 * math.sqrt(p.support.size) * p.irrepresentable)
    mu = (np.abs(p.x_S) / p.d_S).min(initial=1)
    parts = {
        **_one_bound(p),
        "noise_free": inequality("η = 0", -largest(p.noise), strict=False),
        "binary": inequality("μ = 1", mu - 1, strict=False),
        "eigenvalue": exceeds("φ > λ at α = 2", bounds, lam),
        "lam": exceeds("φ > λ(6√k + ω)/ω", bounds, needed),
    }
    return all_of("Corollary 1: x is the only global minimum", parts)


def proposition1(
    A: ArrayLike,
    x: ArrayLike,
    lam: float,
    d: float = 1.0,
    *,
    noise: ArrayLike | None = None,
    time_limit: float | None = TIME_LIMIT,
) -> Condition:
    """Conditions under which `candidate` is the only global minimum.

    As printed the proposition is false. With ``θ_S̄ = ‖A_S̄ᵀ(y − Ax*)‖∞`` this adds the hypothesis
    ``θ_S̄ < lam·d/2``, and widens the cone to ``α = lam·d/(lam·d − 2θ_S̄)`` where that is larger.

    Parameters
    ----------
    A, x, lam, d, noise
        As in `candidate`.
    time_limit : float, optional
        As in `restricted_eigenvalue`.

    Returns
    -------
    Condition
        With the parts ``"signs"``, ``"box"``, ``"theta"``, ``"cone"`` (the added one),
        ``"eigenvalue"`` and ``"radius"``. The last two can be undecided. Parts that an earlier
        failure leaves undefined are absent.

    See Also
    --------
    mcps2.solve_global : Proves a global minimum from `y` alone.

    Notes
    -----
    :doc:`The paper, reproduced </paper>` has the counterexample and the repaired proof.

    References
    ----------
    - Cerone, Fosson, Regruto and Salam (2025), arXiv:2502.10853.

    Examples
    --------
    >>> from mcps2 import theory
    >>> theory.proposition1([[1, 0.1], [0, 1]], [0.8, 0], lam=0.01).holds
    True
    """
    instance = Instance(A, x, d, noise)
    return proposition(instance, _checks.scale("lam", lam), _checks.time_limit(time_limit))


def corollary1(
    A: ArrayLike,
    x: ArrayLike,
    lam: float,
    d: float = 1.0,
    *,
    noise: ArrayLike | None = None,
    time_limit: float | None = TIME_LIMIT,
) -> Condition:
    """Conditions under which a signal of ±d entries is itself the only global minimum.

    The arguments are those of `proposition1`.

    Returns
    -------
    Condition
        With the parts ``"noise_free"``, ``"binary"``, ``"eigenvalue"`` and ``"lam"``. The last two
        can be undecided. The paper claims a local minimum from the first three; in fact they
        already give the global one.

    See Also
    --------
    proposition1 : For any magnitudes, and with noise.

    References
    ----------
    - Cerone, Fosson, Regruto and Salam (2025), arXiv:2502.10853.

    Examples
    --------
    >>> from mcps2 import theory
    >>> theory.corollary1([[1, 0.1], [0, 1]], [-1, 0], lam=0.1).holds
    True
    """
    instance = Instance(A, x, d, noise)
    return corollary(instance, _checks.scale("lam", lam), _checks.time_limit(time_limit))
