"""The MOSEK back end: the C++ Fusion module if it was built, and Python Fusion otherwise."""

from __future__ import annotations

import math
import re
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from importlib import import_module
from numbers import Integral, Real
from typing import Any, Protocol, TypeAlias

import numpy as np

from mcps2._result import Status, public
from mcps2._types import ArrayLike, FloatArray, IndexArray

# order, cost, rhs, and the rows, columns and values of E: see cpp/relaxation/relaxation.hpp.
ConicForm: TypeAlias = tuple[int, FloatArray, FloatArray, IndexArray, IndexArray, FloatArray]
Parameters: TypeAlias = list[tuple[str, int | float | str]]
# This is called once the model is built, so that a time limit can be what is left by then.
LateParameters: TypeAlias = Callable[[], Parameters]
# The primal point and the multipliers, both empty if there are none; MOSEK's response code; and its
# iteration count.
Answer: TypeAlias = tuple[ArrayLike, ArrayLike, int, int]

_INT32_MAX = 2**31 - 1
_LIMITS = {100000: Status.MAX_ITER, 100001: Status.TIME_LIMIT}  # trm_max_iterations, trm_max_time
_DROPPED = 1e-12  # MOSEK's data_sym_mat_tol: smaller entries of a symmetric matrix count as zero
_HARMLESS_LOSS = 1e-7  # a fraction of the objective, equal to the default accuracy of sdr
_ROUNDING = 1e-14  # an entry below this fraction of √(CᵢᵢCⱼⱼ) is zero but for rounding
_LARGEST_MOMENT = 4  # bounds the entries of Y, which the costs multiply
_ALTERNATIVE = 'backend="native" solves the same relaxation without MOSEK'


@public
class MosekError(RuntimeError):
    """MOSEK has no valid licence, refused a parameter or a file, or found no solution.

    See Also
    --------
    sdr : Its default back end needs no MOSEK.
    """


class Fusion(Protocol):
    """What `PythonFusion` and the module `_mosek_cpp` both offer."""

    Error: Any  # what an `except` clause should name to catch MOSEK's failures

    def write_task(self, form: ConicForm, parameters: Parameters, path: str, /) -> None: ...

    def solve(
        self, form: ConicForm, parameters: LateParameters, should_stop: Callable[[], bool], /
    ) -> Answer: ...


class PythonFusion:
    """The model of cpp/relaxation/mosek_fusion.cpp in Python Fusion."""

    def __init__(self) -> None:
        mosek, self._api = import_module("mosek"), import_module("mosek.fusion")
        roots = ("FusionException", "FusionRuntimeException", "FatalError", "UnexpectedError")
        self.Error = (mosek.Error, *(getattr(self._api, name) for name in roots))

    @contextmanager
    def _model(self, form: ConicForm, parameters: LateParameters) -> Iterator[tuple[Any, Any, Any]]:
        api = self._api
        order, cost, rhs, rows, columns, values = form
        with api.Model("mcps2") as model:
            Y = model.variable("Y", api.Domain.inPSDCone(order))
            s = model.variable("s", cost.size - order**2, api.Domain.greaterThan(0.0))
            q = api.Var.vstack(Y.reshape(order**2), s)
            E = api.Matrix.sparse(
                rhs.size, cost.size, rows.astype(np.int32), columns.astype(np.int32), values
            )
            moments = model.constraint("moments", api.Expr.mul(E, q), api.Domain.equalsTo(rhs))
            model.objective(api.ObjectiveSense.Minimize, api.Expr.dot(cost, q))
            for name, value in parameters():
                try:
                    model.setSolverParam(name, value)
                # Fusion converts the value of an integer parameter to NumPy's int32.
                except (ValueError, OverflowError, *self.Error) as error:
                    raise api.ParameterError(f"the parameter {name} was refused: {error}") from None
            yield model, q, moments

    def write_task(self, form: ConicForm, parameters: Parameters, path: str, /) -> None:
        with self._model(form, lambda: parameters) as (model, _, _):
            model.writeTask(path)

    def solve(
        self, form: ConicForm, parameters: LateParameters, should_stop: Callable[[], bool], /
    ) -> Answer:
        with self._model(form, parameters) as (model, q, moments):
            model.setCallbackHandler(lambda _: int(should_stop()))
            model.solve()
            model.acceptedSolutionStatus(self._api.AccSolutionStatus.Anything)
            # A point that is merely not optimal still serves, since the core certifies the bound.
            status = self._api.SolutionStatus
            found = {model.getPrimalSolutionStatus(), model.getDualSolutionStatus()}
            has_point = found <= {status.Optimal, status.Feasible, status.Unknown}
            point = (q.level(), moments.dual()) if has_point else ([], [])
            info = model.getSolverIntInfo
            return *point, info("optimizeResponse"), info("intpntIter")


