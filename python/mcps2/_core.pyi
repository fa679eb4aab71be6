from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from mcps2._input._blocks import Layout
from mcps2._input._checks import Penalty, PerColumn
from mcps2._input._design import Native
from mcps2._result import Fields
from mcps2._solvers._mosek import ConicForm
from mcps2._solvers._sdr import Outcome
from mcps2._types import FloatArray, IndexArray, NumberArray

# The fields of mcps2._diagnostics.Findings, or None if nothing was found.
Found: TypeAlias = tuple[float | bool, ...] | None
# The credible sets, std, the posterior mean and the sampling error.
Posterior: TypeAlias = tuple[tuple[IndexArray, ...], FloatArray, NumberArray, float]

runnable: list[str]

def instruction_set() -> str: ...
def require_memory(n_doubles: float, purpose: str, /) -> None: ...
def read_cgroup_limits(root: str, /) -> tuple[float, float]: ...
def solve(
    A: Native,
    y: NumberArray,
    blocks: Layout | None,
    penalty: Penalty,
    x0: NumberArray | None,
    tol: float,
    max_iter: int,
    time_limit: float,
    n_threads: int,
    /,
) -> Fields: ...
def solve_global(
    A: Native,
    y: FloatArray,
    penalty: Penalty,
    x0: FloatArray | None,
    gap: float,
    max_nodes: int,
    time_limit: float,
    n_threads: int,
    report: Callable[[int, float, float], None] | None,
    /,
) -> tuple[Fields, float]: ...
def reconstruct(
    A: Native,
    y: NumberArray,
    blocks: Layout | None,
    d: PerColumn,
    positive: PerColumn,
    noise_std: float | None,
    seed: int,
    time_limit: float,
    n_threads: int,
    report: Callable[[str, int, int], None] | None,
    /,
) -> tuple[NumberArray, FloatArray, FloatArray, float, int, int, float, Found]: ...
def recover(
    A: Native,
    y: NumberArray,
    blocks: Layout | None,
    d: PerColumn,
    weights: PerColumn,
    positive: PerColumn,
    k: int | None,
    noise_std: float | None,
    noise: int,
    effort: float,
    seed: int,
    max_runs: int,
    time_limit: float,
    n_threads: int,
    row_weights: FloatArray | None,
    reduced: tuple[int, tuple[FloatArray, ...]] | None,
    report: Callable[[str, int, int, int], None] | None,
    /,
) -> tuple[Fields, float, float, FloatArray, IndexArray, Posterior, Found]: ...
def test_whiteness(
    y: FloatArray, residual: FloatArray, free_share: float, row_weights: FloatArray | None, /
) -> Found: ...
def path(
    A: Native,
    y: NumberArray,
    blocks: Layout | None,
    penalty: Penalty,
    lams: FloatArray,
    relative: bool,
    tol: float,
    max_iter: int,
    time_limit: float,
    n_threads: int,
    /,
) -> tuple[FloatArray, NumberArray, list[float], list[int]]: ...
def subsets(
    A: Native,
    y: FloatArray,
    d: PerColumn,
    weights: PerColumn,
    positive: PerColumn,
    k: int,
    observations: int | None,
    n_threads: int,
    /,
) -> tuple[FloatArray, FloatArray, bool]: ...
def weight_kind_matters(weights: FloatArray, /) -> bool: ...
def reduce_samples(
    X: NDArray[Any],
    Y: FloatArray,
    rows: IndexArray,
    factors: FloatArray | None,
    origin: FloatArray,
    n_threads: int,
    /,
) -> FloatArray: ...
def reduce_matrix(M: FloatArray, n_threads: int, /) -> FloatArray: ...
def hash_samples(X: NDArray[Any], Y: FloatArray, /) -> NDArray[np.uint64]: ...
def admm(
    A: Native,
    y: NumberArray,
    blocks: Layout | None,
    penalty: Penalty,
    rho: float | None,
    z0: NumberArray | None,
    u0: NumberArray | None,
    tol: float,
    max_iter: int,
    time_limit: float,
    history: bool,
    /,
) -> tuple[Fields, float, NumberArray, FloatArray, FloatArray, FloatArray]: ...

class PreparedSolver:
    def __init__(
        self,
        A: Native,
        usual: Layout | None,
        penalty: Penalty,
        tol: float,
        max_iter: int,
        time_limit: float,
        n_threads: int,
        /,
    ) -> None: ...
    def solve(self, y: NumberArray, blocks: Layout | None, x0: NumberArray | None, /) -> Fields: ...
    def solve_many(self, Yt: NumberArray, blocks: Layout | None, /) -> list[Fields]: ...
    def encode(
        self, Yt: NumberArray, blocks: Layout | None, /
    ) -> tuple[NumberArray, NDArray[Any]]: ...

class PreparedRelaxation:
    def __init__(
        self, A: Native, y: FloatArray, penalty: Penalty, time_limit: float, n_threads: int, /
    ) -> None: ...
    def unit(self) -> float: ...
    def elapsed(self) -> float: ...
    def threads(self) -> int: ...
    def conic_form(self) -> ConicForm: ...
    def solve(self, tol: float, max_iter: int, /) -> Outcome: ...
    def finish(
        self, q: FloatArray, multipliers: FloatArray, status: int, n_iter: int, /
    ) -> Outcome: ...
