"""Duplicate rows: finding them, and merging them into one weighted row.

A *copy* has the same row of A and the same y as an earlier measurement, its *original*. It is no
further evidence, and a model that took it for independent would underestimate the noise.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from mcps2._input import _design
from mcps2._input._design import Native
from mcps2._reduce import _rows, _zero_rows
from mcps2._types import FloatArray, IndexArray, NumberArray

# Relative differences that are rounding: of a number that was weighted, and of a sum along a row.
_ENTRY_TOLERANCE = 1e-15
_SUM_TOLERANCE = 1e-13
# Repeats are copies if chance would account for less than this share of them.
_MOST_CHANCE_SHARE = 0.05
# That chance is estimated from this many columns, since an operator pays a product for each.
_SAMPLED_COLUMNS = 64
# It uses at most this many rows. They have two billion pairs, so that even rare ties show.
_SAMPLED_ROWS = 2**16


def _increases(ascending: FloatArray, tolerance: float, floor: float = 0.0) -> NDArray[np.bool_]:
    """Where a value exceeds the one before by more than the relative tolerance."""
    return np.diff(ascending) > tolerance * (np.abs(ascending[1:]) + floor)


def _tie_labels(values: FloatArray, tolerance: float, floor: float = 0.0) -> IndexArray:
    """Labels from 0 up, shared by values that are equal to within the relative tolerance."""
    order = values.argsort()
    labels = np.zeros(values.size, dtype=np.int64)
    labels[order[1:]] = _increases(values[order], tolerance, floor).cumsum()
    return labels


def has_ties(y: FloatArray) -> bool:
    """Whether two entries are equal, as they are in copies. Exact data from a sparse A tie at 0."""
    return not _increases(np.sort(y[y != 0]), _ENTRY_TOLERANCE).all()


def _target_labels(y: NumberArray, root_weights: FloatArray) -> IndexArray | None:
    """Labels shared by the rows of y that are equal in every signal. None if no two are."""
    parts = np.ascontiguousarray(y).view(np.float64).reshape(len(y), -1) / root_weights[:, None]
    # Equal rows tie in every column, so the one with the most non-zeros usually rules them out.
    fullest = parts[:, np.count_nonzero(parts, axis=0).argmax()]
    if not has_ties(fullest) and not parts[fullest == 0].any():
        return None
    labels = np.column_stack([_tie_labels(part, _ENTRY_TOLERANCE) for part in parts.T])
    if labels.shape[1] == 1:
        return labels[:, 0]
    return np.asarray(np.unique(labels, axis=0, return_inverse=True)[1]).reshape(-1)


def _as_real(values: NumberArray) -> FloatArray:
    """Real numbers that tie where these do, and hardly anywhere else."""
    return values.real + np.e * values.imag if values.dtype.kind == "c" else values


def _tie_probability(labels: IndexArray) -> float:
    """The probability that two entries, drawn without replacement, have the same label."""
    counts = np.bincount(labels).astype(np.float64)
    return float(counts @ (counts - 1)) / max(labels.size * (labels.size - 1), 1)


def _row_projections(A: Native, root_weights: FloatArray) -> FloatArray:
    """A random projection of each row, with the columns scaled so that their units cancel."""
    rng = np.random.default_rng(0)
    with np.errstate(all="ignore"):
        sizes = np.hypot(
            *(abs(_rows.correlation(A, rng.standard_normal(root_weights.size))) for _ in range(2))
        )
        factors = np.where(sizes == 0, 0, rng.standard_normal(sizes.size) / sizes)
        return _as_real(_rows.product(A, factors)) / root_weights


def _chance_of_equal_rows(A: Native, n: int, rows: IndexArray, root_weights: FloatArray) -> float:
    """The probability that two of these rows are equal, if the columns were independent."""
    rng = np.random.default_rng(0)
    sample = rng.choice(n, min(n, _SAMPLED_COLUMNS), replace=False)
    rows = np.sort(rows if rows.size <= _SAMPLED_ROWS else rng.choice(rows, _SAMPLED_ROWS, False))
    chance = 1.0
    for entries in _rows.entries(A, rows, sample):
        steps = _increases(np.sort(_as_real(entries) / root_weights[rows]), _ENTRY_TOLERANCE)
        chance *= _tie_probability(np.append(0, steps.cumsum()))
        if chance == 0:
            break
    return float(chance ** (n / sample.size))


@dataclass(frozen=True)
class Copies:
    """The rows sorted into sets of equal ones."""

    originals: IndexArray  # the first row of each set, ascending
    set_of: IndexArray  # for each row, the position of its original among those

    def merged_weights(self, weights: FloatArray | None) -> FloatArray:
        """The total weight of each set. Without `weights`, its number of rows."""
        return np.asarray(np.bincount(self.set_of, weights), dtype=np.float64)


def find_copies(A: Native, y: NumberArray, weights: FloatArray | None = None) -> Copies | None:
    """The rows that are equal in A and in y, or None if there are no copies.

    The rows come multiplied by the roots of their `weights`. In a categorical design with a
    discrete y, independent measurements coincide too. How often that would happen tells them from
    copies.
    """
    n = _design.shape(A)[1]
    root_weights = np.ones(len(y)) if weights is None else np.sqrt(weights)
    if not np.isfinite(y).all():
        return None  # the core reports this error, and likewise those in A
    if (targets := _target_labels(y, root_weights)) is None:
        return None
    if not (
        _design.has_valid_rows(A) and np.isfinite(keys := _row_projections(A, root_weights)).all()
    ):
        return None
    rows = _tie_labels(keys, _SUM_TOLERANCE, float(np.median(np.abs(keys))))
    records = rows * len(y) + targets
    is_zero_row = (keys == 0) & ~y.reshape(len(y), -1).any(axis=1)
    records[is_zero_row] = -1 - np.flatnonzero(is_zero_row)
    _, first, group, counts = np.unique(
        records, return_index=True, return_inverse=True, return_counts=True
    )
    if first.size == len(y):
        return None

    distinct = first[~is_zero_row[first]]
    tied_in_A = _tie_probability(rows[distinct])
    # Up to n + 1 distinct rows fit any y, so they may be the levels of a factor that sets y
    # exactly. Equal rows of A then have equal y without being copies.
    may_be_exact = tied_in_A == 0 and distinct.size <= n + 1
    chance = 1.0 if may_be_exact else _tie_probability(targets[distinct])
    if chance > 0:
        chance *= max(tied_in_A, _chance_of_equal_rows(A, n, distinct, root_weights))
    coincidences = chance * distinct.size * (distinct.size - 1) / 2
    if distinct.size == 1 or coincidences >= _MOST_CHANCE_SHARE * np.count_nonzero(counts > 1):
        return None
    originals = np.sort(first)
    return Copies(originals, np.searchsorted(originals, first)[group])


def count_distinct(A: Native, y: NumberArray, weights: FloatArray | None = None) -> int:
    """The number of rows that are no copies, for the arguments of `find_copies`."""
    copies = find_copies(A, y, weights)
    return len(y) if copies is None else copies.originals.size


@dataclass(frozen=True)
class DistinctRows:
    """A and y without copies or zero rows. Each row is times the root of its weight."""

    A: Native
    y: NumberArray
    weights: FloatArray | None  # their mean is 1; None if all are equal
    copies: Copies | None = None  # among the rows that are not zero, if any were merged
    nonzero: IndexArray | None = None  # those of the caller's rows, if that is not all

    def original_rows(self, rows: IndexArray) -> IndexArray:
        """The caller's rows that these stand for."""
        if self.copies is not None:
            rows = np.flatnonzero(np.isin(self.copies.set_of, rows))
        return rows if self.nonzero is None else self.nonzero[rows]


