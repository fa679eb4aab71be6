"""The scikit-learn estimator `MCPS2RegressorCV`."""

from __future__ import annotations

from functools import partial
from numbers import Integral
from typing import Any, ClassVar

from sklearn import get_config
from sklearn.model_selection import check_cv
from sklearn.utils.metadata_routing import (
    MetadataRouter,
    MethodMapping,
    get_routing_for_object,
    process_routing,
)

from mcps2._reduce._tall import Dataset
from mcps2._regressors import _folds
from mcps2._regressors._cross_validation import CrossValidation
from mcps2._regressors._linear_model import Fitted, LinearModel, penalised
from mcps2._regressors._regression import Options
from mcps2._regressors._samples import Samples
from mcps2._result import public
from mcps2._solvers import _path
from mcps2._types import ArrayLike, FloatArray, MatrixLike


@public
class MCPS2RegressorCV(LinearModel):
    """`MCPS2Regressor` with `alpha` and the concavity chosen by cross-validation.

    Warm-started paths are validated for the paper's penalty and for less concave ones, down to
    Lasso's.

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
        As in scikit-learn; five folds of consecutive rows by default, so a sorted table needs
        ``KFold(5, shuffle=True)``. Given a number, copies of a sample share a fold.
    n_jobs : int, optional
        How many folds to fit at once, on threads.

    Attributes
    ----------
    coef_, intercept_
        As in `MCPS2Regressor`, from the path on all the samples.
    alpha_ : float
        The largest value with the least mean error.
    d_ : ndarray of shape (n_features,)
        The bounds on the coefficients. With `alpha_` they set the thresholds.
    concavity_ : float
        From 1, which is the penalty of `MCPS2Regressor`, down towards 0, which is Lasso's. The
        next two attributes are those of the path at this concavity.
    alphas_ : ndarray of shape (n_alphas,)
        In falling order.
    mse_path_ : ndarray of shape (n_alphas, n_folds)
    n_iter_ : int
        How many grids of alphas were cross-validated, over all the concavities.

    See Also
    --------
    MCPS2Regressor : Selection without cross-validation, with probabilities.
    path : The solver behind it.

    Notes
    -----
    The penalty of a standardised feature is ``alpha_·(d_·|x| − concavity_·x²/2)``. Cross-validation
    aims at prediction, so as a rule it keeps more features than `MCPS2Regressor` does.

    References
    ----------
    - Zhang (2010). Nearly unbiased variable selection under minimax concave penalty.
    - Mazumder, Friedman and Hastie (2011). SparseNet: coordinate descent with nonconvex penalties.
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
            "d_": found.box.with_concavity(1).d,
            "concavity_": found.box.concavity,
            "alpha_": found.alphas[found.best],
            "alphas_": found.alphas,
            "mse_path_": found.errors,
        }
