"""Type aliases."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

__all__ = ["ArrayLike", "FloatArray", "IndexArray", "MatrixLike"]

FloatArray: TypeAlias = NDArray[np.float64]
IndexArray: TypeAlias = NDArray[np.intp]
# An array-like, a SciPy sparse matrix, a linear operator or a Dask array.
MatrixLike: TypeAlias = Any