def normalised_weights(weights: FloatArray | None) -> FloatArray | None:
    """The weights over their mean, or None if all are equal."""
    if weights is None or np.ptp(weights) <= _SUM_TOLERANCE * weights.max():
        return None
    return np.asarray(np.maximum(weights / weights.mean(), np.finfo(np.float64).tiny))


def _merge_copies(
    A: Native, y: NumberArray, weights: FloatArray | None, adds_weights: bool, fewest: int
) -> DistinctRows:
    """Keeps the first of each set of copies, unless that leaves under `fewest` rows.

    The rows come multiplied by the roots of their `weights`. A row that is kept gets the sum of
    its copies' weights with `adds_weights`, so that least squares is unchanged, or else their mean.
    """
    weights = normalised_weights(weights)
    copies = find_copies(A, y, weights)
    if copies is None or copies.originals.size < fewest:
        return DistinctRows(A, y, weights)
    kept = copies.originals
    merged = copies.merged_weights(weights) / (1 if adds_weights else copies.merged_weights(None))
    factors = np.sqrt(merged / merged.mean() / (1 if weights is None else weights[kept]))
    distinct = _rows.scaled_rows(A, kept, factors, kept.size / len(y))
    scaled = np.ascontiguousarray((factors * y[kept].T).T)
    return DistinctRows(distinct, scaled, normalised_weights(merged), copies)


def distinct_rows(
    A: Native, y: NumberArray, weights: FloatArray | None, adds_weights: bool, fewest: int
) -> DistinctRows:
    """Drops the rows of zeros, and merges the copies as `_merge_copies` describes."""
    is_kept = _zero_rows.informative(A, y)
    if is_kept is None or np.count_nonzero(is_kept) < fewest:
        return _merge_copies(A, y, weights, adds_weights, fewest)
    kept = np.flatnonzero(is_kept)
    A = _rows.scaled_rows(A, kept, np.ones(kept.size), 1)
    weights = None if weights is None else weights[kept]
    return replace(_merge_copies(A, y[kept], weights, adds_weights, fewest), nonzero=kept)
