"""Other libraries' arrays, recognised without importing those libraries.

A data frame has an attribute for each of its columns, and a Series for each of its labels. So these
tests ask the class.
"""

from __future__ import annotations

from typing import Any

import numpy as np


def is_sparse(value: Any) -> bool:
    """Whether it is a SciPy sparse matrix or array."""
    return hasattr(type(value), "tocsc")


def is_dask(value: Any) -> bool:
    """Whether it is a Dask array."""
    return hasattr(type(value), "__dask_graph__") and hasattr(type(value), "numblocks")


def is_labelled(value: Any) -> bool:
    """Whether it is a Series or a data frame, of pandas or of Dask."""
    return hasattr(type(value), "loc") and hasattr(type(value), "index")


def unreadable_column(frame: Any) -> str:
    """For an error message: which column of a pandas frame is the first that is not numbers."""
    is_frame = is_labelled(frame) and frame.ndim == 2
    for label, column in frame.items() if is_frame else ():
        try:
            np.asarray(column, object).astype(complex)
        except (TypeError, ValueError):
            return f"; column {label!r} has text, dates or missing values"
    return ""


def has_masked_entries(value: Any) -> bool:
    """Whether it is a masked array that hides something. `np.ma` is slow to import."""
    return hasattr(type(value), "recordmask") and bool(np.ma.is_masked(value))


def unwrapped(value: Any) -> Any:
    """The array inside one of xarray's, and SciPy's form of a matrix from the package `sparse`."""
    if hasattr(type(value), "dims") and hasattr(type(value), "data"):
        value = value.data
    if hasattr(type(value), "to_scipy_sparse") and value.ndim == 2:
        return value.to_scipy_sparse()
    return value


def in_memory(value: Any) -> Any:
    """The `unwrapped` array, computed if it is Dask's. NumPy's conversion would drop a mask."""
    value = unwrapped(value)
    return unwrapped(value.compute()) if hasattr(type(value), "__dask_graph__") else value
