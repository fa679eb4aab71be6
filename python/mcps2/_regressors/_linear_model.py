"""The estimators' base class: it validates their input, stores their results, and predicts."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np
from sklearn.base import BaseEstimator, MultiOutputMixin, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from mcps2 import _diagnostics, _frames
from mcps2._frames import DataFrame, Names
from mcps2._input import _blocks, _checks, _design, _labels
from mcps2._input._containers import (
    has_dates,
    in_memory,
    is_dask,
    numbered_factors,
    unreadable_columns,
    unwrapped,
)
from mcps2._input._operators import dask_product
from mcps2._reduce import _tall
from mcps2._reduce._tall import Dataset
from mcps2._regressors import _pysindy
from mcps2._regressors._centring import intercept_column
from mcps2._regressors._regression import Options
from mcps2._regressors._samples import Samples
from mcps2._solvers._local import MAX_ITER
from mcps2._types import ArrayLike, FloatArray, IndexArray, MatrixLike

Self = TypeVar("Self", bound="LinearModel")
# One target's fitted attributes, by name.
Fitted = dict[str, Any]


def _readable(name: str, value: Any) -> Any:
    """The array in memory for scikit-learn, which ignores masks and fails on sparse Dask chunks."""
    array = in_memory(value)
    if np.ma.isMaskedArray(array):
        _checks.real_array(name, array)
    return array


@contextmanager
def _naming_columns(X: Any) -> Iterator[None]:
    """Around scikit-learn's check of X, which names no column and takes lone dates for numbers."""
    try:
        if has_dates(X):
            raise TypeError("X must hold numbers, and no dates or durations")
        yield
    except (TypeError, ValueError) as error:
        if culprits := unreadable_columns(X):
            error.args = (f"X must hold numbers{culprits}",)
        raise


def _lazy_targets(y: Any, m: int) -> Any:
    """The y beside a Dask array that stays one, as a Dask array or in float64."""
    lazy = unwrapped(y)
    y = lazy if is_dask(lazy) and not np.isnan(lazy.size) else _checks.float_array("y", y)
    if y.ndim not in (1, 2) or y.shape[0] != m or y.size == 0:
        raise ValueError(f"y must have shape ({m},) or ({m}, n_targets), but has shape {y.shape}")
    return y


def _of_target(shared: Fitted, target: int) -> Fitted:
    """One target's part of a fit with a shared support."""
    own = [name for name in ("coef_", "coef_std_", "intercept_") if name in shared]
    return shared | {name: shared[name][..., target] for name in own}


