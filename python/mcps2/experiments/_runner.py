"""`run_study`: Monte Carlo studies of solvers on seeded problems, in parallel and resumable."""

from __future__ import annotations

import inspect
import itertools
import os
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from contextlib import ExitStack, closing
from functools import partial
from typing import Any

import numpy as np

from mcps2._input import _checks
from mcps2.experiments import _format
from mcps2.experiments._problems import checked_options, make_problem
from mcps2.experiments._resume import saved_trials
from mcps2.experiments._study import Study
from mcps2.experiments._trials import OPTIONS, SETTINGS, Trial, describe, key
from mcps2.experiments._worker import Solvers, run_trials

_LARGEST_SEED = 2**32 - 1  # a spreadsheet rounds much longer numbers
# The size of a batch that is saved at once: enough to keep workers busy, little to lose to Ctrl-C.
_JOBS_PER_WORKER = 16


def _check_solvers(solvers: Any) -> None:
    if not isinstance(solvers, Mapping):
        raise TypeError("solvers must map names to callables, as in {'mine': solver}")
    if not solvers:
        raise ValueError("solvers is empty")
    for name, solver in solvers.items():
        if not (isinstance(name, str) and name and name.isprintable() and name == name.strip()):
            raise ValueError(f"a solver's name must be one line of text, unpadded, not {name!r}")
        if not callable(solver):
            raise TypeError(f"solver {name!r} must be callable, not {type(solver).__name__}")


def _values(name: str, value: Any) -> list[Any]:
    values = list(value) if np.iterable(value) and not isinstance(value, str) else [value]
    if not values:
        raise ValueError(f"{name} is an empty list")
    return values


def _points(given: dict[str, Any]) -> list[Trial]:
    """Every combination of the options."""
    for name in given.keys() - set(OPTIONS):
        raise TypeError(f"{name} is no option of a study; its problems take {', '.join(OPTIONS)}")
    defaults = inspect.signature(make_problem).parameters
    lists = (_values(name, given.get(name, defaults[name].default)) for name in OPTIONS)
    combinations = (checked_options(*values) for values in itertools.product(*lists))
    return [dict(zip(OPTIONS, values, strict=True)) for values in combinations]


def _completed(
    solvers: Solvers, jobs: list[list[Trial]], n_jobs: int | None
) -> Generator[list[Trial], None, None]:
    """The trials of each job, in order."""
    import joblib

    if joblib.parallel.get_active_backend()[0].supports_return_generator:
        parallel = joblib.Parallel(n_jobs=n_jobs, return_as="generator")
        # An unfinished joblib generator must be closed, or its workers run on.
        with closing(parallel(joblib.delayed(run_trials)(solvers, job) for job in jobs)) as results:
            yield from results
        return
    # The back end "multiprocessing" returns whole lists only, and cannot pickle a lambda itself.
    work = joblib.wrap_non_picklable_objects(partial(run_trials, solvers), keep_wrapper=False)
    size = _JOBS_PER_WORKER * joblib.effective_n_jobs(n_jobs)
    with joblib.Parallel(n_jobs=n_jobs) as parallel:
        for first in range(0, len(jobs), size):
            yield from parallel(joblib.delayed(work)(job) for job in jobs[first : first + size])


