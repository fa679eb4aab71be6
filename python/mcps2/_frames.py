"""Column names from data frames, and results as tables. Only this imports pandas, when asked."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from mcps2._input._labels import Columns
from mcps2._types import FloatArray, IndexArray, NumberArray

if TYPE_CHECKING:
    from pandas import DataFrame
else:
    DataFrame = Any  # so that annotations resolve without pandas

__all__ = ["DataFrame", "Names", "by_signal", "names_of", "of_result", "table"]

# None stands for 0, 1, 2, ...
Names: TypeAlias = tuple[Any, ...] | None


def names_of(matrix: Any) -> Names:
    """The names of the columns of a matrix from pandas, Dask, xarray or polars, if it has any."""
    is_polars = hasattr(type(matrix), "get_columns")
    if isinstance(matrix, np.ndarray) or not (is_polars or getattr(matrix, "ndim", 0) == 2):
        return None
    names = list(matrix.columns) if is_polars else Columns(0, matrix).names()
    return None if names is None or names == list(range(len(names))) else tuple(names)


def _pandas() -> Any:
    try:
        import pandas
    except ImportError as error:
        message = "to_frame needs pandas, which the extra mcps2[pandas] installs"
        raise ImportError(message) from error
    return pandas


def _index(names: Sequence[Any] | None, count: int, title: str) -> Any:
    index = _pandas().Index(range(count) if names is None else list(names))
    return index.rename(title) if index.nlevels == 1 else index


def table(
    names: Sequence[Any] | None,
    title: str,
    coefficient: NumberArray,
    std: FloatArray | None,
    inclusion: FloatArray | None,
    credible_sets: Sequence[IndexArray] | None,
) -> DataFrame:
    """A row for each coefficient of one signal, and a column for each field that is not None."""
    pandas = _pandas()
    fields = {"coefficient": coefficient, "std": std, "inclusion": inclusion}
    if credible_sets is not None:
        numbers = np.full(coefficient.size, -1, np.int64)
        for number, members in enumerate(credible_sets):
            numbers[members] = number
        fields["credible_set"] = pandas.arrays.IntegerArray(numbers, numbers < 0)
    known = {name: values for name, values in fields.items() if values is not None}
    return pandas.DataFrame(known, _index(names, coefficient.size, title), copy=True)


def by_signal(tables: Sequence[DataFrame], names: Names, title: str) -> DataFrame:
    """The tables one below the other, with the signal as the outer level of the index."""
    return _pandas().concat(tables, keys=_index(names, len(tables), title))


def of_result(result: Any, credible_sets: Sequence[IndexArray] | None = None) -> DataFrame:
    """The table of a `RecoveryResult` or a `Reconstruction`."""
    x, std = result.x, result.std

    def of_signal(own: Any) -> DataFrame:
        own_std = None if std is None else std[own]
        return table(result._names, "column", x[own], own_std, result.inclusion, credible_sets)

    if x.ndim == 1:
        return of_signal(np.s_[:])
    tables = [of_signal(np.s_[:, signal]) for signal in range(x.shape[1])]
    return by_signal(tables, result._signal_names, "signal")
