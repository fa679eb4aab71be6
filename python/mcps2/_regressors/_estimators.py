"""The scikit-learn estimators `MCPS2Regressor` and `MCPS2RegressorCV`."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from functools import partial
from numbers import Integral
from typing import Any, ClassVar

import numpy as np
from sklearn import get_config
from sklearn.model_selection import check_cv
from sklearn.utils.metadata_routing import (
    MetadataRouter,
    MethodMapping,
    get_routing_for_object,
    process_routing,
)

from mcps2._diagnostics import FitWarning
from mcps2._input import _checks
from mcps2._reduce._tall import Dataset
from mcps2._regressors import _bounds, _folds
from mcps2._regressors._cross_validation import CrossValidation
from mcps2._regressors._linear_model import Fitted, LinearModel, penalised
from mcps2._regressors._regression import Options
from mcps2._regressors._samples import Rows, Samples, rows_of, summaries_of
from mcps2._result import public
from mcps2._searches import _options
from mcps2._searches._recover import leave
from mcps2._solvers import _path
from mcps2._types import ArrayLike, FloatArray, MatrixLike

# One fit on the rows takes about as long as this many passes over them, with their copying.
_PASSES_PER_FIT = 30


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

    Attributes
    ----------
    coef_ : ndarray of shape (n_features,) or (n_targets, n_features)
        Each attribute has a leading axis of targets if `y` has two dimensions.
    intercept_ : float
    n_iter_ : int
    confidence_, noise_std_ : float
    inclusion_ : ndarray of shape (n_features,)
        These three without `alpha`: see `RecoveryResult`.
    outliers_ : ndarray of bool, of shape (n_samples,)
        With ``noise="outliers"``: the samples that were set aside.
    d_ : ndarray of shape (n_features,)
        With `alpha`: the bounds that were used.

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

    def fit(
        self, X: MatrixLike, y: ArrayLike, sample_weight: ArrayLike | None = None
    ) -> MCPS2Regressor:
        """Fit each target of `y`. Only the ratios of the sample weights matter."""
        if self.alpha is not None and self.n_nonzero_coefs is not None:
            warnings.warn("alpha is ignored, because n_nonzero_coefs is given", stacklevel=2)
        recovers = self.alpha is None or self.n_nonzero_coefs is not None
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
        unit, std = regression.noise_unit, self.noise_std
        given = None if std is None else unit * _checks.scale("noise_std", std, also=0)
        result, findings = regression.recover(d, k, _options.noise(self.noise, given), self.effort)
        coef, intercept = regression.coef_and_intercept(result.x)
        if not isinstance(samples, Rows):  # the core has seen only their summary
            findings |= samples.check(coef, intercept)
        leave(result, findings)
        fitted = {
            "coef_": coef,
            "intercept_": intercept,
            "n_iter_": result.n_iter,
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


@public
class MCPS2RegressorCV(LinearModel):
    """`MCPS2Regressor` with `alpha` and the concavity chosen by cross-validation.

    The bound sets the concavity. Warm-started paths are validated for a tight one and for wider
    ones, up to where the penalty is Lasso's.

    Parameters
    ----------
    d : float or array of shape (n_features,), optional
        As in `MCPS2Regressor`. It is obeyed, and so fixes the concavity.
    positive, fit_intercept, feature_groups, shared_support
        As in `MCPS2Regressor`.
    alphas : int or array
        The values to try, or how many to take. Those fall geometrically from where the first
        feature enters, as far as the data call for.
    cv : int, splitter or iterable, optional
        As in scikit-learn; five folds by default. Given a number, copies of a sample share a fold.
    n_jobs : int, optional
        How many folds to fit at once, on threads.

    Attributes
    ----------
    coef_, intercept_
        As in `MCPS2Regressor`, from the path on all the samples.
    d_ : ndarray of shape (n_features,)
        The chosen bounds. The next three attributes are those of the path within them.
    alpha_ : float
        The largest value with the least mean error.
    alphas_ : ndarray of shape (n_alphas,)
        In falling order.
    mse_path_ : ndarray of shape (n_alphas, n_folds)
    n_iter_ : int
        How many grids of alphas were cross-validated, over all the bounds.
    """

    # The splitter requests `groups` if it needs them.
    __metadata_request__fit: ClassVar[dict[str, bool]] = {"groups": False}

    def __init__(
        self,
        d: ArrayLike | None = None,
        *,
        alphas: ArrayLike = 50,
        cv: Any = None,
        n_jobs: int | None = None,
        positive: ArrayLike = False,
        fit_intercept: bool = True,
        feature_groups: ArrayLike | None = None,
        shared_support: bool = False,
    ) -> None:
        self.d = d
        self.alphas = alphas
        self.cv = cv
        self.n_jobs = n_jobs
        self.positive = positive
        self.fit_intercept = fit_intercept
        self.feature_groups = feature_groups
        self.shared_support = shared_support

    def fit(
        self,
        X: MatrixLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        groups: ArrayLike | None = None,
        **params: Any,
    ) -> MCPS2RegressorCV:
        """Fit each target of `y`, on the same folds.

        `groups` goes to the splitter. So do the `params` that it requests, under metadata routing.
        """
        routed: dict[str, Any] = {}
        if get_config()["enable_metadata_routing"]:
            if get_routing_for_object(self.cv).consumes("split", ["sample_weight"]):
                params["sample_weight"] = sample_weight
            routed.update(process_routing(self, "fit", **params)["splitter"]["split"])
        elif params:
            raise TypeError(
                f"fit takes {', '.join(params)} only under "
                "sklearn.set_config(enable_metadata_routing=True)"
            )
        split_groups = routed.pop("groups", groups)

        def fit_targets(data: Dataset, d: FloatArray | None, options: Options) -> list[Fitted]:
            splitter = check_cv(self.cv)
            if self.cv is None or isinstance(self.cv, Integral):
                targets = _folds.k_fold(data, splitter.get_n_splits())
            else:
                folds = _folds.split(splitter, data, split_groups, routed)
                targets = _folds.from_indices(data, folds)
            return [
                penalised(samples, d, options, partial(self._cross_validate, samples, folds, d))
                for samples, folds in targets
            ]

        return self._fit(X, y, sample_weight, fit_targets)

    def get_metadata_routing(self) -> Any:
        """What `fit` and `score` consume, and what `fit` passes on to the splitter."""
        # check_cv would use up a generator of folds, which requests nothing anyway.
        splitter = self.cv if hasattr(self.cv, "split") else check_cv()
        to_split = MethodMapping().add(caller="fit", callee="split")
        router = MetadataRouter(owner=type(self).__name__).add_self_request(self)
        return router.add(splitter=splitter, method_mapping=to_split)

    def _cross_validate(
        self,
        samples: Samples,
        folds: list[_folds.Fold],
        d: FloatArray | None,
        options: Options,
    ) -> Fitted:
        regression = samples.regression(options)
        grid = _path.grid("alphas", self.alphas, regression.n_distinct, samples.n_features)
        if not folds:
            raise ValueError("cv gives no fold with weighted samples both to train and to test on")
        validation = CrossValidation(regression, options, folds, self.n_jobs)
        found = validation.choose(regression.box(d), *grid)
        coef, intercept = regression.coef_and_intercept(found.x)
        return {
            "coef_": coef,
            "intercept_": intercept,
            "n_iter_": validation.n_grids,
            "d_": found.box.d,
            "alpha_": found.alphas[found.best],
            "alphas_": found.alphas,
            "mse_path_": found.errors,
        }
