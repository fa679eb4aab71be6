"""When the candidate x* is a local minimum: the paper's Lemma 1 and Theorem 1."""

from __future__ import annotations

import math

import numpy as np

from mcps2._input import _checks
from mcps2._types import ArrayLike, FloatArray
from mcps2.theory._condition import Condition, all_of, inequality, snapped
from mcps2.theory._eigenvalue import TIME_LIMIT, eigenvalue_bounds, exceeds
from mcps2.theory._inputs import largest
from mcps2.theory._instance import Instance

PARTS = ("lemma1", "c1", "c2", "c3", "box")
_STATEMENTS = {
    "lemma1": "‖(A_SᵀA_S − λI)⁻¹‖∞ [λd(1 − μ) + ‖A_Sᵀη‖∞] < μd",
    "c3": "q > 0",
    "box": "x* lies in the box",
}


class TheoremTerms:
    """The parts of Theorem 1 that depend on λ, for many λ at once."""

    def __init__(self, instance: Instance, mu: float | None = None, *, sound: bool = True) -> None:
        """If `sound`, `mu` must not overstate the signal's."""
        self.instance = p = instance
        magnitudes = np.abs(p.x_S)
        if mu is not None:
            mu = _checks.number("mu", mu)
            if not 0 < mu <= 1:
                raise ValueError(f"mu must lie in (0, 1], but is {mu}")
            actual = (magnitudes / p.d_S).min(initial=1)
            if sound and mu > actual * (1 + p.rounding):
                raise ValueError(f"mu is {mu}, but the least non-zero of x is only {actual} of d")
            magnitudes = mu * p.d_S
        # μd, d(1 − μ) and d, each at its worst where d differs between columns.
        self.floor = float(magnitudes.min(initial=math.inf))
        self.headroom = largest(p.d_S - magnitudes)
        self.d = float((p.d[p.rest] if p.rest.size else p.d).min())

    def _spectrum(self, lams: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The eigenvalues of (A_SᵀA_S − λI)⁻¹, and −∞ for each λ at which it does not exist."""
        p = self.instance
        gaps = p.eigenvalues - lams[:, None]
        is_zero = np.abs(gaps) <= p.rounding * p.eigenvalues
        return 1 / np.where(is_zero, math.inf, gaps), np.where(is_zero.any(axis=1), -math.inf, 0)

    def _shifts(self, lams: FloatArray, spectrum: FloatArray) -> FloatArray:
        p = self.instance
        rhs = lams[:, None] * (p.x_S - p.d_S * p.signs) + p.noise_on
        shifts: FloatArray = (rhs @ p.V * spectrum) @ p.V.T
        return shifts

    def shift(self, lam: float) -> FloatArray | None:
        """x*_S − x_S, or None if x* does not exist."""
        lams = np.array([lam])
        spectrum, singular = self._spectrum(lams)
        return None if singular[0] else self._shifts(lams, spectrum).ravel()

    def candidate(self, lam: float) -> FloatArray | None:
        shift = self.shift(lam)
        if shift is None:
            return None
        result = self.instance.x.copy()
        result[self.instance.support] += shift
        return result

    def margins(self, lams: FloatArray) -> dict[str, FloatArray]:
        """For each part, a row for each λ and a column for each inequality."""
        p = self.instance
        spectrum, singular = self._spectrum(lams)

        def norms(eigenvalues: FloatArray) -> FloatArray:
            matrices = (p.V * eigenvalues[:, None, :]) @ p.V.T
            result: FloatArray = np.abs(matrices).sum(axis=2).max(axis=1, initial=0)
            return result

        bracket = lams * self.headroom + largest(p.noise_on)
        error = norms(spectrum) * bracket
        off_support = p.irrepresentable * norms(spectrum * p.eigenvalues) * bracket + p.noise_off
        margins = {
            "lemma1": snapped(self.floor - error, p.rounding * error)[:, None],
            "c3": snapped(lams * self.d - off_support, p.rounding * off_support)[:, None],
            "box": p.box_margins(self._shifts(lams, spectrum)),
        }
        return {name: margin + singular[:, None] for name, margin in margins.items()}

    def conditions(self, lam: float) -> dict[str, Condition]:
        return {
            name: inequality(_STATEMENTS[name], margin.min(initial=math.inf), strict=name != "box")
            for name, margin in self.margins(np.array([lam])).items()
        }

    def guarantee(self, lam: float, alpha: float | None, time_limit: float) -> Condition:
        p = self.instance
        parts = self.conditions(lam)
        omega = 1 / p.irrepresentable if p.irrepresentable else math.inf
        parts["c1"] = inequality(f"‖A_S†A_S̄‖₁ < 1/ω for each ω in (0, {omega:.4g})", omega)
        if alpha is None:
            # As α shrinks to 0, φ rises to the smallest eigenvalue of A_SᵀA_S.
            margin = snapped(p.smallest_eigenvalue - lam, p.rounding * lam)
            parts["c2"] = inequality("φ > λ for some α > 0", margin)
        else:
            alpha = _checks.scale("alpha", alpha)
            bounds = eigenvalue_bounds(p.A, p.support, alpha, time_limit)
            parts["c2"] = exceeds(f"φ > λ at α = {alpha:.4g}", bounds, lam)
        return all_of(
            "Theorem 1: x* has the signs of x and is a strict local minimum",
            {name: parts[name] for name in PARTS},
        )


def candidate(
    A: ArrayLike, x: ArrayLike, lam: float, d: ArrayLike = 1.0, *, noise: ArrayLike | None = None
) -> FloatArray:
    """The paper's x*: ``x_S + (A_SᵀA_S − lam·I)⁻¹[lam·(x_S − d·sign x_S) + A_Sᵀ·noise]`` on S.

    The formula ignores the box, and x* can fall outside it. `theorem1` checks that.

    Parameters
    ----------
    A : array of shape (m, n)
    x : array of shape (n,)
        The true signal, inside the box. Its non-zeros are S, and those columns must be linearly
        independent.
    lam : float
        No eigenvalue of ``A_SᵀA_S``.
    d : float or array of shape (n,)
    noise : array of shape (m,), optional
        ``y − A @ x``; zero by default.

    Returns
    -------
    ndarray of shape (n,)

    See Also
    --------
    is_local_minimum : Tests the point exactly.

    References
    ----------
    - Cerone, Fosson, Regruto and Salam (2025), arXiv:2502.10853.

    Examples
    --------
    >>> from mcps2 import theory
    >>> theory.candidate([[1, 0], [0, 1]], [0.6, 0], lam=0.2)
    array([0.5, 0. ])
    """
    result = TheoremTerms(Instance(A, x, d, noise)).candidate(_checks.scale("lam", lam))
    if result is None:
        raise ValueError(f"lam is {lam}, an eigenvalue of A_SᵀA_S, so x* does not exist")
    return result


def mcps2_condition(
    A: ArrayLike,
    x: ArrayLike,
    lam: float,
    d: ArrayLike = 1.0,
    *,
    noise: ArrayLike | None = None,
    mu: float | None = None,
) -> Condition:
    """Condition C3 of Theorem 1, alone: q > 0, where, with ``G = A_SᵀA_S``, ::

        q = λd − ‖A_S†A_S̄‖₁ · ‖G(G − λI)⁻¹‖∞ · [λd(1 − μ) + ‖A_Sᵀη‖∞] − ‖A_S̄ᵀη‖∞.

    It promises nothing without the other parts of `theorem1`: any large enough `lam` meets it.

    Parameters
    ----------
    A, x, lam, d, noise
        As in `candidate`.
    mu : float, optional
        The μ to use, in (0, 1]. By default that of `x`, ``min |x_S| / d``.

    Returns
    -------
    Condition
        Its margin is q, or −∞ if `lam` is an eigenvalue of G.

    See Also
    --------
    lasso_condition : The condition that it relaxes.

    References
    ----------
    - Cerone, Fosson, Regruto and Salam (2025), arXiv:2502.10853.

    Examples
    --------
    >>> from mcps2 import theory
    >>> A, x = [[1, 0, 0.7], [0, 1, 0.7]], [0.8, -0.9, 0]
    >>> theory.lasso_condition(A, x, lam=0.1).holds, theory.mcps2_condition(A, x, lam=0.1).holds
    (False, True)
    """
    terms = TheoremTerms(Instance(A, x, d, noise), mu, sound=False)
    return terms.conditions(_checks.scale("lam", lam))["c3"]


def theorem1(
    A: ArrayLike,
    x: ArrayLike,
    lam: float,
    d: ArrayLike = 1.0,
    *,
    noise: ArrayLike | None = None,
    mu: float | None = None,
    alpha: float | None = None,
    time_limit: float | None = TIME_LIMIT,
) -> Condition:
    """Conditions under which `candidate` has the signs of `x` and is a strict local minimum.

    Parameters
    ----------
    A, x, lam, d, noise
        As in `candidate`.
    mu : float, optional
        A lower bound on ``min |x_S| / d``, to use in its place.
    alpha : float, optional
        Check C2 on this cone, which may leave it undecided. The theorem needs C2 only for some
        α > 0; that is the default, and is always decided.
    time_limit : float, optional
        As in `restricted_eigenvalue`.

    Returns
    -------
    Condition
        With the parts ``"lemma1"``, ``"c1"``, ``"c2"``, ``"c3"`` and ``"box"``. The paper omits
        the last and allows equality in the first; the conclusion can fail either way.

    See Also
    --------
    lambda_range : The values of `lam` at which it holds.
    is_local_minimum : The exact test.

    References
    ----------
    - Cerone, Fosson, Regruto and Salam (2025), arXiv:2502.10853.

    Examples
    --------
    >>> from mcps2 import theory
    >>> theory.theorem1([[1, 0, 0.7], [0, 1, 0.7]], [0.8, -0.9, 0], lam=0.1).holds
    True
    """
    terms = TheoremTerms(Instance(A, x, d, noise), mu)
    return terms.guarantee(_checks.scale("lam", lam), alpha, _checks.time_limit(time_limit))
