"""Validation of the design matrix A, and the forms of it that the core reads in place.

Such a *native* form is a dense array, the parts of a compressed sparse column (CSC) matrix, or an
`Operator`.
"""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from mcps2 import _core
from mcps2._input import _checks, _linear_maps
from mcps2._input._containers import is_dask, unwrapped
from mcps2._input._containers import is_sparse as is_sparse
from mcps2._input._labels import Columns
from mcps2._input._operators import DaskOperator, Operator
from mcps2._types import MatrixLike, NumberArray

# A CSC matrix: its number of rows, column starts, row indices and values.
SparseParts: TypeAlias = tuple[int, NDArray[Any], NDArray[Any], NumberArray]
Native: TypeAlias = NDArray[Any] | SparseParts | Operator

# The types of entry that the core reads without a copy.
_READABLE = tuple(map(np.dtype, (np.float64, np.complex128, np.float32, np.complex64)))
# The least working memory of any solver.
_DOUBLES_PER_COLUMN, _DOUBLES_PER_ROW = 16.0, 4.0


def _checked_shape(shape: tuple[int, ...]) -> tuple[int, int]:
    if len(shape) != 2:
        raise ValueError(f"A must be a matrix, but has shape {shape}")
    m, n = shape
    if m != m or n != n:
        raise ValueError("A has chunks of unknown size; call A.compute_chunk_sizes() first")
    if m == 0 or n == 0:
        raise ValueError(f"A is empty: it has shape {shape}")
    n_doubles = _DOUBLES_PER_COLUMN * n + _DOUBLES_PER_ROW * m
    _core.require_memory(n_doubles, "the solver's vectors for an A of this shape")
    return int(m), int(n)


def _has_complex_type(A: MatrixLike) -> bool:
    dtype = getattr(A, "dtype", None)
    return dtype is not None and _checks.number_array("A", np.empty(0, dtype)).dtype.kind == "c"


def is_complex(native: Native) -> bool:
    """Whether a native A has a complex type."""
    if isinstance(native, np.ndarray):
        return native.dtype.kind == "c"
    return native[3].dtype.kind == "c" if isinstance(native, tuple) else native.is_complex


def shape(native: Native) -> tuple[int, int]:
    """The numbers of rows and columns of a native A."""
    if isinstance(native, tuple):
        return native[0], native[1].size - 1
    return native.shape[0], native.shape[1]


def parts(native: Native) -> tuple[int, int]:
    """How many rows, and how many columns, of a native A make one of the caller's."""
    return native.parts if isinstance(native, Operator) else (1, 1)


def columns(A: MatrixLike, prepared: tuple[Native, int, int]) -> Columns:
    """How the caller knows the columns of A, given what `prepare` made of it."""
    return Columns(prepared[2], A, getattr(prepared[0], "dims", None))


def _dense(A: MatrixLike) -> NDArray[Any]:
    if not (A is None or np.isscalar(A) or np.iterable(A) or hasattr(A, "__array__")):
        raise TypeError(
            "A must be an array of numbers, a sparse matrix, or an operator with shape, matvec and "
            f"rmatvec such as SciPy's LinearOperator, not {type(A).__name__}"
        )
    array = _checks.number_array("A", A)
    _checked_shape(array.shape)
    dtype = array.dtype
    # A complex number is aligned like one of its parts, so a stride may hold half of one.
    is_whole = not any(stride % dtype.itemsize for stride in array.strides)
    if dtype in _READABLE and array.flags.aligned and is_whole and dtype.itemsize in array.strides:
        return array
    if dtype not in _READABLE:
        dtype = _checks.COMPLEX128 if dtype.kind == "c" else _checks.FLOAT64
    _core.require_memory(array.size * dtype.itemsize / 8, "a contiguous floating-point copy of A")
    return np.array(array, dtype=dtype, order="F")


def _lie_below(indices: NDArray[Any], size: int) -> bool:
    return bool(indices.min(initial=0) >= 0 and indices.max(initial=0) < size)


def has_valid_rows(native: Native) -> bool:
    """Whether the row indices of a sparse A are in range. The core checks them, SciPy does not."""
    if not isinstance(native, tuple):
        return True
    m, starts, rows, _ = native
    return _lie_below(rows[: starts[-1]], m)


