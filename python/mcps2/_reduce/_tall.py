"""Tall data, with many more rows than columns: when to reduce them, and the reduced problems.

The solvers then work on a `Summary` in place of the rows. Costs are in the units of
`_summary.cost`, and a *pass* is one product with all of A.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from mcps2 import _core
from mcps2._input import _checks
from mcps2._input._containers import is_dask, is_sparse, unwrapped
from mcps2._input._design import Native, is_complex, prepare
from mcps2._input._operators import DaskOperator
from mcps2._reduce import _passes, _repeats, _summary, _zero_rows
from mcps2._reduce._cells import Cells
from mcps2._reduce._passes import Request
from mcps2._reduce._summary import Summary, merged
from mcps2._types import ArrayLike, FloatArray

# A stored entry of a sparse matrix costs as much as this many dense ones.
_SPARSE_COST = 2
# A search by `recover` or `subsets` takes about as long as this many passes.
_SEARCH_PASSES = 12
# A solver on a Dask array's rows takes as long as this many passes: it makes some ten, on chunks
# that must be fetched.
_DASK_PASSES = 50
# In each pass, scheduling a chunk's task costs as much as this many entries.
_TASK_COST = 1e5
# Sparse chunks cannot be counted without reading them, so this many entries a row are assumed.
_STORED_PER_ROW = 10
# A fit on the rows holds X, a centred copy, and the columns in use.
_COPIES_HELD = 3


def _saves_time(passes: float, entries: float, n: int, n_targets: int, cost: float) -> bool:
    """Whether passes over a summary in place of `entries` save more than the `cost` of making it.

    An entry of the summary counts twice, as its columns are dense.
    """
    return passes * n_targets * (entries - 2 * n * (1 + n + n_targets)) > cost


def _has_sparse_chunks(X: Any) -> bool:
    return is_sparse(unwrapped(X._meta))


def _is_tall(X: Any, n_targets: int) -> bool:
    """Whether X has a known number of rows, and at least twice as many as its summary."""
    return bool(X.ndim == 2 and X.size > 0 and X.shape[0] >= 2 * (1 + X.shape[1] + n_targets))


def _saves_time_on_dask(X: Any, n_targets: int) -> bool:
    (m, n), width = X.shape, 1 + X.shape[1] + n_targets
    entries = m * (min(n, _SPARSE_COST * _STORED_PER_ROW) if _has_sparse_chunks(X) else n)
    cost = _summary.cost(m, width, min(X.numblocks[0], m / width))
    return _saves_time(
        _DASK_PASSES, entries + _TASK_COST * math.prod(X.numblocks), n, n_targets, cost
    )


def stays_lazy(X: Any, n_targets: int) -> bool:
    """Whether X is a tall Dask array that is quick to reduce, or too large to fit by its rows."""
    if not (is_dask(X) and _is_tall(X, n_targets)):
        return False
    try:
        _core.require_memory(0.0 if _has_sparse_chunks(X) else _COPIES_HELD * float(X.size), "X")
    except ValueError:
        return True
    return _saves_time_on_dask(X, n_targets)


@dataclass(frozen=True)
class Observations:
    """The number and the weights of the distinct samples behind a summary."""

    count: int
    weights: FloatArray | None  # their mean is 1; None if all are equal
    # [A y] without the weights and with their squares, if the search must infer their kind.
    reweighted: tuple[FloatArray, ...] = ()


class Dataset:
    """X, its targets Y of shape (m, T), and their weights. X and Y may be Dask arrays.

    With `for_search`, the first pass over Dask arrays also gathers what `observations` will need.
    Targets that share a support are fitted on the rows, in memory.
    """

    def __init__(
        self,
        X: Any,
        Y: Any,
        w: FloatArray | None = None,
        *,
        for_search: bool = True,
        shares_support: bool = False,
        name: str = "X",
        n_threads: int = 0,
    ) -> None:
        self.X, self.Y, self.w = X, Y, w
        self.shares_support = shares_support and Y.shape[1] > 1
        self.m, self.n = X.shape
        self.width = 1 + self.n + Y.shape[1]
        self._name, self._n_threads = name, n_threads
        self._prefetches = for_search and is_dask(X)
        self.head: tuple[Any, FloatArray] | None = None  # the first rows of X and Y, after a pass
        self._has_zero_rows = False  # as far as hashes have shown
        self._hashes_tie: list[bool] | None = None  # per target
        self._copies: dict[int, _repeats.Copies | None] = {}
        # The reweighted summaries, by target. Targets without copies share the key None.
        self._reweighted: dict[int | None, list[Summary]] = {}

    def is_worth_reducing(self, passes: float, cost: float | None = None) -> bool:
        """Whether a reduction saves time, if each target takes that many passes.

        The `cost` is by default that of one summary. A Dask array is only given if it `stays_lazy`.
        """
        if self.shares_support:
            return False
        if is_dask(self.X):
            return True
        stored = _SPARSE_COST * self.X.nnz if is_sparse(self.X) else self.m * self.n
        share = self.n_weighted / self.m
        cost = _summary.cost(self.m, self.width) if cost is None else cost
        return _saves_time(passes, share * stored, self.n, self.Y.shape[1], cost)

    def _read(self, requests: list[Request], hashes: bool = False) -> list[dict[int, Summary]]:
        found = _passes.read_once(self.X, self.Y, requests, hashes, self._name, self._n_threads)
        self.head = found.head
        if hashes:
            self._has_zero_rows = found.has_zero_rows
            self._hashes_tie = [own is None for own in found.hashes]
        return found.summaries

    def summarise(self, partitions: list[Cells]) -> list[dict[int, Summary]]:
        """For each partition, the summary of each cell that has weight, from one pass."""
        prefetch, self._prefetches = self._prefetches, False
        extra = []
        if prefetch and self.w is not None and _core.weight_kind_matters(self.w[self.w > 0]):
            extra = self._reweighting(self.w)
        found = self._read(
            [*(Request(self.w, cells) for cells in partitions), *extra], hashes=prefetch
        )
        if extra:
            self._reweighted[None] = [*map(self._whole, found[len(partitions) :])]
        return found[: len(partitions)]

    def summary(self) -> Summary:
        """The summary of all the samples."""
        return self._whole(self.summarise([Cells.whole(self.m)])[0])

    def summary_without_zero_rows(self) -> Summary:
        """The summary, after the samples that are zero in X and Y have been given the weight 0."""
        summary = self.summary() if is_dask(self.X) else None
        if summary is None or self._has_zero_rows:
            is_kept = _zero_rows.informative(prepare(self.X)[0], _checks.float_array("y", self.Y))
            if is_kept is not None:
                self.w = np.where(is_kept, 1.0 if self.w is None else self.w, 0.0)
                self._reweighted, summary = {}, None
        return summary or self.summary()

    def _whole(self, cells: dict[int, Summary]) -> Summary:
        return merged([cells[0]], self._n_threads)

    def _reweighting(self, w: FloatArray) -> list[Request]:
        return [Request(v, Cells.whole(self.m)) for v in (np.sign(w), np.square(w / w.max()))]

    def _may_have_copies(self, target: int) -> bool:
        """A filter for `find_copies`, which reads X several times: whether two hashes tie."""
        if self.shares_support or is_sparse(self.X):
            return True  # a hash covers a single target, and would read every zero of X
        if self._hashes_tie is None:
            if not is_dask(self.Y) and not _repeats.has_ties(self.Y[:, target]):
                return False
            self._read([], hashes=True)
        return self._hashes_tie is not None and self._hashes_tie[target]

    def copies(self, target: int) -> _repeats.Copies | None:
        """The copies among the samples of one target, or of all if they share a support."""
        if target not in self._copies:
            self._copies[target] = None
            if self._may_have_copies(target):
                y = _checks.float_array("y", self.Y if self.shares_support else self.Y[:, target])
                self._copies[target] = _repeats.find_copies(prepare(self.X)[0], y)
        return self._copies[target]

    def _distinct_weights(self, target: int) -> FloatArray | None:
        """The weights, with those of copies moved to their originals."""
        copies = self.copies(target)
        if copies is None:
            return self.w
        weights = np.zeros(self.m)
        weights[copies.originals] = copies.merged_weights(self.w)
        return weights

    @property
    def n_weighted(self) -> int:
        """The number of samples whose weight is not 0."""
        return self.m if self.w is None else int(np.count_nonzero(self.w))

    def n_distinct(self, target: int) -> int:
        """The number of samples that have weight and are no copies."""
        w = self._distinct_weights(target)
        return self.m if w is None else int(np.count_nonzero(w))

    def observations(
        self, target: int, as_problem: Callable[[Summary], FloatArray] | None
    ) -> Observations:
        """The distinct samples of one target.

        `as_problem` makes [A y] of a summary, whatever the sum of its weights. Without it, the
        search must be given a k, so that it does not infer the kind of the weights.
        """
        w = self._distinct_weights(target)
        if w is None:
            return Observations(self.m, None)
        count, weights = int(np.count_nonzero(w)), _repeats.normalised_weights(w[w > 0])
        if weights is None or as_problem is None or not _core.weight_kind_matters(weights):
            return Observations(count, weights)
        key = None if w is self.w else target
        if key not in self._reweighted:
            self._reweighted[key] = [*map(self._whole, self._read(self._reweighting(w)))]
        unweighted, doubly = (
            as_problem(s.of_target(self.n, target)) for s in self._reweighted[key]
        )
        return Observations(count, weights, (unweighted, np.sqrt(np.mean(weights**2)) * doubly))


def is_worth_reducing(A: Native, n_targets: int = 1) -> bool:
    """Whether A is real and dense or a Dask array, and reducing it costs less than its rows do."""
    if is_complex(A):
        return False
    if isinstance(A, DaskOperator):
        return _is_tall(A.source, n_targets) and _saves_time_on_dask(A.source, n_targets)
    if not isinstance(A, np.ndarray):
        return False
    m, n = A.shape
    return _saves_time(_SEARCH_PASSES, m * n, n, n_targets, _summary.cost(m, 1 + n + n_targets))


def dataset(A: Any, y: ArrayLike, n_threads: int, for_search: bool = False) -> Dataset:
    """The dataset of an A that `is_worth_reducing`. Beside a Dask array, a Dask y stays one."""
    X, lazy, m = A.source if isinstance(A, DaskOperator) else A, unwrapped(y), A.shape[0]
    is_ready = is_dask(X) and is_dask(lazy) and lazy.shape in ((m,), (m, 1))
    values = lazy if is_ready else _checks.vector("y", y, m, "rows")
    Y = values[:, None] if values.ndim == 1 else values
    return Dataset(X, Y, for_search=for_search, name="A", n_threads=n_threads)


def _as_problem(summary: Summary, count: int) -> FloatArray:
    """[A y] for samples whose weights sum to `count`."""
    return np.asfortranarray(np.sqrt(count) * summary.normalised(0)[:, 1:])


def for_subsets(A: Native, y: ArrayLike, n_threads: int) -> tuple[FloatArray, FloatArray]:
    """A few rows with the same ‖y − Ax‖ at any x, for an A that `is_worth_reducing`."""
    data = dataset(A, y, n_threads)
    Ay = _as_problem(data.summary(), data.m)
    return Ay[:, :-1], Ay[:, -1]


def for_recover(
    data: Dataset, has_size: bool, fewest: int
) -> tuple[FloatArray, FloatArray, Observations]:
    """Like `for_subsets`, with copies turned into weights of mean 1 if `fewest` rows remain."""
    summary = data.summary_without_zero_rows()
    count = data.n_distinct(0)
    as_problem = None if has_size else partial(_as_problem, count=count)
    observations = (
        data.observations(0, as_problem) if count >= fewest else Observations(data.m, None)
    )
    Ay = _as_problem(summary, observations.count)
    return Ay[:, :-1], Ay[:, -1], observations


def _reflect_onto_ones(Ay: FloatArray) -> None:
    """Applies the Householder reflection that takes e₀ to the direction of ones, in place.

    It leaves ‖y − Ax‖ alone. The first row holds the means, and is reflected apart from the others
    so that it does not cancel against itself.
    """
    entry = len(Ay) ** -0.5
    normal = np.full(len(Ay), -entry)
    normal[0] += 1
    means, Ay[0] = Ay[0].copy(), 0
    Ay += entry * means - np.outer(normal / normal[0], normal @ Ay)


def for_solve(
    A: DaskOperator, y: Any, penalty: _checks.Penalty, many: bool
) -> tuple[Native, FloatArray]:
    """Like `for_subsets`, for the local solver. With `many`, y has a signal in each column."""
    data = Dataset(A.source, y, for_search=False, name="A") if many else dataset(A, y, 0)
    Ay, n = _as_problem(data.summary(), data.m), data.n
    # A constant column is a multiple of e₀ in a summary. The solver centres on it if it is the only
    # unpenalised column and has no box. Otherwise it seeks a column of equal entries, without which
    # large offsets would spoil x. The reflection makes one, at some cost in digits.
    _, _, d, weights, positive = penalty
    is_free = np.broadcast_to(np.equal(weights, 0), n)
    if is_free.sum() > 1 or (is_free & (np.isfinite(d) | np.asarray(positive, bool))).any():
        _reflect_onto_ones(Ay)
    return Ay[:, :n], Ay[:, n:] if many else Ay[:, n]
