"""The caller's linear operators: SciPy's, PyLops', sigpy's, or any with `matvec` and `rmatvec`.

A map to or from complex numbers need not be linear over them: a real FFT is not, and neither is
conjugation. Such a *real-linear* map is a real matrix on the real and imaginary parts, its *real
form*, and its adjoint is that matrix's transpose.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from mcps2._input import _checks
from mcps2._input._operators import Operator, checked_output, squares
from mcps2._types import FloatArray, IndexArray, NumberArray

# The relative tolerance of the dot test and of the test for linearity over the complex numbers. It
# lies far above the rounding of single precision.
_TOLERANCE = 1e-3
# An imaginary part is rounding if it is below this many times the precision of its type.
_ROUNDING = 16


def _normal(rng: np.random.Generator, size: int, is_complex: bool) -> NumberArray:
    """Independent entries with a mean square of 1."""
    if is_complex:
        return np.asarray(rng.standard_normal(2 * size) / np.sqrt(2)).view(np.complex128)
    return rng.standard_normal(size)


def _has_imaginary_part(values: Any) -> bool:
    array = _checks.number_array("the result of a product with A", values)
    if array.dtype.kind != "c":
        return False
    rounding = _ROUNDING * np.finfo(array.dtype).eps * np.abs(array.real).max(initial=0)
    return not np.abs(array.imag).max(initial=0) <= rounding


class _Linop:
    """A sigpy Linop under PyLops' names. It declares no dtype, so a product finds that out."""

    def __init__(self, source: Any) -> None:
        self._forward, self._adjoint = source, source.H
        self.dims, self.dimsd = tuple(source.ishape), tuple(source.oshape)
        self.shape = math.prod(self.dimsd), math.prod(self.dims)
        self.dtype: np.dtype[Any] = _checks.COMPLEX128
        probe = np.random.default_rng(0).standard_normal(self.shape[1])
        if not _has_imaginary_part(self.matvec(probe)):
            self.dtype = _checks.FLOAT64

    def _product(self, linop: Any, v: NumberArray, shape: tuple[int, ...]) -> Any:
        # sigpy's FFT would round a real vector to single precision.
        result = np.ravel(linop(v.astype(np.complex128).reshape(shape)))
        return result if self.dtype.kind == "c" else result.real

    def matvec(self, x: NumberArray) -> Any:
        return self._product(self._forward, x, self.dims)

    def rmatvec(self, r: NumberArray) -> Any:
        return self._product(self._adjoint, r, self.dimsd)


def _is_linop(A: Any) -> bool:
    return callable(A) and hasattr(A, "ishape") and hasattr(A, "oshape") and hasattr(A, "H")


def is_operator(A: Any) -> bool:
    """Whether it is a linear operator. A data frame's column named `matvec` cannot be called."""
    return callable(getattr(A, "matvec", None)) or _is_linop(A)


def products_of(A: Any) -> Any:
    """An operator as something with `shape`, `matvec` and `rmatvec`."""
    if not hasattr(A, "matvec"):
        return _Linop(A)
    for name in ("shape", "rmatvec"):
        if getattr(A, name, None) is None:
            raise TypeError(f"A has a matvec but no {name}; an operator needs both")
    return A


def _axes(dims: Any, size: int) -> tuple[int, ...] | None:
    """The `dims`, if they are several axes that hold that many entries."""
    is_shape = isinstance(dims, (tuple, list)) and len(dims) > 1 and math.prod(dims) == size
    return tuple(map(int, dims)) if is_shape else None


def flattened(array: NumberArray, dims: tuple[int, ...] | None) -> NumberArray:
    """The array with its leading axes merged, if they are the `dims`. Signals may follow them."""
    if dims is None or array.shape[: len(dims)] != dims:
        return array
    size = math.prod(dims)
    is_flat = array.ndim == 2 and len(array) == size
    return array if is_flat else array.reshape(size, *array.shape[len(dims) :])


