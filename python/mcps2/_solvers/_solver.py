"""`Solver`: the local solver for many y with one A."""

from __future__ import annotations

from copy import deepcopy
from typing import Any

import numpy as np

from mcps2 import _core
from mcps2._input import _blocks, _checks, _design
from mcps2._input._containers import is_labelled, unwrapped
from mcps2._input._operators import DaskOperator, Operator
from mcps2._result import Result, build, public, warn_if_stopped, warn_of_stops
from mcps2._solvers._local import MAX_ITER, TOL, problem_rows, settings
from mcps2._types import ArrayLike, IndexArray, MatrixLike, NumberArray


@public
class Solver:
    """`solve` for many `y` with one `A`, which is checked and measured once.

    A dense real `A` without groups also has its Gram matrix cached, up to a few thousand columns if
    the rows are many. Several threads may use one Solver at the same time. It can be pickled, and
    so sent to joblib or Dask workers.

    Parameters
    ----------
    A, lam, d, weights, positive, groups, tol, max_iter, n_threads
        As in `solve`.
    time_limit : float, optional
        Seconds for each call of a method.
    copy : bool, optional
        Whether to keep a private copy of `A`, so that later changes to it have no effect. By
        default an array in memory is copied and a memory-mapped one is not. Operators and Dask
        arrays never are. What is not copied must not change.

    See Also
    --------
    solve : One `y`, or several that share a support.

    Notes
    -----
    Each signal is solved by itself, as in sparse coding with a fixed dictionary. The method may
    differ from that of `solve`, and so on a large problem may the local minimum.

    Examples
    --------
    >>> import mcps2
    >>> solver = mcps2.Solver([[1, 0, 1], [0, 1, 1]], lam=0.1)
    >>> [result.support.tolist() for result in solver.solve_many([[1, 1], [1, 0]])]
    [[2], [0]]
    >>> solver.encode([[1, 1], [1, 0]]).T
    array([[0., 0., 1.],
           [1., 0., 0.]])
    """

    def __init__(
        self,
        A: MatrixLike,
        lam: float,
        d: ArrayLike = 1.0,
        *,
        weights: ArrayLike | None = None,
        positive: ArrayLike = False,
        groups: ArrayLike | None = None,
        tol: float = TOL,
        max_iter: int = MAX_ITER,
        time_limit: float | None = None,
        n_threads: int | None = None,
        copy: bool | None = None,
    ) -> None:
        native, self._m, n = prepared = _design.prepare(A)
        columns = _design.columns(A, prepared)
        grouped, d, weights, positive = _blocks.by_column(columns, groups, d, weights, positive)
        self._groups, self._columns = (
            grouped,
            columns._replace(source=None, kept_names=columns.names()),
        )
        penalty = deepcopy(_checks.penalty(True, lam, d, weights, positive, n))
        _blocks.refuse_signs(
            penalty[4], _design.is_complex(native) or _design.parts(native)[1] == 2
        )
        limits = settings(tol, max_iter, time_limit, n_threads)
        if isinstance(native, Operator):
            limits = (*limits[:3], 1)  # a user's operator need not be safe for threads
        if not isinstance(unwrapped(A), np.memmap) if copy is None else _checks.flag("copy", copy):
            native = _design.private_copy(native)
        self._native, self._penalty, self._limits = native, penalty, limits
        is_tall = False
        if isinstance(native, DaskOperator):
            from mcps2._reduce import _tall

            is_tall = _tall.is_worth_reducing(native)
        self._solver = None if is_tall else self._prepare(native)
        self._keywords = deepcopy(
            {
                "lam": lam,
                "d": d,
                "weights": weights,
                "positive": positive,
                "groups": None if grouped is None else grouped.group_of,
                "tol": tol,
                "max_iter": max_iter,
                "time_limit": time_limit,
                "n_threads": n_threads,
            }
        )

    def _prepare(self, A: _design.Native) -> _core.PreparedSolver:
        usual = _blocks.layout(A, self._groups, 1, _design.is_complex(A))
        return _core.PreparedSolver(A, usual, self._penalty, *self._limits)

    def _prepared(
        self, y: Any, blocks: _blocks.Layout | None, many: bool = False
    ) -> tuple[_core.PreparedSolver, NumberArray]:
        """The core's solver, and y for it. A tall Dask array is reduced anew with each y."""
        A, y = problem_rows(self._native, y, blocks, self._m, self._penalty, many)
        # Whether reducing pays depends on the number of signals, which __init__ took to be one.
        if self._solver is not None and A is self._native:
            return self._solver, y
        return self._prepare(A), y

    def _prepared_for_many(
        self, Y: ArrayLike
    ) -> tuple[_core.PreparedSolver, NumberArray, _blocks.Layout | None]:
        """The core's solver, Y for it with a signal in each row, and the layout of one signal."""
        array = _blocks.as_rows(self._native, "Y", Y)
        if array.ndim != 2 or array.shape[0] != self._m:
            raise ValueError(f"Y must have shape ({self._m}, T), but has shape {array.shape}")
        is_complex = array.dtype.kind == "c" or _design.is_complex(self._native)
        _blocks.refuse_signs(self._penalty[4], is_complex)
        blocks = _blocks.layout(self._native, self._groups, 1, is_complex)
        solver, measured = self._prepared(array, blocks, many=True)
        return solver, _checks.contiguous(measured.T, is_complex), blocks

    def solve(self, y: ArrayLike, x0: ArrayLike | None = None) -> Result:
        """Solve for one `y`, from the warm start `x0` if there is one.

        As in the function `solve`, the columns of a matrix `y` share one support.
        """
        positive = self._penalty[4]
        given, blocks = _blocks.measurements(self._native, y, self._m, self._groups, positive)
        solver, measured = self._prepared(given, blocks)
        fields = solver.solve(measured, blocks, _blocks.start("x0", x0, self._columns, blocks))
        return warn_if_stopped(build(Result, fields), "Solver.solve")

    def solve_many(self, Y: ArrayLike) -> list[Result]:
        """Solve for each column of `Y` by itself, on all cores. `Y` has shape (m, T).

        Each result is that of the method `solve`. Its `solve_time` is a share of the call's.
        """
        solver, signals, blocks = self._prepared_for_many(Y)
        solved = solver.solve_many(signals, blocks)
        warn_of_stops("Solver.solve_many", [fields[3] for fields in solved], _on_columns)
        return [build(Result, fields) for fields in solved]

    def encode(self, Y: ArrayLike) -> NumberArray:
        """The coefficients of `solve_many`, as an array of shape (n, T). It is the fastest way.

        Every column is a local minimum, unless a `ConvergenceWarning` says otherwise.
        """
        solver, signals, blocks = self._prepared_for_many(Y)
        coefs, codes = solver.encode(signals, blocks)
        warn_of_stops("Solver.encode", codes, _on_columns)
        return coefs.T

    def __getstate__(self) -> dict[str, Any]:
        state = {"A": _design.source(self._native), "keywords": self._keywords}
        return state | {"names": names} if (names := self._columns.names()) else state

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A pickle of 0.2.0 may hold a Series, which that release read by position.
        keywords: dict[str, Any] = {
            k: np.asarray(v) if is_labelled(v) else v for k, v in state["keywords"].items()
        }
        # The caches are made again, which is about as quick as sending them.
        Solver.__init__(self, state["A"], **keywords, copy=False)
        self._columns = self._columns._replace(kept_names=state.get("names"))


def _on_columns(columns: IndexArray) -> str:
    return f"on {columns.size} columns of Y from column {columns[0]}"
