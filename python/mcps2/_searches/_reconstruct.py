"""`reconstruct`: an estimate of a compressible signal, with the uncertainty of each entry."""

from __future__ import annotations

import warnings
from dataclasses import dataclass

from mcps2 import _core, _diagnostics, _frames, _plotting, _progress
from mcps2._frames import DataFrame, Names
from mcps2._input import _blocks, _checks, _design, _labels
from mcps2._plotting import Axes
from mcps2._reduce import _repeats
from mcps2._result import STATUSES, ConvergenceWarning, Status, public
from mcps2._searches import _options
from mcps2._types import ArrayLike, FloatArray, MatrixLike, NumberArray

_WHY_STOPPED = {
    Status.MAX_ITER: "without converging, so x and std are rough; the columns of A may be too much "
    "alike for a problem of this size",
    Status.TIME_LIMIT: "at its time limit, so x and std are rough; raise time_limit",
}


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Reconstruction:
    """The outcome of `reconstruct`.

    Attributes
    ----------
    x : ndarray of shape (n,), or (n, T) for T signals
        An approximation of the posterior mean. It lies inside the box, and need have no zeros.
    std : ndarray shaped like `x`
        An estimate of the posterior standard deviation of each entry, which for a complex one
        counts both parts. A column of zeros gets 0 here and in `x`.
    inclusion : ndarray of shape (n,)
        Per column, the probability that its entry is non-zero. It means little where many entries
        are too small to be told from noise, as in an image.
    noise_std : float
        The standard deviation of the noise in one measurement: the given one, unless the data
        contradict that. An estimate includes entries that are too small to be told from noise.
    status : Status
        ``"converged"`` or ``"max_iter"``, for the method with the largest share in `x`; or
        ``"time_limit"``.
    n_iter : int
        Iterations and runs, over all the methods that were tried.
    solve_time : float
        Seconds.

    See Also
    --------
    reconstruct : Returns it.

    Notes
    -----
    It is no `Result`, since it has neither a support nor an objective.
    """

    x: NumberArray
    std: FloatArray
    inclusion: FloatArray
    noise_std: float
    status: Status
    n_iter: int
    solve_time: float
    # The names of the columns of A and of y, if those were data frames.
    _names: Names = None
    _signal_names: Names = None

    def __repr__(self) -> str:
        return (
            f"{type(self).__name__}(status='{self.status}', {self.x.size} entries, "
            f"noise_std={self.noise_std:.2g}, n_iter={self.n_iter}, "
            f"solve_time={self.solve_time:.2g})"
        )

    def to_frame(self) -> DataFrame:
        """A pandas table of `coefficient`, `std` and `inclusion`, as of a `RecoveryResult`."""
        return _frames.of_result(self)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw `x`, or the norms of its rows, in a band of two `std`. Needs matplotlib."""
        return _plotting.band(self.x, self.std, ax, self._names)


def reconstruct(
    A: MatrixLike,
    y: ArrayLike,
    d: ArrayLike | None = None,
    *,
    noise_std: float | None = None,
    positive: ArrayLike = False,
    groups: ArrayLike | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    n_threads: int | None = None,
    progress: bool = False,
) -> Reconstruction:
    """Estimate x from ``y = Ax + noise``, where it has a few large entries and many small or zero.

    It learns the sizes of the entries and of the noise from the data, and approximates the
    posterior mean: by vector approximate message passing (VAMP), by averaging over supports, and by
    sparse Bayesian learning or, where `A` is too large to factorise, reweighted ridge regression.
    It leaves out a method that costs too much or can gain little, and blends the others by their
    errors on held-out rows. To learn which entries are non-zero, call `recover`.

    Parameters
    ----------
    A : array, sparse matrix, linear operator or Dask array of shape (m, n)
        Keep the columns in their natural order, such as a transform's: it helps if large entries
        lie together.
    y : array of shape (m,) or (m, T)
        `A` and `y` may be complex. Several columns are signals whose rows are large together.
    d : float or array of shape (n,), optional
        A bound on the magnitudes, if one is known; infinite for a column that has none.
    noise_std : float, optional
        The standard deviation of the noise in one measurement, if it is known.
    positive : bool or array of shape (n,)
        Require ``x ≥ 0``, of all the columns or of those that are marked True. For real data.
    groups : array of shape (n,), optional
        As in `solve`: a label for each column. The entries of a group are large together.
    seed : int
        The same seed gives the same answer, on any number of threads.
    time_limit : float, optional
        Seconds. The call ends by itself without one.
    n_threads : int, optional
        All cores by default.
    progress : bool
        Show each stage on standard error.

    Returns
    -------
    Reconstruction

    Warns
    -----
    FitWarning
        If the residual is not what the model expects. The message names the cause, and what helps.
    ConvergenceWarning
        If the status is not ``"converged"``.
    BoundWarning
        If the data contradict `d`. The result still obeys it.
    NoiseWarning
        If the data are noisier than `noise_std`. The level is then estimated.

    See Also
    --------
    recover : Which entries are non-zero, where the rest are exactly zero.
    lasso : The convex estimate, for a penalty of your choice.

    Notes
    -----
    The prior is a Gaussian scale mixture that is learned from the data (empirical Bayes), and for
    the average over supports the spike-and-slab prior of `recover`. The answer is one approximation
    or a stacked regression of several, and so not the exact posterior mean. Its `std` cannot
    account for a part of the signal that `A` does not measure.
    :doc:`Reconstructing a signal </reconstruct>` has the method and its limits.

    References
    ----------
    - Rangan, Schniter and Fletcher (2019). Vector approximate message passing.
    - Tipping (2001). Sparse Bayesian learning and the relevance vector machine.
    - Breiman (1996). Stacked regressions.

    Examples
    --------
    >>> import numpy as np, mcps2
    >>> rng = np.random.default_rng(0)
    >>> A, x = rng.standard_normal((200, 500)), rng.permutation(np.arange(1, 501) ** -1.5)
    >>> result = mcps2.reconstruct(A, A @ x)
    >>> bool(np.linalg.norm(result.x - x) < 0.03 * np.linalg.norm(x))
    True
    """
    native, m, _ = prepared = _design.prepare(A)
    _labels.warn_if_reordered(y, A)
    prior = _options.prior(_design.columns(A, prepared), d, None, positive, groups)
    noise = _options.noise(std=noise_std)
    settings = _options.settings(
        seed=seed, time_limit=time_limit, n_threads=n_threads, progress=progress
    )
    measured, blocks = _blocks.measurements(native, y, m, prior.groups, prior.positive)
    native = _design.real_if_possible(native)
    if _blocks.is_one_real_signal(blocks):
        measured = _checks.vector("y", measured, m, "rows")
    # Copies and rows of zeros would pass for evidence that there is no noise.
    rows = _repeats.distinct_rows(native, measured, None, adds_weights=False, fewest=0)
    with _progress.callback("reconstruct", settings.progress) as report:
        x, std, inclusion, level, code, n_iter, seconds, found = _core.reconstruct(
            rows.A,
            rows.y,
            blocks,
            prior.d,
            prior.positive,
            noise.std,
            settings.seed,
            settings.time_limit,
            settings.n_threads,
            report,
        )
    status = STATUSES[code]
    _diagnostics.report(noise.findings(found, level), stacklevel=2)
    if status in _WHY_STOPPED:
        message = f"reconstruct stopped {_WHY_STOPPED[status]}"
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    return Reconstruction(
        x=x,
        std=std,
        inclusion=inclusion,
        noise_std=level,
        status=status,
        n_iter=n_iter,
        solve_time=seconds,
        _names=_frames.names_of(A),
        _signal_names=_frames.names_of(y),
    )
