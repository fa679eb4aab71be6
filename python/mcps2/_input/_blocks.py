"""Block sparsity: which entries of x are zero or non-zero together.

A *block* is the two parts of a complex number, a row of x when several signals share a support
(multiple measurement vectors), or the rows of a group of columns, as in the group Lasso.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from mcps2._input import _checks, _design, _labels
from mcps2._input._containers import has_masked_entries, in_memory, is_dask, unwrapped
from mcps2._input._linear_maps import LinearMap
from mcps2._types import ArrayLike, IndexArray, NumberArray

# The types of argument that cannot carry an index.
UNLABELLED = {type(None), bool, int, float, list, np.ndarray}


class Groups(NamedTuple):
    """Columns in groups, of which at least one has several."""

    labels: Any  # the distinct labels, sorted
    group_of: IndexArray  # for each column, a position in `labels`
    order: IndexArray | None  # the columns group by group, unless they stand so already
    sizes: IndexArray  # of the groups, as they come in that order


class Layout(NamedTuple):
    """What the core must know of a problem whose entries are not all real and single."""

    order: IndexArray | None
    sizes: IndexArray | None
    signals: int
    is_complex: bool
    # Each is 2 if A is the real form of a map to, or from, complex numbers.
    row_parts: int = 1
    column_parts: int = 1


def groups(name: str, value: Any, n: int) -> Groups | None:
    """The groups that one label per column defines. None if no two columns share a label."""
    if value is None:
        return None
    given = value if type(value) is np.ndarray else in_memory(value)
    if type(given) is not np.ndarray and has_masked_entries(given):
        raise ValueError(f"{name} has masked labels; every column needs one")
    try:
        given = np.asarray(given)
    except ValueError:
        raise ValueError(f"{name} must be one label per column, not lists of columns") from None
    if given.shape != (n,):
        raise ValueError(
            f"{name} must be one label for each of the {n} columns, but has shape {given.shape}"
        )
    try:
        if given.dtype.kind in "fcOmM" and any(v is None or v != v for v in given):
            raise ValueError(f"{name} has a missing label; every column needs one")
        labels, first, group_of = np.unique(given, return_index=True, return_inverse=True)
    except TypeError as error:
        raise TypeError(f"{name} must hold labels of one kind, none missing: {error}") from None
    if labels.size == n:
        return None
    # By first appearance, so that the names of the groups have no effect.
    first_member = first[group_of]
    is_in_order = bool((first_member[1:] >= first_member[:-1]).all())
    order = None if is_in_order else np.argsort(first_member, kind="stable")
    return Groups(labels, group_of, order, np.bincount(group_of)[np.argsort(first)])


def per_column(name: str, value: Any, grouped: Groups | None) -> Any:
    """A bound, weight or sign as it was given, with one value per group turned into one per column.

    Its values are left to the usual checks.
    """
    if grouped is None or value is None or type(value) in (float, bool):
        return value
    array = _checks.real_array(name, value)
    count, n = grouped.labels.size, grouped.group_of.size
    if array.ndim == 0:
        return value
    if array.shape not in ((count,), (n,), (count, 1), (n, 1)):
        raise ValueError(
            f"{name} must have one entry for each of the {count} groups or of the {n} columns, but "
            f"has shape {array.shape}"
        )
    array = array.reshape(-1)
    if array.size == count:
        return array[grouped.group_of]
    of_group = np.empty(count, array.dtype)
    of_group[grouped.group_of] = array
    differs = (array != of_group[grouped.group_of]) & (array == array)
    for column in np.flatnonzero(differs)[:1]:
        label = grouped.labels[grouped.group_of[column]]
        raise ValueError(f"{name} must be equal within a group, but varies in group {label}")
    return array


def by_column(
    columns: _labels.Columns, labels: Any, d: Any, weights: Any, positive: Any, name: str = "groups"
) -> tuple[Groups | None, Any, Any, Any]:
    """The groups that the argument `name` labels, and the others in the order of the columns."""
    if columns.dims or not {type(labels), type(d), type(weights), type(positive)} <= UNLABELLED:
        labels, d, weights, positive = _labels.aligned_with_groups(
            columns, name, labels, d=d, weights=weights, positive=positive
        )
    if (grouped := groups(name, labels, columns.n)) is None:
        return None, d, weights, positive
    d, weights = per_column("d", d, grouped), per_column("weights", weights, grouped)
    return grouped, d, weights, per_column("positive", positive, grouped)


def layout(
    A: _design.Native, grouped: Groups | None, signals: int, is_complex: bool
) -> Layout | None:
    """The layout of the blocks, or None if each block is one real entry, and so is each row."""
    parts = _design.parts(A)
    if grouped is not None:
        return Layout(grouped.order, grouped.sizes, signals, is_complex, *parts)
    is_plain = signals == 1 and not is_complex and parts == (1, 1)
    return None if is_plain else Layout(None, None, signals, is_complex, *parts)


def is_one_real_signal(blocks: Layout | None) -> bool:
    """Whether the core's y is a real vector, whatever the groups."""
    return blocks is None or (blocks.signals == 1 and not blocks.is_complex)


