"""`path`: the regularisation path, by warm starts along a falling grid of λ."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcps2 import _core, _plotting
from mcps2._input import _checks, _design
from mcps2._plotting import Axes
from mcps2._result import STATUSES, Status, public, warn_of_stops
from mcps2._solvers import _local
from mcps2._types import ArrayLike, FloatArray, MatrixLike, NumberArray

_MOST_LABELS = 12  # a longer legend would cover the curves
_DEFAULT_POINTS, _MOST_POINTS = 50, 10**6
# The grid ends at this fraction of the largest useful λ. A wide problem fits the noise sooner.
_END_IF_TALL, _END_IF_WIDE = 1e-3, 1e-2


@public
@dataclass(frozen=True, eq=False, repr=False)
class Path:
    """What `path` returns.

    Attributes
    ----------
    lams : ndarray of shape (L,)
    coefs : ndarray of shape (n, L), or (n, T, L) for T signals
        ``coefs[..., i]`` is the solution for ``lams[i]``.
    objectives : ndarray of shape (L,)
    statuses : tuple of Status

    See Also
    --------
    path : Returns it.
    """

    lams: FloatArray
    coefs: NumberArray
    objectives: FloatArray
    statuses: tuple[Status, ...]

    def _curves(self) -> FloatArray:
        return _plotting.heights(self.coefs, 2)

    def __repr__(self) -> str:
        sizes = np.count_nonzero(self._curves(), axis=0)
        return (
            f"Path({self.lams.size} lams from {self.lams[0]:.3g} to {self.lams[-1]:.3g}, "
            f"{sizes[0]} to {sizes[-1]} non-zeros)"
        )

    def plot(self, ax: Axes | None = None, *, names: Sequence[str] | None = None) -> Axes:
        """Draw each coefficient that is ever non-zero against λ. Needs matplotlib.

        The legend lists the first twelve to enter, by their `names` or indices. Of complex
        coefficients, and of several signals, it shows the norms.
        """
        n = self.coefs.shape[0]
        if names is not None and len(names) != n:
            raise ValueError(f"names has {len(names)} entries but the path has {n} coefficients")
        ax = _plotting.new_axes() if ax is None else ax
        falling = np.argsort(-self.lams)
        heights = self._curves()
        used = np.flatnonzero(heights.any(axis=1))
        curves = heights[np.ix_(used, falling)]
        # By position, whatever the index of a Series says.
        labels: Any = range(n) if names is None else getattr(names, "iloc", names)
        named = []
        for rank, row in enumerate(np.argsort((curves != 0).argmax(axis=1), kind="stable")):
            if rank < _MOST_LABELS:
                (line,) = ax.plot(self.lams[falling], curves[row])
                named.append((line, str(labels[used[row]])))
            else:
                ax.plot(self.lams[falling], curves[row], color="0.75", linewidth=0.7, zorder=1)
        ax.set(xscale="log", xlabel="λ", ylabel=_plotting.height_label(self.coefs, 2))
        ax.xaxis.set_inverted(True)
        if used.size:
            _plotting.legend(ax, named, fontsize="small", ncols=2)
        return ax


def grid(name: str, lams: ArrayLike | None, m: int, n: int) -> tuple[FloatArray, bool]:
    """The strengths, and whether they are fractions of the largest useful one."""
    if lams is None or isinstance(lams, (int, np.integer)):
        count = _DEFAULT_POINTS if lams is None else _checks.integer(name, lams, 1)
        if count > _MOST_POINTS:
            raise ValueError(f"{name} is {count}, but a path may have at most a million points")
        return np.geomspace(1, _END_IF_TALL if m > n else _END_IF_WIDE, count), True
    values = _checks.float_array(name, lams)
    if values.ndim != 1 or values.size == 0:
        raise ValueError(
            f"{name} must be a count or a list of values, but has shape {values.shape}"
        )
    _checks.per_column(name, values, values.size)
    return values, False


def path(
    A: MatrixLike,
    y: ArrayLike,
    d: ArrayLike = 1.0,
    *,
    lams: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    positive: ArrayLike = False,
    groups: ArrayLike | None = None,
    tol: float = _local.TOL,
    max_iter: int = _local.MAX_ITER,
    time_limit: float | None = None,
    n_threads: int | None = None,
) -> Path:
    """Run `solve` for many λ, from the largest down, each warm-started from the last.

    Parameters
    ----------
    A, y, d, weights, positive, groups, tol, max_iter, n_threads
        As in `solve`.
    lams : array of shape (L,) or int, optional
        The values, in any order, or how many to take; 50 by default. They then fall geometrically
        from where the first column enters to a hundredth of that, or a thousandth if m > n.
    time_limit : float, optional
        Seconds for the whole path.

    Returns
    -------
    Path
        Its points are in the order of `lams`. Any that has not converged comes with a
        `ConvergenceWarning`.

    See Also
    --------
    solve : One value of `lam`.
    MCPS2RegressorCV : Chooses a point of the path by cross-validation.

    Notes
    -----
    Each point is a local minimum, so unlike Lasso's the path may jump. The working set and its
    Gram matrix pass from point to point, and a strong rule predicts which columns enter. Every
    point meets the KKT conditions of all the columns, as safe screening or one product for a batch
    of points shows. With groups, complex data or several signals, each point is a warm-started
    `solve`. :doc:`The method </method>` has the details.

    References
    ----------
    - Mazumder, Friedman and Hastie (2011). SparseNet: coordinate descent with nonconvex penalties.
    - Tibshirani and others (2012). Strong rules for discarding predictors in lasso-type problems.

    Examples
    --------
    >>> import mcps2
    >>> mcps2.path([[1, 0], [0, 1]], [1, 0.25], lams=[0.5, 0.1]).coefs.round(2)
    array([[1.  , 1.  ],
           [0.  , 0.17]])
    """
    prepared = _design.prepare(A)
    used, coefs, objectives, codes = _core.path(
        *_local.problem(A, prepared, y, True, 1.0, d, weights, positive, groups),
        *grid("lams", lams, *prepared[1:]),
        *_local.settings(tol, max_iter, time_limit, n_threads),
    )
    warn_of_stops(
        "path",
        codes,
        lambda at: f"for {at.size} of {used.size} values, such as lam = {used[at[0]]:.3g}",
    )
    statuses = tuple(STATUSES[code] for code in codes)
    return Path(used, np.moveaxis(coefs, 0, -1), np.array(objectives), statuses)
