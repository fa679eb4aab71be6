"""The values of λ for which a guarantee holds."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from mcps2._input import _checks
from mcps2._types import ArrayLike, FloatArray
from mcps2.theory import _lasso, _theorem
from mcps2.theory._instance import Instance

# The λ to scan, as fractions of the least eigenvalue. Below 10⁻⁴ every margin is nearly linear.
_GRID = np.concatenate([np.logspace(-180, -12, 22), 1 / (1 + np.exp(np.arange(9, -14, -0.2)))])
# A round cuts at most _MOST_CELLS cells of the grid, those where an inequality flips, into
# _PIECES each. _ROUNDS of them take the widest cell down to the relative width _ACCURACY.
_PIECES, _ROUNDS, _MOST_CELLS, _ACCURACY = 16, 9, 32, 1e-7
_BLOCK = 1 << 20  # entries in any one stack of k × k matrices


def _truth_table(
    terms: _theorem.TheoremTerms, parts: Sequence[str], lams: FloatArray
) -> NDArray[np.bool_]:
    """A row for each λ and a column for each inequality."""
    step = max(_BLOCK // terms.instance.support.size**2, 1)
    rows = []
    for first in range(0, lams.size, step):
        margins = terms.margins(lams[first : first + step])
        rows.append(np.hstack([margins[p] >= 0 if p == "box" else margins[p] > 0 for p in parts]))
    return np.vstack(rows)


def theorem_range(
    terms: _theorem.TheoremTerms, parts: tuple[str, ...]
) -> list[tuple[float, float]]:
    """Scans λ up to the limit that C2 sets, and refines the grid where an inequality flips."""
    p = terms.instance
    scanned = [name for name in parts if name not in ("c1", "c2")]
    if not scanned or not p.support.size:
        return [(p.noise_off / terms.d if "c3" in parts else 0.0, p.smallest_eigenvalue)]
    lams = p.smallest_eigenvalue * _GRID
    holds = _truth_table(terms, scanned, lams)
    for _ in range(_ROUNDS):
        # Each inequality is followed by itself, so that a narrow overlap of two is not missed.
        left, right = holds[:-1], holds[1:]
        is_open = (left != right).any(axis=1) & (left | right).all(axis=1)
        cells = np.flatnonzero(is_open & (lams[1:] > lams[:-1] * (1 + _ACCURACY)))[:_MOST_CELLS]
        if not cells.size:
            break
        ratios = (lams[cells + 1] / lams[cells])[:, None] ** (np.arange(1, _PIECES) / _PIECES)
        added = (lams[cells, None] * ratios).ravel()
        lams = np.concatenate([lams, added])
        order = np.argsort(lams)
        lams, holds = lams[order], np.vstack([holds, _truth_table(terms, scanned, added)])[order]
    lams[0], lams[-1] = 0, p.smallest_eigenvalue
    edges = np.flatnonzero(np.diff(holds.all(axis=1), prepend=False, append=False))
    runs = [(float(lams[first]), float(lams[end - 1])) for first, end in edges.reshape(-1, 2)]
    return [(low, high) for low, high in runs if low < high]


def lambda_range(
    A: ArrayLike,
    x: ArrayLike,
    d: ArrayLike = 1.0,
    *,
    noise: ArrayLike | None = None,
    penalty: str = "mcps2",
    mu: float | None = None,
    parts: Sequence[str] | None = None,
) -> list[tuple[float, float]]:
    """The open intervals of `lam` on which `theorem1`, or `lasso_guarantee`, holds.

    Lasso's is exact. Those of MCPS² come from a scan whose steps are at most 22 % of `lam` wherever
    the margins are not linear, and their ends are good to seven digits. An inequality that flips
    twice within one step goes unseen, so `theorem1` has the last word on a given `lam`.

    Parameters
    ----------
    A, x, d, noise, mu
        As in `theorem1`. For Lasso `d` may be infinite, and there is no `mu`.
    penalty : {"mcps2", "lasso"}
    parts : sequence of str, optional
        Require only these parts of the guarantee. C2 always applies.

    Returns
    -------
    list of (float, float)
        In increasing order; empty if no `lam` will do.

    See Also
    --------
    theorem1, lasso_guarantee : The guarantees at one `lam`.

    Examples
    --------
    >>> from mcps2 import theory
    >>> theory.lambda_range([[1, 0, 0.5], [0, 1, 0.25]], [0.5, -1, 0], penalty="lasso")
    [(0.0, 0.5)]
    """
    is_lasso = _checks.choice("penalty", penalty, ("mcps2", "lasso")) == "lasso"
    known = _lasso.PARTS if is_lasso else _theorem.PARTS
    if parts is None:
        parts = known
    elif isinstance(parts, str) or not np.iterable(parts):
        raise TypeError(f"parts must be a list of names, not {parts!r}")
    chosen = tuple(_checks.choice("each of parts", name, known) for name in parts)
    instance = Instance(A, x, d, noise, unbounded=is_lasso)
    if not is_lasso:
        return theorem_range(_theorem.TheoremTerms(instance, mu), chosen)
    if mu is not None:
        raise ValueError("mu has no part in Lasso's guarantee; leave it out")
    return _lasso.LassoTerms(instance).range(chosen)
