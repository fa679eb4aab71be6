"""Validation of every argument but the matrix. Each check returns the form that the core reads."""

from __future__ import annotations

import math
import operator
from typing import Any, TypeAlias, cast

import numpy as np
from numpy.typing import NDArray

from mcps2._input._containers import has_masked_entries, in_memory, is_sparse, unreadable_columns
from mcps2._types import ArrayLike, FloatArray, NumberArray

PerColumn: TypeAlias = "float | FloatArray"
# A penalty as the core reads it: whether it is concave, and its lam, d, weights and positive.
Penalty: TypeAlias = tuple[bool, float, PerColumn, PerColumn, PerColumn]

FLOAT64, COMPLEX128 = np.dtype(np.float64), np.dtype(np.complex128)
REAL_ONLY = "takes only real, ungrouped problems with one y"
# lam, d and weights stay between these, so that no product of them leaves the range of a float.
_SMALLEST, _LARGEST = 1e-70, 1e70
_LARGEST_INTEGER = 2**62  # fits the core's signed 64-bit integers, with room to add to it
_MOST_THREADS = 1024


def number_array(name: str, value: Any) -> NDArray[Any]:
    """An array of booleans, integers, floats or complex numbers; `value`, if it is one."""
    given = value
    if type(value) is int or type(value) is float:
        value = np.asarray(value)
    elif type(value) is not np.ndarray:
        given = value = in_memory(value)
        if has_masked_entries(value):
            raise ValueError(f"{name} has masked entries; fill or drop them first")
        if value is None or is_sparse(value):
            raise TypeError(f"{name} must be a dense array of numbers, not {type(value).__name__}")
        try:
            value = np.asarray(value)
        except ValueError as error:
            raise ValueError(f"{name} is not a rectangular array of numbers: {error}") from None
    array: NDArray[Any] = value
    kind = array.dtype.kind
    if kind in "fiubc":
        return array
    if kind != "O":
        raise TypeError(f"{name} must hold real numbers or complex ones, not {array.dtype}")
    is_complex = any(isinstance(v, (complex, np.complexfloating)) for v in array.flat)
    try:
        return array.astype(np.complex128 if is_complex else np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        cause = unreadable_columns(given) or f": {error}"
        raise TypeError(f"{name} must hold numbers with none missing{cause}") from None


def real_array(name: str, value: Any) -> NDArray[Any]:
    """A `number_array` that is not complex."""
    array = number_array(name, value)
    if array.dtype.kind == "c":
        raise TypeError(f"{name} is complex, but must be real here")
    return array


def contiguous(array: NDArray[Any], is_complex: bool) -> NumberArray:
    """The values as an aligned, C-ordered array of float64 or complex128."""
    dtype, flags = COMPLEX128 if is_complex else FLOAT64, array.flags
    if array.dtype is dtype and flags.c_contiguous and flags.aligned:
        return array
    return np.array(array, dtype=dtype, order="C")


def float_array(name: str, value: Any) -> FloatArray:
    """An aligned, C-ordered float64 array."""
    return contiguous(real_array(name, value), False)


def vector(name: str, value: ArrayLike, size: int, counted: str) -> FloatArray:
    """One entry for each of A's `counted` (rows or columns). A single column counts as a vector."""
    is_ready = type(value) is np.ndarray and value.dtype is FLOAT64 and value.flags.carray
    array = cast("FloatArray", value) if is_ready else float_array(name, value)
    if array.ndim != 1:
        if array.ndim != 2 or array.shape[1] != 1:
            raise ValueError(f"{name} must be a vector, but has shape {array.shape}")
        array = array[:, 0]
    if array.size != size:
        raise ValueError(f"{name} has {array.size} entries but A has {size} {counted}")
    return array


def start(name: str, value: ArrayLike | None, n: int) -> FloatArray | None:
    """An optional starting point."""
    if value is None:
        return None
    array = vector(name, value, n, "columns")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} contains NaN or infinity")
    if np.abs(array).max() > _LARGEST:
        raise ValueError(f"{name} is too large: its entries may not exceed {_LARGEST:g}")
    return array


def number(name: str, value: Any) -> float:
    """A real number, which may still be NaN."""
    if type(value) is float:
        return value
    if value is None or isinstance(value, (bool, np.bool_, str, bytes)):
        raise TypeError(f"{name} must be a real number, not {value!r}")
    array = real_array(name, value)
    if array.ndim != 0:
        raise TypeError(f"{name} must be one number, but has shape {array.shape}")
    return float(array)


def non_negative(name: str, value: Any) -> float:
    """A finite number, zero or more."""
    result = number(name, value)
    if not 0 <= result < math.inf:
        raise ValueError(f"{name} must be zero or positive, and finite, but is {result}")
    return result


