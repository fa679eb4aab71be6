"""The bounds that the estimators choose, and their widening where they prove too tight."""

from __future__ import annotations

import warnings

import numpy as np

from mcps2._diagnostics import BoundWarning
from mcps2._regressors._regression import Box, Regression
from mcps2._result import Result
from mcps2._solvers._local import solve
from mcps2._types import FloatArray

# A wider box also raises the threshold alpha·d, so for a given alpha it grows in small steps.
WIDENING = 1.5
_MOST_WIDENINGS = 50  # a factor of 6e8 in all
# A correlation with the residual below this fraction of ‖aᵢ‖·‖y‖ is rounding.
_GRADIENT_ROUNDING = 1e-9
# The norm of a block meets its bound only to rounding.
_ON_BOUND = 1 - 1e-12


def binds(regression: Regression, box: Box, x: FloatArray) -> bool:
    """Whether an automatic bound is active at the solution x, with a positive multiplier."""
    norms = regression.norms(x)
    is_active = box.is_automatic & (norms >= _ON_BOUND * box.d)
    if not is_active.any():
        return False
    outward = regression.block_sums(x * (regression.A.T @ (regression.y - regression.A @ x)))
    rounding = _GRADIENT_ROUNDING * regression.norms(regression.rms) * np.linalg.norm(regression.y)
    return bool((outward > rounding * norms)[is_active].any())


def warn_of_binding() -> None:
    """Warns that a bound still binds in a box that has been widened as far as it may be."""
    warnings.warn(
        "the automatic bound still holds a coefficient back after much widening; give d, or drop "
        "features that are nearly dependent",
        BoundWarning,
        stacklevel=2,
    )


def solve_widening(regression: Regression, box: Box, alpha: float) -> tuple[Result, Box]:
    """The solution in the first box, from this one up, whose automatic bounds do not bind."""
    for step in range(_MOST_WIDENINGS + 1):
        wider = box.widened(WIDENING**step)
        result = solve(regression.A, regression.y, alpha, **regression.keywords(wider))
        if not binds(regression, wider, result.x):
            break
    else:
        warn_of_binding()
    return result, wider
