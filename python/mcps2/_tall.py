"""Data with many more rows than columns, which the solvers see through a summary."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from mcps2 import _checks, _core, _passes, _repeats, _summary
from mcps2._cells import Cells
from mcps2._containers import is_dask, is_sparse, unwrapped
from mcps2._design import Native, prepare
from mcps2._operators import DaskOperator
from mcps2._passes import Job
from mcps2._summary import Summary, merged
from mcps2._types import ArrayLike, FloatArray, IndexArray

# A stored entry of a sparse matrix costs as much as this many dense ones.
_SPARSE_COST = 2
# A search by `recover` or `subsets` takes about as long as this many passes.
SEARCH_PASSES = 12
# A solver on a Dask array's rows takes as long as this many passes over memory: it makes some ten,
# and each waits for a scheduler and for its chunks.
_LAZY_PASSES = 200


def is_lazy(X: Any) -> bool:
    """Whether it is a Dask matrix of known shape, with at least twice the rows of its summary."""
    return bool(
        is_dask(X) and X.ndim == 2 and X.shape[1] > 0 and X.shape[0] >= 2 * (X.shape[1] + 2)
    )


def _repays(passes: float, entries: float, n: int, n_targets: int, cost: float) -> bool:
    """The passes go over the summary instead. They count twice there, as its columns are dense."""
    return passes * n_targets * (entries - 2 * n * (1 + n + n_targets)) > cost


@dataclass(frozen=True)
class Observations:
    """What `recover` must know of the distinct samples behind a summary."""

    count: int
    weights: FloatArray | None  # their mean is 1; None if all are equal
    # [A y] without the weights and with their squares, if the search has to read their meaning.
    reweighted: tuple[FloatArray, ...] = ()


class Table:
    """X, its targets Y of shape (m, T), and their weights. X and Y may be Dask arrays.

    With `for_search`, the first pass over those also gathers what `observations` will need.
    """

    def __init__(
        self,
        X: Any,
        Y: Any,
        w: FloatArray | None = None,
        *,
        for_search: bool = True,
        name: str = "X",
        n_threads: int = 0,
    ) -> None:
        self.X, self.Y, self.w = X, Y, w
        self.m, self.n = X.shape
        self.width = 1 + self.n + Y.shape[1]
        self._name, self._n_threads = name, n_threads
        self._looks_ahead = for_search and is_dask(X)
        self._repeats: list[bool] | None = None  # per target, whether two samples may be equal
        self._originals: dict[int, IndexArray | None] = {}
        self._reweighted: list[Summary] | None = None  # for the targets without copies

    def pays(self, passes: float, cost: float | None = None) -> bool:
        """Whether to reduce it, once or at this cost, if each target takes that many passes.

        A Dask array would otherwise have to be held in memory.
        """
        if is_dask(self.X):
            return True
        stored = _SPARSE_COST * self.X.nnz if is_sparse(self.X) else self.m * self.n
        share = 1 if self.w is None else np.count_nonzero(self.w) / self.m
        cost = _summary.cost(self.m, self.width) if cost is None else cost
        return _repays(passes, share * stored, self.n, self.Y.shape[1], cost)

    def _harvest(self, jobs: list[Job], hashes: bool = False) -> list[dict[int, Summary]]:
        found = _passes.harvest(self.X, self.Y, jobs, hashes, self._name, self._n_threads)
        if hashes:
            self._repeats = [own is None for own in found.hashes]
        return found.summaries

    def summarise(self, cuts: list[Cells]) -> list[dict[int, Summary]]:
        """For each cut, the summary of each cell that has weight, from one pass."""
        ahead, self._looks_ahead = self._looks_ahead, False
        extra = self._reweighting(self.w) if ahead else []
        found = self._harvest([*(Job(self.w, cells) for cells in cuts), *extra], hashes=ahead)
        if extra:
            self._reweighted = [self._whole(cells) for cells in found[len(cuts) :]]
        return found[: len(cuts)]

    def summary(self) -> Summary:
        """Of all the samples."""
        return self._whole(self.summarise([Cells.whole(self.m)])[0])

    def _whole(self, cells: dict[int, Summary]) -> Summary:
        return merged([cells[0]], self._n_threads)

    def _reweighting(self, w: FloatArray | None) -> list[Job]:
        if w is None or not _core.has_several_readings(w[w > 0] / w.max()):
            return []
        return [Job(v, Cells.whole(self.m)) for v in (np.sign(w), np.square(w / w.max()))]

    def _may_repeat(self, target: int) -> bool:
        if self._repeats is None:
            if not is_dask(self.Y) and not _repeats.has_ties(self.Y[:, target]):
                return False
            self._harvest([], hashes=True)
        return self._repeats is not None and self._repeats[target]

    def originals(self, target: int) -> IndexArray | None:
        """As `find_copies`, which reads X again, and so is asked only if two hashes are equal."""
        if target not in self._originals:
            self._originals[target] = None
            if self._may_repeat(target):
                y = _checks.float_array("y", self.Y[:, target])
                native = prepare(self.X)[0]
                self._originals[target] = _repeats.find_copies(native, self.n, y, np.ones(self.m))
        return self._originals[target]

    def distinct_weights(self, target: int) -> FloatArray | None:
        """The weights, with those of copies moved to their originals."""
        originals = self.originals(target)
        if originals is None:
            return self.w
        return np.asarray(np.bincount(originals, self.w, self.m), dtype=np.float64)

    def observations(
        self, target: int, restate: Callable[[Summary], FloatArray] | None
    ) -> Observations:
        """Of one target. `restate` makes [A y] of a summary, whatever the sum of its weights.

        Without it, the search will not ask what the weights mean.
        """
        w = self.distinct_weights(target)
        if w is None:
            return Observations(self.m, None)
        count, weights = int(np.count_nonzero(w)), _repeats.relative(w[w > 0])
        jobs = self._reweighting(w)
        if weights is None or restate is None or not jobs:
            return Observations(count, weights)
        summaries = self._reweighted if w is self.w else None
        summaries = summaries or [self._whole(cells) for cells in self._harvest(jobs)]
        if w is self.w:
            self._reweighted = summaries
        plain, doubly = map(restate, summaries)
        return Observations(count, weights, (plain, np.sqrt(np.mean(weights**2)) * doubly))


def table_of(
    A: Native, y: ArrayLike, passes: float, n_threads: int, for_search: bool = False
) -> Table | None:
    """If A is dense or a Dask array, and costs less to reduce than that many passes over memory."""
    if isinstance(A, DaskOperator):
        X, passes = A.source, _LAZY_PASSES
    elif isinstance(A, np.ndarray):
        X = A
    else:
        return None
    m, n = X.shape
    if not _repays(passes, m * n, n, 1, _summary.cost(m, n + 2)):
        return None
    lazy = unwrapped(y)
    stays_lazy = is_dask(X) and is_dask(lazy) and lazy.shape in ((m,), (m, 1))
    values = lazy if stays_lazy else _checks.vector("y", y, m, "rows")
    Y = values[:, None] if values.ndim == 1 else values
    return Table(X, Y, for_search=for_search, name="A", n_threads=n_threads)


def as_problem(summary: Summary, count: int) -> FloatArray:
    """[A y] for samples whose weights sum to `count`."""
    return np.asfortranarray(np.sqrt(count) * summary.averaged(0)[:, 1:])


def for_recover(table: Table, has_size: bool) -> tuple[FloatArray, FloatArray, Observations]:
    """A and y, with weights whose mean over the distinct observations is 1."""
    summary = table.summary()
    count = table.observations(0, None).count
    restate = partial(as_problem, count=count)
    Ay = restate(summary)
    return Ay[:, :-1], Ay[:, -1], table.observations(0, None if has_size else restate)


def condensed(
    A: Native, y: ArrayLike, m: int, penalty: _checks.Penalty
) -> tuple[Native, FloatArray]:
    """A and the checked y, or for a tall Dask array a few rows with the same ‖y − Ax‖ at any x."""
    table = table_of(A, y, passes=0, n_threads=0)
    if table is None:
        return A, _checks.vector("y", y, m, "rows")
    Ay = as_problem(table.summary(), m)
    _, _, d, weights, positive = penalty
    is_free = np.broadcast_to(np.equal(weights, 0), table.n)
    if is_free.sum() > 1 or (is_free & (np.isfinite(d) | np.asarray(positive, bool))).any():
        # The solver takes a sole free column for the constant, and otherwise seeks one of equal
        # entries. This reflection turns the first row's axis into their direction.
        normal = np.full(len(Ay), -(len(Ay) ** -0.5))
        normal[0] += 1
        first, Ay[0] = Ay[0].copy(), 0
        Ay += len(Ay) ** -0.5 * first - np.outer(normal / normal[0], normal @ Ay)
    return Ay[:, :-1], Ay[:, -1]
