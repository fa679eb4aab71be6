"""Equations from numerical derivatives: SINDyOptimizer beside PySINDy's STLSQ and SR3."""

import itertools
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

import dynamics
import numpy as np
import pysindy
from common import machine, parser, print_table
from dynamics import Field, Problem, System

import mcps2

PEERS = ("STLSQ", "SR3")
PEER_COLUMNS = [f"{peer}{setting}" for peer in PEERS for setting in ("", ", best")]
Cases = tuple[str, list[Problem]]


def wrong_terms(optimizer: pysindy.BaseOptimizer, problem: Problem) -> np.ndarray:
    """Per equation, the terms that are missing or false."""
    coefs = optimizer.fit(problem.library, problem.rates).coef_
    return ((coefs != 0) != (problem.true != 0)).sum(axis=1)


def settings(peer: str, problem: Problem, per_decade: int) -> Iterator[pysindy.BaseOptimizer]:
    """Thresholds over five decades, on plain and on normalised columns, in two variants each."""
    for normalise in (False, True):
        top = np.linalg.norm(problem.rates, axis=0).max() if normalise else abs(problem.true).max()
        for threshold in top * np.logspace(0, -5, 5 * per_decade + 1):
            if peer == "STLSQ":
                for ridge in (0.05, 0):
                    yield pysindy.STLSQ(threshold, ridge, normalize_columns=normalise)
            else:
                for nu in (1, 100):
                    weight = pysindy.SR3.calculate_l0_weight(threshold, nu)
                    yield pysindy.SR3(
                        weight, relax_coeff_nu=nu, max_iter=300, normalize_columns=normalise
                    )


def at_best(peer: str, problem: Problem, default: np.ndarray, per_decade: int) -> int:
    """The wrong terms if each equation gets the setting that the truth shows to be its best."""
    fewest = default
    for optimizer in settings(peer, problem, per_decade):
        if not fewest.any():
            break
        try:
            fewest = np.minimum(fewest, wrong_terms(optimizer, problem))
        except np.linalg.LinAlgError:
            continue  # this setting cannot factorise the library
    return fewest.sum()


def outcomes(problem: Problem, per_decade: int) -> list[str]:
    """Each contender's wrong terms."""
    with warnings.catch_warnings(record=True) as caught:  # the peers object to many thresholds
        warnings.simplefilter("always")
        wrong = wrong_terms(mcps2.SINDyOptimizer(), problem).sum()
        is_in_doubt = any(issubclass(warning.category, mcps2.FitWarning) for warning in caught)
        cells = [f"{wrong}?" if is_in_doubt else str(wrong)]
        for peer in PEERS:
            default = wrong_terms(getattr(pysindy, peer)(), problem)
            cells += [str(default.sum()), str(at_best(peer, problem, default, per_decade))]
    return cells


def row(name: str, problems: list[Problem], per_decade: int) -> list[object]:
    columns = zip(*(outcomes(problem, per_decade) for problem in problems), strict=True)
    return [name, np.count_nonzero(problems[0].true), *map(" ".join, columns)]


def trajectories(systems: dict[str, System], steps: Sequence[float]) -> Iterator[Cases]:
    for (name, system), dt in itertools.product(systems.items(), steps):
        cases = [dynamics.equations(system, dt, *case) for case in ((3, 0), (5, 0), (3, 0.01))]
        yield (f"{name}, dt = {dt}" if len(steps) > 1 else name), cases


def fields(names: Iterable[str], load: Callable[[str], Field]) -> Iterator[Cases]:
    for name in names:
        field = load(name)
        yield name, [dynamics.field_equation(field, weak) for weak in (False, True)]


def main() -> None:
    command = parser(__doc__)
    command.add_argument("--data", type=Path, help="the folder of burgers.mat and kdv.mat")
    options = command.parse_args()
    print(f"{machine()}, PySINDy {pysindy.__version__}")
    print("Missing and false terms; a question mark is a FitWarning of ours.")
    print("Trajectories: degree 3, degree 5, degree 3 with 1 % noise. Fields: pointwise, weak.")
    if options.data is None:
        print("Burgers and KdV are skipped without --data.")
    stored = ("Burgers", "KdV") if options.data else ()
    tuned = itertools.chain(
        trajectories(dynamics.TUNED, (0.01, 0.002)),
        fields(stored, lambda name: dynamics.pde(name, options.data)),
    )
    held_out = itertools.chain(
        trajectories(dynamics.HELD_OUT, (0.01,)), fields(dynamics.FIELDS, dynamics.simulated_field)
    )
    count, per_decade = (1, 1) if options.quick else (None, 6)
    for title, systems in (("tuned on", tuned), ("held out", held_out)):
        rows = (row(*cases, per_decade) for cases in itertools.islice(systems, count))
        print_table([title, "terms", "ours", *PEER_COLUMNS], rows)


if __name__ == "__main__":
    main()
