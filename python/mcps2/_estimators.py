"""scikit-learn estimators."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from numbers import Integral
from typing import Any, ClassVar, TypeVar

import numpy as np
from sklearn import get_config
from sklearn.base import BaseEstimator, MultiOutputMixin, RegressorMixin
from sklearn.model_selection import check_cv
from sklearn.utils.metadata_routing import (
    MetadataRouter,
    MethodMapping,
    get_routing_for_object,
    process_routing,
)
from sklearn.utils.validation import check_is_fitted, validate_data

from mcps2 import _bounds, _checks, _design, _folds, _path, _tall
from mcps2._containers import in_memory, is_dask, unwrapped
from mcps2._cross_validation import CrossValidation
from mcps2._intercept import own_intercept
from mcps2._local import MAX_ITER
from mcps2._operators import dask_product
from mcps2._regression import Regression
from mcps2._result import public
from mcps2._samples import Rows, Samples, rows_of, summed
from mcps2._tall import Table
from mcps2._types import ArrayLike, FloatArray, MatrixLike

Self = TypeVar("Self", bound="_LinearModel")
# One target's fitted attributes, by name.
Fitted = dict[str, Any]
MakeRegression = Callable[[Samples], Regression]

# One fit on the rows takes about as long as this many passes over them, with their copying.
_PASSES_PER_FIT = 30


def _readable(name: str, value: Any) -> Any:
    """For scikit-learn, which would read the values under a mask, and no sparse Dask chunks."""
    array = in_memory(value)
    if np.ma.isMaskedArray(array):
        _checks.real_array(name, array)
    return array


def _lazy_targets(y: Any, m: int) -> Any:
    """The y beside a Dask array that stays one, as a Dask array or in float64."""
    lazy = unwrapped(y)
    y = lazy if is_dask(lazy) and not np.isnan(lazy.size) else _checks.float_array("y", y)
    if y.ndim not in (1, 2) or y.shape[0] != m or y.size == 0:
        raise ValueError(f"y must have shape ({m},) or ({m}, n_targets), but has shape {y.shape}")
    return y


class _LinearModel(MultiOutputMixin, RegressorMixin, BaseEstimator):  # type: ignore[misc]
    # This is how SelectFromModel learns to keep every non-zero, not just those above the mean.
    penalty = "l1"
    # PySINDy's EnsembleOptimizer reads these two. They set nothing here.
    max_iter = MAX_ITER
    copy_X = True

    d: ArrayLike | None
    positive: bool
    fit_intercept: bool
    coef_: FloatArray
    intercept_: Any

    def _validated(self, X: MatrixLike, y: ArrayLike, may_reduce: bool) -> tuple[Any, Any]:
        """Dense X keeps its precision. A tall Dask array stays one, and its pass checks it."""
        n_targets = math.prod(getattr(y, "shape", ())[1:])
        if may_reduce and _tall.stays_lazy(unwrapped(X), n_targets):
            X, y = validate_data(self, unwrapped(X), y, skip_check_array=True)
            self._has_intercept = bool(self.fit_intercept)
            return X, _lazy_targets(y, X.shape[0])
        X, y = _readable("X", X), _readable("y", y)
        self._has_intercept = bool(self.fit_intercept) and not self._serves_pysindy(X)
        if _design.is_sparse(X) and X.ndim == 2 and 0 not in X.shape:
            X = _design.canonical_csc(X, check_rows=True)
        floats = [np.float64, np.float32]
        X, y = validate_data(
            self, X, y, accept_sparse="csc", dtype=floats, y_numeric=True, multi_output=True
        )
        return X, _checks.float_array("y", y)

    def _fit(
        self: Self,
        X: MatrixLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None,
        fit_targets: Callable[[Table, FloatArray | None], list[Fitted]],
        may_reduce: bool = True,
    ) -> Self:
        for name in ("positive", "fit_intercept"):
            _checks.flag(name, getattr(self, name))
        X, targets = self._validated(X, y, may_reduce)
        w = None if sample_weight is None else _checks.sample_weights(sample_weight, X.shape[0])
        d = None
        if self.d is not None:
            d = np.broadcast_to(_checks.per_column("d", self.d, X.shape[1], np.inf), X.shape[1])

        fits = fit_targets(Table(X, targets if targets.ndim == 2 else targets[:, None], w), d)
        for name in [name for name in vars(self) if name.endswith("_") and "_in_" not in name]:
            delattr(self, name)  # from an earlier fit, perhaps with other parameters
        for name in fits[0]:
            stacked = np.array([fit[name] for fit in fits])
            setattr(self, name, stacked if targets.ndim == 2 else stacked[0])
        return self

    def _serves_pysindy(self, X: Any) -> bool:
        """Whether the constant term must be left to PySINDy, whose equations show only `coef_`.

        So it is if the library has such a term, and always in an ensemble, which keeps no intercept
        and marks its optimizer with `initial_guess`.
        """
        if not type(X).__module__.startswith("pysindy."):
            return False
        library = np.asarray(X)
        is_constant = (library == library[:1]).all(axis=0) & library.any(axis=0)
        return hasattr(self, "initial_guess") or bool(is_constant.any())

    def _regression(self, samples: Samples) -> Regression:
        return samples.regression(self._has_intercept, bool(self.positive))

    def _penalised(
        self, samples: Samples, d: FloatArray | None, fit: Callable[[MakeRegression], Fitted]
    ) -> Fitted:
        """A fit with an alpha. Beside large offsets, a constant feature acts as the intercept."""
        own = None if self._has_intercept else own_intercept(samples, d)
        if own is not None:
            index, value = own
            fitted = fit(lambda part: part.regression(True, bool(self.positive)))
            fitted["coef_"][index] = fitted["intercept_"] / value
            fitted["d_"][index] = np.inf
            if not self.positive or fitted["coef_"][index] >= 0:
                return {**fitted, "intercept_": 0.0}
        return fit(self._regression)

    def predict(self, X: MatrixLike) -> FloatArray:
        """The model's value for each row of X."""
        check_is_fitted(self, "coef_")
        lazy = unwrapped(X)
        if is_dask(lazy) and lazy.ndim == 2 and lazy.size > 0:
            validate_data(self, lazy, skip_check_array=True, reset=False)
            images = dask_product(lazy, np.atleast_2d(self.coef_).T, "X")
            return np.asarray((images if self.coef_.ndim == 2 else images[:, 0]) + self.intercept_)
        X = _readable("X", X)
        X = validate_data(self, X, accept_sparse=["csr", "csc", "coo"], reset=False)
        return np.asarray(X @ self.coef_.T + self.intercept_)

    @property
    def complexity(self) -> int:
        """The number of non-zero coefficients, which PySINDy asks of an optimizer."""
        check_is_fitted(self, "coef_")
        return int(np.count_nonzero(self.coef_))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags


