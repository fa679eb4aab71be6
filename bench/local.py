"""`solve` and `lasso` against their peers, timed from Python at an objective no worse.

adelie needs NumPy 1, and is left out of an environment that lacks it.
"""

import subprocess
import sys
import warnings
from importlib.util import find_spec

import celer
import numpy as np
import pycasso
import spams
from common import duration, limited_to, machine, median_times, parser, print_table
from skglm import MCPRegression
from skglm.datafits import Quadratic
from skglm.penalties import MCPenalty
from skglm.solvers import AndersonCD
from sklearn.linear_model import Lasso

import mcps2
from mcps2.experiments import make_problem

LAM = 0.05
# m, n, k, problems, repeats
SIZES = [
    (30, 100, 5, 100, 9),
    (300, 1000, 40, 20, 5),
    (1000, 10_000, 100, 5, 3),
    (2000, 50_000, 150, 2, 2),
]


def objective(A, y, x, concave):
    support = np.flatnonzero(x)
    # skglm has no box, and now and then oversteps it a little.
    kept = np.clip(x[support], -1, 1) if concave else x[support]
    penalty = np.sum(np.abs(kept) - concave * kept**2 / 2)
    return 0.5 * np.sum((y - A[:, support] @ kept) ** 2) + LAM * penalty


def by_pycasso(A, y, **penalty):
    """Its loss is a mean, and it reads by rows, so its data are made ready beforehand."""
    A, y = np.ascontiguousarray(A * np.sqrt(y.size)), y * np.sqrt(y.size)

    def run():
        solver = pycasso.Solver(
            A, y, np.array([LAM]), useintercept=False, standardize=False, **penalty
        )
        solver.train()
        return solver.result["beta"][0]

    return run


def by_adelie(A, y, threads):
    import adelie

    options = {"intercept": False, "early_exit": False, "progress_bar": False, "n_threads": threads}
    state = adelie.grpnet(A, adelie.glm.gaussian(y), lmda_path=np.array([LAM / y.size]), **options)
    return state.betas.toarray()[-1]


def mcps2_contenders(A, y, threads):
    m, n = A.shape
    alpha, gamma = LAM / m, m / LAM
    bare = AndersonCD(fit_intercept=False, tol=1e-4 / m)
    contenders = {
        "ours": lambda: mcps2.solve(A, y, LAM).x,
        "pycasso": by_pycasso(A, y, penalty="mcp", gamma=1 / LAM),
        "skglm": lambda: (
            MCPRegression(alpha, gamma, fit_intercept=False, tol=1e-4 / m).fit(A, y).coef_
        ),
        "skglm, default tol": lambda: (
            MCPRegression(alpha, gamma, fit_intercept=False).fit(A, y).coef_
        ),
        "skglm, bare solver": lambda: bare.solve(A, y, Quadratic(), MCPenalty(alpha, gamma))[0],
    }
    if n <= 100:
        contenders["admm"] = lambda: mcps2.admm(A, y, LAM, rho=1).x
    return contenders


def lasso_contenders(A, y, threads):
    alpha = LAM / A.shape[0]
    return {
        "ours": lambda: mcps2.lasso(A, y, LAM).x,
        "pycasso": by_pycasso(A, y, penalty="l1"),
        "SPAMS": lambda: spams.lasso(y[:, None], D=A, lambda1=LAM, numThreads=threads).toarray()[
            :, 0
        ],
        **({"adelie": lambda: by_adelie(A, y, threads)} if find_spec("adelie") else {}),
        "celer": lambda: celer.Lasso(alpha, fit_intercept=False).fit(A, y).coef_,
        "scikit-learn": lambda: Lasso(alpha, fit_intercept=False, copy_X=False).fit(A, y).coef_,
    }


def compare(sizes, make_contenders, concave, threads, interleaved=False):
    for m, n, k, count, repeats in sizes:
        times, values = [], []
        for seed in range(count):
            problem = make_problem(m, n, k, seed=seed, noise=1e-3)
            # The peers want Fortran order, but for pycasso, which gets its own copy beforehand.
            A, y = np.asfortranarray(problem.A), problem.y
            del problem
            with limited_to(threads):
                seconds, estimates = median_times(
                    make_contenders(A, y, threads), repeats, interleaved
                )
            times.append(seconds)
            values.append({name: objective(A, y, x, concave) for name, x in estimates.items()})
        ours = duration(np.median([seen["ours"] for seen in times]))
        for peer in list(times[0])[1:]:
            fair = [v["ours"] <= v[peer] * (1 + 1e-9) for v in values]
            ratios = [t[peer] / t["ours"] for t, ok in zip(times, fair, strict=True) if ok]
            excess = np.median([v[peer] / v["ours"] - 1 for v in values])
            yield (
                f"{m} × {n}",
                peer,
                ours,
                duration(np.median([seen[peer] for seen in times])),
                f"{np.median(ratios):.1f} ×" if ratios else "none",
                f"{sum(fair)} of {count}",
                f"{excess:.0e}",
            )


def import_time():
    code = "import numpy, time; t = time.perf_counter(); import mcps2; print(time.perf_counter()-t)"
    runs = [subprocess.check_output([sys.executable, "-c", code]) for _ in range(7)]
    return np.median([float(run) for run in runs])


def main():
    options = parser(__doc__)
    options.add_argument("--threads", type=int, default=1)
    arguments = options.parse_args()
    quick, threads = arguments.quick, arguments.threads
    sizes = [(*size[:3], 2, 1) for size in SIZES[:2]] if quick else SIZES
    warnings.simplefilter("ignore", UserWarning)  # the peers' own
    warnings.simplefilter("error", mcps2.ConvergenceWarning)
    print(machine())
    header = [
        "problem",
        "competitor",
        "ours",
        "theirs",
        "speed-up",
        "ours no worse",
        "their excess",
    ]
    print_table(header, compare(sizes, mcps2_contenders, True, threads))
    print_table(header, compare(sizes, lasso_contenders, False, threads))
    print("\nThe smallest again, with the calls interleaved and so finding cold caches:")
    print_table(header, compare(sizes[:1], mcps2_contenders, True, threads, interleaved=True))
    print(f"\nimport mcps2, after NumPy: {duration(import_time())}")


if __name__ == "__main__":
    main()
