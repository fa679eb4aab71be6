"""The folds of a cross-validation, as rows or as summaries, whichever costs less."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from sklearn.model_selection import KFold

from mcps2._input._containers import in_memory, is_dask
from mcps2._reduce import _cells
from mcps2._reduce._cells import FoldPartition
from mcps2._reduce._repeats import Copies
from mcps2._reduce._summary import Summary, merged
from mcps2._reduce._tall import Dataset
from mcps2._regressors._samples import Samples, Summarised, rows_of, summaries_of

# A path on a fold's rows takes about as long as this many passes over them, with their copying.
_PASSES_PER_FOLD = 150


class Fold(NamedTuple):
    """Makes the samples to train and to test on. Rows are copied only while they are in use."""

    train: Callable[[], Samples]
    test: Callable[[], Samples]


# One target's samples, and its folds that have weight on both sides.
Folded = tuple[Samples, list[Fold]]


def _grouped_k_fold(copies: Copies | None, count: int) -> list[Any] | None:
    """KFold's folds of the distinct samples, which their copies join. None without copies."""
    if copies is None or copies.originals.size < count:
        return None
    starts = _cells.contiguous(copies.originals.size, count).cells.starts
    fold_of = np.searchsorted(starts[1:], copies.set_of, side="right")
    return [(np.flatnonzero(fold_of != f), np.flatnonzero(fold_of == f)) for f in range(count)]


def _as_rows(data: Dataset, folds: list[Any]) -> list[Folded]:
    w = np.ones(data.m) if data.w is None else data.w
    usable = [fold for fold in folds if all(w[side].any() for side in fold)]
    return [
        (rows, [Fold(*(partial(rows.__getitem__, side) for side in fold)) for fold in usable])
        for rows in rows_of(data)
    ]


def _as_summaries(
    data: Dataset, partitions: list[FoldPartition], found: list[dict[int, Summary]]
) -> list[Folded]:
    usable = []
    for partition, cells in zip(partitions, found, strict=True):
        for fold in partition.counts:
            sides = [
                [cells[c].repeated(side[c]) for c in sorted(cells) if side[c]] for side in fold
            ]
            if all(sides):
                usable.append([merged(side) for side in sides])
    whole = merged([found[0][cell] for cell in sorted(found[0])])
    return [
        (
            samples,
            [Fold(*(partial(Summarised, data, side, target) for side in fold)) for fold in usable],
        )
        for target, samples in enumerate(summaries_of(data, whole))
    ]


def _is_worth_reducing(
    data: Dataset, n_folds: int, partitions: list[FoldPartition] | None = None
) -> bool:
    """Whether to reduce by these partitions, or without them whether any could pay."""
    cost = (
        None if partitions is None else sum(partition.cost(data.width) for partition in partitions)
    )
    return data.is_worth_reducing(_PASSES_PER_FOLD * (n_folds + 1), cost)


def split(splitter: Any, data: Dataset, groups: Any, routed: dict[str, Any]) -> list[Any]:
    """A splitter's folds. It gets `groups` by keyword as from scikit-learn, or as it can."""
    samples, groups = (data.X, data.Y[:, 0]), in_memory(groups)
    signature = inspect.signature(splitter.split)
    for placed, named in (((), {"groups": groups}), ((groups,), {})):
        try:
            signature.bind(*samples, *placed, **named, **routed)
        except TypeError:
            continue
        return list(splitter.split(*samples, *placed, **named, **routed))
    if groups is not None:
        raise TypeError("groups were given, but the method split of cv takes none")
    return list(splitter.split(*samples, **routed))


def from_indices(data: Dataset, folds: list[Any]) -> list[Folded]:
    """Each target's folds, from pairs of the rows to train and to test on."""
    if _is_worth_reducing(data, len(folds)):
        partitions = _cells.shared(folds, data.m, data.width)
        if _is_worth_reducing(data, len(folds), partitions):
            return _as_summaries(
                data, partitions, data.summarise([partition.cells for partition in partitions])
            )
    return _as_rows(data, folds)


def k_fold(data: Dataset, count: int) -> list[Folded]:
    """Each target's `count` folds of consecutive samples.

    Copies share a fold, or they would leak into the test rows. The first target identifies them.
    """
    # The partition holds count² numbers, which must not exceed one per sample.
    partition = _cells.contiguous(data.m, count) if count**2 <= data.m else None
    if partition is None or not _is_worth_reducing(data, count, [partition]):
        folds = _grouped_k_fold(data.copies(0), count)
        return from_indices(data, folds or list(KFold(count).split(np.empty(data.m))))
    # A Dask array is likelier to have no copies than to repay a pass that only seeks them.
    found = data.summarise([partition.cells]) if is_dask(data.X) else None
    if folds := _grouped_k_fold(data.copies(0), count):
        return from_indices(data, folds)
    return _as_summaries(data, [partition], found or data.summarise([partition.cells]))