@public
class MCPS2Regressor(_LinearModel):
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
    positive : bool
        Require coefficients of zero or more.
    fit_intercept : bool
        Fit an unpenalised intercept.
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

    # For an estimator that was pickled without these parameters.
    noise_std: float | None = None
    noise = "white"
    effort = 1.0

    def __init__(
        self,
        alpha: float | None = None,
        d: ArrayLike | None = None,
        *,
        n_nonzero_coefs: int | None = None,
        positive: bool = False,
        fit_intercept: bool = True,
        noise_std: float | None = None,
        noise: str = "white",
        effort: float = 1.0,
    ) -> None:
        self.alpha = alpha
        self.d = d
        self.n_nonzero_coefs = n_nonzero_coefs
        self.positive = positive
        self.fit_intercept = fit_intercept
        self.noise_std = noise_std
        self.noise = noise
        self.effort = effort

    def fit(
        self, X: MatrixLike, y: ArrayLike, sample_weight: ArrayLike | None = None
    ) -> MCPS2Regressor:
        """Fit each target of `y` by itself. Only the ratios of the sample weights matter."""
        if self.alpha is not None and self.n_nonzero_coefs is not None:
            warnings.warn("alpha is ignored, because n_nonzero_coefs is given", stacklevel=2)
        recovers = self.alpha is None or self.n_nonzero_coefs is not None
        if not recovers and (self.noise != "white" or self.noise_std is not None):
            warnings.warn("noise and noise_std are ignored, because alpha is given", stacklevel=2)
        may_reduce = not recovers or self.noise == "white"  # other noises need the rows

        def fit_targets(table: Table, d: FloatArray | None) -> list[Fitted]:
            reduces = may_reduce and table.pays(_PASSES_PER_FIT)
            targets: Sequence[Samples] = (
                summed(table, table.summary()) if reduces else rows_of(table)
            )
            return [(self._recover if recovers else self._solve)(own, d) for own in targets]

        return self._fit(X, y, sample_weight, fit_targets, may_reduce)

    def _recover(self, samples: Samples, d: FloatArray | None) -> Fitted:
        k, n = self.n_nonzero_coefs, samples.n_features
        if k is not None and _checks.integer("n_nonzero_coefs", k, 0) > n:
            message = f"n_nonzero_coefs is {k}, but X has only {n} feature(s) to use"
            warnings.warn(message, stacklevel=2)
            k = n
        regression = self._regression(samples)
        unit, std = regression.noise_unit, self.noise_std
        given = None if std is None else unit * _checks.scale("noise_std", std, also=0)
        result = regression.recover(d, k, noise_std=given, noise=self.noise, effort=self.effort)
        coef, intercept = regression.split(result.x)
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
            if w[fitted["outliers_"]].sum() > w.sum() / 2:
                warnings.warn(
                    "the outliers hold most of the sample weight, so heavy samples may have been "
                    "taken for outliers; drop the light samples instead of weighting them",
                    stacklevel=2,
                )
        return fitted

    def _solve(self, samples: Samples, d: FloatArray | None) -> Fitted:
        alpha = _checks.scale("alpha", self.alpha)

        def fit(make_regression: MakeRegression) -> Fitted:
            regression = make_regression(samples)
            result, box = _bounds.solve_unbound(regression, regression.box(d), alpha)
            coef, intercept = regression.split(result.x)
            return {"coef_": coef, "intercept_": intercept, "n_iter_": result.n_iter, "d_": box.d}

        return self._penalised(samples, d, fit)


