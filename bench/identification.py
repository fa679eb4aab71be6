"""SINDyOptimizer on public data: chaotic systems beside STLSQ, measured records beside FROLS.

The folder holds the files of measured/records.py.
"""

import itertools
import warnings
from pathlib import Path

import numpy as np
import pysindy
from common import machine, parser, print_table
from dynamics import Problem
from equations import settings
from measured import records

import mcps2

NOISES = (0, 0.001, 0.01)
THRESHOLDS_PER_DECADE = 8
MOST_FROLS_TERMS = 40


def is_exact(optimizer, problem):
    coefs = optimizer.fit(problem.library, problem.rates).coef_
    return np.array_equal(coefs != 0, problem.true != 0)


def ours(problem):
    """Whether the terms are exact, whether the fit warned, and the coefficients' relative error."""
    optimizer = mcps2.SINDyOptimizer()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", mcps2.FitWarning)
        exact = is_exact(optimizer, problem)
    warned = any(issubclass(warning.category, mcps2.FitWarning) for warning in caught)
    error = np.linalg.norm(optimizer.coef_ - problem.true) / np.linalg.norm(problem.true)
    return exact, warned, error


def stlsq(problem):
    """Whether STLSQ is exact by default, and whether it is at any of its settings.

    The triangular factor of the data has the same fits and column norms, and saves time.
    """
    n = problem.library.shape[1]
    R = np.linalg.qr(np.c_[problem.library, problem.rates], mode="r")
    small = Problem(R[:, :n], R[:, n:], problem.true)
    grid = list(settings("STLSQ", small, THRESHOLDS_PER_DECADE))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # it objects to many thresholds
        default = is_exact(pysindy.STLSQ(), problem)
        shuffled = np.random.default_rng(0).permutation(len(grid))  # meets an exact one sooner
        return default, default or any(is_exact(grid[i], small) for i in shuffled)


def chaos_rows(folder, names, peer=stlsq):
    for weak, noise in itertools.product((False, True), NOISES):
        problems = [Problem(*records.chaos(folder, name, noise, weak)) for name in names]
        exact, warned, errors = map(np.array, zip(*map(ours, problems), strict=True))
        default, tuned = np.array([peer(problem) for problem in problems]).T
        yield [
            "weak form" if weak else "differences",
            f"{100 * noise:g} %",
            *(f"{hits.sum()} ({hits[1::2].sum()})" for hits in (exact, default, tuned)),
            f"{np.median(errors):.0e}",
            f"{np.sum(~exact & ~warned)} of {np.sum(~exact)}",
            f"{np.sum(exact & warned)} of {np.sum(exact)}",
        ]


def frols(A, y):
    """Forward regression with orthogonal least squares: the fit of each size, and its BIC."""
    m, n = A.shape
    lengths = np.linalg.norm(A, axis=0)
    R = np.linalg.qr(np.c_[A / lengths, y], mode="r")
    order, coefs, criteria = [], [], []
    factor = R.copy()
    for size in range(1, min(MOST_FROLS_TERMS, n, m // 2) + 1):
        squares = np.sum(R[:, :n] ** 2, axis=0)
        gains = (R[:, n] @ R[:, :n]) ** 2 / np.where(squares > 1e-20, squares, np.inf)
        if not gains.any():
            break
        order.append(np.argmax(gains))
        direction = R[:, order[-1]] / np.sqrt(squares[order[-1]])
        R -= np.outer(direction, direction @ R)
        criteria.append(m * np.log(R[:, n] @ R[:, n]) + size * np.log(m))
        coefs.append(np.zeros(n))
        coefs[-1][order] = np.linalg.lstsq(factor[:, order], factor[:, n], rcond=None)[0]
    return np.array(coefs) / lengths, criteria


def record_rows(folder, names):
    for name in names:
        A, y = records.narx(folder, name)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", mcps2.FitWarning)
            optimizer = mcps2.SINDyOptimizer().fit(A, y)
            regressor = mcps2.MCPS2Regressor(fit_intercept=False).fit(A, y)
        path, criteria = frols(A, y)
        runs = [
            (records.free_run_error(folder, name, coef), np.count_nonzero(coef))
            for coef in (optimizer.coef_[0], regressor.coef_, *path)
        ]
        shown = [*runs[:2], runs[2 + np.argmin(criteria)], min(runs[2:])]
        yield [name, *(f"{error:.3g} ({size})" for error, size in shown)]


def main():
    command = parser(__doc__)
    command.add_argument("folder", type=Path)
    options = command.parse_args()
    print(f"{machine()}, PySINDy {pysindy.__version__}")
    systems, names = records.chaos_systems(options.folder), list(records.RECORDS)
    if options.quick:
        systems, names = systems[:2], names[-2:]
    print(f"Exact systems of {len(systems)}; in brackets, of the half that was not tuned on.")
    header = ["rates", "noise", "ours", "STLSQ", "STLSQ, best", "median error"]
    print_table([*header, "silent misses", "hits that warn"], chaos_rows(options.folder, systems))
    print("\nThe RMS error of a free run, and the number of terms.")
    header = ["record", "SINDyOptimizer", "MCPS2Regressor", "FROLS", "FROLS, best"]
    print_table(header, record_rows(options.folder, names))


if __name__ == "__main__":
    main()
