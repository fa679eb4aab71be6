"""One pass over the rows of an array, in memory or on a Dask cluster, which summarises them.

It is a map-reduce: each piece of rows gives summaries and row hashes, which are merged in a tree.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcps2 import _core
from mcps2._input import _checks, _chunks
from mcps2._input._containers import is_dask, is_sparse, unwrapped
from mcps2._reduce._cells import Cells
from mcps2._reduce._summary import Summary, merged, summarise
from mcps2._types import FloatArray

# Rows that must be copied to be read come in pieces of about this many entries, or of so many rows
# per column that their factorisation is cheap beside their Gram matrix.
_PIECE_ENTRIES, _PIECE_ROWS_PER_COLUMN = 2**21, 16
# How many results one task of a cluster merges.
_FAN_IN = 8
# About how many hashes a cluster returns. Copies have one hash, so they are sampled together.
_MOST_HASHES = 2**21
# This many rows are kept for the tests of a residual. They show an autocorrelation of 0.15.
HEAD_ROWS = 1024


class Request(NamedTuple):
    """A summary is wanted for each cell, under these weights."""

    w: FloatArray | None
    cells: Cells

    def within(self, start: int, stop: int) -> Request:
        """The request for these rows alone."""
        return Request(
            None if self.w is None else self.w[start:stop], self.cells.within(start, stop)
        )


@dataclass(frozen=True)
class PassResult:
    """Per request, the summary of each cell that has weight. Per target, hashes of its samples.

    A target's hashes are None once two have been equal. The list is empty unless it was asked for.
    """

    summaries: list[dict[int, Summary]]
    hashes: list[NDArray[np.uint64] | None]
    head: tuple[NDArray[Any], FloatArray]  # the first rows of X and Y, HEAD_ROWS at most
    has_zero_rows: bool = False  # as far as the hashes show


def _if_distinct(hashes: NDArray[np.uint64], share: float = 1) -> NDArray[np.uint64] | None:
    """The hashes in the lowest `share` of their range, or None if any two are equal.

    Rows of zeros hash to 0, and are no copies.
    """
    ordered = np.sort(hashes[hashes != 0])
    if (ordered[1:] == ordered[:-1]).any():
        return None
    return ordered if share >= 1 else ordered[ordered < np.uint64(share * 2.0**64)]


def _combined(results: Sequence[PassResult], n_threads: int) -> PassResult:
    summaries = []
    for found in zip(*(result.summaries for result in results), strict=True):
        parts = {cell: [own[cell] for own in found if cell in own] for cell in set().union(*found)}
        summaries.append(
            {c: p[0] if len(p) == 1 else merged(p, n_threads) for c, p in parts.items()}
        )
    hashes = [
        None if any(part is None for part in parts) else _if_distinct(np.concatenate(parts))
        for parts in zip(*(result.hashes for result in results), strict=True)
    ]
    head = results[0].head
    for later in results[1:]:
        if len(head[0]) < HEAD_ROWS:
            X, Y = (np.vstack(parts)[:HEAD_ROWS] for parts in zip(head, later.head, strict=True))
            head = X, Y
    return PassResult(summaries, hashes, head, any(result.has_zero_rows for result in results))


def _real(block: Any, name: str) -> Any:
    if not is_sparse(block):
        return _checks.real_array(name, block)
    _checks.real_array(name, np.empty(0, block.dtype))
    # A copy, since SciPy sums duplicates in place and other tasks may be reading the chunk.
    return block.copy().astype(np.float64, copy=False).tocsr()


def _is_readable(block: Any) -> bool:
    is_float = not is_sparse(block) and block.dtype in (np.float64, np.float32)
    return bool(
        is_float and block.flags.aligned and not np.mod(block.strides, block.itemsize).any()
    )


def _pieces(blocks: list[Any], name: str) -> Iterator[tuple[int, NDArray[Any]]]:
    """Blocks that lie side by side, as dense pieces of whole rows, each with its row offset."""
    blocks = [_real(unwrapped(block), name) for block in blocks]
    if len(blocks) == 1 and _is_readable(blocks[0]):
        yield 0, blocks[0]
        return
    width = sum(block.shape[1] for block in blocks)
    height = max(_PIECE_ENTRIES // width, _PIECE_ROWS_PER_COLUMN * width)
    for start in range(0, blocks[0].shape[0], height):
        parts = [block[start : start + height] for block in blocks]
        yield (
            start,
            np.hstack([p.toarray() if is_sparse(p) else p for p in parts], dtype=np.float64),
        )


def _raise_not_finite(X: NDArray[Any], Y: FloatArray, name: str) -> None:
    """Raises the error that says why a summary of these rows is not finite."""
    for column in np.flatnonzero(~np.isfinite(X).all(axis=0))[:1]:
        raise ValueError(f"column {column} of {name} contains NaN or infinity")
    if not np.isfinite(Y).all():
        raise ValueError("y contains NaN or infinity")
    culprit = name if np.abs(X).max() > np.abs(Y).max() else "y"
    raise ValueError(f"{culprit} is too large: its squares overflow, so rescale it")


@dataclass(frozen=True)
class _Pass:
    """What to collect from X, which messages call `name`, and from the targets Y beside it."""

    requests: list[Request]
    hashed_share: float
    name: str
    n_threads: int

    def _within(self, start: int, stop: int, n_threads: int) -> _Pass:
        requests = [request.within(start, stop) for request in self.requests]
        return _Pass(requests, self.hashed_share, self.name, n_threads)

    def _of_piece(self, X: NDArray[Any], Y: FloatArray) -> PassResult:
        summaries = []
        for w, cells in self.requests:
            with np.errstate(over="ignore", invalid="ignore"):
                found = {c: summarise(X, Y, w, rows, self.n_threads) for c, rows in cells.members()}
                summaries.append({cell: summary for cell, summary in found.items() if summary})
                if not all(np.isfinite(np.square(s.rows).sum()) for s in summaries[-1].values()):
                    _raise_not_finite(X, Y, self.name)
        # A view would keep a whole chunk alive on a cluster.
        head = X[:HEAD_ROWS].copy(), Y[:HEAD_ROWS].copy()
        if self.hashed_share == 0:
            return PassResult(summaries, [], head)
        hashes = _core.hash_samples(X, Y)
        distinct = [_if_distinct(own, self.hashed_share) for own in hashes]
        return PassResult(summaries, distinct, head, not hashes.all())

    def of_strip(self, blocks: list[Any], targets: Any) -> PassResult:
        """The pass over one row of chunks."""
        Y = _checks.float_array("y", targets)
        results: list[PassResult] = []
        for start, X in _pieces(blocks, self.name):
            stop = start + len(X)
            results.append(self._within(start, stop, self.n_threads)._of_piece(X, Y[start:stop]))
            if len(results) == _FAN_IN:
                results = [_combined(results, self.n_threads)]
        return results[0] if len(results) == 1 else _combined(results, self.n_threads)

    def of_dask(self, X: Any, Y: Any) -> PassResult:
        # On the graphs as they are, a Y that is computed from X shares its chunks.
        lazy_targets = [_chunks.checked("y", Y).rechunk((X.chunks[0], -1))] if is_dask(Y) else []
        tasks = _chunks.Tasks(_chunks.checked(self.name, X), *lazy_targets)
        keys, spans = [], pairwise(np.cumsum([0, *X.chunks[0]]).tolist())
        for i, (strip, (start, stop)) in enumerate(zip(tasks.chunks[0], spans, strict=True)):
            targets = tasks.chunks[1][i][0] if lazy_targets else Y[start:stop]
            if stop > start:
                keys.append(tasks.add(self._within(start, stop, 1).of_strip, strip, targets))
        while len(keys) > 1:
            runs = [keys[i : i + _FAN_IN] for i in range(0, len(keys), _FAN_IN)]
            keys = [tasks.add(_combined, run, 1) for run in runs]
        result: PassResult = tasks.compute(keys[0])
        return result


def read_once(
    X: Any, Y: Any, requests: list[Request], hashes: bool, name: str, n_threads: int
) -> PassResult:
    """Reads each entry of X, and of the matrix Y, once."""
    if is_dask(X):
        return _Pass(requests, hashes * _MOST_HASHES / Y.size, name, n_threads).of_dask(X, Y)
    return _Pass(requests, float(hashes), name, n_threads).of_strip([X], Y)