@public
class MCPS2RegressorCV(_LinearModel):
    """`MCPS2Regressor` with `alpha` chosen by cross-validation along warm-started paths.

    Parameters
    ----------
    d, positive, fit_intercept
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
    coef_, intercept_, d_
        As in `MCPS2Regressor`, from the path on all the samples.
    alpha_ : float
        The largest value with the least mean error.
    alphas_ : ndarray of shape (n_alphas,)
        In falling order.
    mse_path_ : ndarray of shape (n_alphas, n_folds)
    n_iter_ : int
        How many grids were cross-validated, as the alphas and the automatic bound were widened.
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
        positive: bool = False,
        fit_intercept: bool = True,
    ) -> None:
        self.d = d
        self.alphas = alphas
        self.cv = cv
        self.n_jobs = n_jobs
        self.positive = positive
        self.fit_intercept = fit_intercept

    def fit(
        self,
        X: MatrixLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        groups: ArrayLike | None = None,
        **params: Any,
    ) -> MCPS2RegressorCV:
        """Fit each target of `y` by itself, on the same folds.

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

        def fit_targets(table: Table, d: FloatArray | None) -> list[Fitted]:
            splitter = check_cv(self.cv)
            if self.cv is None or isinstance(self.cv, Integral):
                targets = _folds.counted(table, splitter.get_n_splits())
            else:
                folds = splitter.split(table.X, table.Y[:, 0], split_groups, **routed)
                targets = _folds.given(table, list(folds))
            return [
                self._penalised(samples, d, partial(self._cross_validate, samples, folds, d))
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
        make_regression: MakeRegression,
    ) -> Fitted:
        regression = make_regression(samples)
        grid = _path.grid("alphas", self.alphas, regression.n_distinct, samples.n_features)
        if not folds:
            raise ValueError("cv gives no fold with weighted samples both to train and to test on")
        validation = CrossValidation(make_regression, folds, self.n_jobs)
        found = validation.choose(regression, regression.box(d), *grid)
        coef, intercept = regression.split(found.x)
        return {
            "coef_": coef,
            "intercept_": intercept,
            "n_iter_": validation.n_grids,
            "d_": found.box.d,
            "alpha_": found.path.lams[found.best],
            "alphas_": found.path.lams,
            "mse_path_": found.errors,
        }
