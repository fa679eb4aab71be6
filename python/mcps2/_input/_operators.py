"""Matrices that the core reaches only through Python: their base class, and Dask arrays."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import Any

import numpy as np

from mcps2._input import _checks, _chunks
from mcps2._input._containers import is_sparse, unwrapped
from mcps2._types import FloatArray, IndexArray, NumberArray


def checked_output(what: str, value: Any, size: int, is_complex: bool = False) -> NumberArray:
    """The result of a product as a vector for the core. It must have that size, and be finite."""
    array = _checks.number_array(what, value)
    if array.dtype.kind == "c" and not is_complex:
        raise TypeError(f"{what} is complex, but no complex dtype was declared for it")
    array = _checks.contiguous(array, is_complex).reshape(-1)
    if array.size != size:
        raise ValueError(f"{what} has {array.size} entries, but the shape of A calls for {size}")
    if not np.isfinite(array).all():
        raise ValueError(f"{what} contains NaN or infinity")
    return array


def squares(values: NumberArray) -> FloatArray:
    """|values|², entry by entry."""
    if values.dtype.kind == "c":
        return np.asarray(np.square(values.real) + np.square(values.imag))
    return np.asarray(np.square(values))


class Operator(ABC):
    """The Python side of the core's Design. Its vectors are complex if it is."""

    # Whether fetching one column costs as much as a product with all of A.
    pays_per_column = False
    # Whether its norms are estimates although its columns are cheap.
    estimates_norms = False
    # How many of its rows, and of its columns, make one of the caller's.
    parts = (1, 1)
    # The shape in which the caller may give a value for each column, if it has several axes.
    dims: tuple[int, ...] | None = None

    def __init__(self, source: Any, shape: tuple[int, int], is_complex: bool = False) -> None:
        self.source = source
        self.shape = shape
        self.is_complex = is_complex
        self.dtype = _checks.COMPLEX128 if is_complex else _checks.FLOAT64

    @abstractmethod
    def apply(self, x: NumberArray) -> NumberArray:
        """Ax."""

    @abstractmethod
    def correlate(self, r: NumberArray) -> NumberArray:
        """Aᴴr."""

    @abstractmethod
    def measure(self, y: NumberArray) -> tuple[NumberArray, FloatArray]:
        """Aᴴy, and the columns' squared norms or estimates of them."""

    @abstractmethod
    def columns(self, indices: IndexArray) -> NumberArray:
        """A[:, indices], transposed."""

    def entries(self, rows: IndexArray, indices: IndexArray) -> Iterator[NumberArray]:
        """A[rows, j] for each j of the indices, and ascending rows."""
        return (self.columns(np.array([j]))[0, rows] for j in indices)


def _chunk(block: Any, name: str = "A") -> Any:
    """One chunk in double precision. Its Dask array need not know if it is sparse, or masked."""
    block = unwrapped(block)
    # A copy, since SciPy sums duplicates in place and other tasks may be reading the chunk.
    block = block.copy() if is_sparse(block) else _checks.number_array(name, block)
    chunk = block.astype(np.complex128 if block.dtype.kind == "c" else np.float64, copy=False)
    return chunk.tocsc() if is_sparse(chunk) else chunk


def _chunk_correlation(block: Any, r: NumberArray) -> NumberArray:
    return np.reshape((_chunk(block).T @ r.conj()).conj(), (1, -1))


def _chunk_product(block: Any, x: NumberArray, array_name: str) -> NumberArray:
    return np.asarray(_chunk(block, array_name) @ x)[:, None]


def _chunk_squares(block: Any) -> NumberArray:
    chunk = _chunk(block)
    entries = abs(chunk).power(2) if is_sparse(chunk) else squares(chunk)
    return np.asarray(entries.sum(axis=0)).reshape(1, -1)


