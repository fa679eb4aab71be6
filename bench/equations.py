"""Equations from numerical derivatives: SINDyOptimizer beside PySINDy's STLSQ and SR3."""

import itertools
import warnings
from collections.abc import Iterator
from pathlib import Path

import dynamics
import numpy as np
import pysindy
from common import machine, parser, print_table
from dynamics import Problem

import mcps2

PEERS = ("STLSQ", "SR3")
HEADER = ["system", "data", "terms", "ours", "margin"]
HEADER += [f"{peer}{setting}" for peer in PEERS for setting in ("", ", best")]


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


def row(name: str, data: str, problem: Problem, per_decade: int) -> list[object]:
    ours = mcps2.SINDyOptimizer()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        wrong = wrong_terms(ours, problem).sum()
    doubt = " ?" if any("in doubt" in str(warning.message) for warning in caught) else ""
    margin = ours.margins_.min()
    cells = [name, data, np.count_nonzero(problem.true), f"{wrong}{doubt}"]
    cells.append(f"{margin:.2f}" if margin < 10 else f"{margin:.0f}")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the peers object to many of the thresholds
        for peer in PEERS:
            default = wrong_terms(getattr(pysindy, peer)(), problem)
            cells += [default.sum(), at_best(peer, problem, default, per_decade)]
    return cells


def trajectory(name: str, dt: float, degree: int, noise: float = 0.0) -> tuple[str, str, Problem]:
    data = f"dt {dt}, degree {degree}" + (f", {100 * noise:g} % noise" if noise else "")
    system = (dynamics.TUNED | dynamics.HELD_OUT)[name]
    return name, data, dynamics.equations(system, dt, degree, noise)


def tuned(folder: Path | None) -> Iterator[tuple[str, str, Problem]]:
    for name, dt, degree in itertools.product(dynamics.TUNED, (0.01, 0.002), (3, 5)):
        yield trajectory(name, dt, degree)
    for dt in (0.01, 0.002):
        yield trajectory("Lorenz", dt, 3, 0.01)
    for name in ("Burgers", "KdV") if folder else ():
        yield name, "field", dynamics.pde(name, folder)


def held_out() -> Iterator[tuple[str, str, Problem]]:
    for name in dynamics.HELD_OUT:
        yield trajectory(name, 0.01, 3)
        yield trajectory(name, 0.01, 5)
        yield trajectory(name, 0.01, 3, 0.01)
    for name in dynamics.FIELDS:
        yield name, "field", dynamics.simulated_field(name)


def main() -> None:
    command = parser(__doc__)
    command.add_argument("--data", type=Path, help="the folder of burgers.mat and kdv.mat")
    options = command.parse_args()
    print(f"{machine()}, PySINDy {pysindy.__version__}")
    print("Missing and false terms. A question mark is our warning that the choice is in doubt.")
    if options.data is None:
        print("Burgers and KdV are skipped without --data.")
    count, per_decade = (1, 1) if options.quick else (None, 6)
    for title, problems in (("Tuned on", tuned(options.data)), ("Held out", held_out())):
        print(f"\n{title}:")
        print_table(HEADER, (row(*one, per_decade) for one in itertools.islice(problems, count)))


if __name__ == "__main__":
    main()
