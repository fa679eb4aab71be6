"""What an estimator owes PySINDy when it serves as the optimizer. This does not import PySINDy.

PySINDy's equations show only `coef_`, and leave a constant term to the library. So an intercept
would take that term out of the equations, and hide it.
"""

from __future__ import annotations

import inspect
import sys
from typing import Any

import numpy as np

from mcps2._input import _checks
from mcps2._types import ArrayLike, FloatArray


def is_caller(X: Any) -> bool:
    """Whether PySINDy asks for the fit of X.

    A model hands over PySINDy's own type of array. An optimizer that wraps an estimator hands over
    a plain one, and fits a clone, so that only the call stack shows it.
    """
    if "pysindy" not in sys.modules:
        return False
    frame = inspect.currentframe()
    while frame and not frame.f_globals.get("__name__", "").startswith("pysindy.optimizers."):
        frame = frame.f_back
    return frame is not None or type(X).__module__.startswith("pysindy.")


def without_gaps(
    X: Any, y: Any, sample_weight: ArrayLike | None
) -> tuple[FloatArray, FloatArray, ArrayLike | None]:
    """The samples, with zeros and a weight of 0 where PySINDy has marked a derivative as NaN."""
    library, rates = _checks.float_array("X", X), _checks.float_array("y", y)
    if library.ndim != 2 or rates.shape[:1] != library.shape[:1] or not rates.size:
        return library, rates, sample_weight  # the usual checks say what is wrong
    is_whole = ~(
        np.isnan(library).any(axis=1) | np.isnan(rates.reshape(len(rates), -1)).any(axis=1)
    )
    if is_whole.all() or not is_whole.any():
        return library, rates, sample_weight
    weights = is_whole * _checks.sample_weights(sample_weight, len(rates))
    return np.where(is_whole, library.T, 0).T, np.where(is_whole, rates.T, 0).T, weights
