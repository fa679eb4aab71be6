"""`recover`: Bayesian variable selection under a spike-and-slab prior, with nothing to tune."""

from __future__ import annotations

import time
from typing import TYPE_CHECKING, Any

import numpy as np

from mcps2 import _core, _diagnostics, _frames, _progress

# A pickle that Dask has made of these warnings names this module.
from mcps2._diagnostics import BoundWarning as BoundWarning
from mcps2._diagnostics import NoiseWarning as NoiseWarning
from mcps2._input import _blocks, _checks, _design, _labels
from mcps2._reduce import _repeats, _rows
from mcps2._result import build, warn_if_stopped
from mcps2._searches import _options
from mcps2._searches._recovery_result import RecoveryResult as RecoveryResult
from mcps2._types import ArrayLike, FloatArray, MatrixLike

if TYPE_CHECKING:
    from mcps2._reduce._tall import Observations


def search(
    A: _design.Native,
    y: Any,
    *,
    prior: _options.Prior,
    k: int | None,
    noise: _options.Noise,
    settings: _options.Settings,
    row_weights: FloatArray | None = None,
    observations: Observations | None = None,
) -> tuple[RecoveryResult, _diagnostics.Findings]:
    """The work of `recover` for checked options: the result, and what its check has found.

    With `row_weights`, each row of A and y has been multiplied by the root of its weight. With
    `observations`, A and y are a summary of those.
    """
    from mcps2._reduce import _residuals, _tall

    m, n = _design.shape(A)
    y, blocks = _blocks.measurements(A, y, m, prior.groups, prior.positive)
    # Parts of the noise that are always zero would pass for evidence that there is none.
    A = _design.real_if_possible(A)
    is_vector, is_white = _blocks.is_one_real_signal(blocks), noise.kind == "white"
    if not (is_white or is_vector):
        raise ValueError(f"noise={noise.kind!r} needs real data and a single y; leave it out")

    # 1. Reduce tall data to a summary. Either way, copies are merged and rows of zeros dropped.
    reduction_time, rows_per_observation, data = 0.0, 1.0, None
    is_plain = is_vector and is_white and row_weights is None and observations is None
    if is_plain and _tall.is_worth_reducing(A):
        start = time.perf_counter()
        data = _tall.dataset(A, y, settings.n_threads, for_search=True)
        A, y, observations = _tall.for_recover(data, k is not None, prior.n_forced(n))
        rows_per_observation = data.n_weighted / observations.count
        reduction_time = time.perf_counter() - start
    y = _checks.vector("y", y, _design.shape(A)[0], "rows") if is_vector else np.asarray(y)
    if observations is None:
        # To a model of the noise, a row of greater weight would pass for an outlier or a jump.
        rows = _repeats.distinct_rows(A, y, row_weights, is_white, prior.n_forced(n))
        n_observations, reduced = len(rows.y), None
    else:
        rows = _repeats.DistinctRows(A, y, observations.weights)
        n_observations, reduced = observations.count, (observations.count, observations.reweighted)

    # 2. Search.
    with _progress.callback("recover", settings.progress) as report:
        fields, std, confidence, inclusion, outliers, posterior, found = _core.recover(
            rows.A,
            rows.y,
            blocks,
            prior.d,
            prior.weights,
            prior.positive,
            None if k is None else min(k, n_observations),
            noise.std,
            _options.NOISES.index(noise.kind),
            settings.effort,
            settings.seed,
            settings.max_runs,
            max(settings.time_limit - reduction_time, 0),
            settings.n_threads,
            rows.weights,
            reduced,
            report,
        )

    # 3. Map the objective and the outliers back to the caller's rows.
    x, support, objective, status, n_iter, seconds = fields
    objective *= rows_per_observation
    if rows.copies is not None:
        residual = y - _rows.image(A, x)
        objective = 0.5 * float(np.vdot(residual, residual).real)
    if noise.kind == "outliers":
        outliers = np.unique(rows.original_rows(outliers) // _design.parts(A)[0])
    credible_sets, errors, mean, sampling_error = posterior
    result = build(
        RecoveryResult,
        (x, support, objective, status, n_iter, reduction_time + seconds),
        noise_std=std,
        confidence=confidence,
        inclusion=inclusion,
        outliers=outliers if noise.kind == "outliers" else None,
        credible_sets=credible_sets,
        std=errors,
        _mean=mean,
        sampling_error=sampling_error,
    )

    # 4. Complete the core's check, which has not seen the rows behind a summary.
    findings = noise.findings(found, std)
    if data is not None:
        findings |= _residuals.check(data, 0, x, 0, 2 * objective / data.n_weighted)
    return result, findings


def leave(result: RecoveryResult, findings: _diagnostics.Findings) -> RecoveryResult:
    """Raises the warnings of a `search`, for the caller of the function that calls this."""
    _diagnostics.report(findings, stacklevel=3)
    return warn_if_stopped(result, "recover", stacklevel=4)


def recover(
    A: MatrixLike,
    y: ArrayLike,
    d: ArrayLike | None = None,
    *,
    k: int | None = None,
    noise_std: float | None = None,
    noise: str = "white",
    effort: float = 1.0,
    positive: ArrayLike = False,
    groups: ArrayLike | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    weights: ArrayLike | None = None,
    max_iter: int | None = None,
    n_threads: int | None = None,
    progress: bool = False,
) -> RecoveryResult:
    """Find which entries of x are non-zero, from ``y = Ax + noise``.

    Runs of MCPS² under perturbed penalties propose supports, exchanges of columns improve them,
    and their posterior probability under a spike-and-slab prior picks one. The sizes of the
    non-zeros and of the noise are learned from the data. Where no support is clearly the best, a
    Markov chain samples the posterior, which says what is uncertain.

    A repeated measurement counts once. A row that is zero, or a combination of others, in both A
    and y does not count. Columns with a large offset, such as times, need no centring beside a
    constant column.

    Parameters
    ----------
    A : array, sparse matrix, linear operator or Dask array of shape (m, n)
    y : array of shape (m,) or (m, T)
        `A` and `y` may be complex. Several columns are signals that share one support.
    d : float or array of shape (n,), optional
        A bound on the magnitudes, if one is known; infinite for a column that has none.
        Entries may lie exactly on it, and a signal of such entries needs the fewest measurements.
    k : int, optional
        The number of non-zero rows or groups, if it is known. The best fit with at most that many
        is sought.
    noise_std : float, optional
        The standard deviation of the noise in one measurement, if it is known to within a tenth or
        so. It helps most when the measurements are few.
    noise : {"white", "correlated", "outliers"}
        Independent Gaussian noise; an autoregression along the rows, which must then be in time
        order; or white noise with gross errors, in y or in A, in fewer than half of the rows. The
        last two need real data and a single `y`.
    effort : float
        Scales the number of runs and the length of the sample. Raise it for a hard problem.
    positive : bool or array of shape (n,)
        Require ``x ≥ 0``, of all the columns or of those that are marked True. For real data.
    groups : array of shape (n,), optional
        As in `solve`: a label for each column. `d` then bounds the norm of a group.
    seed : int
        The same seed gives the same answer, on any number of threads.
    time_limit : float, optional
        Seconds. The search ends by itself without one.
    weights : float or array of shape (n,), optional
        How much evidence a column needs. With weight w it is ``(n + 1)**(w - 1)`` times less likely
        a priori, and with 0 it is always included, as an intercept should be.
    max_iter : int, optional
        The most runs, in each window of a long record. Unlike a time limit, it gives the same
        result every time.
    n_threads : int, optional
        All cores by default.
    progress : bool
        Show each stage of the search on standard error.

    Returns
    -------
    RecoveryResult
        Its `x` is the least-squares fit on the support, inside the box, and weighted as the
        `noise` calls for. Read its `confidence` and `inclusion`: ``"converged"`` says only that the
        search ended.

    Warns
    -----
    FitWarning
        If the residual is not what the model expects: correlated or heavy-tailed under white noise,
        say. The message names the cause, and what helps.
    BoundWarning
        If the data contradict `d`. The result still obeys it.
    NoiseWarning
        If the data are noisier than `noise_std`. The level is then estimated.
    ConvergenceWarning
        If `max_iter` or `time_limit` has ended the search.

    See Also
    --------
    reconstruct : The signal itself, where it has many small entries too.
    MCPS2Regressor : The same search with an intercept, for scikit-learn.
    subsets : The best subset of every size.

    Notes
    -----
    The prior makes each entry exactly zero (the spike), or draws it from a slab whose scale is
    learned. With the coefficients integrated out, the posterior is over supports. Stochastic search
    variable selection samples it, which gives the posterior inclusion probabilities and the
    credible sets. For orthogonal columns the answer is close to the median probability model.
    A long record under a banded `A`, as in a convolution, is searched in overlapping windows.
    :doc:`The model </model>` has the formulas, and :doc:`the method </method>` the pseudocode.

    References
    ----------
    - Cerone, Fosson, Regruto and Salam (2025), arXiv:2502.10853.
    - Mitchell and Beauchamp (1988). Bayesian variable selection in linear regression.
    - George and McCulloch (1993). Variable selection via Gibbs sampling.
    - Barbieri and Berger (2004). Optimal predictive model selection.
    - Wang, Sarkar, Carbonetto and Stephens (2020). A simple new approach to variable selection in
      regression, with application to genetic fine mapping.

    Examples
    --------
    >>> import numpy as np, mcps2
    >>> A = np.random.default_rng(0).standard_normal((15, 100))
    >>> mcps2.recover(A, A[:, [7, 42, 90]] @ [1.0, -0.5, 2.0]).support
    array([ 7, 42, 90])
    """
    native, m, n = prepared = _design.prepare(A)
    _labels.warn_if_reordered(y, A)
    prior = _options.prior(_design.columns(A, prepared), d, weights, positive, groups)
    result, findings = search(
        native,
        y,
        prior=prior,
        k=None if k is None else _options.size(k, m, n, prior.groups),
        noise=_options.noise(noise, noise_std),
        settings=_options.settings(
            effort=effort,
            seed=seed,
            max_iter=max_iter,
            time_limit=time_limit,
            n_threads=n_threads,
            progress=progress,
        ),
    )
    vars(result).update(_names=_frames.names_of(A), _signal_names=_frames.names_of(y))
    return leave(result, findings)
