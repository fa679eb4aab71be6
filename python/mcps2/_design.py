"""Checks on the matrix, and the forms of it that the core reads in place."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from mcps2 import _checks, _core
from mcps2._containers import is_dask, unwrapped
from mcps2._containers import is_sparse as is_sparse
from mcps2._operators import DaskOperator, LinearMap, Operator
from mcps2._types import FloatArray, MatrixLike

# rows, column starts, row indices, values
SparseParts: TypeAlias = tuple[int, NDArray[Any], NDArray[Any], FloatArray]
Native: TypeAlias = "NDArray[Any] | SparseParts | Operator"

_FLOAT32 = np.dtype(np.float32)


def _is_operator(A: MatrixLike) -> bool:
    return hasattr(A, "matvec") and hasattr(A, "shape")


def _shape(shape: tuple[int, ...]) -> tuple[int, int]:
    if len(shape) != 2:
        raise ValueError(f"A must be a matrix, but has shape {shape}")
    m, n = shape
    if m != m or n != n:
        raise ValueError("A has chunks of unknown size; call A.compute_chunk_sizes() first")
    if m == 0 or n == 0:
        raise ValueError(f"A is empty: it has shape {shape}")
    _core.require_memory(16.0 * n + 4.0 * m, "the solver's vectors for an A of this shape")
    return int(m), int(n)


def _require_real(A: MatrixLike) -> None:
    dtype = getattr(A, "dtype", None)
    if dtype is not None:
        _checks.real_array("A", np.empty(0, dtype))


def _dense(A: MatrixLike) -> NDArray[Any]:
    array = _checks.real_array("A", A)
    _shape(array.shape)
    dtype = array.dtype
    is_float = dtype is _checks.FLOAT64 or dtype in (_checks.FLOAT64, _FLOAT32)
    if is_float and array.flags.aligned and dtype.itemsize in array.strides:
        return array
    _core.require_memory(array.size, "a contiguous floating-point copy of A")
    return np.array(array, dtype=_FLOAT32 if dtype == _FLOAT32 else np.float64, order="F")


def _check_structure(A: MatrixLike, check_rows: bool) -> None:
    """SciPy's conversions trust the index arrays, and crash on damaged ones."""
    if A.format not in ("csc", "csr"):
        return
    lines, across = A.shape[::-1] if A.format == "csc" else A.shape
    starts = A.indptr
    is_sound = (
        starts.shape == (lines + 1,)
        and starts[0] == 0
        and starts[-1] <= min(A.indices.size, A.data.size)
        and not (starts[1:] < starts[:-1]).any()
    )
    if is_sound and (check_rows or A.format == "csr") and starts[-1] > 0:
        used = A.indices[: starts[-1]]
        is_sound = used.min() >= 0 and used.max() < across
    if not is_sound:
        raise ValueError("A is a damaged sparse matrix: its index arrays do not fit its shape")


def canonical_csc(A: MatrixLike, check_rows: bool = False) -> Any:
    """A float64 compressed-column matrix without duplicates. A itself, if it is one.

    The core checks the row indices of that format as it reads them; others need `check_rows`.
    """
    _shape(A.shape)
    _require_real(A)
    _check_structure(A, check_rows)
    columns = A
    if A.dtype != _checks.FLOAT64:
        # Before anything sums duplicates, which could overflow a narrow integer. A.astype would
        # sum them in the caller's matrix.
        columns = A.copy() if A.format in ("csc", "csr", "coo", "bsr") else A.tocoo(copy=True)
        columns.data = columns.data.astype(np.float64)
    columns = columns.tocsc()
    if not columns.has_canonical_format:
        columns = columns.copy() if columns is A else columns
        columns.sum_duplicates()
    return columns


def _sparse(A: MatrixLike) -> SparseParts:
    columns = canonical_csc(A)
    narrow = columns.indptr.dtype == np.int32 and columns.indices.dtype == np.int32
    starts, rows = (
        np.require(indices, np.int32 if narrow else np.int64, ["C", "A"])
        for indices in (columns.indptr, columns.indices)
    )
    return A.shape[0], starts, rows, np.require(columns.data, np.float64, ["C", "A"])


def prepare(A: MatrixLike) -> tuple[Native, int, int]:
    """Any kind of A for the core, and its shape. The core checks the values in its first pass."""
    if type(A) is np.ndarray:
        if A.dtype is _checks.FLOAT64 and A.ndim == 2 and A.size and A.flags.carray:
            return A, A.shape[0], A.shape[1]
    else:
        if isinstance(A, Operator):
            return A, *A.shape
        A = unwrapped(A)
        if is_sparse(A) or is_dask(A) or _is_operator(A):
            m, n = _shape(A.shape)
            _require_real(A)
            if is_sparse(A):
                return _sparse(A), m, n
            return (DaskOperator if is_dask(A) else LinearMap)(A, (m, n)), m, n
    array = _dense(A)
    return array, array.shape[0], array.shape[1]


def prepare_dense(A: MatrixLike, who: str) -> tuple[NDArray[Any], int, int]:
    """The same for the function `who`, which needs all the entries."""
    if type(A) is not np.ndarray:
        A = unwrapped(A)
        for test, kind, remedy in (
            (is_sparse, "a sparse matrix", "A.toarray()"),
            (is_dask, "a Dask array", "A.compute()"),
            (_is_operator, "an operator", "A @ np.eye(A.shape[1])"),
        ):
            if test(A):
                raise TypeError(f"{who} needs a dense A, not {kind}; pass {remedy}")
    array = _dense(A)
    return array, array.shape[0], array.shape[1]


def private_copy(native: Native) -> Native:
    """A copy that the caller cannot change. An operator cannot be copied, and is kept."""
    if isinstance(native, np.ndarray):
        _core.require_memory(native.nbytes / 8, "a private copy of A (see copy=False)")
        return np.array(native, order="F")
    if isinstance(native, tuple):
        return native[0], native[1].copy(), native[2].copy(), native[3].copy()
    return native


def source(native: Native) -> MatrixLike:
    """A matrix of the caller's kind, which `prepare` turns into this again."""
    if isinstance(native, tuple):
        from scipy.sparse import csc_matrix

        m, starts, rows, values = native
        return csc_matrix((values, rows, starts), shape=(m, starts.size - 1))
    return native.source if isinstance(native, Operator) else native
