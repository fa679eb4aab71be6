"""Choosing alpha and the concavity by cross-validation.

At a fixed threshold t = alpha·d the penalty is t·|x|·(1 − |x|/2d). So the bound sets the concavity,
and a wide one gives Lasso. Both are searched, as in SparseNet (Mazumder, Friedman and Hastie,
2011): a warm-started path over alpha for each of a rising sequence of bounds.

All alphas are stated for one nominal bound, which holds the coefficients. An alpha thus
sets the same threshold at every concavity, and in `MCPS2Regressor`.
"""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from joblib import effective_n_jobs
from sklearn.utils.parallel import Parallel, delayed

from mcps2._regressors import _bounds
from mcps2._regressors._folds import Fold
from mcps2._regressors._regression import BOUND_MARGIN, Box, Options, Regression
from mcps2._solvers._local import lasso
from mcps2._types import FloatArray

# A grid's depth is the number of decades below the alpha at which the first feature enters.
_MOST_DECADES = 12  # further down, thresholds drown in rounding
_EXACT = 1e-20  # a squared error below this fraction of the target's variance is rounding
_TIE = 1e-9  # mean errors that differ by less than this fraction are equal
_ERROR_RATIO = 0.99  # an error has fallen if it is below this fraction of what it was
# In one decade the pilot's support may double and gain this many. More are slow, and fit noise.
_MOST_ENTRANTS = 50
# The first bound is this fraction of the automatic one, which leaves the pilot's coefficients 6 %
# of room. The closer it is, the less they are shrunk, and the fewer false features make up for it.
_TIGHTEST = 0.85
# Each bound is this many times the last. Finer steps predict no better.
_WIDENING = 5.0
# With a bound this many times the coefficients, the penalty is Lasso's to 2.5 %.
_AS_LASSO = 20
# The best threshold moves little with the concavity, and the far end of a path costs the most. So a
# grid ends this many decades below the best threshold for the last bound, or at first below that of
# generalised cross-validation (GCV).
_DECADES_PAST_BEST = 0.4
_GCV_STEP = 0.2  # the decades between the points of its path: half of that margin
_GCV_TOL = 1e-3  # that path has to give only rough sizes and errors
# Lasso may have missed a sparse model if its error is this many times that model's variance.
_MISSED_BY_LASSO = 2
_FIRM = 0.9  # the confidence of an answer that `recover` calls firm
# The folds have missed a sparse model if their error is this many times its residual variance.
# Overfitting alone gives up to about five.
_MISSED = 10
# A concave fit varies more than Lasso, and can win a cross-validation by luck. So it is taken only
# if, allowing this many standard errors, it is at most this fraction worse.
_STANDARD_ERRORS, _TOLERATED_LOSS = 1.5, 0.05


def _pilot_variance(regression: Regression) -> float:
    """The residual variance of the quick sparse fit, in the units of the errors."""
    return float((regression.pilot.noise_std / regression.noise_unit) ** 2)


@dataclass(frozen=True)
class ValidatedPath:
    """The errors in one box, of shape (n_alphas, n_folds), along falling alphas."""

    regression: Regression
    box: Box
    alphas: FloatArray
    errors: FloatArray

    @cached_property
    def curve(self) -> FloatArray:
        """The mean error at each alpha."""
        return np.asarray(self.errors.mean(axis=1))

    @cached_property
    def best(self) -> int:
        """The index of the largest alpha with the least mean error."""
        return int(np.argmax(self.curve <= self.curve.min() * (1 + _TIE)))

    @cached_property
    def x(self) -> FloatArray:
        """The solution at the best alpha, from the path on all the samples."""
        return self.regression.path(self.box, self.alphas[: self.best + 1]).coefs[..., -1]

    @property
    def binds(self) -> bool:
        """Whether an automatic bound holds that solution back."""
        return _bounds.binds(self.regression, self.box, self.x)

    @property
    def share_of_bound(self) -> float:
        """The largest share of an automatic bound that the solution takes up."""
        shares = self.regression.norms(self.x) / self.box.d
        return float(shares[self.box.is_automatic].max(initial=0))

    @property
    def is_exact(self) -> bool:
        """Whether the least error is rounding."""
        return bool(self.curve.min() <= _EXACT * self.regression.total_ss)

    def is_as_good_as(self, wider: ValidatedPath) -> bool:
        """Whether its least error is no higher, and passes a paired test of non-inferiority."""
        floor = _EXACT * self.regression.total_ss + np.finfo(np.float64).tiny
        own, other = (np.maximum(path.errors[path.best], floor) for path in (self, wider))
        losses = np.log(own) - np.log(other)
        margin = _STANDARD_ERRORS * losses.std() / math.sqrt(max(losses.size - 1, 1))
        is_lower = own.mean() <= other.mean() * (1 + _TIE)
        return bool(is_lower and losses.mean() + margin <= _TOLERATED_LOSS)

    @property
    def needs_no_wider_bound(self) -> bool:
        """Whether the data are evidently sparse, so that folds could favour Lasso only in error.

        The pilot is then firm, or its few features explain all the samples far better than folds
        of fewer samples have found.
        """
        regression, pilot = self.regression, self.regression.pilot
        variance = _pilot_variance(regression)
        is_evident = pilot.confidence > _FIRM or self.curve.min() > _MISSED * variance
        return self.is_exact or bool(is_evident and regression.norms(pilot.x).any())