def scale(name: str, value: Any, also: float | None = None) -> float:
    """A number between `_SMALLEST` and `_LARGEST`, or else exactly `also`."""
    result = number(name, value)
    if _SMALLEST <= result <= _LARGEST or result == also:
        return result
    if 0 < result < math.inf:
        raise ValueError(
            f"{name} is {result:g}, but must lie between {_SMALLEST:g} and {_LARGEST:g}; "
            "rescale the problem"
        )
    wanted = "zero or positive" if also == 0 else "positive"
    wanted += "" if also == math.inf else " and finite"
    raise ValueError(f"{name} must be {wanted}, but is {result}")


def per_column(name: str, value: Any, n: int, also: float | None = None) -> PerColumn:
    """One `scale`, or one for each column."""
    if type(value) is float or value is None or real_array(name, value).ndim == 0:
        return scale(name, value, also)
    array = vector(name, value, n, "columns")
    is_bad = ~(((array >= _SMALLEST) & (array <= _LARGEST)) | (array == also))
    for index in np.flatnonzero(is_bad)[:1]:
        scale(f"{name}[{index}]", array[index], also)
    return array


def integer(name: str, value: Any, least: int) -> int:
    """A whole number, `least` or more. Huge ones are capped to fit the core's integers."""
    try:
        if isinstance(value, bool):
            raise TypeError
        result = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be an integer, not {value!r}") from None
    if result < least:
        raise ValueError(f"{name} must be at least {least}, but is {result}")
    return min(result, _LARGEST_INTEGER)


def optional_limit(name: str, value: Any) -> int:
    """A positive count; None is no limit."""
    return integer(name, _LARGEST_INTEGER if value is None else value, 1)


def flag(name: str, value: Any) -> bool:
    """True or False."""
    if value is True or value is False or isinstance(value, np.bool_):
        return bool(value)
    raise TypeError(f"{name} must be True or False, not {value!r}")


def positive(value: Any, n: int) -> PerColumn:
    """True or False if all columns agree, and else 1 for those that may not be negative."""
    if type(value) is bool or not np.iterable(value) or isinstance(value, (str, bytes)):
        return flag("positive", value)
    array = vector("positive", cast("ArrayLike", value), n, "columns")
    for index in np.flatnonzero((array != 0) & (array != 1))[:1]:
        raise ValueError(
            f"positive must be True or False for each column, but positive[{index}] is "
            f"{array[index]:g}"
        )
    return array if 0 < np.count_nonzero(array) < n else bool(array[0])


def choice(name: str, value: Any, options: tuple[str, ...]) -> str:
    """One of the options."""
    if isinstance(value, str) and value in options:
        return value
    raise ValueError(f"{name} must be {' or '.join(map(repr, options))}, not {value!r}")


def time_limit(value: Any) -> float:
    """Seconds; None is no limit."""
    if value is None:
        return math.inf
    result = number("time_limit", value)
    if not result >= 0:
        raise ValueError(f"time_limit must be zero or more seconds, or None, but is {result}")
    return result


def n_threads(value: Any) -> int:
    """A thread count; None becomes 0, which leaves the choice to the core."""
    return 0 if value is None else min(integer("n_threads", value, 1), _MOST_THREADS)


def weights(value: Any, n: int) -> PerColumn:
    """The weights of the penalty; None is all ones."""
    return 1.0 if value is None else per_column("weights", value, n, also=0)


def sample_weights(value: ArrayLike | None, count: int) -> FloatArray:
    """One weight per sample, the largest of them near 1; None is all equal."""
    w = float_array("sample_weight", 1.0 if value is None else value)
    if w.shape not in ((), (count,)):
        raise ValueError(f"sample_weight has shape {w.shape} but there are {count} samples")
    if not (np.isfinite(w).all() and (w >= 0).all()):
        raise ValueError("sample_weight must be finite and not negative")
    if not w.any():
        raise ValueError("sample_weight is zero for every sample; at least one weight must not be")
    # A power of two, so that sums cannot overflow and nothing is rounded.
    return np.asarray(np.ldexp(np.broadcast_to(w, count), -np.frexp(w.max())[1]))


def penalty(
    concave: bool, lam: Any, d: Any, given_weights: Any, signs: Any, n: int, *, box: bool = False
) -> Penalty:
    """MCPS²'s penalty if `concave`, else Lasso's. With `box`, every bound must be finite."""
    is_plain = type(lam) is type(d) is float and given_weights is None and type(signs) is bool
    if is_plain and _SMALLEST <= lam <= _LARGEST and _SMALLEST <= d <= _LARGEST:
        return concave, lam, d, 1.0, signs  # the usual case, in a tenth of the time
    bounds = per_column("d", d, n, also=None if box else math.inf)
    checked = weights(given_weights, n)
    may_be_infinite = type(bounds) is not float or bounds == math.inf
    if concave and may_be_infinite and (np.isinf(bounds) & np.greater(checked, 0)).any():
        raise ValueError("d must be finite for every column whose weight is not 0, but is inf")
    return concave, scale("lam", lam), bounds, checked, positive(signs, n)
