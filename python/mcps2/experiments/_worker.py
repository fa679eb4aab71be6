"""The work on one problem of a study, wherever joblib runs it."""

from __future__ import annotations

import inspect
import math
import time
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

from mcps2.experiments._metrics import finite_vector, support_metrics
from mcps2.experiments._problems import make_problem
from mcps2.experiments._trials import OPTIONS, Trial, describe

Solvers: TypeAlias = Mapping[str, Callable[..., Any]]


def wanted_options(solver: Callable[..., Any]) -> tuple[str, ...]:
    """The options of the problem that the solver names as required parameters after A and y."""
    try:
        parameters = list(inspect.signature(solver).parameters.values())
    except (TypeError, ValueError):  # a built-in may have no signature
        return ()
    return tuple(p.name for p in parameters[2:] if p.name in OPTIONS and p.default is p.empty)


def _estimate(answer: Any) -> Any:
    return getattr(answer, "x", getattr(answer, "coef_", answer))


def run_trials(solvers: Solvers, wanted: list[Trial]) -> list[Trial]:
    """Adds the outcomes to trials that share one problem. Each solver is called once."""
    options = {name: wanted[0][name] for name in OPTIONS}
    seed = (wanted[0]["seed"], wanted[0]["run"])
    problem = make_problem(**options, seed=seed)
    done = []
    for name in dict.fromkeys(trial["solver"] for trial in wanted):
        solver = solvers[name]
        keywords = {option: options[option] for option in wanted_options(solver)}
        A, y = problem.A.copy(order="K"), problem.y.copy()  # a solver may overwrite them
        try:
            start = time.perf_counter()
            answer = solver(A, y, **keywords)
            seconds = time.perf_counter() - start
            estimate = finite_vector("its estimate", _estimate(answer))
            if estimate.size != problem.x.size:
                raise ValueError(
                    f"its estimate has {estimate.size} entries, not n = {problem.x.size}"
                )
            distance = math.dist(estimate, problem.x)
            if distance == math.inf:
                raise ValueError("its estimate is too large to measure")
        except Exception as error:
            where = f"make_problem({describe(options, OPTIONS)}, seed={seed})"
            raise RuntimeError(f"solver {name!r} failed on {where}: {error}") from error
        stopped = int(getattr(answer, "status", None) in ("max_iter", "time_limit"))
        for trial in (trial for trial in wanted if trial["solver"] == name):
            metrics = support_metrics(estimate, problem.x, threshold=trial["threshold"])
            outcomes = {
                "false_positives": metrics.false_positives,
                "false_negatives": metrics.false_negatives,
                "error": distance,
                "stopped": stopped,
                "seconds": seconds,
            }
            done.append(trial | outcomes)
    return done