def _check_structure(A: MatrixLike, check_rows: bool) -> None:
    """SciPy's conversions trust the index arrays, and crash on damaged ones."""
    if A.format not in ("csc", "csr"):
        return
    lines, across = A.shape[::-1] if A.format == "csc" else A.shape
    starts = A.indptr
    is_valid = (
        starts.shape == (lines + 1,)
        and starts[0] == 0
        and starts[-1] <= min(A.indices.size, A.data.size)
        and not (starts[1:] < starts[:-1]).any()
    )
    if is_valid and (check_rows or A.format == "csr"):
        is_valid = _lie_below(A.indices[: starts[-1]], across)
    if not is_valid:
        raise ValueError("A is a damaged sparse matrix: its index arrays do not fit its shape")


def canonical_csc(A: MatrixLike, check_rows: bool = False) -> Any:
    """A double-precision compressed-column matrix without duplicates. A itself, if it is one.

    The core checks the row indices of that format as it reads them; others need `check_rows`.
    """
    _checked_shape(A.shape)
    dtype = _checks.COMPLEX128 if _has_complex_type(A) else _checks.FLOAT64
    _check_structure(A, check_rows)
    csc = A
    if A.dtype != dtype:
        # Before anything sums duplicates, which could overflow a narrow integer. A.astype would
        # sum them in the caller's matrix.
        csc = A.copy() if A.format in ("csc", "csr", "coo", "bsr") else A.tocoo(copy=True)
        csc.data = csc.data.astype(dtype)
    csc = csc.tocsc()
    if not csc.has_canonical_format:
        csc = csc.copy() if csc is A else csc
        csc.sum_duplicates()
    return csc


def _sparse(A: MatrixLike) -> SparseParts:
    csc = canonical_csc(A)
    narrow = csc.indptr.dtype == np.int32 and csc.indices.dtype == np.int32
    starts, rows = (
        np.require(indices, np.int32 if narrow else np.int64, ["C", "A"])
        for indices in (csc.indptr, csc.indices)
    )
    return A.shape[0], starts, rows, np.require(csc.data, None, ["C", "A"])


def prepare(A: MatrixLike) -> tuple[Native, int, int]:
    """Any kind of A for the core, its rows there, and the caller's columns.

    The core checks the values in its first pass.
    """
    if type(A) is np.ndarray:
        is_double = A.dtype is _checks.FLOAT64 or A.dtype is _checks.COMPLEX128
        if is_double and A.ndim == 2 and A.size and A.flags.carray:
            return A, A.shape[0], A.shape[1]
    else:
        if isinstance(A, Operator):
            return A, *A.shape
        A = unwrapped(A)
        if is_sparse(A):
            return _sparse(A), *_checked_shape(A.shape)
        if is_dask(A):
            m, n = _checked_shape(A.shape)
            return DaskOperator(A, (m, n), _has_complex_type(A)), m, n
        if _linear_maps.is_operator(A):
            products = _linear_maps.products_of(A)
            m, n = _checked_shape(products.shape)
            native = _linear_maps.linear_map(A, products, (m, n), _has_complex_type(products))
            return native, native.shape[0], n
    array = _dense(A)
    return array, array.shape[0], array.shape[1]


def real_if_possible(native: Native) -> Native:
    """The real part of a complex matrix whose imaginary part is zero; any other A as it is."""
    if isinstance(native, Operator) or not is_complex(native):
        return native
    if isinstance(native, tuple):
        return native if native[3].imag.any() else (*native[:3], native[3].real.copy())
    is_real = not (native[0].imag.any() or native[-1].imag.any() or native.imag.any())
    return _dense(native.real) if is_real else native


def require_real(native: Native, who: str) -> None:
    """Refuses a complex A on behalf of the function `who`."""
    if is_complex(native) or parts(native)[1] == 2:
        raise TypeError(f"A is complex, but {who} {_checks.REAL_ONLY}")


def prepare_dense(A: MatrixLike, who: str) -> tuple[NDArray[Any], int, int]:
    """Like `prepare`, for a function `who` that needs a dense A."""
    if type(A) is not np.ndarray:
        A = unwrapped(A)
        for test, kind, remedy in (
            (is_sparse, "a sparse matrix", "A.toarray()"),
            (is_dask, "a Dask array", "A.compute()"),
            (_linear_maps.is_operator, "an operator", "A @ np.eye(A.shape[1])"),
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
        from scipy.sparse import csc_array

        _, starts, rows, values = native
        return csc_array((values, rows, starts), shape=shape(native))
    return native.source if isinstance(native, Operator) else native