def _lasso_pilot(
    regression: Regression, box: Box, alpha_max: float, depth: int
) -> tuple[int, float]:
    """The depth down to which the RSS still falls, and the widening that holds the coefficients.

    The cross-validated error can lie flat for decades before weaker features enter, and in every
    box that is much too tight, so it shows neither. Lasso with the same thresholds does, and needs
    no bound. It stops where it begins to fit the noise.
    """
    A, y, n = regression.A, regression.y, regression.n_features
    unbounded = Box(np.where(box.is_automatic, np.inf, box.d), box.weights * box.d)
    x, rss, max_size = None, regression.total_ss, regression.n_distinct / 2
    widening = needed = 1.0
    for decade in range(1, _MOST_DECADES + 1):
        x = lasso(A, y, alpha_max / 10.0**decade, x0=x, **regression.keywords(unbounded)).x
        previous, rss = rss, np.square(y - A @ x).sum()
        widening = max(widening, (regression.norms(x) / box.d)[box.is_automatic].max(initial=0))
        if decade <= depth or rss < _ERROR_RATIO * previous:
            depth, needed = max(depth, decade), widening
        size = int(np.count_nonzero(x[:n].reshape(n, -1).any(axis=1)))
        if size >= max_size or rss <= _EXACT * regression.total_ss:
            break
        if decade >= depth:
            max_size = min(max_size, 2 * size + _MOST_ENTRANTS)
    return depth, needed


def _promising_depth(regression: Regression, box: Box, depth: int) -> float:
    """The depth at which a first grid can end, from one coarse path on all the samples.

    Generalised cross-validation (Craven and Wahba, 1979) estimates the error of a Lasso fit with s
    features as RSS/(1 − s/m)², so the box is as wide as it may be. The path has the whole depth,
    and so shows a minimum that follows a rise. It does not show a sparse model that only a concave
    penalty finds, but the pilot does. Entries that reach a caller's bound call for the whole depth:
    they use no degree of freedom, and a good fit may have more of them than there are samples.
    """
    depths = np.linspace(0, depth, round(depth / _GCV_STEP) + 1)
    alphas = regression.path(box, 1).lams[0] * 10.0**-depths
    X = regression.path(box, alphas, tol=_GCV_TOL).coefs
    callers = np.where(box.is_automatic, np.inf, (1 - _TIE) * box.d)
    if any((regression.norms(x) >= callers).any() for x in np.moveaxis(X, -1, 0)):
        return depth
    X = X.reshape(len(X), -1, alphas.size)
    y = regression.y.reshape(len(regression.y), -1, 1)
    fitted = (regression.A @ X.reshape(len(X), -1)).reshape(len(y), -1, alphas.size)
    sizes = X[: regression.n_features].any(axis=1).sum(axis=0) + regression.fit_intercept
    is_usable = sizes < regression.n_distinct
    if not is_usable.any():
        return depth
    rss = np.square(y - fitted).sum(axis=0).mean(axis=0)[is_usable]
    errors = rss / (1 - sizes[is_usable] / regression.n_distinct) ** 2
    if np.any(box.is_automatic) and errors.min() > _MISSED_BY_LASSO * _pilot_variance(regression):
        return depth
    return float(min(depth, depths[is_usable][errors.argmin()] + _DECADES_PAST_BEST))


