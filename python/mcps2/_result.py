"""`Result` and `Status`, which the solvers return, and the warning for a run that stopped early."""

# Annotations are evaluated here, since the __init__ of a subclass in another module inherits them.
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from typing import Any, TypeAlias, TypeVar

import numpy as np

from mcps2._pickling import public as public
from mcps2._types import ArrayLike, IndexArray, NumberArray

R = TypeVar("R", bound="Result")
_MOST_SHOWN = 10  # indices of the support in a repr

# x, support, objective, status, n_iter and solve_time, as the core returns them.
Fields: TypeAlias = tuple[NumberArray, IndexArray, float, int, int, float]


@public
class ConvergenceWarning(UserWarning):
    """A solver met a limit or stalled, so its result is not what it would otherwise promise.

    See Also
    --------
    Status : Says which limit it was.

    Notes
    -----
    The answer is feasible, and a `lower_bound` is still valid. This class is not scikit-learn's.
    """


@public
class Status(str, Enum):
    """Why a solver stopped. Each member equals its name in lower case.

    See Also
    --------
    ConvergenceWarning : Comes with a stop at a limit.

    Notes
    -----
    :doc:`The interface </interface>` says what each status promises.
    """

    CONVERGED = "converged"
    OPTIMAL = "optimal"
    MAX_ITER = "max_iter"
    TIME_LIMIT = "time_limit"

    def __str__(self) -> str:
        return self.value


@public
@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The outcome of a solve.

    Attributes
    ----------
    x : ndarray of shape (n,), or (n, T) for T signals
        The estimate: inside the box, with exact zeros. It is complex if `A` or `y` is.
    support : ndarray of int
        The sorted indices of the non-zero rows of `x`.
    objective : float
        The objective at `x`.
    status : Status
        ``"converged"`` (a local minimum), ``"optimal"`` (proved global), ``"max_iter"`` or
        ``"time_limit"``.
    n_iter : int
        Iterations, or nodes of a search.
    solve_time : float
        Seconds.
    lower_bound, gap : float or None
        A valid bound on the global minimum and ``(objective - lower_bound) / objective``, from the
        solvers that prove one.

    See Also
    --------
    Status : Why the solver stopped.
    RecoveryResult, SdrResult, AdmmResult : Results with further fields.

    Notes
    -----
    It is a frozen dataclass, and its pickles open in every later release.
    """

    x: NumberArray
    support: IndexArray
    objective: float
    status: Status
    n_iter: int
    solve_time: float
    lower_bound: float | None = None
    gap: float | None = None
    # Whether the status max_iter stands for a stall, which more iterations would not end.
    _stalled = False

    def _repr_fields(self) -> list[str]:
        shown = [str(index) for index in self.support[:_MOST_SHOWN]]
        if self.support.size > len(shown):
            shown.append(f"... {self.support.size} in all")
        parts = [f"status='{self.status}'", f"support=[{', '.join(shown)}]"]
        parts.append(f"objective={self.objective:.6g}")
        if self.gap is not None:
            parts.append(f"gap={self.gap:.2g}")
        return parts

    def __repr__(self) -> str:
        parts = [*self._repr_fields(), f"n_iter={self.n_iter}", f"solve_time={self.solve_time:.2g}"]
        return f"{type(self).__name__}({', '.join(parts)})"


# The Status for each of the core's codes. Its last code is a stall, which users see as max_iter.
STATUSES = (*Status, Status.MAX_ITER)
_STALL_CODE = len(Status)
_STALL_ADVICE = (
    "rounding errors stop its progress, so more iterations would not help; centre or rescale the "
    "columns, or drop those that are nearly dependent"
)
_AT_LIMIT = {
    Status.MAX_ITER: "{where} without converging; raise max_iter",
    Status.TIME_LIMIT: "at its time limit, {where}; raise time_limit",
}


def build(cls: type[R], fields: Fields, **extra: Any) -> R:
    """A result of the given class from the core's fields."""
    x, support, objective, status, n_iter, seconds = fields
    # A frozen dataclass's own __init__ would take a twentieth of a small solve.
    result = object.__new__(cls)
    result.__dict__.update(
        x=x,
        support=support,
        objective=objective,
        status=STATUSES[status],
        n_iter=n_iter,
        solve_time=seconds,
        **extra,
    )
    if status == _STALL_CODE:
        result.__dict__["_stalled"] = True
    return result


def _stop_message(who: str, where: str, at_limit: str, stall_advice: str | None) -> str:
    """Says that `who` stalled if there is advice for that, and else that it stopped at a limit."""
    if stall_advice is not None:
        return f"{who} stalled {where}: {stall_advice}"
    return f"{who} stopped {at_limit.format(where=where)}"


def warn_if_stopped(result: R, who: str, stacklevel: int = 3, on_stall: str = _STALL_ADVICE) -> R:
    """Warns the caller of the public function `who` if it stopped at a limit, or stalled."""
    if result.status in _AT_LIMIT:
        where, advice = f"after {result.n_iter} iterations", on_stall if result._stalled else None
        message = _stop_message(who, where, _AT_LIMIT[result.status], advice)
        if result.gap is not None:
            message += f" (the gap is {result.gap:.2g})"
        warnings.warn(message, ConvergenceWarning, stacklevel=stacklevel)
    return result


def warn_of_stops(who: str, codes: ArrayLike, where: Callable[[IndexArray], str]) -> None:
    """Like `warn_if_stopped` for the status codes of many solves, with one warning per reason.

    `where` describes the solves at the given positions.
    """
    codes = np.asarray(codes)
    for code in sorted(set(codes[codes != 0].tolist())):
        at_limit = f"at its {STATUSES[code]} {{where}}; raise {STATUSES[code]}"
        advice = _STALL_ADVICE if code == _STALL_CODE else None
        message = _stop_message(who, where(np.flatnonzero(codes == code)), at_limit, advice)
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