def run_study(
    solvers: Mapping[str, Callable[..., Any]],
    m: int | Iterable[int],
    *,
    runs: int = 200,
    seed: int = 0,
    threshold: float | Sequence[float] = 0.0,
    file: str | os.PathLike[str] | None = None,
    verify: bool = True,
    n_jobs: int | None = None,
    progress: bool = True,
    **options: Any,
) -> Study:
    """Run every solver on the same random problems, and measure the supports that they find.

    Parameters
    ----------
    solvers : dict of str to callable
        Each is called as ``solver(A, y)`` and returns the estimate, or an object with it as ``.x``
        or ``.coef_``. One that requires further parameters named like options, as
        ``lambda A, y, k: ...`` does, gets their values.
    m, **options
        The arguments of `make_problem`. Any may be a list, and every combination is run.
    runs : int
        Problems for each combination.
    seed : int
        Run r solves ``make_problem(..., seed=(seed, r))``, whichever worker it falls to.
    threshold : float or list of float
        An entry counts as non-zero if its magnitude exceeds this. A list costs no further solves.
    file : path, optional
        A CSV file to which each result is added as it arrives. If it exists, only the missing
        trials run. A study may gain runs, solvers and values this way; a file with any other seed,
        solver or setting is refused.
    verify : bool
        Before resuming, repeat two saved trials of each solver, and refuse the file if they differ.
        They may for a random solver, or for one that a later release has changed.
    n_jobs : int, optional
        Workers, as in joblib: −1 is all cores. By default one, or those of an enclosing
        ``joblib.parallel_config``, which is how a study runs on a Dask cluster.
    progress : bool
        Show a progress bar.

    Returns
    -------
    Study

    See Also
    --------
    make_problem : The problems and their options.
    load_study : Reads the file.

    Notes
    -----
    All solvers meet the same problems, so their rates are paired. :doc:`Experiments </experiments>`
    describes the file.

    Examples
    --------
    >>> import mcps2
    >>> from mcps2 import experiments
    >>> solvers = {"mcps2": lambda A, y: mcps2.solve(A, y, lam=0.05)}
    >>> study = experiments.run_study(solvers, m=[5, 60], runs=20, progress=False)
    >>> [row["exact_rate"] for row in study.summary()]
    [0.0, 1.0]
    """
    from tqdm import tqdm

    _check_solvers(solvers)
    solvers, points = dict(solvers), _points({"m": m, **options})
    runs, seed = _checks.integer("runs", runs, 1), _checks.integer("seed", seed, 0)
    if seed > _LARGEST_SEED:
        raise ValueError(f"seed must be at most {_LARGEST_SEED}")
    thresholds = [_checks.non_negative("threshold", t) for t in _values("threshold", threshold)]
    verify, progress = _checks.flag("verify", verify), _checks.flag("progress", progress)
    if n_jobs is not None and _checks.integer("n_jobs", n_jobs, -(2**31)) == 0:
        raise ValueError("n_jobs is 0, but must be a number of workers, or -1 for all cores")

    def settings_at(point: Trial) -> list[Trial]:
        pairs = itertools.product(solvers, thresholds)
        return [{"solver": name, **point, "threshold": t, "seed": seed} for name, t in pairs]

    groups = [settings_at(point) for point in points]
    settings = [setting for group in groups for setting in group]
    distinct = {key(setting, SETTINGS): setting for setting in settings}
    for setting in settings:
        if distinct[key(setting, SETTINGS)] is not setting:
            raise ValueError(
                f"the study has {describe(setting, SETTINGS[1:])} twice, to six digits"
            )

    # Run by run, so that an interrupted study already has every setting.
    plan = [[s | {"run": run} for s in group] for run in range(runs) for group in groups]
    with ExitStack() as stack:
        saved, stream = [], None
        if file is not None:
            file = _format.path(file)
            saved = saved_trials(file, settings, solvers, verify)
            _format.write(file, saved)  # drops a half-written line and a spreadsheet's habits
            stream = stack.enter_context(file.open("a", encoding="utf-8", newline=""))
        done = {key(trial): trial for trial in saved}
        missing = ([trial for trial in job if key(trial) not in done] for job in plan)
        jobs = [job for job in missing if job]
        results = stack.enter_context(closing(_completed(solvers, jobs, n_jobs)))
        for trials in tqdm(results, total=len(jobs), unit="problem", disable=not progress):
            done.update((key(trial), trial) for trial in trials)
            if stream:
                stream.write(_format.rows(trials))
                stream.flush()
    return Study([done[key(trial)] for job in plan for trial in job])
