"""Products with a native A, and the matrix of some of its rows."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from mcps2 import _core
from mcps2._input import _design
from mcps2._input._design import Native
from mcps2._input._operators import Operator
from mcps2._types import FloatArray, IndexArray, NumberArray


def product(A: Native, x: NumberArray) -> NumberArray:
    """Ax. Unlike `@`, einsum makes no copy of a single-precision A."""
    if isinstance(A, Operator):
        return A.apply(x)
    return np.asarray(_design.source(A) @ x if isinstance(A, tuple) else np.einsum("ij,j->i", A, x))


def image(A: Native, x: NumberArray) -> NumberArray:
    """Ax for any x that a solver returns."""
    if x.ndim == 2:
        return np.column_stack([image(A, column) for column in x.T])
    if _design.parts(A)[1] == 2:
        return product(A, np.array(x, np.complex128).view(np.float64))
    if x.dtype.kind == "c" and not _design.is_complex(A):
        return product(A, x.real.copy()) + 1j * product(A, x.imag.copy())
    return product(A, x.copy())


def correlation(A: Native, r: NumberArray) -> NumberArray:
    """Aᴴr."""
    if isinstance(A, Operator):
        return A.correlate(r)
    mirrored = r.conj()
    sums = (
        _design.source(A).T @ mirrored
        if isinstance(A, tuple)
        else np.einsum("ij,i->j", A, mirrored)
    )
    return np.asarray(sums).conj()


def entries(A: Native, rows: IndexArray, columns: IndexArray) -> Iterator[NumberArray]:
    """A[rows, j] for each j of the columns, and ascending rows."""
    if isinstance(A, Operator):
        return A.entries(rows, columns)
    if isinstance(A, tuple):
        matrix = _design.source(A)
        return (np.ravel(matrix[:, [j]].toarray())[rows] for j in columns)
    return (A[rows, j] for j in columns)


class _ScaledRows(Operator):
    estimates_norms = True

    def __init__(
        self, source: Operator, kept: IndexArray, factors: FloatArray, share: float
    ) -> None:
        super().__init__(source, (kept.size, source.shape[1]), source.is_complex)
        self.pays_per_column = source.pays_per_column
        self.parts = source.parts
        self._kept, self._factors, self._share = kept, factors, share

    def _scatter(self, r: NumberArray) -> NumberArray:
        full = np.zeros(self.source.shape[0], self.dtype)
        full[self._kept] = self._factors * r
        return full

    def apply(self, x: NumberArray) -> NumberArray:
        return self._factors * product(self.source, x)[self._kept]

    def correlate(self, r: NumberArray) -> NumberArray:
        return correlation(self.source, self._scatter(r))

    def measure(self, y: NumberArray) -> tuple[NumberArray, FloatArray]:
        products, norms = self.source.measure(self._scatter(y))
        return products, norms * self._share

    def columns(self, indices: IndexArray) -> NumberArray:
        return np.ascontiguousarray(self.source.columns(indices)[:, self._kept] * self._factors)


def scaled_rows(A: Native, kept: IndexArray, factors: FloatArray, share: float) -> Native:
    """The rows `kept` of A, each times its factor.

    They hold about this `share` of a column's squared norm, which an operator cannot measure.
    """
    if isinstance(A, Operator):
        return _ScaledRows(A, kept, factors, share)
    if isinstance(A, tuple):
        part = _design.source(A)[kept]
        part.data *= factors[part.indices]
        return _design.prepare(part)[0]
    _core.require_memory(2.0 * kept.size * A.shape[1], "a copy of the distinct rows of A")
    return _design.prepare(A[kept] * factors[:, None])[0]
