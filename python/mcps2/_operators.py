"""Matrices that the core reaches only through Python: linear operators and Dask arrays."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from itertools import repeat
from typing import Any

import numpy as np

from mcps2 import _checks
from mcps2._containers import is_sparse, unwrapped
from mcps2._types import FloatArray, IndexArray


def _returned(what: str, value: Any, size: int) -> FloatArray:
    array = _checks.float_array(what, value).reshape(-1)
    if array.size != size:
        raise ValueError(f"{what} has {array.size} entries, but the shape of A calls for {size}")
    if not np.isfinite(array).all():
        raise ValueError(f"{what} contains NaN or infinity")
    return array


class Operator(ABC):
    """The Python side of the core's Design."""

    # Whether each column costs as much as a whole pass.
    pays_per_column = False

    def __init__(self, source: Any, shape: tuple[int, int]) -> None:
        self.source = source
        self.shape = shape

    @abstractmethod
    def apply(self, x: FloatArray) -> FloatArray:
        """Ax."""

    @abstractmethod
    def correlate(self, r: FloatArray) -> FloatArray:
        """Aᵀr."""

    @abstractmethod
    def measure(self, y: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Aᵀy, and the columns' squared norms or estimates of them."""

    @abstractmethod
    def columns(self, indices: IndexArray) -> FloatArray:
        """A[:, indices], transposed."""

    def entries(self, rows: IndexArray, indices: IndexArray) -> Iterator[FloatArray]:
        """A[rows, j] for each j of the indices, and ascending rows."""
        return (self.columns(np.array([j]))[0, rows] for j in indices)


class LinearMap(Operator):
    """Anything with `matvec` and `rmatvec`, such as SciPy's and PyLops' LinearOperator."""

    pays_per_column = True
    # Up to this many rows or columns, the norms are measured exactly.
    _EXACT_NORMS = 512
    _PROBES = 24

    def apply(self, x: FloatArray) -> FloatArray:
        return _returned("the result of A.matvec", self.source.matvec(x), self.shape[0])

    def _column(self, index: int) -> FloatArray:
        unit = np.zeros(self.shape[1])
        unit[index] = 1
        return self.apply(unit)

    def correlate(self, r: FloatArray) -> FloatArray:
        return _returned("the result of A.rmatvec", self.source.rmatvec(r.copy()), self.shape[1])

    def _check_adjoint(self, rng: np.random.Generator) -> None:
        """With a wrong transpose every optimality check would be wrong too, and silently."""
        m, n = self.shape
        x, r = rng.standard_normal(n), rng.standard_normal(m)
        image, back = self.apply(x.copy()).copy(), self.correlate(r)
        # Both sums have about this size, and single precision is accurate to far less.
        size = max(np.linalg.norm(image), np.linalg.norm(back))
        if abs(image @ r - x @ back) > 1e-3 * size:
            raise ValueError(
                "A.rmatvec is not the transpose of A.matvec: r'(Ax) differs from x'(A'r)"
            )

    def measure(self, y: FloatArray) -> tuple[FloatArray, FloatArray]:
        m, n = self.shape
        rng = np.random.default_rng(0)
        self._check_adjoint(rng)
        norms = np.zeros(n)
        if n <= min(m, self._EXACT_NORMS):
            norms[:] = [np.square(self._column(j)).sum() for j in range(n)]
        elif m <= self._EXACT_NORMS:
            for row in np.eye(m):
                norms += np.square(self.correlate(row))
        else:
            # For a standard normal g, the mean of (aᵀg)² is ‖a‖².
            for _ in range(self._PROBES):
                norms += np.square(self.correlate(rng.standard_normal(m))) / self._PROBES
        return self.correlate(y), norms

    def columns(self, indices: IndexArray) -> FloatArray:
        fetched = np.empty((indices.size, self.shape[0]))
        for position, index in enumerate(indices):
            fetched[position] = self._column(index)
        return fetched


def _chunk(block: Any, name: str = "A") -> Any:
    """One chunk in float64, dense or sparse. Its Dask array need not know which, or of a mask."""
    block = unwrapped(block)
    if is_sparse(block):
        # A copy, since SciPy sums duplicates in place and other tasks may be reading the chunk.
        return block.copy().astype(np.float64, copy=False).tocsc()
    return _checks.real_array(name, block).astype(np.float64, copy=False)


def _chunk_product(block: Any, r: FloatArray) -> FloatArray:
    return np.reshape(_chunk(block).T @ r, (1, -1))


def _chunk_image(block: Any, x: FloatArray, called: str) -> FloatArray:
    return np.asarray(_chunk(block, called) @ x)[:, None]


def _chunk_squares(block: Any) -> FloatArray:
    chunk = _chunk(block)
    squares = chunk.multiply(chunk) if is_sparse(chunk) else np.square(chunk)
    return np.asarray(squares.sum(axis=0)).reshape(1, -1)


def _chunk_columns(block: Any, wanted: IndexArray) -> FloatArray:
    columns = _chunk(block)[:, wanted]
    return np.asarray(columns.toarray() if is_sparse(columns) else columns)


def _chunk_rows(block: Any, rows: IndexArray, wanted: IndexArray) -> FloatArray:
    return _chunk_columns(_chunk(block)[rows], wanted)


def dask_product(A: Any, x: FloatArray, name: str) -> FloatArray:
    """Ax for a Dask array, which messages call `name`, and a matrix x."""
    import dask.array as da

    parts = da.from_array(x, chunks=(A.chunks[1], -1), name=False)
    arguments = (A, "ij", parts, "jk")
    images = da.blockwise(
        _chunk_image,
        "ijk",
        *arguments,
        called=name,
        adjust_chunks={"j": 1},
        meta=np.empty((0, 0, 0)),
    )
    shape = (A.shape[0], x.shape[1])
    return _returned(name, images.sum(axis=1).compute(), shape[0] * shape[1]).reshape(shape)


class DaskOperator(Operator):
    """A Dask array. Its scheduler does the passes, and only vectors and a few columns come back."""

    def _summed(self, row_of_chunk: Callable[..., FloatArray], *vectors: FloatArray) -> Any:
        """Adds up the rows that the chunks give, each with its own part of the vectors."""
        import dask.array as da

        arguments = [self.source, "ij"]
        for vector in vectors:
            arguments += [da.from_array(vector, chunks=self.source.chunks[:1], name=False), "i"]
        rows = da.blockwise(
            row_of_chunk, "ij", *arguments, adjust_chunks={"i": 1}, meta=np.empty((0, 0))
        )
        return rows.sum(axis=0)

    def apply(self, x: FloatArray) -> FloatArray:
        return dask_product(self.source, x[:, None], "A")[:, 0]

    def correlate(self, r: FloatArray) -> FloatArray:
        return _returned("A", self._summed(_chunk_product, r).compute(), self.shape[1])

    def measure(self, y: FloatArray) -> tuple[FloatArray, FloatArray]:
        import dask

        product, norms = dask.compute(self._summed(_chunk_product, y), self._summed(_chunk_squares))
        return _returned("A", product, self.shape[1]), _checks.float_array("A", norms)

    def columns(self, indices: IndexArray) -> FloatArray:
        import dask

        heights, widths = self.source.chunks
        starts = np.cumsum([0, *widths])
        strip_of = np.searchsorted(starts, indices, side="right") - 1
        parts = {}
        for strip in np.unique(strip_of).tolist():
            wanted = indices[strip_of == strip] - starts[strip]
            parts[strip] = self.source.blocks[:, strip].map_blocks(
                _chunk_columns, wanted=wanted, chunks=(heights, wanted.size), meta=np.empty((0, 0))
            )
        fetched = np.empty((indices.size, self.shape[0]))
        for strip, part in zip(parts, dask.compute(*parts.values()), strict=True):
            fetched[strip_of == strip] = part.T
        return fetched

    def entries(self, rows: IndexArray, indices: IndexArray) -> Iterator[FloatArray]:
        import dask

        def by_chunk(positions: IndexArray, sizes: tuple[int, ...]) -> list[IndexArray]:
            starts = np.cumsum([0, *sizes[:-1]])
            parts = np.split(positions, np.searchsorted(positions, starts[1:]))
            return [part - start for part, start in zip(parts, starts, strict=True)]

        ascending = np.sort(indices)
        down, across = map(by_chunk, (rows, ascending), self.source.chunks)
        parts = [
            [dask.delayed(_chunk_rows)(*task) for task in zip(strip, repeat(own), across)]
            for strip, own in zip(self.source.to_delayed(), down, strict=True)
        ]
        fetched = np.block(dask.compute(parts)[0])
        return (fetched[:, j] for j in np.searchsorted(ascending, indices))
