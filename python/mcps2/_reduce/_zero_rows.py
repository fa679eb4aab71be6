"""Rows that a mask has left zero in A and in y. They would pass for exact measurements."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from mcps2._input import _design
from mcps2._input._design import Native
from mcps2._reduce import _rows
from mcps2._types import NumberArray


def informative(A: Native, y: NumberArray) -> NDArray[np.bool_] | None:
    """Which rows are not zero in both. None if that is all of them, or if y is zero."""
    if np.count_nonzero(y) == y.size:
        return None
    is_kept = np.asarray((y != 0).reshape(len(y), -1).any(axis=1))
    if is_kept.all() or not is_kept.any() or not _design.has_valid_rows(A):
        return None
    if isinstance(A, np.ndarray):
        is_kept[~is_kept] = (A[~is_kept] != 0).any(axis=1)
    else:
        probe = np.random.default_rng(0).uniform(1, 2, _design.shape(A)[1])
        is_complex = _design.is_complex(A)
        is_kept |= _rows.product(A, probe.astype(np.complex128) if is_complex else probe) != 0
    return None if is_kept.all() else is_kept