class LinearModel(MultiOutputMixin, RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """A linear regression, for which a subclass supplies the fit of each target."""

    # This is how SelectFromModel learns to keep every non-zero, not just those above the mean.
    penalty = "l1"
    # PySINDy's EnsembleOptimizer reads these two. They set nothing here.
    max_iter = MAX_ITER
    copy_X = True

    d: ArrayLike | None
    positive: ArrayLike
    fit_intercept: bool
    # These have defaults, for an estimator that was pickled without them.
    feature_groups: ArrayLike | None = None
    shared_support = False
    coef_: FloatArray
    intercept_: Any
    # The names of the columns of X and of y. scikit-learn keeps the former only if they are text.
    _names: Names = None
    _target_names: Names = None

    def _validated(self, X: MatrixLike, y: ArrayLike, may_reduce: bool) -> tuple[Any, Any]:
        """X and y, checked.

        A dense X keeps its precision. A tall Dask array stays one, and is checked as it is reduced.
        """
        n_targets = math.prod(getattr(y, "shape", ())[1:])
        if may_reduce and _tall.stays_lazy(unwrapped(X), n_targets):
            X, y = validate_data(self, unwrapped(X), y, skip_check_array=True)
            return X, _lazy_targets(y, X.shape[0])
        X, y = _readable("X", X), _readable("y", y)
        if _design.is_sparse(X) and X.ndim == 2 and 0 not in X.shape:
            X = _design.canonical_csc(X, check_rows=True)
        floats = [np.float64, np.float32]
        factors = numbered_factors(X)
        with _naming_columns(X):
            X, y = validate_data(
                self, X, y, accept_sparse="csc", dtype=floats, y_numeric=True, multi_output=True
            )
        if factors:
            warnings.warn(
                f"the labels of the categorical columns {factors} are fitted as numbers; use "
                "pandas.get_dummies, or astype(float) if that is meant",
                stacklevel=4,
            )
        return X, _checks.float_array("y", y)

    def _fit(
        self: Self,
        X: MatrixLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None,
        fit_targets: Callable[[Dataset, FloatArray | None, Options], list[Fitted]],
        may_reduce: bool = True,
    ) -> Self:
        for name in ("fit_intercept", "shared_support"):
            _checks.flag(name, getattr(self, name))
        given, fit_intercept = X, bool(self.fit_intercept)
        names = _frames.names_of(X), _frames.names_of(y)
        _labels.require_same_order("sample_weight", sample_weight, X)
        _labels.warn_if_reordered(y, X, stacklevel=3)
        if _pysindy.is_caller(X):
            fit_intercept = False
            X, y, sample_weight = _pysindy.without_gaps(X, y, sample_weight)
        X, targets = self._validated(X, y, may_reduce and not self.shared_support)
        w = None if sample_weight is None else _checks.sample_weights(sample_weight, X.shape[0])
        d, positive, groups = self._per_feature(_labels.Columns(X.shape[1], given))
        options = Options(fit_intercept, positive, groups)

        Y = targets if targets.ndim == 2 else targets[:, None]
        data = Dataset(X, Y, w, shares_support=bool(self.shared_support))
        fits = fit_targets(data, d, options)
        if data.shares_support:
            fits = [_of_target(fits[0], target) for target in range(Y.shape[1])]
        for name in [name for name in vars(self) if name.endswith("_") and "_in_" not in name]:
            delattr(self, name)  # from an earlier fit, perhaps with other parameters
        for name in fits[0]:
            values = [fit[name] for fit in fits]
            stacked = values if name == "credible_sets_" else np.array(values)  # sets are ragged
            setattr(self, name, stacked if targets.ndim == 2 else stacked[0])
        self._names, self._target_names = names
        return self

    def _per_feature(
        self, columns: _labels.Columns
    ) -> tuple[FloatArray | None, _checks.PerColumn, IndexArray | None]:
        """The checked `d` and `positive`, and the number of each feature's group."""
        n, labels = columns.n, self.feature_groups
        if isinstance(labels, (int, np.integer)):  # runs of that many
            labels = np.arange(n) // _checks.integer("feature_groups", labels, 1)
        grouped, d, _, positive = _blocks.by_column(
            columns, labels, self.d, None, self.positive, "feature_groups"
        )
        if d is not None:
            d = np.broadcast_to(_checks.per_column("d", d, n, np.inf), n)
        return d, _checks.positive(positive, n), None if grouped is None else grouped.group_of

    def predict(self, X: MatrixLike) -> FloatArray:
        """The model's value for each row of X."""
        check_is_fitted(self, "coef_")
        lazy = unwrapped(X)
        if is_dask(lazy) and lazy.ndim == 2 and lazy.size > 0:
            validate_data(self, lazy, skip_check_array=True, reset=False)
            values = dask_product(lazy, np.atleast_2d(self.coef_).T, "X")
            return np.asarray((values if self.coef_.ndim == 2 else values[:, 0]) + self.intercept_)
        X = _readable("X", X)
        # Not COO: the product of such an array of one row with a vector has no axis.
        with _naming_columns(X):
            X = validate_data(self, X, accept_sparse=["csr", "csc"], reset=False)
        return np.asarray(X @ self.coef_.T + self.intercept_)

    def score(self, X: MatrixLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """The coefficient of determination R² of `predict`."""
        _labels.require_same_order("sample_weight", sample_weight, X)
        # scikit-learn cannot count the rows of a Dask array whose chunks have unknown sizes.
        weights = _readable("sample_weight", sample_weight)
        return float(super().score(X, _readable("y", y), weights))

    def to_frame(self) -> DataFrame:
        """A pandas table with a row for each feature, under its name if it has one.

        It has the `coefficient`, and after a fit without an alpha its `std`, the `inclusion`, and
        the position of the feature's `credible_set`, if it is in one. A two-dimensional `y` adds an
        outer level to the index. The intercept has no row.
        """
        check_is_fitted(self, "coef_")
        names = self._names or getattr(self, "feature_names_in_", None)
        attributes = ("coef_", "coef_std_", "inclusion_", "credible_sets_")
        fields: list[Any] = [getattr(self, name, None) for name in attributes]
        if self.coef_.ndim == 1:
            return _frames.table(names, "feature", *fields)
        tables = []
        for target in range(len(self.coef_)):
            own: list[Any] = [None if field is None else field[target] for field in fields]
            tables.append(_frames.table(names, "feature", *own))
        return _frames.by_signal(tables, self._target_names, "target")

    @property
    def complexity(self) -> int:
        """The number of non-zero coefficients, which PySINDy asks of an optimizer."""
        check_is_fitted(self, "coef_")
        return int(np.count_nonzero(self.coef_))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags


def penalised(
    samples: Samples, d: FloatArray | None, options: Options, fit: Callable[[Options], Fitted]
) -> Fitted:
    """A fit with an alpha, checked against its samples."""
    fitted = _with_offsets(samples, d, options._replace(is_penalised=True), fit)
    _diagnostics.report(samples.check(fitted["coef_"], fitted["intercept_"]), stacklevel=2)
    return fitted


def _with_offsets(
    samples: Samples, d: FloatArray | None, options: Options, fit: Callable[[Options], Fitted]
) -> Fitted:
    """Beside large offsets, a constant feature acts as the intercept."""
    features = None if options.fit_intercept else samples.moments()
    if features and (index := intercept_column(features, d, options.groups)) is not None:
        fitted = fit(options._replace(fit_intercept=True))
        fitted["coef_"][index] = fitted["intercept_"] / features.mean[index]
        fitted["d_"][index] = np.inf
        is_positive = np.broadcast_to(options.positive, samples.n_features)[index]
        if not is_positive or np.all(fitted["coef_"][index] >= 0):
            return {**fitted, "intercept_": np.zeros_like(fitted["intercept_"])}
    return fit(options)
