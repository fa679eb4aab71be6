"""The support of a sparse signal, with nothing to tune."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass

from mcps2 import _checks, _core, _design
from mcps2._result import Result, build, public, warn_if_stopped
from mcps2._types import ArrayLike, MatrixLike


@public
class BoundWarning(UserWarning):
    """The data call for an entry larger than the bound `d`."""


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RecoveryResult(Result):
    """The `Result` of `recover`. Its `objective` is ``½‖y − Ax‖²``, and `n_iter` counts its runs.

    Attributes
    ----------
    noise_std : float
        The standard deviation of the noise in one measurement, estimated from the residual.
    confidence : float
        Roughly the probability that no rival support explains the data better. Above 0.9 the
        answer is firm, and below 0.5 it is a guess. Entries at the level of `noise_std` are
        invisible to it. An empty support scores 0.5 at most, because too few measurements of a
        signal look just like noise.
    """

    noise_std: float
    confidence: float

    def _summary(self) -> list[str]:
        own = [f"confidence={self.confidence:.2f}", f"noise_std={self.noise_std:.2g}"]
        return [*super()._summary()[:2], *own]


def _size(k: int | None, m: int, n: int) -> int | None:
    if k is None:
        return None
    size = _checks.integer("k", k, 0)
    for limit, counted in ((n, "columns"), (m, "rows")):
        if size > limit:
            raise ValueError(f"k is {k}, but A has only {limit} {counted}")
    return size


def search(
    A: MatrixLike,
    y: ArrayLike,
    d: ArrayLike | None = None,
    k: int | None = None,
    positive: bool = False,
    seed: int = 0,
    time_limit: float | None = None,
    weights: ArrayLike | None = None,
    max_iter: int | None = None,
    n_threads: int | None = None,
) -> tuple[RecoveryResult, bool]:
    """`recover` without its warnings: the result, and whether the data contradict d."""
    native, m, n = _design.prepare(A)
    _checks.integer("seed", seed, 0)
    fields, noise_std, confidence, contradicts_box = _core.recover(
        native,
        _checks.vector("y", y, m, "rows"),
        math.inf if d is None else _checks.per_column("d", d, n, also=math.inf),
        _checks.weights(weights, n),
        _checks.positive(positive, n),
        _size(k, m, n),
        int(seed) % 2**64,
        _checks.optional_limit("max_iter", max_iter),
        _checks.time_limit(time_limit),
        _checks.n_threads(n_threads),
    )
    result = build(RecoveryResult, fields, noise_std=noise_std, confidence=confidence)
    return result, contradicts_box


def recover(
    A: MatrixLike,
    y: ArrayLike,
    d: ArrayLike | None = None,
    *,
    k: int | None = None,
    positive: bool = False,
    seed: int = 0,
    time_limit: float | None = None,
    weights: ArrayLike | None = None,
    max_iter: int | None = None,
    n_threads: int | None = None,
) -> RecoveryResult:
    """Find which entries of x are non-zero, from ``y = Ax + noise``.

    Runs of MCPS² under perturbed penalties propose supports, exchanges of columns improve them,
    and the marginal likelihood picks one. The search stops as soon as the winner is clear.

    Parameters
    ----------
    A : array, sparse matrix, linear operator or Dask array of shape (m, n)
    y : array of shape (m,)
    d : float or array of shape (n,), optional
        A bound on the magnitudes, if one is known; infinite for a column that has none.
    k : int, optional
        The number of non-zeros, if it is known. The best fit with at most that many is sought.
    positive : bool
        Require ``x ≥ 0``.
    seed : int
        The same seed gives the same answer, on any number of threads.
    time_limit : float, optional
        Seconds. The search ends by itself without one.
    weights : float or array of shape (n,), optional
        How much evidence a column needs. With weight w it is ``n**(w - 1)`` times less likely
        beforehand, and with 0 it is always included, as an intercept should be.
    max_iter : int, optional
        The most runs. Unlike a time limit, it gives the same result every time.
    n_threads : int, optional
        All cores by default.

    Returns
    -------
    RecoveryResult
        Its `x` is the least-squares fit on the support, inside the box. Read its `confidence`:
        ``"converged"`` says only that the search ended.

    Warns
    -----
    BoundWarning
        If the data contradict `d`. The result still obeys it.

    Examples
    --------
    >>> import numpy as np, mcps2
    >>> A = np.random.default_rng(0).standard_normal((15, 100))
    >>> mcps2.recover(A, A[:, [7, 42, 90]] @ [1.0, -0.5, 2.0]).support
    array([ 7, 42, 90])
    """
    result, contradicts_box = search(
        A, y, d, k, positive, seed, time_limit, weights, max_iter, n_threads
    )
    if contradicts_box:
        warnings.warn(
            "the data contradict d: the fit on this support lies well outside the box, and x is "
            "held inside it; raise d or leave it out",
            BoundWarning,
            stacklevel=2,
        )
    return warn_if_stopped(result, "recover")
