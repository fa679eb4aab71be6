"""The scikit-learn estimator `MCPS2Regressor`."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from mcps2._diagnostics import FitWarning
from mcps2._input import _checks
from mcps2._reduce._tall import Dataset
from mcps2._regressors import _bounds
from mcps2._regressors._linear_model import Fitted, LinearModel, penalised
from mcps2._regressors._posterior_mean import posterior_mean
from mcps2._regressors._regression import Options
from mcps2._regressors._samples import Rows, Samples, rows_of, summaries_of
from mcps2._result import public
from mcps2._searches import _options
from mcps2._searches._recover import leave
from mcps2._types import ArrayLike, FloatArray, MatrixLike

# One fit on the rows takes about as long as this many passes over them, with their copying.
_PASSES_PER_FIT = 30
_ESTIMATES = ("support", "mean")


class _Absent:
    """Says why a fitted attribute is missing. An instance's own value hides it."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, instance: Any, owner: type) -> Any:
        if instance is None:
            return self
        raise AttributeError(
            f"{self._name} comes from a fit without alpha, and an estimator that mcps2 0.2 or "
            "older has pickled must be fitted again"
        )


@public
class MCPS2Regressor(LinearModel):
    """Sparse linear regression by MCPS².

    Parameters
    ----------
    alpha : float, optional
        By default `recover` picks the features, with nothing to tune. A number solves the paper's
        problem with ``lam = n_samples * alpha``.
    d : float or array of shape (n_features,), optional
        A bound on the coefficients, in the units of `coef_`. With an `alpha`, the features whose
        `d` is missing or infinite are standardised, and get a bound that does not bind.
    n_nonzero_coefs : int, optional
        Seek the best subset of at most this size. It overrides `alpha`, with a warning.
    positive : bool or array of shape (n_features,)
        Require coefficients of zero or more, of all the features or of those that are marked True.
    fit_intercept : bool
        Fit an unpenalised intercept.
    feature_groups : array of shape (n_features,) or int, optional
        A label for each feature, or the length of runs of consecutive ones. A group is kept or
        dropped as a whole, `n_nonzero_coefs` counts groups, and `d` bounds the norm of each.
    shared_support : bool
        Keep the same features for all the targets. These should have noise of about one level.
    noise_std, noise, effort
        As in `recover`, so without `alpha`. `noise_std` is that of a sample of average weight.
    estimate : {"support", "mean"}
        `coef_` is the least-squares fit on the chosen features, or the posterior mean. The mean
        averages over the plausible choices, so it predicts better but is not sparse. It overrides
        `alpha`, with a warning. It does not go with `n_nonzero_coefs`, nor with `d` or `positive`
        if there are groups or a shared support.

    Attributes
    ----------
    coef_ : ndarray of shape (n_features,) or (n_targets, n_features)
        Each attribute has a leading axis of targets if `y` has two dimensions.
    intercept_ : float
    n_iter_ : int
        The runs of `recover`, or with `alpha` the iterations of `solve`.
    confidence_, noise_std_, sampling_error_ : float
    inclusion_ : ndarray of shape (n_features,)
    credible_sets_ : tuple of ndarray of int
        These five without `alpha`: see `RecoveryResult`. They do not depend on `estimate`. If `y`
        has two dimensions, `credible_sets_` is a list with a tuple for each target.
    coef_std_ : ndarray shaped like `coef_`
        Without `alpha`: the posterior root-mean-square error of `coef_`, averaged over the
        plausible sets of features. For the mean, that is the posterior standard deviation.
    outliers_ : ndarray of bool, of shape (n_samples,)
        With ``noise="outliers"``: the samples that were set aside.
    d_ : ndarray of shape (n_features,)
        With `alpha`: the bounds that were used.

    Warns
    -----
    FitWarning, BoundWarning, ConvergenceWarning
        From `fit`, as from `recover`. :doc:`The FAQ </faq>` explains each message.

    See Also
    --------
    MCPS2RegressorCV : The penalised fit that wins a cross-validation.
    recover : The search behind the default fit.

    Notes
    -----
    Without `alpha` this is Bayesian variable selection under a spike-and-slab prior, and the
    features need no scaling. `to_frame` gives the result by feature name.
    :doc:`The estimators </estimators>` page covers units, sample weights and tall data.

    References
    ----------
    - Cerone, Fosson, Regruto and Salam (2025), arXiv:2502.10853.
    - George and McCulloch (1993). Variable selection via Gibbs sampling.
    - Wang, Sarkar, Carbonetto and Stephens (2020). A simple new approach to variable selection in
      regression, with application to genetic fine mapping.

    Examples
    --------
    >>> import numpy as np, mcps2
    >>> X = np.random.default_rng(0).standard_normal((30, 50))
    >>> model = mcps2.MCPS2Regressor().fit(X, 3 * X[:, 4] - X[:, 9] + 7)
    >>> np.flatnonzero(model.coef_)
    array([4, 9])
    """

    # These defaults serve an estimator that was pickled without the parameters.
    noise_std: float | None = None
    noise = "white"
    effort = 1.0
    estimate = "support"

    coef_std_ = _Absent()
    credible_sets_ = _Absent()

    def __init__(
        self,
        alpha: float | None = None,
        d: ArrayLike | None = None,
        *,
        n_nonzero_coefs: int | None = None,
        positive: ArrayLike = False,
        fit_intercept: bool = True,
        feature_groups: ArrayLike | None = None,
        shared_support: bool = False,
        noise_std: float | None = None,
        noise: str = "white",
        effort: float = 1.0,
        estimate: str = "support",
    ) -> None:
        self.alpha = alpha
        self.d = d
        self.n_nonzero_coefs = n_nonzero_coefs
        self.positive = positive
        self.fit_intercept = fit_intercept
        self.feature_groups = feature_groups
        self.shared_support = shared_support
        self.noise_std = noise_std
        self.noise = noise
        self.effort = effort
        self.estimate = estimate

    def fit(
        self, X: MatrixLike, y: ArrayLike, sample_weight: ArrayLike | None = None
    ) -> MCPS2Regressor:
        """Fit each target of `y`. Only the ratios of the sample weights matter."""
        averages = _checks.choice("estimate", self.estimate, _ESTIMATES) == "mean"
        if averages and self.n_nonzero_coefs is not None:
            raise ValueError(
                'estimate="mean" averages over supports of every size, so n_nonzero_coefs must be '
                "None"
            )
        recovers = self.alpha is None or self.n_nonzero_coefs is not None or averages
        if recovers and self.alpha is not None:
            overriding = 'estimate="mean"' if averages else "n_nonzero_coefs"
            warnings.warn(f"alpha is ignored, because {overriding} is given", stacklevel=2)
        if not recovers and (self.noise != "white" or self.noise_std is not None):
            warnings.warn("noise and noise_std are ignored, because alpha is given", stacklevel=2)
        may_reduce = not recovers or self.noise == "white"  # other noises need the rows

        def fit_targets(data: Dataset, d: FloatArray | None, options: Options) -> list[Fitted]:
            reduces = may_reduce and data.is_worth_reducing(_PASSES_PER_FIT)
            # Beside an intercept, a sample of zeros is a measurement like any other.
            drops_zeros = recovers and not options.fit_intercept
            summary = data.summary_without_zero_rows if drops_zeros else data.summary
            targets: Sequence[Samples] = summaries_of(data, summary()) if reduces else rows_of(data)
            return [
                (self._recover if recovers else self._solve)(own, d, options) for own in targets
            ]

        return self._fit(X, y, sample_weight, fit_targets, may_reduce)

    def _recover(self, samples: Samples, d: FloatArray | None, options: Options) -> Fitted:
        k, n = self.n_nonzero_coefs, samples.n_features
        most, unit_name = (
            (n, "feature") if options.groups is None else (options.groups.max() + 1, "group")
        )
        if k is not None and _checks.integer("n_nonzero_coefs", k, 0) > most:
            message = f"n_nonzero_coefs is {k}, but X has only {most} {unit_name}(s) to use"
            warnings.warn(message, stacklevel=2)
            k = most
        regression = samples.regression(options._replace(has_outliers=self.noise == "outliers"))
        averages = self.estimate == "mean"
        has_blocks = options.groups is not None or regression.y.ndim == 2
        is_constrained = np.any(options.positive) or (d is not None and np.isfinite(d).any())
        if averages and has_blocks and is_constrained:
            raise ValueError(
                'estimate="mean" cannot keep to d or positive if there are feature_groups or a '
                'shared_support; leave those out, or take estimate="support"'
            )
        unit, std = regression.noise_unit, self.noise_std
        given = None if std is None else unit * _checks.scale("noise_std", std, also=0)
        result, findings = regression.recover(d, k, _options.noise(self.noise, given), self.effort)
        if not isinstance(samples, Rows):  # the core has seen only their summary
            findings |= samples.check(*regression.coef_and_intercept(result.x))
        leave(result, findings)
        x, x_std = posterior_mean(result, regression, d) if averages else (result.x, result.std)
        coef, intercept = regression.coef_and_intercept(x)
        fitted = {
            "coef_": coef,
            "intercept_": intercept,
            "coef_std_": np.asarray(x_std)[:n],
            # The intercept's column is in every support, so a set that holds it says nothing.
            "credible_sets_": tuple(s for s in result.credible_sets or () if s.max() < n),
            "n_iter_": result.n_iter,
            "sampling_error_": result.sampling_error,
            "confidence_": result.confidence,
            "inclusion_": np.asarray(result.inclusion)[:n],
            "noise_std_": result.noise_std / unit,
        }
        if result.outliers is not None and isinstance(samples, Rows):
            w = samples.w
            fitted["outliers_"] = np.isin(np.arange(w.size), np.flatnonzero(w)[result.outliers])
            if np.ptp(w[w > 0]) and w[fitted["outliers_"]].sum() > w.sum() / 2:
                warnings.warn(
                    "the outliers hold most of the sample weight, so heavy samples may have been "
                    "taken for outliers; drop the light samples instead of weighting them",
                    FitWarning,
                    stacklevel=2,
                )
        return fitted

    def _solve(self, samples: Samples, d: FloatArray | None, options: Options) -> Fitted:
        alpha = _checks.scale("alpha", self.alpha)

        def fit(final: Options) -> Fitted:
            regression = samples.regression(final)
            result, box = _bounds.solve_widening(regression, regression.box(d), alpha)
            coef, intercept = regression.coef_and_intercept(result.x)
            return {"coef_": coef, "intercept_": intercept, "n_iter_": result.n_iter, "d_": box.d}

        return penalised(samples, d, options, fit)