def measurements(
    A: _design.Native, y: Any, m: int, grouped: Groups | None, positive: Any = False
) -> tuple[Any, Layout | None]:
    """y, and the layout of the problem. One real signal is left for `_checks.vector` to finish.

    `positive` has been checked.
    """
    is_complex = _design.is_complex(A)
    if type(A) is not np.ndarray and isinstance(A, LinearMap):
        y = A.as_rows("y", y)
        refuse_signs(positive, A.parts[1] == 2)
    if type(y) is not np.ndarray:
        lazy = unwrapped(y)
        stays_lazy = is_dask(lazy) and lazy.dtype.kind != "c" and lazy.shape[1:] in ((), (1,))
        if stays_lazy and not is_complex:
            return lazy, layout(A, grouped, 1, False)
    if type(y) is not np.ndarray or y.dtype is not _checks.FLOAT64:
        y = _checks.number_array("y", y)
        is_complex = is_complex or y.dtype.kind == "c"
    if y.ndim == 2 and y.shape[1] == 1:
        y = y[:, 0]
    if y.ndim == 1 and not is_complex:
        is_plain = grouped is None and type(A) is np.ndarray
        return y, None if is_plain else layout(A, grouped, 1, False)
    if y.ndim not in (1, 2) or y.shape[1:] == (0,):
        raise ValueError(
            f"y must be a vector, or a matrix with a signal in each column, but has shape {y.shape}"
        )
    if len(y) != m:
        counted = "entries" if y.ndim == 1 else "rows"
        raise ValueError(f"y has {len(y)} {counted} but A has {m} rows")
    refuse_signs(positive, is_complex)
    return _checks.contiguous(y, is_complex), layout(A, grouped, y.size // m, is_complex)


def refuse_signs(positive: Any, is_complex: bool) -> None:
    """Refuses a checked `positive` for complex data, which have no sign."""
    if is_complex and positive is not False:
        raise ValueError("positive has no meaning for complex data; leave it out")


def start(
    name: str, value: ArrayLike | None, columns: _labels.Columns, blocks: Layout | None
) -> NumberArray | None:
    """An optional starting point, shaped like x."""
    if value is None:
        return None
    n = columns.n
    if columns.dims or type(value) not in UNLABELLED:
        value = _labels.aligned(columns, name, value)
    if blocks is None or (is_one_real_signal(blocks) and blocks.column_parts == 1):
        return _checks.start(name, value, n)
    is_complex = blocks.is_complex or blocks.column_parts == 2
    array = (_checks.number_array if is_complex else _checks.real_array)(name, value)
    shape = (n,) if blocks.signals == 1 else (n, blocks.signals)
    if array.shape not in (shape, (n, blocks.signals)):
        raise ValueError(f"{name} must have the shape of x, {shape}, but has shape {array.shape}")
    ready = _checks.contiguous(array, is_complex)
    _checks.start(name, ready.view(np.float64).reshape(-1), ready.nbytes // 8)
    return ready


def as_rows(A: _design.Native, name: str, y: Any) -> NumberArray:
    """Measurements as an array with a row for each row of the native A, if their shape is right."""
    return A.as_rows(name, y) if isinstance(A, LinearMap) else _checks.number_array(name, y)


def real_vector(who: str, y: ArrayLike, m: int) -> NumberArray:
    """The checked y of a function `who` that takes only one real signal."""
    array = _checks.number_array("y", y)
    if array.dtype.kind == "c":
        raise TypeError(f"y is complex, but {who} {_checks.REAL_ONLY}")
    if array.ndim == 2 and array.shape[1] > 1:
        raise ValueError(
            f"y must be a vector, but has shape {array.shape}: {who} {_checks.REAL_ONLY}"
        )
    return _checks.vector("y", array, m, "rows")
