"""The warnings about a fit. Every answer of a search or an estimator passes through `report`."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from mcps2 import _core
from mcps2._pickling import public
from mcps2._types import FloatArray


@public
class FitWarning(UserWarning):
    """The answer does not explain the data as the model says it should.

    See Also
    --------
    NoiseWarning : The kind that concerns `noise_std`.

    Notes
    -----
    The residual is tested for autocorrelation (by Ljung and Box's test), heavy tails, its mean and
    its level. The tests are cautious, so silence does not prove the model. :doc:`The FAQ </faq>`
    says what to do about each message.

    References
    ----------
    - Ljung and Box (1978). On a measure of lack of fit in time series models.
    """


@public
class NoiseWarning(FitWarning):
    """The data are noisier than the given `noise_std`.

    See Also
    --------
    FitWarning : Its base class.

    Notes
    -----
    The answer then uses an estimate of the level. Raise `noise_std`, or leave it out.
    """


@public
class BoundWarning(UserWarning):
    """The data call for an entry larger than the bound `d`.

    See Also
    --------
    recover : Needs no bound.

    Notes
    -----
    The answer still lies in the box. Raise `d`, or leave it out.
    """


class Findings(NamedTuple):
    """What speaks against an answer. A field is 0 or False where nothing does."""

    autocorrelation: float = 0  # of the residual, along the rows
    kurtosis: float = 0  # of the residual
    mean_share: float = 0  # of its sum of squares
    is_worse_than_zero: bool = False  # it was, and so has been shrunk
    excess_noise: float = 0  # the level of the residual over the stated one
    tied_share: float = 0  # of the commonest value of y
    loses_offset: bool = False
    fits_anything: bool = False  # the support would fit any Ax as well as it fits y
    contradicts_box: bool = False
    contradicts_noise: bool = False  # the given level, which has been replaced
    equations_in_doubt: tuple[int, ...] = ()  # of SINDyOptimizer

    @classmethod
    def of(cls, found: tuple[Any, ...] | None) -> Findings:
        """From what the core returns."""
        return NOTHING if found is None else cls(*found)

    def __or__(self, other: Findings) -> Findings:
        if other is NOTHING:
            return self
        return Findings._make(own or theirs for own, theirs in zip(self, other, strict=True))


NOTHING = Findings()


class Advice(NamedTuple):
    """What helps against a residual that is correlated, and against one with heavy tails."""

    correlated: str = (
        'for rows in time order, recover and MCPS2Regressor take noise="correlated"; otherwise '
        "columns may be missing, or k or alpha too strict"
    )
    heavy_tailed: str = (
        'recover and MCPS2Regressor take noise="outliers"; if some rows are known to be noisier, '
        "weight them less"
    )


_ON_NOISE_MODELS = Advice()


def check_residual(
    y: FloatArray, residual: FloatArray, n_fitted: int, w: FloatArray | None = None
) -> Findings:
    """Tests a residual for whiteness. Each signal is a column, and `w` are the rows' weights."""
    signals, residuals = (part.reshape(len(y), -1) for part in (y, residual))
    weights = np.ones(len(y)) if w is None else w / w.max()

    def test(rows: Any) -> Findings:
        roots = np.sqrt(weights[rows])
        whole, left = (np.ascontiguousarray(roots * part[rows].T) for part in (signals, residuals))
        free_share, own = 1 - n_fitted / roots.size, None if w is None else weights[rows]
        return Findings.of(_core.test_whiteness(whole, left, free_share, own))

    kept = np.flatnonzero(weights)
    found = test(slice(None) if kept.size == len(y) else kept)
    if found is NOTHING:
        return found
    # Copies and rows of zeros are no evidence. Single precision hides the order of the sums.
    keys = np.c_[signals[kept], residuals[kept].astype(np.float32)]
    distinct = kept[np.sort(np.unique(keys, axis=0, return_index=True)[1])]
    return found if distinct.size == kept.size else test(distinct)


def _warnings(found: Findings, advice: Advice) -> Iterator[UserWarning]:
    if found.is_worse_than_zero:
        yield FitWarning(
            "the estimate fitted y worse than x = 0 does, so it was shrunk and means little; the "
            "columns of A may be too much alike: try recover, or MCPS2RegressorCV"
        )
    if found.contradicts_box:
        yield BoundWarning(
            "the data contradict d: the best fit lies well outside the box, and x is held inside "
            "it; raise d or leave it out"
        )
    if found.contradicts_noise:
        yield NoiseWarning(
            "the data contradict noise_std: they are noisier than noise_std allows, so the level "
            "was estimated instead; raise it or leave it out"
        )
    if found.excess_noise:
        yield FitWarning(
            f"the residual is {found.excess_noise:.2g} times noise_std, so x does not explain y; "
            "d or positive may be too strict, or noise_std too low"
        )
    if found.loses_offset:
        yield FitWarning(
            "y follows a column whose offset is too large beside its spread for the fit to use "
            "it; centre that column, or add a constant one without bounds if A is real"
        )
    if found.fits_anything:
        yield FitWarning(
            "the support would fit any Ax as well as it fits y, so it is one of many; if A and y "
            "have been projected or filtered, keep only as many rows as are independent"
        )
    if found.mean_share:
        yield FitWarning(
            f"the mean of the residual is {found.mean_share:.0%} of its sum of squares, and other "
            "columns may stand in for it; add a constant column, or set fit_intercept=True"
        )
    if found.equations_in_doubt:
        yield FitWarning(
            f"the terms of equation {' and '.join(map(str, found.equations_in_doubt))} (counted "
            "from 0) are in doubt, since others fit about as well; see the optimizer's margins_ "
            "and plot(), and improve the data or set n_nonzero_coefs"
        )
    if found.autocorrelation:
        yield FitWarning(
            f"the residual is correlated along the rows (by {found.autocorrelation:.1g}) where "
            f"white noise is assumed, so false entries may look certain; {advice.correlated}"
        )
    if found.kurtosis:
        yield FitWarning(
            f"the residual is heavy-tailed (kurtosis {found.kurtosis:.0f}, against 3 for Gaussian "
            f"noise), so a few rows may decide the fit; {advice.heavy_tailed}"
        )
    if found.tied_share:
        yield FitWarning(
            f"one value fills {found.tied_share:.0%} of y, which a linear model with "
            'noise="outliers" cannot explain; if it marks missing or censored samples, drop them'
        )


def report(found: Findings, stacklevel: int, advice: Advice = _ON_NOISE_MODELS) -> None:
    """Raises a warning for each finding, as `warnings.warn` would in the calling function."""
    for warning in () if found is NOTHING else _warnings(found, advice):
        warnings.warn(warning, stacklevel=stacklevel + 1)