def _chunk_part(rows: IndexArray | None, columns: IndexArray, block: Any) -> NumberArray:
    part = (_chunk(block) if rows is None else _chunk(block)[rows])[:, columns]
    return np.asarray(part.toarray() if is_sparse(part) else part)


def _by_chunk(ascending: IndexArray, sizes: tuple[int, ...]) -> list[IndexArray]:
    """The positions that fall into each chunk of an axis, counted from its start."""
    starts = np.cumsum([0, *sizes[:-1]])
    parts = np.split(ascending, np.searchsorted(ascending, starts[1:]))
    return [part - start for part, start in zip(parts, starts, strict=True)]


def dask_product(A: Any, x: NumberArray, name: str) -> NumberArray:
    """Ax for a Dask array, which messages call `name`, and a matrix x."""
    import dask.array as da

    parts = da.from_array(x, chunks=(A.chunks[1], -1), name=False)
    arguments = (_chunks.checked(name, A), "ij", parts, "jk")
    products = da.blockwise(
        _chunk_product,
        "ijk",
        *arguments,
        array_name=name,
        adjust_chunks={"j": 1},
        meta=np.empty((0, 0, 0), np.result_type(A.dtype, x, np.float64)),
    )
    shape = (A.shape[0], x.shape[1])
    total = products.sum(axis=1).compute()
    return checked_output(name, total, shape[0] * shape[1], x.dtype.kind == "c").reshape(shape)


class DaskOperator(Operator):
    """A Dask array. Its scheduler does the passes, and only vectors and a few columns come back."""

    @cached_property
    def _checked(self) -> Any:
        return _chunks.checked("A", self.source)

    def _summed(self, row_of_chunk: Callable[..., FloatArray], *vectors: FloatArray) -> Any:
        """Adds up the rows that the chunks give, each with its own part of the vectors."""
        import dask.array as da

        arguments = [self._checked, "ij"]
        for vector in vectors:
            arguments += [da.from_array(vector, chunks=self.source.chunks[:1], name=False), "i"]
        rows = da.blockwise(
            row_of_chunk,
            "ij",
            *arguments,
            adjust_chunks={"i": 1},
            meta=np.empty((0, 0), self.dtype),
        )
        return rows.sum(axis=0)

    def apply(self, x: NumberArray) -> NumberArray:
        return dask_product(self.source, x.astype(self.dtype)[:, None], "A")[:, 0]

    def correlate(self, r: NumberArray) -> NumberArray:
        product = self._summed(_chunk_correlation, r).compute()
        return checked_output("A", product, self.shape[1], self.is_complex)

    def measure(self, y: NumberArray) -> tuple[NumberArray, FloatArray]:
        import dask

        product, norms = dask.compute(
            self._summed(_chunk_correlation, y), self._summed(_chunk_squares)
        )
        correlation = checked_output("A", product, self.shape[1], self.is_complex)
        return correlation, _checks.float_array("A", norms.real)

    def _submatrix(self, rows: IndexArray | None, indices: IndexArray) -> NumberArray:
        """A[rows, indices] transposed, for ascending rows or all. It reads only their chunks."""
        heights, widths = self.source.chunks
        ascending, places = np.unique(indices, return_inverse=True)
        down = [None] * len(heights) if rows is None else _by_chunk(rows, heights)
        across, tasks = _by_chunk(ascending, widths), _chunks.Tasks(self._checked)
        parts = [
            [
                tasks.add(partial(_chunk_part, own, wanted), chunk)
                for chunk, wanted in zip(strip, across, strict=True)
                if wanted.size
            ]
            for strip, own in zip(tasks.chunks[0], down, strict=True)
        ]
        fetched = tasks.compute(tasks.add(np.block, parts))
        return _checks.contiguous(fetched.T[places], self.is_complex)

    def columns(self, indices: IndexArray) -> NumberArray:
        return self._submatrix(None, indices)

    def entries(self, rows: IndexArray, indices: IndexArray) -> Iterator[NumberArray]:
        return iter(self._submatrix(rows, indices))
