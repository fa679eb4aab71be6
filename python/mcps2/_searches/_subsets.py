"""`subsets`: best-subset selection, for every size up to k."""

from __future__ import annotations

import warnings
from dataclasses import dataclass

import numpy as np

from mcps2 import _core, _plotting
from mcps2._input import _blocks, _checks, _design, _labels
from mcps2._pickling import public
from mcps2._plotting import Axes
from mcps2._searches import _options
from mcps2._types import ArrayLike, FloatArray, MatrixLike


@public
@dataclass(frozen=True, eq=False, repr=False)
class Subsets:
    """What `subsets` returns.

    Attributes
    ----------
    coefs : ndarray of shape (n, k + 1)
        Column s is the best fit found with at most s non-zeros.
    rss : ndarray of shape (k + 1,)
        Its residual sum of squares, ``‖y − Ax‖²``. It never rises with s.

    See Also
    --------
    subsets : Returns it.
    """

    coefs: FloatArray
    rss: FloatArray

    def __repr__(self) -> str:
        return (
            f"Subsets(sizes 0 to {self.rss.size - 1} of {self.coefs.shape[0]} columns, "
            f"rss from {self.rss[0]:.3g} to {self.rss[-1]:.3g})"
        )

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the relative residual ``‖y − Ax‖ / ‖y‖`` against the size. Needs matplotlib.

        The scale is logarithmic, and an exact fit is drawn at the rounding error.
        """
        ax = _plotting.new_axes() if ax is None else ax
        relative = np.sqrt(self.rss / (self.rss[0] or 1))
        ax.plot(np.maximum(relative, np.finfo(float).eps), "o-", markersize=4)
        ax.set(yscale="log", xlabel="non-zeros", ylabel="relative residual")
        ax.locator_params(axis="x", integer=True)
        return ax


def subsets(
    A: MatrixLike,
    y: ArrayLike,
    k: int,
    d: ArrayLike | None = None,
    *,
    positive: ArrayLike = False,
    weights: ArrayLike | None = None,
    n_threads: int | None = None,
) -> Subsets:
    """Find the subset of columns that fits y best, for every size up to k.

    One search serves all sizes. Runs of MCPS² propose supports, backward elimination takes each
    through the smaller sizes, and the best of every size is improved from its neighbours until none
    changes. The subsets need not be nested. They are the best found, with no proof.

    Parameters
    ----------
    A : array, sparse matrix, linear operator or Dask array of shape (m, n)
    y : array of shape (m,)
        `A` and `y` must be real.
    k : int
        The largest size, at most ``min(m, n)``.
    d : float or array of shape (n,), optional
        A bound on the magnitudes; infinite for a column that has none.
    positive : bool or array of shape (n,)
        Require ``x ≥ 0``, of all the columns or of those that are marked True.
    weights : float or array of shape (n,), optional
        As in `recover`: a column of greater weight is less likely a priori, and so needs a better
        fit to be chosen. Columns of weight 0 come before all others, and count in the size.
    n_threads : int, optional
        All cores by default. The result does not depend on it.

    Returns
    -------
    Subsets
        Each fit is that of least squares on its subset, inside the box.

    Warns
    -----
    UserWarning
        If a column's offset hides its part in y, and no constant column can take the offset up.

    See Also
    --------
    recover : Chooses the size too, or with `k` searches harder at one size.
    SINDyOptimizer : Chooses among these subsets for an equation.

    Notes
    -----
    Best-subset selection minimises ``‖y − Ax‖²`` over the x with at most s non-zeros, and is
    NP-hard. This is a swap search from many starts.

    References
    ----------
    - Miller (2002). Subset Selection in Regression.

    Examples
    --------
    >>> import mcps2
    >>> found = mcps2.subsets([[1, 0, 1], [0, 1, 1], [0, 0, 0.5]], [2, 1.5, 0], 2)
    >>> found.coefs.T.round(2)
    array([[0.  , 0.  , 0.  ],
           [0.  , 0.  , 1.56],
           [2.  , 1.5 , 0.  ]])
    """
    from mcps2._reduce import _tall

    native, m, n = prepared = _design.prepare(A)
    _labels.warn_if_reordered(y, A)
    _design.require_real(native, "subsets")
    size = _options.size(k, m, n)
    prior = _options.prior(_design.columns(A, prepared), d, weights, positive, None)
    threads = _checks.n_threads(n_threads)
    if is_tall := _tall.is_worth_reducing(native):
        native, measured = _tall.for_subsets(native, y, threads)
    else:
        measured = _blocks.real_vector("subsets", _blocks.as_rows(native, "y", y), m)
    observations = m if is_tall else None
    flat, rss, loses_offset = _core.subsets(
        native, measured, prior.d, prior.weights, prior.positive, size, observations, threads
    )
    if loses_offset:
        warnings.warn(
            "better subsets may exist: y follows a column whose offset is too large beside its "
            "spread for the search to use it; centre that column",
            UserWarning,
            stacklevel=2,
        )
    return Subsets(flat.reshape(size + 1, n).T, rss)