class LinearMap(Operator):
    """An operator that is linear over its own numbers, real or complex."""

    pays_per_column = True
    # Up to this many rows or columns, the norms are measured exactly.
    _MOST_FOR_EXACT_NORMS = 512
    # Beyond it they are estimated from this many random probes, each to about √(2/24) ≈ 30 %.
    _N_PROBES = 24

    def __init__(
        self, source: Any, products: Any, shape: tuple[int, int], is_complex: bool
    ) -> None:
        super().__init__(source, shape, is_complex)
        self._products, (self._m, self._n) = products, shape
        self.dimsd = _axes(getattr(products, "dimsd", None), self._m)
        self.dims = _axes(getattr(products, "dims", None), self._n)

    def as_rows(self, name: str, y: Any) -> NumberArray:
        """Measurements, flat or in the operator's own dimensions, with a row for each of A's."""
        array = flattened(_checks.number_array(name, y), self.dimsd)
        if self.dimsd is not None and (array.ndim not in (1, 2) or len(array) != self._m):
            raise ValueError(
                f"{name} has shape {np.shape(y)}, but A gives ({self._m},) or {self.dimsd}; "
                "several signals take one more axis, at the end"
            )
        return array

    def apply(self, x: NumberArray) -> NumberArray:
        image = self._products.matvec(x.astype(self.dtype, copy=False))
        return checked_output("the result of A.matvec", image, self._m, self.is_complex)

    def correlate(self, r: NumberArray) -> NumberArray:
        back = self._products.rmatvec(r.astype(self.dtype))
        return checked_output("the result of A.rmatvec", back, self._n, self.is_complex)

    def _column(self, index: int) -> NumberArray:
        unit = np.zeros(self.shape[1])
        unit[index] = 1
        return self.apply(unit)

    def _check_adjoint(self, rng: np.random.Generator) -> None:
        """The dot test. With a wrong transpose every optimality check would silently be wrong."""
        m, n = self.shape
        x, r = _normal(rng, n, self.is_complex), _normal(rng, m, self.is_complex)
        image, back = self.apply(x.copy()).copy(), self.correlate(r)
        # Both inner products have about this size.
        size = max(np.linalg.norm(image), np.linalg.norm(back))
        if abs(r.conj() @ image - back.conj() @ x) > _TOLERANCE * size:
            wanted = "conjugate transpose" if self.is_complex or 2 in self.parts else "transpose"
            raise ValueError(
                f"A.rmatvec is not the {wanted} of A.matvec: r'(Ax) differs from (A'r)'x"
            )

    def measure(self, y: NumberArray) -> tuple[NumberArray, FloatArray]:
        m, n = self.shape
        rng = np.random.default_rng(0)
        self._check_adjoint(rng)
        norms = np.zeros(n)
        if n <= min(m, self._MOST_FOR_EXACT_NORMS):
            norms[:] = [squares(self._column(j)).sum() for j in range(n)]
        elif m <= self._MOST_FOR_EXACT_NORMS:
            for row in np.eye(m):
                norms += squares(self.correlate(row))
        else:
            # Hutchinson's estimator: for a standard normal g, the mean of |aᴴg|² is ‖a‖².
            for _ in range(self._N_PROBES):
                norms += squares(self.correlate(_normal(rng, m, self.is_complex))) / self._N_PROBES
        return self.correlate(y), norms

    def columns(self, indices: IndexArray) -> NumberArray:
        fetched = np.empty((indices.size, self.shape[0]), self.dtype)
        for position, index in enumerate(indices):
            fetched[position] = self._column(index)
        return fetched


def _joined(v: NumberArray, parts: int) -> NumberArray:
    copy = np.array(v, np.float64)
    return copy.view(np.complex128) if parts == 2 else copy


def _split(what: str, values: Any, size: int, parts: int) -> FloatArray:
    array = checked_output(what, values, size, is_complex=True)
    return array.view(np.float64) if parts == 2 else array.real.copy()


class RealForm(LinearMap):
    """A real-linear operator. The two parts of a complex row or column stand side by side."""

    def __init__(
        self, source: Any, products: Any, shape: tuple[int, int], parts: tuple[int, int]
    ) -> None:
        super().__init__(source, products, shape, False)
        self.parts, self.shape = parts, (parts[0] * shape[0], parts[1] * shape[1])

    def as_rows(self, name: str, y: Any) -> NumberArray:
        array = super().as_rows(name, y)
        if array.ndim not in (1, 2) or len(array) != self._m:
            raise ValueError(f"{name} has shape {array.shape} but A has {self._m} rows")
        if self.parts[0] == 2:
            return np.stack([array.real, array.imag], 1).reshape(2 * self._m, *array.shape[1:])
        if _has_imaginary_part(array):
            raise ValueError(f"{name} is complex, but A is real-linear and gives only real numbers")
        return array.real

    def apply(self, x: NumberArray) -> NumberArray:
        image = self._products.matvec(_joined(x, self.parts[1]))
        return _split("the result of A.matvec", image, self._m, self.parts[0])

    def correlate(self, r: NumberArray) -> NumberArray:
        back = self._products.rmatvec(_joined(r, self.parts[0]))
        return _split("the result of A.rmatvec", back, self._n, self.parts[1])


def _probed(source: Any, products: Any, shape: tuple[int, int]) -> LinearMap:
    """An operator that touches complex numbers, as what a few products show it to be.

    Its domain is real if its adjoint gives only real numbers, and likewise its range.
    """
    (m, n), rng = shape, np.random.default_rng(0)
    try:
        back = products.rmatvec(_normal(rng, m, True))
    except TypeError:  # as NumPy's real FFT refuses complex numbers
        back = products.rmatvec(_normal(rng, m, False))
    back = _checks.number_array("the result of A.rmatvec", back)
    from_complex = _has_imaginary_part(back) or not back.any()
    x = _normal(rng, n, from_complex)
    given = products.matvec(x.copy())
    to_complex = _has_imaginary_part(given) or not np.any(given)
    if from_complex and to_complex and getattr(products, "clinear", True):
        candidate = LinearMap(source, products, shape, True)
        turned = 1j * checked_output("the result of A.matvec", given, m, True)
        if np.abs(candidate.apply(1j * x) - turned).max() <= _TOLERANCE * np.abs(turned).max():
            return candidate
    return RealForm(source, products, shape, (1 + to_complex, 1 + from_complex))


def linear_map(source: Any, products: Any, shape: tuple[int, int], is_complex: bool) -> LinearMap:
    """The operator for the core. `is_complex` says whether it declares a complex dtype."""
    if is_complex:
        return _probed(source, products, shape)
    if getattr(products, "dtype", None) is not None and getattr(products, "clinear", True):
        return LinearMap(source, products, shape, False)
    # It has no dtype, or is real-linear, and then its dtype may be that of either side.
    rng = np.random.default_rng(0)
    results = (
        products.matvec(rng.standard_normal(shape[1])),
        products.rmatvec(rng.standard_normal(shape[0])),
    )
    if any(map(np.iscomplexobj, results)):
        return _probed(source, products, shape)
    return LinearMap(source, products, shape, False)