def load() -> Fusion:
    """The C++ module if it loads, and else Python Fusion."""
    try:
        return import_module("mcps2._mosek_cpp")
    except ModuleNotFoundError:
        cpp = "mcps2 was built without MOSEK's C++ SDK"
    except ImportError as error:
        cpp = f"the C++ back end does not load ({error})"
    try:
        return PythonFusion()
    except ImportError as error:
        raise ImportError(
            f"the package mosek is missing ({error}), and {cpp}. "
            f"Run `pip install mosek`. Otherwise, {_ALTERNATIVE}",
            name="mosek",
        ) from error


def check_parameters(given: Mapping[str, int | float | str] | None) -> Parameters:
    """The user's parameters as plain Python values. MOSEK checks the names and the ranges."""
    if given is None:
        return []
    if not isinstance(given, Mapping) or not all(isinstance(name, str) for name in given):
        raise TypeError(f"mosek_params must map MOSEK's parameter names to values, not {given!r}")
    parameters: Parameters = []
    for name, value in given.items():
        if isinstance(value, str):
            parameters.append((name, value))
        elif isinstance(value, bool) or not isinstance(value, Real):
            raise TypeError(f"mosek_params[{name!r}] must be a number or a string, not {value!r}")
        elif isinstance(value, Integral) and abs(value) <= _INT32_MAX:
            parameters.append((name, int(value)))
        else:
            try:
                parameters.append((name, float(value)))
            except OverflowError:
                raise ValueError(f"mosek_params[{name!r}] is too large for a float") from None
    return parameters


def limits(tol: float, max_iter: int, seconds: float, n_threads: int) -> Parameters:
    """The limits of `sdr` as MOSEK's parameters."""
    parameters: Parameters = [
        ("intpntCoTolRelGap", min(tol, 1.0)),
        ("intpntMaxIterations", min(max_iter, _INT32_MAX)),
        ("numThreads", n_threads),
    ]
    if seconds < math.inf:
        parameters.append(("optimizerMaxTime", max(seconds, 0.0)))
    return parameters


def in_units(form: ConicForm, unit: float) -> ConicForm:
    """The form with its objective, whose size is about 1, multiplied by `unit` for a task file."""
    order, cost = form[:2]
    matrix = np.abs(cost[: order**2].reshape(order, order))
    scales = np.sqrt(np.diagonal(matrix))
    is_lost = (unit * matrix <= _DROPPED) & (matrix > _ROUNDING * np.outer(scales, scales))
    if _LARGEST_MOMENT * matrix[is_lost].sum() > _HARMLESS_LOSS:
        factor = 10.0 ** max(1, math.ceil(-math.log10(unit) / 2))
        raise ValueError(
            f"the objective is about {unit:.1g}, and MOSEK drops its coefficients below "
            f"{_DROPPED:g}, so the file would hold another problem. Multiply y and d by "
            f"{factor:g}, which multiplies x by that and the objective by its square"
        )
    return order, unit * cost, *form[2:]


@contextmanager
def _our_errors(fusion: Fusion) -> Iterator[None]:
    try:
        yield
    except fusion.Error as error:
        detail = str(error).strip().rstrip(".")
        if re.search(r"err_\w*(license|flexlm)", detail, re.IGNORECASE):
            raise MosekError(f"MOSEK has no valid licence ({detail}). {_ALTERNATIVE}") from error
        raise MosekError(f"MOSEK failed: {detail}") from error


def write_task(fusion: Fusion, form: ConicForm, parameters: Parameters, path: str) -> None:
    """Writes the model without solving it, which needs no licence."""
    with _our_errors(fusion):
        fusion.write_task(form, parameters, path)


def solve(
    fusion: Fusion, make_form: Callable[[], ConicForm], parameters: LateParameters
) -> tuple[FloatArray, FloatArray, Status, int]:
    """The primal point, the multipliers, why MOSEK stopped, and its iteration count.

    The first two are empty if a limit came before the first point.
    """
    from concurrent.futures import ThreadPoolExecutor  # slow to import

    if dict(parameters()).get("optimizerMaxTime") == 0:  # no time to build the model
        return np.empty(0), np.empty(0), Status.TIME_LIMIT, 0
    # MOSEK works on another thread, so that Ctrl-C reaches this one and can call it off.
    stop = threading.Event()
    with _our_errors(fusion), ThreadPoolExecutor(1) as pool:
        try:
            answer = pool.submit(fusion.solve, make_form(), parameters, stop.is_set)
            q, multipliers, response, n_iter = answer.result()
        finally:
            stop.set()
    q, multipliers = np.array(q, np.float64), np.array(multipliers, np.float64)
    if q.size == 0 and response not in _LIMITS:
        raise MosekError(
            f"MOSEK failed: it ended without a primal and a dual point. {_ALTERNATIVE}"
        )
    if not (np.isfinite(q).all() and np.isfinite(multipliers).all()):
        raise MosekError(f"MOSEK's solution contains NaN or infinity. {_ALTERNATIVE}")
    return q, multipliers, _LIMITS.get(response, Status.CONVERGED), n_iter
