"""`SINDyOptimizer`, for sparse identification of nonlinear dynamics. Only this imports PySINDy."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from mcps2 import _diagnostics, _plotting
from mcps2._equations import _errors, _identify
from mcps2._input import _checks
from mcps2._pickling import public
from mcps2._plotting import Axes
from mcps2._types import ArrayLike, FloatArray

try:
    from pysindy.optimizers import BaseOptimizer
except ImportError as error:
    _cause = error

    # `from mcps2 import *` and `help(mcps2)` must work without PySINDy.
    class BaseOptimizer:  # type: ignore[no-redef]
        def __init__(self, **_: Any) -> None:
            raise ImportError(
                "SINDyOptimizer needs PySINDy, which the extra mcps2[sindy] installs"
            ) from _cause


# On the systems that the rule was tuned on, most wrong choices have a smaller margin than this.
_CLEAR_MARGIN = 2.0

_ADVICE = _diagnostics.Advice(
    correlated="the library may lack a term, or n_nonzero_coefs be too low",
    heavy_tailed="look for jumps or wild samples in the data, and give them a sample_weight of 0",
)


@public
class SINDyOptimizer(BaseOptimizer):  # type: ignore[misc]
    """An optimizer for PySINDy that needs no threshold.

    For each equation it finds the best subset of the library at every size, and keeps terms while
    they shrink the residual by enough: the smaller a term, the larger the factor that it must
    achieve. So it ignores what merely fits the error of numerical derivatives. Where the rows are
    in time order, it also estimates that error from the data and takes it out. It serves `SINDy`
    and `DiscreteSINDy`, and the choice does not depend on the units of states, time or library.

    Parameters
    ----------
    n_nonzero_coefs : int or sequence, optional
        Overrules the number of terms: one number for all equations, or one entry for each, where
        None leaves the choice to the rule. An exact fit may have fewer terms.
    positive : bool, or array of shape (n_features,) or (n_equations, n_features)
        Require coefficients of zero or more, of all the terms or of those that are marked True.
    n_threads : int, optional
        All cores by default. The result does not depend on it.

    Attributes
    ----------
    coef_ : ndarray of shape (n_equations, n_features)
        Least squares on the chosen terms, under the model of the error if the data call for one.
    margins_ : ndarray of shape (n_equations,)
        The factor by which the next best size, or the exchange of one term, scores worse. Near 1
        the choice is open. Below 1, the rule would not have chosen the given size.
    subsets_ : list of Subsets
        Per equation, the best fit of every size that was searched, under that model.

    Warns
    -----
    FitWarning
        From `fit`, if the rule chose an equation by a margin below 2, or if an equation leaves a
        large residual that is smooth or heavy-tailed.

    See Also
    --------
    subsets : The search for each equation.
    MCPS2Regressor : For targets whose errors are independent noise.

    Notes
    -----
    The extended Bayesian information criterion bounds the number of terms, and the error of the
    derivatives decides within that bound. A term below the noise can be lost without a warning.
    :doc:`Equations from data </equations>` has the rule.

    References
    ----------
    - Brunton, Proctor and Kutz (2016). Discovering governing equations from data by sparse
      identification of nonlinear dynamical systems.
    - Chen and Chen (2008). Extended Bayesian information criteria for model selection with large
      model spaces.

    Examples
    --------
    >>> import numpy as np, pysindy, mcps2
    >>> t = np.arange(0, 10, 0.01)
    >>> x = 1 / (1 + 9 * np.exp(-t))
    >>> model = pysindy.SINDy(mcps2.SINDyOptimizer(), pysindy.PolynomialLibrary(4))
    >>> model.fit(x[:, None], t=t).coefficients().round(3)
    array([[ 0.,  1., -1.,  0.,  0.]])
    """

    positive: ArrayLike = False  # for an optimizer that was pickled without it

    def __init__(
        self,
        n_nonzero_coefs: int | Sequence[int | None] | None = None,
        *,
        positive: ArrayLike = False,
        n_threads: int | None = None,
    ) -> None:
        super().__init__(unbias=False)  # the fits are those of least squares already
        self.n_nonzero_coefs = n_nonzero_coefs
        self.positive = positive
        self.n_threads = n_threads

    def set_params(self, **params: Any) -> SINDyOptimizer:
        """Set parameters and return the optimizer, as scikit-learn expects."""
        super().set_params(**params)
        return self

    def fit(
        self, x_: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None
    ) -> SINDyOptimizer:
        """Fit the derivatives or next states `y`, one column per equation, by the library `x_`.

        A sample's squared residual counts `sample_weight` times. Only the ratios of the weights
        matter, and 0 drops a sample.
        """
        # PySINDy would round y to the type of the library.
        library, rates = _checks.float_array("x_", x_), _checks.float_array("y", y)
        if library.ndim != 2 or rates.ndim not in (1, 2) or len(library) != len(rates):
            raise ValueError(
                f"x_ and y must have one row per sample, but have shapes {library.shape} and "
                f"{rates.shape}"
            )
        weights = np.ones(len(library))
        if sample_weight is not None:
            weights = _checks.sample_weights(sample_weight, len(library))
        # PySINDy marks the rows to drop by NaN, and would not drop their weights with them.
        targets = rates[:, None] if rates.ndim == 1 else rates
        is_gap = np.isnan(library).all(axis=1) | np.isnan(targets).all(axis=1)
        kept = np.flatnonzero(~is_gap & (weights > 0))
        roots = np.sqrt(weights[kept] / weights.max(initial=0))
        samples = _errors.Samples(library[kept], targets[kept], roots, kept)
        super().fit(*map(samples.weighted, (samples.library, samples.targets)), samples=samples)
        if sample_weight is not None:
            given = _checks.float_array("sample_weight", sample_weight)
            self.Theta_ = (library.T * np.sqrt(given)).T[~is_gap]
        self.ind_ = self.coef_ != 0  # PySINDy's own test depends on the units
        return self

    def _reduce(self, x: FloatArray, y: FloatArray, samples: _errors.Samples) -> None:
        sizes = self._given_sizes(y.shape[1], *x.shape)
        requests = list(map(_identify.Request, sizes, self._signs(y.shape[1], x.shape[1])))
        equations = _identify.identify(samples, requests, self.n_threads)
        self.coef_ = np.array([one.subsets.coefs[:, one.size] for one in equations])
        self.subsets_ = [one.subsets for one in equations]
        self.margins_ = np.array([one.margin for one in equations])
        self.history_.append(self.coef_)
        unclear = [i for i, m in enumerate(self.margins_) if m < _CLEAR_MARGIN and sizes[i] is None]
        found = _diagnostics.Findings(equations_in_doubt=tuple(unclear))
        for one in equations:
            found |= one.findings
        _diagnostics.report(found, 4, _ADVICE)

    def _signs(self, n_equations: int, n: int) -> list[FloatArray]:
        given: Any = self.positive
        rows = list(np.asarray(given)) if np.ndim(given) == 2 else [given] * n_equations
        if len(rows) != n_equations:
            raise ValueError(f"positive has {len(rows)} rows but there are {n_equations} equations")
        return [np.full(n, _checks.positive(row, n), np.float64) for row in rows]

    def _given_sizes(self, n_equations: int, m: int, n: int) -> list[int | None]:
        given: Any = self.n_nonzero_coefs
        entries: list[Any] = list(given) if np.iterable(given) else [given] * n_equations
        if len(entries) != n_equations:
            raise ValueError(
                f"n_nonzero_coefs has {len(entries)} entries but there are {n_equations} equations"
            )
        sizes = [None if s is None else _checks.integer("n_nonzero_coefs", s, 0) for s in entries]
        largest = max(size or 0 for size in sizes)
        if largest > min(m, n):
            raise ValueError(
                f"n_nonzero_coefs is {largest}, but the library has {n} terms and {m} samples"
            )
        return sizes

    def plot(self, ax: Axes | None = None, *, names: Sequence[str] | None = None) -> Axes:
        """Draw each equation's residual against its size, and ring the choice. Needs matplotlib.

        `names` has one entry per equation, for the legend.
        """
        check_is_fitted(self, "subsets_")
        count = len(self.subsets_)
        labels = [f"equation {i}" for i in range(count)] if names is None else list(names)
        if len(labels) != count:
            raise ValueError(f"names has {len(labels)} entries but there are {count} equations")
        ax = _plotting.new_axes() if ax is None else ax
        named = []
        for found, coefs, label in zip(self.subsets_, self.coef_, labels, strict=True):
            curve = found.plot(ax).lines[-1]
            named.append((curve, str(label)))
            chosen = np.asarray(curve.get_xydata())[np.count_nonzero(coefs)]
            ax.plot(*chosen, "o", markersize=12, fillstyle="none", color=curve.get_color())
        _plotting.legend(ax, named)
        return ax
