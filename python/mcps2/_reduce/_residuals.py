"""The tests of a residual, for a fit that was made on a summary of tall data."""

from __future__ import annotations

from typing import Any

import numpy as np

from mcps2._diagnostics import Findings, check_residual
from mcps2._input import _checks
from mcps2._input._containers import is_dask
from mcps2._input._operators import dask_product
from mcps2._reduce._tall import Dataset
from mcps2._types import FloatArray

# The first rows stand for all if their mean squared residual is within this factor of the whole's.
# That is five standard errors.
_REPRESENTATIVE = 1.25
# A mean square below this fraction of y's is rounding, which need not be the same in all rows.
_ROUNDING = 1e-24


def of_rows(X: Any, y: FloatArray, coef: FloatArray, intercept: Any) -> FloatArray:
    """y − X·coef − intercept, from the columns that are in use."""
    if is_dask(X):
        return np.asarray(y - intercept - dask_product(X, coef[:, None], "X")[:, 0])
    used = np.flatnonzero(coef.reshape(len(coef), -1).any(axis=1))
    return np.asarray(y - intercept - X[:, used] @ coef[used])


def check(
    data: Dataset, target: int, coef: FloatArray, intercept: float, mean_square: float
) -> Findings:
    """Tests the residual of one target, whose weighted mean square the summary has given.

    The rows that the reduction has kept usually suffice, so that X is not read again.
    """
    n_fitted, w = int(np.count_nonzero(coef)) + (intercept != 0), data.w
    if data.head is not None and (w is None or w[: len(data.head[0])].any()):
        X, y = data.head[0], data.head[1][:, target]
        first = None if w is None else w[: len(y)]
        residual = of_rows(X, y, coef, intercept)
        shares = np.full(len(y), 1 / len(y)) if first is None else first / first.sum()
        floor = _ROUNDING * float(shares @ y**2)
        own, whole = float(shares @ residual**2) + floor, mean_square + floor
        if max(own, whole) <= _REPRESENTATIVE * min(own, whole):
            return check_residual(y, residual, n_fitted, first)
    y = _checks.float_array("y", data.Y[:, target])
    return check_residual(y, of_rows(data.X, y, coef, intercept), n_fitted, w)
