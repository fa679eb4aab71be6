"""Other libraries' arrays, recognised without importing those libraries.

A data frame has an attribute for each of its columns, and a Series for each of its labels. So these
tests ask the class.
"""

from __future__ import annotations

from textwrap import shorten
from typing import Any

import numpy as np

_LIST_WIDTH = 100  # the characters that a list of columns may take in a message


def is_sparse(value: Any) -> bool:
    """Whether it is a SciPy sparse matrix or array."""
    return hasattr(type(value), "tocsc")


def is_dask(value: Any) -> bool:
    """Whether it is a Dask array."""
    return hasattr(type(value), "__dask_graph__") and hasattr(type(value), "numblocks")


def is_labelled(value: Any) -> bool:
    """Whether it is a Series or a data frame, of pandas or of Dask."""
    return hasattr(type(value), "loc") and hasattr(type(value), "index")


def _is_frame(value: Any) -> bool:
    return is_labelled(value) and value.ndim == 2


def has_dates(value: Any) -> bool:
    """Whether it is an array of dates or durations, or a pandas frame with such a column."""
    dtypes = value.dtypes if _is_frame(value) else [getattr(value, "dtype", None)]
    return any(getattr(dtype, "kind", None) in ("m", "M") for dtype in dtypes)


def _fault_of(column: Any) -> str | None:
    if has_dates(column):
        return "dates or durations (convert them to days or seconds)"
    try:
        np.asarray(column.dropna(), object).astype(complex)
    except (TypeError, ValueError):
        return "text, dates or other objects (for categories, use pandas.get_dummies)"
    return "NaN or missing values (drop or impute them)" if column.hasnans else None


def unreadable_columns(frame: Any) -> str:
    """For an error message: the columns of a pandas frame that are not numbers, with remedies."""
    labels: dict[str, list[str]] = {}
    for label, column in frame.items() if _is_frame(frame) else ():
        if fault := _fault_of(column):
            labels.setdefault(fault, []).append(repr(label))
    return "".join(
        f"; column {names[0]} has {fault}"
        if len(names) == 1
        else f"; columns {shorten(', '.join(names), _LIST_WIDTH)} have {fault}"
        for fault, names in labels.items()
    )


def numbered_factors(frame: Any) -> list[Any]:
    """The unordered categorical columns of a pandas frame that have over two levels."""
    return [
        label
        for label, dtype in (frame.dtypes.items() if _is_frame(frame) else ())
        if getattr(dtype, "ordered", True) is False and len(dtype.categories) > 2
    ]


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
