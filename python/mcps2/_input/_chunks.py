"""Tasks on the chunks of Dask arrays, by the means that work with and without query planning."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any
from uuid import uuid4

import numpy as np


def _as_declared(
    name: str, sizes: tuple[tuple[int, ...], ...], block: Any, block_id: tuple[int, ...] = ()
) -> Any:
    declared = tuple(int(axis[i]) for axis, i in zip(sizes, block_id, strict=True))
    if np.shape(block) != declared:
        raise ValueError(
            f"chunk {tuple(map(int, block_id))} of {name} has shape {np.shape(block)}, but its "
            f"Dask array declares {declared}; correct that, or call compute_chunk_sizes()"
        )
    return block


def checked(name: str, array: Any) -> Any:
    """The same array, in which a chunk raises ValueError unless it has the declared shape.

    Dask takes the word of `from_delayed` and `map_blocks` for that. A wrong one would pair the rows
    of a chunk with the wrong entries of a vector.
    """
    check = partial(_as_declared, name, array.chunks)
    return array.map_blocks(check, dtype=array.dtype, meta=array._meta)


class Tasks:
    """One layer of tasks on the graphs of arrays as they are, so that these share their chunks."""

    def __init__(self, *arrays: Any) -> None:
        self._arrays, self._name = arrays, f"mcps2-{uuid4().hex}"
        self._layer: dict[tuple[str, int], Any] = {}
        # For each array, the keys of its chunks, as a list of rows.
        self.chunks = [array.__dask_keys__() for array in arrays]

    def add(self, function: Callable[..., Any], *arguments: Any) -> tuple[str, int]:
        """The key of a new task. Keys in its arguments, also in lists, stand for their values."""
        self._layer[key := (self._name, len(self._layer))] = (function, *arguments)
        return key

    def compute(self, key: tuple[str, int]) -> Any:
        """The value of a task. Only the chunks that it needs are computed."""
        from dask.delayed import Delayed
        from dask.highlevelgraph import HighLevelGraph

        graph = HighLevelGraph.from_collections(self._name, self._layer, self._arrays)
        return Delayed(key, graph, layer=self._name).compute()
