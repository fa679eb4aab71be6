"""Arguments with a value for each column, put into the order of the columns.

A Series, or a vector of xarray's, is matched by its index: to the names of the columns, or to the
labels of the groups. It is read by position only where its index cannot mean anything else. An
array in an operator's own dimensions is flattened.
"""

from __future__ import annotations

import warnings
from typing import Any, NamedTuple

import numpy as np

from mcps2._input._containers import in_memory, is_labelled
from mcps2._input._linear_maps import flattened

_BY_POSITION = "pass its .to_numpy() to have it read by position"


def _listed(labels: Any) -> list[Any]:
    """Labels that compare by value. `tolist` would turn some dates into integers."""
    array = np.asarray(labels).ravel()
    return list(array if array.dtype.kind in "mM" else array.tolist())


def _index(value: Any, axis: int) -> list[Any] | None:
    """The labels along an axis of a Series, a data frame or an array of xarray's, if it has any."""
    kind = type(value)
    if hasattr(kind, "indexes") and hasattr(kind, "dims"):
        labels = value.indexes.get(value.dims[axis]) if value.ndim == axis + 1 else None
    else:
        labels = (value.columns if axis else value.index) if is_labelled(value) else None
    return None if labels is None else _listed(labels)


class Columns(NamedTuple):
    """How the caller knows the n columns of A."""

    n: int
    source: Any = None  # A as it was given
    dims: tuple[int, ...] | None = None  # an operator's
    kept_names: list[Any] | None = None  # in place of the source

    def names(self) -> list[Any] | None:
        """The names of the columns, if they have any."""
        return self.kept_names or _index(self.source, 1)


def _is_in_order(index: list[Any]) -> bool:
    return index == list(range(len(index)))


def _is_numbering(index: list[Any]) -> bool:
    """Whether the labels are 0, 1, 2, ... in any order, as those of a table's rows are."""
    return set(index) == set(range(len(index)))


def _numbers_rows(index: list[Any], names: list[Any] | None) -> bool:
    """Whether the labels are rising integers, as in a filtered table, which no name could be."""
    are_integers = all(type(label) is int for label in index)
    return are_integers and index == sorted(index) and not any(type(v) is int for v in names or ())


def _positions(index: list[Any], wanted: list[Any]) -> list[int] | None:
    """Where each wanted label stands in the index, if that is what the index is for."""
    if index == wanted:
        return list(range(len(index)))
    position = {label: i for i, label in enumerate(index)}
    if len(position) < len(index) or not position.keys() >= set(wanted):
        return None
    # Spare labels do no harm, but a numbering holds any few small integers by chance.
    if len(index) > len(set(wanted)) and _is_numbering(index):
        return None
    return [position[label] for label in wanted]


class _Aligner:
    """Aligns the arguments of one call."""

    def __init__(self, columns: Columns, groups: Any = None) -> None:
        self._columns = columns
        self._unmatched: tuple[str, list[Any]] | None = None  # a Series that was read by position
        self._index_of_groups = _index(groups, 0)

    def aligned(self, name: str, value: Any, groups: Any = None) -> Any:
        """The value in the order of the columns, whose labels `groups` has."""
        if (index := _index(value, 0)) is not None:
            return np.asarray(value)[self._order(name, index, groups)]
        if self._columns.dims is not None and len(getattr(value, "shape", ())) > 1:
            return flattened(in_memory(value), self._columns.dims)
        return value

    def _order(self, name: str, index: list[Any], groups: Any) -> list[int] | slice:
        names = self._columns.names()
        is_named = names is not None and not _is_in_order(names)
        labels = None if groups is None else _listed(in_memory(groups))
        # The row numbers of a table with a row for each column say nothing of the groups.
        is_numbered = _is_in_order(index) or _numbers_rows(index, names)
        if len(index) == self._columns.n and (is_numbered or index == self._index_of_groups):
            labels = None
        for wanted in (names, labels) if is_named else (labels, names):
            if wanted is not None and (found := _positions(index, wanted)) is not None:
                return found
        if _is_in_order(index) or (len(index) == self._columns.n and _numbers_rows(index, names)):
            return slice(None)
        if is_named or len(index) != self._columns.n or _is_numbering(index):
            columns = "the names of the columns" if is_named else "the columns in their order"
            raise ValueError(
                f"{name} has an index that does not match {columns}"
                f"{' or the labels of the groups' if labels else ''}; reindex it, or {_BY_POSITION}"
            )
        self._unmatched = self._unmatched or (name, index)
        if self._unmatched[1] != index:
            raise ValueError(
                f"{name} and {self._unmatched[0]} have different indexes, and the columns have no "
                f"names to match them by; reindex one, or {_BY_POSITION}"
            )
        return slice(None)


def aligned(columns: Columns, name: str, value: Any) -> Any:
    """One argument with an entry, or a row, for each column."""
    return _Aligner(columns).aligned(name, value)


def aligned_with_groups(
    columns: Columns, groups_name: str, groups: Any, **values: Any
) -> tuple[Any, ...]:
    """The groups and then the values, each of which may also be given by group."""
    aligner = _Aligner(columns, groups)
    groups = aligner.aligned(groups_name, groups)
    return groups, *(aligner.aligned(name, value, groups) for name, value in values.items())


def _is_reordered(value: Any, X: Any) -> bool:
    """Whether it has the labels of a data frame's rows, but in another order."""
    if not (is_labelled(value) and is_labelled(X) and hasattr(type(X.index), "equals")):
        return False
    own = in_memory(value).index
    return len(own) == len(X) and not own.equals(X.index) and set(own) == set(X.index)


def require_same_order(name: str, value: Any, X: Any) -> None:
    """Refuses a Series that has the labels of a data frame's rows, but in another order."""
    if _is_reordered(value, X):
        raise ValueError(
            f"{name} has the index of X in another order; reindex it, or {_BY_POSITION}"
        )


def warn_if_reordered(y: Any, matrix: Any, stacklevel: int = 2) -> None:
    """Such a y is not refused, since a permutation test shuffles it on purpose."""
    if _is_reordered(y, matrix):
        warnings.warn(
            "y has the index of the data frame in another order, but rows are paired by position; "
            f"reindex it, or {_BY_POSITION}",
            stacklevel=stacklevel + 1,
        )