@dataclass
class CrossValidation:
    """Cross-validation of one target on given folds."""

    regression: Regression
    options: Options
    folds: list[Fold]
    n_jobs: int | None
    n_grids: int = 0  # how many grids of alphas have been validated

    def choose(self, box: Box, alphas: FloatArray, is_relative: bool) -> ValidatedPath:
        """The most concave path that no other beats, on the caller's alphas or on as many."""
        paths = self._towards_lasso(box, alphas, is_relative)
        found = next(
            path for i, path in enumerate(paths) if all(map(path.is_as_good_as, paths[i + 1 :]))
        )
        _warn_at_an_end(found, is_relative)
        return found

    def _towards_lasso(
        self, box: Box, alphas: FloatArray, is_relative: bool
    ) -> list[ValidatedPath]:
        """A path for each of the rising bounds that does not bind, up to Lasso's penalty."""
        alpha_max = self.regression.path(box, 1).lams[0]
        least = alphas.min() if is_relative else alphas.min() / alpha_max
        depth, needed = _lasso_pilot(self.regression, box, alpha_max, round(-np.log10(least)))
        paths: list[ValidatedPath] = []
        widening = nominal = _TIGHTEST
        first_depth = float(depth)
        if is_relative:
            as_lasso = box.with_concavity(1 / (_AS_LASSO * needed))
            first_depth = _promising_depth(self.regression, as_lasso, depth)
        while True:
            nominal = nominal if paths else widening
            within = box.widened(nominal).with_concavity(nominal / widening)
            if is_relative:
                path = self._deepened(within, alphas.size, first_depth, depth)
            else:
                path = self._validated(within, -np.sort(-alphas))
            if nominal < widening and path.share_of_bound >= within.concavity:
                nominal = widening * min(BOUND_MARGIN * path.share_of_bound, 1)
                continue
            is_last = not np.any(box.is_automatic) or widening >= _AS_LASSO * needed
            if not path.binds:
                paths.append(path)
                if is_last or path.needs_no_wider_bound:
                    return paths
            elif is_last:
                if not paths:
                    _bounds.warn_of_binding()
                return paths or [path]
            if widening >= needed:  # a tighter box may hide the signal
                best_depth = np.log10(path.alphas[0] / path.alphas[path.best])
                first_depth = best_depth + _DECADES_PAST_BEST
            is_nearly_wide_enough = not paths and _WIDENING * widening > needed
            widening *= _bounds.WIDENING if is_nearly_wide_enough else _WIDENING

    def _deepened(self, box: Box, count: int, depth: float, usual: int) -> ValidatedPath:
        """The path on the first grid, from this depth down, whose best alpha is not its last."""
        alpha_max = self.regression.path(box, 1).lams[0]
        while True:
            found = self._validated(box, alpha_max * np.logspace(0, -depth, count))
            # The error falls in steps where bounds bind, so a short grid may not end on a tie.
            is_level = depth < usual and found.curve[-1] <= found.curve.min() * (1 + _TIE)
            is_past_best = found.best < count - 1 and not is_level
            if is_past_best or depth >= _MOST_DECADES or found.is_exact:
                return found
            depth = usual if depth < usual else min(2 * max(depth, 1), _MOST_DECADES)

    def _validated(self, box: Box, alphas: FloatArray) -> ValidatedPath:
        self.n_grids += 1
        errors = Parallel(self.n_jobs, prefer="threads")(
            delayed(self._fold_errors)(box, alphas, fold) for fold in self.folds
        )
        return ValidatedPath(self.regression, box, alphas, np.transpose(errors))

    def _fold_errors(self, box: Box, alphas: FloatArray, fold: Fold) -> FloatArray:
        regression = fold.train().regression(self.options)
        n_threads = 1 if effective_n_jobs(self.n_jobs) > 1 else None
        solutions = regression.path(box, alphas, n_threads=n_threads).coefs
        return fold.test().errors(regression, solutions)


def _warn_at_an_end(found: ValidatedPath, is_relative: bool) -> None:
    """Warns if the error is still falling where the grid ends."""
    curve, best = found.curve, found.best
    if curve.size == 1 or found.is_exact:
        return
    if best == curve.size - 1 and curve[-1] < _ERROR_RATIO * curve[-2]:
        end, remedy = "smallest", "pass a list with smaller ones"
    elif best == 0 and curve[0] < _ERROR_RATIO * curve[1] and not is_relative:
        if not found.x[: found.regression.n_features].any():
            return  # a larger alpha gives the same empty model
        end, remedy = "largest", "pass a list with larger ones"
    else:
        return
    warnings.warn(
        f"the cross-validated error is still falling at {found.alphas[best]:.3g}, the {end} of "
        f"the alphas; {remedy}",
        stacklevel=2,
    )
